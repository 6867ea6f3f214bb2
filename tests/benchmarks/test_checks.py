import csv
import sys
from collections import defaultdict
from io import BytesIO
from types import SimpleNamespace

import pytest
from fastavro import schemaless_writer

from benchmarks import checks, earlier, market, morning_files, report, start_up
from benchmarks.__main__ import parse
from benchmarks.bench import ALL_TOPICS
from benchmarks.checks import WrongOutput
from benchmarks.market import Market
from benchmarks.measures import Inputs
from benchmarks.morning import check_morning
from consumers.reader import Incoming
from consumers.subscribers.terms import TermsTable
from restrike import Contract, OptionClass, Series, adjust
from restrike.stream.state import ClassState
from restrike.stream.step import Tick, step
from schemas import topics
from schemas.codec import Codec
from schemas.codec.catalog import FOLDER, Schema
from tests.stream.market import Market as Processor

MARKET = Market({"AAAA": 6, "AAAB": 4, "AAAD": 4, "AAAH": 4})  # one of each ratio


def run(inputs):
    codec, items, records = Codec(), defaultdict(list), []
    for each in inputs.snapshots + inputs.splits:
        items[each.key].append((codec.decode_input(each.topic, each.value), market.MONDAY))
    for key, own in items.items():
        state = ClassState(*key.decode().split(":"))
        for item, now in [*own, (Tick(), market.STORM_CLOSE)]:
            outcome = step(state, item, now)
            state = outcome.state
            records += map(codec.encode_output, outcome.messages)
    return [Incoming(r.topic, 0, 0, 0, r.key, r.value, r.headers) for r in records]


@pytest.fixture(scope="module")
def right():
    return run(Inputs.of(MARKET))


def misprinted(records, topic):
    return [
        each._replace(value=each.value.replace(b"178.67", b"178.66"))
        if each.topic == topic
        else each
        for each in records
    ]


FAULTS = {
    "lost": lambda records: records[:-1],
    "no first limit": lambda records: records[1:],
    "doubled": lambda records: [*records, records[-1]],
    "alert": lambda records: [*records, records[0]._replace(topic=topics.ALERTS)],
    "wrong preview": lambda records: misprinted(records, topics.PREVIEWS),
    "wrong adjustment": lambda records: misprinted(records, topics.ADJUSTMENTS),
}


def test_a_right_run_passes(right):
    checks.check_arithmetic(checks.collect(right), [(MARKET, ALL_TOPICS)])
    checks.check_same("peer", right, checks.collect(right))


@pytest.mark.parametrize("fault", FAULTS)
def test_both_checks_catch_a_wrong_run(right, fault):
    wrong = FAULTS[fault](right)
    with pytest.raises(WrongOutput):
        checks.check_arithmetic(checks.collect(wrong), [(MARKET, ALL_TOPICS)])
    with pytest.raises(WrongOutput):
        checks.check_same("peer", wrong, checks.collect(right))


def test_only_an_earlier_commit_may_lack_later_fields(right):
    def as_first_released(record):
        schema = Schema((FOLDER / f"released/0.1.0/{record.topic}.avsc").read_text())
        body = BytesIO()
        schemaless_writer(body, schema.parsed, Codec().read(record.topic, record.value))
        return record._replace(value=b"\xc3\x01" + schema.fingerprint + body.getvalue())

    older = list(map(as_first_released, right))
    checks.check_same("release", older, checks.collect(right), is_earlier=True)
    with pytest.raises(WrongOutput, match="wrong value"):
        checks.check_same("peer", older, checks.collect(right))


def test_one_that_sends_no_first_limit_must_give_all_the_rest(right, monkeypatch):
    monkeypatch.setattr("restrike.stream.instructions.limits.announce", lambda *arguments: None)
    older, wanted = run(Inputs.of(MARKET)), checks.without_first_limits(checks.collect(right))
    checks.check_same("release", older, wanted)
    for wrong in right, *(FAULTS[fault](older) for fault in FAULTS):
        with pytest.raises(WrongOutput):
            checks.check_same("release", wrong, wanted)


def test_terms_that_are_missing_or_from_before_the_split_are_caught(right):
    processor = Processor(market.MONDAY).send(*MARKET.snapshots(), *MARKET.splits())

    def terms():
        table = TermsTable(Codec())
        table.add(Incoming(r.topic, 0, 0, 0, *r[1:4]) for r in processor.terms_records)
        return table

    before = terms()
    processor.until(market.STORM_CLOSE)
    checks.check_terms(terms(), checks.collect(right), [MARKET])
    for wrong in before, {}:
        with pytest.raises(WrongOutput, match=topics.TERMS):
            checks.check_terms(wrong, checks.collect(right), [MARKET])


