"""What each version would do, on the class as the ones before it will leave it."""

from dataclasses import dataclass
from functools import cached_property

from restrike.adjustment import Adjustment
from restrike.doubts import effects
from restrike.model.action import Action
from restrike.model.option_class import OptionClass
from restrike.model.refusal import Reason, Refusal
from restrike.reconciliation import is_visible
from restrike.stream.context import Context
from restrike.stream.events import confirmation, decisions
from restrike.stream.events.evidence import Evidence, weigh
from restrike.stream.events.worked_out import adjusted
from restrike.stream.state.ledger import Applied


@dataclass
class Trial:
    """One action on one state of the class. The rules run when they are first asked."""

    action: Action
    base: OptionClass | None
    taken: tuple[str, ...]
    comes_after: tuple[str, ...] = ()  # the versions, yet to be applied, that `base` includes

    @cached_property
    def _outcome(self) -> Adjustment | Refusal:
        try:
            if self.base is None:
                raise Refusal(
                    Reason.SNAPSHOT_MISSING,
                    f"there is no complete snapshot of {self.action.key} to adjust; the adjustment "
                    f"follows when one dated before {self.action.ex_date} comes",
                )
            return adjusted(self.base.live_on(self.action.ex_date), self.action, self.taken)
        except Refusal as refusal:
            return refusal

    @property
    def result(self) -> Adjustment | None:
        return None if self.is_routine or isinstance(self._outcome, Refusal) else self._outcome

    @property
    def refusal(self) -> Refusal | None:
        return self._outcome if self.changes_terms and isinstance(self._outcome, Refusal) else None

    @cached_property
    def is_routine(self) -> bool:
        """An ordinary dividend that the venue leaves alone, whatever the class's size."""
        terms = self.action.terms
        is_ordinary = all(term.kind == "cash_dividend" and not term.special for term in terms)
        overridden = {*self.action.overrides.given()} - {"method"}  # which its size may have set
        return is_ordinary and not (overridden or effects.is_material(self.action))

    @cached_property
    def changes_terms(self) -> bool:
        if (result := self.result) is None:
            return not self.is_routine and bool(self.base or effects.is_material(self.action))
        return bool(result.changed_table) or result.before.facts != result.after.facts

    @property
    def new_roots(self) -> tuple[str, ...]:
        result = self.result
        return tuple(sorted({*result.after.roots} - {*result.before.roots})) if result else ()


class Forecast:
    """It holds for as long as the facts and the book stay as they are."""

    def __init__(self, ctx: Context) -> None:
        self._ctx, self.evidence = ctx, weigh(ctx)
        self._trials: dict[str, Trial] = {}

    def trial(self, key: str) -> Trial:
        if key not in self._trials:
            self._trials[key] = self._tried(self.evidence[key])
        return self._trials[key]

    def is_included(self, each: Evidence) -> bool:
        """Whether the class may have had it since before its first file."""
        ctx = self._ctx
        if not ctx.ledger.listed or ctx.ledger.applied_for(each.version.key):
            return False
        release = decisions.release(ctx, each.version, each.terms)
        return release != "apply" if release else ctx.is_after(ctx.files.first, each.action)

    def is_to_come(self, each: Evidence) -> bool:
        """Whether it is yet to change the book, once it passes the gate."""
        version = each.version
        is_live = each.aim == "adjusts" and version.origin != "file"
        is_over = self._ctx.ledger.applied_for(version.key) or self.is_included(each)
        return is_live and not (is_over or self.is_left_alone(each))

    def is_left_alone(self, each: Evidence) -> bool:
        """Whether the venue had the choice, and a file from after the ex-date has the old terms."""
        ctx, version, last = self._ctx, each.version, self._ctx.files.last
        if not (last and ctx.is_after(last, each.action) and version.received < last.as_of):
            return False
        if ctx.ledger.applied_for(version.key) or decisions.approvers(ctx, version, each.terms):
            return False
        if not confirmation.is_the_venues_choice(ctx, each.words, each.action):
            return False
        if each.action.unread:  # a file that showed any change would not have been adopted
            return True
        is_shown = any(version.key in file.versions for file in ctx.files.waiting)
        result = None if is_shown else self.trial(version.key).result
        return result is not None and is_visible(result.before, result.after, last, ctx.calendar)

    def overtaken_by(self, each: Evidence) -> Applied | None:
        """The first adjustment that a correction would have to work through for it."""
        keys = {each.version.key, *(rival.version.key for rival in self.open_rivals(each))}
        for applied in self._ctx.ledger.applied:
            order = self.evidence[applied.key].version.order_as(applied.action)
            if applied.key in keys or order > each.version.order:
                return applied
        return None

    def _tried(self, each: Evidence) -> Trial:
        ctx, after = self._ctx, tuple[str, ...]()
        base, taken = ctx.ledger.listed, ctx.roots_taken(each.action.ex_date)
        if later := self.overtaken_by(each):
            base, taken = later.before, tuple(sorted({*later.taken, *taken} - {*later.after.roots}))
        elif base and each.version.origin != "file" and not Trial(each.action, None, ()).is_routine:
            base, after = self._after_those_before(each, base)
        action = each.action
        if base and each.version.origin != "foreign" and base.underlying != action.underlying:
            action = action.model_copy(update={"underlying": base.underlying})
        return Trial(action, base, taken, after)

    def _after_those_before(
        self, each: Evidence, book: OptionClass
    ) -> tuple[OptionClass, tuple[str, ...]]:
        rivals = {rival.version.key for rival in self.open_rivals(each)}
        rivals.update([each.lead.version.key] if each.lead else ())
        for key, earlier in reversed(self.evidence.items()):
            is_before = earlier.version.order < each.version.order and key not in rivals
            if is_before and self.is_to_come(earlier) and not self.overtaken_by(earlier):
                trial = self.trial(key)
                if trial.result and trial.changes_terms and rivals.isdisjoint(trial.comes_after):
                    return trial.result.after, (*trial.comes_after, key)
        return book, ()

    def open_rivals(self, each: Evidence) -> list[Evidence]:
        """Those that it would replace, which are not those that it was approved beside."""
        answered = {
            doubt.about
            for doubt in each.doubts
            if decisions.is_approved(self._ctx, each.version, each.terms, doubt)
        }
        return [r for r in each.rivals if r.aim != "adjusts" or r.action.id not in answered]
