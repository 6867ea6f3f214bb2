"""All the options and futures on one underlying under one rulebook."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import filterfalse
from string import ascii_uppercase
from typing import Annotated, Any, Literal

from pydantic import SkipValidation

from restrike.model import bounds
from restrike.model.calendar import Hours
from restrike.model.column import each
from restrike.model.deliverable import Allocation
from restrike.model.limits import Schedule
from restrike.model.listing_policy import ListingPolicy
from restrike.model.refusal import Reason, Refusal
from restrike.model.series import FUTURE, NO_STRIKE, Line, Right, Series
from restrike.model.table import AsTuple, Table
from restrike.model.values import ROOT, YEARS, Few, Positive, Ratio, Root, Value

SeriesTable = SkipValidation[tuple[Series, ...]]


class Facts(Value):
    """What is known of a class beyond its series."""

    limits: Schedule = ()
    index_fractions: Annotated[dict[Root, Ratio], Few] = {}
    listing: ListingPolicy | None = None
    hours: Hours | None = None  # where they are not the venue's usual ones
    strike_step: Positive | None = None  # what adjusted strikes round to, if not the rulebook's
    # Where the venue always treats this company's special dividends so, as for foreign issuers.
    dividend_method: Literal["reduce_strike", "add_to_deliverable"] | None = None
    allocations: Annotated[dict[Root, Allocation], Few] = {}


@dataclass(frozen=True)
class OptionClass:
    rulebook: str
    underlying: str
    series: AsTuple[Series] = AsTuple(Table.of)  # noqa: RUF009
    facts: Facts = field(default_factory=Facts)

    @property
    def table(self) -> Table:
        """The series by column. Reading `series` makes a row of each, and so does `replace`."""
        return Table.of(vars(self)["series"])

    @property
    def key(self) -> str:
        return class_key(self.rulebook, self.underlying)

    @cached_property
    def lines(self) -> list[Line]:
        return list(self.table.line.values)

    @property
    def option_lines(self) -> list[Line]:
        """Without those that only futures are on."""
        return list(self.table.options.line.values) if self.table.has_futures else self.lines

    @cached_property
    def roots(self) -> list[str]:
        return sorted({line.root for line in self.lines})

    @property
    def securities(self) -> set[str]:
        """Those that any of its roots delivers."""
        return {name for _, each in self.lines for name in each.deliverable.securities}

    @property
    def delayed_roots(self) -> list[str]:
        """Those whose settlement waits for the venue to fix what they deliver."""
        return sorted({root for root, each in self.lines if each.deliverable.is_undetermined})

    @cached_property
    def expiries(self) -> list[date]:
        return sorted(self.table.expiry.values)

    def live_on(self, day: date) -> "OptionClass":
        """The class without the series that expired before `day`."""
        if not self.expiries or self.expiries[0] >= day:
            return self
        live = self.table.where(self.table.expiry.test(lambda expiry: expiry >= day))
        return OptionClass(self.rulebook, self.underlying, live, self.facts)

    def check(self) -> None:
        """Refuse a class that could not exist. Each distinct value is looked at once."""
        table = self.table
        bounds.check_count(len(table), bounds.SERIES_IN_CLASS, "series in a class")
        bounds.check_count(len(self.lines), bounds.CONTRACTS_IN_CLASS, "kinds of contract")
        for name, (is_valid, wanted) in _FIELD_RULES.items():
            values = table.columns[name].values
            if values == _USUAL.get(name):
                continue
            if name == "strike" and set(map(type, values)) == {Decimal}:  # and there are many
                values = [min(values)]
            elif name == "open_interest" and len(values) > 2:
                values = [min(filter(None, values)), max(filter(None, values))]
            for value in filterfalse(is_valid, values):
                culprit = table[list(table.columns[name]).index(value)]
                raise Refusal(Reason.INVALID, f"series {culprit}: {name} must be {wanted}")
        if table.has_futures or NO_STRIKE in table.strike.values or any(table.lepo.values):
            for kind in each(_fault_of_kind, table.right, table.strike, table.lepo).values:
                if kind:
                    culprit = next(
                        s for s in table if _fault_of_kind(s.right, s.strike, s.lepo) == kind
                    )
                    raise Refusal(Reason.INVALID, f"series {culprit}: {kind}")
        if twice := table.first_repeated():
            raise Refusal(Reason.INVALID, f"series {twice} is listed twice (a duplicate)")


def _fault_of_kind(right: Right, strike: Decimal, is_lepo: bool) -> str:
    if is_lepo and right != "C":
        return "a LEPO is a call"
    if right == FUTURE:
        return "a future has no strike" if strike else ""
    return "" if strike else "strike must be a Decimal above zero"


_USUAL = {name: [value] for name, value in Series._field_defaults.items()}
_FIELD_RULES: Mapping[str, tuple[Callable[[Any], object], str]] = {
    "root": (ROOT.fullmatch, "1 to 20 capitals, digits or . & / _ -"),
    "expiry": (lambda day: day.year in YEARS, f"from {YEARS[0]} to {YEARS[-1]}"),
    "right": (lambda right: right in ("C", "P", FUTURE), "C or P, or F for a future"),
    "strike": (lambda strike: isinstance(strike, Decimal) and strike >= 0, "a Decimal above zero"),
    "version": (lambda version: 0 <= version < 10**9, "zero or more"),
    "open_interest": (lambda held: held is None or 0 <= held < 10**15, "zero or more"),
    "code": (lambda code: len(code) < 2 and code in ascii_uppercase, "one capital letter"),
    "price": (
        lambda price: price is None or (isinstance(price, Decimal) and price >= 0),
        "a Decimal of zero or more",
    ),
    "trading_code": (re.compile("[A-Z0-9]{0,30}").fullmatch, "up to 30 capitals and digits"),
    "venue_id": (re.compile("[ -~]{0,40}").fullmatch, "up to 40 plain characters"),
}


def class_key(rulebook: str, underlying: str) -> str:
    return f"{rulebook}:{underlying}"
