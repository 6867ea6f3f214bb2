from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import PurePosixPath

import pytest

from producers.inbox.contents import read_file
from producers.inbox.names import date_in
from producers.inbox.rules import FileRules
from restrike.model.refusal import Refusal

RULES = """
rulebook = "occ"

["*.md5"]
ignore = true

["eurex/*.csv"]
rulebook = "eurex"
multiplier = 10
date-order = "dmy"

["eurex/SAP*"]
multiplier = 102.5
"""
TABLE = "root,expiry,right,strike\nXYZ,2021-06-18,C,50\n"
MONDAY = datetime(2021, 3, 15, 10, tzinfo=UTC)


def rules(folder, text, encoding="utf-8"):
    (folder / "restrike.toml").write_bytes(text.encode(encoding))
    return FileRules.load(folder)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_later_rule_outranks_an_earlier_whatever_the_case_of_the_name(folder, encoding):
    loaded = rules(folder, RULES.replace("\n", "\r\n"), encoding)
    found = [
        loaded.options_for(PurePosixPath(n)) for n in ("a.csv", "eurex/b.CSV", "eurex/sap.csv")
    ]
    assert [(each.rulebook, each.multiplier, each.date_order) for each in found] == [
        ("occ", None, None),
        ("eurex", 10, "dmy"),
        ("eurex", Decimal("102.5"), "dmy"),
    ]


@pytest.mark.parametrize(
    "name",
    [
        *("a.csv.part", "a.csv.filepart", "a.crdownload", "~$a.xlsx", ".a.csv.Xk2", "a.csv~"),
        *("Thumbs.db", "a.md5", "restrike.toml", "ids.csv", "a.csv.reason.txt", "a.tmp/b.csv"),
    ],
)
def test_what_is_not_an_input_is_left_alone(folder, name):
    (folder / "ids.csv").write_text("id,ticker\nUS0378331005,AAPL\n")
    loaded = rules(folder, RULES + '["*.fin"]\nsecurities = "ids.csv"')
    assert not loaded.is_input(PurePosixPath(name))
    assert loaded.is_input(PurePosixPath("a.csv"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[*.csv]\nmultiplier = 10", "in double quotes"),
        ("[series.csv]\nmultiplier = 10", r"\[series\] is not a pattern"),
        ('[""]\nmultiplier = 10', "is not a pattern"),
        ('["*.csv"]\nlot = 10', "'lot' is not one of .*multiplier"),
        ('["*.csv"]\nmultiplier = 0', r"'\*.csv': --multiplier: must be above zero"),
        ('rulebook = "cboe"', "cboe"),
        ('date_order = "us"', "date_order"),
        ('securities = "none.csv"', "none.csv: No such file"),
    ],
)
def test_a_faulty_rule_is_refused_before_any_file_needs_it(folder, text, cause):
    with pytest.raises(Refusal, match=f"restrike.toml.*{cause}"):
        rules(folder, text)


@pytest.mark.parametrize(
    ("name", "day"),
    [
        ("series-2021-03-12.csv", date(2021, 3, 12)),
        ("series_2021_03_12.csv", date(2021, 3, 12)),
        ("BhavCopy_NSE_FO_0_0_0_20250203_F_0000.csv.zip", date(2025, 2, 3)),
        ("fo03FEB2025bhav.csv", date(2025, 2, 3)),
        ("all_20210312063000.csv", date(2021, 3, 12)),
        ("list-25-03-2021.csv", date(2021, 3, 25)),
        ("list-03-04-2021.csv", None),
        ("2021-03-01-to-2021-03-31.csv", None),
        ("CF-CA-equities-01-02-2025-to-28-02-2025.csv", None),
        ("memo-90417.pdf", None),
        ("report-12345678.txt", None),
    ],
)
def test_a_name_gives_a_day_only_if_it_is_clear(name, day):
    assert date_in(name) == day


@pytest.mark.parametrize(
    ("name", "as_of"),
    [
        ("xyz.csv", MONDAY),
        ("xyz-2021-03-15.csv", MONDAY),
        ("xyz-expiring-2021-06-18.csv", MONDAY),
        ("xyz-2021-03-12.csv", datetime(2021, 3, 12, 21, tzinfo=UTC)),
        ("2021-03-12/xyz.csv", datetime(2021, 3, 12, 21, tzinfo=UTC)),
    ],
)
def test_fridays_file_is_fridays_though_it_comes_on_monday(folder, name, as_of):
    (folder / "file").write_text(TABLE)
    loaded = rules(folder, 'rulebook = "occ"\nunderlying = "XYZ"')
    (snapshot,) = read_file(folder / "file", PurePosixPath(name), loaded, MONDAY).inputs
    assert snapshot.stamp.as_of == as_of
