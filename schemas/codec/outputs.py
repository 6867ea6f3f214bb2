"""The rules' messages as the output topics' records."""

import json
from collections.abc import Mapping, Sequence
from datetime import date
from fractions import Fraction
from typing import assert_never

from restrike.adjustment import Changes, SeriesChange
from restrike.model.action import Action
from restrike.model.column import Column
from restrike.model.limits import Limit
from restrike.model.numbers import plain
from restrike.model.series import Contract
from restrike.model.table import Table
from restrike.rules.orders import OrderTreatment
from restrike.rules.restatement import Restatement
from restrike.stream import messages
from schemas import topics
from schemas.codec import avro, rows, uncommon
from schemas.codec.catalog import Record
from schemas.codec.fields import DATE, FLAG, NUMBER, RIGHT, TEXT, to_wire
from schemas.codec.inputs import contract_record

_EVENT = rows.Field(
    {"type": "enum", "name": "Event", "symbols": ["UNKNOWN", "ADDED", "DELISTED", "ROLLED_OVER"]},
    str.upper,
)
_OPTIONAL_TEXT = rows.Field(["null", "string"])


def encode(message: messages.Message) -> bytes:
    return avro.write(message.body.topic, head(message), _series(message.body))


def encode_instruction(each: messages.Instruction) -> bytes:
    changes, contracts = Changes.of(each.changes), _places_of_contracts(each.listed)
    record = {
        **vars(each),
        "cause": each.cause and vars(each.cause),
        "orders": _orders(each.orders),
        "roots": [{**root._asdict(), "rule": _rule(root)} for root in each.roots],
        "limits": each.limit and limits_record(each.limit),
        "index_fractions": _index_fractions(each.index_fractions),
        "contracts": list(map(_contract, contracts)),
        "listings": [_listed(row, contracts) for row in each.listed],
        **changes.once(_beside_series),
    }
    return avro.write(topics.INSTRUCTIONS, record, changes.once(_changed_series))


def head(message: messages.Message) -> Record:
    """Every field but the long `series` array."""
    header = message.header
    cause = header.cause and vars(header.cause)
    return {"header": {**vars(header), "cause": cause}, **_fields(message.body)}


def _fields(body: messages.Body) -> Record:
    match body:
        case messages.GtcCancellation():
            return {"orders": _orders(body.orders), "held": body.held}
        case messages.ContractAdjustment():
            return {
                "basis": _basis(body.action),
                "index_fractions": _index_fractions(body.index_fractions),
                **_terms_and_sources(body.action, body.changes),
            }
        case messages.SymbolChange():
            roots = [{"old": old, "new": new} for old, new in body.roots]
            futures = uncommon.future_symbols(Changes.of(body.changes))
            return {"new_underlying": body.new_underlying, "roots": roots, "futures": futures}
        case messages.PositionLimit():
            return limits_record(body)
        case messages.Preview():
            return {
                "status": body.status.upper(),
                "note": body.note,
                "cut_off": body.cut_off,
                "doubts": [
                    {"reason": each.reason.value, "effect": each.effect, "message": str(each)}
                    for each in body.doubts
                ],
                "held": body.held,
                "assumptions": body.assumptions,
                "digest": body.digest or None,
                "basis": _basis(body.action),
                "orders": body.orders and _orders(body.orders),
                "limits": list(map(_limit, body.limits)),
                **_terms_and_sources(body.action, body.changes),
            }
        case messages.SeriesListing():
            contracts = list(map(_contract, _places_of_contracts(body.series)))
            return {"reason": body.reason.upper(), "contracts": contracts}
        case messages.Alert():
            origin = body.origin and vars(body.origin)
            return {"reason": body.reason.value, "message": body.message, "origin": origin}
    assert_never(body)


def _series(body: messages.Body) -> bytes | None:
    if isinstance(body, messages.SeriesListing):
        event, series, symbols, names, old_symbols = zip(*body.series, strict=True)
        table = Table.of(series)
        pieces = [
            *_EVENT.of(Column.of(event)),
            *_series_pieces(table, symbols, names),
            *rows.LONG.of(table.contract.map(_places_of_contracts(body.series).__getitem__)),
            *_OPTIONAL_TEXT.of(Column.of(old_symbols)),
        ]
        return rows.array(len(series), pieces)
    if isinstance(body, messages.SymbolChange):
        changes = Changes.of(body.changes).options
        texts = changes.old_symbol, changes.new_symbol, changes.old_name, changes.new_name
        pieces = [piece for column in texts for piece in rows.ascii_strings(column)]
        return rows.array(len(changes), pieces + FLAG.of(changes.late))
    if isinstance(body, messages.ContractAdjustment | messages.Preview):
        return Changes.of(body.changes).once(_changed_series)
    return None


