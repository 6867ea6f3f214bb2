import random
import tracemalloc
from contextlib import suppress
from datetime import date
from decimal import Decimal
from io import BytesIO

import pytest
from fastavro import schemaless_writer
from hypothesis import given, settings
from hypothesis import strategies as st

from restrike import Contract, Reason, Refusal, Series
from restrike.model import bounds
from restrike_cli.stories import NAMES, Story
from schemas import topics
from schemas.codec import Codec, Outgoing, avro, catalog, inputs, rows
from schemas.codec.series import Pool
from tests.stream.market import EARLY, OPEN, Market, action, calls, price, request, snapshot, split

CODEC = Codec()
SAMPLES = [
    *(item for name in NAMES for _, item in Story.load(name).inputs()),
    request("52.5", EARLY, expiries=["2027-09-17"], next_day=True),
    action(revision=2, withdrawn=True),
    snapshot([], reflects={"A": True}, price="0.000001"),
]
ENCODED = [record for item in SAMPLES for record in CODEC.encode_input(item)]


def by_fastavro(topic, record):
    out = BytesIO()
    schemaless_writer(out, catalog.current(topic).parsed, record, strict=True)
    return CODEC.framing.frame(topic).lead + out.getvalue()


def refusal(topic, value):
    with pytest.raises(Refusal) as caught:
        CODEC.decode_input(topic, value)
    return caught.value


def edited(item, edit):
    (record,) = CODEC.encode_input(item)
    data = CODEC.read(record.topic, record.value)
    edit(data)
    return record.topic, by_fastavro(record.topic, data)


@pytest.mark.parametrize("item", SAMPLES, ids=lambda item: f"{type(item).__name__} {item.key}")
def test_every_input_comes_back_as_it_was_sent(item):
    (record,) = CODEC.encode_input(item)
    assert CODEC.decode_input(record.topic, record.value) == item


series_rows = st.builds(
    Series,
    st.sampled_from(["XYZ", "1XYZ2", "A" * 20]),
    st.dates(date(1970, 1, 1), date(2099, 12, 31)),
    st.sampled_from("CP"),
    st.decimals("0.000000000001", "999999999999", places=12),
    st.sampled_from([Contract.standard("XYZ"), Contract.standard("XYZ", 10, Decimal(5))]),
    st.integers(0, 300),
    st.none() | st.integers(0, 10**14),
    st.sampled_from(["", "Q"]),
    st.booleans(),
    st.booleans(),
    st.none() | st.decimals("0", "9999", places=4),
    st.sampled_from(["", "510050C1612M02050"]),
)


def long(number):
    return rows.LONG.encode(number).encode("latin-1")


@given(st.lists(series_rows, max_size=8))
def test_series_written_by_column_are_the_bytes_that_fastavro_writes_and_read_back_exactly(series):
    (record,) = CODEC.encode_input(snapshot(series))
    whole = by_fastavro(record.topic, CODEC.read(record.topic, record.value))
    assert inputs.encode(snapshot(series)) == whole[10:]
    assert CODEC.decode_input(record.topic, record.value) == snapshot(series)


@settings(max_examples=400)
@given(st.lists(series_rows, min_size=1, max_size=4), st.data())
def test_reading_by_column_takes_no_damaged_bytes_for_other_series_than_fastavro(series, data):
    """It may refuse more: fastavro counts a negative index of an enum from the end."""
    sound, schema = inputs.encode(snapshot(series)), catalog.current(topics.SNAPSHOTS)
    at = len(sound) - data.draw(st.integers(0, 12 * len(series)))
    wide = st.integers(2**31, 2**40).map(long)
    damage, gone = data.draw(st.binary(max_size=2) | wide), data.draw(st.integers(0, 1))
    body, pool = sound[:at] + damage + sound[at + gone :], Pool()
    with suppress(Refusal):
        before, damaged, after = (
            inputs.begin_decoding(topics.SNAPSHOTS, schema, each, pool)
            for each in (sound, body, sound)
        )
        assert before() == after() == snapshot(series)
        found = damaged()
        try:
            record = avro.read(topics.SNAPSHOTS, schema, body)
            assert found == inputs.from_record(topics.SNAPSHOTS, record)
        except Refusal as error:
            pytest.fail(f"fastavro refuses it: {error}")


