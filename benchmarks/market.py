"""A seeded market of skewed classes, and the week in which every one of them splits."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from decimal import ROUND_HALF_UP, Decimal
from itertools import islice, product
from string import ascii_uppercase

from restrike import Action, Contract, Facts, OptionClass, Series
from restrike.model.calendar import Hours
from restrike.model.inputs import Snapshot, Stamp
from restrike.model.limits import Limit
from restrike.model.terms import Split

SEED = 7
CLASSES, SERIES, LARGEST = 6_000, 1_500_000, 30_000
SMALLEST_SCALE, LARGEST_SCALE = 0.001, 2.5
REHEARSAL_SCALE = 0.1

# A ticker's first letter says what it is for: the market, a copy of it, a warm-up or a probe.
# None has over four letters, or its new root would be a guess and its split held.
MEASURED, REHEARSED, PROBED = "A", "XY", "Z"
_COPIES = "ABCEFGHJLN"  # none starts the ticker of a fund that closes later, as IBIT does
LATENCY_CLASS, LATENCY_SERIES = f"{PROBED}LAT", 2_000

MONDAY = datetime(2027, 2, 22, 15, tzinfo=UTC)
PROBE_CLOSE = datetime(2027, 2, 23, 21, tzinfo=UTC)  # Tuesday's, for the probes
STORM_CLOSE, STORM_EX_DATE = datetime(2027, 2, 26, 21, tzinfo=UTC), date(2027, 3, 1)
PROBES = 8
PROBE_GAP = timedelta(seconds=1)

RATIOS = [(2, 1), (3, 1), (3, 2), (1, 4)]
_EXPIRIES = [date(2027, 3, 19) + timedelta(weeks=week) for week in range(60)]
_STRIKES = [Decimal(half) / 2 for half in range(10, 2_000)]
LIMIT = 250_000
_LIMITS = Facts(limits=(Limit(position=LIMIT),))


@dataclass(frozen=True)
class Market:
    sizes: dict[str, int]
    as_of: datetime = MONDAY
    close: datetime = STORM_CLOSE
    ex_date: date = STORM_EX_DATE

    @classmethod
    def of(cls, scale: float, letter: str = MEASURED) -> "Market":
        """Sizes fall off by a power of rank. A larger market repeats them; a smaller thins them."""
        low, high = 0.0, 2.0
        for _ in range(40):
            power = (low + high) / 2
            sizes = [2 * max(1, round(LARGEST / 2 / rank**power)) for rank in range(1, CLASSES + 1)]
            low, high = (power, high) if sum(sizes) > SERIES else (low, power)
        sizes[1] += SERIES - sum(sizes)
        chosen = [sizes[int((n + 0.5) / scale)] for n in range(round(CLASSES * scale))]
        random.Random(SEED).shuffle(chosen)
        tickers = map("".join, product(letter, *[ascii_uppercase] * 3))
        return cls(dict(zip(tickers, chosen, strict=False)))

    def snapshots(self) -> Iterator[Snapshot]:
        return (snapshot(ticker, size, self.as_of) for ticker, size in self.sizes.items())

    def splits(self) -> list[Action]:
        return [split(ticker, self.ex_date) for ticker in self.sizes]


def rehearsals(scale: float) -> Iterator[Market]:
    """Two small markets that split in the week before.

    A JIT drops some code when it first meets a later phase, so one would not be enough.
    """
    for letter, day in zip(REHEARSED, (16, 18), strict=True):
        morning = MONDAY.replace(day=day)
        yield replace(
            Market.of(min(scale, REHEARSAL_SCALE), letter),
            as_of=morning,
            close=morning.replace(hour=STORM_CLOSE.hour),
            ex_date=morning.date() + timedelta(days=1),
        )


def key_of(ticker: str) -> bytes:
    return f"occ:{ticker}".encode()


def is_probe(key: bytes) -> bool:
    return key.startswith(key_of(PROBED))


def keys_of(key: bytes, copies: int) -> list[bytes]:
    """A class's key in each copy of the measured market. Other classes are not copied."""
    if not key.startswith(lead := key_of(MEASURED)):
        return [key]
    return [key_of(letter) + key.removeprefix(lead) for letter in _COPIES[:copies]]


def renamed(data: bytes | None, key: bytes, new_key: bytes) -> bytes | None:
    """A class's record as its copy's. Tickers are of one length, so it stays valid Avro."""
    if data is None or key == new_key:
        return data
    return data.replace(key.removeprefix(key_of("")), new_key.removeprefix(key_of("")))


def ladder(ticker: str, size: int) -> tuple[list[Decimal], int]:
    """Strikes, and a count of expiries, that are enough for so many series."""
    count = min(len(_EXPIRIES), 2 + int((size / 12) ** 0.5))
    first = random.Random(f"{SEED} {ticker}").randrange(600)
    return _STRIKES[first : first + size // count + 2], count


def snapshot(ticker: str, size: int, as_of: datetime, facts: Facts = _LIMITS) -> Snapshot:
    """The same series every day, with that day's open interest."""
    strikes, count = ladder(ticker, size)
    grid = product(strikes, _EXPIRIES[:count])
    held, contract = random.Random(f"{SEED} {ticker} {as_of}").random, Contract.standard(ticker)
    series = (
        Series(ticker, expiry, right, strike, contract, 0, int(held() ** 6 * 20_000))
        for strike, expiry in grid
        for right in ("C", "P")
    )
    whole = OptionClass("occ", ticker, tuple(islice(series, size)), facts)
    return Snapshot(whole, Stamp(as_of=as_of))


def ratio(ticker: str) -> tuple[int, int]:
    return random.Random(f"{SEED} ratio {ticker}").choice(RATIOS)


def shares_after(ticker: str) -> int:
    """What a contract delivers after the split."""
    new, old = ratio(ticker)
    return 100 * new // old if old > 1 else 100


def cents(value: Decimal) -> Decimal:
    return value.quantize(Decimal("0.01"), ROUND_HALF_UP)


def split(ticker: str, ex_date: date, revision: int = 1) -> Action:
    new, old = map(Decimal, ratio(ticker))
    return Action(
        id="SPLIT",
        rulebook="occ",
        underlying=ticker,
        ex_date=ex_date,
        terms=(Split(new=new, old=old),),
        revision=revision,
    )


def latency_action(revision: int) -> Action:
    return split(LATENCY_CLASS, date(2027, 3, 8), revision)


def probes() -> Iterator[tuple[datetime, Snapshot, Action]]:
    """Small classes that close a second apart, each with a cancellation due then."""
    for number in range(PROBES):
        ticker, due = f"{PROBED}PR{ascii_uppercase[number]}", PROBE_CLOSE + number * PROBE_GAP
        facts = Facts(hours=Hours(zone="UTC", open=time(14, 30), close=due.time()))
        yield due, snapshot(ticker, 100, MONDAY, facts), split(ticker, date(2027, 2, 24))
