"""Read the `series` of many snapshots together, as the columns of each one's table."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from restrike.model.column import Codes, Column
from restrike.model.numbers import parse_decimal, plain
from restrike.model.refusal import Reason, Refusal

_RIGHT = {"type": "enum", "name": "Right", "symbols": ["UNKNOWN", "C", "P"]}
# By the column that each fills, in the schemas' order. pyruhvro would cut an int down to 32 bits,
# so each is read as a long, which is written the same way.
_FIELDS = {
    "root": "string",
    "expiry": "long",
    "right": _RIGHT,
    "strike": "string",
    "contract": "long",  # its place in the record's `contracts`
    "version": "long",
    "open_interest": ["null", "long"],
    "code": "string",
    "adjusted": "boolean",
}
_ROW = {
    "type": "record",
    "name": "R",
    "fields": [{"name": n, "type": t} for n, t in _FIELDS.items()],
}
_ARRAY = {"name": "series", "type": {"type": "array", "items": _ROW}}
_SCHEMA = {"type": "record", "name": "Series", "fields": [_ARRAY]}


class SeriesColumns(NamedTuple):
    by_name: dict[str, Column[Any]]
    has_plain_strikes: bool  # each is known to be spelt as Restrike would


class Pool:
    """Arrays that wait to be read. When one is asked for, all are read in one call."""

    def __init__(self) -> None:
        self._arrays: list[bytes] = []
        self._results: list[SeriesColumns | Refusal] = []

    def add(self, array: bytes) -> Callable[[], SeriesColumns]:
        """What it gives raises `Refusal` if this array is faulty, whatever the others are."""
        arrays, results, place = self._arrays, self._results, len(self._arrays)
        arrays.append(array)

        def result() -> SeriesColumns:
            if not results:
                self._arrays, self._results = [], []
                results.extend(_each_or_why_not(arrays))
            if isinstance(found := results[place], Refusal):
                raise found
            return found

        return result


@lru_cache(maxsize=1 << 16)
def strike_of(text: str) -> Decimal:
    return parse_decimal(text, "strike")


def _each_or_why_not(arrays: Sequence[bytes]) -> Sequence[SeriesColumns | Refusal]:
    try:
        return _read(arrays)
    except (ValueError, OverflowError) as error:
        if len(arrays) > 1:
            return [_each_or_why_not([each])[0] for each in arrays]
        if isinstance(error, Refusal):
            return [error]
        return [Refusal(Reason.UNDECODABLE, f"its series are not valid Avro ({str(error)[:200]})")]


def _read(arrays: Sequence[bytes]) -> list[SeriesColumns]:
    from schemas.codec import arrow

    lists = arrow.read(_SCHEMA, arrays).column(0)
    ends = lists.offsets.to_numpy()
    cells = dict(zip(_FIELDS, map(arrow.coded, lists.flatten().flatten()), strict=True))
    spelt = cells["strike"].values
    cells["strike"], cells["expiry"] = cells["strike"].map(strike_of), cells["expiry"].map(_day)
    is_plain = list(map(plain, cells["strike"].values)) == spelt
    owners = np.repeat(np.arange(len(arrays)), np.diff(ends))
    parts = zip(*(_parted(each, owners, ends) for each in cells.values()), strict=True)
    return [SeriesColumns(dict(zip(_FIELDS, each, strict=True)), is_plain) for each in parts]


def _parted(whole: Column[Any], owners: Codes, ends: Codes) -> list[Column[Any]]:
    """One column for each owner, whose rows are together, with only its own values."""
    from schemas.codec import arrow

    spans, kinds = list(pairwise(ends.tolist())), len(whole.values)
    if kinds < 2:
        return [Column.filled(whole.values[0] if kinds else None, b - a) for a, b in spans]
    # Pairs of an owner and a value are numbered as they first come, so each owner's form a run.
    pairs, codes = arrow.numbered(owners * kinds + whole.codes)
    values = Column(whole.values, pairs % kinds).spread(whole.values)
    runs = pairwise(np.searchsorted(pairs // kinds, np.arange(len(ends))).tolist())
    return [
        Column(values[first:last], codes[a:b] - first)
        for (a, b), (first, last) in zip(spans, runs, strict=True)
    ]


@lru_cache(maxsize=1 << 12)
def _day(number: int) -> date:
    return date(1970, 1, 1) + timedelta(number)
