"""What tickers and vendors' option symbols say."""

import re
import unicodedata
from calendar import monthrange
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from producers.files.dates import parse_date
from producers.series.columns import RIGHTS
from restrike.model.series import FUTURE, Right
from restrike.naming import ise, nse, osi, roots

_CLASS_SHARE = re.compile(r"([A-Z]+)[ ./-]([A-Z])")
# An OSI root drops the dot, and nothing in it shows that there was one.
_DOTTED = {
    ticker.replace(".", ""): ticker
    for ticker in (
        *("BF.A", "BF.B", "BRK.A", "BRK.B", "CWEN.A", "GEF.B"),
        *("HEI.A", "LEN.B", "MOG.A", "PBR.A", "UHAL.B"),
    )
}

_ROOT = r"(?P<root>[A-Z0-9]{1,6}(?:[ ./-][A-Z][0-9]?)?)"
_STRIKE = r"(?P<strike>[0-9]{1,12}(?:\.[0-9]{1,6})?)"
_MONTH = "(?:JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC)"
_OSI = re.compile(rf"(?P<lead>O:|[.-]|){_ROOT} *(?P<tail>[0-9]{{6}}[CP](?P<strike>[0-9.]+))")
_OSI_LIKE = re.compile(r"[0-9]{6}[CP][0-9]")
_SPELT_OUT = [
    re.compile(pattern)
    for pattern in (
        rf"{_ROOT} (?P<day>[0-9]{{2}}/[0-9]{{2}}/[0-9]{{4}}) {_STRIKE} (?P<right>[CP])",  # Schwab
        rf"{_ROOT} (?P<day>[0-9]{{2}}{_MONTH}[0-9]{{2}}) {_STRIKE} (?P<right>[CP])",  # IBKR
        rf"{_ROOT}\|(?P<day>[0-9]{{8}})\|{_STRIKE}W?(?P<right>[CP])",  # Barchart
    )
]
_NAME = r"(?:[A-Z]{3}:)?(?P<root>[A-Z0-9&-]{1,20}?)"
_DD, _MMM, _YY = "(?P<day>[0-9]{2})", f"(?P<month>{_MONTH})", "(?P<year>[0-9]{2})"
_SIDE = "(?P<right>[CP]E)"
_WEEK = "(?P<month>[1-9OND])(?P<day>[0-3][0-9])"
_TRADING = [
    re.compile(pattern)
    for pattern in (
        rf"{_NAME}{_YY}{_MMM}{_STRIKE}{_SIDE}",
        rf"{_NAME}{_DD}{_MMM}{_YY}(?=[1-9]|0\.){_STRIKE}{_SIDE}",  # the same text, read otherwise
        rf"{_NAME}{_DD}{_MMM}{_YY}(?P<right>[CP]){_STRIKE}",
        rf"{_NAME}-{_MMM}[0-9]{{2}}{_YY}-{_STRIKE}-{_SIDE}",
        rf"{_NAME} {_STRIKE} {_SIDE} {_DD} {_MMM} {_YY}",
        rf"{_NAME}(?<=[A-Z]){_YY}{_WEEK}{_STRIKE}{_SIDE}",
    )
]
# The patterns that see all digits alike, each with terms that fit it after a root.
SAMPLES = {
    _OSI: "270319C00005000",
    **dict(zip(_SPELT_OUT, ("03/19/2027 5 C", "19MAR27 5 C", "20270319|5C"), strict=True)),
    _TRADING[0]: "27MAR5CE",
    **dict(zip(_TRADING[2:5], ("19MAR27C5", "2027-5-CE", "5 CE 19 MAR 27"), strict=True)),
}
_FUTURES = [
    re.compile(pattern)
    for pattern in (
        rf"{_NAME}{_YY}{_MMM}FUT",
        rf"{_NAME}{_DD}{_MMM}{_YY}F(?:UT)?",
        rf"{_NAME}-{_MMM}[0-9]{{2}}{_YY}-FUT",
        rf"{_NAME} FUT {_DD} {_MMM} {_YY}",
    )
]
_TRADING_CODE = re.compile(r"(?P<root>[0-9]{6})[CP][0-9]{4}[A-Z][0-9]{5,6}[A-Z]?")


