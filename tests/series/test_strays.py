"""One odd cell never changes, drops or misfiles other series of its class."""

import pytest

from restrike import Refusal
from tests.series.conftest import NOW

SIDES = "Underlying,Expiry,Call Symbol,Call OI,Strike,Put Symbol,Put OI\n"


def continental(**strikes):
    rows = (f"{name};{name};2027-03-19;C;{e}\n" for name, some in strikes.items() for e in some)
    return "underlying;root;expiry;right;strike\n" + "".join(rows)


def strikes(snapshot):
    return [str(each.strike) for each in snapshot.option_class.series]


def test_a_class_follows_the_decimal_mark_of_its_file(zed):
    assert strikes(zed(continental(ABC=["12,5"], ZED=["40,125"]))) == ["40.125"]


@pytest.mark.parametrize("others", [{}, {"ABC": ["12,5", "17,5"]}])
def test_a_stray_point_does_not_make_thousands_of_a_class(zed, others):
    with pytest.raises(Refusal, match="40,125"):
        zed(continental(**others, ZED=["40,125", "40.5"]))


def test_a_stray_mark_stops_no_other_class(opened):
    market = opened(continental(ABC=["12,5", "17,5", "20,125"], ZED=["40,125", "40.5"]))
    assert [strikes(each.snapshot) for each in market.each("occ", NOW)] == [
        ["12.5", "17.5", "20.125"]
    ]
    assert list(market.refused) == ["ZED"]


@pytest.mark.parametrize("odd", ["2027-02-24", "2027-02-26"])
def test_a_stray_quote_date_drops_no_series(zed, odd):
    days = [odd, *["2027-02-25"] * 9]
    rows = "".join(f"ZED,2027-03-19,C,{n},{day}\n" for n, day in enumerate(days, 1))
    with pytest.raises(Refusal, match=f"ZED has 1 of its 10 rows dated {odd}"):
        zed("root,expiry,right,strike,quote_date\n" + rows)


@pytest.mark.parametrize(
    ("put", "cause"),
    [
        (",604", "open interest but no symbol"),
        ("ABC   270319P00050000,604", "on different underlyings"),
    ],
)
def test_a_damaged_side_refuses_its_class(zed, put, cause):
    with pytest.raises(Refusal, match=f"row 2: .*{cause}"):
        zed(f"{SIDES}ZED,03/19/2027,ZED   270319C00050000,603,50,{put}\n")


def test_a_side_may_be_empty(zed):
    assert strikes(zed(f"{SIDES}ZED,03/19/2027,ZED   270319C00050000,603,50,,0\n")) == ["50.000"]
