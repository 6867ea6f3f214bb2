from datetime import UTC, datetime

import pytest

from producers.files import delimited
from producers.files.content import Content
from producers.series import market
from restrike import Reason, Refusal
from restrike.model import bounds

NOW = datetime(2027, 3, 1, 15, tzinfo=UTC)
HEADER = "root,expiry,right,strike"


@pytest.fixture(params=[1, 10**9], ids=["pyarrow", "csv"])
def pick(request, tmp_path, monkeypatch):
    monkeypatch.setattr(bounds, "SERIES_IN_CLASS", 100)
    monkeypatch.setattr(delimited, "FEW_ROWS", request.param)

    def pick(*lines):
        (tmp_path / "series.csv").write_text("\n".join(lines) + "\n")
        found = market.read_market(Content(tmp_path / "series.csv")).pick("ZED", "occ", NOW)
        return found.snapshot.option_class.table

    return pick


@pytest.mark.parametrize("roots", [["ZED"], [f"ZED{n}" for n in range(1, 10)]])
def test_a_class_far_past_the_limit_is_refused_before_its_end_is_read(pick, roots):
    rows = [f"{root},2027-03-19,C,{n}" for root in roots for n in range(1, 900 // len(roots))]
    with pytest.raises(Refusal, match="ZED has too many series; the limit is 100") as refused:
        pick(HEADER, *rows, '"an open quote')
    assert refused.value.reason == Reason.TOO_LARGE


def test_repeats_do_not_count(pick):
    assert (
        len(pick(f"{HEADER},bid", *[f"ZED,2027-03-19,C,{n},1" for n in range(1, 101)] * 5)) == 100
    )


def test_series_of_other_days_do_not_count(pick):
    rows = [f"ZED,2027-03-19,C,{d}{n:03},2027-02-0{d}" for d in range(1, 6) for n in range(100)]
    assert len(pick(f"{HEADER},quote_date", *rows)) == 100


@pytest.mark.parametrize("blank", ["\n", ",,,\n", " \n"])
def test_a_header_is_found_below_any_number_of_blank_rows(pick, blank):
    assert len(pick(blank * 100_000 + HEADER, blank * 100_000 + "ZED,2027-03-19,C,5")) == 1
