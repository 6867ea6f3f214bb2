"""What `up` and `broker` keep from one run to the next."""

import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from restrike_cli.broker import BrokerError, home
from restrike_cli.broker.ports import free_ports
from tests.notify.servers import SECRET, Webhook
from tests.operations.support import WAIT, lines, restrike, split_files, until

COMMAND = sys.executable, "-m", "restrike_cli"


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "home"))
    assert home.default_folder("up").is_relative_to(tmp_path)


@contextmanager
def running(folder, *words, ending=signal.SIGINT):
    """Gives what it said as it started."""
    output = folder / "output"
    with (
        output.open("w") as file,
        subprocess.Popen([*COMMAND, *map(str, words)], stdout=file, stderr=file) as process,
    ):
        children = []
        try:
            until(
                lambda: (
                    process.poll() is not None
                    or all(each in output.read_text() for each in ("Ctrl-C", "Topics and logs"))
                )
            )
            assert process.poll() is None, output.read_text()
            children = psutil.Process(process.pid).children(recursive=True)
            yield output.read_text()
        finally:
            process.send_signal(ending)
            process.wait(WAIT)
    until(lambda: not any(map(is_alive, children)))


def started_with(word):
    return next(e for e in psutil.Process().children(recursive=True) if is_ours(e, word))


def is_ours(process, word):
    return word in process.cmdline() and "up" in process.parent().cmdline()


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.kafka
@pytest.mark.slow
def test_up_keeps_what_was_published_and_decided_and_a_sample_stays_apart(tmp_path):
    port, kafka_port = free_ports(2)
    up = "up", "--port", port, "--kafka-port", kafka_port
    local, folder = {"bootstrap": f"127.0.0.1:{kafka_port}"}, home.default_folder("up")

    def kept():
        return [lines(local, "tail", topic) for topic in ("corporate-actions", "decisions")]

    def decide(verb):
        said = restrike(local, verb, action_id, "--by", "Ann", "--reason", "test", "--wait", WAIT)
        assert "no worker" not in said.stdout

    with running(tmp_path, *up) as said:
        assert f"kept in {folder}" in said
        restrike(local, "publish", *split_files(tmp_path, days_ahead=5))
        until(lambda: lines(local, "status"))
        action_id = kept()[0][0]["value"]["id"]
        decide("hold")
        before, standing = kept(), lines(local, "status")
        assert list(map(len, before)) == [1, 1]
        second = subprocess.run([*COMMAND, *map(str, up)], capture_output=True, text=True)
        assert second.returncode == 1 and f"is using {folder}" in second.stderr
    with running(tmp_path, *up, "--sample") as said:
        assert "deleted on exit" in said and str(folder) not in said
        actions, decisions = kept()
        assert actions and not decisions and action_id not in [a["value"]["id"] for a in actions]
    assert not Path(said.partition(" are in ")[2].partition(",")[0]).exists()
    with running(tmp_path, *up, ending=signal.SIGKILL):
        assert (kept(), lines(local, "status")) == (before, standing)
        decide("withdraw")
        before, later = kept(), lines(local, "status")
        assert list(map(len, before)) == [1, 2] and later != standing
    with running(tmp_path, *up):
        assert (kept(), lines(local, "status")) == (before, later)


@pytest.mark.kafka
@pytest.mark.slow
def test_up_watches_a_folder_and_tells_people(tmp_path, monkeypatch):
    port, kafka_port = free_ports(2)
    (inbox := tmp_path / "inbox").mkdir()
    up = "up", "--port", port, "--kafka-port", kafka_port, "--watch", inbox, "--notify", "env"
    with Webhook() as hook:
        monkeypatch.setenv("RESTRIKE_NOTIFY_URLS", hook.url)
        with running(tmp_path, *up) as said:
            assert f"http://127.0.0.1:{port}/?token=" in said
            for word in "run", "watch":
                started_with(word).kill()
            (inbox / "notes.txt").write_text("Dear all")
            (page,) = until(hook.new)
            assert page["title"] == "Needs a person: notes.txt (file_refused)"
            assert f"http://127.0.0.1:{port}/" in page["message"] and "token" not in page["message"]
            (inbox / "refused/notes.txt").unlink()
            assert until(hook.new)[0]["title"].startswith("Settled")
            started_with("kafka.Kafka").kill()
            assert until(hook.new)[0]["title"] == "Restrike has stopped"
    assert "notes.txt" in (output := (tmp_path / "output").read_text()) and SECRET not in output
    assert (home.default_folder("up") / "console.log").stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("url", ["env", f"nothing://{SECRET}"])
def test_up_refuses_a_bad_url_before_it_starts_kafka(url):
    done = restrike({"bootstrap": "unused:1"}, "up", "--notify", url, exits=2)
    assert "--notify" in done.stderr and SECRET not in done.stderr and not done.stdout


@pytest.mark.kafka
@pytest.mark.slow
def test_broker_keeps_its_topics_unless_they_are_temporary(tmp_path):
    [port] = free_ports(1)
    local = {"bootstrap": f"127.0.0.1:{port}"}
    for flags, is_new in ((), True), (("--temporary",), True), ((), False):
        with running(tmp_path, "broker", "--port", port, *flags) as said:
            assert ("kept in" in said) != bool(flags)
            assert ("created" in restrike(local, "topics", "--create").stdout) == is_new


@pytest.mark.parametrize(("sample", "says"), [(True, "made-up sample"), (False, "real topics")])
def test_a_folder_is_for_the_sample_or_for_real_topics(tmp_path, sample, says):
    with home.claimed(tmp_path, sample=not sample):  # a start that failed decides nothing
        pass
    with home.claimed(tmp_path, sample=sample):
        (tmp_path / "data").mkdir()
        (tmp_path / "data" / "meta.properties").touch()
    with pytest.raises(BrokerError, match=says), home.claimed(tmp_path, sample=not sample):
        pass
    with home.claimed(tmp_path, sample=sample):
        pass


def test_a_folder_of_other_files_with_the_same_names_is_refused(tmp_path):
    (tmp_path / "server.properties").write_text("mine")
    with pytest.raises(BrokerError, match="would be overwritten"), home.claimed(tmp_path):
        pass
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
