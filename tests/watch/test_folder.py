"""The service, turn by turn, beside a real worker on real Kafka."""

import json
import os
from datetime import UTC, datetime, timedelta

import pytest

from consumers.open_alerts import open_alerts
from consumers.reader import all_places, read
from consumers.rehearsal import Rehearsal
from consumers.standing import read_stores
from consumers.watch import receipts
from consumers.watch.service import FolderWatch
from producers.cluster import ClusterError
from producers.inbox.folder import Folder
from schemas import topics
from schemas.codec import Codec

HEADING = "underlying,root,expiry,right,strike\n"
ROWS = ["XYZ,XYZ,2021-06-18,C,50\n", "XYZ,XYZ,2021-06-18,C,55\n"]
TABLE = HEADING + "".join(ROWS)


class Scene:
    def __init__(self, folder, cluster, worker):
        self.folder, self.cluster, self.worker = folder, cluster, worker
        (folder / "restrike.toml").write_text('rulebook = "occ"')
        self.restart()

    def restart(self):
        self.watch = FolderWatch(self.folder, self.cluster, Codec(), lambda: self.worker.now)

    def wait(self, seconds=6):
        self.watch.turn()
        self.worker.now += timedelta(seconds=seconds)
        self.watch.turn()

    def drop(self, name, text=TABLE):
        (self.folder / name).parent.mkdir(exist_ok=True)
        (self.folder / name).write_text(text)
        self.wait()

    def files(self, where):
        top = self.folder / where
        return sorted(str(each.relative_to(top)) for each in top.rglob("*") if not each.is_dir())

    def archived(self):
        return [each.partition("/")[2] for each in self.files("archive")]

    def series_sent(self):
        records = read(self.cluster, all_places(self.cluster, [topics.SNAPSHOTS]))
        return [len(Codec().read(each.topic, each.value)["series"]) for each in records]

    def alerts(self):
        self.worker.settle()
        found = [each.alert for each in open_alerts(read_stores(self.cluster))]
        assert {each.reason for each in found} <= {"file_refused"}
        return [(each.message, each.times) for each in found]


@pytest.fixture
def scene(folder, cluster):
    with Rehearsal(cluster, datetime(2021, 3, 15, 10, tzinfo=UTC)) as worker:
        yield Scene(folder, cluster, worker)


def test_a_file_is_read_only_once_its_writer_has_finished(scene):
    with (scene.folder / "series.csv").open("w") as file:
        print(HEADING + ROWS[0], end="", file=file, flush=True)
        scene.wait(60)
        assert scene.series_sent() == []
        print(ROWS[1], end="", file=file)
    scene.wait(1)
    assert scene.series_sent() == []
    scene.wait()
    assert scene.series_sent() == [2]
    (kept,) = scene.files("archive")
    assert kept.startswith("2021-03-15T1001") and kept.endswith("Z/series.csv")
    assert (scene.folder / "archive" / kept).read_text() == TABLE
    assert scene.files(".sending") == scene.alerts() == []


def test_a_writer_that_hangs_is_alerted_and_its_file_is_read_when_it_ends(scene):
    with (scene.folder / "series.csv").open("w") as file:
        print(HEADING + ROWS[0], end="", file=file, flush=True)
        scene.wait(601)
        assert scene.alerts() == [
            ("series.csv: is still open for writing, so it may not be whole", 1)
        ]
        print(ROWS[1], end="", file=file)
    scene.wait()
    assert (scene.series_sent(), scene.archived()) == ([2], ["series.csv"])
    assert scene.files("refused") == scene.alerts() == []


def test_a_refused_file_is_kept_and_alerted_until_it_is_mended(scene):
    scene.drop("us/series.csv", TABLE.replace("55", "fifty"))
    assert scene.files("refused") == ["us/series.csv", "us/series.csv.reason.txt"]
    reason = (scene.folder / "refused/us/series.csv.reason.txt").read_text().strip()
    assert reason.startswith("us/series.csv") and "fifty" in reason
    assert scene.alerts() == [(reason, 1)]
    scene.restart()
    scene.drop("other.csv")
    assert scene.alerts() == [(reason, 1)]
    scene.drop("us/series.csv")
    assert (scene.alerts(), scene.series_sent()) == ([], [2, 2])


@pytest.mark.parametrize("is_running", [True, False])
def test_the_alert_closes_when_a_person_removes_the_file(scene, is_running):
    scene.drop("notes.txt", "Dear all,\nthe files will be late.\n")
    assert len(scene.alerts()) == 1
    (scene.folder / "refused/notes.txt").unlink()
    if is_running:
        (scene.folder / "refused/notes.txt.reason.txt").unlink()
    else:
        scene.restart()
    scene.wait()
    assert scene.files("refused") == scene.alerts() == []


