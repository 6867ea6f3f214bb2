"""Drive the listing rules from expirations, prices, requests and adjustments."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction

from restrike.adjustment import Adjustment, describe
from restrike.listing import changes
from restrike.listing.changes import ListingChange
from restrike.model import bounds
from restrike.model.action import Action
from restrike.model.calendar import DAY
from restrike.model.inputs import Price, StrikeRequest
from restrike.model.numbers import FOUR_PLACES, round_to
from restrike.model.option_class import OptionClass
from restrike.model.refusal import Reason, Refusal
from restrike.rulebooks import rulebook
from restrike.rules.restatement import Restatement
from restrike.stream import alerts
from restrike.stream.context import Context
from restrike.stream.instructions.bodies import symbol_changes
from restrike.stream.messages import Body, Cause, Listed, ListingReason, SeriesListing, in_parts
from restrike.stream.state.ledger import Edit
from restrike.stream.state.listings import DueRelisting

SUBJECT = "listing"  # of its alerts, which the next listing settles
EDITS_KEPT_FOR = timedelta(days=7)


def receive_price(ctx: Context, price: Price) -> None:
    known = [
        ctx.listings.price and ctx.listings.price.at,
        ctx.listings.terms_since,
        ctx.files.last and ctx.files.last.as_of,
    ]
    if ctx.listings.price is None and not ctx.listings.terms_since:
        known = []  # an old price is better than none
    if all(price.at >= moment for moment in known if moment):
        ctx.listings.price, ctx.listings.price_unseen = price, True


def use_price(ctx: Context, current: OptionClass) -> None:
    """List what was waiting for a price, then see whether it touches the outer strikes."""
    ctx.listings.price_unseen = False
    if ctx.listings.price is None:
        return
    day = _trading_day(ctx, ctx.listings.price.at)
    if ctx.listings.relisting and ctx.listings.relisting.awaits_price:
        due = replace(ctx.listings.relisting, day=max(day, ctx.listings.relisting.day))
        relist(ctx, current, due)
    if ctx.ledger.book and ctx.ledger.book.facts.listing and not ctx.listings.relisting:
        if ctx.listings.months_await_price:
            _list_months(ctx, ctx.ledger.book, day)
        change = changes.on_price(ctx.ledger.book, day, ctx.listings.price.price)
        _publish(ctx, "price", change, day)


def next_expiration_step(ctx: Context, current: OptionClass) -> date | None:
    since = ctx.listings.expirations_from
    expiration = since and changes.next_expiration(current, since)
    return expiration and ctx.calendar.next_business_day(expiration)


def after_expiration(ctx: Context, current: OptionClass, day: date) -> None:
    ctx.listings.expirations_from = day
    if ctx.listings.relisting is None:  # which will list every month itself
        _list_months(ctx, current, day)


def _list_months(ctx: Context, current: OptionClass, day: date) -> None:
    change = changes.after_expiration(current, day, _price(ctx))
    ctx.listings.months_await_price = _lacks_price(change)
    ctx.listings.months_await_root = any(r.reason == Reason.NO_FREE_ROOT for r in change.refusals)
    _publish(ctx, "expiration", change, day)


def relist(ctx: Context, current: OptionClass, due: DueRelisting) -> None:
    change = changes.relist(current, due.day, _price(ctx), due.notice)
    ctx.listings.relisting = replace(due, awaits_price=True) if _lacks_price(change) else None
    _publish(ctx, "adjustment", change, due.day, due.cause)


def receive_request(ctx: Context, request: StrikeRequest) -> None:
    if request in ctx.listings.requests:
        return
    bounds.check_count(
        len(ctx.listings.requests) + 1, bounds.WAITING_REQUESTS, "waiting strike requests"
    )
    # An action in between could change what is allowed, so then the request is judged when due.
    current = ctx.ledger.book if request.next_day and not _to_come(ctx) else None
    if current and (refusal := changes.check_request(current, _request_day(ctx, request), request)):
        raise refusal
    ctx.listings.requests.append(request)


def request_due(ctx: Context, request: StrikeRequest) -> datetime:
    """One for the ex-date is listed just ahead of the adjustment, and adjusted with the rest."""
    if not request.next_day:
        return request.at
    cut_offs = (ctx.cut_off(action) for action in _to_come(ctx))
    start = ctx.calendar.start_of(_request_day(ctx, request))
    return min([start, *(cut_off for cut_off in cut_offs if cut_off >= request.at)])


def serve_request(ctx: Context, request: StrikeRequest) -> None:
    ctx.listings.requests.remove(request)
    asked = f"the {request.source} request for strike {request.strike:f}"
    if ctx.ledger.book is None:
        alerts.incident(
            ctx, SUBJECT, Reason.STRIKE_REFUSED, f"{asked}: there is no snapshot of {ctx.state.key}"
        )
    elif ctx.listings.terms_since and request.at < ctx.listings.terms_since:
        alerts.incident(
            ctx, SUBJECT, Reason.STRIKE_REFUSED, f"{asked} dates from before the last adjustment"
        )
    else:
        day = _request_day(ctx, request)
        change = changes.on_request(ctx.ledger.book, day, request)
        _publish(ctx, "request", change, day)


def after_adjustment(ctx: Context, result: Adjustment) -> None:
    _plan_relisting(ctx, result)
    _restate_price(ctx, result)


def after_correction(ctx: Context, action: Action, result: Adjustment | None) -> None:
    listings = ctx.listings
    if listings.price and listings.terms_since and listings.price.at < listings.terms_since:
        listings.price = None  # it was restated by the terms that turned out wrong
    if listings.relisting and listings.relisting.cause.action_id == action.id:
        listings.relisting = None
    if result:
        _plan_relisting(ctx, result)
    else:
        listings.terms_since = None


def _plan_relisting(ctx: Context, result: Adjustment) -> None:
    action = result.action
    if action.underlying == result.before.underlying and (day := changes.relisting_day(result)):
        ctx.listings.relisting = DueRelisting(day, action.overrides.relisting, Cause.of(action))


def _restate_price(ctx: Context, result: Adjustment) -> None:
    """Where strikes move with the share, so does its last price. Otherwise await a new one."""
    action, listings = result.action, ctx.listings
    adjusted = [terms for terms in result.changed_table.terms.values if terms.adjusts]
    if not adjusted or action.underlying != result.before.underlying:
        return
    listings.terms_since = ctx.calendar.start_of(action.ex_date)
    if listings.price is None or listings.price.at >= listings.terms_since:
        return
    moves = {
        (terms.strikes.scale, terms.strikes.less)
        for terms in adjusted
        if terms.strikes.moves and terms.contract.is_plain(result.after.underlying)
    }
    prices = [
        round_to(Fraction(listings.price.price) * by - less, FOUR_PLACES) for by, less in moves
    ]
    known = len(prices) == 1 and prices[0] > 0
    listings.price = listings.price.model_copy(update={"price": prices[0]}) if known else None
    listings.price_unseen = False


def _to_come(ctx: Context) -> list[Action]:
    found = ctx.state.assessments
    return [each.action for key, each in ctx.facts.versions.items() if found[key].differs]


def _request_day(ctx: Context, request: StrikeRequest) -> date:
    day = ctx.calendar.day_of(request.at)
    return ctx.calendar.next_business_day(day if request.next_day else day - DAY)


def _trading_day(ctx: Context, moment: datetime) -> date:
    """For a price from before a downtime, today: nothing is listed in a month that has gone."""
    return ctx.calendar.next_business_day(ctx.calendar.day_of(max(moment, ctx.now)) - DAY)


def _price(ctx: Context) -> Decimal | None:
    return ctx.listings.price.price if ctx.listings.price else None


def _lacks_price(change: ListingChange) -> bool:
    return any(refusal.reason == Reason.PRICE_MISSING for refusal in change.refusals)


def _publish(
    ctx: Context,
    reason: ListingReason,
    change: ListingChange,
    day: date,
    cause: Cause | None = None,
) -> None:
    bodies = bodies_of(reason, change, day)
    if bodies:
        alerts.settle(ctx.ledger.alerts, SUBJECT)
        effective_at = max(ctx.now, ctx.calendar.open_on(day))
        ctx.publish(ctx.numbered("listing"), bodies, effective_at, cause)
        added = (*change.added, *(new for _, new in change.rolled))
        removed = (*change.delisted, *(old for old, _ in change.rolled))
        recent = [edit for edit in ctx.ledger.edits if edit.at > ctx.now - EDITS_KEPT_FOR]
        ctx.ledger.edits = [*recent, Edit(ctx.now, added, removed)]
    ctx.ledger.book = change.after
    _report(ctx, reason, change.refusals, day, cause)


def _report(
    ctx: Context,
    reason: ListingReason,
    refusals: tuple[Refusal, ...],
    day: date,
    cause: Cause | None,
) -> None:
    if refusals and reason == "price":  # prices repeat all day; one alert is enough
        if ctx.listings.price_refused_on == day:
            return
        ctx.listings.price_refused_on = day
    for refusal in refusals:
        alerts.incident(ctx, SUBJECT, refusal.reason, str(refusal), cause)


def bodies_of(reason: ListingReason, change: ListingChange, day: date) -> list[Body]:
    if not (change.added or change.delisted or change.rolled):
        return []
    venue, underlying = rulebook(change.after.rulebook), change.after.underlying
    rolled = describe(
        venue,
        day,
        (underlying, underlying),
        [old for old, _ in change.rolled],
        [new for _, new in change.rolled],
        [Restatement(old.contract, new.contract, new.root) for old, new in change.rolled],
        [Decimal(0)] * len(change.rolled),
    )
    rows = [Listed("rolled_over", r.new, r.new_symbol, r.new_name, r.old_symbol) for r in rolled]
    for event, series in ("delisted", change.delisted), ("added", change.added):
        named = zip(
            series, venue.symbols(series, day), venue.names(series, underlying), strict=True
        )
        rows += [Listed(event, *each) for each in named]  # type: ignore[arg-type]
    parts = [SeriesListing(reason, part) for part in in_parts(rows)]
    return [*symbol_changes(rolled, underlying), *parts]
