"""The console's history: it is read after the pages open, and takes no memory."""

import gc
import time
import tracemalloc
from datetime import UTC, datetime, timedelta
from threading import Event

import pytest
from starlette.testclient import TestClient

from consumers.console.desk import Desk
from consumers.console.mirror import Mirror
from consumers.console.views.alerts import alerts
from consumers.console.views.health import READING_HISTORY
from consumers.console.web import console
from consumers.console.web.access import Access, Token
from consumers.processor.store import Checkpoint
from consumers.reader import Incoming
from producers.publisher import publish
from schemas import topics
from schemas.codec import Codec, Outgoing
from schemas.codec.framing import Framing
from tests.operations.support import until
from tests.stream.market import Market, action, at, calls, dividend, snapshot, split

FEED = {"name": "polygon", "market_wide": True}


class RecordedMarket(Market):
    """It notes all that a console would read, in order."""

    def __init__(self, now):
        super().__init__(now)
        self.read = []

    def handle(self, record):
        if record.topic == topics.ACTIONS:
            self.records.append(record)
        super().handle(record)

    def drain(self):
        before = self.topic.copy()
        super().drain()
        changed = (k for k in {*before, *self.topic} if before.get(k) != self.topic.get(k))
        self.records += (Outgoing(topics.STATE, key, self.topic.get(key)) for key in changed)
        self.records.append(self.store.set_checkpoint(Checkpoint(1, {}, 0)))
        for each in self.records:
            record = Incoming(each.topic, 0, len(self.read), each.timestamp, *each[1:4])
            self.read.append((record, self.now))
        self.records = []


def mirror_and_bytes(read):
    tracemalloc.start()
    try:
        mirror = Mirror(Codec(), "", 1)
        for record, now in read:
            mirror.take(record, now)
        mirror.journal.forget({(name, 0): 0 for name in topics.PUBLIC}, now)
        gc.collect()
        return mirror, tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()


@pytest.fixture(scope="module")
def quarters():
    """What there is to read after each. Each brings new shares, a result, and alerts that close."""
    world, found = RecordedMarket(at("2025-01-06 12:00")), []
    world.send(snapshot(calls(2**12), as_of=world.now))
    for number in range(8):
        day = (world.now + timedelta(days=3)).date()
        for share in range(15):
            ticker = f"U{chr(65 + number)}{chr(65 + share)}"
            world.send(action(dividend(ordinary=1), underlying=ticker, ex_date=day, source=FEED))
        world.send(action(split(), id=f"S{number}", ex_date=day))
        world.handle(Outgoing(topics.ACTIONS, b"bad%d" % number, b"not Avro"))
        world.until(world.now + timedelta(weeks=13))
        found.append(world.read.copy())
    return found


def test_memory_does_not_grow_with_history(quarters):
    mirror_and_bytes(quarters[-1])  # which imports, and fills the caches of schemas
    (_, early), (mirror, late) = map(mirror_and_bytes, (quarters[1], quarters[-1]))
    assert late - early < 15_000  # a decoded action alone takes 3,000, and there are 96 more
    assert mirror.classes.by_key.keys() == {"occ:XYZ"}
    assert [each.sent.underlying for each in mirror.journal.about("occ:UAA", "A")] == ["UAA"]
    assert len(mirror.journal.changes("occ:XYZ")) == 8


def test_what_the_topics_have_dropped_is_forgotten(quarters):
    mirror, _ = mirror_and_bytes(quarters[-1])
    assert sum(each.reason == "undecodable" for each in alerts(mirror).closed.rows) == 8
    firsts = {(name, 0): len(quarters[5]) for name in topics.PUBLIC}
    mirror.journal.forget(firsts, quarters[-1][-1][1])
    assert not mirror.journal.about("occ:UAA", "A") and mirror.journal.about("occ:UHA", "A")
    assert len(mirror.journal.changes("occ:XYZ")) == 2
    assert sum(each.reason == "undecodable" for each in alerts(mirror).closed.rows) == 2


class SlowHistory(Framing):
    def __init__(self):
        super().__init__()
        self.is_let_go = Event()

    def open(self, topic, value, headers=()):
        if topic in topics.OUTPUTS and not self.is_let_go.is_set():
            time.sleep(0.05)
        return super().open(topic, value, headers)


def test_until_history_is_read_each_answer_says_so(site):
    digest = site.taken("occ:TWNE", "TWNE-spin-off")["digest"]
    limit = site.records(topics.LIMITS)[0]
    publish(site.cluster, [Outgoing(topics.LIMITS, limit.key, limit.value)] * 5_000)
    framing, token = SlowHistory(), Token()
    desk = Desk(lambda: site.cluster, Codec(framing), lambda: datetime.now(UTC))
    client = TestClient(console(desk, Access(("testserver",), token)))
    with desk.watcher:
        until(lambda: desk.watcher.mirror and desk.mirror.has_inputs)
        shown = "/", "/action?key=occ:TWNE&id=TWNE-spin-off", "/classes?q=TWNE", "/alerts"
        for answer in map(client.get, shown):
            assert answer.status_code == 200 and READING_HISTORY in answer.text
        assert "TWNE" in client.get("/").text
        waiting = "/readyz", "/api/today", "/api/alerts", "/class?key=occ:TWNE&symbol=X"
        waiting += "/classes?q=GONE270319C00050000", "/action?key=occ:TWNE&id=long-ago"
        assert {client.get(path).status_code for path in waiting} == {503}
        assert client.get("/api/health").json()["state"] != "current"
        hold = {"key": "occ:TWNE", "action_id": "TWNE-spin-off", "verdict": "hold"}
        hold |= {"digest": digest, "by": "ann", "reason": "checked"}
        client.headers["authorization"] = f"Bearer {token.secret}"
        assert not desk.mirror.has_history

        framing.is_let_go.set()  # as new records wait behind the history that has been fetched
        until(lambda: client.post("/api/decisions", json=hold).status_code == 202)
        until(lambda: client.get("/api/health").json()["state"] == "current")
        assert [client.get(path).status_code for path in waiting] == [200] * 5 + [404]
        assert not any(READING_HISTORY in client.get(path).text for path in shown)
