"""What has happened to an option: each contract that a symbol has meant, and its terms on a day."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from fractions import Fraction
from typing import Literal, NamedTuple

from consumers.queries import events
from consumers.queries.changes import PackedChanges, PublishedResult, in_results
from consumers.queries.events import ContractEvent
from consumers.queries.lineage import Lineage, lineages
from consumers.queries.listed import ListedClass
from consumers.queries.symbol import NamedSeries, SymbolQuery
from consumers.queries.value import Prices, Valuation, valuation
from restrike.model.action import Action
from restrike.model.calendar import DAY
from restrike.model.numbers import plain
from restrike.stream.context import Context
from restrike.stream.events.lifecycle import OPEN, State


class CompanyRecords(NamedTuple):
    """What the topics hold of one company's options, under every ticker that it has had."""

    classes: Sequence[ListedClass]
    changes: Sequence[PackedChanges]
    actions: Sequence[Action]  # as they were sent, in order
    roots: frozenset[str]  # that it has or had


@dataclass
class ContractStep:
    status: str
    ex_date: date
    at: datetime  # when it takes effect
    is_ahead: bool
    key: str
    action_id: str | None
    what: str
    source: str
    old: str  # the symbols, where they are on record
    new: str
    terms: str  # what one contract became


@dataclass
class TermsOnDay:
    symbol: str
    root: str
    expiry: date
    right: str
    strike: str | None
    multiplier: str
    deliverable: str
    contracts: str  # for each one that was held under the symbol that was asked for


@dataclass
class ContractHistory:
    key: str
    symbol: str  # its latest
    status: Literal["listed", "expired", "delisted"]
    meaning: str  # when the symbol that was asked for meant this contract
    has_symbol: bool  # on that day
    on: date
    steps: list[ContractStep]
    terms: TermsOnDay | None = None
    value: Valuation | None = None
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Lookup:
    query: SymbolQuery
    now: datetime
    on: date | None = None  # or else the latest terms that have been published
    prices: Prices | None = None

    def contracts(self, company: CompanyRecords) -> list[ContractHistory]:
        """The one that has the symbol comes first."""
        if not company.classes:
            return []
        results = in_results(company.changes)
        listed: list[NamedSeries] = []
        for home in company.classes:
            listed += home.find(self.query).values()
            listed += events.to_be_named(home, self.now, self.query)
        found = [self._history(company, results, e) for e in lineages(results, self.query, listed)]
        return sorted(found or self._expired(company), key=lambda each: not each.has_symbol)

    def _history(
        self, company: CompanyRecords, results: Sequence[PublishedResult], lineage: Lineage
    ) -> ContractHistory:
        home, current = _whereabouts(company, lineage)
        ctx, last = home.ctx, current or lineage.last
        life = events.published(home, lineage)
        listed_on = None
        if lineage.listed_after is None:
            life = [*_included(company, home), *life]
        else:
            listed_on = ctx.calendar.day_of(results[lineage.listed_after].head.effective_at)
        day = self.on or max([ctx.today, *(e.day(ctx) for e in life if e.status == "applied")])
        life += events.still_open(home, self.now, last) if current else ()
        is_expired = last.series.expiry < (self.on or ctx.today)
        is_gone = not current and last.series.expiry >= ctx.today
        first = lineage.first if lineage.moves else last
        named, count, doubt = _on_the_day(ctx, first, life, day)
        if current and named == lineage.last:
            named = current  # a file may since have said what an unknown root delivers
        if listed_on and day < listed_on:
            named, doubt = None, f"It was not listed until {listed_on} or later."
        history = ContractHistory(
            home.key,
            last.symbol,
            "expired" if is_expired else "delisted" if is_gone else "listed",
            self._meaning(ctx, first, life, listed_on),
            bool(named and self.query.means(named)),
            day,
            [self._step(ctx, each) for each in life],
            notes=[doubt] * bool(doubt),
        )
        if named:
            count /= self._count_when_named(lineage, life)
            history.terms = _terms(named, count)
            if any(e.status == State.PENDING and e.day(ctx) <= day for e in life):
                history.notes.append("These terms count on a pending event, which may yet change.")
            if is_expired:
                history.notes.append(f"It expired on {last.series.expiry}, with these terms.")
            if _missed_a_correction(ctx, results, lineage):
                history.notes.append("That result was superseded, but only after it had expired.")
            if self.prices and doubt:
                history.value = Valuation(ctx.venue.currency, note="Its terms are in doubt.")
            elif self.prices:
                history.value = valuation(ctx, named.series, count, self.prices)
        return history

    def _count_when_named(self, lineage: Lineage, life: Sequence[ContractEvent]) -> Fraction:
        """How many contracts the first had become when it took the symbol, rightly or wrongly."""
        if self.query.means(lineage.first):
            return Fraction(1)
        applied = [each for each in life if each.status == "applied"]
        for steps in applied, [move for _, move in lineage.moves]:
            count = Fraction(1)
            for each in steps:
                count *= each.contracts
                if each.new and self.query.means(each.new):
                    return count
        return count  # it has yet to take it, so the answer is for one contract as it is now

    def _meaning(
        self, ctx: Context, first: NamedSeries, life: Sequence[ContractEvent], since: date | None
    ) -> str:
        spans, start = [], f" since it was listed, on or after {since}" if since else ""
        has_it = self.query.means(first)
        for each in (each for each in life if each.status == "applied"):
            if has_it != bool(each.new and self.query.means(each.new)):
                spans += [f"{start} up to {each.day(ctx) - DAY}"] * has_it
                start, has_it = f" from {each.day(ctx)}", not has_it
        if spans or has_it:
            when = " and".join([*spans, *[start] * has_it])
            return f"The symbol {'means' if has_it else 'meant'} this contract{when}."
        if any(e.status in OPEN and e.new and self.query.means(e.new) for e in life):
            return "This contract would take the symbol, by an event that has not been applied."
        return "This contract had the symbol only by a result that no longer stands."

    def _step(self, ctx: Context, event: ContractEvent) -> ContractStep:
        action, old, new = event.action, event.old, event.new
        is_to_come = event.status in (State.PENDING, State.DOUBTED, State.UNCONFIRMED)
        return ContractStep(
            event.status,
            action.ex_date,
            event.at,
            is_to_come and self.now < ctx.calendar.close_before(event.day(ctx)),
            action.key,
            action.id,
            action.what,
            action.source,
            old.symbol if old else "",
            new.symbol if new else "",
            f"{event.contracts} × {new.series.contract.deliverable}" if new else "",
        )

    def _expired(self, company: CompanyRecords) -> Iterator[ContractHistory]:
        """The processor drops a series when it expires, so one that never changed has no record."""
        readings, home = self.query.readings, _latest(company)
        is_past = all(each.expiry < home.ctx.today for each in readings)
        if is_past and any(each.root in company.roots for each in readings):
            steps = [self._step(home.ctx, each) for each in _included(company, home)]
            yield ContractHistory(
                home.key,
                self.query.text,
                "expired",
                "Its expiry has passed, and no published adjustment names it.",
                False,
                self.on or home.ctx.today,
                steps,
                notes=["Its terms, and whether it was ever listed, are no longer on record."],
            )


