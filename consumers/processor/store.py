"""One partition's state: bytes in memory, mirrored to the compacted topic.

A record's key is `<entry> <piece> <chunk>`. An entry is a class, a venue's settings, a link that is
still arriving in chunks, the open alerts about no class, or the checkpoint, which holds the input
offsets of this state.
"""

import heapq
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from datetime import datetime
from itertools import chain

from cachetools import LRUCache

from restrike.model.venue_settings import USUAL, VenueSettings
from schemas import topics
from schemas.codec import Outgoing
from schemas.codec import state as stored
from schemas.codec.state import HEAD, Loaded, Pieces

CHUNK_BYTES = 500_000
CHECKPOINT = "checkpoint"
CHECKPOINT_KEY = b"checkpoint json 0"  # the last record of each transaction in a partition
LOOSE_ALERTS = "alerts"
CACHED_SERIES = 150_000
_CLASS_WEIGHT = 50  # a decoded class costs about as much as this many series


@dataclass(frozen=True)
class Checkpoint:
    partitions: int
    offsets: dict[str, int]
    size: int  # of all the other entries in bytes, which shows if the topic has lost any
    topic_ids: dict[str, str] = field(default_factory=dict)  # of what the offsets are in

    @classmethod
    def parse(cls, value: bytes) -> "Checkpoint":
        data = json.loads(value)
        stored.check_version(data["version"])
        return cls(data["partitions"], data["offsets"], data["size"], data.get("topic_ids", {}))


class Cache(LRUCache[str, Loaded]):
    """Decoded classes, shared by a worker's partitions. The least recently used go first."""

    def __init__(self, most_series: int = CACHED_SERIES) -> None:
        def weight(loaded: Loaded) -> int:  # any one class fits
            return min(_CLASS_WEIGHT + sum(map(len, loaded.tables.values())), most_series)

        super().__init__(most_series, weight)


