"""Futures, LEPOs, prices and trading codes. The downloads are model-written."""

import json
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from producers.files import delimited
from producers.files.content import Content
from producers.files.options import ReadOptions
from producers.series.market import read_market
from restrike import Refusal

NOW = datetime(2027, 2, 28, 12, tzinfo=UTC)
OWN = "root,expiry,right,strike,multiplier,price,lepo\n"
EUREX = (
    "MarketSegment,UnderlyingSymbol,SecurityType,MaturityDate,StrikePrice,PutOrCall,MLEG,EndPrice\n"
)


def rows(header, row, index="IDX", stock="STK"):
    return "\n".join([header, row.format("ZED", stock), row.format("BANKNIFTY", index), ""])


def angel(name, kind):
    return {
        "token": "1",
        "symbol": f"{name}30MAR27FUT",
        "name": name,
        "expiry": "30MAR2027",
        "strike": "-1.000000",
        "lotsize": "250",
        "instrumenttype": kind,
        "exch_seg": "NFO",
    }


# Each has a future on ZED and one on an index. Beside it is the settlement price that it gives.
DOWNLOADS = {
    "bhavcopy": (
        rows(
            "TradDt,FinInstrmTp,TckrSymb,XpryDt,StrkPric,OptnTp,FinInstrmNm,ClsPric,SttlmPric,"
            "NewBrdLotQty",
            "2027-02-26,{1},{0},2027-03-30,,,{0}27MARFUT,41,42.15,250",
            *("IDF", "STF"),
        ),
        Decimal("42.15"),
    ),
    "old bhavcopy": (
        rows(
            "INSTRUMENT,SYMBOL,EXPIRY_DT,STRIKE_PR,OPTION_TYP,CLOSE,SETTLE_PR",
            "FUT{1},{0},30-Mar-2027,0,XX,41,42.15",
        ),
        Decimal("42.15"),
    ),
    "kite": (
        rows(
            "instrument_token,tradingsymbol,name,last_price,expiry,strike,lot_size,instrument_type",
            "1,{0}27MARFUT,{0},41,2027-03-30,0,250,FUT",
        ),
        None,
    ),
    "angel": (json.dumps([angel("ZED", "FUTSTK"), angel("BANKNIFTY", "FUTIDX")]), None),
    "dhan": (
        rows(
            "SEM_EXM_EXCH_ID,SEM_INSTRUMENT_NAME,SEM_TRADING_SYMBOL,SEM_LOT_UNITS,SEM_EXPIRY_DATE,"
            "SEM_STRIKE_PRICE,SEM_OPTION_TYPE",
            "NSE,FUT{1},{0}-Mar2027-FUT,250.0,2027-03-30 14:30:00,-0.01000,XX",
        ),
        None,
    ),
    "fyers": (
        rows(
            "symTicker,underSym,minLotSize,optType,strikePrice,expiryDate",
            "NSE:{0}27MARFUT,{0},250,XX,-1.0,2027-03-30",
        ),
        None,
    ),
    "upstox": (
        rows(
            "instrument_key,exchange_token,tradingsymbol,name,expiry,strike,lot_size,"
            "instrument_type,option_type",
            "k,1,{0}27MARFUT,{0} LTD,2027-03-30,0.0,250,FUT{1},FF",
        ),
        None,
    ),
}


pytestmark = pytest.mark.filterwarnings("ignore:.*(is taken to be on|not compared)")


@pytest.fixture
def market(tmp_path):
    def market(text, **options):
        (path := tmp_path / "series").write_text(text)
        return read_market(Content(path, ReadOptions(**options)))

    return market


def series(market, rulebook, underlying="ZED"):
    return market.pick(underlying, rulebook, NOW).snapshot.option_class.series


@pytest.mark.parametrize("few", [1, 10**9], ids=["pyarrow", "csv"])
@pytest.mark.parametrize(("text", "price"), DOWNLOADS.values(), ids=DOWNLOADS)
def test_a_download_gives_stock_futures_and_no_others(market, monkeypatch, text, price, few):
    monkeypatch.setattr(delimited, "FEW_ROWS", few)
    file = market(text, multiplier=Decimal(250) if "SETTLE_PR" in text else None)
    [future] = series(file, "nse")
    assert (str(future), future.contract.multiplier) == ("ZED 2027-03-30 F", 250)
    assert future.price == price
    assert [each.snapshot.key for each in file.each("nse", NOW)] == ["nse:ZED"]
    assert file.left_out() == ["left out 1 row: futures that are not known to be on one share"]


def test_a_table_gives_futures_lepos_and_prices(market):
    text = OWN + "ZEDG,2027-03-19,F,,100,41.5,\nZED,2027-03-19,C,0.01,100,41,yes\n"
    found = series(market(text + "ZED,2027-03-19,C,0.01,100,0,\n"), "eurex")
    assert [(str(each), each.price) for each in found] == [
        ("ZEDG 2027-03-19 F", Decimal("41.5")),
        ("ZED 2027-03-19 C 0.01 LEPO", 41),
        ("ZED 2027-03-19 C 0.01", 0),
    ]


