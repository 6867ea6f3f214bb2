import gzip
import json
import random
from contextlib import suppress
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from producers.files import delimited
from producers.files.content import Content
from producers.files.options import ReadOptions
from producers.series.market import holds_series, read_market
from restrike import Refusal
from tests.series.downloads import INDIA, US

NOW = datetime(2027, 2, 28, 12, tzinfo=UTC)
HEADER = "root,expiry,right,strike"
SAMPLES = {name: (text, "occ", 100) for name, text in US.items()} | {
    name: (text, "nse", 250) for name, text in INDIA.items()
}


@pytest.fixture
def market(tmp_path):
    def market(text, rulebook=None, name="download", **options):
        (path := tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_market(Content(path, ReadOptions(**options)), rulebook)

    return market


def series(picked):
    return picked.snapshot.option_class.series


def rows(*roots, header=HEADER, tail=""):
    return "\n".join([header, *(f"{root},2027-03-19,C,5{tail}" for root in roots), ""])


@pytest.mark.parametrize("few", [1, 10**9], ids=["pyarrow", "csv"])
@pytest.mark.parametrize(("text", "rulebook", "lot"), SAMPLES.values(), ids=SAMPLES)
def test_a_download_gives_its_class_alone(market, monkeypatch, text, rulebook, lot, few):
    monkeypatch.setattr(delimited, "FEW_ROWS", few)
    picked = market(text).pick("ZED", rulebook, NOW)
    options = picked.snapshot.option_class.table.options
    found = [(*each[:4], each.contract.multiplier) for each in options]
    assert found == [("ZED", date(2027, 3, 19), right, Decimal("42.5"), lot) for right in "CP"]
    assert not picked.lot_missing
    assert picked.snapshot in [each.snapshot for each in market(text).each(rulebook, NOW)]


def test_the_report_names_the_layout_and_counts_what_was_left_out(market):
    kite = market(gzip.compress(INDIA["kite"].encode()), name="kite.csv.gz")
    kite.pick("ZED", "nse", NOW)
    assert [line.partition(": ")[2] for line in kite.report()] == [
        "read as Zerodha Kite instruments",
        "left out 1 row: shares and other instruments",
        "left out 1 row: options of other classes (ZEDX)",
    ]
    plain = market(rows("ZED"))
    plain.pick("ZED", "occ", NOW)
    assert plain.report() == []


def test_each_side_has_its_own_open_interest(market):
    picked = market(US["cboe-quotes"]).pick("ZED", "occ", NOW)
    assert [each.open_interest for each in series(picked)] == [7, 9]


@pytest.mark.parametrize("spelling", ["BRK.B", "BRK B", "BRK/B", "BRK-B", "BRKB"])
def test_a_class_share_has_one_name_in_any_spelling(market, spelling):
    for text in rows(spelling, "BRK.A"), f"symbol\n{spelling} 270319C00005000\n":
        assert [each.root for each in series(market(text).pick("BRK.B", "occ", NOW))] == ["BRKB"]
        assert "BRK.B" in market(text, "occ").underlyings()


def test_a_name_within_another_is_no_evidence(market):
    picked = market(rows("GOOG", "GOOGL", "2GOOG", "AGOOG")).pick("GOOG", "occ", NOW)
    assert [each.root for each in series(picked)] == ["GOOG", "2GOOG"]
    assert picked.other_roots == {"GOOGL"}


def test_classes_that_may_share_a_root_are_named_and_the_others_are_given(market):
    whole, steps = market(rows("A", "GOOG", "GOOGL", "GOOG1", "B")), []
    given = [each.snapshot.key for each in whole.each("occ", NOW, lambda *step: steps.append(step))]
    assert given == ["occ:A", "occ:B"]
    assert whole.refused.keys() == {"GOOG", "GOOGL"}
    assert "GOOG1 ends in a digit" in whole.refused["GOOGL"]
    assert steps[-1] == (4, 4)


def test_a_class_on_another_underlying_is_picked_by_what_it_delivers(market):
    text = rows("OLD1", header=f"{HEADER},underlying,deliverable", tail=",OLD,100 OLD + 5 ZED")
    assert market(text).pick("ZED", "occ", NOW).snapshot.key == "occ:OLD"


@pytest.mark.parametrize(
    ("text", "options", "missing"),
    [
        (rows("ZED"), {}, True),
        (rows("ZED", header=f"{HEADER},bid", tail=",1"), {}, True),
        (rows("ZED", header=f"{HEADER},lot", tail=",NaN"), {}, True),
        (rows("ZED", header=f"{HEADER},bid", tail=",1"), {"multiplier": Decimal(7)}, False),
    ],
)
def test_a_download_with_no_lot_says_so(market, text, options, missing):
    picked = market(text, **options).pick("ZED", "nse", NOW)
    assert picked.lot_missing is missing
    assert series(picked)[0].contract.multiplier == options.get("multiplier", 100)


@pytest.mark.parametrize(
    ("text", "rulebook", "cause"),
    [
        (INDIA["kite"], "occ", "is of the rulebook nse, not occ"),
        (INDIA["kite"].replace(",42.5,", ",4250,"), "nse", "does not have the row's strike"),
        (INDIA["kite"][:-12], "nse", "cut short"),
        (US["databento-raw"].replace("raw_symbol", "symbol"), "occ", "has strike 42.5"),
        (US["thinkorswim"].replace("100 (Weeklys)", "5/100 (US$ 3)"), "occ", "'multiplier'"),
        (US["optionmetrics"].replace(",0,,", ",1,,", 1), "occ", "row 2: .* is non-standard"),
        (US["fidelity"].replace("270319P", "270319X"), "occ", "not an OSI symbol"),
        ("root,expiration,strike,right\nZED,20270319,42500,C", "occ", "--layout thetadata"),
        (rows("ZED", header=f"{HEADER},lot,multiplier", tail=",5,1"), "nse", "disagree on the lot"),
        (rows("ZED", header=f"{HEADER},currency", tail=",CAD"), "occ", "CAD, but strikes"),
        (rows("ZED", "ALV", "BMW"), "eurex", "nothing says if root ALV, BMW is on ZED"),
        (rows("NIFTY", header=f"{HEADER},bid", tail=",1"), "nse", "no options on ZED, only NIFTY"),
        (f"{HEADER},lot,bid\nZED,2027-03-19,C,5,1,1\nZED,2027-03-19,C,5,2,1", "nse", "other terms"),
        (
            ",OI,CHNG IN OI,BID QTY,STRIKE,BID QTY,CHNG IN OI,OI\n,1,1,1,5,1,1,1",
            "nse",
            "file's name",
        ),
        (f"underlying,{HEADER}\nZED,ZED,2027-03-19,C,5\nZDE,ZED,2027-03-19,P,5", "occ", "ZDE, ZED"),
        ('{"error": "no such key"}', "occ", "holds no options"),
    ],
    ids=lambda value: value[:25],
)
def test_a_download_that_cannot_be_trusted_is_refused_with_its_cause(market, text, rulebook, cause):
    with pytest.raises(Refusal, match=cause):
        market(text).pick("ZED", rulebook, NOW)


def test_a_layout_can_be_named(market):
    named = market("root,expiration,strike,right\nZED,20270319,42500,C", layouts=("thetadata",))
    assert series(named.pick("ZED", "occ", NOW))[0].strike == Decimal("42.5")


@pytest.mark.parametrize(
    ("document", "holds"),
    [
        ({"series": []}, True),
        (json.loads(US["yahoo"]), True),
        (
            {"rulebook": "occ", "underlying": "ZED", "at": "2027-02-26T10:00:00Z", "strike": 5},
            False,
        ),
    ],
)
def test_series_are_told_from_other_documents(tmp_path, document, holds):
    (path := tmp_path / "file.json").write_text(json.dumps(document))
    assert holds_series(Content(path)) is holds


def mutated(text, chance):
    pieces = ["", ",", '"', "\n", " ", "-", "0", "9" * 25, "NaN", "{}", "[", "é", "\t", "C", "."]
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(text))
        text = text[:at] + chance.choice(pieces) + text[at + chance.choice((0, 1, 1, 6)) :]
    return text


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_download_is_refused_or_gives_a_valid_class(market, name):
    (text, rulebook, _), chance = SAMPLES[name], random.Random(name)
    for _ in range(12):
        with suppress(Refusal):
            damaged = market(mutated(text, chance))
            assert series(damaged.pick("ZED", rulebook, NOW))
            assert all(series(each) for each in damaged.each(rulebook, NOW))


