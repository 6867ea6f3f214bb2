"""Read an output without making an object of each of its series, which takes most of the time."""

import json
from datetime import UTC
from functools import cache, lru_cache
from io import BytesIO
from typing import Any

from fastavro import parse_schema, schemaless_reader

from restrike.model.refusal import Reason, Refusal
from schemas import topics
from schemas.codec import avro
from schemas.codec.catalog import Record, Schema, by_fingerprint, current

WITH_SERIES = topics.PREVIEWS, topics.ADJUSTMENTS, topics.SYMBOLS


def in_current_schema(topic: str, writer: Schema, body: bytes) -> bytes:
    is_current = _is_current(topic, writer)
    return body if is_current else avro.write(topic, avro.read(topic, writer, body))


def first_fields(topic: str, writer: Schema, body: bytes, count: int) -> Record:
    """At least so many. Every release starts an output alike, so the rest need not be read."""
    if writer.fingerprint not in by_fingerprint(topic):
        return avro.read(topic, writer, body)
    try:
        record = schemaless_reader(BytesIO(body), _first(topic, count))
    except (EOFError, LookupError, OverflowError, ValueError):
        return avro.read(topic, writer, body)  # which says what is wrong
    assert isinstance(record, dict)
    return record


def outline(topic: str, body: bytes) -> Record:
    """As `avro.read` gives it in the current schema, but any `series` is an Arrow array."""
    if topic not in WITH_SERIES:
        return avro.read(topic, current(topic), body)
    from schemas.codec import arrow  # slow to import

    try:
        batch = arrow.read(_without_docs(topic), [body])
        (record,) = batch.drop_columns("series").to_pylist(maps_as_pydicts="lossy")
    except (ValueError, OverflowError) as error:
        why = f"not a valid {topic} record ({str(error)[:200]})"
        raise Refusal(Reason.UNDECODABLE, why) from None
    for holder, name in (record["header"], "effective_at"), (record, "cut_off"):
        if name in holder:
            holder[name] = holder[name].replace(tzinfo=UTC)
    return {**record, "series": batch["series"].values}


@lru_cache(maxsize=64)
def _is_current(topic: str, writer: Schema) -> bool:
    return bool(writer.json == current(topic).json)


@cache
def _first(topic: str, count: int) -> Any:
    schema = current(topic).json
    return parse_schema({**schema, "fields": schema["fields"][:count]})


@cache
def _without_docs(topic: str) -> Any:
    """The schema is parsed anew at each call, and most of its text is documentation."""
    return json.loads(
        current(topic).text, object_hook=lambda node: {k: node[k] for k in node if k != "doc"}
    )