class TradingSymbol(NamedTuple):
    """An Indian broker's symbol, such as ZETA27MAR1400CE. It need not show the day of expiry."""

    root: str
    right: Right
    digits: str  # the strike, which some put straight after the year

    def has_strike(self, strike: Decimal, year: int) -> bool:
        readings = self.digits, self.digits.removeprefix(f"{year % 100:02}") or "0"
        return strike in map(Decimal, readings)


class SymbolTerms(NamedTuple):
    """What a symbol says of its series."""

    root: str
    expiry: date
    right: Right
    strike: Decimal
    is_monthly: bool = False  # it names no day, so `expiry` is the last of its month


@lru_cache(65_536)
def ticker(name: str) -> str:
    """One spelling: BRK.B for `BRK B`, `BRK/B` and `BRK-B`, and SPX for `^SPX`."""
    bare = unicodedata.normalize("NFKC", name).upper().lstrip("^$_").rstrip(".")
    found = _CLASS_SHARE.fullmatch(bare)
    return f"{found[1]}.{found[2]}" if found else _DOTTED.get(bare, bare)


@lru_cache(65_536)
def folded(name: str) -> str:
    """Equal for two spellings of one ticker."""
    spelt = ticker(name)
    return spelt.replace(".", "") if _CLASS_SHARE.fullmatch(spelt) else spelt


@lru_cache(65_536)
def root_in(symbol: str) -> str | None:
    """The root of an option's symbol, or None for any other text. It is in capitals."""
    if len(symbol) < 9:
        return None
    for pattern in _OSI, *_SPELT_OUT:
        if found := pattern.fullmatch(symbol):
            root = found["root"]
            return root if root.isalnum() else roots.standard_root(root)
    trading = trading_symbol(symbol)
    return trading.root if trading else None


def future_root(symbol: str) -> str | None:
    """The root of an Indian broker's symbol for a future, such as ZETA27MARFUT."""
    if "FUT" not in symbol and not symbol.endswith("F"):  # spares every option the patterns
        return None
    found = filter(None, (pattern.fullmatch(symbol) for pattern in _FUTURES))
    return next((each["root"] for each in found), None)


def bare_name(name: str) -> str:
    """The root of a future's symbol or of a Chinese trading code. Any other name stays."""
    found = _TRADING_CODE.fullmatch(name)
    return found["root"] if found else future_root(name) or name


@lru_cache(65_536)  # each pass over a file asks again
def trading_symbol(symbol: str) -> TradingSymbol | None:
    for pattern in _TRADING:
        if found := pattern.fullmatch(symbol):
            return TradingSymbol(found["root"], RIGHTS[found["right"]], found["strike"])
    return None


@lru_cache(16)  # one row asks several times
def has_terms(symbol: str) -> bool:
    """Whether it is meant to give root, expiry, right and strike."""
    return bool(_OSI_LIKE.search(symbol)) or any(each.fullmatch(symbol) for each in _SPELT_OUT)


def parse(symbol: str) -> osi.Parsed:
    if found := _OSI.fullmatch(symbol):
        return osi.parse(found["lead"] + roots.standard_root(found["root"]) + found["tail"])
    for pattern in _SPELT_OUT:
        if (found := pattern.fullmatch(symbol)) and (strike := Decimal(found["strike"])):
            expiry = parse_date(found["day"], "mdy")
            root = roots.standard_root(found["root"])
            return osi.Parsed(root, expiry, RIGHTS[found["right"]], strike)
    return osi.parse(symbol)


def readings(symbol: str) -> Iterator[SymbolTerms]:
    """Each way to read a symbol with no row beside it: ZETA26MAY26500CE has two."""
    for pattern in *_TRADING, *_FUTURES:
        if found := pattern.fullmatch(symbol):
            with suppress(ValueError):  # there is no such day
                yield _terms_in(found.groupdict())
    if any(pattern.fullmatch(symbol) for pattern in (_OSI, *_SPELT_OUT)):
        yield SymbolTerms(*parse(symbol))


def _terms_in(parts: dict[str, str]) -> SymbolTerms:
    months = ise.MONTHS if len(parts["month"]) > 1 else tuple(nse.SHORT_MONTHS)
    year, month = 2000 + int(parts["year"]), months.index(parts["month"]) + 1
    expiry = date(year, month, int(parts.get("day") or monthrange(year, month)[1]))
    right = RIGHTS[parts["right"]] if "right" in parts else FUTURE
    strike = Decimal(parts.get("strike", 0))
    return SymbolTerms(parts["root"], expiry, right, strike, "day" not in parts)