class Store:
    def __init__(self, partition: int, cache: Cache, records: Mapping[bytes, bytes]) -> None:
        """`records` are the latest values in the partition, by key."""
        self.partition, self._cache = partition, cache
        self._entries: dict[str, Pieces] = entries_of(records)
        saved = self._entries.pop(CHECKPOINT, None)
        self.checkpoint = Checkpoint.parse(saved["json"]) if saved else None
        self.size = sum(map(_size, self._entries.values()))
        self._committed: dict[str, Pieces] = {}  # of the entries changed since
        self.due: dict[str, datetime] = {}
        self.held: dict[str, int] = {}  # actions, by class
        self.held_classes: set[str] = set()
        self.alerted: dict[str, list[str]] = {}  # the reasons of the open alerts, by class
        loose = self.get(LOOSE_ALERTS)
        self.loose_alerts = stored.load_alerts(loose["json"]) if loose else {}
        self.suspended: dict[str, datetime] = {}  # classes whose steps fail, and since when
        self._heap: list[tuple[datetime, str]] = []
        for key, pieces in self._entries.items():
            if HEAD in pieces:
                self._index(key, pieces[HEAD])

    def classes(self) -> list[str]:
        return list(filter(self.has_class, self._entries))

    def outdated(self) -> list[str]:
        """The classes that an earlier release wrote last."""
        heads = ((key, self.get(key)[HEAD]) for key in self.classes())
        return [key for key, head in heads if stored.version_of(head) < stored.VERSION]

    def open_alerts(self) -> Iterator[str]:
        """The reason of each."""
        yield from chain.from_iterable(self.alerted.values())
        yield from (each.reason for each in self.loose_alerts.values() if not each.is_acknowledged)

    def has_class(self, key: str) -> bool:
        return HEAD in self.get(key)

    def load(self, key: str) -> Loaded | None:
        if key not in self._entries:
            return None
        if (loaded := self._cache.get(key)) is None:
            loaded = self._cache[key] = stored.load(self._entries[key])
        return loaded

    def save(self, loaded: Loaded) -> None:
        key = loaded.state.key
        self._cache[key] = loaded
        if loaded.pieces != self.get(key):
            self.put(key, loaded.pieces)
        self._index(key, loaded.pieces[HEAD])

    def settings(self, rulebook: str) -> VenueSettings:
        saved = self.get(f"venue/{rulebook}")
        return stored.load_settings(saved["json"]) if saved else USUAL

    def save_settings(self, rulebook: str, settings: VenueSettings) -> None:
        self.put(f"venue/{rulebook}", {"json": stored.dump_settings(settings)})

    def _index(self, key: str, head: bytes) -> None:
        self.set_due(key, stored.due_time(head))
        self.held.pop(key, None)
        if count := stored.held_actions(head):
            self.held[key] = count
        (self.held_classes.add if stored.is_held(head) else self.held_classes.discard)(key)
        self.alerted.pop(key, None)
        if reasons := stored.open_alerts(head):
            self.alerted[key] = reasons
        self.suspended.pop(key, None)

    def suspend(self, key: str, now: datetime) -> None:
        self.suspended.setdefault(key, min(self.due.get(key, now), now))
        self.set_due(key, None)

    def unfinished_since(self) -> datetime | None:
        """The time of the earliest step that has yet to fire, whether or not it can."""
        due = self.next_due()
        return min([*self.suspended.values(), *([due[0]] if due else [])], default=None)

    def get(self, entry: str) -> Pieces:
        return self._entries.get(entry, {})

    def size_of(self, entry: str) -> int:
        return _size(self.get(entry))

    def put(self, entry: str, pieces: Pieces) -> None:
        """No pieces removes the entry."""
        self._committed.setdefault(entry, self.get(entry))
        self.size += _size(pieces) - _size(self._entries.pop(entry, {}))
        if pieces:
            self._entries[entry] = pieces

    def set_checkpoint(self, checkpoint: Checkpoint) -> Outgoing:
        """The record to send after `changes`."""
        self.checkpoint = checkpoint
        value = json.dumps({"version": stored.VERSION, **asdict(checkpoint)}).encode()
        return Outgoing(topics.STATE, CHECKPOINT_KEY, value, partition=self.partition)

    @property
    def is_dirty(self) -> bool:
        return bool(self._committed)

    def discard_changes(self) -> None:
        self._committed = {}

    def changes(self) -> Iterator[Outgoing]:
        """The records that bring the topic up to date."""
        committed, self._committed = self._committed, {}
        for entry, before in committed.items():
            after = self.get(entry)
            for name in [*after, *(name for name in before if name not in after)]:
                if before.get(name) != after.get(name):
                    old, new = _chunks(before.get(name)), _chunks(after.get(name))
                    for number in range(max(len(old), len(new))):
                        key = f"{entry} {name} {number}".encode()
                        value = new[number] if number < len(new) else None
                        yield Outgoing(topics.STATE, key, value, partition=self.partition)

    def set_due(self, key: str, due: datetime | None) -> None:
        if due is None:
            self.due.pop(key, None)
        elif self.due.get(key) != due:
            self.due[key] = due
            heapq.heappush(self._heap, (due, key))
            if len(self._heap) > 2 * len(self.due) + 100:
                self._heap = sorted((at, key) for key, at in self.due.items())

    def next_due(self) -> tuple[datetime, str] | None:
        while self._heap and self.due.get(self._heap[0][1]) != self._heap[0][0]:
            heapq.heappop(self._heap)
        return self._heap[0] if self._heap else None

    def due_by(self, moment: datetime) -> list[str]:
        return [key for _, key in sorted((at, key) for key, at in self.due.items() if at <= moment)]


def _size(pieces: Pieces) -> int:
    return sum(map(len, pieces.values()))


def _chunks(piece: bytes | None) -> list[bytes]:
    return (
        [piece[at : at + CHUNK_BYTES] for at in range(0, len(piece), CHUNK_BYTES)] if piece else []
    )


def entries_of(records: Mapping[bytes, bytes]) -> dict[str, Pieces]:
    chunks: dict[tuple[str, str], dict[int, bytes]] = defaultdict(dict)
    for key, value in records.items():
        entry, name, number = key.decode().rsplit(" ", 2)
        chunks[entry, name][int(number)] = value
    entries: dict[str, dict[str, bytes]] = defaultdict(dict)
    for (entry, name), numbered in chunks.items():
        entries[entry][name] = b"".join(numbered[number] for number in range(len(numbered)))
    return dict(entries)
