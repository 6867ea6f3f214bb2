"""A symbol as a person gives it, and which series it may mean."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from producers.series import symbols
from producers.series.columns import RIGHTS
from producers.series.symbols import SymbolTerms
from restrike import rulebooks
from restrike.model.column import Mask
from restrike.model.numbers import plain
from restrike.model.refusal import Reason, Refusal
from restrike.model.series import FUTURE, Series
from restrike.model.table import Table
from restrike.naming import ise

_MARKS = re.compile(
    r"(?P<symbol>.*?)(?P<lepo> ?LEPO)?(?:(?<=[0-9EFOT]) ?V(?P<version>[0-9]{1,9}))?"
)
# As a `Series` prints, which is its symbol where the venue has none.
_PRINTED = re.compile(
    r"(?P<root>\S{1,20}?) ?(?P<expiry>[0-9]{4}-[0-9]{2}-[0-9]{2}) ?"
    r"(?:F|(?P<right>[CP]) ?(?P<strike>[0-9]{1,15}(?:\.[0-9]{1,12})?))"
)
_LONGEST = 200


class NamedSeries(NamedTuple):
    series: Series
    symbol: str
    name: str = ""


@dataclass(frozen=True)
class SymbolQuery:
    """Some symbols give a series' terms. The rest are held against what the venue prints."""

    text: str
    readings: tuple[SymbolTerms, ...] = ()
    version: int = 0
    is_lepo: bool = False
    venue: str = ""

    @classmethod
    def parse(cls, given: str) -> Self:
        """It may start with its venue, as `eurex:`. Raises `Refusal` for impossible terms."""
        text = " ".join(unicodedata.normalize("NFKC", given[:_LONGEST]).upper().split())
        venue, colon, rest = text.partition(":")
        is_venue = colon and venue.strip().lower() in rulebooks.names()
        venue, text = (venue.strip().lower(), rest.strip()) if is_venue else ("", text)
        marked = _MARKS.fullmatch(text)
        assert marked is not None
        bare, version = marked["symbol"], int(marked["version"] or 0)
        readings = _printed(bare) or tuple(symbols.readings(bare))
        return cls(text, readings, version, bool(marked["lepo"]), venue)

    @classmethod
    def of(cls, series: Series) -> Self:
        return cls("", (SymbolTerms(*series[:4]),), series.version, series.lepo)

    @cached_property
    def stems(self) -> set[str]:
        """Where its root or ticker is: a symbol starts with one at every venue."""
        starts = {self.text[:length] for length in range(1, len(self.text))}
        return {each.root for each in self.readings} or starts

    @property
    def is_contract_number(self) -> bool:
        """Shanghai's and Shenzhen's, which are the only symbols with no root in them."""
        return bool(re.fullmatch("[0-9]{8}", self.text))

    @cached_property
    def dated(self) -> list[SymbolTerms]:
        return [each for each in self.readings if not each.is_monthly]

    @cached_property
    def texts(self) -> set[str]:
        """A month's contract is told from a weekly one only by NSE's own symbol for it."""
        marks = " LEPO" * self.is_lepo + (f" v{self.version}" if self.version else "")
        monthly = {_monthly(each) + marks for each in self.readings if each.is_monthly}
        return monthly if self.readings else {squeezed(self.text)} - {""}

    def means(self, named: NamedSeries) -> bool:
        series = named.series
        has_marks = (series.version, series.lepo) == (self.version, self.is_lepo)
        has_terms = has_marks and SymbolTerms(*series[:4]) in self.dated
        return has_terms or not self.texts.isdisjoint(named[1:])

    def near(self, table: Table, *printed: Sequence[str]) -> Mask:
        """The few rows that it may mean, so that no others need be made."""
        found = table.strike.test({each.strike for each in self.dated}.__contains__)
        for column in printed if self.texts else ():
            found = found | np.fromiter(map(self.texts.__contains__, column), bool, len(table))
        return found


def squeezed(symbol: str) -> str:
    """The same however it is padded or cased."""
    return symbol.replace(" ", "").upper()


def _printed(text: str) -> tuple[SymbolTerms, ...]:
    if not (found := _PRINTED.fullmatch(text)):
        return ()
    try:
        expiry = date.fromisoformat(found["expiry"])
    except ValueError:
        raise Refusal(Reason.INVALID, f"symbol {text!r}: no such expiry date") from None
    right = RIGHTS[found["right"]] if found["right"] else FUTURE
    return (SymbolTerms(found["root"], expiry, right, Decimal(found["strike"] or 0)),)


def _monthly(terms: SymbolTerms) -> str:
    ending = "FUT" if terms.right == FUTURE else f"{plain(terms.strike)}{terms.right}E"
    return f"{terms.root}{terms.expiry:%y}{ise.MONTHS[terms.expiry.month - 1]}{ending}"
