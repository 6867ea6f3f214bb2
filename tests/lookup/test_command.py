"""`restrike lookup`, on a real worker's topics."""

from dataclasses import replace
from datetime import UTC, datetime

from consumers.queries import companies
from consumers.queries.lookup import Lookup
from consumers.queries.symbol import SymbolQuery
from producers.admin import create_topics
from producers.cluster import Cluster
from producers.publisher import publish
from schemas import topics
from schemas.codec import Codec
from tests.console.support import action, ex_date, snapshot
from tests.operations.support import lines, restrike, running, until

PARTITIONS = 6


def osi(root, strike):
    return f"{root:6}{ex_date(120):%y%m%d}C{strike * 1000:08}"


def with_root(listed, root):
    whole = listed.option_class
    series = [each._replace(root=root) for each in whole.series]
    return replace(listed, option_class=replace(whole, series=series))


def follow(cluster, symbol):
    query, now = SymbolQuery.parse(symbol), datetime.now(UTC)
    reader = companies.CompanyReader(cluster, Codec(), now)
    found = reader.companies(reader.likely_keys(query))
    return [each.key for one in found for each in Lookup(query, now).contracts(one)]


def test_it_answers_from_the_topics(bootstrap, prefix, tmp_path, monkeypatch):
    cluster, settings = Cluster(bootstrap, prefix), {"bootstrap": bootstrap, "prefix": prefix}
    create_topics(cluster, PARTITIONS)
    inputs = [
        snapshot("OLD", [120]),
        action("OLD", -3, source={"name": "occ", "reference": "56001"}),
        action("OLD", -1, {"kind": "symbol_change", "to": "NEW"}, id="name"),
        with_root(snapshot("BRK.B", [500]), "BRKB"),
        with_root(snapshot("BAYN", [40], "eurex"), "BAY"),
    ]
    publish(cluster, [each for item in inputs for each in Codec().encode_input(item)])
    with running(settings, tmp_path / "worker.log", "run", "--worker-id", "only"):
        until(lambda: follow(cluster, osi("OLD", 120)) == ["occ:NEW"])
        until(lambda: follow(cluster, osi("BRKB", 500)) == ["occ:BRK.B"])
        until(lambda: follow(cluster, f"BAY {ex_date(120, 'eurex')} C 40") == ["eurex:BAYN"])

    text = restrike(settings, "lookup", osi("OLD", 120), "--price", "NEW=61.25").stdout
    assert f"{ex_date(-3)}  applied      2-for-1 split (OLD; occ 56001)" in text
    assert "USD 125.00 a contract, and USD 250.00 for all 2" in text
    (answer,) = lines(settings, "lookup", osi("NEW", 60), "--on", ex_date(-4))
    assert answer["contracts"][0]["terms"]["symbol"] == osi("OLD", 120)
    unpriced = restrike(settings, "lookup", osi("OLD", 120), "--price", "OLD=60", exits=1)
    assert "--price NEW=" in unpriced.stderr and "delivers 100 NEW" in unpriced.stdout
    assert "no series has or had" in restrike(settings, "lookup", osi("NEW", 7), exits=1).stderr
    assert "--on" in restrike(settings, "lookup", osi("NEW", 60), "--on", "soon", exits=2).stderr
    # An OSI spelling suggests another venue, so this is found by the wider search.
    symbol = f".BAY{ex_date(120, 'eurex'):%y%m%d}C40"
    assert "(eurex:BAYN, listed)" in restrike(settings, "lookup", symbol).stdout

    places, read = [], companies.read
    monkeypatch.setattr(companies, "read", lambda c, some: places.extend(some) or read(c, some))
    follow(cluster, osi("OLD", 120))
    homes = {topics.partition_for(key, PARTITIONS) for key in (b"occ:OLD", b"occ:NEW")}
    assert {number for _, number in places} == homes
