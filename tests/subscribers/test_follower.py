"""Heartbeats and `class-terms` on real Kafka, and the follower that rests on them."""

from contextlib import closing, contextmanager
from datetime import timedelta
from threading import Event, Thread

import pytest
from confluent_kafka.admin import NewPartitions

from consumers.reader import decoded, read
from consumers.subscribers.follower import Follower, Gap, Stale
from consumers.subscribers.journal import Journal
from consumers.subscribers.terms import load_terms
from producers.publisher import Publisher
from restrike.model.refusal import Refusal
from schemas import topics
from schemas.codec import Codec
from tests.kafka.faults import (
    KEY,
    catch_up,
    encoded,
    new_cluster,
    on_topic,
    send,
    turn_for,
    until,
    working,
)
from tests.kafka.test_faults_topics import expire, make_anew
from tests.stream.market import CUT_OFF, EARLY, OPEN, action, calls, price, rename, snapshot, split


@pytest.fixture
def cluster(bootstrap, prefix):
    cluster = new_cluster(bootstrap, prefix)
    send(cluster, action(split()), snapshot(calls(50)))
    return cluster


@contextmanager
def running(cluster, now):
    stop = Event()

    def work():
        with working(cluster, now) as worker:
            while not stop.is_set():
                worker.turn()

    thread = Thread(target=work)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def followed(cluster, start, moment):
    """The follower, and its updates until it has everything up to `moment`."""
    follower, updates = Follower(cluster, Codec(), start, 90, lambda: moment), []
    with closing(follower.updates()) as coming:
        while not updates or updates[-1].complete_to != moment:
            updates.append(next(coming))
    return follower, updates


def beats(cluster):
    return [Codec().read(each.topic, each.value) for each in on_topic(cluster, topics.HEARTBEATS)]


def test_a_heartbeat_stands_still_while_an_input_may_yet_come_and_then_covers_the_result(cluster):
    now, feed = EARLY, Publisher(cluster, f"{cluster.prefix}feed", timeout=90)
    with working(cluster, lambda: now) as worker:
        until(lambda: beats(cluster), worker)
        feed.send(*encoded(price(50, EARLY)))
        feed.producer.flush()
        now = OPEN
        turn_for(5, worker)
        assert {beat["complete_to"] for beat in beats(cluster)} == {EARLY}
        feed.commit()
        until(lambda: beats(cluster)[-1]["complete_to"] == OPEN, worker)
    reach = {each["topic"]: each["offset"] for each in beats(cluster)[-1]["reach"]}
    for topic in topics.ADJUSTMENTS, topics.INSTRUCTIONS:
        (adjustment,) = on_topic(cluster, topic)
        assert reach[topic] > adjustment.offset
    assert reach[topics.TERMS] > on_topic(cluster, topics.TERMS)[-1].offset


def test_a_result_that_an_open_transaction_held_up_bears_the_time_when_it_was_sent(cluster):
    now, feed = EARLY, Publisher(cluster, f"{cluster.prefix}feed", timeout=90)
    with working(cluster, lambda: now) as worker:
        until(worker.is_idle, worker)
        feed.send(*encoded(price(50, EARLY)))
        feed.producer.flush()
        now = CUT_OFF
        turn_for(2, worker)
        now = book_taken = OPEN + timedelta(minutes=5)
        feed.commit()
        until(worker.is_idle, worker)
    (sent,) = on_topic(cluster, topics.INSTRUCTIONS)
    assert sent.time == Codec().read(sent.topic, sent.value)["published_at"] == book_taken
    assert load_terms(cluster, Codec())[KEY].lacks([], book_taken, any_deleted=False)
    with running(cluster, book_taken):
        _, updates = followed(cluster, book_taken, book_taken)
    assert [each.key for update in updates for each in update.results] == [KEY]


def test_a_class_whose_step_fails_keeps_its_partition_incomplete(cluster, monkeypatch):
    catch_up(cluster, EARLY)
    monkeypatch.setattr("restrike.stream.instructions.gate.carry_out", None)
    with working(cluster, OPEN) as worker:
        until(lambda: on_topic(cluster, topics.ALERTS), worker)
        turn_for(4, worker)
    assert OPEN not in {beat["complete_to"] for beat in beats(cluster)}


def test_terms_that_are_lost_are_published_again(cluster):
    catch_up(cluster, OPEN)
    before = load_terms(cluster, Codec())[KEY]
    make_anew(cluster, topics.TERMS)
    catch_up(cluster, OPEN)
    catch_up(cluster, OPEN)
    assert load_terms(cluster, Codec())[KEY].option_class == before.option_class
    assert len(on_topic(cluster, topics.TERMS)) == 1


