"""The messages that people get, as plain text. A service may cut one short, so links come early."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from enum import StrEnum
from typing import NamedTuple

from apprise import NotifyType

from consumers.notify.matters import ALERTS_PAGE, HEARTBEATS, Matter
from consumers.reports.tables import printable

_BURST = 4  # so many matters at once make a digest
_MOST_MATTERS, _MOST_ALERTS = 10, 4
_LONGEST_SUBJECT, _LONGEST_GIST, _LONGEST_ALERT = 40, 50, 500

# Services read markup of many kinds, and some whatever format is asked for. So no escape will do.
_LOOK_ALIKES = str.maketrans("<>[]{}@*`~|", "\u2039\u203a()()\uff20\u2217'\u223c\xa6")
_ACTIVE = re.compile(
    r"""(?ix) :(?=//) | (?<!\d):(?=[\w+-]+:)  # a link, or an emoji
    | (?<=\w)\.(?=[^\W\d_]{2})(?!(?:csv|gz|json|pdf|toml|txt|xlsx?|xml)\b)  # a host
    | &(?=\#?\w+;) | (?<![^\W_])_ | ^[\s#+=-]  # an entity, italics, a heading or a list
    """
)


class News(StrEnum):
    NEW = "Needs a person"
    WORSE = "New alert"
    REMINDER = "Reminder"
    SETTLED = "Settled"


class Bulletin(NamedTuple):
    title: str
    body: str
    type: NotifyType
    matters: Sequence[Matter] = ()


def trial(console_url: str) -> Bulletin:
    body = f"Restrike's alerts will come here. This is only a test.\n{console_url}{ALERTS_PAGE}"
    return Bulletin("Restrike: a test", body, NotifyType.WARNING)


def stopped(why: str) -> Bulletin:
    body = (
        f"No file is read and no instruction goes out until it is started again.\n{inert(why, 500)}"
    )
    return Bulletin("Restrike has stopped", body, NotifyType.FAILURE)


def bulletins(
    news: Mapping[News, Sequence[Matter]], now: datetime, console_url: str
) -> Iterator[Bulletin]:
    """Silence is never hidden in a digest, since nothing else can be trusted while it lasts."""
    for kind in News:
        matters = sorted(news.get(kind, ()), key=lambda each: _rank(each, now))
        apart = [each for each in matters if each.id == HEARTBEATS or len(matters) < _BURST]
        yield from (_of_one(kind, each, now, console_url) for each in apart)
        if len(matters) >= _BURST:
            yield _digest(kind, [each for each in matters if each not in apart], now, console_url)


def inert(text: str, longest: int) -> str:
    """A feed's words on one line, with nothing that a chat or a mail reader would act on."""
    text = printable(text if len(text) <= longest else text[:longest] + "...")
    return _ACTIVE.sub(r"(\g<0>)", text.translate(_LOOK_ALIKES))


def _of_one(kind: News, matter: Matter, now: datetime, console_url: str) -> Bulletin:
    is_settled = kind is News.SETTLED
    if matter.id == HEARTBEATS:
        title = f"Restrike's heartbeats have {'resumed' if is_settled else 'stopped'}"
        lead = "The processor is up to date." if is_settled else "Instructions may be missing."
    else:
        title = f"{kind}: {_name(matter)}"
        lead = "Its alerts are closed or acknowledged." if is_settled else _time_left(matter, now)
    alerts = [
        f"{'It was ' * is_settled}{reason}: {inert(message, _LONGEST_ALERT)}"
        for reason, message in matter.alerts[:_MOST_ALERTS]
    ]
    lines = lead, console_url + matter.page, *alerts, _more(len(matter.alerts) - _MOST_ALERTS)
    return Bulletin(title, "\n".join(filter(None, lines)), _type(kind, matter, now), [matter])


def _digest(kind: News, matters: list[Matter], now: datetime, console_url: str) -> Bulletin:
    def row(matter: Matter) -> str:
        is_timed = matter.deadlines and kind is not News.SETTLED
        gist = _time_left(matter, now) if is_timed else inert(matter.alerts[0][1], _LONGEST_GIST)
        return f"{_name(matter)}: {gist}"

    rows = map(row, matters[:_MOST_MATTERS])
    lines = console_url + ALERTS_PAGE, *rows, _more(len(matters) - _MOST_MATTERS)
    title = f"{kind}: {len(matters):,} matters"
    return Bulletin(title, "\n".join(filter(None, lines)), _type(kind, matters[0], now), matters)


def _rank(matter: Matter, now: datetime) -> tuple[bool, timedelta, str]:
    ahead = matter.next_deadline(now)
    return not matter.is_urgent(now), ahead.at - now if ahead else timedelta.max, matter.id


def _type(kind: News, matter: Matter, now: datetime) -> NotifyType:
    if kind is News.SETTLED:
        return NotifyType.SUCCESS
    return NotifyType.FAILURE if matter.is_urgent(now) else NotifyType.WARNING


def _name(matter: Matter) -> str:
    reasons = dict.fromkeys(reason for reason, _ in matter.alerts)
    return f"{inert(matter.subject, _LONGEST_SUBJECT)} ({', '.join(reasons)})"


def _more(count: int) -> str:
    return f"And {count:,} more." if count > 0 else ""


def _time_left(matter: Matter, now: datetime) -> str:
    if not matter.deadlines:
        return ""
    at, name = matter.next_deadline(now) or matter.deadlines[-1]
    when = f"{at:%a} {at.day} {at:%b %H:%M %Z}"
    if at <= now:
        return f"The {name} has passed: it was {when}."
    left = at - now
    parts = (left.days, "d"), (left.seconds // 3600, "h"), (left.seconds // 60 % 60, "min")
    span = " ".join(f"{count} {unit}" for count, unit in parts if count) or "Under 1 min"
    return f"{span} left to the {name}, {when}."
