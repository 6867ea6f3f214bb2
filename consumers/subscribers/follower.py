"""Follow `instructions` as a service must: from a known point, and never in the dark."""

import time
from collections.abc import Callable, Generator, Mapping
from contextlib import closing, suppress
from datetime import UTC, datetime
from functools import partial
from typing import NamedTuple, TypeVar

import structlog

from consumers.queries.outline import without_rows
from consumers.reader import Incoming, OffsetGone, Reader, all_places, decoded
from consumers.results import Gathering, Result
from consumers.subscribers import migration
from consumers.subscribers.bookmark import INSTRUCTIONS, Bookmark, Gap, check_bookmark
from consumers.subscribers.liveness import LAST_BEATS, Pulse, Stale
from consumers.subscribers.terms import ClassTerms, TermsTable
from producers.cluster import Cluster, Place, Unreachable
from schemas import topics
from schemas.codec import Codec
from schemas.codec.framing import RegistryUnavailable
from schemas.codec.state import to_millis

__all__ = ["Bookmark", "Follower", "Gap", "Stale", "Update"]

_CHECK_SECONDS = 5

T = TypeVar("T")


class Update(NamedTuple):
    results: list[Result]  # in order
    changed: list[ClassTerms]  # the first update has every class
    complete_to: datetime | None  # None while something is on its way from one class to another
    bookmark: Bookmark  # where to start again, once all this has been acted on


