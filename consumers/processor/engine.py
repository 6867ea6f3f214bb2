"""Run records and ticks through the pure step. The live worker and a replay both use this."""

import struct
from collections.abc import Callable, Generator, Mapping
from contextlib import suppress
from datetime import datetime
from functools import partial

import structlog

from consumers.processor import loose_alerts
from consumers.processor.batch import Batch, Stages
from consumers.processor.known_schemas import KnownSchemas
from consumers.processor.relays import BY_A_STEP, CHAIN, chain_of
from consumers.processor.store import CHUNK_BYTES, Store
from consumers.reader import Incoming
from restrike.model.action import Action
from restrike.model.decision import Decision
from restrike.model.inputs import Input
from restrike.model.manifest import ALL_CLASSES, ANY_VENUE, Manifest, Receipt
from restrike.model.option_class import class_key
from restrike.model.refusal import Reason, Refusal
from restrike.model.venue_settings import VenueChange, VenueSettings
from restrike.stream import alerts
from restrike.stream.messages import Header, Message, Origin
from restrike.stream.state import ClassState, Link, Relayed, Unusable
from restrike.stream.state.ledger import OpenAlert
from restrike.stream.step import Item, Reassess, Refused, Republish, Tick, step, subject_of
from schemas import topics
from schemas.codec import Codec, Outgoing, salvage
from schemas.codec import state as stored
from schemas.codec.catalog import Record
from schemas.codec.framing import RegistryRefuses, RegistryUnavailable, schema_name
from schemas.codec.series import Pool

log = structlog.get_logger()

_CHUNK = struct.Struct(">II")  # which of how many
_SENDER = "from"
_MOST_KEY_BYTES = 10_000
_SUBJECTS = {
    topics.MANIFESTS: "manifest",
    topics.SNAPSHOTS: "snapshot",
    topics.PRICES: "price",
    topics.REQUESTS: "strikerequest",
}
_NO_FAULT_OF_THE_CLASS = RegistryUnavailable, RegistryRefuses, stored.NewerFormat