def test_every_copy_of_the_market_is_checked(right):
    copied, reference = run(Inputs.of(MARKET).times(3)), checks.collect(right)
    checks.check_same("tenfold", copied, reference, copies=3)
    later = copied[len(right) :]
    for wrong in right, right + misprinted(later, topics.ADJUSTMENTS):
        with pytest.raises(WrongOutput):
            checks.check_same("tenfold", wrong, reference, copies=3)


def class_of(ticker, rows, shares=100):
    contract = Contract.standard(ticker, shares)
    series = [Series(*row[:4], contract, open_interest=row[4]) for row in rows]
    return OptionClass("occ", ticker, series)


def test_mondays_file_has_listings_expiries_and_what_the_rules_make_of_twenty_splits(tmp_path):
    files = morning_files.MorningFiles(Market.of(0.01))
    files.write(friday := tmp_path / "friday.csv", monday := tmp_path / "monday.csv")
    before, after = (
        {
            row["symbol"]: row["open_interest"]
            for row in csv.DictReader(path.read_text().splitlines())
            if row["underlying"] not in files.adjusted.sizes
        }
        for path in (friday, monday)
    )
    assert {symbol[6:12] for symbol in before.keys() - after.keys()} == {"270312"}
    assert {after[symbol] for symbol in after.keys() - before.keys()} == {"0"}
    assert any(before[symbol] != after[symbol] for symbol in before.keys() & after.keys())
    assert len(files.adjusted.sizes) == 20
    for split in files.adjusted.splits():
        ticker = split.underlying
        ruled = adjust(class_of(ticker, files.friday(ticker)).live_on(split.ex_date), split).after
        assert {each[:4] for each in ruled.series} == {row[:4] for row in files.monday(ticker)}


MORNING_FAULTS = {
    "Friday's series": lambda files, ticker: class_of(ticker, files.friday(ticker), 150),
    "a series lost": lambda files, ticker: class_of(ticker, files.monday(ticker)[1:], 150),
    "the old deliverable": lambda files, ticker: class_of(ticker, files.monday(ticker)),
    "no open interest": lambda files, ticker: class_of(
        ticker, [(*row[:4], None) for row in files.monday(ticker)], 150
    ),
}


@pytest.mark.parametrize("fault", MORNING_FAULTS)
def test_a_class_that_is_not_as_mondays_file_has_it_is_caught(fault):
    ticker = next(each for each in MARKET.sizes if market.ratio(each) == (3, 2))
    files = morning_files.MorningFiles(Market({ticker: 300}))

    def terms(whole, held=False):
        return {whole.key: SimpleNamespace(option_class=whole, head={"held": held})}

    right = class_of(ticker, files.monday(ticker), 150)
    check_morning(terms(right), files)
    for wrong in terms(MORNING_FAULTS[fault](files, ticker)), terms(right, held=True), {}:
        with pytest.raises(WrongOutput, match=topics.TERMS):
            check_morning(wrong, files)


def test_adjust_may_add_columns_but_not_differ():
    old, new, wrong = ((row + "\n") * (1 + start_up.SERIES) for row in ("C,30", "C,30,x", "C,31,x"))
    start_up.check_tables([new, old])
    for tables in [wrong, old], [new, ""]:
        with pytest.raises(WrongOutput):
            start_up.check_tables(tables)


def test_todays_code_cannot_pass_for_an_earlier_commit(tmp_path):
    with pytest.raises(SystemExit, match="would run"):
        earlier.require_code_from(tmp_path, [sys.executable])


def test_a_part_that_was_not_run_never_holds():
    result = report.figures({"restrike_storm_s": 10, "release_storm_s": 9.999, "peer_storm_s": 40})
    verdicts = {key: report.verdict(key, result) for key in report.TARGETS}
    assert verdicts.pop("storm_vs_release") == "MISSED"
    assert verdicts.pop("storm_vs_peer") == "holds"
    assert set(verdicts.values()) == {"not run"}


def test_a_part_brings_what_it_needs():
    options = parse(["--only", "streams", "--phases", "storm"])
    assert options.only == ["restrike", "streams"]
    assert options.phases == {"ingest", "previews", "storm"}
