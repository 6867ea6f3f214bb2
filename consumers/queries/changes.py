"""The series that published messages have changed. A market's would not fit as objects."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

from consumers.queries.outline import outline
from consumers.queries.symbol import NamedSeries, SymbolQuery
from consumers.reader import Incoming
from restrike.model.action import Action
from restrike.model.numbers import plain
from restrike.model.option_class import class_key
from restrike.model.series import FUTURE, NO_STRIKE, Series
from schemas import topics
from schemas.codec.catalog import Record
from schemas.codec.fields import DATE, NUMBER, RIGHT
from schemas.codec.inputs import contract_from

_SIDES = "old", "new"
_RENAMING = re.compile(r"^(?!\S+: ).*ticker change to ")  # of the class's own company


class ActionSummary(NamedTuple):
    id: str | None  # a rollover has none
    key: str
    ex_date: date
    what: str
    source: str = ""  # with its reference

    @classmethod
    def of(cls, action: Action, key: str) -> "ActionSummary":
        what = _in_words(key, action.underlying, list(map(str, action.terms)))
        return cls(action.id, key, action.ex_date, what, str(action.source or ""))


class SeriesMove(NamedTuple):
    old: NamedSeries
    new: NamedSeries
    contracts: Fraction = Fraction(1)  # new ones for each old one
    is_late: bool = False  # the result that this corrects left the series out
    message: "PackedChanges | None" = None  # if it was published


@dataclass(frozen=True, slots=True)
class PackedChanges:
    """One message of `contract-adjustments`, or of `series-listings` that has a rollover."""

    order: tuple[int, int]
    result_id: str
    supersedes: tuple[str, ...]
    action: ActionSummary
    effective_at: datetime
    topic: str
    body: bytes  # in the current schema


def roots_changed(topic: str, value: Record) -> set[str]:
    """Old and new, in a message's `outline`."""
    if topic == topics.LISTINGS:
        return {side.series.root for move in _rollovers(value) for side in (move.old, move.new)}
    if topic != topics.ADJUSTMENTS:
        return set()
    futures = {row[side]["root"] for row in value["futures"] for side in _SIDES}
    roots = (value["series"].field(side).field("root").unique() for side in _SIDES)
    return futures.union(*(each.to_pylist() for each in roots))


def packed(record: Incoming, body: bytes, value: Record) -> PackedChanges:
    header = value["header"]
    key, cause = class_key(header["rulebook"], header["underlying"]), header["cause"]
    if record.topic == topics.LISTINGS:
        action = ActionSummary(None, key, header["effective_at"].date(), "rollover")
    else:
        what = _in_words(key, cause["underlying"], value["basis"]["terms"])
        action = ActionSummary(
            cause["action_id"], key, cause["ex_date"], what, value["source"] or ""
        )
    return PackedChanges(
        (record.timestamp, header["sequence"]),
        header["result_id"],
        tuple(header["supersedes"]),
        action,
        header["effective_at"],
        record.topic,
        body,
    )


def may_mention(body: bytes, query: SymbolQuery) -> bool:
    """Avro keeps text as it is and a series' fields side by side, so most need no decoding."""
    spelt = [
        each.root
        if each.right == FUTURE
        else DATE.encode(each.expiry) + RIGHT.encode(each.right) + NUMBER.encode(each.strike)
        for each in query.dated
    ]
    return any(each.encode("latin-1", "replace") in body for each in (*spelt, *query.texts))


def in_results(messages: Iterable[PackedChanges]) -> list["PublishedResult"]:
    """In order. One day's ticker changes are one step, as a company may take another's ticker."""
    parts: dict[object, list[PackedChanges]] = defaultdict(list)
    for each in sorted(messages, key=lambda each: each.order):
        is_renaming = _RENAMING.search(each.action.what) and not each.supersedes
        parts[each.action.ex_date if is_renaming else each.result_id].append(each)
    return list(map(PublishedResult, parts.values()))


class PublishedResult:
    """Messages whose rows apply all at once, unpacked for the length of one look-up."""

    def __init__(self, messages: Sequence[PackedChanges]) -> None:
        self.head, self._parts = messages[0], list(map(_Unpacked, messages))

    def moves(self, query: SymbolQuery) -> list[SeriesMove]:
        """Every row that has the symbol on either side, and maybe others."""
        found = ((part, move) for part in self._parts for move in part.moves(query))
        return [move._replace(message=part.message) for part, move in found]


class _Unpacked:
    def __init__(self, message: PackedChanges) -> None:
        self.message = message

    @cached_property
    def _value(self) -> Record:
        return outline(self.message.topic, self.message.body)

    def moves(self, query: SymbolQuery) -> Iterator[SeriesMove]:
        if not may_mention(self.message.body, query):
            return
        value = self._value
        if self.message.topic == topics.LISTINGS:
            yield from _rollovers(value)
            return
        lepos = {each["row"] for each in value["details"] if each["lepo"]}
        for number in _rows_near(value["series"], query):
            row = value["series"][number].as_py()
            terms = value["terms"][row["terms"]]
            yield _move(terms, row["old"], row["new"], row["late"], number in lepos)
        for row in value["futures"]:
            yield _move(value["terms"][row["terms"]], row["old"], row["new"], row["late"])


def _rows_near(series: Any, query: SymbolQuery) -> list[int]:
    strikes = {plain(each.strike) for each in query.dated}
    wanted = {"strike": strikes, "symbol": query.texts, "name": query.texts}
    rows: set[int] = set()
    for side, (name, texts) in product(_SIDES, wanted.items()):
        cells = series.field(side).field(name).to_pylist() if texts else ()
        rows.update(number for number, cell in enumerate(cells) if cell in texts)
    return sorted(rows)


def _move(terms: Record, old: Record, new: Record, is_late: bool, lepo: bool = False) -> SeriesMove:
    contracts = Fraction(terms["contracts_numerator"], terms["contracts_denominator"])
    sides = _named(old, terms["old"], lepo), _named(new, terms["new"], lepo)
    return SeriesMove(*sides, contracts, is_late)


def _named(side: Record, terms: Record, is_lepo: bool = False) -> NamedSeries:
    contract = contract_from(terms["multiplier"], terms["deliverable"], terms["payout"])
    right = side.get("right", FUTURE)
    strike = Decimal(side.get("strike", NO_STRIKE))
    series = Series(
        side["root"], side["expiry"], right, strike, contract, side["version"], lepo=is_lepo
    )
    return NamedSeries(series, side["symbol"], side.get("name", ""))


def _rollovers(value: Record) -> Iterator[SeriesMove]:
    """Only the root changes. An OSI symbol pads it to six, and an OPRA code adds two letters."""
    for row in value["series"]:
        if symbol := row["old_symbol"]:
            new = _named(row["series"], value["contracts"][row["contract"]])
            old = new.series._replace(root=symbol[:-2][:6].strip())
            yield SeriesMove(NamedSeries(old, symbol, new.name), new)


def _in_words(key: str, underlying: str, terms: Sequence[str]) -> str:
    """An action on another company, whose shares a root delivers, says whose it is."""
    return f"{underlying}: " * (key.partition(":")[2] != underlying) + ", then ".join(terms)
