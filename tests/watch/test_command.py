"""`restrike watch` as a process."""

import os
import random
import time
from collections import Counter

import pytest

from consumers.reader import all_places, read
from restrike_cli.broker.ports import free_ports
from schemas import topics
from tests.operations.support import get, metric, restrike, running, until


def table(ticker):
    return f"underlying,root,expiry,right,strike\n{ticker},{ticker},2099-06-19,C,50\n"


def sent(cluster):
    return Counter(each.key for each in read(cluster, all_places(cluster, [topics.SNAPSHOTS])))


@pytest.fixture
def settings(cluster, folder):
    (folder / "restrike.toml").write_text('rulebook = "occ"')
    return {"bootstrap": cluster.bootstrap, "prefix": cluster.prefix}


@pytest.mark.parametrize("flags", [[], ["--poll"]])
def test_it_has_probes_and_metrics_and_keeps_its_folder_to_itself(
    settings, cluster, folder, tmp_path, flags
):
    (port,) = free_ports(1)
    line = "watch", folder, "--quiet-seconds", 0.2, *flags
    with running(settings, tmp_path / "log", *line, "--http-port", port) as process:
        until(lambda: get(port, "/readyz")[0] == 200)
        (folder / "a.csv").write_text(table("A"))
        (folder / os.fsdecode(b"caf\xe9.csv")).write_text("junk")
        for outcome in "archived", "refused":
            until(lambda o=outcome: metric(port, "restrike_watch_files_total", outcome=o) == 1)
        until(lambda: metric(port, "restrike_watch_waiting_files") == 0)
        assert get(port, "/livez")[0] == 200
        assert "another `restrike watch`" in restrike(settings, *line, exits=2).stderr
        process.terminate()
        assert process.wait(30) == 0
    assert sent(cluster) == {b"occ:A": 1}


def test_faulty_rules_stop_it_at_the_start(settings, folder):
    (folder / "restrike.toml").write_text('venue = "occ"')
    assert "'venue' is not one of" in restrike(settings, "watch", folder, exits=2).stderr


def test_kill_9_loses_no_file_and_doubles_none(settings, cluster, folder, tmp_path):
    chance = random.Random(1)
    tickers = [a + b for a in "ABCDE" for b in "ABCDEFGH"]
    for ticker in tickers:
        (folder / f"{ticker}.csv").write_text(table(ticker))

    def archived():
        return sorted(each.stem for each in folder.glob("archive/*/*.csv"))

    for is_last in *[False] * 6, True:
        wanted = len(tickers) if is_last else min(len(archived()) + 1, len(tickers))
        with running(settings, tmp_path / "log", "watch", folder, "--quiet-seconds", 0):
            until(lambda wanted=wanted: len(archived()) >= wanted)
            time.sleep(chance.uniform(0, 0.3))
    assert archived() == tickers
    assert sent(cluster) == {f"occ:{ticker}".encode(): 1 for ticker in tickers}
