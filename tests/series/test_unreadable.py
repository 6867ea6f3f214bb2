"""A row that may be of the class, and cannot be read, is never passed over."""

import json
import random

import pytest

from producers.files import delimited
from restrike import Refusal
from tests.series.conftest import NOW
from tests.series.downloads import CALL, PUT

OTHER = "WYE270319C00005000"
SHAPES = {
    "symbols": "symbol\n{}\n{}\n{}\n",
    "quotes": "symbol,bid\n{},1\n{},1\n{},1\n",
    "chain": "contractSymbol,strike,bid\n{},42.5,1\n{},42.5,1\n{},5,1\n",
    "terms": "symbol,expiry,right,strike,bid\n{},2027-03-19,C,42.5,1\n{},2027-03-19,P,42.5,1\n"
    "{},2027-03-19,C,5,1\n",
    "marked": "underlying,option symbol,expiry,right,strike,bid\nZED,{},2027-03-19,C,42.5,1\n"
    "ZED,{},2027-03-19,P,42.5,1\nWYE,{},2027-03-19,C,5,1\n",
}
DAMAGED = [
    *("#REF!", "#N/A", "#NAME?", "#VALUE!", "#BEZUG!", "Err:502"),
    *("ZED27O319P00042500", "ZED   27O319P00042500", "ZEDZ70319P00042500", "ZED27031", "ZED27"),
    *("ZED70319P00042500", "Z?D270319P00042500", "270319P00042500", "ZED 03/19/2O27 42.50 P"),
]


@pytest.fixture(params=[1, 10**9], ids=["pyarrow", "csv"], autouse=True)
def _either_way(request, monkeypatch):
    monkeypatch.setattr(delimited, "FEW_ROWS", request.param)


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_a_damaged_symbol_refuses_its_class_by_row(opened, zed, shape):
    assert len(zed(shape.format(CALL, PUT, OTHER)).option_class.series) == 2
    for symbol in DAMAGED:
        text = shape.format(CALL, symbol, OTHER)
        with pytest.raises(Refusal, match="row 3") as caught:
            zed(text)
        assert " ".join(symbol.upper().split()) in str(caught.value)
        assert "occ:ZED" not in published(opened(text))


def published(market):
    try:
        return [each.snapshot.key for each in market.each("occ", NOW)]
    except Refusal:
        return []


@pytest.mark.parametrize("name", ["#REF!", "#N/A", "Z\ufffdD", "ZED?", "Z\u0415D", "???"])
@pytest.mark.parametrize("heading", ["root", "underlying", "ticker"])
@pytest.mark.parametrize("rulebook", ["occ", "nse", "eurex"])
def test_so_does_a_damaged_name(zed, rulebook, heading, name):
    text = f"{heading},expiry,right,strike,lot\nZED,2027-03-19,C,5,100\n{name},2027-03-19,P,5,100\n"
    with pytest.raises(Refusal, match=r"row 3: .* may be of ZED"):
        zed(text, rulebook)


@pytest.mark.parametrize("cells", ["2027-03-19,#REF!,#REF!", "#N/A,#N/A,#N/A", ",,#VALUE!"])
def test_a_row_with_errors_for_terms_is_no_future_or_title(zed, cells):
    text = "root,expiry,right,strike,bid\nZED,2027-03-19,C,5,1\n{}," + cells + ",1\n"
    with pytest.raises(Refusal, match=r"row 3.*#"):
        zed(text.format("ZED"))
    assert len(zed(text.format("WYE")).option_class.series) == 1


def test_a_damaged_key_in_json_is_not_lost(zed):
    with pytest.raises(Refusal, match="ZED27O319"):
        zed(json.dumps({"snapshots": {CALL: {"iv": 1}, "ZED27O319P00042500": {"iv": 1}}}))


def test_rows_that_are_plainly_not_of_the_class_are_passed_over(opened, zed):
    others = "ZED", "ZED27MARFUT", "ZED 4.5 11/15/33", "ZED Total", "SPAXX**", "912828XG0", "ESH27"
    rows = [CALL, *others, "WYE27O319P00005000", "ZEDX27O319P00005000", "Made on 02-26-2027"]
    text = "symbol,bid\n" + "".join(f"{each},#N/A\n" for each in rows)
    assert len(zed(text).option_class.series) == 1
    assert published(opened(text)) == ["occ:ZED"]


def test_a_sound_symbol_places_a_row_whose_underlying_is_lost(zed):
    text = f"underlying,option symbol\nZED,{CALL}\n#N/A,{{}}\n"
    assert len(zed(text.format(OTHER)).option_class.series) == 1
    with pytest.raises(Refusal, match="row 3: '#N/A' is a spreadsheet's error"):
        zed(text.format(PUT))


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_no_slip_after_the_root_loses_a_series(zed, shape):
    chance = random.Random(shape)
    for _ in range(40):
        at = chance.randrange(4, len(PUT))
        symbol = PUT[:at] + chance.choice(["", *"O?# -.é_x"]) + PUT[at + chance.randint(0, 2) :]
        try:
            series = zed(shape.format(CALL, symbol, OTHER)).option_class.series
        except Refusal:
            continue
        assert len(series) == 2, symbol