def test_a_futures_price_of_nothing_is_unknown(market):
    assert series(market(OWN + "ZED,2027-03-19,F,0,100,0,\n"), "nse")[0].price is None


def test_futures_are_left_out_where_the_rulebook_has_none(market):
    file = market(OWN + "ZED,2027-03-19,F,,100,41,\nZED,2027-03-19,C,40,100,,\n")
    assert [each.right for each in series(file, "occ")] == ["C"]
    assert file.left_out() == ["left out 1 row: futures, which the rulebook does not cover"]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("F,41,100,,", "a future has no strike"),
        ("P,0.01,100,,yes", "a LEPO is a call"),
        ("F,,100,-1,", "must be zero or more"),
        ("F,,100,USD 41,", "the venue's currency is EUR"),
        ("C,,100,41,", "'strike': is empty"),
    ],
)
def test_a_bad_row_is_refused(market, row, words):
    with pytest.raises(Refusal, match=words):
        series(market(f"{OWN}ZED,2027-03-19,{row}\n"), "eurex")


def test_asxs_list_marks_its_lepos(market):
    header = "ASXCode,Underlying,OptType,ExpDate,Strike,ContractSize,DerivativeProduct,ProductType"
    text = f"{header}\nA,ZED,C,18/03/2027,0.01,100,ZEDL,LE\nB,ZED,C,18/03/2027,0.01,100,ZED,OS\n"
    assert [each.lepo for each in series(market(text), "asx")] == [True, False]


def test_eurexs_list_gives_futures_with_no_price_and_lepos_by_their_strike(market):
    file = market(
        EUREX + "ZEDG,ZED,FUT,20270319,,,,41\nFGBL,,FUT,20270308,,,,130\n"
        "FDAX,DAX,FUT,20270319,,,,24000\nZED,ZED,OPT,20270319,0.01,Call,,41\n"
        "ZED,ZED,OPT,20270319,40,Call,,2\n"
    )
    with pytest.warns(match="taken to be LEPOs"):
        found = series(file, "eurex")
    assert [str(each).replace(" 2027-03-19", "") for each in found] == [
        *("ZEDG F", "ZED C 0.01 LEPO", "ZED C 40")
    ]
    assert {each.price for each in found} == {None}
    assert file.left_out() == ["left out 2 rows: futures that are not known to be on one share"]


def test_among_penny_strikes_an_unmarked_lepo_cannot_be_told(market):
    text = EUREX + "ZED,ZED,OPT,20270319,0.01,Call,,1\nZED,ZED,OPT,20270319,0.02,Call,,1\n"
    with pytest.raises(Refusal, match="may be LEPOs or ordinary"):
        series(market(text), "eurex")


@pytest.mark.filterwarnings("ignore:.*100 is assumed")
def test_a_table_that_does_not_mark_its_lepos_is_told_so(market):
    with pytest.warns(match="taken to be ordinary"):
        [call] = series(market("root,expiry,right,strike\nZED,2027-03-19,C,0.01\n"), "asx")
    assert not call.lepo


def test_a_trading_code_is_kept_and_gives_the_root(market):
    text = (
        "symbol,expiry,right,strike,multiplier\n510050C2703A02050,2027-03-24,C,2.006,10220\n"
        "510300C2703M04000,2027-03-24,C,4.000,10000\n"
    )
    [call] = series(market(text), "sse", "510050")
    assert (call.root, call.trading_code) == ("510050", "510050C2703A02050")


def of_roots(options, futures):
    lines = [f"{root},2027-03-19,C,40,100,,\n" for root in options.split()]
    return OWN + "".join(lines + [f"{root},2027-03-19,F,,100,,\n" for root in futures.split()])


@pytest.mark.parametrize(
    ("rulebook", "options", "futures"),
    [
        ("eurex", "SJ7 SJ1", "SJ7H S2J7"),
        ("eurex", "DIO", "CDIG D2IO"),
        ("eurex", "", "LING L2IN"),
        ("hkex", "HLD HLA", "HLD"),
    ],
)
def test_the_codes_of_one_class_may_differ(market, rulebook, options, futures):
    with pytest.warns(match="is taken to be on ZED"):
        found = series(market(of_roots(options, futures)), rulebook)
    assert [each.root for each in found] == f"{options} {futures}".split()


@pytest.mark.parametrize(("options", "futures"), [("BAS BAY", "BASG"), ("", "ALVF BMWF")])
def test_the_codes_of_two_companies_are_refused(market, options, futures):
    with pytest.raises(Refusal, match="nothing says if root"):
        series(market(of_roots(options, futures)), "eurex")
