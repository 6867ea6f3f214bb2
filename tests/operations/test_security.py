"""One real broker with TLS, logins and ACLs. Each user has just the lines of deploy/acls.txt."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import count
from pathlib import PurePosixPath

import pytest
import trustme
from confluent_kafka import KafkaException

from consumers.processor.worker import Worker, WorkerOptions
from consumers.reader import all_places, read
from consumers.subscribers.liveness import latest_beats, shortfall
from producers.admin import check_cleanup, create_topics
from producers.clocks import BrokerClocks
from producers.cluster import Cluster, ClusterError
from producers.inbox.folder import Folder
from producers.publisher import publish
from restrike.model.decision import Decision
from restrike.model.venue_settings import VenueChange
from restrike.rulebooks import rulebook
from schemas import topics
from schemas.codec import Codec, Outgoing
from tests.console.support import Console
from tests.notify.servers import Webhook
from tests.operations.secure_broker import CERTIFICATE, PASSWORD, PLAIN, SCRAM, WORKER
from tests.operations.support import (
    WAIT,
    acls,
    console_probes,
    lines,
    restrike,
    running,
    split_files,
    until,
)
from tests.stream.market import EARLY, action, at, calls, rename, snapshot, split

pytestmark = pytest.mark.kafka

WRONG = "wr0ng h0rse"
LOUD = {"log_level": "debug", "kafka__debug": "all"}  # both Restrike and librdkafka
TICKERS = (f"T{chr(65 + n // 26)}{chr(65 + n % 26)}" for n in count())


@pytest.mark.parametrize("way", [PLAIN, SCRAM, CERTIFICATE])
def test_each_role_does_its_job_and_no_password_is_logged(secure, way, prefix, tmp_path):
    secure.grant(prefix, acls())
    worker, feed, viewer, admin = (
        secure.settings(prefix, role, way) | LOUD for role in ("worker", "feed", "viewer", "admin")
    )
    log = tmp_path / "log"
    made = restrike(admin, "topics", "--partitions", 1)
    with running(worker, log, "run") as process:
        sent = restrike(feed, "publish", *split_files(tmp_path, days_ahead=30))
        until(lambda: '"previewed"' in log.read_text() or process.poll())
        process.terminate()
        assert process.wait(WAIT) == 0
    [preview] = lines(viewer, "tail", topics.PREVIEWS)
    assert preview["value"]["status"] == "EXPECTED"
    assert [item["status"] for item in lines(viewer, "status")] == ["pending"]
    for text in made.stderr, sent.stderr, log.read_text():
        assert ("ssl://" if way == CERTIFICATE else way) in text and PASSWORD not in text


@pytest.mark.slow
def test_a_subscriber_needs_no_more_than_its_role(secure, prefix, tmp_path):
    secure.grant(prefix, acls())
    create_topics(root := secure.cluster(prefix), 1)
    now = datetime.now(UTC)
    expiry, facts = now.date() + timedelta(days=400), {"limits": [{"position": 1000}]}
    publish(root, Codec().encode_input(snapshot(calls(50, expiry=expiry), now, facts=facts)))
    series, row = "underlying,root,expiry,right,strike", f"XYZ,XYZ,{expiry},C,50"
    orders, positions = tmp_path / "orders.csv", tmp_path / "positions.csv"
    orders.write_text(f"id,firm,side,quantity,limit,{series}\n1,F,buy,5,2,{row}\n")
    positions.write_text(f"account,quantity,{series}\nP,1001,{row}\n")
    says = partial(restrike, secure.settings(prefix, "subscriber", SCRAM))
    with running(secure.settings(prefix, "worker", SCRAM), tmp_path / "log", "run"):
        until(lambda: not shortfall(latest_beats(root, Codec()), now, WAIT, now))
        assert "1,000 contracts" in says("terms", "--check").stdout
        assert "XYZ" in says("order-book", orders, "--as-of", now.isoformat()).stdout
        assert "1001" in says("surveillance", positions, exits=1).stdout
    assert "ACLs" in says("tail", topics.ACTIONS, exits=1).stderr


def test_people_decide_with_no_more_than_their_roles(secure, prefix, tmp_path):
    secure.grant(prefix, acls())
    create_topics(root := secure.cluster(prefix), 1)
    now = datetime.now(UTC)
    ahead = rulebook("occ").calendar.next_business_day(now.date() + timedelta(days=30))
    series = partial(calls, expiry=ahead + timedelta(days=400))
    inputs = [
        snapshot(series(*range(1, 61)), now - timedelta(minutes=2)),
        snapshot(series(1), now - timedelta(minutes=1)),
        action(split(), ex_date=ahead),
    ]
    publish(root, [record for item in inputs for record in Codec().encode_input(item)])

    def says(role, *arguments):
        signed = "--by", role, "--reason", "a trial", "--wait", WAIT / 2
        return restrike(secure.settings(prefix, role, SCRAM), *arguments, *signed).stdout

    log = tmp_path / "log"
    with running(secure.settings(prefix, "worker", SCRAM), log, "run"):
        until(lambda: "snapshot_incomplete" in log.read_text() and "previewed" in log.read_text())
        assert "has 1 series" in says("approver", "accept", "occ:XYZ")
        assert "held at its cut-off by approver" in says("approver", "hold", "A")
        assert "two different" in says("operator", "policy", "occ", "--approvers", 2)
        seen = restrike(secure.settings(prefix, "approver", SCRAM), "status", "--format", "json")
        digest = json.loads(seen.stdout.splitlines()[0])["digest"]
        assert "a second person to approve" in says("approver", "approve", "A", "--digest", digest)
        assert "a second person to withdraw" in says("approver", "withdraw", "A")
        closed = rulebook("occ").calendar.next_business_day(ahead)
        assert f"{closed} closed" in says("operator", "calendar", "occ", "--closed", closed)
    story = lines(secure.settings(prefix, "viewer", SCRAM), "history", "A")
    assert [each["by"] for each in story if each["topic"] == topics.DECISIONS] == ["approver"] * 3


def test_a_console_loads_publishes_and_decides_with_its_role(secure, prefix, port, tmp_path):
    secure.grant(prefix, acls())
    create_topics(secure.cluster(prefix), 1)
    uploads = [("files", (f.name, f.read_bytes())) for f in split_files(tmp_path, days_ahead=30)]
    worker, console = (secure.settings(prefix, role, SCRAM) for role in ("worker", "console"))
    with (
        running(worker, tmp_path / "worker", "run"),
        running(console, tmp_path / "console", "console", "--port", port),
        Console(port) as api,
    ):

        def post(path, **request):
            return api.post(f"/api/{path}", **request).raise_for_status().json()

        def seen():
            return api.get("/api/action", params={"key": "occ:XYZ", "id": "XYZ-1"}).json()

        until(api.is_loaded)
        api.take_token(tmp_path / "console")
        for _, *probe, code in console_probes():
            subprocess.run([sys.executable, *probe, code.replace("8470", str(port))], check=True)
        post("inputs", json={"parcel": post("drafts", files=uploads)["parcel"], "by": "analyst"})
        hold = {"key": "occ:XYZ", "action_id": "XYZ-1", "verdict": "hold", "reason": "a trial"}
        digest = until(lambda: seen().get("digest"))
        post("decisions", json=hold | {"digest": digest, "by": "analyst"})
        assert until(lambda: "held at its cut-off by analyst" in seen()["standing"])


def test_files_are_sent_and_people_told_with_no_more_than_the_two_roles(secure, prefix, tmp_path):
    secure.grant(prefix, acls())
    create_topics(secure.cluster(prefix), 1)
    worker, watcher, notifier, viewer = (
        secure.settings(prefix, role, SCRAM) for role in ("worker", "watcher", "notifier", "viewer")
    )
    (inbox := tmp_path / "inbox").mkdir()
    (inbox / "restrike.toml").write_text('rulebook = "occ"\nunderlying = "XYZ"')
    first, _ = split_files(inbox, days_ahead=30)
    # As after a crash, so that the watcher must read the manifests for its receipt.
    Folder(inbox).claim(PurePosixPath(first.name), datetime.now(UTC))
    (inbox / "junk.csv").write_text("junk")
    with (
        Webhook() as hook,
        running(worker, tmp_path / "worker", "run"),
        running(watcher, tmp_path / "watch", "watch", inbox, "--quiet-seconds", 0),
        running(notifier, tmp_path / "notify", "notify", hook.url),
    ):
        until(lambda: any("junk.csv" in str(post) for post in hook.posts))
    assert sorted(path.name for path in inbox.glob("archive/*/*")) == ["action.json", "series.csv"]
    assert [each["value"]["status"] for each in lines(viewer, "tail", topics.PREVIEWS)] == [
        "EXPECTED"
    ]
    expiry = next(inbox.glob("archive/*/series.csv")).read_text().split(",")[-3]
    symbol = f"XYZ{expiry[2:].replace('-', '')}C00050000"
    assert "occ:XYZ" in restrike(viewer, "lookup", symbol, "--format", "json").stdout
    assert "files_wait" not in (tmp_path / "watch").read_text()
    assert "cannot_read" not in (tmp_path / "notify").read_text()


@pytest.mark.parametrize(
    ("allowed", "kind", "fields"),
    [
        ("approver", Decision, {"underlying": "XYZ", "verdict": "hold", "action_id": "A"}),
        ("operator", VenueChange, {"partition": 0, "approvers": 2}),
    ],
)
def test_only_its_own_role_can_write_what_people_decide(secure, prefix, allowed, kind, fields):
    secure.grant(prefix, acls())
    create_topics(secure.cluster(prefix), 1)

    def send_as(role):
        [record] = Codec().encode_input(kind(rulebook="asx", by=role, reason="a trial", **fields))
        cluster = secure.cluster(prefix, role)
        publish(cluster, [record])
        return cluster, record

    for role in sorted({"feed", "watcher", "approver", "operator"} - {allowed}):
        with pytest.raises(ClusterError):
            send_as(role)
    cluster, sent = send_as(allowed)
    found = read(cluster, all_places(cluster, [sent.topic]))
    assert [record.value for record in found] == [sent.value]


@pytest.mark.parametrize("way", [PLAIN, SCRAM])
def test_a_wrong_password_is_named_as_the_cause_and_never_shown(secure, prefix, way):
    settings = secure.settings(prefix, "worker", way) | LOUD | {"kafka__sasl_password": WRONG}
    error = restrike(settings, "run", exits=1).stderr
    assert "restrike: Kafka refused the login; check the user and password" in error
    assert WRONG not in error and "Traceback" not in error


def test_a_missing_or_foreign_client_certificate_is_named_as_the_cause(secure, prefix, tmp_path):
    good = secure.settings(prefix, "viewer", CERTIFICATE)
    own = "kafka__ssl_certificate_location", "kafka__ssl_key_location"
    # It gives the trusted authority's name, or the client would not even offer it.
    other = trustme.CA(**secure.AUTHORITY).issue_cert("viewer", common_name="viewer")
    other.private_key_and_cert_chain_pem.write_to_path(foreign := tmp_path / "foreign.pem")
    cases = [{k: v for k, v in good.items() if k not in own}, good | dict.fromkeys(own, foreign)]
    with ThreadPoolExecutor() as pool:  # each may wait out its timeout
        for done in pool.map(lambda case: restrike(case, "tail", topics.ALERTS, exits=1), cases):
            [line] = done.stderr.splitlines()
            assert "certificate" in line.lower(), line


def test_a_brokers_certificate_from_another_authority_is_refused(secure, tmp_path):
    trustme.CA().cert_pem.write_to_path(other := tmp_path / "other.pem")
    address, client = secure.login("worker")
    with pytest.raises(ClusterError, match="certificate verify failed"):
        Cluster(
            address, client=client | {"ssl.ca.location": str(other)}, timeout=3
        ).partition_counts()


def work(secure, user):
    """Start a worker as `restrike run` does, and give it cause to write to every topic."""
    root, codec, ticker = secure.cluster("trial."), Codec(), next(TICKERS)
    facts = {"limits": [{"position": 25000}], "listing": {"cycle": "march"}}
    inputs = [
        snapshot(calls(60, root=ticker), underlying=ticker, facts=facts, price=60),
        action(split(3, 2), rename(f"{ticker}N"), underlying=ticker),
    ]
    records = [record for item in inputs for record in codec.encode_input(item)]
    misdated = Outgoing(topics.PRICES, b"occ:BAD", b"not Avro", timestamp=2**42)
    publish(root, [*records, misdated])

    cluster = secure.cluster("trial.", user)
    check_cleanup(cluster)
    with BrokerClocks(cluster, is_urgent=lambda: True) as brokers:
        until(brokers.times)
    now = EARLY
    worker = Worker(cluster, codec, WorkerOptions("one"), lambda: now)
    try:
        for now in EARLY, at("03-05 12:00"):  # noqa: B007 (the clock reads it)
            until(lambda: worker.turn(0.01) or worker.is_idle())
        beats = all_places(root, [topics.HEARTBEATS])
        before = root.offsets(beats, "last")
        now += timedelta(seconds=1)
        until(lambda: worker.turn(0.01) or root.offsets(beats, "last") != before)
    finally:
        worker.close()
    return partial(worker.monitor.registry.get_sample_value, "restrike_outputs_total")


def all_but_one():
    for number, lacking in enumerate(WORKER):
        for kind, name, operation in WORKER:
            if (kind, name, operation) != lacking:
                yield f"worker{number}", kind, name, operation
            elif operation in ("Read", "Write"):  # show that the lesser right is not enough
                yield f"worker{number}", kind, name, "Describe"


@pytest.fixture(scope="module")
def written(secure):
    """A run with every ACL, which also leaves state for the later ones to restore."""
    secure.grant("trial.", [*acls(), *all_but_one()])
    create_topics(secure.cluster("trial."), 1)
    return work(secure, "worker")


def test_the_workers_acls_are_enough_for_every_output(written):
    assert [topic for topic in topics.OUTPUTS if not written({"topic": topic})] == []


@pytest.mark.usefixtures("written")
@pytest.mark.parametrize("number", range(len(WORKER)), ids=[" ".join(acl) for acl in WORKER])
def test_the_worker_stops_without_any_one_of_its_acls(secure, number):
    with pytest.raises((ClusterError, KafkaException), match=r"(?i)authoriz"):
        work(secure, f"worker{number}")