@pytest.mark.parametrize("seed", range(20))
def test_either_reader_of_rows_gives_the_same(market, monkeypatch, seed):
    chance = random.Random(seed)
    names = ["A", "AA", "2A", "a", " A", '"A"', "AAPL", "BRK/B", "BRKB", "SPX", "SPXW", "M&M"]
    notes = ["x", '"a, b"', "A", *['"two\nlines"'] * (seed % 4 == 0)]
    lines = [
        f"{chance.choice(notes)},{chance.choice(names)},2027-03-19,C,{n}" for n in range(1, 90)
    ]
    text = chance.choice(["\n", "\r\n"]).join([f"note,{HEADER}", *lines])
    for underlying in "A", "BRK.B", "SPX":
        found = []
        for few in 1, 10**9:
            monkeypatch.setattr(delimited, "FEW_ROWS", few)
            whole = market(text)
            found.append((whole.pick(underlying, "occ", NOW), whole.left_out()[0].split(":")[0]))
        assert found[0] == found[1]


def test_the_last_row_of_a_large_table_is_not_taken_for_a_class_that_it_lacks(market, monkeypatch):
    monkeypatch.setattr(delimited, "FEW_ROWS", 1)
    with pytest.raises(Refusal, match="no options on ZED, only ABB, NIFTY"):
        market(rows("ABB", "NIFTY")).pick("ZED", "nse", NOW)


