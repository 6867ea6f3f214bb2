"""A row is passed over, or put in a class, only on evidence of what it is."""

import io
import json
import random
import zipfile

import pytest

from producers.files import delimited
from producers.files.content import Content
from producers.series import market as markets
from restrike import Refusal
from tests.series.conftest import NOW
from tests.series.downloads import CALL, PUT

OTHER = "WYE270319C00005000"
MARKED = "underlying,expiry,right,strike,name\nZED,2027-03-19,C,5,Zed\nWYE,2027-03-19,C,9,Wye\n"
LAST = "WYE,2027-03-19,P,9,Wye\n"
BHAVCOPY = (
    "INSTRUMENT,SYMBOL,EXPIRY_DT,STRIKE_PR,OPTION_TYP,\nOPTSTK,ZED,25-Mar-2027,5,CE,\n"
    "{}\nOPTSTK,WYE,25-Mar-2027,9,CE,\n"
)


@pytest.fixture(params=[1, 10**9], ids=["pyarrow", "csv"], autouse=True)
def _either_way(request, monkeypatch):
    monkeypatch.setattr(delimited, "FEW_ROWS", request.param)


@pytest.fixture
def refused(opened, zed):
    """ZED is refused for that cause, alone and as a part of its market."""

    def refused(text, cause, rulebook="occ"):
        with pytest.raises(Refusal, match=cause):
            zed(text, rulebook)
        market = opened(text)
        try:
            list(market.each(rulebook, NOW))
        except Refusal as error:
            market.refused["ZED"] = str(error)
        assert "ZED" in market.refused

    return refused


@pytest.mark.parametrize("name", ["", "N/A", "-", "nan", "NULL"])
def test_a_row_with_no_underlying_joins_none_of_several_classes(refused, opened, name):
    text = f"{MARKED}{name},2027-03-19,C,410,x\n{LAST}"
    refused(text, "row 4: it names no underlying")
    assert opened(text).underlyings() == ["WYE", "ZED"]
    for row in f"OPTSTK,{name},25-Mar-2027,7,CE,", f"FUTSTK,{name},25-Mar-2027,0,XX,":
        refused(BHAVCOPY.format(row), "row 3: it names no underlying", "nse")


def test_an_underlying_named_once_holds_for_its_own_class_alone(zed):
    text = "underlying,expiry,right,strike\n{},2027-03-19,C,5\n,2027-03-19,C,6\n"
    assert len(zed(text.format("ZED")).option_class.series) == 2
    with pytest.raises(Refusal, match="row 3"):
        zed(text.format("WYE"))


def test_tickers_that_look_like_placeholders_are_classes(opened):
    text = MARKED + "NAT,2027-03-19,C,4,x\nNA,2027-03-19,C,4,x\n"
    assert opened(text).underlyings() == ["NA", "NAT", "WYE", "ZED"]


@pytest.mark.parametrize(
    "text",
    [
        f'symbol,bid,name\n{CALL},1,Zed\n{OTHER},1,"Wye\n{PUT},1,Zed\n{OTHER},1,5"\n',
        f'symbol, bid, name\n{CALL}, 1, Zed\n{OTHER}, 1, "\n{PUT}, 1, "\n',
        f'symbol\n{CALL}\n"{OTHER}\n{PUT}"\n',
    ],
)
def test_stray_quotes_swallow_no_rows(refused, text):
    refused(text, "row 3: check its quotation marks")


def test_a_note_may_have_line_breaks(zed):
    text = f'symbol,bid,note\n{CALL},1,"Ask Jo, or Al, by 5\non day 2, please"\n{PUT},1,\n'
    assert len(zed(text).option_class.series) == 2


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("########,1.1,5", "spreadsheet's error"),
        (",1.1,5", "figures but no symbol"),
        ("nan,1.1,5", "figures but no symbol"),
        ("N/A,1.1,5", "figures but no symbol"),
        ("Z ED270319P00042500,1.1,5", "no ticker or option's symbol"),
        (f"{PUT};1.1;5", "another delimiter"),
        (f"{PUT}\t1.1\t5,,", "another delimiter"),
        (f"{OTHER},1.1,5{PUT},1.1,5", "line break"),
    ],
)
def test_a_damaged_row_is_no_title(refused, row, cause):
    refused(f"symbol,bid,volume\n{CALL},1,5\n{OTHER},1,5\n{row}\n{OTHER},1,5\n", f"row 4.*{cause}")


def test_other_damage_that_could_hide_a_series(refused):
    refused(f"symbol\n{CALL}\n{OTHER}\n{OTHER}{PUT}\n{OTHER}\n", "row 4.*two symbols")
    refused(f"{MARKED}ZED\tmore,2027-03-19,P,5,Zed\n{LAST}", "row 4: 'ZED MORE'")
    moved = "name,root,expiry,right,strike\nZ,ZED,2027-03-19,C,5\nZ,INC,ZED,2027-03-19,P,5\n"
    refused(moved + "W,WYE,2027-03-19,C,5\n", "row 3: more cells than headings")
    for kind in "#REF!", "":
        refused(BHAVCOPY.format(f"{kind},ZED,25-Mar-2027,0,XX,"), "row 3.*no kind", "nse")


@pytest.mark.parametrize(
    "row", ["Total,,10", ",Total,10", "As of March 1, 2027", "WYE270319P00005000;1;5", ",,"]
)
def test_totals_and_other_classes_damage_are_passed_over(zed, row):
    assert len(zed(f"symbol,bid,volume\n{CALL},1,5\n{row}\n{PUT},1,5\n").option_class.series) == 2


