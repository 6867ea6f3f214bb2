"""A class as the processor has it now: its series, and the events that it still remembers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from consumers.queries.changes import ActionSummary, SeriesMove
from consumers.queries.symbol import NamedSeries, SymbolQuery
from restrike.adjustment import Changes
from restrike.doubts import effects
from restrike.model.action import Action
from restrike.model.table import Table
from restrike.naming.roots import standard_root
from restrike.stream.context import Context
from restrike.stream.events.forecast import Forecast
from restrike.stream.instructions.results import with_best_source
from restrike.stream.state.facts import version_key


@dataclass(frozen=True)
class WorkedOut:
    """What the rules make of an event, read as a published result is."""

    changes: Changes

    def moves(self, query: SymbolQuery) -> list[SeriesMove]:
        table = self.changes
        olds = query.near(table.old, table.old_symbol, table.old_name)
        news = query.near(table.new, table.new_symbol, table.new_name)
        return [
            SeriesMove(
                NamedSeries(row.old, row.old_symbol, row.old_name),
                NamedSeries(row.new, row.new_symbol, row.new_name),
                row.terms.contracts,
            )
            for row in (table.where(olds | news) if table else ())
        ]


class ListedClass:
    """It keeps what is slow to work out, and holds until the class changes or the day ends."""

    def __init__(self, ctx: Context) -> None:
        self.ctx, self.key = ctx, ctx.state.key
        self.table = ctx.ledger.book.table if ctx.ledger.book else Table.of(())

    @property
    def roots(self) -> set[str]:
        """A class whose series have all expired still has its ticker."""
        ticker, ledger = self.ctx.underlying, self.ctx.ledger
        return {ticker, standard_root(ticker), *ledger.roots} if self.ctx.files.first else set()

    @cached_property
    def symbols(self) -> list[str]:
        return self.ctx.venue.symbols(self.table, self.ctx.today) if self.table else []

    @cached_property
    def names(self) -> list[str]:
        return self.ctx.venue.names(self.table, self.ctx.underlying) if self.table else []

    @cached_property
    def forecast(self) -> Forecast:
        return Forecast(self.ctx)

    def find(self, query: SymbolQuery) -> dict[int, NamedSeries]:
        """By row."""
        rows = query.near(self.table, self.symbols, self.names)
        near = zip(rows.nonzero()[0].tolist(), self.table.where(rows), strict=True)
        named = {at: NamedSeries(each, self.symbols[at], self.names[at]) for at, each in near}
        return {at: each for at, each in named.items() if query.means(each)}

    def summary(self, key: str) -> ActionSummary:
        each = self.forecast.evidence[key]
        return ActionSummary.of(with_best_source(self.ctx, each, each.action), self.key)

    def worked_out(self, key: str) -> WorkedOut | None:
        result = self.forecast.trial(key).result
        return WorkedOut(result.changed_table) if result else None

    def to_come(self, key: str) -> WorkedOut | None:
        """None where it has no result yet, or would be a correction of what has gone out."""
        each, forecast = self.forecast.evidence[key], self.forecast
        is_plain = not (forecast.overtaken_by(each) or forecast.is_included(each))
        return self.worked_out(key) if is_plain and each.aim == "adjusts" else None

    def applied_keys(self, action_id: str | None) -> list[str]:
        """Of the versions with this id whose adjustment stands, however old."""
        keys = [each.key for each in self.ctx.ledger.applied]
        keys += [key for key, each in self.ctx.facts.finished.items() if each.was_applied]
        return [key for key in keys if key.partition(":")[2] == action_id]

    def included(self, sent: Iterable[Action]) -> Iterator[ActionSummary]:
        """The events from before its first snapshot. `sent` has those that it has forgotten."""
        ctx, found = self.ctx, self.ctx.state.assessments
        closed = [key for key in ctx.facts.versions if found[key].aim == "closed"]
        evidence = (self.forecast.evidence[key] for key in closed)
        actions = [each.action for each in evidence if self.forecast.is_included(each)]
        for action in {each.id: each for each in sent}.values():
            key = version_key(action.id)
            is_known = key in found or ctx.facts.decided(key).stop or self.applied_keys(action.id)
            if not (is_known or action.withdrawn) and ctx.is_after(ctx.files.first, action):
                actions.append(action)
        distinct = {(each.ex_date, each.effect): each for each in reversed(actions)}
        return (ActionSummary.of(e, self.key) for e in distinct.values() if _adjusts(e))


def _adjusts(action: Action) -> bool:
    """A dividend that the rules cannot judge without a price is most likely an ordinary one."""
    is_unclear = action.is_only_a_dividend and effects.on_a_standard_series(action) == "refused"
    return effects.is_material(action) and not is_unclear