@given(st.lists(st.lists(series_rows, max_size=5), min_size=2, max_size=5), st.integers(0, 4))
def test_snapshots_that_are_read_together_are_each_as_alone(classes, faulty):
    bodies = [inputs.encode(snapshot(each)) for each in classes]
    bodies[faulty:faulty] = [bodies[0] + b"\0"]
    schema, pool = catalog.current(topics.SNAPSHOTS), Pool()
    begun = [inputs.begin_decoding(topics.SNAPSHOTS, schema, each, pool) for each in bodies]
    with pytest.raises(Refusal, match="not valid Avro"):
        begun.pop(min(faulty, len(classes)))()
    assert [inputs.encode(each()) for each in begun] == [
        inputs.encode(snapshot(each)) for each in classes
    ]
    pool = Pool()
    begun = [
        inputs.begin_decoding(topics.SNAPSHOTS, schema, inputs.encode(snapshot(each)), pool)
        for each in classes
    ]
    for finish, series in zip(begun, classes, strict=True):
        got, wanted = finish().option_class.table, snapshot(series).option_class.table
        assert got == wanted
        assert [list(each.values) for each in got.columns.values()] == [
            list(each.values) for each in wanted.columns.values()
        ]


def test_a_block_may_give_its_size():
    body, schema = inputs.encode(snapshot(calls(1))), catalog.current(topics.SNAPSHOTS)
    _, array = avro.read_head(topics.SNAPSHOTS, schema, body)
    sized = long(-1) + long(len(array) - 2) + array[1:]
    assert inputs.decode(topics.SNAPSHOTS, schema, body[: -len(array)] + sized) == snapshot(
        calls(1)
    )


def test_an_array_in_several_blocks_is_read_too():
    first, second = (inputs.encode(snapshot(calls(strike))) for strike in (1, 2))
    schema = catalog.current(topics.SNAPSHOTS)
    _, block = avro.read_head(topics.SNAPSHOTS, schema, second)
    assert inputs.decode(topics.SNAPSHOTS, schema, first[:-1] + block) == snapshot(calls(1, 2))


def test_outputs_written_by_column_are_the_bytes_that_fastavro_writes(monkeypatch):
    written, read = [], Codec.read
    monkeypatch.setattr(Codec, "read", lambda *args: written.append(args[1:]) or read(*args))
    for name in NAMES:
        story = Story.load(name)
        market = Market(story.snapshot.stamp.as_of)
        for moment, item in story.inputs():
            market.until(moment).send(item)
        market.until(story.end()).handle(Outgoing(topics.ACTIONS, b"k", b"junk"))
    written = [each for each in written if each[0] != topics.ACTIONS]  # the junk
    assert {topic for topic, *_ in written} == set(topics.REPLAYED)
    for topic, value, headers in written:
        assert (value, headers) == (by_fastavro(topic, read(CODEC, topic, value)), ())


def test_an_input_is_written_whole_in_its_current_schema():
    for record in ENCODED:
        assert record.value == by_fastavro(record.topic, CODEC.read(record.topic, record.value))


def test_an_unknown_schema_is_refused_whether_the_value_or_a_header_names_it():
    (preview,) = Market().send(snapshot(calls(50)), action(split())).records
    unknown = b"\xff" * 8
    for value, headers in [
        (preview.value[:2] + unknown + preview.value[10:], ()),
        (preview.value, [("restrike-rest", unknown)]),
    ]:
        with pytest.raises(Refusal, match=f"fingerprint {unknown.hex()} is not that of any"):
            CODEC.read(preview.topic, value, headers)


@pytest.mark.parametrize(
    ("item", "edit", "words"),
    [
        (action(split()), lambda r: r["terms"][0].update(old="0"), "ratio"),
        (action(split()), lambda r: r["terms"][0].update(new="1e999999"), "digits"),
        (action(split()), lambda r: r["terms"][0].update(new="NaN"), "finite"),
        (action(split()), lambda r: r["terms"][0].update(kind="spilt"), "did you mean 'split'"),
        (action(split()), lambda r: r["terms"][0].update(cash="1"), "cash: unknown field"),
        (action(split()), lambda r: r.update(rulebook="cme"), "unknown rulebook"),
        (price(1, EARLY), lambda r: r.update(price="-1"), "above zero"),
        (snapshot(calls(1)), lambda r: r["series"][0].update(strike="1,5"), "strike"),
        (snapshot(calls(1)), lambda r: r["series"][0].update(contract=-1), "contract -1"),
        (snapshot(calls(1)), lambda r: r.update(underlying="x y"), "not a ticker"),
        (snapshot(calls(1)), lambda r: r.update(part=3, parts=2), "no part 3"),
        (snapshot(calls(1)), lambda r: r.update(index_fractions={"A": "1e9999999"}), "ratio"),
        (snapshot(calls(1)), lambda r: r.update(parts=bounds.SNAPSHOT_PARTS + 1), "parts"),
        (action(split()), lambda r: r.update(terms=r["terms"] * 17), "at most 16"),
    ],
)
def test_an_invalid_input_is_refused_with_its_cause(item, edit, words):
    assert words in str(refusal(*edited(item, edit)))


