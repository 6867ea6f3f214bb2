"""What needs a person, by when, and on which page of the console. A class's alerts are one."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Literal, NamedTuple
from urllib.parse import quote, urlencode
from zoneinfo import ZoneInfo

from restrike.model.calendar import DAY, Calendar
from restrike.model.manifest import ALL_CLASSES
from restrike.model.refusal import Reason
from restrike.stream.context import Context
from restrike.stream.events.lifecycle import OPEN, deadline, state_of
from restrike.stream.state.ledger import OpenAlert

REMIND_BEFORE = timedelta(hours=1)
HEARTBEATS = "heartbeats"
ALERTS_PAGE = "/alerts"
_GRAVE = Reason.INPUT_GAP, Reason.INTERNAL_ERROR


class Deadline(NamedTuple):
    at: datetime  # in the venue's zone
    name: Literal["cut-off", "open"]


@dataclass(frozen=True)
class Matter:
    id: str
    subject: str
    alerts: tuple[tuple[str, str], ...]  # the reason and message of each
    causes: frozenset[tuple[str, str]]  # each reason, with its event's ex-date or else its message
    page: str
    deadlines: tuple[Deadline, ...] = ()  # in order
    is_grave: bool = False  # whatever the time

    def next_deadline(self, now: datetime) -> Deadline | None:
        return next((each for each in self.deadlines if each.at > now), None)

    def near_deadline(self, now: datetime) -> Deadline | None:
        ahead = self.next_deadline(now)
        return ahead if ahead and ahead.at - now <= REMIND_BEFORE else None

    def is_urgent(self, now: datetime) -> bool:
        return self.is_grave or any(each.at - now <= REMIND_BEFORE for each in self.deadlines)

    def is_worse_than(self, earlier: "Matter") -> bool:
        """A hold is no news for an event that was known to be in doubt."""
        foreseen = {(Reason.ACTION_HELD, about) for _, about in earlier.causes}
        return bool(self.causes - earlier.causes - foreseen)

    def with_news_first(self, earlier: "Matter") -> "Matter":
        return replace(self, alerts=tuple(sorted(self.alerts, key=earlier.alerts.__contains__)))


def of_silence(why: str) -> Matter:
    return Matter(HEARTBEATS, HEARTBEATS, (("cause", why),), frozenset(), "/", is_grave=True)


def of_alerts(alerts: Iterable[OpenAlert], ctx: Context | None = None) -> Iterator[Matter]:
    """One for each that is open. `ctx` is that of the class that has them, if one does."""
    for alert in alerts:
        if not alert.is_acknowledged:
            about, page, deadlines = _placed(alert, ctx)
            # Those of a whole venue or of a folder are each about another file.
            is_apart = alert.key.endswith(f":{ALL_CLASSES}")
            yield Matter(
                f"{alert.key} {alert.message * is_apart}",
                _subject(alert),
                ((alert.reason, alert.message),),
                frozenset({(alert.reason, about)}),
                page,
                deadlines,
                alert.reason in _GRAVE,
            )


def _subject(alert: OpenAlert) -> str:
    if alert.reason == Reason.FILE_REFUSED:  # whose message starts with the file's name
        return re.split(r"[:,] ", alert.message)[0]
    return alert.key.strip(":") or "a record with no key"


def merged(matters: Iterable[Matter]) -> dict[str, Matter]:
    by_id = defaultdict(list)
    for each in matters:
        by_id[each.id].append(each)
    return {name: _as_one(parts) for name, parts in by_id.items()}


def _as_one(parts: list[Matter]) -> Matter:
    parts.sort(key=lambda each: (each.page == ALERTS_PAGE, each.deadlines))
    return Matter(
        parts[0].id,
        parts[0].subject,
        tuple(dict.fromkeys(alert for each in parts for alert in each.alerts)),
        frozenset(cause for each in parts for cause in each.causes),
        parts[0].page,
        tuple(sorted({one for each in parts for one in each.deadlines})),
        any(each.is_grave for each in parts),
    )


def _placed(alert: OpenAlert, ctx: Context | None) -> tuple[str, str, tuple[Deadline, ...]]:
    """What it is about, the page on which to act, and by when."""
    if ctx is None:
        return alert.message, ALERTS_PAGE, ()
    calendar, key = ctx.calendar, ctx.state.key
    zone, opens = ZoneInfo(calendar.hours_on(ctx.today).zone), _open_after(calendar, alert.at)
    version = ctx.facts.named(alert.cause.action_id) if alert.cause else None
    if version and (state_of(ctx, version) in OPEN or ctx.state.assessments[version.key].doubts):
        action = version.action
        deadlines = (
            Deadline(deadline(ctx, version).astimezone(zone), "cut-off"),
            Deadline(max(opens, ctx.effective_at(action)).astimezone(zone), "open"),
        )
        return str(action.ex_date), _page("/action", key=key, id=action.id), deadlines
    can_accept = alert.reason == Reason.SNAPSHOT_INCOMPLETE and ctx.files.found("incomplete")
    page = _page("/class", key=key) if can_accept else ALERTS_PAGE
    return alert.message, page, (Deadline(opens.astimezone(zone), "open"),)


def _open_after(calendar: Calendar, moment: datetime) -> datetime:
    opens = calendar.open_on(day := calendar.session_of(moment))
    return opens if opens > moment else calendar.open_on(day + DAY)


def _page(path: str, **query: str) -> str:
    """With no character that a chat would take for markup."""
    return f"{path}?{urlencode(query, quote_via=quote)}".replace("_", "%5F").replace("~", "%7E")