class Follower:
    """Starts at `start`: a bookmark, a time of publication, or with None the terms as they stand.

    While an update is being acted on, `terms` holds every class as of just after its results.
    With `is_replay`, no worker is expected: the topics are complete at their ends, and may lack
    `class-terms`.
    """

    def __init__(
        self,
        cluster: Cluster,
        codec: Codec,
        start: Bookmark | datetime | None = None,
        max_age: float = 60,
        clock: Callable[[], datetime] = lambda: datetime.now(UTC),
        *,
        is_replay: bool = False,
    ) -> None:
        self._cluster, self._codec, self._start = cluster, codec, start
        self._max_age, self._clock = max_age, clock
        all_places(cluster, [topics.INSTRUCTIONS])
        self.has_terms = not is_replay or topics.TERMS in cluster.partition_counts()
        self._terms_at = all_places(cluster, [topics.TERMS] if self.has_terms else [])
        self._beats_at = all_places(cluster, [] if is_replay else [topics.HEARTBEATS])
        self._topic_ids = cluster.topic_ids({topic for topic, _ in self._places})
        self.terms = TermsTable(codec)
        self.any_deleted = False  # whether `instructions` had lost its first records, at the start
        self._pulse: Pulse | None = None
        self._gathering, self._results = Gathering(), list[Result]()
        self._changed: dict[str, ClassTerms] = {}
        self._taken = 0  # records of `instructions`
        self._last_move = -1  # the offset of the latest ticker change
        self._has_news, self._checked_at = True, time.monotonic()

    @property
    def _places(self) -> list[Place]:
        return [INSTRUCTIONS, *self._terms_at, *self._beats_at]

    def updates(self) -> Generator[Update, None, None]:
        """One for each heartbeat or so, for ever. Raises `Gap` and `Stale`."""
        with closing(Reader(self._cluster)) as reader:
            reader.assign(self._starts())
            # Compaction may have left a class only at the very end, so all of that is needed.
            self._read_until(reader, lambda: reader.at_end.issuperset(self._terms_at))
            self._read_until(reader, lambda: not self._pulse or self._pulse.is_whole)
            yield self._first(self._catch_up(reader))
            while True:
                while not self._has_news:
                    self._read(reader)
                yield self._catch_up(reader)

    def _starts(self) -> dict[Place, int]:
        cluster, start = self._cluster, self._start
        starts = cluster.offsets(self._places, "first")
        ends = cluster.offsets([INSTRUCTIONS, *self._beats_at], "last")
        self.any_deleted = starts[INSTRUCTIONS] > 0
        if start is None:
            starts[INSTRUCTIONS] = ends[INSTRUCTIONS]
        elif isinstance(start, datetime):
            starts |= cluster.offsets_from([INSTRUCTIONS], to_millis(start))
        elif INSTRUCTIONS in start.offsets:
            check_bookmark(cluster, start)
            starts |= start.offsets
        if self._beats_at:
            new_from = {place[1]: ends[place] for place in self._beats_at}
            self._pulse = Pulse(new_from, self._max_age, self._clock)
        return starts | {at: max(starts[at], ends[at] - LAST_BEATS) for at in self._beats_at}

    def _first(self, update: Update) -> Update:
        start, results = self._start, update.results
        if start is None:
            results = []  # the terms include them
        elif isinstance(start, datetime):
            results = [each for each in results if each.published_at >= start]
        elif INSTRUCTIONS not in start.offsets:
            results = migration.results_since(self._cluster, self._codec, start, results)
        return update._replace(results=results)

    def _catch_up(self, reader: Reader) -> Update:
        """Read the terms to their end, and then the instructions, until no instruction is new.

        Both are written in one transaction, so each then has all that the other speaks of.
        """
        changed: dict[str, ClassTerms] = {}
        while True:
            taken, self._has_news = self._taken, False
            reach = self._pulse.reach() if self._pulse else {}
            reached = self._pulse.complete_to(self._last_move) if self._pulse else self._clock()
            self._read_to_the_end(reader, self._terms_at, reach)
            changed, self._changed = changed | self._changed, {}
            self._read_to_the_end(reader, [INSTRUCTIONS], reach)
            if self._taken == taken:
                break
        if not self._gathering.is_whole:
            raise Gap(f"{self._cluster.topic(topics.INSTRUCTIONS)} ends within a result")
        self.terms.update(changed)
        results, self._results = self._results, []
        topic_id = {n: each for n, each in self._topic_ids.items() if n == topics.INSTRUCTIONS}
        bookmark = Bookmark({INSTRUCTIONS: reader.positions[INSTRUCTIONS]}, topic_id)
        return Update(results, list(changed.values()), reached, bookmark)

    def _read_to_the_end(
        self, reader: Reader, places: list[Place], reach: Mapping[Place, int]
    ) -> None:
        """No less far than the heartbeats say, whatever a broker that lags may answer."""
        ends: dict[Place, int] = {}

        def is_read() -> bool:
            if places and not ends:
                with suppress(Unreachable):
                    ends.update(self._cluster.offsets(places, "last", 2))
            floor = {place: reach.get(place, 0) for place in places}
            return len(ends) == len(places) and reader.reached(ends) and reader.reached(floor)

        self._read_until(reader, is_read)

    def _read_until(self, reader: Reader, is_done: Callable[[], bool]) -> None:
        """Heartbeats may well come while instructions do not, so silence has a limit of its own."""
        deadline, patience = time.monotonic(), max(self._max_age, 60)
        while not is_done():
            before = [reader.positions[place] for place in (INSTRUCTIONS, *self._terms_at)]
            self._read(reader)
            if before != [reader.positions[place] for place in (INSTRUCTIONS, *self._terms_at)]:
                deadline = time.monotonic()
            elif time.monotonic() - deadline > patience:
                ends = self._cluster.offsets([INSTRUCTIONS, *self._terms_at], "last")
                raise Stale(str(reader.no_progress(ends, patience)))

    def _read(self, reader: Reader) -> None:
        deadline = time.monotonic() + 0.5
        try:
            record = reader.poll(0.05)
            while record:
                _outlasting(partial(self._take, record))
                record = reader.poll(0) if time.monotonic() < deadline else None
        except OffsetGone as error:
            raise Gap(f"{error}; results were deleted before they were read") from None
        if self._pulse:
            self._pulse.check()
        if time.monotonic() - self._checked_at > _CHECK_SECONDS:
            self._checked_at = time.monotonic()
            self._has_news |= self._pulse is None  # with no heartbeats, time must still pass
            with suppress(Unreachable):
                self._check_topics()

    def _take(self, record: Incoming) -> None:
        if record.topic == topics.TERMS:
            if whole := self.terms.take(record):
                self._changed[whole.key] = whole
        elif record.topic == topics.INSTRUCTIONS:
            part = decoded(self._codec, record, without_rows)
            del part["series"]
            whole_part = partial(_outlasting, partial(decoded, self._codec, record))
            if result := self._gathering.add(part, whole_part):
                self._results.append(result)
                if result.key != result.key_afterwards:
                    self._last_move = record.offset
            self._taken += 1
        elif self._pulse:
            self._pulse.hear(record.offset, decoded(self._codec, record))
        self._has_news = True

    def _check_topics(self) -> None:
        cluster = self._cluster
        found = cluster.topic_ids(self._topic_ids, patience=1)
        if remade := [name for name, id_ in self._topic_ids.items() if found.get(name) != id_]:
            raise Gap(f"{cluster.topic(min(remade))} has been deleted or made anew")
        counts = cluster.partition_counts()
        for places in filter(None, (self._terms_at, self._beats_at)):
            if counts.get(name := places[0][0], 0) > len(places):
                raise Stale(f"{cluster.topic(name)} has been given more partitions")


def _outlasting(read: Callable[[], T]) -> T:
    """Wait out an outage of the registry."""
    while True:
        try:
            return read()
        except RegistryUnavailable as error:
            structlog.get_logger().warning("waiting_for_registry", why=str(error))
            time.sleep(1)
