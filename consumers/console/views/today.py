"""What needs a person, what changes tonight and later, and what has gone out."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from consumers.console.mirror import Mirror
from consumers.console.mirror.classes import Open, Stored
from consumers.console.mirror.entries import Entry
from consumers.console.mirror.journal import NO_ACTION, Subject
from consumers.console.views.rows import Page, Row, paged, row_of, status_at, zone_of
from restrike.model.action import Action
from restrike.model.calendar import DAY, Calendar
from schemas import topics

SECTIONS = "needs_a_person", "tonight", "coming", "went_out"
_ROWS = 25
_UNSETTLED = "doubted", "held", "blocked", "overdue", "waiting"


@dataclass
class Task(Row):
    pending: list[str]  # decisions on it that the processor has yet to take


@dataclass
class Sent:
    key: str
    action_id: str
    what: str
    at: datetime
    zone: str
    topics: list[str]
    correction: Literal["", "corrected", "undone"]  # if they change what was sent before


@dataclass
class Today:
    needs_a_person: Page[Task]
    tonight: Page[Task]
    coming: Page[Task]
    went_out: Page[Sent]


def today(mirror: Mirror, now: datetime, starts: Mapping[str, int]) -> Today:
    """`starts` has the first row wanted of any section. A day is each venue's own."""
    days: dict[str, tuple[datetime, datetime]] = {}

    def day_at(calendar: Calendar) -> tuple[datetime, datetime]:
        if calendar.zone not in days:
            day = calendar.day_of(now)
            days[calendar.zone] = calendar.start_of(day), calendar.start_of(day + DAY)
        return days[calendar.zone]

    def task(pair: tuple[Stored, Open]) -> Task:
        row = row_of(*pair, now)
        entries = mirror.journal.about(row.key, row.action_id or NO_ACTION)
        waiting = [e for e in entries if e.topic == topics.DECISIONS and mirror.is_unread(e)]
        return Task(**vars(row), pending=[f"{each.what} ({each.by})" for each in waiting])

    classes = dict(mirror.classes.by_key)
    sections: list[list[tuple[Stored, Open]]] = [[], [], []]
    for version in classes.values():
        for each in version.open:
            if status_at(each, now) == "closed":
                continue
            is_later = each.item.at is not None and each.item.at >= day_at(version.calendar)[1]
            if status_at(each, now) in _UNSETTLED or each.problem:
                sections[0].append((version, each))
            elif each.item.at and each.item.at >= day_at(version.calendar)[0]:
                sections[1 + is_later].append((version, each))
            elif each.item.status != "copy":  # which outlasts its day, doing nothing
                sections[1].append((version, each))
    for section in sections:
        section.sort(key=lambda pair: (pair[1].item.at or now, pair[0].key))
    needs, tonight, coming = (
        paged(section, starts.get(name, 0), task, _ROWS)
        for name, section in zip(SECTIONS, sections, strict=False)
    )
    sent = [
        (subject, entry)
        for subject, entry in list(mirror.journal.last_instruction.items())
        if entry.key in classes and entry.at >= day_at(classes[entry.key].calendar)[0]
    ]
    sent.sort(key=lambda pair: (pair[1].at, pair[0]), reverse=True)

    def told(pair: tuple[Subject, Entry]) -> Sent:
        return _sent(mirror, *pair, day_at(classes[pair[1].key].calendar)[0])

    return Today(needs, tonight, coming, paged(sent, starts.get("went_out", 0), told, _ROWS))


def _sent(mirror: Mirror, subject: Subject, last: Entry, since: datetime) -> Sent:
    entries = mirror.journal.about(*subject)
    versions = [e.sent for e in entries if isinstance(e.sent, Action) and not e.sent.withdrawn]
    of_today = [each for each in entries if each.at >= since and each.key == last.key]
    names = [name for name in topics.OUTPUTS[1:-1] if name in {each.topic for each in of_today}]
    what = str(versions[-1]) if versions else mirror.journal.words(last)
    sent = Sent(*subject, what, last.at, zone_of(mirror, last.key), names, "")
    if any(each.is_correction for each in of_today):
        found = mirror.classes.by_key[last.key].find(subject[1], last.at)
        sent.correction = "undone" if found and not found.is_applied else "corrected"
    return sent