def test_a_start_from_the_terms_repeats_nothing_and_one_from_a_time_misses_nothing(cluster):
    with running(cluster, OPEN):
        _, since = followed(cluster, EARLY, OPEN)
        follower, fresh = followed(cluster, None, OPEN)
    assert [len(result.parts) for update in since for result in update.results] == [1]
    assert [update.results for update in fresh if update.results] == []
    assert follower.terms[KEY].option_class.series[0].strike == 25


def test_a_followers_results_hold_their_rows_as_bytes_and_give_them_whole(bootstrap, prefix):
    cluster = new_cluster(bootstrap, prefix)
    send(cluster, action(split()), snapshot(calls(*range(2, 10_002, 2))))
    with running(cluster, OPEN):
        _, updates = followed(cluster, EARLY, OPEN)
    (result,) = (result for update in updates for result in update.results)
    written = [decoded(Codec(), each) for each in read(cluster, [(topics.INSTRUCTIONS, 0)])]
    assert len(written) > 1 and result.parts == tuple(written)
    assert result.head == {name: cell for name, cell in written[0].items() if name != "series"}


def test_a_ticker_change_comes_before_what_follows_it_on_another_partition(bootstrap, prefix):
    cluster, home = new_cluster(bootstrap, prefix, 2), topics.partition_for(KEY.encode(), 2)
    new = next(t for t in "ABC" if topics.partition_for(f"occ:{t}".encode(), 2) != home)
    later = action(split(), id="B", ex_date="2027-03-02")
    send(cluster, action(rename(new)), later, snapshot(calls(50)))
    with running(cluster, end := OPEN + timedelta(days=1)):
        follower, updates = followed(cluster, EARLY, end)
    assert [each.key for update in updates for each in update.results] == [KEY, f"occ:{new}"]
    assert follower.terms.latest(KEY).option_class.series[0].strike == 25


def test_a_journal_takes_each_result_once_and_a_gap_behind_it_stops_the_follower(cluster, tmp_path):
    with running(cluster, EARLY):
        _, [*_, before] = followed(cluster, None, EARLY)
    with running(cluster, OPEN):
        _, updates = followed(cluster, before.bookmark, OPEN)
    (update,) = [each for each in updates if each.results]
    with Journal(tmp_path / "state", "test") as journal:
        with pytest.raises(ZeroDivisionError), journal.recording(update) as new:
            len(new) / 0
        assert journal.bookmark is None
        for wanted in update.results, []:
            with journal.recording(update) as new:
                assert new == wanted
        assert journal.bookmark == update.bookmark
        with pytest.raises(Refusal, match="another process"):
            Journal(tmp_path / "state", "test")
    with pytest.raises(Refusal, match="belongs to test"):
        Journal(tmp_path / "state", "another")
    expire(cluster, topics.INSTRUCTIONS)
    with pytest.raises(Gap, match="deleted before they were read"):
        followed(cluster, before.bookmark, OPEN)


def test_a_dead_worker_is_not_taken_for_a_quiet_night(cluster):
    with running(cluster, EARLY):
        followed(cluster, None, EARLY)
    follower = Follower(cluster, Codec(), None, 1, lambda: EARLY + timedelta(hours=1))
    with pytest.raises(Stale, match="partition 0 has"):
        list(follower.updates())


def test_a_heartbeat_from_a_fast_clock_does_not_outlive_its_worker(cluster):
    fast = EARLY + timedelta(minutes=50)
    with running(cluster, fast):
        follower = Follower(cluster, Codec(), None, 5, lambda: EARLY)
        updates = follower.updates()
        assert next(each for each in updates if each.complete_to).complete_to == EARLY
    with pytest.raises(Stale, match="partition 0 has"):
        list(updates)
    with pytest.raises(Stale, match="partition 0 has"):
        next(Follower(cluster, Codec(), None, 1, lambda: EARLY).updates())


def test_partitions_that_are_added_hide_no_instruction(cluster):
    more = NewPartitions(cluster.topic(topics.INSTRUCTIONS), 8)
    cluster.admin.create_partitions([more])[more.topic].result()
    send(cluster, *(action(split(), underlying=name) for name in "ABCD"))
    with running(cluster, OPEN):
        _, updates = followed(cluster, EARLY, OPEN)
    assert len({each.key for update in updates for each in update.results}) == 5
