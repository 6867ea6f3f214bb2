"""Framing, for those who encode with fastavro: see docs/subscribing.md."""

from functools import cache
from io import BytesIO
from pathlib import Path

from fastavro import schemaless_writer

from schemas import topics
from schemas.codec import Outgoing, avro
from schemas.codec.catalog import Schema, current
from schemas.codec.framing import SINGLE_OBJECT


def lead(topic: str) -> bytes:
    return SINGLE_OBJECT + current(topic).fingerprint


def in_schemas(folder: Path, record: Outgoing) -> Outgoing:
    """An input as an earlier commit can read it. A snapshot's rows are the same in every schema."""
    if not (record.value or b"").startswith(SINGLE_OBJECT):
        return record  # which is meant to be refused
    topic, body, out = record.topic, (record.value or b"")[10:], BytesIO()
    theirs = _schema(folder, topic)
    if topic == topics.SNAPSHOTS:
        head, rows = avro.read_head(topic, current(topic), body)
        schemaless_writer(out, {**theirs.parsed, "fields": theirs.parsed["fields"][:-1]}, head)
        out.write(rows)
    else:
        schemaless_writer(out, theirs.parsed, avro.read(topic, current(topic), body))
    return record._replace(value=SINGLE_OBJECT + theirs.fingerprint + out.getvalue())


@cache
def _schema(folder: Path, topic: str) -> Schema:
    return Schema((folder / f"{topic}.avsc").read_text(encoding="utf-8"))