def test_an_error_is_no_class(opened):
    market = opened(f"symbol,bid\n{CALL},1\n#REF!,1\n{OTHER},1\n")
    with pytest.raises(Refusal, match=r"row 3: '#REF!' .* any class"):
        list(market.each("occ", NOW))
    assert opened(MARKED + "#REF!,2027-03-19,C,4,x\n").underlyings() == ["WYE", "ZED"]


def test_no_slip_in_delimiters_or_quotes_loses_a_series(zed):
    chance = random.Random(1)
    rows = [f"{root}270319C0000{n}000,1.5,20\n" for n in range(1, 5) for root in ("WYE", "ZED")]
    for _ in range(150):
        text = "".join(rows)
        one = [chance.choice([";", "\t", ",", "\n", ',"'])]
        for slip in chance.choice([one, [',"', '"\n']]):
            marks = "\n" if slip == '"\n' else ",\n"
            at = chance.choice([at for at, each in enumerate(text) if each in marks])
            text = text[:at] + slip + text[at + 1 :]
        try:
            series = zed("symbol,bid,volume\n" + text).option_class.series
        except Refusal:
            continue
        assert len(series) == 4, text


@pytest.mark.parametrize("category", ["", 'assetCategory="#REF!"', 'assetCategory="0PT"'])
def test_a_flex_option_is_known_by_its_symbol(zed, category):
    text = (
        f'<FlexQueryResponse><Trade assetCategory="OPT" symbol="{CALL}" />'
        f'<Trade {category} symbol="{{}}" putCall="P" /></FlexQueryResponse>'
    )
    assert len(zed(text.format(PUT)).option_class.series) == 2
    with pytest.raises(Refusal, match="assetCategory"):
        zed(text.format("P ZED MAR27"))


@pytest.mark.parametrize(
    "unit", ["(GBp)", "(£)", "€", "(in euros)", "(SEK)", "(x1000)", "('000)", "%"]
)
def test_a_strikes_heading_may_not_name_another_unit(zed, unit):
    with pytest.raises(Refusal, match=r"column .Strike .* is (not )?in "):
        zed(f"root,expiry,right,Strike {unit}\nZED,2027-03-19,C,40\n")


@pytest.mark.parametrize(
    ("unit", "rulebook"),
    [("($)", "occ"), ("(US$ per share)", "occ"), ("(Rs.)", "nse"), ("(CHF)", "eurex")],
)
def test_it_may_name_the_venues(zed, unit, rulebook):
    text = f"root,expiry,right,Strike {unit},lot\nZED,2027-03-19,C,40,100\n"
    assert zed(text, rulebook).option_class.series[0].strike == 40


def test_a_page_that_shows_itself_to_be_partial_is_refused(zed):
    table = f"symbol,next_url\n{CALL},page-2\n"
    with pytest.raises(Refusal, match="next page in column 'next_url'"):
        zed(table)
    assert len(zed(f"{table}{PUT},\n").option_class.series) == 2
    first, second = (
        json.dumps({"data": [{"symbol": each}], "total": 2, "limit": 1}) for each in (CALL, PUT)
    )
    with pytest.raises(Refusal, match="1 rows of a total of 2"):
        zed(first)
    assert len(zed(first + second).option_class.series) == 2


def test_a_part_with_no_type_is_cash_only_if_it_has_a_currency(zed):
    def delivers(**part):
        parts = [{"symbol": "ZED", "deliverableUnits": 50}, {"deliverableUnits": 6, **part}]
        row = {"symbol": "ZED1270319C00005000", "optionDeliverablesList": parts}
        return str(zed(json.dumps([row])).option_class.series[0].contract.deliverable)

    assert delivers(symbol="USD", assetType=None, currencyType="USD") == "50 ZED + USD 6.00"
    assert "6 USD" in delivers(symbol="USD", assetType="STOCK")
    with pytest.raises(Refusal, match=r"(?i)cash or shares"):
        delivers(symbol="USD", assetType=None)


def test_one_empty_lot_is_named(refused):
    text = "root,expiry,right,strike,lot\nZED,2027-03-25,C,5,250\nZED,2027-03-25,P,5,\n"
    refused(text, "row 3: the lot is empty", "nse")


@pytest.mark.parametrize(
    ("text", "what"), [("%PDF-1.4\n", "a PDF"), ("\n<!DOCTYPE html><p>Denied", "a web page")]
)
def test_a_file_that_is_no_table_is_named_for_what_it_is(zed, text, what):
    with pytest.raises(Refusal, match=f"is {what}"):
        zed(text)


@pytest.mark.parametrize(
    ("cell", "shown"),
    [
        ('office:value-type="string" office:string-value="" calcext:value-type="error">'
         "<text:p>#REF!</text:p>", "#REF!"),
        (">", "no saved value"),
    ],
)  # fmt: skip
def test_a_broken_cell_in_ods_is_no_default(tmp_path, cell, shown):
    def row(*texts, more=""):
        start = '<table:table-cell office:value-type="string">'
        cells = "".join(f"{start}<text:p>{each}</text:p></table:table-cell>" for each in texts)
        return f"<table:table-row>{cells}{more}</table:table-row>"

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "calcext")
    )
    gap = '<table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row>'
    broken = f'<table:table-cell table:formula="of:=A9" {cell}</table:table-cell>'
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="S">{row("symbol", "lot")}{gap}{row(CALL, more=broken)}'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    (path := tmp_path / "series.ods").write_bytes(data.getvalue())
    with pytest.raises(Refusal, match=f"row 4, column 'lot'.*{shown}"):
        markets.read_market(Content(path)).pick("ZED", "occ", NOW)
