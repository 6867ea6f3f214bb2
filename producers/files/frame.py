"""The coded columns of a whole file, on which a rule is called once for each distinct case.

Unlike those of a class, these may have their values in any order.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import pairwise, starmap
from operator import eq
from typing import Any, TypeVar

import numpy as np

from restrike.model.column import Codes, Column, Mask, zeros

T = TypeVar("T")


class Frame:
    """Named columns, and each row's number in the file. A column that it lacks is empty."""

    def __init__(self, lines: Codes, columns: Mapping[str, Column[Any]]) -> None:
        self.lines, self.columns = lines, dict(columns)

    @staticmethod
    def chain(frames: Sequence["Frame"]) -> "Frame":
        """It empties them as it goes, so that a market is never held twice."""
        if len(frames) == 1:
            return frames[0]
        names = dict.fromkeys(name for frame in frames for name in frame.columns)
        columns = {name: _chained([frame.pop(name) for frame in frames]) for name in names}
        return Frame(np.concatenate([frame.lines for frame in frames]), columns)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, name: str) -> Column[Any]:
        return self.columns[name] if name in self.columns else Column.filled("", len(self))

    def __setitem__(self, name: str, column: Column[Any]) -> None:
        self.columns[name] = column

    def pop(self, name: str) -> Column[Any]:
        column = self[name]
        self.columns.pop(name, None)
        return column

    def take(self, rows: Codes) -> "Frame":
        return Frame(self.lines[rows], {n: take(each, rows) for n, each in self.columns.items()})

    def where(self, mask: Mask) -> "Frame":
        return self if mask.all() else self.take(np.flatnonzero(mask))


def cases(*columns: Column[Any]) -> tuple[Codes, Codes]:
    """The first row of each distinct combination, in order, and each row's place among those."""
    largest, *others = sorted(columns, key=lambda column: -len(column.values))
    if len(largest.values) < 2:
        return zeros(min(len(largest), 1)), largest.codes
    firsts, codes = _numbered(largest.codes)
    for column in others:
        # Many a column follows from those before it, as a root does from a symbol.
        if len(column.values) > 1 and (column.codes[firsts][codes] != column.codes).any():
            firsts, codes = _numbered(codes * len(column.values) + column.codes)
    return firsts, codes


def by_case(rule: Callable[..., T], *columns: Column[Any]) -> Column[T]:
    """`rule` of each row's values in these columns."""
    firsts, codes = cases(*columns)
    return spread(map(rule, *(values_at(column, firsts) for column in columns)), codes)


def spread(results: Iterable[T], codes: Codes) -> Column[T]:
    """From a result for each case, one for each row."""
    distinct = Column.of(list(results))
    if len(distinct.values) == 1:
        return Column.filled(distinct.values[0], len(codes))
    return Column(distinct.values, distinct.codes[codes])


def values_at(column: Column[T], rows: Codes) -> list[T]:
    if len(column.values) == 1:
        return [column.values[0]] * len(rows)
    return list(map(column.values.__getitem__, column.codes[rows].tolist()))


def take(column: Column[T], rows: Codes) -> Column[T]:
    if len(column.values) == 1:
        return Column.filled(column.values[0], len(rows))
    codes, is_used = column.codes[rows], np.zeros(len(column.values), np.bool_)
    is_used[codes] = True
    if is_used.all():
        return Column(column.values, codes)
    values = list(map(column.values.__getitem__, np.flatnonzero(is_used).tolist()))
    return Column(values, (np.cumsum(is_used) - 1)[codes])


def choose(mask: Mask, these: Column[T], those: Column[T]) -> Column[T]:
    """From `these` in the rows of the mask, and from `those` in the others."""
    if mask.all() or not mask.any():
        return these if mask.any() else those
    return take(Column.chain([those, these]), np.arange(len(mask)) + mask * len(mask))


def equal_to(value: object) -> Callable[[object], bool]:
    return partial(eq, value)


def flags(mask: Mask) -> Column[bool]:
    return choose(mask, Column.filled(True, len(mask)), Column.filled(False, len(mask)))


def stretches(groups: Column[Any]) -> Iterable[tuple[int, slice]]:
    """Each code with its rows, which must lie together."""
    firsts = cases(groups)[0]
    spans = starmap(slice, pairwise([*firsts.tolist(), len(groups)]))
    return zip(groups.codes[firsts].tolist(), spans, strict=True)


def parted(column: Column[T], groups: Column[Any]) -> Callable[[int, slice], Column[T]]:
    """A way to cut out a group's own column, given one of its `stretches`."""
    if len(column.values) == 1:
        return lambda _, rows: Column(column.values, zeros(rows.stop - rows.start))
    firsts, codes = cases(groups, column)
    values, spans = values_at(column, firsts), dict(stretches(take(groups, firsts)))

    def cut(group: int, rows: slice) -> Column[T]:
        return Column(values[spans[group]], codes[rows] - spans[group].start)

    return cut


def _chained(columns: Sequence[Column[T]]) -> Column[T]:
    values = columns[0].values
    if len(values) == 1 and all(column.values == values for column in columns):
        return Column.filled(values[0], sum(map(len, columns)))
    return Column.chain(columns)


def _numbered(numbers: Codes) -> tuple[Codes, Codes]:
    rows = len(numbers)
    if numbers.max() > 4 * rows:
        numbers = np.unique(numbers, return_inverse=True)[1]
    places = np.full(numbers.max() + 1, rows)
    np.minimum.at(places, numbers, np.arange(rows))
    firsts = np.sort(places[places < rows])
    places[numbers[firsts]] = np.arange(len(firsts))
    return firsts, places[numbers]
