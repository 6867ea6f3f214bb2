import json
import socket
from datetime import timedelta

import pytest

from consumers.processor.monitor import Monitor
from consumers.rehearsal import Rehearsal
from producers.publisher import Publisher, publish
from restrike_cli.endpoints import serving
from restrike_cli.errors import CommandError
from schemas import topics
from schemas.codec import Codec, Outgoing
from tests.operations.support import WAIT, get, metric, running, until
from tests.stream.market import CUT_OFF, EARLY, action, calls, price, snapshot, split


def probes(port):
    return get(port, "/livez")[0], get(port, "/readyz")[0]


def test_a_restoring_worker_is_alive_but_not_ready(cluster, settings, port, tmp_path):
    # A restore must learn how this transaction ends, so it lasts for as long as the test likes.
    previous = Publisher(cluster, f"{cluster.prefix}previous-owner", timeout=2 * WAIT)
    previous.send(Outgoing(topics.STATE, b"never committed", b""))
    previous.producer.flush(WAIT)
    publish(cluster, [Outgoing(topics.ACTIONS, b"occ:XYZ", b"not Avro")])

    log = tmp_path / "log"
    with running({**settings, "http_port": port}, log, "run") as worker:
        until(lambda: "restoring" in log.read_text())
        assert probes(port) == (200, 503)
        assert metric(port, "restrike_ready") == 0

        previous.abort()
        until(lambda: metric(port, "restrike_alerts_total", reason="undecodable") == 1)
        assert probes(port) == (200, 200)
        assert metric(port, "restrike_ready") == metric(port, "restrike_partitions") == 1
        assert metric(port, "restrike_inputs_total", topic=topics.ACTIONS) == 1
        assert metric(port, "restrike_outputs_total", topic=topics.ALERTS) == 1
        assert metric(port, "restrike_restore_seconds") > 0
        assert metric(port, "restrike_commit_seconds_sum") > 0
        worker.terminate()
        assert worker.wait(WAIT) == 0
    events = [json.loads(line)["event"] for line in log.read_text().splitlines()]
    assert events[:3] == ["restoring", "ready", "alert"] and events[-1] == "stopped"


def test_lag_and_overdue_steps_rise_behind_an_open_transaction_and_fall_after(cluster, port):
    with Rehearsal(cluster, EARLY) as run, serving(run.worker.monitor, "127.0.0.1", port):
        run.send(action(split()), snapshot(calls(50)))
        feed = Publisher(cluster, f"{cluster.prefix}slow-feed", timeout=2 * WAIT)
        for record in Codec().encode_input(price(50, EARLY)) * 3:
            feed.send(record)
        feed.producer.flush(WAIT)
        run.now = CUT_OFF + timedelta(seconds=45)

        def measured():
            run.worker.turn()
            return (
                metric(port, "restrike_input_lag", topic=topics.PRICES),
                metric(port, "restrike_overdue_steps"),
                metric(port, "restrike_overdue_seconds"),
            )

        until(lambda: measured() == (3, 1, 45))
        assert metric(port, "restrike_outputs_total", topic=topics.CANCELLATIONS) is None
        feed.commit()
        until(lambda: measured() == (0, 0, 0))
        assert metric(port, "restrike_outputs_total", topic=topics.CANCELLATIONS) == 1


def test_held_actions_are_counted_until_settled_and_by_their_owner_alone(cluster):
    def held(run):
        return run.worker.monitor.registry.get_sample_value("restrike_held_actions")

    doubted = action(split(20))
    with Rehearsal(cluster, EARLY) as first:
        first.send(snapshot(calls(1), price="0.8"), doubted)
        assert held(first) == 0
        first.now = CUT_OFF
        until(lambda: first.worker.turn() or held(first) == 1)
        first.worker.monitor.released()
        assert held(first) == 0
    with Rehearsal(cluster, CUT_OFF) as second:
        until(lambda: second.worker.turn() or second.worker.monitor.ready)
        assert held(second) == 1
        second.send(doubted.model_copy(update={"revision": 2, "withdrawn": True}))
        until(lambda: second.worker.turn() or held(second) == 0)


def test_a_stalled_worker_is_neither_alive_nor_ready(port, monkeypatch):
    monitor = Monitor()
    monitor.ready = True
    with serving(monitor, "127.0.0.1", port):
        assert probes(port) == (200, 200)
        assert get(port, "/healthz")[0] == 404
        monkeypatch.setattr("producers.vitals.STALLED_AFTER", 0)
        assert probes(port) == (503, 503)


def test_a_port_in_use_is_a_clear_error():
    with socket.create_server(("127.0.0.1", 0)) as other:
        endpoints = serving(Monitor(), *other.getsockname())
        with pytest.raises(CommandError, match=r"in use.*--http-port"), endpoints:
            pass
