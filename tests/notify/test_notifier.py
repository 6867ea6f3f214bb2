"""A real worker on real Kafka, on a clock that jumps, and the pages that people get."""

from contextlib import ExitStack
from datetime import timedelta

import pytest
from confluent_kafka import Producer

from consumers.notify.notifier import Notifier
from consumers.open_alerts import open_alerts
from consumers.rehearsal import Rehearsal
from consumers.standing import read_stores
from consumers.subscribers.liveness import latest_beats
from producers.admin import create_topics
from producers.cluster import Cluster
from producers.publisher import publisher_config
from restrike.model.decision import Decision
from restrike.model.venue_settings import VenueChange
from schemas import topics
from schemas.codec import Codec, Outgoing
from schemas.codec import state as stored
from tests.notify.servers import Webhook
from tests.operations.support import until
from tests.stream.market import EARLY, action, at, calls, snapshot, split, vendor

CONSOLE = "https://console.example"


class Scene:
    def __init__(self, cluster, hook, stack):
        self.cluster, self.hook, self.stack = cluster, hook, stack
        self.market = stack.enter_context(Rehearsal(cluster, EARLY))
        self.start()

    def start(self, *more_urls, **options):
        urls, options = [self.hook.url, *more_urls], {"pause": 0, "max_silence": None, **options}
        self.notifier = self.stack.enter_context(
            Notifier(self.cluster, Codec(), urls, CONSOLE, lambda: self.market.now, **options)
        )

    def pages(self, when=None):
        if when:
            self.market.advance_to(at(when))
        self.notifier.turn()
        self.notifier.wait()
        return self.hook.new()

    def titles(self, when=None):
        return [each["title"] for each in self.pages(when)]

    def disagree(self, ticker="XYZ"):
        self.market.send(
            snapshot(calls(60, root=ticker), underlying=ticker),
            action(split(2), underlying=ticker, **vendor()),
            action(split(3), underlying=ticker, id="B", **vendor("alpaca")),
        )

    def withdraw(self, action_id):
        about = {"rulebook": "occ", "underlying": "XYZ", "action_id": action_id}
        self.market.send(Decision(**about, verdict="withdraw", by="first", reason="checked"))

    def garble(self, *keys):
        self.market.send_records(Outgoing(topics.ACTIONS, key.encode(), b"?") for key in keys)

    def acknowledge_all(self):
        found = open_alerts(read_stores(self.cluster))
        self.market.send(*(each.acknowledgement("first", "seen") for each in found))


@pytest.fixture
def scene(bootstrap, prefix, hook):
    create_topics(cluster := Cluster(bootstrap, prefix), 2)
    with ExitStack() as stack:
        yield Scene(cluster, hook, stack)


def test_a_doubted_event_is_one_page_two_reminders_and_one_settled(scene, mailbox):
    scene.start(mailbox.url)
    scene.market.send(snapshot(calls(60, root="OK"), underlying="OK"))
    scene.market.send(action(split(), underlying="OK"))
    assert scene.pages() == []
    scene.disagree()
    [page] = scene.pages()
    assert (page["title"], page["type"]) == (
        "Needs a person: occ:XYZ (sources_disagree)",
        "warning",
    )
    assert page["message"].splitlines()[:2] == [
        "4 d 4 h left to the cut-off, Fri 26 Feb 16:00 EST.",
        f"{CONSOLE}/action?key=occ%3AXYZ&id=A",
    ]
    assert scene.pages("02-26 14:59") == []
    [page] = scene.pages("02-26 15:15")
    assert (page["title"], page["type"]) == ("Reminder: occ:XYZ (sources_disagree)", "failure")
    assert page["message"].startswith("45 min left to the cut-off")
    assert scene.pages("02-26 15:59") == scene.pages("02-26 16:01") == []
    [page] = scene.pages("03-01 08:30")
    assert page["title"].startswith("Reminder") and "action_held" in page["title"]
    assert page["message"].startswith("1 h left to the open, Mon 1 Mar 09:30 EST.")
    assert scene.pages("03-01 09:00") == []
    scene.withdraw("A"), scene.withdraw("B")
    [page] = scene.pages()
    assert page["title"].startswith("Settled: occ:XYZ") and page["type"] == "success"
    assert scene.pages("03-02 12:00") == []
    subjects = [mail["Subject"].partition(":")[0] for mail in mailbox.mails]
    assert subjects == ["Needs a person", "Reminder", "Reminder", "Settled"]
    assert f"{CONSOLE}/action?key=occ%3AXYZ&id=A" in mailbox.mails[0].get_content()


def test_another_cause_in_the_same_class_is_not_swallowed(scene):
    scene.disagree()
    assert len(scene.pages()) == 1
    scene.garble("occ:XYZ")
    [page] = scene.pages()
    assert page["title"] == "New alert: occ:XYZ (undecodable, sources_disagree)"
    later = {"ex_date": "2027-06-01"}
    scene.market.send(
        action(split(4), id="C", **later, **vendor()),
        action(split(5), id="D", **later, **vendor("alpaca")),
    )
    assert [title.partition(" (")[0] for title in scene.titles()] == ["New alert: occ:XYZ"]
    scene.acknowledge_all()
    assert [title.partition(" (")[0] for title in scene.titles()] == ["Settled: occ:XYZ"]


