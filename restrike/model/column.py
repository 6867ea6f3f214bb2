"""One field of many rows: its distinct values, and for each row a code that says which it has.

A class has many series and few distinct strikes, expiries and contracts. So a rule is a plain
function of exact values, which `each` calls once a distinct case. numpy only ever sees the codes.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, reduce
from itertools import count, repeat
from operator import add, ne
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T", covariant=True)
U = TypeVar("U")

Codes = NDArray[np.intp]
Mask = NDArray[np.bool_]  # yes or no for each row; combine them with &, | and ~
Rows = Mask | slice


class Column(Generic[T]):
    """`values` are distinct, all in use, and in the order that they first come. Never changed."""

    __slots__ = ("codes", "values")

    def __init__(self, values: Sequence[T], codes: Codes) -> None:
        self.values, self.codes = values, codes

    @staticmethod
    def of(rows: "Sequence[U] | Column[U]") -> "Column[U]":
        if isinstance(rows, Column):
            return rows
        if rows and rows[0] == rows[-1] and rows.count(rows[0]) == len(rows):
            return Column.filled(rows[0], len(rows))
        places: dict[U, int] = defaultdict(count().__next__)
        codes = np.fromiter(map(places.__getitem__, rows), np.intp, len(rows))
        return Column(list(places), codes)

    @staticmethod
    def filled(value: U, length: int) -> "Column[U]":
        return Column([value] if length else [], zeros(length))

    @staticmethod
    def chain(columns: "Sequence[Column[U]]") -> "Column[U]":
        values: list[U] = []
        codes = []
        for column in columns:
            codes.append(column.codes + len(values))
            values += column.values
        return _merged(values, np.concatenate(codes))

    def __len__(self) -> int:
        return len(self.codes)

    def __iter__(self) -> Iterator[T]:
        return iter(self.spread(self.values))

    def __getitem__(self, row: int) -> T:
        return self.values[int(self.codes[row])]

    def spread(self, results: Iterable[U]) -> list[U]:
        """From a result for each distinct value, one for each row."""
        by_row: list[U] = _objects(results).take(self.codes).tolist()
        return by_row

    def map(self, function: Callable[[T], U]) -> "Column[U]":
        return _merged(list(map(function, self.values)), self.codes)

    def test(self, holds: Callable[[T], object]) -> Mask:
        return np.fromiter(map(holds, self.values), np.bool_).take(self.codes)

    def differs(self, other: "Column[object]") -> Mask:
        """Row for row."""
        different: Mask = self.codes != other.codes_in(self)
        return different

    def codes_in(self, other: "Column[object]") -> Codes:
        """For each row, its value's code in `other`, or else one more than the last there."""
        if self.values == other.values:
            return self.codes
        places: dict[object, int] = dict(zip(other.values, count()))
        found = map(places.get, self.values, repeat(len(places)))
        return np.fromiter(found, np.intp, len(self.values)).take(self.codes)

    def where(self, rows: Rows) -> "Column[T]":
        codes = self.codes[rows]
        if len(self.values) == 1 and len(codes):
            return Column(self.values, codes)
        used = list(dict.fromkeys(codes.tolist()))
        renumbered = np.empty(len(self.values), np.intp)
        renumbered[used] = np.arange(len(used))
        return Column([self.values[code] for code in used], renumbered.take(codes))


def each(rule: Callable[..., U], *columns: Column[Any]) -> Column[U]:
    """`rule` of each row's values in these columns. It is called once a distinct combination."""
    varying = [column for column in columns if len(column.values) != 1]
    if not varying:
        return Column([rule(*[column.values[0] for column in columns])], columns[0].codes)
    codes, cases = varying[0].codes, len(varying[0].values)
    if len(varying) == 1 or all(column.codes is codes for column in varying):
        arguments = [c.values if len(c.values) != 1 else [c.values[0]] * cases for c in columns]
    else:
        combinations = Column.of(keys(varying).tolist())
        codes = combinations.codes
        firsts = np.unique(codes, return_index=True)[1]
        arguments = [_objects(c.values).take(c.codes.take(firsts)).tolist() for c in columns]
    return _merged(list(map(rule, *arguments)), codes)


def keys(columns: Sequence[Column[Any]]) -> NDArray[np.int64]:
    """A number for each row, the same for two rows just if they agree in every column."""
    numbers, most = np.zeros(len(columns[0]), np.int64), 1
    for column in columns:
        if (size := len(column.values)) > 1:
            if most * size >= 2**63:
                numbers, most = np.unique(numbers, return_inverse=True)[1], len(numbers)
            numbers, most = numbers * size + column.codes, most * size
    return numbers


def joined(*parts: tuple[Column[Any], Callable[[Any], str]]) -> list[str]:
    """A text for each row, from columns and how a value of each is spelt."""
    rows = len(parts[0][0])
    texts, codes = [""], np.zeros(rows, np.intp)
    runs = []
    for column, spell in parts:
        spelt = list(map(spell, column.values))
        if len(spelt) == 1:
            texts = [text + spelt[0] for text in texts]
        elif len(texts) * len(spelt) < rows // 2:  # fewer possible pairs to spell than rows
            codes = codes * len(spelt) + column.codes if len(texts) > 1 else column.codes
            texts = [text + more for text in texts for more in spelt]
        else:
            runs.append(_objects(texts).take(codes))
            texts, codes = spelt, column.codes
    by_row: list[str] = reduce(add, [*runs, _objects(texts).take(codes)]).tolist()
    return by_row


def unequal(these: Sequence[str], those: Sequence[str]) -> Mask:
    return np.frombuffer(bytes(map(ne, these, those)), np.bool_)


@lru_cache(maxsize=1024)
def zeros(length: int) -> Codes:
    """The codes of a column that has one value. They take no room, and cannot be changed."""
    return np.broadcast_to(np.intp(0), length)


def _merged(values: list[U], codes: Codes) -> Column[U]:
    """The column in which values that have become equal share a code."""
    if len(values) < 2 or len(set(values)) == len(values):
        return Column(values, codes)
    distinct = Column.of(values)
    return Column(distinct.values, distinct.codes.take(codes))


def _objects(values: Iterable[object]) -> NDArray[np.object_]:
    return np.fromiter(values, object)
