"""What exercising a contract would be worth at given prices, exactly."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal, localcontext
from fractions import Fraction

from producers.series.symbols import ticker
from restrike.model.deliverable import Part
from restrike.model.numbers import parse_decimal, plain
from restrike.model.refusal import Reason, Refusal
from restrike.model.series import Series
from restrike.stream.context import Context

Prices = Mapping[str, Decimal]
_DIGITS = 200  # more than any product of these numbers has


@dataclass
class Valuation:
    """In the venue's currency. All but `total` are for one contract."""

    currency: str
    deliverable: str | None = None
    strike_amount: str | None = None
    intrinsic: str | None = None
    total: str | None = None  # of all the contracts that one became
    missing_prices: list[str] = field(default_factory=list)
    note: str = ""


def parse_prices(given: Iterable[str]) -> Prices:
    prices: dict[str, Decimal] = {}
    for each in given:
        name, equals, number = (part.strip() for part in each.partition("="))
        if not (name and equals):
            message = f"a price is given as TICKER=PRICE, such as XYZ=41.50, not {each[:40]!r}"
            raise Refusal(Reason.INVALID, message)
        name = ticker(name)
        if (price := parse_decimal(number, f"the price of {name}")) < 0:
            raise Refusal(Reason.INVALID, f"the price of {name} is below zero")
        if prices.setdefault(name, price) != price:
            raise Refusal(Reason.INVALID, f"{name} is given two prices")
    return prices


def valuation(ctx: Context, series: Series, contracts: Fraction, prices: Prices) -> Valuation:
    currency, contract = ctx.venue.currency, series.contract
    parts = contract.deliverable.parts
    if not parts:
        return Valuation(currency, note=f"What it delivers is {contract.deliverable}.")
    is_reduced = ctx.ledger.book and series.root in ctx.ledger.book.facts.index_fractions

    def priced_as(part: Part) -> str:
        """A root that stands for a fraction of an index has a level of its own."""
        return ticker(series.root if is_reduced and part.kind != "cash" else part.asset)

    priced = [(priced_as(e), e.quantity) for e in parts if e[:2] != ("cash", currency)]
    if missing := sorted({name for name, _ in priced} - {*prices}):
        note = f"It needs a price in {currency} for {' and '.join(missing)}."
        return Valuation(currency, missing_prices=missing, note=note)
    with localcontext(prec=_DIGITS):
        worth = sum((e.quantity for e in parts if e[:2] == ("cash", currency)), Decimal(0))
        worth += sum(quantity * prices[name] for name, quantity in priced)
        found = Valuation(currency, _money(worth))
        if series.is_future:
            found.note = "A future has no strike, and so no intrinsic value."
            return found
        strike_amount = series.strike * (1 if contract.payout else contract.multiplier)
        gain = worth - strike_amount if series.right == "C" else strike_amount - worth
        found.strike_amount = _money(strike_amount)
        if contract.payout and not gain:
            found.note = "Whether a binary option pays at its strike is in the venue's terms."
            return found
        intrinsic = (contract.payout or gain) if gain > 0 else Decimal(0)
        found.intrinsic = _money(intrinsic)
        if contracts.denominator == 1:
            found.total = _money(intrinsic * contracts.numerator)
    if any(part.kind == "in_lieu" for part in parts):
        found.note = "The cash in lieu is not fixed yet, so its fraction counts at the given price."
    return found


def _money(amount: Decimal) -> str:
    """With at least two places, and never rounded."""
    whole, _, cents = plain(amount).partition(".")
    return f"{whole}.{cents:0<2}"
