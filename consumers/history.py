"""Every record about one action, from all the topics that can have any."""

import re
from collections import defaultdict
from collections.abc import Iterator

from consumers.queries.outline import first_fields, without_rows
from consumers.reader import Incoming, all_places, decoded, read
from producers.cluster import Cluster
from restrike.model.option_class import class_key
from restrike.model.refusal import Refusal
from schemas import topics
from schemas.codec import Codec
from schemas.codec.catalog import Record

_ID_FIELD = {topics.ACTIONS: "id", topics.DECISIONS: "action_id"}


def about(
    cluster: Cluster, codec: Codec, action_id: str, only: str | None = None
) -> Iterator[tuple[Incoming, Record]]:
    """In no order. `only` keeps one company's action, under its later tickers too.

    Of an output's `series`, only the count may be used.
    """
    names = [topics.ACTIONS, *topics.OUTPUTS]
    if topics.DECISIONS in cluster.partition_counts():
        names.append(topics.DECISIONS)
    keys = _tickers_of(cluster, codec, only) if only else None
    spelt = action_id.encode(errors="replace")
    for record in read(cluster, all_places(cluster, names)):
        if spelt not in (record.value or b""):  # Avro keeps text as it is, so most need no decoding
            continue
        if record.topic in topics.OUTPUTS:
            if keys and not keys & companies(record, decoded(codec, record, first_fields)):
                continue
            value = decoded(codec, record, without_rows)
        else:
            try:
                value = codec.read(record.topic, record.value, record.headers)
            except Refusal:  # its alert holds its bytes, and is found by them
                continue
        if _is_about(record.topic, value, action_id) and (
            keys is None or keys & companies(record, value)
        ):
            yield record, value


def _is_about(topic: str, value: Record, action_id: str) -> bool:
    if topic in _ID_FIELD:
        return bool(value[_ID_FIELD[topic]] == action_id)
    cause = value["header"]["cause"]
    if cause and cause["action_id"] == action_id:
        return True
    if topic != topics.ALERTS:
        return False
    name = re.escape(action_id)
    if re.search(rf"\baction {name}(?![^\s,;:)])", value["message"]):
        return True
    origin = value["origin"]
    if not origin or not origin["topic"].endswith(tuple(_ID_FIELD)):
        return False
    # Refused bytes may not decode. The id is then looked for as Avro or JSON would spell it.
    spelt, refused = action_id.encode(errors="replace"), origin["value"] or b""
    return _avro_length(len(spelt)) + spelt in refused or b'"' + spelt + b'"' in refused


def _avro_length(size: int) -> bytes:
    return bytes([2 * size] if size < 64 else [2 * size & 0x7F | 0x80, size >> 6 & 0xFF])


def companies(record: Incoming, value: Record) -> set[str]:
    keys = {(record.key or b"").decode(errors="replace")}
    if (header := value.get("header")) and header["cause"]:
        keys.add(class_key(header["rulebook"], header["cause"]["underlying"]))
    elif "underlying" in value:
        keys.add(class_key(value["rulebook"], value["underlying"]))
    return keys


def _tickers_of(cluster: Cluster, codec: Codec, key: str) -> set[str]:
    """The keys that ticker changes join to this one, either way."""
    joined: dict[str, set[str]] = defaultdict(set)
    for record in read(cluster, all_places(cluster, [topics.SYMBOLS])):
        value = decoded(codec, record, first_fields)
        header = value["header"]
        old = class_key(header["rulebook"], header["underlying"])
        if old != (new := class_key(header["rulebook"], value["new_underlying"])):
            joined[old].add(new)
            joined[new].add(old)
    keys = {key}
    while more := set().union(*(joined[each] for each in keys)) - keys:
        keys |= more
    return keys
