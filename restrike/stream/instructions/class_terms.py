"""The class as it stands, for a subscriber that starts from nothing."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from restrike.model.inputs import SERIES_PER_PART
from restrike.model.option_class import OptionClass
from restrike.stream.context import Context
from restrike.stream.instructions import limits
from restrike.stream.messages import (
    ContractAdjustment,
    GtcCancellation,
    PositionLimit,
    SymbolChange,
)
from restrike.stream.state import ClassState
from restrike.stream.state.ledger import Published

INSTRUCTIONS_KEPT = 16
_INSTRUCTIONS = GtcCancellation, ContractAdjustment, SymbolChange


@dataclass(frozen=True)
class Terms:
    option_class: OptionClass
    sequence: int
    as_of: datetime
    reflects: Mapping[str, bool]
    held: bool
    held_for: list[str]
    limit: PositionLimit | None
    published: Published
    parts_before: int  # any beyond the new number are to be removed


def announce_limit(ctx: Context, old: ClassState, *, afresh: bool) -> PositionLimit | None:
    """Publish any change of limits. Gives those in force, if the step may have touched them."""
    new = ctx.state
    is_touched = (
        afresh
        or old.ledger.book is not new.ledger.book
        or old.neighbours.known != new.neighbours.known
        or any(isinstance(body, PositionLimit) for _, body in ctx.messages)
    )
    limit = limits.in_force(ctx, _limits_since(ctx, old)) if is_touched else None
    if limit:
        limits.announce(ctx, limit, _limits_since(ctx, old))
    return limit


def _limits_since(ctx: Context, old: ClassState) -> datetime:
    """A first snapshot may be from before a downtime, whose steps are still to come."""
    first = None if old.ledger.book or ctx.ledger.limit else ctx.files.last
    return min(first.as_of, ctx.now) if first else ctx.now


def conclude(
    ctx: Context, old: ClassState, limit: PositionLimit | None, *, afresh: bool
) -> Terms | None:
    """End a step: give the terms, if they have changed."""
    new, published = ctx.state, ctx.state.published
    if not published.revision and old.sequence and (old.ledger.book or old.neighbours.moved):
        published.instructions_after = ctx.now  # an earlier release kept no list
    _note_instructions(ctx)
    if new.ledger.book:
        published.moved_to = None
    elif new.neighbours.moved:  # which is forgotten in time, unlike this
        published.moved_to = new.neighbours.moved.to
    if not (new.ledger.book or new.is_held or published != Published()):
        return None  # most shares in a feed have no options
    if published.revision and not afresh and _are_alike(old, new):
        return None
    whole = new.ledger.book or OptionClass(new.rulebook, new.underlying, ())
    parts_before, published.parts = published.parts, -(-len(whole.table) // SERIES_PER_PART) or 1
    published.revision += 1
    limit = limit or limits.in_force(ctx, _limits_since(ctx, old))
    standing = new.is_held, new.held_for, limit, published, parts_before
    return Terms(whole, new.sequence, ctx.now, _reflects(ctx), *standing)


def _note_instructions(ctx: Context) -> None:
    published, last = ctx.state.published, None
    for header, body in ctx.messages:
        if isinstance(body, _INSTRUCTIONS) and header.result_id != last:
            last = header.result_id
            published.instructions.append((header.sequence, ctx.published_at))
    while len(published.instructions) > INSTRUCTIONS_KEPT:
        _, published.instructions_after = published.instructions.pop(0)


def _reflects(ctx: Context) -> dict[str, bool]:
    """By id, whether the terms include an action. One that they may or may not is left out."""
    found = {}
    for version in ctx.facts.in_order():
        is_applied = ctx.ledger.applied_for(version.key) is not None
        assessment = ctx.state.assessments[version.key]
        is_before = ctx.is_after(ctx.files.first, version.action)
        if version.origin == "own" and (is_applied or not (is_before and assessment.differs)):
            lead = assessment.follows and ctx.ledger.applied_for(assessment.follows)
            found[version.action.id] = bool(is_applied or is_before or lead)
    return found


def _are_alike(old: ClassState, new: ClassState) -> bool:
    if old.published != new.published or (old.is_held, old.held_for) != (new.is_held, new.held_for):
        return False
    if (old.ledger.limit, old.ledger.weights) != (new.ledger.limit, new.ledger.weights):
        return False
    before, after = old.ledger.book, new.ledger.book
    if before is after or before is None or after is None:
        return before is after
    return before.facts == after.facts and after.table.has_the_rows_of(before.table)
