"""The whole market's files of a Friday and of the Monday after, worked out without the rules.

Over that weekend the larger classes lose a weekly expiry and list another, every fifth class
lists a strike, open interest moves, and twenty classes split.
"""

import random
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from functools import cache
from itertools import islice, product
from pathlib import Path

from benchmarks import market
from benchmarks.market import Market

FRIDAY, MONDAY = datetime(2027, 3, 12, 10, tzinfo=UTC), datetime(2027, 3, 15, 10, tzinfo=UTC)
ADJUSTED = 20
WEEKLIES_FROM = 200  # series in a class

Row = tuple[str, date, str, Decimal, int | None]  # root, expiry, right, strike and open interest


class MorningFiles:
    def __init__(self, whole: Market) -> None:
        self.sizes = whole.sizes
        self._lists_a_strike = set(list(self.sizes)[::5])
        split = dict(islice(self.sizes.items(), ADJUSTED))  # the sizes are in no order
        self.adjusted = Market(split, FRIDAY, FRIDAY.replace(hour=21), MONDAY.date())

    def write(self, friday: Path, monday: Path) -> None:
        for path, rows_of in (friday, self.friday), (monday, self.monday):
            with path.open("w") as file:
                file.write("underlying,symbol,open_interest,deliverable\n")
                for ticker in self.sizes:
                    file.writelines(_lines(ticker, rows_of(ticker)))

    def friday(self, ticker: str) -> list[Row]:
        size, draw = self.sizes[ticker], random.Random(f"{market.SEED} Friday {ticker}").random
        first, weeks = (0, 1) if size >= WEEKLIES_FROM else (1, 4)
        strikes, count = market.ladder(ticker, size)
        expiries = [FRIDAY.date() + timedelta(weeks=first + weeks * n) for n in range(count)]
        return [
            (ticker, expiry, right, strike, int(draw() ** 6 * 20_000))
            for strike, expiry, right in islice(product(strikes, expiries, "CP"), size)
        ]

    def monday(self, ticker: str) -> list[Row]:
        before, draw = self.friday(ticker), random.Random(f"{market.SEED} Monday {ticker}").random
        rows: list[Row] = [
            (root, expiry, right, strike, (held or 0) + int(draw() ** 6 * 200))
            for root, expiry, right, strike, held in before
            if expiry > FRIDAY.date()
        ]
        if ticker in self.adjusted.sizes:
            return list(_after_split(ticker, rows))
        expiries, strikes = {row[1] for row in rows}, {row[3] for row in rows}
        listed: list[tuple[date, str, Decimal]] = []
        if len(rows) < len(before):
            listed += product([max(expiries) + timedelta(weeks=1)], "CP", sorted(strikes))
        if ticker in self._lists_a_strike:
            listed += product(sorted(expiries), "CP", [max(strikes) + 1])
        return rows + [(ticker, *each, 0) for each in listed]


def _after_split(ticker: str, rows: Iterable[Row]) -> Iterator[Row]:
    new, old = market.ratio(ticker)
    root, contracts = (ticker, new) if old == 1 else (f"{ticker}1", 1)
    for _, expiry, right, strike, held in rows:
        moved = market.cents(strike * old / new) if new > old else strike
        yield root, expiry, right, moved, (held or 0) * contracts


def _lines(ticker: str, rows: Iterable[Row]) -> Iterator[str]:
    """Only a new root states its deliverable, without which release 0.3.0 refuses it."""
    delivers = {ticker: "", f"{ticker}1": f"{market.shares_after(ticker)} {ticker}"}
    for root, expiry, right, strike, held in rows:
        symbol = f"{root:6}{_yymmdd(expiry)}{right}{int(strike * 1000):08}"
        yield f"{ticker},{symbol},{held},{delivers[root]}\n"


@cache
def _yymmdd(day: date) -> str:
    return f"{day:%y%m%d}"
