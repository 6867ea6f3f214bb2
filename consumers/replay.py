"""Run recorded inputs again, each at the time that it came: the same bytes every time."""

import heapq
import warnings
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import datetime, timedelta
from itertools import chain, islice

from consumers.arrivals import Misdated, Notes
from consumers.processor.engine import Engine
from consumers.processor.store import Cache, Store
from consumers.reader import Incoming, read
from consumers.standing import last_checkpoints
from producers.admin import require_topics
from producers.cluster import Cluster, ClusterError, Place
from restrike.stream.messages import Message
from schemas import topics
from schemas.codec import Codec, Outgoing
from schemas.codec.state import from_millis

_DISORDER = timedelta(minutes=1)  # between timestamps, that senders who race do not explain


class Simulation:
    """The processor with no broker, on a clock that its caller moves. It is never down."""

    def __init__(
        self,
        codec: Codec,
        partitions: int = 1,
        prefix: str = "",
        observe: Callable[[Message], None] = lambda message: None,
    ) -> None:
        self._sent: deque[Outgoing] = deque()
        self._engine = Engine(
            codec, partitions, self._sent.append, observe, prefix, with_terms=False
        )
        self.store, self.now = Store(0, Cache(), {}), from_millis(0)

    def take(self, record: Incoming, at: datetime) -> Iterator[Outgoing]:
        if at > self.now:  # inputs that share a timestamp all come before its steps
            yield from self.run_to(at)
        self._engine.handle(self.store, record, self.now)
        yield from self._drain()

    def run_to(self, until: datetime) -> Iterator[Outgoing]:
        while (due := self.store.next_due()) and due[0] <= until:
            self.now = max(self.now, due[0])
            self._engine.tick(self.store, due[1], self.now)
            yield from self._drain()
        self.now = max(self.now, until)

    def _drain(self) -> Iterator[Outgoing]:
        while self._sent:
            record = self._sent.popleft()
            if record.topic == topics.LINKS:
                link = Incoming(record.topic, 0, 0, record.timestamp, *record[1:4])
                self._engine.handle(self.store, link, self.now)
            else:
                yield record
        self.store.discard_changes()


def replay(
    inputs: Iterable[Incoming | Misdated],
    partitions: int,
    codec: Codec,
    until: datetime | None,
    prefix: str = "",
) -> Iterator[Outgoing]:
    """The outputs, as of a processor that was never down. Without `until`, up to the last input."""
    processor = Simulation(codec, partitions, prefix)
    for each in inputs:
        arrives = max(processor.now, each.time or processor.now)
        if until and arrives > until:
            break
        yield from processor.take(_record_of(each), arrives)
    yield from processor.run_to(until or processor.now)


def recorded_inputs(
    cluster: Cluster, *, accept_gap: bool = False
) -> tuple[Iterator[Incoming | Misdated], int]:
    """Every input up to the present end, by time but in order within each partition."""
    later = [name for name in topics.INPUTS if name in topics.ADDED_LATER]
    present = cluster.partition_counts()
    unseen = [name for name in (*later, topics.ARRIVALS) if name not in present]
    counts = require_topics(cluster, [name for name in topics.INPUTS if name not in unseen])
    if len(set(counts.values())) > 1:
        raise ClusterError(f"the input topics need equal partition counts, but have {counts}")
    if names := ", ".join(map(cluster.topic, unseen)):
        message = f"the replay is without {names}: missing, or hidden by ACLs"
        warnings.warn(message, stacklevel=2)
    places = [(name, number) for name in counts for number in range(counts[name])]
    stored = read(cluster, [] if topics.ARRIVALS in unseen else [(topics.ARRIVALS, 0)])
    notes = Notes(cluster.topic_ids(counts), stored)
    streams = [_checked(cluster, notes.applied(at, read(cluster, [at]))) for at in places]
    merged = heapq.merge(*streams, key=lambda each: each.time or from_millis(0))
    # This starts every stream, and from then on a stream itself reports what expires ahead of it.
    first = list(islice(merged, 1))
    if gaps := "; ".join([*_expired(cluster, places), *_remade(cluster, counts)]):
        if not accept_gap:
            raise ClusterError(
                f"inputs have expired or been deleted ({gaps}), so a replay would not give what "
                "the processor gave; to replay what is left, give --accept-input-gap"
            )
        warnings.warn(f"the replay is of only the inputs that are left ({gaps})", stacklevel=2)
    return chain(first, merged), counts[topics.ACTIONS]


def _record_of(each: Incoming | Misdated) -> Incoming:
    return each.record if isinstance(each, Misdated) else each


def _checked(
    cluster: Cluster, stream: Iterator[Incoming | Misdated]
) -> Iterator[Incoming | Misdated]:
    """Where no worker saw two records come, nothing tells which sender's clock was wrong."""
    latest = from_millis(0)
    for each in stream:
        yield each
        if isinstance(each, Incoming) and each.time and latest - each.time > _DISORDER:
            warnings.warn(
                f"{cluster.topic(each.topic)} partition {each.partition} offset {each.offset} is "
                f"dated {latest - each.time} before a record that it follows, so it is replayed "
                "that late: a sender's clock was wrong, or it gave a time of its own",
                stacklevel=2,
            )
            break
        latest = max(latest, each.time or latest)
    yield from stream


def _expired(cluster: Cluster, places: Iterable[Place]) -> Iterator[str]:
    return (
        f"{cluster.topic(name)} partition {number} starts at offset {offset}"
        for (name, number), offset in sorted(cluster.offsets(places, "first").items())
        if offset > 0
    )


def _remade(cluster: Cluster, names: Collection[str]) -> Iterator[str]:
    checkpoints = last_checkpoints(cluster)
    for name, found in (cluster.topic_ids(names) if checkpoints else {}).items():
        if any(each.topic_ids.get(name, found) != found for each in checkpoints):
            yield f"{cluster.topic(name)} was made anew since a worker last read it"
