"""Read topics as every reader should: committed records only, and never a silent skip."""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from datetime import datetime
from typing import Any, NamedTuple

from confluent_kafka import Consumer, KafkaError, KafkaException, Message

from producers.admin import require_topics
from producers.cluster import Cluster, ClusterError, Place, is_lasting
from producers.replicas import Replicas
from restrike.model.refusal import Refusal
from schemas.codec import Codec
from schemas.codec.catalog import Record
from schemas.codec.framing import Headers
from schemas.codec.state import from_millis

_TUNING = {
    "fetch.wait.max.ms": 100,
    "fetch.queue.backoff.ms": 10,
    "fetch.error.backoff.ms": 100,
    "queued.max.messages.kbytes": 8 << 10,
    "fetch.max.bytes": 4 << 20,
    # A frozen broker closes no connection, so only these two show that its partitions have moved.
    "topic.metadata.refresh.interval.ms": 3_000,
    "socket.timeout.ms": 5_000,
    # Or it might talk to a deposed leader alone, and never hear of the new one.
    "enable.sparse.connections": False,
}
_REQUIRED = {
    "isolation.level": "read_committed",
    "enable.auto.commit": False,
    "enable.partition.eof": True,
    "auto.offset.reset": "error",
    "check.crcs": True,  # brokers send what is on their disks without looking at it
}
_TRANSACTION_SECONDS, _FETCH_SECONDS = 3, 8  # longer than either usually takes
_LAST_MILLIS = 253_402_214_400_000  # the last day of 9999
# After each of these the client goes on with the next batch, as if nothing were missing.
_SKIPS = (
    KafkaError._BAD_MSG,
    KafkaError._BAD_COMPRESSION,
    KafkaError._NOT_IMPLEMENTED,
    KafkaError.INVALID_MSG,
)


class Incoming(NamedTuple):
    topic: str  # without the prefix
    partition: int
    offset: int
    timestamp: int  # in milliseconds
    key: bytes | None
    value: bytes | None
    headers: Headers = ()

    @property
    def time(self) -> datetime | None:
        """None if the timestamp is missing or no date, as when it was given in microseconds."""
        return from_millis(self.timestamp) if 0 <= self.timestamp <= _LAST_MILLIS else None


class _Shortfall(NamedTuple):
    position: int
    end: int
    since: float


class OffsetGone(ClusterError):
    pass


class Damaged(ClusterError):
    """A broker gave bytes that are not what was written. Assign the place again before polling."""

    def __init__(self, cluster: Cluster, place: Place, offset: int, why: str) -> None:
        super().__init__(
            f"{cluster.topic(place[0])} partition {place[1]} is damaged on "
            f"{cluster.leader(place)}, at or after offset {offset} ({why}); stop that broker, so "
            "that a sound replica takes over"
        )
        self.place = place


class Misnumbered(Damaged):
    """No checksum covers a batch's offset. Records that were given already may have wrong ones."""


class Displaced(ClusterError):
    """The group has another member under this one's id. The reader is of no more use."""


def reader_config(cluster: Cluster, group: Mapping[str, Any] | None = None) -> dict[str, Any]:
    # Even where partitions are assigned by hand, the client wants a group id, and a session that
    # is shorter than any `max.poll.interval.ms`.
    group = group or {"group.id": f"{cluster.prefix}restrike-reader", "session.timeout.ms": 1}
    return cluster.config(_TUNING, {**_REQUIRED, **group})


