"""Dates as people write them. The order of day and month is never guessed."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from producers.files.options import DateOrder
from restrike.model.values import YEARS

_ORDERS = frozenset[DateOrder](("dmy", "mdy", "ymd"))
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME = re.compile(
    r"(?:t|,? )(?P<clock>[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)?)(?: ?[ap]m)?"
    r" ?(?:(?P<utc>z|utc|[+-]00:?00)|[+-][0-9]{2}:?[0-9]{2})?$"
)
_ORDINAL = re.compile(r"(?<=[0-9])(?:st|nd|rd|th)\b")
_NUMERIC = re.compile(r"([0-9]{1,4})([-/. ]) ?([0-9]{1,2})\2 ?([0-9]{1,4})\.?")
_COMPACT = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})")
_NAMED = re.compile(r"([a-z]+|[0-9]+\b|[0-9]+(?=[a-z]))[-/., ]*([a-z]+|[0-9]+\b)[-/., ']*([0-9]+)")


def readings(text: str) -> dict[DateOrder | None, date]:
    """The day that `text` names under each order. The key is None where its form shows which."""
    bare = _without_time(_ORDINAL.sub("", _WEEKDAY.sub("", text.lower())))
    fields: dict[DateOrder | None, tuple[str, str, str]] = {}  # year, month, day
    if found := _COMPACT.fullmatch(bare):
        fields[None] = found[1], found[2], found[3]
    elif found := _NUMERIC.fullmatch(bare):
        first, separator, second, third = found.groups()
        if len(first) == 4:
            fields[None] = first, second, third
        else:
            fields = {"dmy": (third, second, first), "mdy": (third, first, second)}
            if len(first) == 2 and len(third) <= 2 and separator == "-":
                fields["ymd"] = first, second, third
    elif found := _NAMED.fullmatch(bare):
        first, second, third = found.groups()
        if first.isalpha():
            fields[None] = third, first, second
        elif second.isalpha():
            fields[None] = (first, second, third) if len(first) == 4 else (third, second, first)
    days = {}
    for order, (year, month, day) in fields.items():
        with suppress(ValueError, OverflowError):
            days[order] = date(_year(year), _month(month), int(day))
    return days


def orders_allowed(text: str) -> frozenset[DateOrder]:
    """All of them, unless it is a date whose reading depends on the order."""
    with suppress(ValueError):
        if (found := readings(text)) and None not in found:
            return _ORDERS.intersection(found)
    return _ORDERS


def order_shown(allowed: Iterable[frozenset[DateOrder]]) -> DateOrder | None:
    """The one order that every date allows, if there is just one."""
    possible = _ORDERS.intersection(*allowed)
    return min(possible) if len(possible) == 1 else None


def parse_date(text: str, order: DateOrder | None = None, likely: DateOrder | None = None) -> date:
    """`order` is the user's word and binds. `likely` only settles what has two readings."""
    found = readings(text.replace("/", "-") if order == "ymd" else text)
    if len(text) == 5 and text.isdigit():  # days since 1900 or since 1904, by the workbook
        raise ValueError(f"{text!r} is not a date but a sheet's day number; format it as a date")
    if not found:
        raise ValueError(f"{text[:40]!r} is not a date; write it as 2027-03-19")
    if order and not found.keys() & {None, order}:
        raise ValueError(f"{text!r} is not a date in {order} order")
    if len(set(found.values())) == 1:
        return in_range(next(iter(found.values())))
    if (chosen := order or likely) in found:
        return in_range(found[chosen])
    choices = " or ".join(f"--date-order {each} for {day}" for each, day in found.items())
    raise ValueError(f"{text!r} is ambiguous: pass {choices}")


def in_range(day: date) -> date:
    if day.year not in YEARS:
        raise ValueError(f"{day} is not in the years {YEARS[0]} to {YEARS[-1]}")
    return day


def _without_time(text: str) -> str:
    found = _TIME.search(text)
    if found and found["utc"] and found["clock"].strip("0:."):
        raise ValueError(f"{text[:40].upper()!r} may be another day at the venue; give the date")
    return text[: found.start()] if found else text


def _year(digits: str) -> int:
    if len(digits) == 2:
        return YEARS[0] + (int(digits) - YEARS[0]) % 100
    if len(digits) != 4:
        raise ValueError(digits)
    return int(digits)


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    return 1 + [len(text) >= 3 and name.startswith(text) for name in _MONTHS].index(True)