def test_a_restart_tells_what_is_open_and_a_venues_own_hours_count(scene):
    scene.disagree()
    scene.pages()
    short_day = {"day": "2027-02-26", "kind": "open", "close": "13:00"}
    change = {"rulebook": "occ", "by": "ops", "reason": "notice", "sessions": [short_day]}
    scene.market.send(*(VenueChange(partition=n, **change) for n in range(2)))
    [page] = scene.pages("02-26 12:30")
    assert page["message"].startswith("30 min left to the cut-off, Fri 26 Feb 13:00 EST.")
    scene.market.advance_to(at("03-02 12:00"))
    scene.start()
    [page] = scene.pages()
    assert page["title"].startswith("Needs a person: occ:XYZ") and page["type"] == "failure"
    assert page["message"].startswith("The open has passed: it was Mon 1 Mar 09:30 EST.")


def test_a_break_counts_down_to_the_next_open(scene):
    scene.market.send(snapshot(calls(60, 70, 80)))
    scene.market.advance_to(evening := at("02-23 19:00"))
    scene.market.send(snapshot(calls(30, 35, 40), evening))
    [page] = scene.pages("02-23 19:30")
    assert page["title"] == "Needs a person: occ:XYZ (reconciliation_break)"
    assert page["message"].startswith(
        f"14 h left to the open, Wed 24 Feb 09:30 EST.\n{CONSOLE}/action?key=occ%3AXYZ&id="
    )


def test_a_burst_is_one_digest_and_so_is_its_end(scene):
    scene.start(pause=10)
    scene.garble(*(f"occ:A{n}" for n in range(20)))
    assert scene.pages() == scene.pages("02-22 12:00:08") == []
    scene.disagree()
    assert scene.pages() == scene.pages("02-22 12:00:16") == []
    [page] = scene.pages("02-22 12:00:18")
    assert page["title"] == "Needs a person: 21 matters"
    assert page["message"].splitlines()[1].startswith("occ:XYZ (sources_disagree): 4 d 3 h")
    scene.acknowledge_all()
    assert scene.pages() + scene.titles("02-22 12:01") == ["Settled: 21 matters"]


def test_a_failing_url_is_tried_again_less_and_less_often_and_alone(scene):
    with Webhook() as broken:
        broken.status = 503
        scene.start(broken.url)
        scene.garble("occ:XYZ")
        pages, tries = [], []
        for second in 0, 4, 5, 14, 15:
            pages += scene.pages(f"02-22 12:00:{second:02}")
            tries.append(broken.tries)
        assert (len(pages), tries) == (1, [1, 1, 2, 2, 3])
        metric = scene.notifier.vitals.registry.get_sample_value
        assert [metric("restrike_notify_failures_total", {"url": n}) for n in "12"] == [0, 3]
        broken.status = 200
        assert scene.pages("02-22 12:01") == scene.pages("02-22 12:10") == []
        assert broken.new() == pages


def test_a_url_that_hangs_holds_up_no_other(scene):
    with Webhook() as working:
        scene.hook.is_awake.clear()
        scene.start(working.url)
        for count, key in enumerate(["occ:A", "occ:B"], 1):
            scene.garble(key)
            until(lambda: scene.notifier.turn() or len(working.posts) == count)  # noqa: B023
        assert scene.hook.posts == []
        scene.hook.is_awake.set()


def test_heartbeats_that_never_start_or_stop_are_told_and_so_is_their_return(scene):
    def beat():
        beats = latest_beats(scene.cluster, Codec()).values()
        scene.market.worker.turn(0.05)
        return all(
            each and each["complete_to"] >= scene.market.now - timedelta(seconds=30)
            for each in beats
        )

    scene.start(max_silence=60)
    assert scene.pages() == []
    for cause in "has no heartbeat", "s old":
        scene.market.now += timedelta(minutes=2)
        [page] = scene.pages()
        assert (page["title"], page["type"]) == ("Restrike's heartbeats have stopped", "failure")
        assert cause in page["message"] and scene.pages() == []
        until(beat)
        assert scene.titles() == ["Restrike's heartbeats have resumed"]


def test_when_the_topics_cannot_be_read_nothing_is_called_settled(scene):
    scene.garble("occ:XYZ")
    scene.start(max_silence=60)
    assert len(scene.pages()) == 1
    name = scene.cluster.topic(topics.HEARTBEATS)
    scene.cluster.admin.delete_topics([name])[name].result()
    until(lambda: topics.HEARTBEATS not in scene.cluster.partition_counts())
    scene.market.now += timedelta(minutes=2)
    assert scene.titles() + scene.titles() == ["Restrike's heartbeats have stopped"]
    assert not scene.notifier.vitals.ready


def test_a_transaction_that_is_left_open_hides_nothing_before_it(scene):
    scene.garble("occ:XYZ")
    writer = Producer(publisher_config(scene.cluster, f"{scene.cluster.prefix}killed", 60))
    writer.init_transactions(), writer.begin_transaction()
    for number in range(2):
        writer.produce(scene.cluster.topic(topics.STATE), None, b"alerts json 0", partition=number)
    writer.flush()
    assert scene.titles() == ["Needs a person: occ:XYZ (undecodable)"]
    assert scene.notifier.vitals.ready
    writer.abort_transaction()


def test_only_a_changed_class_with_an_alert_is_decoded(scene, monkeypatch):
    scene.market.send(snapshot(calls(60, root="OK"), underlying="OK"))
    scene.disagree()
    loaded, load = [], stored.load
    monkeypatch.setattr(stored, "load", lambda pieces: loaded.append(pieces) or load(pieces))
    assert len(scene.pages() + scene.pages()) == len(loaded) == 1
