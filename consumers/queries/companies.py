"""Read from Kafka what one look-up needs: the partitions of the classes that may have a symbol."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from datetime import datetime

from consumers.processor.store import Store
from consumers.queries.changes import PackedChanges, may_mention, packed, roots_changed
from consumers.queries.listed import ListedClass
from consumers.queries.lookup import CompanyRecords
from consumers.queries.outline import opened, outline
from consumers.queries.symbol import SymbolQuery
from consumers.reader import Incoming, all_places, read
from consumers.standing import restored
from producers.admin import require_topics
from producers.cluster import Cluster, ClusterError
from producers.series import symbols
from restrike import rulebooks
from restrike.model.action import Action
from restrike.model.option_class import class_key
from restrike.model.refusal import Refusal
from restrike.naming import ise
from restrike.stream.context import Context
from schemas import topics
from schemas.codec import Codec
from schemas.codec.catalog import Record

READ = topics.ADJUSTMENTS, topics.SYMBOLS, topics.LISTINGS, topics.ACTIONS


class CompanyReader:
    def __init__(self, cluster: Cluster, codec: Codec, now: datetime) -> None:
        self._cluster, self._codec, self._now = cluster, codec, now
        self._counts = require_topics(cluster, [topics.STATE, *READ])
        self._stores: dict[int, Store] = {}

    def likely_keys(self, query: SymbolQuery) -> set[str]:
        """A symbol's form suggests a venue, and a root's home knows which classes have it."""
        if symbols.has_terms(query.text):
            return self._owners(query.stems, ["occ", "cdcc"], query)
        if symbols.trading_symbol(query.text) or symbols.future_root(query.text):
            return self._owners(query.stems, ["nse"], query)
        with suppress(Refusal):
            return self._owners([ise.parse(query.text).underlying], ["occ"], query)
        root = symbols.bare_name(query.text)
        return self._owners(query.stems if query.readings else [root], rulebooks.names(), query)

    def all_keys(self, query: SymbolQuery) -> set[str]:
        """It reads every partition, for a root that no class has now or a symbol with no root."""
        keys = self._owners(query.stems, rulebooks.names(), query)
        if query.is_contract_number:
            self._restore(range(self._counts[topics.STATE]))
            keys.update(key for each in self._stores.values() for key in each.classes())
            keys = {key for key in keys if rulebooks.rulebook(_venue(key)).has_trading_codes}
        stems = [each.encode(errors="replace") for each in query.stems if query.readings] or [b""]
        places = all_places(self._cluster, [topics.ADJUSTMENTS])
        for record in read(self._cluster, places):
            body = record.value or b""
            if may_mention(body, query) and any(each in body for each in stems):
                keys.add((record.key or b"").decode(errors="replace"))
        return {key for key in keys if query.venue in ("", _venue(key))}

    def companies(self, keys: Collection[str]) -> list[CompanyRecords]:
        """Each with the classes that ticker changes join to it."""
        classes: dict[str, ListedClass] = {}
        family: dict[str, frozenset[str]] = {}
        changes: dict[str, list[PackedChanges]] = defaultdict(list)
        actions: list[Action] = []
        roots: dict[str, set[str]] = defaultdict(set)
        while fresh := {each.key: each for each in self._classes({*keys} - {*classes})}:
            classes |= fresh
            joined = [(key, key) for key in fresh]
            for key, each in fresh.items():
                roots[key] |= each.roots
                if former := each.ctx.state.published.moved_from:
                    joined.append((key, class_key(_venue(key), former.underlying)))
            for key, record in self._records(fresh):
                if record.topic == topics.ACTIONS:
                    actions += self._action(record)
                    continue
                body, value = self._output(record)
                if changed := roots_changed(record.topic, value):
                    roots[key] |= changed
                    changes[key].append(packed(record, body, value))
                elif record.topic == topics.SYMBOLS:
                    joined.append((key, class_key(_venue(key), value["new_underlying"])))
            for pair in joined:
                both = frozenset(pair).union(*(family.get(key, ()) for key in pair))
                family |= dict.fromkeys(both, both)
            keys = family.keys()
        return [
            CompanyRecords(
                [classes[key] for key in keys if key in classes],
                [each for key in keys for each in changes[key]],
                [each for each in actions if each.key in keys],
                frozenset().union(*(roots[key] for key in keys)),
            )
            for keys in sorted(map(sorted, set(family.values())))
        ]

    def _owners(self, roots: Collection[str], venues: list[str], query: SymbolQuery) -> set[str]:
        homes = {
            class_key(venue, ticker)
            for venue in ([query.venue] if query.venue else venues)
            for root in roots
            for ticker in (root, rulebooks.rulebook(venue).home_of(root))
        }
        return homes | {
            class_key(_venue(home.key), claim.owner)
            for home in self._classes(homes)
            for neighbour in home.ctx.state.neighbours.known.values()
            for claim in neighbour.claims
            if claim.root in roots
        }

    def _classes(self, keys: Collection[str]) -> Iterator[ListedClass]:
        homes = {key: self._partition(topics.STATE, key) for key in keys}
        self._restore(homes.values())
        for key, number in homes.items():
            store = self._stores[number]
            if store.has_class(key) and (loaded := store.load(key)):
                yield ListedClass(Context(loaded.state, self._now, store.settings(_venue(key))))

    def _restore(self, partitions: Iterable[int]) -> None:
        if wanted := {*partitions} - {*self._stores}:
            self._stores |= restored(self._cluster, wanted)

    def _records(self, keys: Collection[str]) -> Iterator[tuple[str, Incoming]]:
        places = {(name, self._partition(name, key)) for name in READ for key in keys}
        for name in READ:  # one that was given more partitions has a class's records in several
            if self._counts[name] != self._counts[topics.STATE]:
                places.update((name, number) for number in range(self._counts[name]))
        for record in read(self._cluster, sorted(places)):
            if (key := (record.key or b"").decode(errors="replace")) in keys:
                yield key, record

    def _partition(self, topic: str, key: str) -> int:
        return topics.partition_for(key.encode(errors="replace"), self._counts[topic])

    def _action(self, record: Incoming) -> Iterator[Action]:
        with suppress(Refusal):  # the processor has refused it too
            item = self._codec.decode_input(record.topic, record.value, record.headers)
            if isinstance(item, Action):
                yield item

    def _output(self, record: Incoming) -> tuple[bytes, Record]:
        try:
            body = opened(self._codec, record)
            return body, outline(record.topic, body)
        except Refusal as refusal:
            place = f"{record.topic}, partition {record.partition}, offset {record.offset}"
            raise ClusterError(f"cannot read {place}: {refusal}") from None


def _venue(key: str) -> str:
    return key.partition(":")[0]
