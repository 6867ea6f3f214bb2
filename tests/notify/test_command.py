"""`restrike notify`, as a process."""

import signal
from datetime import UTC, datetime, timedelta

import pytest

from consumers.notify.notifier import Notifier
from consumers.rehearsal import Rehearsal
from producers.admin import create_topics
from producers.cluster import Cluster
from restrike_cli.broker.ports import free_ports
from schemas import topics
from schemas.codec import Codec, Outgoing
from tests.notify.servers import SECRET
from tests.operations.support import WAIT, get, metric, restrike, running, until


@pytest.fixture
def no_kafka():
    return {"bootstrap": f"127.0.0.1:{free_ports(1)[0]}", "log_level": "debug"}


def test_it_pages_with_urls_from_the_environment_and_never_shows_them(
    bootstrap, prefix, hook, mailbox, tmp_path
):
    create_topics(cluster := Cluster(bootstrap, prefix), 1)
    with Rehearsal(cluster, datetime.now(UTC)) as market:
        market.send_records([Outgoing(topics.ACTIONS, b"occ:XYZ", b"?")])
    port, closed = free_ports(2)
    urls = f"json://me:{SECRET}@127.0.0.1:{closed}/{SECRET} {hook.url}\n{mailbox.url}"
    settings = {"bootstrap": bootstrap, "prefix": prefix, "notify_urls": urls, "log_level": "debug"}
    with running(settings, log := tmp_path / "log", "notify", "--http-port", port) as process:
        until(lambda: hook.posts and mailbox.mails)
        until(lambda: metric(port, "restrike_notify_failures_total", url="1"))
        assert get(port, "/readyz")[0] == 200 and SECRET not in get(port, "/metrics")[1]
        process.send_signal(signal.SIGTERM)
        assert process.wait(WAIT) == 0
    [page], [mail] = hook.posts, mailbox.mails
    assert page["title"] == mail["Subject"] == "Needs a person: occ:XYZ (undecodable)"
    assert page["message"].startswith("http://127.0.0.1:8470/alerts\n")
    assert "not_sent" in log.read_text() and SECRET not in log.read_text()


def test_kafka_that_is_away_from_the_start_is_told(no_kafka, hook):
    cluster, now = Cluster(no_kafka["bootstrap"], timeout=0.5), datetime.now(UTC)
    with Notifier(cluster, Codec(), [hook.url], "http://console", lambda: now, pause=0) as notifier:
        now += timedelta(minutes=1)
        notifier.turn()
        notifier.wait()
    [page] = hook.posts
    assert "heartbeats have stopped" in page["title"] and "no answer from Kafka" in page["message"]


def test_a_trial_needs_no_kafka_and_fails_if_any_url_does(no_kafka, hook, mailbox):
    restrike(no_kafka, "notify", "--test", hook.url, mailbox.url)
    assert len(hook.posts) == len(mailbox.mails) == 1
    hook.status = 401
    done = restrike(no_kafka, "notify", "--test", f"{hook.url}?optional=yes", mailbox.url, exits=1)
    assert "URL 1 (JSON): it answered with HTTP status 401" in done.stderr
    assert len(mailbox.mails) == 2 and SECRET not in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "give a URL"),
        ([f"slak://{SECRET}"], "URL 1 is not one that Apprise can use"),
        (["json://127.0.0.1", SECRET], "URL 2 is not one that Apprise can use"),
        ([f"json://127.0.0.1/a,json://127.0.0.1/{SECRET}"], "URL 1 is several"),
        (["--http-port", f"json://127.0.0.1/{SECRET}"], "--http-port"),
        ([f"--config=json://127.0.0.1/{SECRET}"], "cannot read settings"),
        ([f"--json://127.0.0.1/{SECRET}"], "No such option"),
        (["--console-url", f"http://127.0.0.1/?token={SECRET}"], "no login, query or token"),
    ],
)
def test_a_slip_stops_it_at_the_start_and_shows_no_secret(no_kafka, words, cause):
    done = restrike(no_kafka, "notify", *words, exits=2)
    assert cause in done.stderr and SECRET not in done.stdout + done.stderr