def test_every_truncation_and_any_trailing_byte_is_refused():
    for item in action(split()), snapshot(calls(1, 2)), price(1, EARLY):
        (record,) = CODEC.encode_input(item)
        for value in [*(record.value[:n] for n in range(len(record.value))), record.value + b"\0"]:
            assert refusal(record.topic, value).reason == Reason.UNDECODABLE


@pytest.mark.parametrize("declared", [2**31, 2**62, -(2**62)])
def test_a_huge_declared_length_is_refused_without_being_allocated(declared):
    (empty,) = CODEC.encode_input(snapshot([]))
    length, lead = (
        long(declared),
        CODEC.framing.frame(empty.topic).lead,
    )
    tracemalloc.start()
    try:
        for value in empty.value[:-1] + length + b"\2" * 1000, lead + length + b"occ":
            assert refusal(empty.topic, value).reason == Reason.UNDECODABLE
        assert tracemalloc.get_traced_memory()[1] < 5_000_000
    finally:
        tracemalloc.stop()


def test_a_message_past_the_size_limit_is_refused_unread():
    assert refusal(topics.SNAPSHOTS, b"\0" * (bounds.MESSAGE_BYTES + 1)).reason == Reason.TOO_LARGE


@settings(max_examples=300)
@given(
    st.sampled_from(topics.INPUTS),
    st.sampled_from([b"", b"\0", b"\1", b"\xc3\1", None]),
    st.binary(max_size=60),
    st.none() | st.binary(max_size=20),
)
def test_random_bytes_in_any_framing_are_refused(topic, lead, body, header):
    value = (CODEC.framing.frame(topic).lead if lead is None else lead) + body
    with pytest.raises(Refusal):
        CODEC.decode_input(topic, value, [("__value_schema_id", header)])


def test_a_damaged_input_never_causes_an_internal_error():
    dice, outcomes = random.Random(4), set()
    small = [CODEC.encode_input(item)[0] for item in (snapshot(calls(10, 20)), action(split(3, 2)))]
    for _ in range(400):
        market = Market()
        damaged = dice.randrange(2)
        for number, record in enumerate(small):
            value = bytearray(record.value)
            if number == damaged:
                value[dice.randrange(10, len(value))] = dice.choice(
                    [dice.randrange(256), dice.randrange(8)]
                )
            market.handle(record._replace(value=bytes(value)))  # it asserts on internal errors
        outcomes |= set(market.until(OPEN).alerts())
    assert {"undecodable", "invalid", "wrong_key"} <= outcomes


def test_a_large_snapshot_is_sent_in_parts_and_a_larger_class_is_refused(monkeypatch):
    records = CODEC.encode_input(snapshot(calls(*range(1, 25_001))))
    assert [CODEC.read(r.topic, r.value)["part"] for r in records] == [1, 2, 3]
    monkeypatch.setattr(bounds, "SERIES_IN_CLASS", 2)
    market = Market().send(*snapshot(calls(1, 2, 3)).in_parts(1))
    assert (market.alerts(), market.state().ledger.book) == (["too_large"], None)


def test_a_refused_input_goes_to_alerts_whole_and_the_next_is_read():
    junk = random.Random(1).randbytes(1_040_000)
    market = Market()
    market.handle(Outgoing(topics.SNAPSHOTS, b"\xff\n", junk))
    pieces = market.send(snapshot(calls(1))).new()
    assert b"".join(piece["origin"]["value"] for piece in pieces) == junk
    assert {(p["origin"]["topic"], p["origin"]["offset"], p["origin"]["key"]) for p in pieces} == {
        (topics.SNAPSHOTS, 1, b"\xff\n")
    }
    assert pieces[0]["header"]["parts"] == {topics.ALERTS: 3}
    assert market.book() == ["XYZ 1"]


@pytest.mark.parametrize(
    ("key", "murmur2"),  # from Apache Kafka's UtilsTest
    [
        (b"21", -973932308),
        (b"foobar", -790332482),
        (b"abc", 479470107),
        (b"a-little-bit-long-string", -985981536),
    ],
)
def test_keys_are_placed_as_java_places_them(key, murmur2):
    assert topics.partition_for(key, 2**31) == murmur2 & 0x7FFFFFFF
