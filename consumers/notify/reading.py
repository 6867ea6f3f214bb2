"""Follow the processor's state and heartbeats. A class is decoded only if it has an open alert."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from itertools import chain

from consumers.notify.matters import Matter, merged, of_alerts
from consumers.processor.store import CHECKPOINT_KEY, LOOSE_ALERTS, entries_of
from consumers.reader import Incoming, Reader, all_places, decoded
from consumers.subscribers.liveness import LAST_BEATS
from producers.cluster import Cluster, ClusterError
from restrike.model.venue_settings import USUAL
from restrike.stream.context import Context
from schemas import topics
from schemas.codec import Codec
from schemas.codec import state as stored
from schemas.codec.catalog import Record
from schemas.codec.state import HEAD, Pieces

_FOLLOWED = topics.STATE, topics.HEARTBEATS
_VENUE = "venue/"
_PATIENCE = 5  # seconds

_Entry = tuple[int, str]  # a partition, and a name in it


class AlertReader:
    """After any error, close it and make another."""

    def __init__(self, cluster: Cluster, codec: Codec) -> None:
        self._cluster, self._codec = cluster, codec
        self._places = all_places(cluster, _FOLLOWED)
        self._ids = cluster.topic_ids(_FOLLOWED, _PATIENCE)
        starts = cluster.offsets(self._places, "first", _PATIENCE)
        beating = [place for place in self._places if place[0] == topics.HEARTBEATS]
        for place, end in cluster.offsets(beating, "last", _PATIENCE).items():
            starts[place] = max(starts[place], end - LAST_BEATS)
        self.beats: dict[int, Record | None] = {number: None for _, number in beating}
        self.matters: dict[str, Matter] = {}
        self._records: dict[_Entry, dict[bytes, bytes]] = defaultdict(dict)
        self._alerted: dict[_Entry, list[Matter]] = {}
        self._changed: set[_Entry] = set()
        self._mid_transaction: set[int] = set()
        self._reader = Reader(cluster)
        self._reader.assign(starts)

    def close(self) -> None:
        self._reader.close()

    def catch_up(self, now: datetime) -> None:
        """With all that was committed before the call."""
        self._read_to_the_end()
        # A transaction shows all at once, at the checkpoint that ends it.
        whole = {each for each in self._changed if each[0] not in self._mid_transaction}
        self._changed -= whole
        rescheduled = {number for number, name in whole if name.startswith(_VENUE)}
        whole.update(each for each in self._alerted if each[0] in rescheduled)
        before = dict(self._alerted)
        for entry in whole:
            if matters := list(self._matters_of(entry, now)):
                self._alerted[entry] = matters
            else:
                self._alerted.pop(entry, None)
        if self._alerted != before:
            self.matters = merged(chain.from_iterable(self._alerted.values()))

    def _read_to_the_end(self) -> None:
        reader, ends = self._reader, self._cluster.offsets(self._places, "last", _PATIENCE)
        if self._cluster.topic_ids(_FOLLOWED, _PATIENCE) != self._ids:
            raise ClusterError("a topic has been deleted or made anew")
        while short := {place for place, end in ends.items() if reader.positions[place] < end}:
            while record := reader.poll(0):
                self._take(record)
            if record := reader.poll(0.02):
                self._take(record)
            elif short <= set(reader.stuck(ends)):
                if short <= reader.at_end and not reader.is_misled():
                    return  # a worker has left a transaction open
                raise ClusterError(reader.why_stuck(min(short - reader.at_end or short)))

    def _take(self, record: Incoming) -> None:
        number, key = record.partition, record.key or b""
        if record.topic == topics.HEARTBEATS:
            self.beats[number] = decoded(self._codec, record)
        elif key == CHECKPOINT_KEY:
            self._mid_transaction.discard(number)
        else:
            self._mid_transaction.add(number)
            self._changed.add(entry := (number, key.decode().rsplit(" ", 2)[0]))
            if record.value is None:
                self._records[entry].pop(key, None)
            else:
                self._records[entry][key] = record.value

    def _matters_of(self, entry: _Entry, now: datetime) -> Iterator[Matter]:
        pieces, (number, name) = self._pieces(entry), entry
        if not pieces:
            del self._records[entry]
        elif name == LOOSE_ALERTS:
            yield from of_alerts(stored.load_alerts(pieces["json"]).values())
        elif HEAD in pieces and stored.open_alerts(pieces[HEAD]):
            state = stored.load(pieces).state
            saved = self._pieces((number, _VENUE + state.rulebook))
            ctx = Context(state, now, stored.load_settings(saved["json"]) if saved else USUAL)
            yield from of_alerts(state.ledger.alerts.values(), ctx)

    def _pieces(self, entry: _Entry) -> Pieces:
        return entries_of(self._records[entry]).get(entry[1], {})