class Reader:
    """A consumer that knows how far it has got.

    Transaction markers and aborted records take offsets but are never delivered, so positions
    also advance on the end-of-partition events.
    """

    def __init__(self, cluster: Cluster, group: Mapping[str, Any] | None = None) -> None:
        self.cluster = cluster
        self.positions: dict[Place, int] = {}
        self.at_end: set[Place] = set()  # where nothing more was to be had, when last heard of
        self._idle_at = -math.inf
        self._watched: dict[Place, _Shortfall] = {}
        try:
            self.consumer = Consumer(reader_config(cluster, group))
        except KafkaException as error:
            raise ClusterError(f"bad Kafka setting: {cluster.describe(error)}") from None

    def assign(self, positions: Mapping[Place, int]) -> None:
        self.positions, self.at_end = dict(positions), set()
        if not positions:
            self._watched.clear()
        self.consumer.assign(self.cluster.positions(positions))

    def reached(self, ends: Mapping[Place, int]) -> bool:
        return all(self.positions.get(place, -1) >= end for place, end in ends.items())

    def stuck(
        self, ends: Mapping[Place, int], fetch_seconds: float = _FETCH_SECONDS
    ) -> list[Place]:
        """Where reading has stood short of the end for a while, though there was time for it."""
        found = []
        for place, end in ends.items():
            position = self.positions.get(place, end)
            if position >= end:
                continue
            if place not in self._watched or self._watched[place].position != position:
                self._watched[place] = _Shortfall(position, end, time.monotonic())
            patience = _TRANSACTION_SECONDS if place in self.at_end else fetch_seconds
            if self._idle_at - self._watched[place].since > patience:
                found.append(place)
        return found

    def is_misled(self) -> bool:
        """Whether it is `stuck` on a broker that has less than the end, as a deposed leader has.

        The client asks for news of the broker that it talks to most, so it may never learn.
        """
        return any(
            self.positions.get(place) == position
            and self._idle_at - since > _FETCH_SECONDS
            and self._brokers_end(place) < end
            for place, (position, end, since) in self._watched.items()
        )

    def why_stuck(self, place: Place) -> str:
        where = f"{self.cluster.topic(place[0])} partition {place[1]}"
        if place in self.at_end and self._brokers_end(place) <= self.positions[place]:
            return f"{where} is being read from a former leader, which has yet to learn of the next"
        if place in self.at_end:
            return (
                f"a transaction is open on {where} from offset {self.positions[place]}; if its "
                "writer was killed, it ends when that starts again or at its timeout"
            )
        return (
            f"{self.cluster.leader(place)} gives nothing of {where} from offset "
            f"{self.positions[place]}: it cannot be reached, or that batch's length is damaged"
        )

    def no_progress(self, ends: Mapping[Place, int], seconds: float) -> ClusterError:
        short = [place for place, end in ends.items() if self.positions.get(place, end) < end]
        why = f": {self.why_stuck(short[0])}" if short else ""
        return ClusterError(f"no progress in {seconds:g} s{why}")

    def poll(self, timeout: float) -> Incoming | None:
        """The next record, or None once there is nothing at hand."""
        while (message := self.consumer.poll(timeout)) is not None:
            if record := self._take(message):
                return record
            timeout = 0
        self._idle_at = time.monotonic()
        return None

    def close(self) -> None:
        self.consumer.close()

    def _take(self, message: Message) -> Incoming | None:
        error, offset = message.error(), message.offset() or 0
        place = self.cluster.unprefixed(message.topic() or ""), message.partition() or 0
        if error is not None:
            self._take_error(error, place, offset)
        elif place in self.positions:
            self._check_offset(place, offset)
            self.positions[place] = offset + 1
            self.at_end.discard(place)
            timestamp, headers = message.timestamp()[1], _headers(message)
            return Incoming(*place, offset, timestamp, message.key(), message.value(), headers)
        return None

    def _check_offset(self, place: Place, offset: int) -> None:
        expected = self.positions[place]
        is_wrong = offset < expected
        if offset > expected + 1:  # more than a transaction's marker has been passed over
            is_wrong = offset >= self._brokers_end(place) >= 0
        if is_wrong:
            raise Misnumbered(self.cluster, place, min(expected, offset), "offsets out of order")

    def _brokers_end(self, place: Place) -> int:
        """As the last fetch gave it. Negative before the first."""
        (at,) = self.cluster.positions({place: 0})
        return self.consumer.get_watermark_offsets(at, cached=True)[1]

    def _take_error(self, error: KafkaError, place: Place, offset: int) -> None:
        """Any error not named here is the client's to retry, from where it was."""
        if error.code() == KafkaError._PARTITION_EOF:
            if place in self.positions:
                self.positions[place] = max(self.positions[place], offset)
                self.at_end.add(place)
        elif error.code() in _SKIPS and place in self.positions:
            raise Damaged(self.cluster, place, self.positions[place], error.str())
        elif error.code() == KafkaError._AUTO_OFFSET_RESET and self._is_there(place, offset):
            time.sleep(0.5)  # for the client to hear of the new leader
            self.assign(self.positions)
        elif error.code() in (KafkaError._AUTO_OFFSET_RESET, KafkaError._LOG_TRUNCATION):
            if place in self.positions:  # or else damage has led the client astray
                name = self.cluster.topic(place[0])
                raise OffsetGone(f"{name} no longer has what was being read: {error.str()}")
        elif error.code() == KafkaError.UNKNOWN_TOPIC_OR_PART and place[0]:
            if place[0] not in self.cluster.partition_counts():
                raise OffsetGone(f"{self.cluster.topic(place[0])} has been deleted")
        elif error.fatal() or error.code() == KafkaError._FATAL or is_lasting(error):
            kind = Displaced if "group.instance.id" in error.str() else ClusterError
            raise kind(f"cannot read from Kafka: {self.cluster.describe(error)}")

    def _is_there(self, place: Place, offset: int) -> bool:
        """A deposed leader denies every offset that its successor has added."""
        if place not in self.positions or offset < self.cluster.offsets([place], "first")[place]:
            return False
        with closing(Replicas(self.cluster)) as replicas:
            return offset <= replicas.ends([place])[place]