def test_a_section_above_the_fullest_header_is_read(market):
    text = rows("ZED") + f"{HEADER},oi\nZED,2027-03-19,P,5,1\n"
    assert [each.right for each in series(market(text).pick("ZED", "occ", NOW))] == ["C", "P"]


def test_an_option_whose_row_calls_its_underlying_a_stock_is_kept(market):
    text = rows("F", header=f"{HEADER},asset class,instrument", tail=",Stock,F")
    assert len(series(market(text).pick("F", "occ", NOW))) == 1


def test_barchart_takes_the_underlying_and_expiry_from_the_name(market):
    text = "Strike,Moneyness,Bid,Open Int,Type\n42.50,-5%,1,7,Call\n42.50,+5%,1,9,Put\n"
    chain = market(text, name="zed-options-exp-2027-03-19-monthly.csv")
    assert chain.layout == "Barchart option chain"
    assert [each[:4] for each in series(chain.pick("ZED", "occ", NOW))] == [
        ("ZED", date(2027, 3, 19), right, Decimal("42.5")) for right in "CP"
    ]


def test_dhans_detailed_list_is_recognised(market):
    found = market(INDIA["dhan-detailed"])
    assert (found.layout, found.rulebook) == ("Dhan detailed scrip master", "nse")


@pytest.mark.parametrize("heading", ["MinLotQty", "BoardLotQty", "Qty", "Size", "TradingUnit"])
@pytest.mark.parametrize(("more", "cell"), [(",Multiplier", ",1"), ("", "")])
def test_a_heading_like_a_lot_disagrees_with_one_or_a_default(market, heading, more, cell):
    text = rows("ZED", header=f"{HEADER},{heading}{more}", tail=f",500{cell}")
    with pytest.raises(Refusal, match=f"'{heading}' disagree on the lot"):
        market(text).pick("ZED", "nse", NOW)


def test_a_download_in_no_layout_is_named_and_other_sizes_are_no_lot(market):
    found = market(rows("ZED", header=f"{HEADER},TickSize,BidQty", tail=",5,500"))
    found.pick("ZED", "occ", NOW)
    assert found.report()[0].endswith("read as table of series")


@pytest.mark.parametrize("name", ["ZED US", "ZED UW Equity", "ZED Index", "ZED.O"])
def test_a_suffixed_underlying_is_not_dropped_as_another(market, name):
    text = rows(name, "ZED", header="underlying,expiry,right,strike")
    with pytest.raises(Refusal, match="suffix"):
        market(text).pick("ZED", "occ", NOW)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Ticker,OPT_STRIKE_PX\nZED US 03/19/27 C5 Equity,5\n", "as expiry, right, strike"),
        ("Description,Ends,Strike\nZED27MAR5CE,2027-03-19,5\n", "as expiry, and"),
        ("Symbol,TradingSymbol,Expiry,Strike\nZED,ZED27MAR5CE,2027-03-19,500\n", "'Strike'.*paise"),
        ("Symbol,TradingSymbol,Expiry,Strike\nZED,ZED27MAR5CE,2027-03-19,6\n", "'TradingSymbol'"),
        ('{"strike": [5, 6], "side": ["call"]}', "differ in length"),
    ],
)
def test_a_refusal_names_the_true_cause(market, text, cause):
    with pytest.raises(Refusal, match=cause):
        market(text).pick("ZED", "nse", NOW)
