import subprocess
import sys
from pathlib import Path

import pytest

from producers.feeds import ReadOptions
from producers.series.published import read_published
from restrike import Refusal
from restrike_cli.file_work import adjust_files
from restrike_cli.reports.comparison import compare

ROOT = Path(__file__).parents[2]


def restrike(*arguments):
    command = [sys.executable, "-m", "restrike_cli", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", cwd=ROOT, check=False)


def example(name):
    return ROOT / "examples" / name / "action.json", ROOT / "examples" / name / "snapshot.json"


def printed(name):
    return ROOT / "examples" / name / "published.csv"


@pytest.fixture
def findings(tmp_path):
    def findings(files, table):
        (path := tmp_path / "published.csv").write_text(table)
        found = compare(adjust_files(*files, ReadOptions()), read_published(path)).findings
        return [(each.line, each.what, each.published, each.computed) for each in found]

    return findings


def test_the_oex_table_has_two_misprints_and_nothing_else(findings):
    assert findings(example("oex"), printed("oex").read_text()) == [
        (62, "symbol", "OEWTB", "OEWBT"),
        (125, "new_symbol", "OEXNM", "OEXNA"),
    ]


def test_a_row_that_is_printed_twice_is_found_wrong_on_each_line(findings):
    table = printed("oex").read_text().splitlines()
    found = findings(example("oex"), "\n".join([*table, table[61]]))
    assert [(line, published) for line, what, published, _ in found if what == "symbol"] == [
        (62, "OEWTB"),
        (len(table) + 1, "OEWTB"),
    ]


@pytest.mark.parametrize(
    ("name", "code", "verdict"),
    [("citigroup", 0, "146 of 146"), ("inl", 0, "27 of 27"), ("oex", 1, "142 of 144")],
)
def test_a_difference_exits_1(name, code, verdict):
    run = restrike("verify", *example(name), printed(name))
    assert (run.returncode, run.stderr) == (code, "")
    assert f"{verdict} published rows agree" in run.stdout


def test_unknown_and_missing_rows_are_reported(findings):
    table = printed("inl").read_text().replace("7.40,", "7.45,")
    assert [each[:2] for each in findings(example("inl"), table)] == [
        (2, "unknown"),
        (None, "missing"),
    ]


def test_a_table_of_strikes_is_held_against_every_series_at_each(findings):
    table = printed("inl").read_text().replace("9.50,3.17", "9.50,3.16")
    table = table.replace("strike,new_strike", "Current Strike Price,Adjusted Strike")
    assert findings(example("inl"), table) == [(23, "new_strike", "3.16", "3.17")] * 2


def test_symbols_and_deliverables_agree_in_any_spelling(findings):
    folder = ROOT / "examples" / "reverse-split"
    table = "symbol,new symbol,new deliverable\n.XYZ210319C2.5,NEWX2210319C00002500,"
    table += "0.5 NEWX in lieu + 12 NEWX"
    found = findings((folder / "action.yaml", folder / "series.csv"), table)
    assert [each[1] for each in found] == ["missing"] * 3


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("root,strike\nIN,9", "no column for new_strike"),
        ("strike,new_strike\n9,", "no new terms"),
        ("strike,new_strike\n", "no rows"),
        ("strike,new_root,new_strke\n9,IN,4", "did you mean 'new_strike'"),
    ],
)
def test_a_table_that_would_check_nothing_is_refused(findings, table, cause):
    with pytest.raises(Refusal, match=cause):
        findings(example("inl"), table)
