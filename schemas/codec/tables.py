"""A table of series as stored in state: each column's distinct values, then its codes."""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np
from pydantic_core import from_json, to_json

from restrike.model.column import Column, zeros
from restrike.model.numbers import plain
from restrike.model.series import Series
from restrike.model.table import Table
from schemas.codec.inputs import contract_from, contract_record

_WRITE: dict[str, Callable[[Any], object]] = {
    "expiry": date.isoformat,
    "strike": plain,
    "contract": contract_record,
    "price": lambda price: None if price is None else plain(price),
}
_READ: dict[str, Callable[[Any], object]] = {
    "expiry": date.fromisoformat,
    "strike": lru_cache(maxsize=1 << 16)(Decimal),  # shared, so that each is hashed once
    "contract": lambda record: contract_from(**record),
    "price": lambda text: None if text is None else Decimal(text),
}


def pack(series: Sequence[Series]) -> bytes:
    values, codes = {}, []
    table = Table.of(series)
    left_out = () if table.has_details else ("lepo", "price", "trading_code")
    for name, column in table.columns.items():
        if name in left_out or (name == "venue_id" and not any(column.values)):
            continue
        distinct = column.values
        values[name] = list(map(_WRITE[name], distinct)) if name in _WRITE else distinct
        if len(distinct) > 1:
            codes.append(column.codes.astype(_width(distinct)).tobytes())
    return b"".join([to_json({"rows": len(series), "values": values}), b"\n", *codes])


def unpack(blob: bytes) -> Table:
    """A column that was left out takes its default."""
    at = blob.index(b"\n") + 1
    head, columns = from_json(blob[:at]), {}
    same = zeros(head["rows"])
    for name, stored in head["values"].items():
        distinct, codes = list(map(_READ[name], stored)) if name in _READ else stored, same
        if len(distinct) > 1:
            narrow = np.frombuffer(blob, _width(distinct), len(same), at)
            codes, at = narrow.astype(np.intp), at + narrow.nbytes
        columns[name] = Column(distinct, codes)
    return Table(columns)


def _width(distinct: Sequence[object]) -> str:
    return "u1" if len(distinct) <= 1 << 8 else "<u2" if len(distinct) <= 1 << 16 else "<u4"
