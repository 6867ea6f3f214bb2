"""The input topics' records, to and from the rules' types."""

from collections.abc import Callable
from functools import lru_cache, partial

from restrike.model import bounds
from restrike.model.action import Action
from restrike.model.column import Column
from restrike.model.decision import Decision
from restrike.model.deliverable import Deliverable
from restrike.model.inputs import Input, Price, Snapshot, Stamp, StrikeRequest
from restrike.model.manifest import Manifest
from restrike.model.numbers import parse_decimal
from restrike.model.option_class import Facts, OptionClass
from restrike.model.refusal import Reason, Refusal
from restrike.model.series import Contract, Series
from restrike.model.table import Table
from restrike.model.validation import validated
from restrike.model.values import SECURITY
from restrike.model.venue_settings import VenueChange
from restrike.rulebooks import rulebook
from schemas import topics
from schemas.codec import avro, rows, series, uncommon
from schemas.codec.catalog import Record, Schema
from schemas.codec.fields import DATE, FLAG, NUMBER, RIGHT, TEXT, from_wire, to_wire

_MODELS: dict[str, type[Action | Price | StrikeRequest | Manifest | Decision | VenueChange]] = {
    topics.ACTIONS: Action,
    topics.PRICES: Price,
    topics.REQUESTS: StrikeRequest,
    topics.MANIFESTS: Manifest,
    topics.DECISIONS: Decision,
    topics.SETTINGS: VenueChange,
}
_SERIES_FIELDS = {  # by the column that each fills, in the schema's order
    "root": TEXT,
    "expiry": DATE,
    "right": RIGHT,
    "strike": NUMBER,
    "contract": rows.LONG,  # its place in the record's `contracts`
    "version": rows.LONG,
    "open_interest": rows.Field(["null", "long"]),
    "code": TEXT,
    "adjusted": FLAG,
}
_STAMP_FIELDS, _FACTS_FIELDS = list(Stamp.model_fields), list(Facts.model_fields)


def topic_of(item: Input) -> str:
    return next(
        (name for name, kind in _MODELS.items() if isinstance(item, kind)), topics.SNAPSHOTS
    )


def encode(item: Input) -> bytes:
    record, array = _snapshot_record(item) if isinstance(item, Snapshot) else (to_wire(item), None)
    return avro.write(topic_of(item), record, array, strict_allow_default=True)


def decode(topic: str, writer: Schema, body: bytes) -> Input:
    return begin_decoding(topic, writer, body, series.Pool())()


def begin_decoding(
    topic: str, writer: Schema, body: bytes, pool: series.Pool
) -> Callable[[], Input]:
    """Snapshots that are begun with one `pool` have their series read together."""
    if topic != topics.SNAPSHOTS or not avro.is_ours(topic, writer):
        return partial(from_record, topic, avro.read(topic, writer, body))
    record, array = avro.read_head(topic, writer, body)
    rulebook(record["rulebook"])
    columns = pool.add(array)
    return lambda: _snapshot(record, table_from(record, columns(), array))


class _AsSent(Table):
    """Remembers its bytes, since most snapshots go straight out again as their class's terms."""

    encoded: bytes | None = None


def table_from(record: Record, columns: series.SeriesColumns, array: bytes) -> Table:
    places, contracts = columns.by_name["contract"], _contracts(record)
    table = _AsSent(columns.by_name | {"contract": places.map(contracts.__getitem__)})
    if columns.has_plain_strikes and places.values == list(range(len(table.contract.values))):
        table.encoded = array
    return uncommon.completed(table, record, contracts)


def from_record(topic: str, record: Record) -> Input:
    if not record.get("receipt"):
        rulebook(record["rulebook"])
    if topic != topics.SNAPSHOTS:
        return validated(_MODELS[topic], from_wire(record))
    return _snapshot(record, table_of(record))


def table_of(record: Record) -> Table:
    contracts = _contracts(record)
    options = Table.of(
        Series(
            row["root"],
            row["expiry"],
            row["right"],
            series.strike_of(row["strike"]),
            contracts[row["contract"]],
            row["version"],
            row["open_interest"],
            row["strike_code"],
            row["adjusted"],
        )
        for row in record["series"]
    )
    return uncommon.completed(options, record, contracts)


def _snapshot(record: Record, table: Table) -> Snapshot:
    if not SECURITY.fullmatch(underlying := record["underlying"]):
        raise Refusal(Reason.INVALID, f"underlying: {underlying[:40]!r} is not a ticker")
    stamp = validated(Stamp, from_wire({name: record[name] for name in _STAMP_FIELDS}))
    facts = validated(Facts, from_wire({name: record[name] for name in _FACTS_FIELDS}))
    if ids := record["venue_ids"]:
        if len(ids) != len(table.options):
            raise Refusal(Reason.INVALID, "`venue_ids` must have one for each row of `series`")
        table = table.replace(venue_id=Column.of([*ids, *[""] * (len(table) - len(ids))]))
    return Snapshot(OptionClass(record["rulebook"], underlying, table, facts), stamp)


class _Contracts(dict[int, Contract]):
    def __missing__(self, index: int) -> Contract:
        raise Refusal(Reason.INVALID, f"a series refers to contract {index}, which is not given")


def _contracts(record: Record) -> _Contracts:
    bounds.check_count(len(record["contracts"]), bounds.CONTRACTS_IN_CLASS, "kinds of contract")
    return _Contracts(
        (index, contract_from(each["multiplier"], each["deliverable"], each["payout"]))
        for index, each in enumerate(record["contracts"])
    )


@lru_cache(maxsize=256)  # a class's tables mostly have the same contracts
def contract_from(multiplier: str, deliverable: str, payout: str | None) -> Contract:
    return Contract(
        parse_decimal(multiplier, "multiplier"),
        Deliverable.parse(deliverable),
        None if payout is None else parse_decimal(payout, "payout"),
    )


def contract_record(contract: Contract) -> Record:
    return {
        "multiplier": to_wire(contract.multiplier),
        "deliverable": str(contract.deliverable),
        "payout": to_wire(contract.payout),
    }


def _snapshot_record(snapshot: Snapshot) -> tuple[Record, bytes]:
    whole = snapshot.option_class
    beside, array = table_fields(whole.table)
    record = {
        "rulebook": whole.rulebook,
        "underlying": whole.underlying,
        **to_wire(snapshot.stamp),
        **to_wire(whole.facts),
        **beside,
        "venue_ids": list(ids) if any((ids := whole.table.options.venue_id).values) else [],
    }
    return record, array


def table_fields(table: Table) -> tuple[Record, bytes]:
    """A record's `contracts`, `futures` and `details`, and its `series` already encoded."""
    places = {contract: n for n, contract in enumerate(table.contract.values)}
    options = table.options
    beside = {
        "contracts": list(map(contract_record, places)),
        "futures": uncommon.listed_futures(table, places),
        "details": uncommon.series_details(options),
    }
    if isinstance(table, _AsSent) and table.encoded:
        return beside, table.encoded
    columns = options.columns | {"contract": options.contract.map(places.__getitem__)}
    pieces = [piece for name, field in _SERIES_FIELDS.items() for piece in field.of(columns[name])]
    return beside, rows.array(len(options), pieces)
