"""A fast wrong run must not count."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from io import BytesIO

from fastavro import schemaless_reader, schemaless_writer

from benchmarks import market
from benchmarks.market import Market
from benchmarks.wire import lead
from consumers.queries.outline import opened, outline
from consumers.reader import Incoming, all_places, decoded, read
from consumers.subscribers.terms import ClassTerms
from producers.cluster import Cluster
from schemas import topics
from schemas.codec import Codec
from schemas.codec.framing import Framing

STORM_TOPICS = (topics.CANCELLATIONS, topics.ADJUSTMENTS, topics.SYMBOLS, topics.LIMITS)
_CHECKED = ("old", "strike"), ("new", "strike"), ("new", "symbol")

Outputs = Mapping[tuple[str, bytes], Sequence[Incoming]]  # by topic and key, in order


class WrongOutput(Exception):
    pass


def outputs(cluster: Cluster) -> Iterator[Incoming]:
    """All but the probes' records, which their own measures look at, and any alert at all."""
    for record in read(cluster, all_places(cluster, topics.OUTPUTS)):
        if record.topic == topics.ALERTS or not market.is_probe(record.key or b""):
            yield record


def collect(records: Iterable[Incoming]) -> Outputs:
    found = defaultdict(list)
    for record in records:
        found[record.topic, record.key or b""].append(record)
    return dict(found)


def check_same(
    name: str,
    records: Iterable[Incoming],
    reference: Outputs,
    *,
    is_earlier: bool = False,
    copies: int = 1,
) -> None:
    """Byte for byte. A copy of a class must give the original's bytes, but for its ticker.

    An earlier commit's value may lack the fields that were added at the end since.
    """
    originals = {
        (topic, copy): key for topic, key in reference for copy in market.keys_of(key, copies)
    }
    seen: Counter[tuple[str, bytes]] = Counter()
    for record in records:
        topic, key = place = record.topic, record.key or b""
        original = originals.get(place, b"")
        wanted = reference.get((topic, original), ())
        if seen[place] == len(wanted):
            raise WrongOutput(f"{name} has a record too many on {topic} for {key!r}")
        model = wanted[seen[place]]
        seen[place] += 1
        right = market.renamed(model.value, original, key) or b""
        if not (_is_start_of(record, right) if is_earlier else record.value == right):
            raise WrongOutput(f"{name} has a wrong value on {topic} for {key!r}")
    for (topic, key), original in originals.items():
        if seen[topic, key] < len(reference[topic, original]):
            raise WrongOutput(f"{name} lacks a record on {topic} for {key!r}")


def _is_start_of(record: Incoming, right: bytes) -> bool:
    schema, body = Framing().open(record.topic, record.value or b"", record.headers)
    is_whole = schema.fingerprint == right[2:10]
    return right[10:] == body if is_whole else right[10:].startswith(body)


def check_arithmetic(found: Outputs, expected: Sequence[tuple[Market, Sequence[str]]]) -> None:
    """Against sums done here, without the rules. Each market is to have those topics' records.

    Every class also has the limit of its snapshot.
    """
    places = {
        (topic, market.key_of(ticker)): (ticker, size, names)
        for whole, names in expected
        for ticker, size in whole.sizes.items()
        for topic in {*names, topics.LIMITS}
    }
    if odd := found.keys() ^ places.keys():
        raise WrongOutput(f"{len(odd)} topics and keys are missing or unexpected, as {min(odd)}")
    for (topic, key), (ticker, size, names) in places.items():
        records = found[topic, key]
        if topic in (topics.PREVIEWS, topics.ADJUSTMENTS):
            right = _is_split(records, ticker, size)
        elif topic == topics.LIMITS:
            right = len(records) == 1 + (topic in names) and _is_first_limit(records[0])
        else:
            right = len(records) == (
                len(found[topics.ADJUSTMENTS, key]) if topic == topics.SYMBOLS else 1
            )
        if not right:
            raise WrongOutput(f"{ticker} is wrong on {topic}")


def check_terms(terms: Mapping[str, ClassTerms], found: Outputs, markets: Iterable[Market]) -> None:
    """Each class stands at its last limit, with all its series on the terms that it was told."""
    codec = Codec()
    for ticker, size in (each for whole in markets for each in whole.sizes.items()):
        key = market.key_of(ticker)
        if (standing := terms.get(key.decode())) is None:
            raise WrongOutput(f"{ticker} is not on {topics.TERMS}")
        last, whole = decoded(codec, found[topics.LIMITS, key][-1]), standing.option_class
        shares = market.shares_after(ticker) if (topics.ADJUSTMENTS, key) in found else 100
        if (
            standing.head["sequence"] < last["header"]["sequence"]
            or standing.head["limits"]["limit"] != last["limit"]
            or len(whole.table) != size
            or {str(line.contract.deliverable) for line in whole.lines} != {f"{shares} {ticker}"}
        ):
            raise WrongOutput(f"{ticker} is wrong on {topics.TERMS}")


def without_first_limits(reference: Outputs) -> Outputs:
    """What is right for one that sends no limit for a snapshot, and so numbers the rest lower."""
    found = {
        place: [_one_earlier(each) for each in records[place[0] == topics.LIMITS :]]
        for place, records in reference.items()
    }
    return {place: records for place, records in found.items() if records}


def _one_earlier(record: Incoming) -> Incoming:
    value, number = record.value or b"", BytesIO()
    stream = BytesIO(value)
    stream.seek(len(lead(record.topic)))
    for _ in "id", "rulebook", "underlying":  # the header's fields before its sequence
        schemaless_reader(stream, "string")
    start, sequence = stream.tell(), schemaless_reader(stream, "long")
    assert isinstance(sequence, int)
    schemaless_writer(number, "long", sequence - 1)
    return record._replace(value=value[:start] + number.getvalue() + stream.read())


def _is_first_limit(record: Incoming) -> bool:
    first = decoded(Codec(), record)
    return (first["header"]["sequence"], first["limit"]["position"]) == (1, market.LIMIT)


def _is_split(records: Sequence[Incoming], ticker: str, size: int) -> bool:
    codec, (new, old) = Codec(), market.ratio(ticker)
    parts = [outline(each.topic, opened(codec, each)) for each in records]
    columns = ([p["series"].field(a).field(b).to_pylist() for a, b in _CHECKED] for p in parts)
    rows = [row for each in columns for row in zip(*each, strict=True)]
    strikes = {(was, now) for was, now, _ in rows}
    terms = {(t["contracts_numerator"], t["new"]["deliverable"]) for p in parts for t in p["terms"]}
    times, over = (old, new) if new > old else (1, 1)
    return (
        len(rows) == len({symbol for _, _, symbol in rows}) == size
        and terms == {(new, f"100 {ticker}") if old == 1 else (1, f"{100 * new // old} {ticker}")}
        and all(market.cents(Decimal(was) * times / over) == Decimal(now) for was, now in strikes)
    )
