from io import BytesIO

import pytest
from fastavro import schemaless_writer

from benchmarks import market
from consumers.queries.outline import WITH_SERIES, first_fields, in_current_schema, outline
from restrike.model.refusal import Refusal
from restrike.stream.state import ClassState
from restrike.stream.step import Tick, step
from schemas import topics
from schemas.codec import Codec, avro
from schemas.codec.catalog import by_fingerprint


@pytest.fixture(scope="module")
def bodies():
    codec, state, found = Codec(), ClassState("occ", "AAAB"), {}
    for item, now in (
        (market.snapshot("AAAB", 200, market.MONDAY), market.MONDAY),
        (market.split("AAAB", market.STORM_EX_DATE), market.MONDAY),
        (Tick(), market.STORM_CLOSE),
    ):
        outcome = step(state, item, now)
        state = outcome.state
        for each in map(codec.encode_output, outcome.messages):
            found[each.topic] = codec.framing.open(each.topic, each.value, each.headers)
    return found


def with_rows(topic, body):
    record = outline(topic, body)
    return record | {"series": record["series"].to_pylist()}


@pytest.mark.parametrize("topic", WITH_SERIES)
def test_an_outline_has_what_fastavro_reads_in_every_released_schema(bodies, topic):
    record = avro.read(topic, *bodies[topic])
    assert len(record["series"]) == 200
    for writer in by_fingerprint(topic).values():
        out = BytesIO()
        schemaless_writer(out, writer.parsed, record)
        body = out.getvalue()
        found = with_rows(topic, in_current_schema(topic, writer, body))
        assert found == avro.read(topic, writer, body)


@pytest.mark.parametrize("topic", [*WITH_SERIES, topics.CANCELLATIONS, topics.LIMITS])
def test_every_released_schema_starts_alike(bodies, topic):
    record, count = avro.read(topic, *bodies[topic]), 2 if topic == topics.SYMBOLS else 1
    for writer in by_fingerprint(topic).values():
        out = BytesIO()
        schemaless_writer(out, writer.parsed, record)
        found = first_fields(topic, writer, out.getvalue(), count)
        assert list(found.items()) == list(record.items())[:count]
        for size in range(50):
            with pytest.raises(Refusal):
                first_fields(topic, writer, out.getvalue()[:size], count)


@pytest.mark.parametrize("topic", WITH_SERIES)
def test_damage_is_refused(bodies, topic):
    _, body = bodies[topic]
    for damaged in b"", body[: len(body) // 2], body + b"\0", body.replace(b"AAAB ", b"\xffAAB "):
        with pytest.raises(Refusal, match=f"not a valid {topic} record"):
            outline(topic, damaged)


@pytest.mark.parametrize("name", ["", "50ETF购3月", "long " * 30, "two\nlines", None])
def test_any_text_and_no_series_at_all(bodies, name):
    record = avro.read(topics.SYMBOLS, *bodies[topics.SYMBOLS])
    record["series"][7]["new_name"] = name
    record |= {"series": []} if name is None else {}
    assert with_rows(topics.SYMBOLS, avro.write(topics.SYMBOLS, record)) == record
