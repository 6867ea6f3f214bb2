"""Each score, on small archives of a US desk. June 2021 has business days 1-4 and 7-11."""

import json

import pytest

from consumers.backtest.archive import Archive, When
from consumers.backtest.play import play

WHOLE, HALF, THIRD = [60, 72, 84, 96], [30, 36, 42, 48], [20, 24, 28, 32]
SPLIT = {"kind": "split", "new": 2, "old": 1}
VENDOR = {"source": {"name": "vendor"}}


class Folder:
    def __init__(self, path):
        self.path = path
        (path / "restrike.toml").write_text('["*.csv"]\nrulebook = "occ"')

    def write(self, day, name, text):
        (folder := self.path / f"2021-06-{day:02}").mkdir(exist_ok=True)
        (folder / name).write_text(text)

    def series(self, *days, name="series.csv", **roots):
        """A root's strikes, or the ticker that it is filed under and its strikes."""
        filed = {r: e if isinstance(e, tuple) else (r, e) for r, e in roots.items()}
        rows = [
            f"{ticker},{root},2021-09-17,C,{strike},100"
            for root, (ticker, strikes) in filed.items()
            for strike in strikes
        ]
        for day in days:
            self.write(day, name, "\n".join(["underlying,root,expiry,right,strike,lot", *rows]))

    def action(self, day, ex_day, term=SPLIT, id="A", **more):
        about = {"id": id, "rulebook": "occ", "underlying": "XYZ", "terms": [term]}
        self.write(
            day, f"{id}.json", json.dumps(about | {"ex_date": f"2021-06-{ex_day:02}"} | more)
        )

    def scores(self, **arrives):
        times = {f"*{name}*": When.parse(text) for name, text in arrives.items()}
        self.card = play(Archive.open(self.path, times, []))
        assert not self.card.unread
        return [(each.day.day, each.score) for each in self.card.events]

    @property
    def needless(self):
        totals = self.card.totals()
        return totals["needless_alerts"], totals["needless_cancellations"]


@pytest.fixture
def desk(tmp_path):
    return Folder(tmp_path)


@pytest.mark.parametrize(
    ("source", "after", "score", "needless"),
    [
        ({}, HALF, "exact", (0, 0)),
        ({}, THIRD, "wrong", (0, 0)),
        ({}, WHOLE, "wrong", (0, 2)),
        (VENDOR, HALF, "exact", (0, 0)),
        (VENDOR, THIRD, "held", (0, 0)),
        (VENDOR, WHOLE, "held", (0, 1)),
        (None, HALF, "missed", (0, 0)),
    ],
)
def test_an_event_is_scored_and_leaves_the_next_one_unspoilt(desk, source, after, score, needless):
    desk.series(1, 2, XYZ=WHOLE)
    desk.series(3, 4, 7, XYZ=after)
    desk.series(8, 9, XYZ=[strike - 1.5 for strike in after])
    if source is not None:
        desk.action(1, 3, **source)
    desk.action(1, 8, {"kind": "cash_dividend", "special": "1.5"}, id="B")
    assert desk.scores() == [(3, score), (8, "exact")]
    assert desk.needless == needless
    assert [each.restarted for each in desk.card.events] == [score != "exact", False]


