"""The months that a class trades: ISE circular 2001-04, "Expirations Months"."""

from datetime import date
from typing import NamedTuple

from restrike.model.calendar import DAY, Calendar
from restrike.model.listing_policy import Cycle, ListingPolicy
from restrike.rules.expirations import monthly_expiry, third_friday

FIRST_MONTH: dict[Cycle, int] = {"january": 1, "february": 2, "march": 3}
ROLLOVER_AFTER: dict[Cycle, int] = {"january": 5, "february": 6, "march": 7}


class Month(NamedTuple):
    year: int
    month: int

    def plus(self, months: int) -> "Month":
        years, month = divmod(self.month - 1 + months, 12)
        return Month(self.year + years, month + 1)


def near_month(day: date, calendar: Calendar) -> Month:
    """The month of the first expiration on or after `day`."""
    month = Month(day.year, day.month)
    return month if monthly_expiry(*month, calendar) >= day else month.plus(1)


def first_leaps_year(cycle: Cycle, near: Month) -> int:
    return near.year + (2 if near.month > ROLLOVER_AFTER[cycle] else 1)


def regular_months(policy: ListingPolicy, near: Month) -> list[Month]:
    """Two near months, the next two in the cycle, and the January that has rolled over."""
    later = map(near.plus, range(2, 8))
    in_cycle = [each for each in later if (each.month - FIRST_MONTH[policy.cycle]) % 3 == 0]
    months = {near, near.plus(1), *in_cycle}
    rolled = Month(first_leaps_year(policy.cycle, near) - 1, 1)
    if policy.leaps and rolled >= near:
        months.add(rolled)
    return sorted(months)


def leaps_months(policy: ListingPolicy, near: Month) -> list[Month]:
    year = first_leaps_year(policy.cycle, near)
    return [Month(year, 1), Month(year + 1, 1)] if policy.leaps else []


def is_monthly(expiry: date, calendar: Calendar) -> bool:
    """Data sources date a monthly series by its Friday or its Saturday; either is taken."""
    friday = third_friday(expiry.year, expiry.month)
    if expiry >= friday:
        return expiry <= friday + DAY
    return expiry == monthly_expiry(expiry.year, expiry.month, calendar)
