"""The `stated` action that leads from what was published to what the venue's file shows."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from itertools import product
from statistics import median_low

from restrike.adjustment import adjust_checked
from restrike.model.action import Action, Overrides
from restrike.model.calendar import Calendar
from restrike.model.deliverable import UNKNOWN
from restrike.model.inputs import Snapshot
from restrike.model.numbers import quotient, round_to
from restrike.model.option_class import OptionClass
from restrike.model.series import Contract, Series
from restrike.model.terms import Stated, SymbolChange, Term
from restrike.reconciliation.findings import Comparison, compare
from restrike.reconciliation.maps import ENOUGH, Pairs, rounding_step
from restrike.rulebooks import rulebook

VALUE_KEPT_WITHIN = Fraction(1, 50)  # lots and strikes are rounded
_STEPS = Decimal("0.05"), Decimal("0.01"), Decimal("0.001")


def proposal(known: OptionClass, comparison: Comparison, bare: Action) -> Action | None:
    """`bare` with those terms, or None unless they are certain and give the file's very rows."""
    terms: list[Term] = []
    steps: set[Decimal | None] = {None, *_STEPS}
    roots = [_with_lots(known, pairs, comparison.no_lot) for pairs in comparison.roots.values()]
    for pairs in roots:
        fitting = (
            (term, step)
            for term, step in product(_candidates(pairs), (None, *_STEPS))
            if step in steps and _fits(known, _with(bare, [term], step), pairs)
        )
        term, step = next(fitting, (None, None))
        if term is None:
            return None
        terms.append(term)
        steps = {step} if term.strike_divisor else steps
    action = _with(bare, terms, next(iter(steps)) if len(steps) == 1 else None)
    every = [pair for pairs in roots for pair in pairs]
    return action if _fits(known, action, every) else None


def is_renamed_as(known: OptionClass, other: Snapshot, calendar: Calendar) -> bool:
    """Whether another class is this one whole, as a ticker change would leave it."""
    new, day = other.option_class, calendar.session_of(other.stamp.as_of)
    live = known.live_on(calendar.next_business_day(day)).table
    lacked = len(live) - int(live.among(new.table, ["expiry", "right", "strike"]).sum())
    if lacked > 1 and lacked > len(live) * rulebook(known.rulebook).thresholds.series_lost:
        return False  # quickly, as each class that has gone is held against each that has come
    about = {"rulebook": known.rulebook, "underlying": known.underlying, "ex_date": day}
    with suppress(ValueError):
        action = Action(id="renamed", terms=(SymbolChange(to=new.underlying),), **about)
        after = adjust_checked(known.live_on(day), action).after
        is_as_large = len(after.table) >= ENOUGH * len(new.table)
        return is_as_large and compare(after, other, calendar, strict=True).finding == "agrees"
    return False


def _with_lots(known: OptionClass, pairs: Pairs, no_lot: Collection[str]) -> Pairs:
    """Where strikes fall as the shares grow, a lot that no file gives has grown with them."""
    old, new = max(pairs, key=lambda pair: pair[0].strike, default=(None, None))
    if not (old and new and new.strike and new.root in no_lot and new.root not in known.roots):
        return pairs
    shares = new.contract.deliverable.shares_of(known.underlying)
    worth = quotient(shares * new.strike, old.contract.multiplier * old.strike)
    if not old.contract.is_plain(known.underlying) or abs(worth - 1) > VALUE_KEPT_WITHIN:
        return pairs
    contract = Contract(shares, new.contract.deliverable, new.contract.payout)
    is_split = new.strike < old.strike and contract.is_plain(known.underlying)
    return [(a, b._replace(contract=contract)) for a, b in pairs] if is_split else pairs


def _with(bare: Action, terms: list[Term], step: Decimal | None) -> Action:
    return bare.model_copy(update={"terms": tuple(terms), "overrides": Overrides(strike_step=step)})


def _fits(known: OptionClass, action: Action, pairs: Pairs) -> bool:
    with suppress(ValueError):  # the rules' refusals, and the models'
        changes = adjust_checked(known.live_on(action.ex_date), action).changes
        becomes = {_terms(each.old): _terms(each.new) for each in changes}
        right = sum(becomes.get(_terms(old)) == _terms(new) for old, new in pairs)
        return right == len(pairs) or (right >= ENOUGH * len(pairs) and bool(pairs[0][0].venue_id))
    return False


def _terms(series: Series) -> object:
    return series.root, series.expiry, series.right, series.strike, series.version, series.contract


def _candidates(pairs: Pairs) -> Iterator[Stated]:
    if not pairs or pairs[0][1].contract.deliverable == UNKNOWN:
        return
    old, new = max(pairs, key=lambda pair: pair[0].strike)
    lots = quotient(old.contract.multiplier, new.contract.multiplier)
    rest = {
        "root": old.root,
        "new_root": new.root if new.root != old.root else None,
        "multiplier": new.contract.multiplier if lots != 1 else None,
        "deliverable": str(new.contract.deliverable) if new.contract != old.contract else None,
        "new_version": new.version > old.version or None,
    }
    less = median_low(a.strike - b.strike for a, b in pairs if not a.is_future or not old.strike)
    if less >= 0 and (count := _count(lots)):
        yield Stated.model_validate({**rest, "strike_reduction": less or None, "contracts": count})
    for divisor in _divisors(pairs) if less else ():
        if count := _count(lots * Fraction(divisor)):
            yield Stated.model_validate({**rest, "strike_divisor": divisor, "contracts": count})


def _count(value_lost: Fraction) -> int | None:
    """No file shows the number of contracts. It is certain where a whole one keeps the value."""
    count = round(value_lost)
    return count if count and abs(value_lost / count - 1) <= VALUE_KEPT_WITHIN else None


def _divisors(pairs: Pairs) -> Iterator[Decimal]:
    """The shortest first, from among those that rounding could have left no trace of."""
    options = [(old.strike, new.strike) for old, new in pairs if new.strike]
    half = rounding_step([new for _, new in options]) / 2
    usual = median_low(old / new for old, new in options)
    near = [(old, new) for old, new in options if abs(old / usual - new) <= 4 * half]
    low = max(old / (new + half) for old, new in near)
    high = min(old / max(new - half, half) for old, new in near)
    middle = Fraction((low + high) / 2)
    tried = (
        round_to(each, Decimal(1).scaleb(-places))
        for places in range(9)
        for each in (Fraction(usual), middle)
    )
    return (each for each in dict.fromkeys(tried) if each and low <= each <= high)
