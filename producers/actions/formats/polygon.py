"""Polygon's (now Massive's) splits, dividends and ticker events. See docs/sources/feeds.md."""

import re
from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from functools import partial
from itertools import count

from producers.actions.feed.days import actions_of
from producers.actions.feed.events import Event, Harmless, Part, Vendor, dividend, event_of
from producers.actions.feed.pages import Reply, missing_pages
from producers.actions.feed.records import Record, TableRecord, check_is_declared, split
from producers.actions.source import Format, Found, Skipped
from producers.files.columns import Column, Columns
from producers.files.content import Content
from producers.files.documents import Document
from producers.files.table import read_table
from producers.files.text import bad_file
from producers.typed import blaming
from restrike.model.limits import STANDARD_SHARES
from restrike.model.terms import SymbolChange
from restrike.rulebooks.occ import SMALLEST_SPECIAL_DIVIDEND

VENDOR = Vendor("polygon", "occ", "USD")
COLUMNS: Columns = {
    **dict.fromkeys(("id", "ticker", "currency"), Column()),
    **dict.fromkeys(("adjustment_type", "distribution_type", "dividend_type"), Column()),
    **dict.fromkeys(("split_from", "split_to", "cash_amount"), Column("number")),
    **dict.fromkeys(("execution_date", "ex_dividend_date", "declaration_date"), Column("date")),
}

_SPLIT_COLUMNS = "ticker", "execution_date", "split_from", "split_to"
_DIVIDEND_COLUMNS = "ticker", "ex_dividend_date", "cash_amount"
_HEADINGS = tuple(
    re.compile(rf"\b(?:{words})\b", re.IGNORECASE)
    for words in (
        "ticker|(?:execution|ex[_ ]?dividend)[_ ]?date",
        "split[_ ]?(?:from|to)|cash[_ ]?amount",
    )
)
_SCRIP = Fraction("1.02")  # up to here, a dividend that is paid in shares may have any ratio
_FIELD = re.compile(r'"(?:split_from|split_to|cash_amount|ticker_change)"\s*:')
_NOTHING = re.compile(r'"results"\s*:\s*\[\s*\]|"status"\s*:\s*"(?:ERROR|NOT_[A-Z]+)"')
_OK = re.compile(r'"status"\s*:\s*"OK"')
_ORDINARY = {"cd", "recurring"}
_SPECIAL = {"sc": "special", "special": "special", "lt": "long-term", "st": "short-term"}


def recognises(file: Content) -> bool:
    if _FIELD.search(file.head):
        return '"ticker"' in file.head
    if '"request_id"' in file.head or _OK.search(file.head):
        return bool(_NOTHING.search(file.head))
    lines = file.head[:4000].splitlines()[:20]
    return any(all(each.search(line) for each in _HEADINGS) for line in lines)


def read(file: Content) -> Iterator[Found | Skipped]:
    VENDOR.check_file(file)
    replies = list(_replies(file)) if file.is_document else [_table(file)]
    yield from actions_of((event for each in replies for event in each.events), VENDOR, file)
    yield from missing_pages(replies, "next_url")


def _table(file: Content) -> Reply:
    table = read_table(file.path, file.options, COLUMNS)
    table.require(_SPLIT_COLUMNS, _DIVIDEND_COLUMNS)
    table.currency = VENDOR.currency
    return Reply(table.parse(lambda row: _event(f"row {row.line}", TableRecord(row), file)), False)


def _replies(file: Content) -> Iterator[Reply]:
    record, numbers = partial(Record, date_order=file.options.date_order), count(1)
    for reply in file.documents:
        events = []
        for row, number in zip(map(record, _results(reply, file)), numbers, strict=False):
            if isinstance(history := row.fields.get("events"), list):
                events += _ticker_events(list(map(record, history)), file)
            else:
                events.append(_event(f"result {number}", row, file))
        yield Reply(events, bool(reply.get("next_url")))


