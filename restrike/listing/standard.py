"""A class's standard series on one day: the only ones that listing adds to.

No future or LEPO is among them.
"""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from restrike.listing import months
from restrike.listing.outer_strikes import outer_strikes
from restrike.listing.strikes import Grid
from restrike.model.calendar import Calendar
from restrike.model.listing_policy import ListingPolicy
from restrike.model.option_class import OptionClass
from restrike.model.refusal import Reason, Refusal
from restrike.model.series import Contract, Line, Series
from restrike.naming import osi, roots
from restrike.rulebooks import rulebook
from restrike.rules.expirations import monthly_expiry

US_RULEBOOK = "occ"
OPRA_ROOT_LETTERS = 3


@dataclass(frozen=True)
class Standard:
    option_class: OptionClass
    day: date
    policy: ListingPolicy
    multiplier: Decimal | None = None  # where a notice states it
    has_cycle: bool = True  # if not, the policy gives only a root and intervals

    @property
    def calendar(self) -> Calendar:
        return rulebook(self.option_class.rulebook).calendar

    @property
    def is_us(self) -> bool:
        return self.option_class.rulebook == US_RULEBOOK

    @property
    def has_opra_codes(self) -> bool:
        return self.is_us and self.day < osi.SINCE

    @cached_property
    def root(self) -> str:
        ticker = self.option_class.underlying
        return self.policy.root or (roots.standard_root(ticker) if self.is_us else ticker)

    @cached_property
    def contract(self) -> Contract | None:
        """100 shares in the US. Elsewhere lots vary, so it is that of the unadjusted series."""
        underlying = self.option_class.underlying
        if self.multiplier or self.is_us:
            return Contract.standard(underlying, self.multiplier or 100)
        ladders = outer_strikes(self.option_class.table)
        found = {
            line.contract
            for line, _, is_adjusted in ladders
            if line.root == self.root and not is_adjusted
        }
        plain = [each for each in found if each.is_plain(underlying) and each.payout is None]
        return plain[0] if len(plain) == 1 else None

    @cached_property
    def lines(self) -> set[Line]:
        return {
            line
            for line in self.option_class.lines
            if line.contract == self.contract and self._is_standard_root(line.root)
        }

    @cached_property
    def by_expiry(self) -> dict[date, list[Series]]:
        lines = self.lines
        found = defaultdict(list)
        for each in self.option_class.table.ordinary:
            if each.expiry >= self.day and not each.version and (each.root, each.contract) in lines:
                found[each.expiry].append(each)
        return dict(sorted(found.items()))

    @cached_property
    def monthly(self) -> dict[date, tuple[Decimal, Decimal]]:
        """Each monthly expiry in order, with its lowest and highest strike. It reads no rows."""
        found: dict[date, list[Decimal]] = defaultdict(list)
        calendar = self.calendar
        for (line, expiry, _), ends in outer_strikes(self.option_class.table).items():
            if expiry >= self.day and line in self.lines and months.is_monthly(expiry, calendar):
                found[expiry] += ends
        return {expiry: (min(ends), max(ends)) for expiry, ends in sorted(found.items())}

    @cached_property
    def near(self) -> months.Month:
        return months.near_month(self.day, self.calendar)

    def due_expiries(self) -> list[date]:
        """The expiries that the class should have, dated as its own series date them."""
        listed = {months.Month(expiry.year, expiry.month): expiry for expiry in self.monthly}
        due = months.regular_months(self.policy, self.near)
        due += months.leaps_months(self.policy, self.near)
        return [listed.get(month) or monthly_expiry(*month, self.calendar) for month in due]

    def is_leaps(self, expiry: date) -> bool:
        first_year = months.first_leaps_year(self.policy.cycle, self.near)
        return self.has_cycle and expiry.month == 1 and expiry.year >= first_year

    def grid(self, expiry: date, *, requested: bool = False) -> Grid:
        return Grid.of(self.policy, leaps=self.is_leaps(expiry), requested=requested)

    def to_roll(self) -> list[Series]:
        """The series of a January that now trades the regular way, but under a LEAPS root."""
        due = [
            each
            for expiry in self.monthly
            if self.policy.leaps and expiry.month == 1 and not self.is_leaps(expiry)
            for each in self.by_expiry[expiry]
            if each.root not in (self.root, *self.policy.wrap_roots)
        ]
        leaps_roots = set(self.policy.leaps_roots.values())
        if self.has_opra_codes:  # a root that holds only Januaries is one, named or not
            others = {each.root for each in self.option_class.series if each.expiry.month != 1}
            leaps_roots |= {each.root for each in due} - others
        return [each for each in due if each.root in leaps_roots]

    def regular_roots(self) -> list[str]:
        """The standard root, and then those that it may wrap to."""
        if not self.has_opra_codes:
            return [self.root]
        if len(self.root) > OPRA_ROOT_LETTERS and not self.policy.root:
            raise Refusal(
                Reason.NO_FREE_ROOT,
                f"{self.option_class.underlying} is too long for an OPRA root, so an exchange "
                "picks three letters for it: give them as the listing policy's `root`",
            )
        return [self.root, *self.policy.wrap_roots]

    def roots_for(self, expiry: date) -> list[str]:
        """Where a new series of this expiry may go, best first."""
        home, *wraps = self.regular_roots()
        in_use = {each.root for each in self.by_expiry.get(expiry, ())}
        own = sorted(in_use - set(wraps), key=lambda root: (root != home, root))
        if not self.is_leaps(expiry):
            regular = not self.has_cycle or months.is_monthly(expiry, self.calendar)
            if not regular:  # a weekly stays in the root that it has
                return own or sorted(in_use)
            return [*dict.fromkeys([home, *own, *wraps])] if self.has_opra_codes else own or [home]
        named = self.policy.leaps_roots.get(expiry.year)
        if not self.has_opra_codes:
            return own or [named or home]
        if not (named or in_use):
            raise Refusal(
                Reason.NO_FREE_ROOT,
                f"the {expiry.year} LEAPS need a root of their own, which an exchange picks: "
                "give it in the listing policy's `leaps_roots`",
            )
        return [*dict.fromkeys([*own, *([named] if named else []), *wraps])]

    def _is_standard_root(self, root: str) -> bool:
        if root == self.root:
            return True
        if not self.is_us or root in self.option_class.facts.index_fractions:
            return False
        if root in self.policy.wrap_roots or root in self.policy.leaps_roots.values():
            return True
        parts = roots.split(root)
        return not (parts.flex or parts.digit)