class Engine:
    def __init__(
        self,
        codec: Codec,
        partitions: int,
        send: Callable[[Outgoing], None],
        observe: Callable[[Message], None] = lambda message: None,
        prefix: str = "",
        *,
        with_terms: bool = True,
    ) -> None:
        self._with_terms = with_terms
        self._codec, self.partitions, self._prefix = codec, partitions, prefix
        self._send, self._observe = send, observe
        self._pool = Pool()
        self._known: KnownSchemas | None = None
        if codec.framing.registry:
            self._known = KnownSchemas(codec.framing.registry)
            self._codec = Codec(codec.framing.through(self._known))

    def prepare(self, stores: Mapping[int, Store]) -> None:
        """Call after a restore, before any record. Raises what the registry does."""
        if self._known:
            self._known.use(stores)
        for topic in topics.WRITTEN:  # so that a registry outage can never split a result
            self._codec.framing.frame(topic)

    def handle(
        self, store: Store, record: Incoming, now: datetime, batch: Batch | None = None
    ) -> None:
        """A record takes effect, or becomes an alert that holds its bytes: now, or with `batch`."""
        if batch and record.topic == topics.SETTINGS:  # which is about every class in it
            batch.finish()
            batch = None
        held = store.size_of((record.key or b"").decode(errors="replace"))
        _run(batch, record.key, held + len(record.value or b""), self._handle(store, record, now))

    def tick(
        self,
        store: Store,
        key: str,
        known_until: datetime,
        batch: Batch | None = None,
        fired_at: datetime | None = None,
    ) -> None:
        stages = self._tick(store, key, Tick(fired_at), known_until)
        _run(batch, key.encode(), store.size_of(key), stages)

    def republish(self, store: Store, key: str, now: datetime, batch: Batch | None = None) -> None:
        _run(batch, key.encode(), store.size_of(key), self._tick(store, key, Republish(), now))

    def reassess(self, store: Store, key: str, now: datetime, batch: Batch | None = None) -> None:
        _run(batch, key.encode(), store.size_of(key), self._tick(store, key, Reassess(), now))

    def beat(self, heartbeat: Record, now: datetime) -> None:
        record = self._codec.encode_heartbeat(heartbeat)
        self._send(record._replace(timestamp=stored.to_millis(now)))

    def _handle(self, store: Store, record: Incoming, now: datetime) -> Stages:
        ready: Callable[[], None] | None = None
        key, item = (record.key or b"").decode(errors="replace"), None
        try:
            item = yield from self._decode(store, record)
            if isinstance(item, VenueChange):
                settings = store.settings(item.rulebook).after(item)
                ready = partial(self._change_settings, store, item.rulebook, settings, now)
            elif isinstance(item, Manifest) and item.receipt:
                ready = partial(self._take_receipt, store, record, item.receipt, now)
            elif isinstance(item, Decision) and item.verdict == "acknowledge":
                loose_alerts.change(store, now, partial(alerts.acknowledge, seen=item.digest))
                if store.has_class(key):
                    ready = yield from self._stage(store, key, item, now, record)
            elif item:
                ready = yield from self._stage(store, key, item, now, record)
        except _NO_FAULT_OF_THE_CLASS:
            raise
        except Exception as error:
            yield from self._refuse(store, record, item, _as_refusal(error), now)
        else:
            if ready:
                ready()

    def _change_settings(
        self, store: Store, rulebook: str, settings: VenueSettings, now: datetime
    ) -> None:
        if settings != store.settings(rulebook):
            store.save_settings(rulebook, settings)
            for key in sorted(store.classes()):
                if key.startswith(f"{rulebook}:"):
                    self.reassess(store, key, now)

    def _take_receipt(
        self, store: Store, record: Incoming, receipt: Receipt, now: datetime
    ) -> None:
        subject, why = f"file {receipt.file}", receipt.refusal
        if why:
            self.alert(store, _place(record), record.key, Reason.FILE_REFUSED, why, now, subject)
        else:
            subject = f"{class_key(ANY_VENUE, ALL_CLASSES)} {subject}"
            loose_alerts.change(store, now, partial(alerts.settle, subject=subject))

    def _tick(self, store: Store, key: str, item: Item, now: datetime) -> Stages:
        try:
            ready = yield from self._stage(store, key, item, now)
        except _NO_FAULT_OF_THE_CLASS:
            raise
        except Exception as error:
            # One class must not hold up the cancellations of all the others. Its steps stay in
            # its stored state, and are tried again on its next input or the next restore.
            store.suspend(key, now)
            message = f"the due steps of {key} are suspended: {_as_refusal(error)}"
            name = f"tick/{key}/{stored.to_millis(now)}"
            self.alert(store, name, key.encode(), Reason.INTERNAL_ERROR, message, now, "tick")
        else:
            ready()

    def alert(
        self,
        store: Store,
        name: str,
        key: bytes | None,
        reason: Reason,
        message: str,
        now: datetime,
        subject: str = "",
        origin: Origin | None = None,
    ) -> None:
        """An alert outside any class's sequence."""
        rulebook, _, underlying = (key or b"")[:100].decode(errors="replace").partition(":")
        noted = OpenAlert(class_key(rulebook, underlying), reason, message, now)
        note = partial(alerts.note, subject=f"{noted.key} {subject}", alert=noted)
        loose_alerts.change(store, now, note)
        pieces = alerts.in_pieces(reason, message, origin)
        parts = {topics.ALERTS: len(pieces)}
        for part, alert in enumerate(pieces, 1):
            id_ = f"{name}/{topics.ALERTS}/{part}"
            header = Header(id_, rulebook, underlying, 0, None, now, name, part, parts, ())
            record = self._codec.encode_output(Message(header, alert))
            self._send(record._replace(timestamp=stored.to_millis(now)))
            self._observe(Message(header, alert))

    def _decode(self, store: Store, record: Incoming) -> Generator[None, None, Input | Link | None]:
        if record.topic == topics.LINKS:
            return self._join_link(store, record)
        if self._known:
            self._known.subject = f"{self._prefix}{record.topic}-value"
        finish = self._codec.begin_decoding(record.topic, record.value, record.headers, self._pool)
        if record.topic == topics.SNAPSHOTS:
            yield  # for the rest of its batch to join the pool
        item = finish()
        if self._known and (name := schema_name(record.value or b"", record.headers)):
            self._known.keep(store, name)
        key = item.key.encode()
        if record.key != key:
            found = record.key and record.key[:60].decode(errors="replace")
            raise Refusal(Reason.WRONG_KEY, f"its key is {found!r}, and must be {item.key!r}")
        if isinstance(item, VenueChange):
            if item.partition != record.partition:
                message = f"the copy for partition {item.partition} came on {record.partition}"
                raise Refusal(Reason.WRONG_PARTITION, message)
        elif (home := topics.partition_for(key, self.partitions)) != record.partition:
            raise Refusal(
                Reason.WRONG_PARTITION,
                f"key {item.key} belongs on partition {home}, not {record.partition}: the producer "
                "must partition by murmur2 (in librdkafka, partitioner=murmur2_random)",
            )
        return item

    def _stage(
        self,
        store: Store,
        key: str,
        item: Item,
        now: datetime,
        cause: Incoming | None = None,
    ) -> Generator[None, None, Callable[[], None]]:
        """Do all that can fail, and return what makes it happen: a step is never half sent."""
        yield
        loaded = store.load(key)
        yield
        rulebook, _, underlying = key.partition(":")
        known = loaded.state if loaded else ClassState(rulebook, underlying)
        sent_at, chain = (_sent_at(cause, now), chain_of(cause)) if cause else (None, BY_A_STEP)
        outcome = step(known, item, now, sent_at, store.settings(rulebook))
        yield
        records = [self._codec.encode_output(message) for message in outcome.messages]
        records += map(self._codec.encode_instruction, outcome.instructions)
        if outcome.terms and self._with_terms:
            records += self._codec.encode_terms(outcome.terms, self.partitions)
        for target, link in outcome.links:
            records += self._split_link(key, target, link, chain)
        yield
        state = stored.dump(outcome.state, outcome.due, loaded)
        yield

        def happen() -> None:
            store.save(state)
            if store.loose_alerts:
                settle = partial(alerts.settle, subject=f"{known.key} {subject_of(item)}")
                loose_alerts.change(store, now, settle)
            timestamp = stored.to_millis(outcome.published_at)
            for topic, key, value, headers, partition, _ in records:
                self._send(Outgoing(topic, key, value, headers, partition, timestamp))
            for message in outcome.messages:
                self._observe(message)

        return happen

    def _refuse(
        self, store: Store, record: Incoming, item: object, refusal: Refusal, now: datetime
    ) -> Stages:
        key = record.key and record.key[:_MOST_KEY_BYTES]
        topic = self._prefix + record.topic
        origin = Origin(topic, record.partition, record.offset, key, record.value)
        name, reason, message = (key or b"").decode(errors="replace"), refusal.reason, str(refusal)
        item = item.item if isinstance(item, Relayed) else item
        action = item if isinstance(item, Action) else self._salvaged(record)
        subject = subject_of(action or item) if action or item else _SUBJECTS.get(record.topic, "")
        own = action if action and (item or action.key == name) else None
        if reason != Reason.INTERNAL_ERROR and store.has_class(name):
            refused = Refused(reason, message, origin, subject, own)
            try:
                ready = yield from self._stage(store, name, refused, now, record)
            except _NO_FAULT_OF_THE_CLASS:
                raise
            except Exception as error:  # a class that cannot take a step must not stop the rest
                log.error("internal_error", exc_info=error)
            else:
                ready()
                self._tell_its_class(None if own else action, refusal, now, record)
                return
        self.alert(store, _place(record), key, reason, message, now, subject, origin)
        self._tell_its_class(action, refusal, now, record)

    def _salvaged(self, record: Incoming) -> Action | None:
        if record.topic == topics.ACTIONS:
            with suppress(Refusal):
                return salvage.action_of(
                    self._codec.read(record.topic, record.value, record.headers)
                )
        return None

    def _tell_its_class(
        self, action: Action | None, refusal: Refusal, now: datetime, cause: Incoming
    ) -> None:
        """An action that came under a wrong key, or before its class, may still be real."""
        if action:
            link = Unusable(action, refusal.reason, str(refusal))
            for record in self._split_link(action.key, action.key, link, chain_of(cause)):
                self._send(record._replace(timestamp=stored.to_millis(now)))

    def _split_link(
        self, sender: str, target: str, link: Link, chain: bytes | None
    ) -> list[Outgoing]:
        blob, key = stored.dump_link(link), target.encode()
        starts = range(0, len(blob), CHUNK_BYTES)
        return [
            Outgoing(
                topics.LINKS,
                key,
                _CHUNK.pack(number, len(starts)) + blob[at : at + CHUNK_BYTES],
                [(_SENDER, sender.encode()), *([(CHAIN, chain)] if chain else [])],
                topics.partition_for(key, self.partitions),
            )
            for number, at in enumerate(starts)
        ]

    def _join_link(self, store: Store, record: Incoming) -> Link | None:
        value = record.value or b""
        number, count = _CHUNK.unpack_from(value)
        entry = (
            f"link/{(record.key or b'').decode()}/{(dict(record.headers)[_SENDER] or b'').decode()}"
        )
        chunks = {**store.get(entry), str(number): value[_CHUNK.size :]}
        if count > 1:
            store.put(entry, chunks if len(chunks) < count else {})
        if len(chunks) < count:
            return None
        return stored.load_link(b"".join(chunks[str(n)] for n in range(count)))


def _place(record: Incoming) -> str:
    return f"{record.topic}/{record.partition}/{record.offset}"


def _sent_at(record: Incoming, now: datetime) -> datetime:
    return (record.time if record.timestamp else None) or now


def _run(batch: Batch | None, key: bytes | None, size: int, stages: Stages) -> None:
    if batch:
        batch.add(key, size, stages)
    else:
        for _ in stages:
            pass


def _as_refusal(error: Exception) -> Refusal:
    if isinstance(error, Refusal):
        return error
    log.error("internal_error", exc_info=error)
    return Refusal(Reason.INTERNAL_ERROR, f"{type(error).__name__}: {str(error)[:500]}")