def test_a_strike_that_is_rounded_the_other_way_is_wrong_and_a_delisted_one_is_not(desk):
    ladder = range(60, 180, 6)
    desk.series(1, 2, XYZ=ladder)
    desk.action(1, 3)
    desk.series(3, XYZ=[strike // 2 for strike in ladder[1:]])
    assert desk.scores() == [(3, "exact")]
    assert "19 of the 20" in desk.card.events[0].detail
    desk.series(3, XYZ=[30.01, *(strike // 2 for strike in ladder[1:])])
    assert desk.scores() == [(3, "wrong")]


def test_a_cut_of_one_step_that_the_venue_never_made_is_wrong(desk):
    desk.series(1, 2, 3, XYZ=range(50, 150, 5))
    desk.action(1, 3, {"kind": "cash_dividend", "special": 5})
    assert desk.scores() == [(3, "wrong")]


@pytest.mark.parametrize(
    ("source", "day", "arrives", "score"),
    [
        ({}, 3, {"json": "07:00"}, "exact"),  # after the file, but before the open
        ({}, 3, {"json": "12:00", "series": "18:00"}, "missed"),
        ({}, 3, {}, "missed"),
        (VENDOR, 1, {"series": "18:00"}, "held"),
    ],
)
def test_right_terms_are_exact_only_if_they_are_out_by_the_open(desk, source, day, arrives, score):
    desk.series(1, 2, XYZ=WHOLE)
    desk.series(3, 4, XYZ=HALF)
    desk.action(day, 3, **source)
    assert desk.scores(**arrives) == [(3, score)]
    assert desk.card.events[0].actions == ["A"]


@pytest.mark.parametrize(("after", "score"), [(HALF, "exact"), (THIRD, "wrong")])
def test_an_evening_list_may_have_the_next_days_terms(desk, after, score):
    desk.series(1, XYZ=WHOLE)
    desk.series(2, 3, 4, XYZ=after)
    desk.action(1, 3)
    assert desk.scores(series="20:00") == [(3, score)]


def test_a_short_file_is_passed_over_for_the_next(desk):
    desk.series(1, 2, XYZ=WHOLE)
    desk.series(3, XYZ=HALF[:1])
    desk.action(1, 3)
    assert desk.scores() == [(3, "unjudged")]
    desk.series(4, XYZ=HALF)
    assert desk.scores() == [(3, "exact")]
    assert desk.card.events[0].file == "2021-06-04/series.csv"


def test_an_old_file_that_comes_again_is_no_event(desk):
    desk.series(1, 2, XYZ=WHOLE)
    desk.series(3, 7, XYZ=HALF)
    desk.action(1, 3)
    desk.series(4, name="series-2021-06-02.csv", XYZ=WHOLE)
    assert desk.scores(**{"series-": "2021-06-04"}) == [(3, "exact")]


def test_events_that_no_file_can_show_are_not_scored(desk):
    desk.series(3, 4, XYZ=HALF)
    desk.action(1, 3)
    desk.action(1, 4, {"kind": "cash_dividend", "ordinary": "0.1"}, id="B")
    desk.action(1, 10, {"kind": "cash_dividend", "special": 1}, id="C")
    assert desk.scores() == [(3, "unjudged"), (4, "unchanged"), (10, "unjudged")]
    assert ["earlier" in each.detail for each in desk.card.events] == [True, False, False]


def test_a_hold_for_an_action_that_came_days_late_is_scored(desk):
    desk.series(1, 2, 3, 4, 7, 8, XYZ=WHOLE)
    desk.action(7, 3, **VENDOR)
    assert desk.scores() == [(3, "held")]
    assert desk.needless == (0, 1)


def test_orders_that_went_for_an_event_that_was_called_off_went_needlessly(desk):
    desk.series(1, 2, 3, 4, XYZ=WHOLE)
    desk.action(1, 3)
    desk.action(2, 3, revision=2, withdrawn=True)
    assert desk.scores() == [(3, "unchanged")]
    assert desk.needless == (0, 2)


def test_an_alert_about_an_event_that_came_right_by_itself_is_needless(desk):
    desk.series(1, 2, XYZ=WHOLE)
    desk.series(3, XYZ=HALF)
    desk.action(1, 3, **VENDOR)
    assert desk.scores(series="08:00") == [(3, "exact")]
    assert desk.needless == (1, 0)


@pytest.mark.parametrize(("source", "score"), [({}, "exact"), (VENDOR, "exact"), (None, "missed")])
def test_a_class_is_followed_to_its_new_ticker(desk, source, score):
    others = {"AAA": [5, 6], "BBB": [7, 8]}
    desk.series(1, 2, XYZ=WHOLE, **others)
    desk.series(3, 4, 7, NEW=WHOLE, **others)
    desk.series(8, NEW=HALF, **others)
    if source is not None:
        desk.action(1, 3, {"kind": "symbol_change", "to": "NEW"}, **source)
    desk.action(4, 8, id="B", underlying="NEW")
    assert desk.scores() == [(3, score), (8, "exact")]
    assert [each.underlying for each in desk.card.events] == ["XYZ", "NEW"]


@pytest.mark.parametrize(("shares", "score"), [(None, "exact"), (50, "exact"), (60, "wrong")])
def test_a_merged_root_is_found_under_the_acquirer_and_held_against_the_report(desk, shares, score):
    desk.series(1, 2, XYZ=WHOLE, ACQ=[150, 160])
    desk.series(3, 4, ACQ1=("ACQ", WHOLE), ACQ=[150, 160])
    stated = {"kind": "stated", "root": "XYZ", "new_root": "ACQ1", "deliverable": "50 ACQ"}
    desk.action(1, 3, stated)
    if shares:
        desk.write(3, "settlements.txt", SETTLEMENTS.format(shares))
    assert desk.scores() == [(3, score)]
    assert ("not what ACQ1 delivers" in desk.card.events[0].detail) == (shares is None)


SETTLEMENTS = """\
1THE OPTIONS CLEARING CORPORATION - CHICAGO, ILLINOIS     TIME 04:42:17   DATE 06/03/21   PAGE     1
 NON-STANDARD SETTLEMENTS MRD REPORT                    ACTIVITY DATE 06/03/21
 REC  PROD    PKND  SRTK  ONN  CMPN   CMPN  SECU   UNIT   SETL   STRK   FIXED    PROCESS   SETTLE
 ID   ID      ID    CURN  GRP  TOTAL  NBR   ID     QTY    METH   PCT    AMT      DATE      DATE
0706  ACQ1    OSTK  USD   EU    01     01   ACQ     {}    CNS    100  0.000000   20210603  20210607
-          REPORT DETAIL TOTAL          1
"""
