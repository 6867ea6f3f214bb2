from io import BytesIO

import pytest
from fastavro import schemaless_writer

from benchmarks import market
from consumers.queries import changes
from restrike.model.refusal import Refusal
from restrike.stream.state import ClassState
from restrike.stream.step import Tick, step
from schemas import topics
from schemas.codec import Codec, avro, skim

COLUMNS = {
    topics.PREVIEWS: (),
    topics.ADJUSTMENTS: changes.COLUMNS,
    topics.SYMBOLS: ("old_symbol", "new_symbol", "old_name", "new_name"),
}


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


def in_full(topic, writer, body):
    def cell(row, path):
        for name in path.split("."):
            row = row[name]
        return row

    record = avro.read(topic, writer, body)
    rows = [tuple(cell(row, path) for path in COLUMNS[topic]) for row in record["series"]]
    return record | {"series": rows}


@pytest.mark.parametrize("topic", COLUMNS)
def test_the_quick_way_gives_what_a_full_reading_does(bodies, topic):
    writer, body = bodies[topic]
    quick = skim._by_pattern(topic, skim._plan(topic, writer, COLUMNS[topic]), writer, body)
    assert quick == in_full(topic, writer, body)
    assert len(quick["series"]) == 200
    for damaged in body[: len(body) // 2], body + b"\0":
        with pytest.raises(Refusal):
            skim.skim(topic, writer, damaged, COLUMNS[topic])


@pytest.mark.parametrize("name", ["", "50ETF购3月", "long " * 30, "two\nlines", None])
def test_any_text_and_no_series_at_all(bodies, name):
    topic, out = topics.SYMBOLS, BytesIO()
    writer, body = bodies[topic]
    record = avro.read(topic, writer, body)
    record["series"][7]["new_name"] = name
    schemaless_writer(out, writer.parsed, record | {"series": []} if name is None else record)
    body = out.getvalue()
    assert skim.skim(topic, writer, body, COLUMNS[topic]) == in_full(topic, writer, body)
