"""The events in one contract's life: those that stand, those corrected, and those still open."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from fractions import Fraction
from math import prod

from consumers.queries.changes import ActionSummary, PackedChanges, SeriesMove
from consumers.queries.lineage import Lineage, move_of, origins
from consumers.queries.listed import ListedClass
from consumers.queries.symbol import NamedSeries, SymbolQuery
from restrike.model.series import full_terms
from restrike.stream.context import Context
from restrike.stream.events.lifecycle import OPEN, State, state_of
from restrike.stream.state.facts import Version


@dataclass(frozen=True)
class ContractEvent:
    status: str  # applied, superseded, undone, included, or the state of an open event
    action: ActionSummary
    at: datetime  # when it takes effect
    old: NamedSeries | None = None
    new: NamedSeries | None = None  # None where these terms are not on record
    contracts: Fraction = Fraction(1)

    def day(self, ctx: Context) -> date:
        return ctx.calendar.day_of(self.at)


def published(listed: ListedClass, lineage: Lineage) -> list[ContractEvent]:
    """A correction moves a series on from wrong terms. Here it starts where the wrong ones did."""
    events: list[ContractEvent] = []
    made_by: list[str] = []  # the result behind each
    for _, move in lineage.moves:
        head = move.message
        assert head is not None
        event = ContractEvent("applied", head.action, head.effective_at, *move[:3])
        first = next((at for at, each in enumerate(made_by) if each in head.supersedes), None)
        wrong = () if first is None else range(first, len(events))
        if replaced := [events[at] for at in wrong if events[at].status == "applied"]:
            for at in wrong:
                events[at] = _without_effect(listed, events[at])
            added = list(_restated(listed, head, replaced, move))
        elif head.supersedes and not listed.applied_keys(head.action.id):  # it was listed meanwhile
            undoing = head.action._replace(what=f"withdrawal of {head.action.what}")
            added = [replace(event, action=undoing)]
        elif head.supersedes:  # the result that this corrects left it out
            added = [replace(event, at=listed.ctx.calendar.open_on(head.action.ex_date))]
        else:
            added = [event]
        events += added
        made_by += [head.result_id] * len(added)
    return events


def _without_effect(listed: ListedClass, event: ContractEvent) -> ContractEvent:
    return replace(event, status="superseded" if listed.applied_keys(event.action.id) else "undone")


def _restated(
    listed: ListedClass, head: PackedChanges, replaced: list[ContractEvent], move: SeriesMove
) -> Iterator[ContractEvent]:
    """One for each action that stands. A correction gives only the terms after the last."""
    old, calendar = replaced[0].old, listed.ctx.calendar
    contracts = prod((each.contracts for each in replaced), start=move.contracts)
    is_put_back = old and full_terms(old.series) == full_terms(move.new.series) and contracts == 1
    latest = {each.action.id: each.action for each in replaced} | {head.action.id: head.action}
    actions = [each for each in latest.values() if listed.applied_keys(each.id)]
    actions = sorted(actions or [head.action] * (not is_put_back), key=lambda each: each.ex_date)
    opens = {each.action.ex_date: each.at for each in replaced}
    for action in actions:
        at = opens.get(action.ex_date) or calendar.open_on(action.ex_date)
        if action is actions[-1]:
            yield ContractEvent("applied", action, at, old, move.new, contracts)
        elif step := old and _worked_out_again(listed, action, old):
            yield ContractEvent("applied", action, at, *step[:3])
            old, contracts = step.new, contracts / step.contracts
        else:
            yield ContractEvent("applied", action, at, old)
            old = None


def _worked_out_again(
    listed: ListedClass, action: ActionSummary, old: NamedSeries
) -> SeriesMove | None:
    """For as long as the processor remembers the action, and it is still as it was published."""
    for key in listed.applied_keys(action.id):
        found = listed.ctx.state.assessments.get(key)
        if found and not found.differs and (result := listed.worked_out(key)):
            return move_of(result, old)
    return None


def still_open(listed: ListedClass, now: datetime, named: NamedSeries) -> Iterator[ContractEvent]:
    """Each starts from the terms that those before it would leave, so rivals start alike."""
    after: dict[str, NamedSeries] = {}
    for version, state in _open_versions(listed, now):
        key, action, result = version.key, version.action, listed.to_come(version.key)
        earlier = listed.forecast.trial(key).comes_after
        old = after[key] = next((after[e] for e in reversed(earlier) if e in after), named)
        summary = listed.summary(key)
        if listed.ctx.ledger.applied_for(key):
            what = "withdrawal" if listed.ctx.facts.is_withdrawn(version) else summary.what
            summary = summary._replace(what=f"{what}, in place of what was applied")
        event = ContractEvent(state.value, summary, listed.ctx.effective_at(action), old)
        if result and (move := move_of(result, old)):
            after[key] = move.new
            yield replace(event, new=move.new, contracts=move.contracts)
        elif not result and action.ex_date <= old.series.expiry:
            delivered = old.series.contract.deliverable.securities
            if version.origin != "foreign" or action.underlying in delivered:
                yield event


def to_be_named(listed: ListedClass, now: datetime, query: SymbolQuery) -> Iterator[NamedSeries]:
    """The listed series that an open event would give this symbol."""
    for version, _ in _open_versions(listed, now):
        if result := listed.to_come(version.key):
            earlier = map(listed.to_come, listed.forecast.trial(version.key).comes_after)
            before = list(filter(None, earlier))
            for move in result.moves(query):
                if query.means(move.new):
                    yield from (each.first for each in origins(before, move.old))


def _open_versions(listed: ListedClass, now: datetime) -> Iterator[tuple[Version, State]]:
    ctx = Context(listed.ctx.state, now, listed.ctx.settings)
    for version in ctx.facts.in_order():
        found, state = ctx.state.assessments[version.key], state_of(ctx, version)
        if state in OPEN and (found.differs or found.is_doubted):
            yield version, state
