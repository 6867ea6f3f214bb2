"""Avro bodies to and from plain records, with the checks that fastavro leaves out."""

from collections.abc import Callable
from functools import cache, lru_cache
from io import BytesIO
from typing import Any

from fastavro import schemaless_reader, schemaless_writer

from restrike.model.refusal import Reason, Refusal
from schemas.codec import logical
from schemas.codec.catalog import Record, Schema, by_fingerprint, current


def write(topic: str, record: Record, series: bytes | None = None, **checks: bool) -> bytes:
    """In the topic's current schema. `series` is that field, already encoded: see `rows.py`."""
    schema = current(topic)
    if series is None:
        return _write(schema.parsed, record, **checks)
    at = schema.names.index("series")
    before, after = _fields(schema, 0, at), _fields(schema, at + 1, None)
    rest = _write(after, record) if after["fields"] else b""
    return _write(before, record, **checks) + series + rest


def read(topic: str, writer: Schema, body: bytes) -> Record:
    record, rest = _read(topic, body, lambda: _resolution(topic, writer))
    if rest:
        raise Refusal(
            Reason.UNDECODABLE, f"{len(rest):,} bytes follow the end of the {topic} record"
        )
    return record


def read_head(topic: str, writer: Schema, body: bytes) -> tuple[Record, bytes]:
    """The record without its last field, and that field's bytes, for a schema that `is_ours`."""
    record, rest = _read(topic, body, lambda: (_fields(writer, 0, -1), None))
    return _defaults(topic) | record, rest


@lru_cache(maxsize=256)
def is_ours(topic: str, writer: Schema) -> bool:
    """Whether it is a release's own, and not one that only reads like it."""
    own = by_fingerprint(topic).get(writer.fingerprint)
    return own is not None and own.json == writer.json


def _read(topic: str, body: bytes, schemas: Callable[[], tuple[Any, Any]]) -> tuple[Record, bytes]:
    source = BytesIO(body)
    try:
        record = schemaless_reader(source, *schemas())
    except logical.Unclear as error:
        raise Refusal(Reason.UNDECODABLE, f"not a valid {topic} record: {error}") from None
    except Exception as error:  # fastavro raises a dozen kinds on bad bytes
        detail = f"{type(error).__name__}: {str(error)[:200]}"
        raise Refusal(Reason.UNDECODABLE, f"not a valid {topic} record ({detail})") from None
    assert isinstance(record, dict)
    return record, source.read()


@lru_cache(maxsize=64)
def _resolution(topic: str, writer: Schema) -> tuple[Any, Any]:
    """The writer's schema and ours, or None if there is nothing to resolve, which is quicker."""
    ours = current(topic)
    if writer.json == ours.json:
        return ours.parsed, None
    if not isinstance(writer.json, list):  # of a union, each record says which branch it is
        kind = writer.json
        if isinstance(kind, dict):
            kind = kind.get("name", kind["type"])
        if kind.rpartition(".")[2] != ours.json["name"]:
            raise logical.Unclear(f"its schema is of {kind[:100]}, not {ours.json['name']}")
    return logical.guarded(writer, ours), ours.parsed


@cache
def _defaults(topic: str) -> Record:
    fields = current(topic).json["fields"]
    return {each["name"]: each["default"] for each in fields if "default" in each}


@cache
def _fields(schema: Schema, start: int, stop: int | None) -> Any:
    """The record with only some of its fields."""
    return {**schema.parsed, "fields": schema.parsed["fields"][start:stop]}


def _write(schema: Any, record: object, **checks: bool) -> bytes:
    out = BytesIO()
    schemaless_writer(out, schema, record, **checks)
    return out.getvalue()
