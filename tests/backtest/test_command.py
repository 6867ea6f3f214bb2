"""`restrike backtest`: the layouts that it takes, its reports and its exit codes."""

import json
import shutil
from pathlib import Path

import pytest

from consumers.backtest import drops
from consumers.backtest.archive import Archive, When
from restrike.model.refusal import Refusal
from tests.cli.test_adjust import restrike

EXAMPLE = Path(__file__).parents[2] / "examples/archive"
LIST = "rulebook,underlying,root,expiry,right,strike,lot\nnse,ABC,ABC,2025-02-27,C,100,500"
CLOSES = LIST.replace("lot", "lot,price") + ",4.5"
SPLIT = {"kind": "split", "new": 2, "old": 1}
ACTION = json.dumps(
    {"id": "A", "rulebook": "nse", "underlying": "ABC", "ex_date": "2025-02-10", "terms": [SPLIT]}
)


def saved(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def backtest(folder, out, *more):
    done = restrike("backtest", folder, "-o", out / "report.html", *more)
    report = out / "report.json"
    return done, json.loads(report.read_text()) if report.exists() else None


def test_the_example_shows_every_score_as_its_readme_says(tmp_path):
    done, report = backtest(EXAMPLE, tmp_path)
    assert done.returncode == 1, done.stderr
    readme = (EXAMPLE / "README.md").read_text()
    for each in report["events"]:
        assert f"| {each['day']} | {each['underlying']} | {each['score']} |" in readme
    assert len({each["score"] for each in report["events"]}) == 6
    assert all(report["totals"].values())
    assert all(line in readme for line in done.stdout.splitlines()[-4:-1])
    assert sum(day["exact"] for day in report["days"]) == report["totals"]["exact"]


@pytest.mark.parametrize(
    ("name", "text", "arrives", "at"),
    [
        ("list-2025-02-03.csv", LIST, "", "02-02T23:45"),
        ("2025-02-03/list.csv", LIST, "", "02-02T23:45"),
        ("2025/02/03/list.csv", LIST, "", "02-02T23:45"),
        ("saved-2025-03-01/Closes_20250203_F_0000.csv", CLOSES, "", "02-03T14:00"),
        ("03-Feb-2025/a.json", ACTION, "", "02-03T14:00"),
        ("2025-02-03/a.json", ACTION, "07:30", "02-03T02:00"),
        ("a.json", ACTION, "2025-02-04", "02-04T14:00"),
        ("a.json", ACTION, "2025-02-04T09:00Z", "02-04T09:00"),
        ("archive/2025-02-04T010203Z/in/list-2025-02-03.csv", LIST, "", "02-04T01:02"),
    ],
)
def test_when_a_file_counts_as_having_come(tmp_path, name, text, arrives, at):
    times = {"A.*": When.parse(arrives)} if arrives else {}
    [drop] = drops.drops(Archive.open(saved(tmp_path, {name: text}), times, []))
    assert (f"{drop.at:%m-%dT%H:%M}", drop.fault) == (at, "")


def test_a_watched_folder_and_its_archive_play_alike_with_the_folders_rules(tmp_path):
    table = LIST.replace("rulebook,", "").replace("nse,", "")
    files = {"archive/2025-02-03T020000Z/a.csv": table, "refused/b.csv": "", "waiting.csv": ""}
    saved(tmp_path, files | {"restrike.toml": '["a.csv"]\nrulebook = "nse"'})
    one, other = ([*drops.drops(Archive.open(e, {}, []))] for e in (tmp_path, tmp_path / "archive"))
    assert one == other and [bool(each.records) for each in one] == [True]


def test_other_processes_read_the_same(monkeypatch):
    archive = Archive.open(EXAMPLE, {}, [])
    alone = [*drops.drops(archive)]
    monkeypatch.setattr(drops, "_WORTH_A_PROCESS", 0)
    assert [*drops.drops(archive)] == alone == sorted(alone)


@pytest.mark.parametrize(
    ("files", "more", "cause"),
    [
        ({"2025-02-03/a.csv": LIST, "actions.json": ACTION}, [], "actions.json"),
        ({"2025-02-03/a.json": ACTION}, [], "no file of series"),
        ({".hidden": ""}, [], "no files"),
        ({"2025-02-03/a.csv": LIST}, ["--arrives", "b.csv=07:00"], "'b.csv'"),
        ({"2025-02-03/a.csv": LIST}, ["--arrives", "a.csv=soon"], "PATTERN=WHEN"),
    ],
)
def test_what_cannot_be_played_is_refused(tmp_path, files, more, cause):
    done, report = backtest(saved(tmp_path / "in", files), tmp_path, *more)
    assert (done.returncode, report) == (2, None) and cause in done.stderr


def test_a_report_replaces_no_input_and_nothing_unasked(tmp_path):
    saved(tmp_path, {"2025-02-03/a.csv": LIST})
    with pytest.raises(Refusal, match="is an input"):
        Archive.open(tmp_path, {}, [tmp_path / "2025-02-03/a.csv"])
    assert backtest(tmp_path, tmp_path)[0].returncode == 0
    (tmp_path / "report.html").unlink()
    assert "--force" in backtest(tmp_path, tmp_path)[0].stderr
    assert backtest(tmp_path, tmp_path, "--force")[0].returncode == 0


def test_an_unreadable_file_is_reported_as_text_and_the_rest_is_scored(tmp_path):
    folder = tmp_path / "in"
    for day in "2021-06-01", "2021-06-02":
        shutil.copytree(EXAMPLE / day, folder / day)
    shutil.copy(EXAMPLE / "restrike.toml", folder)
    saved(folder, {"2021-06-02/<img src=x>.csv": "<script>,b\n1,2"})
    done, report = backtest(folder, tmp_path)
    assert (done.returncode, report["totals"]["exact"]) == (2, 1)
    assert [each["name"] for each in report["files"] if each["fault"]] == [
        "2021-06-02/<img src=x>.csv"
    ]
    page = (tmp_path / "report.html").read_text()
    assert "&lt;img src=x&gt;" in page and "<img" not in page and "<script" not in page
    assert "<img src=x>" in done.stderr