def test_no_file_is_written_over(scene):
    for text in "first", "second":
        scene.drop("bad.csv", text)
        scene.drop("good.csv")
    kept = (scene.folder / "refused").rglob("bad.csv")
    assert sorted(each.read_text() for each in kept) == ["first", "second"]
    assert scene.archived() == ["good.csv", "good.csv"]


def test_a_class_that_cannot_be_read_stops_no_other_and_is_alerted(scene):
    scene.drop("all.csv", TABLE + "ABC,ABC,2021-06-18,C,-5\n")
    assert (scene.series_sent(), scene.archived()) == ([2], ["all.csv"])
    assert scene.files("refused") == ["all.csv", "all.csv.reason.txt"]
    ((message, _),) = scene.alerts()
    assert "ABC is left out" in message and message.endswith("the rest was")


def test_links_pipes_and_odd_names_are_refused_and_stop_nothing(scene, tmp_path):
    (tmp_path / "private.csv").write_text("secret,words\n1,2\n")
    (scene.folder / "link.csv").symlink_to(tmp_path / "private.csv")
    os.mkfifo(scene.folder / "pipe")
    for name in os.fsdecode(b"caf\xe9\n.csv"), "x" * 250 + ".csv", "empty.csv":
        (scene.folder / name).touch()
    scene.drop("series.csv")
    assert (scene.series_sent(), len(scene.files("refused"))) == ([2], 10)
    assert len(scene.alerts()) == 5 and "secret" not in str(scene.alerts())


def test_files_wait_while_the_rules_are_faulty(scene):
    (scene.folder / "restrike.toml").write_text("rulebook = occ")
    scene.drop("series.csv")
    scene.wait()
    ((message, times),) = scene.alerts()
    assert "restrike.toml" in message and times == 1
    assert not scene.watch.vitals.ready
    assert scene.series_sent() == [] and (scene.folder / "series.csv").exists()
    (scene.folder / "restrike.toml").write_text('rulebook = "occ"')
    scene.wait()
    assert (scene.series_sent(), scene.alerts()) == ([2], [])


def test_days_that_are_copied_in_at_once_are_sent_in_their_order(scene):
    (scene.folder / "a-2021-03-12.csv").write_text(TABLE)
    scene.drop("b-2021-03-11.csv", HEADING + ROWS[0])
    assert scene.series_sent() == [1, 2]


def test_an_older_download_does_not_undo_a_later_one_and_an_empty_one_is_routine(scene):
    def download(ratio):
        split = {"ticker": "XYZ", "execution_date": "2021-04-01", "split_from": 1}
        return json.dumps({"status": "OK", "results": [split | {"split_to": ratio}] * (ratio > 0)})

    scene.drop("vendor-2021-03-10.json", download(0))
    scene.drop("vendor-2021-03-12.json", download(2))
    assert (len(scene.archived()), scene.alerts()) == (2, [])
    scene.drop("vendor-2021-03-11.json", download(4))
    ((message, _),) = scene.alerts()
    assert message.startswith("vendor-2021-03-11.json: would undo vendor-2021-03-12.json")
    assert len([*read(scene.cluster, all_places(scene.cluster, [topics.ACTIONS]))]) == 1


@pytest.mark.parametrize("restarts", [True, False])
@pytest.mark.parametrize("fails", ["before sending", "after sending", "after the reason"])
@pytest.mark.parametrize("text", [TABLE, "junk"])
def test_a_file_has_one_effect_wherever_its_turn_is_cut_short(
    scene, monkeypatch, fails, restarts, text
):
    scene.wait()
    publish = receipts.publish

    def cut_short(*arguments, **more):
        if fails == "after sending":
            publish(*arguments)
        if fails == "after the reason" and text != TABLE:
            (scene.folder / "refused").mkdir()
            (scene.folder / "refused/series.csv.reason.txt").touch()
        raise ClusterError("cut short")

    with monkeypatch.context() as patch, pytest.raises(ClusterError):
        where = (Folder, "put_away") if fails == "after the reason" else (receipts, "publish")
        patch.setattr(*where, cut_short)
        scene.drop("series.csv", text)
    if restarts:
        scene.restart()
    scene.wait()
    assert scene.files(".sending") == []
    if text == TABLE:
        assert (scene.series_sent(), scene.archived(), scene.alerts()) == ([2], ["series.csv"], [])
    else:
        assert [times for _, times in scene.alerts()] == [1]
        assert scene.files("refused") == ["series.csv", "series.csv.reason.txt"]
