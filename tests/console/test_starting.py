"""How the console starts and stops, and what it does when Kafka goes."""

import signal
import subprocess
import sys
from ipaddress import ip_network

import psutil
import pytest
from starlette.datastructures import Headers

from consumers.console.errors import Forbidden
from consumers.console.runbook import advice
from consumers.console.web.access import Login, User
from producers.publisher import Publisher
from restrike.model.refusal import Reason
from restrike_cli.broker.ports import free_ports
from restrike_cli.console_server import access_of
from restrike_cli.errors import CommandError
from restrike_cli.settings import Settings
from schemas import topics
from schemas.codec import Outgoing
from tests.console.support import Console, sample_site, snapshot
from tests.operations.support import WAIT, until


def test_every_reason_has_its_runbook_entry():
    assert advice().keys() == set(Reason)
    assert all(each.cause and each.what_to_do for each in advice().values())


@pytest.mark.parametrize(
    ("settings", "why"),
    [
        *(({"host": each}, "needs a login") for each in ("0.0.0.0", "::", "desk.example")),
        ({"allowed_host": "desk.example"}, "needs a login"),
        ({"trusted_proxy": "0.0.0.0/0"}, "every address"),
        ({"trusted_proxy": "proxy"}, "--trusted-proxy: "),
        *(
            ({"trusted_proxy": "127.0.0.1", "allowed_host": each}, "takes a name")
            for each in ("*", "https://desk.example", "desk.example?", "[")
        ),
    ],
)
def test_settings_that_would_let_anyone_in_are_refused(settings, why):
    with pytest.raises(CommandError, match=why):
        access_of(Settings(**{f"console_{name}": value for name, value in settings.items()}))


def test_a_login_counts_only_from_the_proxy():
    login = Login((ip_network("127.0.0.2"),))
    headers = Headers({"x-forwarded-user": "ann", "x-forwarded-groups": "restrike-approvers"})
    assert login.user("::ffff:127.0.0.2", headers) == User("ann", True)
    with pytest.raises(Forbidden, match="only through its proxy"):
        login.user("127.0.0.1", headers)


def test_it_says_when_kafka_is_away_and_follows_topics_made_anew(own_broker, prefix, tmp_path):
    broker = own_broker()
    with sample_site(broker.bootstrap, prefix, tmp_path) as site:
        console, view = site.console, site.taken("occ:TWNE", "TWNE-spin-off")
        hold = {"key": "occ:TWNE", "action_id": "TWNE-spin-off", "verdict": "hold"}
        hold |= {"digest": view["digest"], "by": "ann", "reason": "checked"}

        broker.freeze()
        refused = console.post("/api/decisions", json=hold)
        assert refused.status_code == 503 and "Nothing was sent" in refused.text
        until(lambda: console.api("health")["state"] == "away")
        page = console.get("/").text
        assert "Kafka is away" in page and "TWNE" in page and console.is_loaded()
        broker.thaw()
        until(lambda: console.api("health")["state"] == "current")
        assert not site.records(topics.DECISIONS)

        # A feed's open transaction hides the end of a partition, but nothing that is committed.
        feed = Publisher(site.cluster, "a-slow-feed", timeout=60)
        feed.send(Outgoing(topics.ACTIONS, b"occ:SLOW", b"never committed"))
        feed.producer.flush()
        until(lambda: console.post("/api/decisions", json=hold).status_code == 202)
        feed.abort()
        assert "by ann" in site.taken("occ:TWNE", "TWNE-spin-off")["standing"]

        site.stop_worker()
        names = [site.cluster.topic(name) for name in site.cluster.partition_counts()]
        for deleted in site.cluster.admin.delete_topics(names).values():
            deleted.result()
        until(lambda: not site.cluster.partition_counts())
        site.sample = [snapshot("ANEW")]
        site.fill(partitions=1)
        assert console.post("/api/decisions", json=hold).status_code in (404, 503)
        until(lambda: console.api("health")["state"] == "stalled")
        site.start_worker()
        until(lambda: [each["key"] for each in console.api("classes")["rows"]] == ["occ:ANEW"])
        until(lambda: console.api("health")["state"] == "current")


@pytest.mark.kafka
def test_up_serves_the_sample_and_ctrl_c_leaves_no_process(tmp_path):
    port, kafka_port = free_ports(2)
    command = [sys.executable, "-m", "restrike_cli", "up", "--sample", "--port", str(port)]
    command += ["--kafka-port", str(kafka_port), "--data-dir", str(tmp_path / "data")]
    as_a_background_job = ["sh", "-c", 'trap "" INT; exec "$@"', "sh", *command]
    output = tmp_path / "output"
    with (
        output.open("w") as file,
        subprocess.Popen(as_a_background_job, stdout=file, stderr=file) as up,
        Console(port) as console,
    ):
        try:
            until(lambda: up.poll() is not None or "Ctrl-C stops" in output.read_text())
            assert console.url in output.read_text()
            until(lambda: console.api("today")["needs_a_person"]["total"] == 3)
            children = psutil.Process(up.pid).children(recursive=True)
            up.send_signal(signal.SIGINT)
            assert up.wait(WAIT) == 0, output.read_text()
        finally:
            up.kill()
    assert len(children) >= 3 and not [each for each in children if each.is_running()]
    assert output.read_text().endswith("All has stopped.\n")
