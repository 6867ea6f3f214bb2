from decimal import Decimal

import pytest

from consumers.queries.value import parse_prices
from restrike import Contract, Deliverable, Series
from restrike.model.refusal import Refusal
from tests.lookup.asking import AskedMarket, osi
from tests.stream.market import EXPIRY, OPEN, action, calls, snapshot, split


def valued(delivers, prices, right="C", lot="100", venue="occ", payout=None, **more):
    contract = Contract(Decimal(lot), Deliverable.parse(delivers), payout)
    root = "XYZ1" if venue == "occ" else "XYZ"
    series = Series(root, EXPIRY, right, Decimal(0 if right == "F" else 50), contract)
    market = AskedMarket().send(snapshot([series], rulebook=venue, **more))
    return market.one(str(series), *prices.split()).value


@pytest.mark.parametrize(
    ("delivers", "prices", "more", "intrinsic"),
    [
        ("100 XYZ", "XYZ=51.1", {}, "110.00"),
        ("100 XYZ", "XYZ=51.1", {"right": "P"}, "0.00"),
        ("100 XYZ", "xyz=0", {"right": "P"}, "5000.00"),
        ("100 XYZ + 12 KID + USD 6.47", "XYZ=49 KID=10.01", {}, "26.59"),
        ("100 XYZ + 0.4079 KID in lieu", "XYZ=50 KID=10.01", {}, "4.083079"),
        ("USD 5275", "XYZ=1", {}, "275.00"),
        ("100 XYZ + CAD 100", "XYZ=50 CAD=0.74", {}, "74.00"),
        ("104.1667 XYZ", "XYZ=52.01", {"lot": "104.1667", "venue": "eurex"}, "209.375067"),
        ("1 XYZ", "XYZ=50.01", {"payout": Decimal(100)}, "100.00"),
        ("1 XYZ", "XYZ=50", {"payout": Decimal(100)}, None),
        ("100 XYZ", "XYZ=600 XYZ1=60", {"facts": {"index_fractions": {"XYZ1": "1/10"}}}, "1000.00"),
        ("undetermined", "XYZ=50", {}, None),
        ("unknown", "XYZ=50", {}, None),
    ],
)
def test_intrinsic_value(delivers, prices, more, intrinsic):
    value = valued(delivers, prices, **more)
    assert value.intrinsic == intrinsic
    assert bool(value.note) == (intrinsic is None or "in lieu" in delivers)


def test_a_future_has_only_the_worth_of_its_lot():
    value = valued("400 XYZ", "XYZ=1400.05", "F", "400", "nse")
    assert (value.currency, value.deliverable, value.intrinsic) == ("INR", "560020.00", None)


def test_a_missing_price_is_named():
    value = valued("100 XYZ + 0.5 KID in lieu + CAD 1", "XYZ=60")
    assert (value.intrinsic, value.missing_prices) == (None, ["CAD", "KID"])


def test_the_total_is_of_all_that_one_contract_became():
    market = AskedMarket().send(snapshot(calls(120)), action(split(3))).until(OPEN)
    value = market.one(osi(120), "XYZ=41.5").value
    assert (value.intrinsic, value.total) == ("150.00", "450.00")


@pytest.mark.parametrize("given", ["XYZ", "=1", "XYZ=NaN", "XYZ=-1", "XYZ=1e9", "XYZ=1 xyz=2"])
def test_a_bad_price_is_refused(given):
    with pytest.raises(Refusal, match="price"):
        parse_prices(given.split())