def why_unknown(query: SymbolQuery, company: CompanyRecords) -> Iterator[str]:
    """What can be said of a symbol that has one of the company's roots, and is not found."""
    if company.classes and any(each.root in company.roots for each in query.readings):
        home = _latest(company)
        yield f"{home.key} has or had that root, and lists {len(home.table):,} series"
        for each in _included(company, home):
            action = each.action
            yield f"its first snapshot came after this, on {action.ex_date}: {action.what}"


def _latest(company: CompanyRecords) -> ListedClass:
    """A class that has changed its ticker takes its files with it."""
    return max(company.classes, key=lambda each: (bool(each.table), bool(each.ctx.files.first)))


def _whereabouts(
    company: CompanyRecords, lineage: Lineage
) -> tuple[ListedClass, NamedSeries | None]:
    for home in company.classes:
        for named in home.find(SymbolQuery.of(lineage.last.series)).values():
            return home, named
    return _latest(company), None


def _included(company: CompanyRecords, home: ListedClass) -> list[ContractEvent]:
    published = {each.action.id for each in company.changes}
    sent = (each for each in company.actions if each.id not in published)
    return [
        ContractEvent("included", each, home.ctx.calendar.open_on(each.ex_date))
        for each in sorted(home.included(sent), key=lambda each: each.ex_date)
    ]


def _missed_a_correction(
    ctx: Context, results: Sequence[PublishedResult], lineage: Lineage
) -> bool:
    """A correction leaves out the series that have expired."""
    own = {move.message.result_id for _, move in lineage.moves[-1:] if move.message}
    corrections = (each.head for each in results if not own.isdisjoint(each.head.supersedes))
    return any(
        lineage.last.series.expiry < ctx.calendar.day_of(e.effective_at) for e in corrections
    )


def _on_the_day(
    ctx: Context, first: NamedSeries, life: Sequence[ContractEvent], day: date
) -> tuple[NamedSeries | None, Fraction, str]:
    """Its terms, how many contracts one has become, and why they cannot be relied on."""
    named: NamedSeries | None = first
    count, doubt = Fraction(1), ""
    for each in life:
        action, is_past = each.action, each.day(ctx) <= day
        if each.status == "included" and not is_past:
            return None, count, f"Its terms before {action.ex_date} are not on record."
        if is_past and each.status == "applied":
            named, count = each.new, count * each.contracts
            doubt = "" if named else "A correction gave only its terms after a later event."
        elif is_past and each.status in OPEN and not doubt:
            if each.status == State.PENDING and each.new:
                named, count = each.new, count * each.contracts
            else:
                doubt = (
                    f"These terms may be wrong from {action.ex_date}, as {action.id} is "
                    f"{each.status}."
                )
    return named, count, doubt


def _terms(named: NamedSeries, contracts: Fraction) -> TermsOnDay:
    series, contract = named.series, named.series.contract
    strike = None if series.is_future else plain(series.strike)
    sizes = plain(contract.multiplier), str(contract.deliverable)
    return TermsOnDay(named.symbol, *series[:3], strike, *sizes, str(contracts))
