"""What the processor has committed, and how far behind its inputs that is."""

import re
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing
from typing import NamedTuple

from consumers.processor.restore import Restore, StateLost, check_whole
from consumers.processor.store import CHECKPOINT_KEY, Checkpoint, Store
from consumers.reader import Reader, read
from producers.admin import require_topics
from producers.cluster import Cluster, ClusterError, Place
from restrike.stream.state import ClassState
from schemas import topics
from schemas.codec.state import HEAD

Stores = Mapping[int, Store]
MOST_COUNTED = 200  # in a partition: a backlog need not be read through to know that it is there
_PATIENCE = 90
CHECKPOINT_WITHIN = 20  # offsets of a partition's end


class Backlog(NamedTuple):
    records: int
    is_whole: bool  # or else there are more than were counted
    since: int  # the first one's timestamp


def partitions_of(cluster: Cluster, key: str | None) -> list[int]:
    count = require_topics(cluster, [topics.STATE])[topics.STATE]
    return [topics.partition_for(key.encode(), count)] if key else list(range(count))


def read_stores(cluster: Cluster, key: str | None = None) -> Stores:
    """Every partition's, or only that of one class."""
    return restored(cluster, partitions_of(cluster, key))


def restored(cluster: Cluster, partitions: Collection[int]) -> Stores:
    count, tries = require_topics(cluster, [topics.STATE])[topics.STATE], 3
    while True:
        with closing(Restore(cluster, partitions)) as restore:
            while not restore.advance(cluster.timeout):
                cluster.partition_counts()  # raises if Kafka has gone, where a restore would wait
                _give_up_if_damaged(restore.reader, restore.ends)
            stores = restore.stores()
            try:
                check_whole(cluster, stores, count)
            except StateLost:
                # A first worker may have begun since, or compaction may have overtaken the reader.
                if (tries := tries - 1) and restore.is_outdated():
                    continue
                raise
            return stores


def _give_up_if_damaged(reader: Reader, ends: Mapping[Place, int]) -> None:
    for place in reader.stuck(ends, fetch_seconds=3 * reader.cluster.timeout):  # past an election
        if place not in reader.at_end:
            raise ClusterError(reader.why_stuck(place))


def classes(
    stores: Stores, only: str | None = None, naming: str = ""
) -> Iterator[tuple[Store, ClassState]]:
    """Those that cannot have the text `naming` anywhere in their state may be left out."""
    spelt = max(re.split(r"[^\w .:/-]", naming, flags=re.ASCII), key=len).encode()  # as JSON has it
    for store in stores.values():
        for key in store.classes():
            if only in (None, key) and spelt in store.get(key)[HEAD] and (found := store.load(key)):
                yield store, found.state


def input_ends(cluster: Cluster, partitions: Collection[int]) -> dict[Place, int]:
    """Of the inputs that there are: a first release's cluster has no topics for people."""
    counts = cluster.partition_counts()
    places = [(name, n) for name in topics.INPUTS for n in partitions if n < counts.get(name, 0)]
    return cluster.offsets(places, "last")


def unread(cluster: Cluster, stores: Stores, ends: Mapping[Place, int]) -> dict[Place, Backlog]:
    """Markers and aborted records take offsets too, so only reading shows what is really left."""
    starts = {}
    for (topic, number), first in cluster.offsets(ends, "first").items():
        checkpoint = stores[number].checkpoint
        start = max(first, checkpoint.offsets.get(topic, 0) if checkpoint else 0)
        if start < ends[topic, number]:
            starts[topic, number] = start
    return _count(cluster, starts, ends) if starts else {}


def _count(
    cluster: Cluster, starts: Mapping[Place, int], ends: Mapping[Place, int]
) -> dict[Place, Backlog]:
    found: dict[Place, Backlog] = {}
    waiting, deadline = set(starts), time.monotonic() + _PATIENCE
    with closing(Reader(cluster)) as reader:
        reader.assign(starts)
        while waiting:
            if time.monotonic() > deadline:
                raise ClusterError(f"the inputs could not be looked through in {_PATIENCE} s")
            _give_up_if_damaged(reader, {place: ends[place] for place in waiting})
            record = reader.poll(0.05)
            if record and (place := record[:2]) in waiting and record.offset < ends[place]:
                count, _, since = found.get(
                    place, Backlog(0, True, record.timestamp if record.time else 0)
                )
                found[place] = Backlog(count + 1, count + 1 < MOST_COUNTED, since)
                if not found[place].is_whole:
                    waiting.remove(place)
                    reader.consumer.pause(cluster.positions({place: 0}))
            # An open transaction ends a partition early, for a worker too.
            waiting = {p for p in waiting - reader.at_end if reader.positions[p] < ends[p]}
    return found


def await_reading(
    cluster: Cluster, wanted: Mapping[Place, int], state_from: Mapping[Place, int], seconds: float
) -> bool:
    """Whether a checkpoint after `state_from` passes each wanted input offset in time."""
    waiting, deadline = dict(wanted), time.monotonic() + seconds
    with closing(Reader(cluster)) as reader:
        reader.assign(state_from)
        while waiting and (time.monotonic() < deadline or reader.at_end != set(state_from)):
            if time.monotonic() > deadline + cluster.timeout:
                break
            record = reader.poll(0.05)
            if record and record.key == CHECKPOINT_KEY and record.value:
                for topic, position in Checkpoint.parse(record.value).offsets.items():
                    if waiting.get((topic, record.partition), position) < position:
                        del waiting[topic, record.partition]
    return not waiting


def last_checkpoints(cluster: Cluster) -> list[Checkpoint]:
    """Of each partition that ends with one. None, if the state is gone or hidden by ACLs."""
    count = cluster.partition_counts().get(topics.STATE, 0)
    places = [(topics.STATE, number) for number in range(count)]
    found = {
        record.partition: record.value
        for record in read(cluster, places, only_last=CHECKPOINT_WITHIN)
        if record.key == CHECKPOINT_KEY
    }
    return [Checkpoint.parse(value) for value in found.values() if value]
