from datetime import date
from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from restrike import Contract, Facts, OptionClass, Series
from restrike.listing import outer_strikes
from restrike.listing.changes import on_price
from restrike.listing.months import is_monthly
from restrike.listing.standard import Standard
from restrike.model.listing_policy import ListingPolicy
from restrike.model.table import Table
from tests.listing.classes import DAY, listed

POLICY = ListingPolicy(cycle="march")
ANY_SERIES = st.builds(
    Series,
    root=st.sampled_from(["C", "C1", "WC"]),
    expiry=st.sampled_from([date(2027, 2, 19), date(2027, 3, 19), date(2027, 3, 26)]),
    right=st.sampled_from("CPF"),
    strike=st.sampled_from(["2.5", "9", "10", "100"]).map(Decimal),
    contract=st.sampled_from([Contract.standard("C"), Contract.standard("C", 150)]),
    version=st.integers(0, 1),
    adjusted=st.booleans(),
    lepo=st.booleans(),
    price=st.none(),
)


@given(st.lists(ANY_SERIES, max_size=60), st.sampled_from(["occ", "eurex"]))
def test_the_outer_strikes_are_those_of_the_standard_rows(series, venue):
    whole = OptionClass(venue, "C", series, Facts(listing=POLICY))
    standard = Standard(whole, date(2027, 3, 1), POLICY)
    assert standard.monthly == {
        expiry: (min(each.strike for each in rows), max(each.strike for each in rows))
        for expiry, rows in standard.by_expiry.items()
        if is_monthly(expiry, standard.calendar)
    }


def test_a_price_that_lists_nothing_reads_no_row(monkeypatch):
    whole = listed()
    on_price(whole, DAY, Decimal(56))
    monkeypatch.setattr(Table, "__iter__", None)
    monkeypatch.setattr(outer_strikes, "_work_out", None)
    assert on_price(whole, DAY, Decimal(57)).after is whole


def test_what_is_known_of_a_table_goes_with_it():
    table = Table.of(listed().series)
    outer_strikes.outer_strikes(table)
    identity = id(table)
    assert identity in outer_strikes._by_table
    del table
    assert identity not in outer_strikes._by_table
