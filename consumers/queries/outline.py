"""Read an output without making an object of each of its series, which takes most of the time."""

import json
from datetime import UTC, datetime
from functools import cache, lru_cache
from io import BytesIO
from typing import Any

from fastavro import parse_schema, schemaless_reader

from consumers.reader import Incoming
from restrike.model.refusal import Reason, Refusal
from schemas import topics
from schemas.codec import Codec, avro
from schemas.codec.catalog import Record, Schema, current

# Those with many rows, of which a line of words needs only the count.
WITH_SERIES = (
    *(topics.PREVIEWS, topics.ADJUSTMENTS, topics.SYMBOLS),
    *(topics.INSTRUCTIONS, topics.TERMS, topics.SNAPSHOTS),
)
_FEW_BYTES = 5_000  # which fastavro reads in the time that it takes to call Arrow


def opened(codec: Codec, record: Incoming) -> bytes:
    """Its body, in the current schema."""
    topic, (writer, body) = record.topic, _framed(codec, record)
    return body if _is_current(topic, writer) else avro.write(topic, avro.read(topic, writer, body))


def without_rows(codec: Codec, record: Incoming) -> Record:
    """As `Codec.read`, but of any `series` only the count may be used."""
    topic, (writer, body) = record.topic, _framed(codec, record)
    is_worth_it = len(body) > _FEW_BYTES and _is_current(topic, writer)
    return outline(topic, body) if is_worth_it else avro.read(topic, writer, body)


def first_fields(codec: Codec, record: Incoming) -> Record:
    """At least an output's `header`, and any `new_underlying`. Every release starts with these."""
    topic, (writer, body) = record.topic, _framed(codec, record)
    if not avro.is_ours(topic, writer):
        return avro.read(topic, writer, body)
    try:
        value = schemaless_reader(BytesIO(body), _first(topic))
    except (EOFError, LookupError, OverflowError, ValueError):
        return avro.read(topic, writer, body)  # which says what is wrong
    assert isinstance(value, dict)
    return value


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
    for fields in record, record.get("header", {}), *record.get("instructions", ()):
        fields |= {k: v.replace(tzinfo=UTC) for k, v in fields.items() if type(v) is datetime}
    return {**record, "series": batch["series"].values}


def _framed(codec: Codec, record: Incoming) -> tuple[Schema, bytes]:
    return codec.framing.open(record.topic, record.value or b"", record.headers)


@lru_cache(maxsize=64)
def _is_current(topic: str, writer: Schema) -> bool:
    return bool(writer.json == current(topic).json)


@cache
def _first(topic: str) -> Any:
    schema, count = current(topic).json, 2 if topic == topics.SYMBOLS else 1
    return parse_schema({**schema, "fields": schema["fields"][:count]})


@cache
def _without_docs(topic: str) -> Any:
    """The schema is parsed anew at each call, and most of its text is documentation."""
    return json.loads(
        current(topic).text, object_hook=lambda node: {k: node[k] for k in node if k != "doc"}
    )
