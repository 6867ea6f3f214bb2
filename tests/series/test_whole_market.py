"""A rule is called for few of a market's rows. Each row must still be read as if it stood alone."""

import random
import subprocess
import sys
from datetime import date, timedelta

import pytest

from producers.files import delimited
from producers.series import market as markets
from producers.series import rows
from restrike import Refusal
from tests.series.conftest import NOW

DAYS = [date(2027, 3, 30) + timedelta(weeks=4 * n) for n in range(2)]
TERMS = "{r},{d},{c},{k}"
LAYOUTS = {
    "osi": ("occ", "symbol", "{r:6}{d:%y%m%d}{c}{n:08}"),
    "streamer": ("occ", "symbol", ".{r}{d:%y%m%d}{c}{k}"),
    "schwab": ("occ", "symbol", "{r} {d:%m/%d/%Y} {k} {c}"),
    "terms": ("occ", "root,expiry,right,strike", TERMS),
    "both": ("occ", "root,expiry,right,strike,symbol", TERMS + ",O:{r}{d:%y%m%d}{c}{n:08}"),
    "nse": ("nse", "root,expiry,right,strike,symbol", TERMS + ",{r}{d:%y%b}{k}{c}E"),
    "nse by symbol": ("nse", "expiry,symbol", "{d},{r}{d:%y%b}{k}{c}E"),
    "nse weekly": ("nse", "symbol", "{r}{d:%y}{d.month}{d:%d}{k}{c}E"),
    "dhan": ("nse", "expiry,strike,symbol", "{d},{k},{r}-{d:%b%Y}-{k}-{c}E"),
}


@pytest.fixture(autouse=True, params=[1, 10**9], ids=["pyarrow", "csv"])
def _either_way(request, monkeypatch):
    monkeypatch.setattr(delimited, "FEW_ROWS", request.param)


def lines(form, roots=("ZED", "WYE"), strikes=(5, 42.5)):
    terms = ((r, d, c, k) for r in roots for d in DAYS for c in "CP" for k in strikes)
    return [form.format(r=r, d=d, c=c, k=k, n=int(k * 1000)) for r, d, c, k in terms]


def read(market, rulebook):
    classes = [each.snapshot.option_class for each in market.each(rulebook, NOW)]
    return {each.underlying: each.series for each in classes}


@pytest.mark.parametrize(("rulebook", "header", "form"), LAYOUTS.values(), ids=LAYOUTS)
def test_a_row_with_a_wrong_digit_reads_as_it_does_alone(opened, rulebook, header, form):
    chance = random.Random(form)
    for _ in range(12):
        body = lines(form, ["ZED"])
        row = body[at := chance.randrange(len(body))]
        slip = chance.choice([n for n, letter in enumerate(row) if letter.isdigit()])
        body[at] = row[:slip] + chance.choice("0389") + row[slip + 1 :]
        alone, among = (opened("\n".join([header, *each, ""])) for each in ([body[at]], body))
        try:
            [series] = alone.pick("ZED", rulebook, NOW).snapshot.option_class.series
        except Refusal as error:
            with pytest.raises(Refusal) as refused:
                among.pick("ZED", rulebook, NOW)
            if ", row 2" in str(error):
                assert str(refused.value) == str(error).replace(", row 2", f", row {at + 2}")
        else:
            assert among.pick("ZED", rulebook, NOW).snapshot.option_class.series[at] == series


@pytest.mark.parametrize(("rulebook", "header", "form"), LAYOUTS.values(), ids=LAYOUTS)
def test_classes_are_the_same_in_any_batches(opened, monkeypatch, rulebook, header, form):
    body = lines(form, ["ZED", "WYE", "EX"])
    random.Random(0).shuffle(body)
    text = "\n".join([header, *body, ""])
    at_once = read(opened(text), rulebook)
    monkeypatch.setattr(markets, "ROWS_AT_ONCE", 3)
    assert read(opened(text), rulebook) == at_once
    assert sorted(map(len, at_once.values())) == [8, 8, 8]


def test_terms_are_worked_out_once_a_root_expiry_and_strike(opened, monkeypatch):
    calls, real = [], rows.series_terms
    monkeypatch.setattr(rows, "series_terms", lambda *a, **k: calls.append(a) or real(*a, **k))
    body = lines(LAYOUTS["osi"][2], "ABCDEFGHIJ", range(1, 51))
    assert sum(map(len, read(opened("\n".join(["symbol", *body, ""])), "occ").values())) == 2000
    assert len(calls) <= 10 + 4 + 50


@pytest.mark.parametrize("symbol", ["ZED30MAR{}C275", "ZED{}MAR275CE", "ZED 275 CE 30 MAR {}"])
def test_a_strike_after_a_year_is_held_against_each_rows_own_year(opened, symbol):
    body = [
        f"20{year}-03-30,{strike},{symbol.format(year).replace('275', digits)}"
        for year, strike, digits in [(27, 5, "275"), (28, 9, "9"), (28, 5, "275")]
    ]
    with pytest.raises(Refusal, match=r"row 4.*does not have the row's strike"):
        opened("\n".join(["expiry,strike,symbol", *body, ""])).pick("ZED", "nse", NOW)


def test_a_file_that_shows_both_decimal_marks_settles_neither(opened):
    strikes = [("A", "1.250"), ("A", "7,5"), ("B", "1.250"), ("B", "7.5"), ("C", "1.250")]
    body = "".join(f"{root};2027-03-19;C;{strike}\n" for root, strike in strikes)
    market = opened(f"root;expiry;right;strike\n{body}")
    assert read(market, "occ") == {} and set(market.refused) == {"A", "B", "C"}
    assert "row 6, column 'strike': '1.250' is ambiguous" in market.refused["C"]


def test_a_short_table_does_not_import_pyarrow(tmp_path):
    (path := tmp_path / "series.csv").write_text("\n".join(["symbol", *lines(LAYOUTS["osi"][2])]))
    script = "import sys; from producers.feeds import read_snapshot as read; "
    script += "read(sys.argv[1], 'occ', 'ZED'); sys.exit('pyarrow' in sys.modules)"
    subprocess.run([sys.executable, "-c", script, path], check=True)