def _headers(message: Message) -> Any:
    try:
        return message.headers() or ()
    except (UnicodeDecodeError, SystemError):  # the client cannot give a name that is not UTF-8
        return ()


def decoded(
    codec: Codec, record: Incoming, how: Callable[[Codec, Incoming], Record] | None = None
) -> Record:
    """For outputs, where to skip what cannot be read might be to skip an instruction."""
    try:
        return how(codec, record) if how else codec.read(record.topic, record.value, record.headers)
    except Refusal as refusal:
        place = f"{record.topic}, partition {record.partition}, offset {record.offset}"
        raise ClusterError(f"cannot read {place}: {refusal}") from None


def all_places(cluster: Cluster, names: Sequence[str]) -> list[Place]:
    counts = require_topics(cluster, names)
    return [(name, number) for name in names for number in range(counts[name])]


def read(
    cluster: Cluster,
    places: Sequence[Place],
    *,
    follow: bool = False,
    patience: float = 90,
    only_last: int = 0,
) -> Iterator[Incoming]:
    """From the start to the present end, which may mean waiting for an open transaction."""
    starts, ends = cluster.offsets(places, "first"), cluster.offsets(places, "last")
    if only_last:
        starts = {place: max(at, ends[place] - only_last) for place, at in starts.items()}
    if starts == ends and not follow:
        return
    reader = Reader(cluster)
    try:
        reader.assign(starts)
        deadline = time.monotonic() + patience
        while follow or not reader.reached(ends):
            if record := reader.poll(0.2):
                if follow or record.offset < ends[record.topic, record.partition]:
                    yield record
                deadline = time.monotonic() + patience
            elif not follow and time.monotonic() > deadline:
                raise reader.no_progress(ends, patience)
    finally:
        reader.close()


def read_to_the_end(
    cluster: Cluster, places: Sequence[Place], patience: float = 90
) -> Iterator[Incoming]:
    """For a compacted topic, where a key may be left only after the end as it was at the start."""
    ends = cluster.offsets(places, "last")
    with closing(Reader(cluster)) as reader:
        reader.assign(cluster.offsets(places, "first"))
        waiting, deadline = set(places), time.monotonic() + patience
        while waiting:
            if record := reader.poll(0.05):
                yield record
                deadline = time.monotonic() + patience
            elif time.monotonic() > deadline:
                raise reader.no_progress(ends, patience)
            waiting -= {p for p in reader.at_end if reader.positions[p] >= ends[p]}
