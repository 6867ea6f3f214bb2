"""What is listed, delisted or rolled over at each event. docs/listing.md gives the sources.

Nothing here raises for what it cannot list: that comes back in `refusals`, beside the rest.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from restrike.adjustment import Adjustment
from restrike.listing.board import Board
from restrike.listing.months import near_month
from restrike.listing.standard import Standard
from restrike.model.inputs import StrikeRequest
from restrike.model.listing_policy import ListingPolicy, Relisting, StrikeInterval
from restrike.model.numbers import plain
from restrike.model.option_class import OptionClass
from restrike.model.refusal import Reason, Refusal
from restrike.model.series import Series
from restrike.naming import roots
from restrike.rulebooks import rulebook
from restrike.rules.expirations import monthly_expiry

# Beyond either of these, a price is more likely a bad tick than a move.
MOST_NEW_STRIKES = 100  # in one expiry
WIDEST_MOVE = 4  # times the class's highest strike, or into its lowest


@dataclass(frozen=True)
class ListingChange:
    after: OptionClass
    added: tuple[Series, ...] = ()
    delisted: tuple[Series, ...] = ()
    rolled: tuple[tuple[Series, Series], ...] = ()  # old and new
    refusals: tuple[Refusal, ...] = ()


def next_expiration(option_class: OptionClass, day: date) -> date | None:
    """The first monthly expiration on or after `day`, for a class with a listing policy."""
    if option_class.facts.listing is None:
        return None
    calendar = rulebook(option_class.rulebook).calendar
    return monthly_expiry(*near_month(day, calendar), calendar)


def after_expiration(option_class: OptionClass, day: date, price: Decimal | None) -> ListingChange:
    """Drop what has expired, roll LEAPS over, and open each month that the class lacks."""
    if (policy := option_class.facts.listing) is None:
        return ListingChange(option_class)
    standard = Standard(option_class, day, policy)

    def work(board: Board) -> None:
        board.roll(standard.to_roll())  # first, since the far year may reuse the root it frees
        lacking = [each for each in standard.due_expiries() if each not in standard.by_expiry]
        _open(board, lacking, price)

    return _change(standard, work)


def on_price(option_class: OptionClass, day: date, price: Decimal) -> ListingChange:
    """Extend each month whose highest or lowest strike the price has touched or passed."""
    if (policy := option_class.facts.listing) is None:
        return ListingChange(option_class)
    standard = Standard(option_class, day, policy)
    wanted: dict[date, list[Decimal]] = {}
    for expiry, (lowest, highest) in standard.monthly.items():
        if price >= highest:
            wanted[expiry] = _until(standard.grid(expiry).above(highest), price.__lt__)
        if price <= lowest:
            lower = _until(standard.grid(expiry).below(lowest), price.__gt__)
            wanted[expiry] = wanted.get(expiry, []) + lower
    if not any(wanted.values()):
        return ListingChange(option_class)
    low, high = min(map(min, standard.monthly.values())), max(map(max, standard.monthly.values()))
    too_far = Refusal(
        Reason.STRIKE_REFUSED,
        f"price {plain(price)} is too far from the listed strikes ({plain(low)} to {plain(high)}) "
        "to follow; if it is right, request a strike near it",
    )
    if price > high * WIDEST_MOVE or price * WIDEST_MOVE < low:
        return ListingChange(option_class, refusals=(too_far,))

    def work(board: Board) -> None:
        for expiry, strikes in wanted.items():
            with board.attempt():
                if len(strikes) > MOST_NEW_STRIKES:
                    raise too_far
                board.add(expiry, strikes)

    return _change(standard, work)


def on_request(option_class: OptionClass, day: date, request: StrikeRequest) -> ListingChange:
    """Add the strike to every month asked for, or to none."""
    if (policy := option_class.facts.listing) is None:
        message = f"{option_class.key} has no listing policy to check a strike against"
        return ListingChange(option_class, refusals=(Refusal(Reason.NOT_COVERED, message),))
    standard = Standard(option_class, day, policy)
    regular = [expiry for expiry in standard.monthly if not standard.is_leaps(expiry)]

    def work(board: Board) -> None:
        what = f"strike {plain(request.strike)}"
        if not (request.expiries or regular):
            raise Refusal(Reason.STRIKE_REFUSED, f"{what}: no standard month is listed")
        for expiry in sorted(request.expiries) or regular:
            if expiry not in standard.by_expiry:
                raise Refusal(Reason.STRIKE_REFUSED, f"{what}: no standard series expire {expiry}")
            listed = any(each.strike == request.strike for each in standard.by_expiry[expiry])
            fault = standard.grid(expiry, requested=True).fault(request.strike)
            if fault and not listed:
                raise Refusal(Reason.STRIKE_REFUSED, f"{what} for {expiry} {fault}")
            board.add(expiry, [request.strike])

    return _change(standard, work)


def check_request(option_class: OptionClass, day: date, request: StrikeRequest) -> Refusal | None:
    return next(iter(on_request(option_class, day, request).refusals), None)


def relisting_day(adjustment: Adjustment) -> date | None:
    """When new standard series follow an adjustment, if any do."""
    after, venue = adjustment.after, rulebook(adjustment.after.rulebook)
    day = venue.effective_day(adjustment.action, venue.calendar)
    notice, policy = adjustment.action.overrides.relisting, after.facts.listing
    if notice and notice.date:
        return notice.date
    if policy and not Standard(after, day, policy).monthly:
        return venue.calendar.business_days_after(day, 2)
    return day if notice else None


def relist(
    option_class: OptionClass, day: date, price: Decimal | None, relisting: Relisting | None
) -> ListingChange:
    """List standard series after an adjustment, and delist what the notice says to."""
    notice, policy = relisting or Relisting(), option_class.facts.listing
    if policy is None and relisting is None:
        return ListingChange(option_class)
    amended = _amended(policy or ListingPolicy(cycle="january"), notice)
    if policy and amended != policy:  # later months follow the notice too
        facts = option_class.facts.model_copy(update={"listing": amended})
        option_class = replace(option_class, facts=facts)
    standard = Standard(option_class, day, amended, notice.multiplier, has_cycle=bool(policy))
    live = [
        each
        for each in option_class.live_on(day).table.ordinary
        if not (standard.is_us and roots.split(each.root).flex)
    ]
    existing = sorted({each.expiry for each in live})
    has_terms = policy or notice.root or notice.multiplier or notice.strike_interval

    def work(board: Board) -> None:
        if has_terms or not notice.delist_far_month:
            with board.attempt():
                if not (policy or standard.is_us or notice.strike_interval):
                    message = "new series need overrides.relisting.strike_interval at this venue"
                    raise Refusal(Reason.NOT_COVERED, message)
                _open(board, standard.due_expiries() if policy else existing, price)
        if notice.delist_far_month and existing:
            _delist_unheld(board, existing[-1])

    return _change(standard, work)


def _change(standard: Standard, work: Callable[[Board], None]) -> ListingChange:
    """A refusal that escapes `work` undoes all of it."""
    try:
        work(board := Board(standard))
    except Refusal as refusal:
        return ListingChange(standard.option_class, refusals=(refusal,))
    return ListingChange(
        board.option_class,
        tuple(board.added),
        tuple(board.delisted),
        tuple(board.rolled),
        tuple(board.refusals),
    )


def _open(board: Board, expiries: Sequence[date], price: Decimal | None) -> None:
    """Strikes in, at and out of the money."""
    for expiry in expiries:
        with board.attempt():
            if price is None:
                raise Refusal(
                    Reason.PRICE_MISSING,
                    f"new series expiring {_dates(expiries)} wait for a price of "
                    f"{board.standard.option_class.underlying}",
                )
            if not (strikes := board.standard.grid(expiry).around(price)):
                raise Refusal(Reason.STRIKE_REFUSED, "the class's intervals allow no strike")
            board.add(expiry, strikes)


def _until(strikes: Iterator[Decimal], is_beyond: Callable[[Decimal], bool]) -> list[Decimal]:
    taken = []
    for strike in strikes:
        taken.append(strike)
        if is_beyond(strike) or len(taken) > MOST_NEW_STRIKES:
            break
    return taken


def _amended(policy: ListingPolicy, notice: Relisting) -> ListingPolicy:
    step = notice.strike_interval
    intervals = (StrikeInterval(interval=step),) if step else policy.intervals
    return policy.model_copy(update={"root": notice.root or policy.root, "intervals": intervals})


def _delist_unheld(board: Board, far_month: date) -> None:
    """Unknown open interest is not zero, and the new standard series stay."""
    series = [s for s in board.series.values() if s.expiry == far_month and s.product == "options"]
    unheld = [
        each
        for each in series
        if each.open_interest == 0 and (each.adjusted or each.contract != board.standard.contract)
    ]
    # Emptying the month while its successors wait would make the next try take another for it.
    if len(unheld) < len(series) or not board.refusals:
        board.delist(unheld)


def _dates(days: Iterable[date]) -> str:
    return ", ".join(map(str, days))