def _event(place: str, row: Record, file: Content) -> Event:
    day = row.text("execution_date") or row.text("ex_dividend_date")
    return event_of(f"{place}: {row.text('ticker')} {day}".strip(), partial(_fill, row, file))


def _results(reply: Document, file: Content) -> list[object]:
    fields = Record(reply)
    if fields.text("status") not in ("", "OK", "DELAYED"):
        said = fields.text("error") or fields.text("message") or fields.text("status")
        raise bad_file(file.path, f"Polygon's reply is an error: {said[:200]!r}")
    results = reply.get("results", reply)  # a client may have saved the rows alone
    return results if isinstance(results, list) else [results]


def _fill(row: Record, file: Content, event: Event) -> None:
    is_split = row.fields.keys() & {"split_from", "split_to", "execution_date"}
    is_dividend = row.fields.keys() & {"cash_amount", "ex_dividend_date"}
    event.says = event.listed_as = event.kind = "split" if is_split else "dividend"
    event.routine = not is_split and _dividend_type(row) in _ORDINARY
    event.ticker, event.id = row.underlying("ticker"), row.id()
    if is_split:
        event.ex_date = event.read_day(partial(row.day, "execution_date"))
        event.parts = [_split(row)]
    elif is_dividend:
        event.ex_date = event.read_day(partial(row.day, "ex_dividend_date"))
        event.announced = row.day("declaration_date")
        VENDOR.check_currency(file, row.text("currency"))
        event.parts = [_dividend(row)]
    else:
        raise ValueError("it is not a split, a dividend or a ticker event")


def _split(row: Record) -> Part:
    ratio, called = row.ratio("split_to", "split_from"), row.text("adjustment_type")
    part = split(ratio, called)
    if called != "stock_dividend" or ratio > _SCRIP:
        check_is_declared(ratio)
    return part


def _dividend_type(row: Record) -> str:
    return (row.text("distribution_type") or row.text("dividend_type")).lower()


def _dividend(row: Record) -> Part:
    amount, kind = row.number("cash_amount", VENDOR.currency), _dividend_type(row)
    if kind in _ORDINARY:
        return Part("dividend", dividend(amount, special=False), routine=True)
    if kind in _SPECIAL:
        return Part("dividend", dividend(amount, special=True), _SPECIAL[kind])
    why = f"its type, {kind[:40]!r}, does not say whether {amount} is a special dividend"
    if amount * STANDARD_SHARES < SMALLEST_SPECIAL_DIVIDEND:
        raise Harmless(f"{why}, but it is too small to adjust for")
    raise ValueError(why)


def _ticker_events(history: list[Record], file: Content) -> list[Event]:
    """Each gives only the new ticker. The old one is that of the event before."""
    events, before = [], None
    with blaming(file.path):
        history.sort(key=lambda row: row.day("date") or date.max)
    for row in history:
        change = Record(row.fields.get("ticker_change"))
        entry = f"{row.text('type')} to {change.text('ticker')} {row.text('date')}".strip()
        events.append(event_of(entry, partial(_fill_change, row, change, before, len(history))))
        before = change if change.fields else before
    return events


def _fill_change(
    row: Record, change: Record, before: Record | None, total: int, event: Event
) -> None:
    if row.text("type") != "ticker_change":
        raise ValueError("this type of event is not known")
    new = change.ticker("ticker")
    if before is None:
        event.ticker = new
        why = "it is the earliest ticker in the file, so there is none to change from"
        raise Harmless(why) if total > 1 else ValueError(why)
    event.says, event.kind = f"ticker change to {new}", "ticker"
    event.ticker, event.ex_date = before.underlying("ticker"), row.day("date")
    if new == event.ticker:
        raise Harmless("the ticker stays the same")
    event.parts = [Part("ticker", SymbolChange(to=new))]


FORMAT = Format("Polygon's splits, dividends or ticker events", recognises, read)
