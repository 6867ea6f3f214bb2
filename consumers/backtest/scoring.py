"""Score what was published for a class against the venue's file.

The processor's own finding is never taken for a good score. The file is compared here with the
published terms, and with the file before it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal, NamedTuple

from restrike.adjustment import Changes
from restrike.model.inputs import Snapshot
from restrike.model.option_class import OptionClass
from restrike.model.series import IDENTITY
from restrike.reconciliation import Comparison, compare, is_visible
from restrike.reconciliation.maps import COARSEST_ROUNDING
from restrike.stream.context import Context
from restrike.stream.messages import Body, ContractAdjustment, GtcCancellation, Header
from restrike.stream.state.facts import Version
from restrike.stream.state.ledger import Applied

Score = Literal["exact", "held", "wrong", "missed", "unchanged", "unjudged"]


class TimedMessage(NamedTuple):
    """A message, and when it was published."""

    at: datetime
    header: Header
    body: Body


class Judgement(NamedTuple):
    score: Score
    detail: str
    shown: OptionClass  # the file, with what it does not state filled in
    has_changed: bool | None  # the venue's contracts. None if the file cannot show it


@dataclass(frozen=True)
class EventCheck:
    """One class, one file, and the versions that the file is the first to show."""

    ctx: Context
    file: Snapshot
    previous: OptionClass  # as the file before this one had it
    versions: Sequence[Version]
    applied: Sequence[Applied]
    outputs: Sequence[TimedMessage]  # about those versions

    @property
    def day(self) -> date:
        """That of the event, which is the file's if no source reported one."""
        acted_on = [each.action for each in self.applied] or [e.action for e in self.versions]
        days = map(self.ctx.effective_day, acted_on)
        return max(days, default=self.ctx.calendar.day_of(self.file.stamp.as_of))

    def judgement(self) -> Judgement | None:
        """None if the file lacks too many series to show anything."""
        return self._of_terms() if self.applied else self._of_no_terms()

    def _of_no_terms(self) -> Judgement | None:
        is_held, broken = self._was_held(), self.ctx.files.found("break")
        old = self._compared(self.previous, strict=is_held)
        if old.finding == "break":
            if is_held:
                return Judgement("held", f"the venue adjusted: {old.detail}", old.shown, True)
            return Judgement("missed", f"nothing was published, but {old.detail}", old.shown, True)
        if broken:
            detail = f"the published terms are not the venue's: {broken.detail}"
            return Judgement("wrong", detail, old.shown, False)
        if old.finding == "incomplete":
            return None
        is_held |= any(self.ctx.ledger.sent_for(each.key).is_held for each in self.versions)
        return Judgement("held" if is_held else "unchanged", _LEFT_ALONE, old.shown, False)

    def _of_terms(self) -> Judgement | None:
        before, after = self.applied[0].before, self.applied[-1].after
        old, new = self._compared(before), self._compared(after)
        if not is_visible(before, after, self.file.stamp, self.ctx.calendar):
            if new.finding == "agrees":
                return Judgement(
                    "unjudged", "the file states no term that changed", new.shown, None
                )
        elif old.finding == "agrees" and old.misfit < new.misfit:
            return Judgement("wrong", f"new terms went out, but {_LEFT_ALONE}", old.shown, False)
        if new.finding == "break" and self._was_held() and self.ctx.files.found("explained"):
            return Judgement("held", f"the venue adjusted further: {new.detail}", new.shown, True)
        if fault := new.detail if new.finding == "break" else self._misrounded(new):
            return Judgement("wrong", f"the published {fault}", new.shown, True)
        if new.finding == "incomplete":
            return None
        return Judgement(*self._of_timing(self._agreement(new)), new.shown, True)

    def _of_timing(self, agreement: str) -> tuple[Score, str]:
        """Terms that are right count as exact only if they were out by the open."""
        changes = (
            each
            for each in self.outputs
            if isinstance(each.body, ContractAdjustment)
            and not all(Changes.of(each.body.changes).late.values)
        )
        last = max(changes, key=lambda each: each.at, default=None)
        if last is None or last.at <= self.ctx.calendar.open_on(self.day):
            waited = "; the class was held until they were confirmed" * self._was_held()
            return "exact", agreement + waited
        if last.header.supersedes:
            return "wrong", "other terms stood at the open, and were corrected later"
        if self._was_held():
            return "held", f"terms went out after the open; {agreement}"
        return "missed", f"terms went out only after the open; {agreement}"

    def _was_held(self) -> bool:
        opens = self.ctx.calendar.open_on(self.day)
        holds = (e for e in self.outputs if isinstance(e.body, GtcCancellation) and e.body.held)
        return any(each.at <= opens for each in holds)

    def _agreement(self, new: Comparison) -> str:
        last, stamp = self.applied[-1], self.file.stamp
        changed = last.after.table.where(last.after.table.differs(last.before.table))
        found = int(changed.among(new.shown.table).sum())
        unstated = (
            root
            for root, contract in changed.line.values
            if root in stamp.no_deliverable
            if root in stamp.no_lot or not contract.is_plain(last.after.underlying)
        )
        caveat = f", but not what {root} delivers" if (root := min(unstated, default="")) else ""
        return f"the file has {found:,} of the {len(changed):,} new series{caveat}"

    def _misrounded(self, new: Comparison) -> str:
        """A few missing series pass for delistings, unless the file has them a tick away."""
        told, shown = self.applied[-1].after.table, new.shown.table
        is_known = shown.among(told, IDENTITY) | shown.among(self.applied[0].before.table, IDENTITY)
        pairs = (
            f"{ours} is now {theirs}"
            for ours in told.where(~told.among(shown, IDENTITY))
            for theirs in shown.where(~is_known)
            if ours[:3] == theirs[:3] and abs(ours.strike - theirs.strike) <= COARSEST_ROUNDING
        )
        return next(pairs, "")

    def _compared(self, whole: OptionClass, *, strict: bool = True) -> Comparison:
        return compare(whole, self.file, self.ctx.calendar, strict=strict)


_LEFT_ALONE = "the venue changed nothing"