def _changed_series(all_changes: Changes) -> bytes:
    changes = all_changes.options
    pieces = [
        *rows.LONG.of(changes.terms.map(places_of_terms(all_changes).__getitem__)),
        *_series_pieces(changes.old, changes.old_symbol, changes.old_name),
        *_series_pieces(changes.new, changes.new_symbol, changes.new_name),
        *NUMBER.of(changes.strike_residue),
        *FLAG.of(changes.late),
    ]
    return rows.array(len(changes), pieces)


def _series_pieces(table: Table, symbols: Sequence[str], names: Sequence[str]) -> rows.Pieces:
    return [
        *TEXT.of(table.root),
        *DATE.of(table.expiry),
        *RIGHT.of(table.right),
        *NUMBER.of(table.strike),
        *rows.LONG.of(table.version),
        *rows.ascii_strings(symbols),
        *rows.ascii_strings(names),
    ]


def places_of_terms(changes: Sequence[SeriesChange]) -> dict[Restatement, int]:
    return {terms: place for place, terms in enumerate(Changes.of(changes).terms.values)}


def _places_of_contracts(listed: Sequence[messages.Listed]) -> dict[Contract, int]:
    distinct = dict.fromkeys(each.series.contract for each in listed)
    return {contract: place for place, contract in enumerate(distinct)}


def _listed(row: messages.Listed, contracts: Mapping[Contract, int]) -> Record:
    named = {"strike": to_wire(row.series.strike), "symbol": row.symbol, "name": row.name}
    return {
        "event": row.event.upper(),
        "series": row.series._asdict() | named,
        "contract": contracts[row.series.contract],
        "old_symbol": row.old_symbol,
    }


def _terms_and_sources(action: Action, changes: Sequence[SeriesChange]) -> Record:
    return {
        "source": action.source and str(action.source),
        "securities": action.securities,
        "pricing": [terms.contract.pricing(terms.root) for terms in places_of_terms(changes)],
        **Changes.of(changes).once(_beside_series),
    }


def _beside_series(changes: Changes) -> Record:
    distinct = places_of_terms(changes)
    return {
        "terms": list(map(_terms, distinct)),
        "futures": uncommon.future_changes(changes, distinct),
        "details": uncommon.change_details(changes),
    }


def _index_fractions(fractions: Mapping[str, tuple[Fraction, Fraction]]) -> list[Record]:
    return [{"root": r, "old": str(old), "new": str(new)} for r, (old, new) in fractions.items()]


def _rule(root: messages.Root) -> Record | None:
    if (terms := root.rule) is None:
        return None
    strikes = terms.strikes
    return {
        "new_root": terms.root,
        "new_version": root.new_version,
        "contract": _contract(terms.contract),
        "contracts": terms.contracts.numerator,
        "strike_scale": str(strikes.printed_scale or strikes.scale),
        "strike_less": str(strikes.less),
        "strike_step": plain(strikes.step) if strikes.moves else None,
        "latest_expiry": None if terms.latest_expiry == date.max else terms.latest_expiry,
    }


def _terms(terms: Restatement) -> Record:
    return {
        "old": _contract(terms.old_contract),
        "new": _contract(terms.contract),
        "contracts_numerator": terms.contracts.numerator,
        "contracts_denominator": terms.contracts.denominator,
        "rules": terms.rules,
        "multiplier_residue": plain(terms.multiplier_residue),
        "deliverable_residue": {asset: plain(each) for asset, each in terms.deliverable_residue},
    }


def _contract(contract: Contract) -> Record:
    parts = [
        {"kind": kind.upper(), "asset": asset, "quantity": plain(quantity)}
        for kind, asset, quantity in contract.deliverable.parts
    ]
    return {**contract_record(contract), "deliverable_parts": parts}


def _basis(action: Action) -> Record:
    overrides = action.overrides
    return {
        "terms": list(map(str, action.terms)),
        "reference_price": to_wire(action.reference_price),
        "overrides": {
            name: json.dumps(to_wire(getattr(overrides, name)), default=str)
            for name in overrides.given()
        },
    }


def _orders(orders: OrderTreatment) -> Record:
    roots = [
        {"root": root, "treatment": treatment.upper(), "reenter_as": reenter_as}
        for root, treatment, reenter_as in orders.roots
    ]
    return {"other_roots": orders.default.upper(), "roots": roots}


def limits_record(body: messages.PositionLimit) -> Record:
    return {
        "limit": _limit(body.schedule[0]),
        "later": list(map(_limit, body.schedule[1:])),
        "weights": {root: str(weight) for root, weight in body.weights.items()},
        "other_weight": str(body.default_weight),
        "other_classes": [
            {"underlying": underlying, "root": root, "weight": str(weight)}
            for underlying, root, weight in body.other_classes
        ],
    }


def _limit(limit: Limit) -> Record:
    return {**to_wire(limit), "exercise": limit.exercise or limit.position}
