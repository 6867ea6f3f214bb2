from io import BytesIO

import pytest
from fastavro import schemaless_writer

from benchmarks import market
from consumers.queries.outline import WITH_SERIES, first_fields, opened, outline, without_rows
from consumers.reader import Incoming
from consumers.reports.messages import in_words
from restrike.model.refusal import Refusal
from schemas import topics
from schemas.codec import Codec, avro
from schemas.codec.catalog import by_fingerprint, current
from schemas.codec.framing import SINGLE_OBJECT
from tests.stream.market import Market


@pytest.fixture(scope="module")
def bodies():
    world, snapshot = Market(market.MONDAY), market.snapshot("AAAB", 200, market.MONDAY)
    world.send(snapshot, market.split("AAAB", market.STORM_EX_DATE))
    world.until(market.STORM_CLOSE)
    records = [*world.codec.encode_input(snapshot), *world.records, *world.terms_records]
    records.append(
        written(topics.INSTRUCTIONS, current(topics.INSTRUCTIONS), world.instructions[-1])
    )
    return {e.topic: world.codec.framing.open(e.topic, e.value, e.headers) for e in records}


def written(topic, writer, record):
    out = BytesIO()
    schemaless_writer(out, writer.parsed, record)
    return Incoming(topic, 0, 0, 0, b"", SINGLE_OBJECT + writer.fingerprint + out.getvalue())


def with_rows(topic, body):
    record = outline(topic, body)
    return record | {"series": record["series"].to_pylist()}


@pytest.mark.parametrize("topic", WITH_SERIES)
def test_an_outline_has_what_fastavro_reads_in_every_released_schema(bodies, topic):
    record = avro.read(topic, *bodies[topic])
    assert len(record["series"]) == 200
    for writer in by_fingerprint(topic).values():
        message = written(topic, writer, record)
        whole = Codec().read(topic, message.value)
        assert with_rows(topic, opened(Codec(), message)) == whole
        assert in_words(topic, without_rows(Codec(), message)) == in_words(topic, whole)


@pytest.mark.parametrize("topic", topics.OUTPUTS[:5])
def test_every_released_schema_starts_alike(bodies, topic):
    record, count = avro.read(topic, *bodies[topic]), 2 if topic == topics.SYMBOLS else 1
    for writer in by_fingerprint(topic).values():
        message = written(topic, writer, record)
        assert list(first_fields(Codec(), message).items()) == list(record.items())[:count]
        for size in range(50):
            with pytest.raises(Refusal):
                first_fields(Codec(), message._replace(value=message.value[:size]))


@pytest.mark.parametrize("topic", WITH_SERIES)
def test_damage_is_refused(bodies, topic):
    _, body = bodies[topic]
    for damaged in b"", body[: len(body) // 2], body + b"\0", body.replace(b"AAAB", b"\xffAAB"):
        with pytest.raises(Refusal, match=f"not a valid {topic} record"):
            outline(topic, damaged)


@pytest.mark.parametrize("name", ["", "50ETF购3月", "long " * 30, "two\nlines", None])
def test_any_text_and_no_series_at_all(bodies, name):
    record = avro.read(topics.SYMBOLS, *bodies[topics.SYMBOLS])
    record["series"][7]["new_name"] = name
    record |= {"series": []} if name is None else {}
    assert with_rows(topics.SYMBOLS, avro.write(topics.SYMBOLS, record)) == record
