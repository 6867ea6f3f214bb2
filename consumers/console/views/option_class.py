"""One class as it stands."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime

from consumers.console.errors import NotFound
from consumers.console.mirror import Mirror
from consumers.console.mirror.journal import NO_ACTION
from consumers.console.views.rows import Event, Page, Row, event_of, paged, row_of, row_of_found
from consumers.console.views.symbols import listed_class, look_up, query_of
from consumers.queries.lookup import ContractHistory, ContractStep, Lookup
from consumers.queries.symbol import squeezed
from consumers.queries.value import Prices
from consumers.reports.summary import schedule_sentences
from restrike.model.numbers import plain
from restrike.model.option_class import OptionClass
from restrike.rulebooks import rulebook


@dataclass
class Contract:
    root: str
    multiplier: str
    deliverable: str
    pricing: str
    series: int


@dataclass
class Series:
    symbol: str
    root: str
    expiry: date
    right: str
    strike: str
    multiplier: str
    deliverable: str
    open_interest: int | None


@dataclass
class DoubtedSnapshot:
    row: Row
    digest: str  # to accept it by


@dataclass
class SymbolView:
    is_listed: bool  # whether a series has the symbol now
    steps: list[ContractStep]  # of all its contracts
    contracts: list[ContractHistory]


@dataclass
class ClassView:
    key: str
    venue: str
    zone: str
    as_of: datetime | None  # of its last snapshot
    is_held: bool
    moved_to: str | None
    contracts: list[Contract]
    limits: list[str]
    actions: list[Row]
    notes: list[Row]  # what else needs a person
    doubted_snapshot: DoubtedSnapshot | None
    decisions: list[Event]  # on its snapshots
    symbol: SymbolView | None
    series: Page[Series]


def class_view(
    mirror: Mirror,
    key: str,
    now: datetime,
    symbol: str = "",
    start: int = 0,
    on: date | None = None,
    prices: Prices | None = None,
) -> ClassView:
    """`symbol` may be part of one, which only narrows the series."""
    if not (version := mirror.classes.by_key.get(key)):
        raise NotFound(f"there is no class {key}")
    state, day = version.state, version.calendar.day_of(now)
    whole = state.ledger.book or OptionClass(state.rulebook, state.underlying, ())
    listed, query = listed_class(version, now), query_of(symbol)
    table, symbols, asked = listed.table, listed.symbols, None
    places: list[int] | range = range(len(table))
    if part := squeezed(query.text):
        contracts = look_up(mirror, key, Lookup(query, now, on, prices))
        steps = [step for each in contracts for step in each.steps]
        asked = SymbolView(bool(listed.find(query)), steps, contracts)
        latest = {each.symbol for each in contracts}
        places = [at for at, each in enumerate(symbols) if each in latest or part in squeezed(each)]

    def series(at: int) -> Series:
        (each,) = table[at : at + 1]
        strike, terms = plain(each.strike) if each.strike else "", each.contract
        sizes = plain(terms.multiplier), str(terms.deliverable)
        return Series(symbols[at], *each[:3], strike, *sizes, each.open_interest)

    counts = Counter(table.line.codes.tolist())
    others = [(each, row_of(version, each, now)) for each in version.open if not each.action]
    doubted = [DoubtedSnapshot(row, e.item.digest) for e, row in others if e.item.digest]
    moved_to = state.published.moved_to
    return ClassView(
        key,
        rulebook(state.rulebook).title,
        version.calendar.zone,
        state.files.last.as_of if state.files.last else None,
        state.is_held,
        f"{state.rulebook}:{moved_to}" if moved_to else None,
        [
            Contract(root, plain(c.multiplier), str(c.deliverable), c.pricing(root), counts[at])
            for at, (root, c) in enumerate(whole.lines)
        ],
        schedule_sentences(whole.facts.limits, day, "From now on"),
        [row_of_found(version, each) for each in reversed(version.actions(now))],
        [row for each, row in others if not each.item.digest],
        next(iter(doubted), None),
        [event_of(mirror, each) for each in mirror.journal.about(key, NO_ACTION)[-20:]],
        asked,
        paged(places, start, series),
    )
