"""Keep a mirror up to date, and know whether it is.

One thread reads. Another asks where the topics end, since a reader that hears nothing cannot tell
a quiet market from a dead broker.
"""

import gc
import time
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import datetime
from threading import Event, Thread
from typing import Literal, NamedTuple, Self

import structlog
from confluent_kafka import KafkaException

from consumers.console.mirror import FOLLOWED, STAGES, Mirror
from consumers.processor.store import CHECKPOINT_KEY
from consumers.reader import Reader, all_places, read
from consumers.standing import CHECKPOINT_WITHIN
from producers.admin import count_partitions
from producers.cluster import Cluster, ClusterError, Place
from schemas import topics
from schemas.codec import Codec

log = structlog.get_logger()

BEHIND_AFTER = 3  # seconds
_ASK_EVERY, _FORGET_EVERY = 0.5, 600
_REMADE = "a topic has been deleted, made anew or given more partitions"
_QUIET, _SILENT = 1, 8  # seconds short of the end: then it is fetched anew, then by a new reader


class Freshness(NamedTuple):
    state: Literal["current", "loading", "behind", "away"]
    seconds: float = 0  # since it was last known to be current
    why: str = ""


class _Ends(NamedTuple):
    asked_at: float
    offsets: dict[Place, int]


class Watcher:
    def __init__(
        self, connect: Callable[[], Cluster], codec: Codec, clock: Callable[[], datetime]
    ) -> None:
        self._connect, self._codec, self._clock = connect, codec, clock
        self.mirror: Mirror | None = None  # until the state has been read through once
        self._places: list[Place] = []
        self._ids: dict[str, str] = {}
        self._remade_since: dict[str, str] | None = None
        self._ends = self._wanted = _Ends(0, {})  # the latest, and those being read up to
        self._current_at = self._answered_at = self._forgotten_at = time.monotonic()
        self._writable_at = 0.0  # when it was last current, and had read the inputs
        self._away = self._fault = ""
        self._stop, self._hurry = Event(), Event()
        self._threads = [Thread(target=each, daemon=True) for each in (self._read, self._ask)]

    def __enter__(self) -> Self:
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._stop.set()
        self._hurry.set()
        for thread in self._threads:
            thread.join(2)

    def freshness(self) -> Freshness:
        now = time.monotonic()
        late = now - self._current_at
        if self._fault or self._away or (self._places and now - self._answered_at > BEHIND_AFTER):
            return Freshness("away", late, self._fault or self._away or "it does not answer")
        if self.mirror is None:
            return Freshness("loading", late)
        return Freshness("behind" if late > BEHIND_AFTER else "current", late)

    def catch_up(self, seconds: float = BEHIND_AFTER) -> bool:
        """Whether the mirror comes, in that time, to hold all that was committed before now.

        Of the outputs, it is not asked while history is still being read.
        """
        asked = time.monotonic()
        self._hurry.set()
        while self._writable_at < asked and time.monotonic() < asked + seconds:
            time.sleep(0.01)
        return self._writable_at >= asked

    def _read(self) -> None:
        while not self._stop.is_set():
            cluster = self._connect()
            try:
                self._follow(cluster)
            except Exception as error:  # whatever it was, the way back is to read everything again
                self._fault = cluster.describe(error) or type(error).__name__
                is_a_bug = not isinstance(error, ClusterError)
                log.warning("starting_over", why=self._fault, exc_info=is_a_bug)
                self._stop.wait(1)

    def _follow(self, cluster: Cluster) -> None:
        places = all_places(cluster, FOLLOWED)
        self._places, self._ids = [], cluster.topic_ids(FOLLOWED)
        mirror, starts = self._empty(cluster, places)
        self._places, self._fault = places, ""
        self._wanted = _Ends(time.monotonic(), cluster.offsets(places, "last"))
        while not self._stop.is_set():
            with closing(Reader(cluster)) as reader:
                reader.assign(_up_to(mirror.stages_read, starts))
                self._keep_up(reader, mirror)
                starts |= reader.positions

    def _keep_up(self, reader: Reader, mirror: Mirror) -> None:
        """Until a stage has been read, or this reader falls silent and a new one may do better."""
        fetched_anew_at = heard_at = time.monotonic()
        while not self._stop.is_set():
            if self._remade_since is self._ids:
                raise ClusterError(_REMADE)
            has_read, now, wanted = self._take_some(reader, mirror), time.monotonic(), self._wanted
            unread = {p for p, at in reader.positions.items() if at < wanted.offsets.get(p, 0)}
            # What has been shown must be kept current. A later stage may take as long as it needs.
            short = unread & _up_to(max(mirror.stages_read - 1, 0), reader.positions).keys()
            # An open transaction ends a partition early. Only an answer since then can show that.
            is_fresh = fetched_anew_at > wanted.asked_at
            if not short or (is_fresh and short <= reader.at_end):
                self.mirror, self._current_at, heard_at = mirror, wanted.asked_at, now
                if not mirror.has_history and unread - short <= reader.at_end:
                    mirror.stages_read += 1
                    gc.freeze()  # or each full collection would walk all of it, holding up a page
                    if not mirror.has_history:
                        return  # a reader that is assigned more may idle for a second
                if mirror.has_inputs:
                    self._writable_at = wanted.asked_at
                self._wanted = max(wanted, self._ends, key=lambda ends: ends.asked_at)
            elif has_read and not short <= reader.at_end:
                heard_at = now
            elif not is_fresh and now > max(wanted.asked_at, heard_at) + _QUIET:
                reader.assign(reader.positions)
                fetched_anew_at = now
            elif now > heard_at + _SILENT:
                return
            if now > self._forgotten_at + _FORGET_EVERY and not self._away:
                mirror.journal.forget(reader.cluster.offsets(self._places, "first"), self._clock())
                self._forgotten_at = now

    def _empty(self, cluster: Cluster, places: list[Place]) -> tuple[Mirror, dict[Place, int]]:
        """A new mirror, and where to fill it from."""
        state = [place for place in places if place[0] == topics.STATE]
        mirror = Mirror(self._codec, cluster.prefix, len(state))
        for record in read(cluster, state, only_last=CHECKPOINT_WITHIN, patience=30):
            if record.key == CHECKPOINT_KEY:
                mirror.classes.trust_from(record.partition, record.offset)
        starts = cluster.offsets(places, "first")
        beats = [place for place in places if place[0] == topics.HEARTBEATS]
        for place, end in cluster.offsets(beats, "last").items():
            starts[place] = max(starts[place], end - CHECKPOINT_WITHIN)
        return mirror, starts

    def _take_some(self, reader: Reader, mirror: Mirror) -> bool:
        """Whether there was anything."""
        deadline, has_read = time.monotonic() + 0.05, False
        while time.monotonic() < deadline and (record := reader.poll(0.03)):
            mirror.take(record, self._clock())
            has_read = True
        return has_read

    def _ask(self) -> None:
        cluster = self._connect()
        while not self._stop.is_set():
            self._hurry.clear()
            asked_at, ids, places = time.monotonic(), self._ids, self._places
            try:
                # Every time, or a new topic's low offsets would pass for having been read.
                if places and (
                    cluster.topic_ids(FOLLOWED, _SILENT) != ids or _has_grown(cluster, places)
                ):
                    self._remade_since = ids
                    raise ClusterError(_REMADE)
                ends = cluster.offsets(places, "last", patience=_SILENT)
            except Exception as error:  # the page says so, and it is asked again
                self._away, cluster = cluster.describe(error), self._connect()
            else:
                self._away, self._answered_at = "", time.monotonic()
                self._ends = _Ends(asked_at, ends) if places else self._ends
            self._hurry.wait(_ASK_EVERY)


def _up_to(stage: int, offsets: dict[Place, int]) -> dict[Place, int]:
    wanted = {name for names in STAGES[: stage + 1] for name in names}
    return {place: offset for place, offset in offsets.items() if place[0] in wanted}


def _has_grown(cluster: Cluster, places: list[Place]) -> bool:
    with suppress(KafkaException):  # it is asked again soon
        return sum(count_partitions(cluster, FOLLOWED).values()) > len(places)
    return False
