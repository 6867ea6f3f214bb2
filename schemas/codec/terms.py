"""The records of `class-terms`, to and from a class."""

from collections.abc import Iterator

from restrike.model.inputs import SERIES_PER_PART
from restrike.model.option_class import Facts
from restrike.model.table import Table
from restrike.model.validation import validated
from restrike.stream.instructions.class_terms import Terms
from schemas import topics
from schemas.codec import avro, inputs
from schemas.codec.catalog import Record, Schema
from schemas.codec.fields import from_wire, to_wire
from schemas.codec.outputs import limits_record
from schemas.codec.series import Pool

_PLAIN_FACTS = [name for name in Facts.model_fields if name != "limits"]


def key_of(class_key: str, part: int) -> str:
    """Compaction keeps one record a key, so each part has its own. No ticker has a #."""
    return class_key if part == 1 else f"{class_key}#{part}"


def split_key(key: str) -> tuple[str, int]:
    class_key, _, part = key.partition("#")
    return class_key, int(part or 1)


def encode(terms: Terms) -> Iterator[bytes]:
    whole, published = terms.option_class, terms.published
    head = {
        "rulebook": whole.rulebook,
        "underlying": whole.underlying,
        "sequence": terms.sequence,
        "revision": published.revision,
        "parts": published.parts,
        "as_of": terms.as_of,
        "reflects": terms.reflects,
        "held": terms.held,
        "held_for": terms.held_for,
        "moved_to": published.moved_to,
        "moved_from": published.moved_from and vars(published.moved_from),
        "instructions": [{"sequence": n, "published_at": at} for n, at in published.instructions],
        "instructions_after": published.instructions_after,
        "delayed_settlement": whole.delayed_roots,
        "limits": terms.limit and limits_record(terms.limit),
        **{name: to_wire(getattr(whole.facts, name)) for name in _PLAIN_FACTS},
    }
    for part in range(published.parts):
        rows = slice(part * SERIES_PER_PART, (part + 1) * SERIES_PER_PART)
        beside, series = inputs.table_fields(whole.table[rows])
        record = {**head, "part": part + 1, **beside}
        yield avro.write(topics.TERMS, record, series)


def head_of(writer: Schema, body: bytes) -> Record:
    """All but the series, which most readers need of few classes."""
    if avro.is_ours(topics.TERMS, writer):
        return avro.read_head(topics.TERMS, writer, body)[0]
    record = avro.read(topics.TERMS, writer, body)
    del record["series"]
    return record


def table_of(writer: Schema, body: bytes) -> Table:
    if avro.is_ours(topics.TERMS, writer):
        record, array = avro.read_head(topics.TERMS, writer, body)
        return inputs.table_from(record, Pool().add(array)(), array)
    return inputs.table_of(avro.read(topics.TERMS, writer, body))


def facts_of(head: Record) -> Facts:
    limits = head["limits"]
    schedule = [limits["limit"], *limits["later"]] if limits else []
    schedule = [
        {**step, "exercise": None} if step["exercise"] == step["position"] else step
        for step in schedule
    ]
    fields = {name: head[name] for name in _PLAIN_FACTS}
    return validated(Facts, from_wire({**fields, "limits": schedule}))
