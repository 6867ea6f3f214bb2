"""The rows that several pages share, and a page's worth of any list."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Generic, Literal, TypeVar

from consumers.console.mirror import Mirror
from consumers.console.mirror.classes import Open, Stored
from consumers.console.mirror.entries import Entry
from consumers.found import Found
from consumers.status import OVERDUE_AFTER, venue_calendar
from restrike.stream.events.lifecycle import State

PAGE = 50
T = TypeVar("T")
U = TypeVar("U")


@dataclass
class Page(Generic[T]):
    rows: list[T]
    total: int
    start: int
    size: int = PAGE  # the most rows that a page has


def paged(items: Sequence[U], start: int, row: Callable[[U], T], size: int = PAGE) -> Page[T]:
    start = start if start < len(items) else 0
    return Page(list(map(row, items[start : start + size])), len(items), start, size)


@dataclass
class Doubt:
    reason: str
    effect: str
    evidence: str
    way_out: str


@dataclass
class Row:
    """An action; or, with no `action_id`, something else about a class that needs a person."""

    key: str
    action_id: str | None
    what: str
    status: str
    zone: str
    cut_off: datetime | None
    ex_date: date | None
    doubts: list[Doubt]
    problem: str
    approved_by: list[str]


@dataclass
class Event:
    at: datetime
    key: str
    topic: str
    what: str
    by: str
    fate: Literal["", "pending", "refused"]  # of an input
    refusal: str


def status_at(each: Open, now: datetime) -> str:
    """The clock moves on between the processor's commits."""
    item = each.item
    if not each.action or not item.at or item.at > now:
        return item.status
    if item.status == "pending" and each.is_idle:
        return "closed"
    if item.status in ("pending", "due"):
        return "overdue" if item.at + OVERDUE_AFTER <= now else "due"
    return "held" if item.status == "doubted" else item.status


def row_of(version: Stored, each: Open, now: datetime) -> Row:
    item, action = each.item, each.action
    return Row(
        version.key,
        action.id if action else None,
        str(action or item.what),
        status_at(each, now),
        version.calendar.zone,
        item.at if action else None,
        item.ex_date,
        [Doubt(d.reason, d.effect, d.evidence, d.way_out) for d in item.doubts],
        each.problem,
        list(item.approved_by),
    )


def row_of_found(version: Stored, found: Found) -> Row:
    listed = next((each for each in version.open if each.action == found.action), None)
    problem = listed.problem if listed else ""
    row = row_of(version, Open(found.item, found.action, problem), found.ctx.now)
    if found.state is State.DUE and found.is_applied:  # a correction, which has no cut-off to miss
        row.status = "due"
    return row


def event_of(mirror: Mirror, entry: Entry) -> Event:
    what, refusal = mirror.journal.words(entry), mirror.journal.refusal_of(entry)
    event = Event(entry.at, entry.key, entry.topic, what, entry.by, "", refusal)
    event.fate = "refused" if refusal else "pending" if mirror.is_unread(entry) else ""
    return event


def zone_of(mirror: Mirror, key: str) -> str:
    version = mirror.classes.by_key.get(key)
    calendar = version.calendar if version else venue_calendar(key)
    return calendar.zone if calendar else "UTC"
