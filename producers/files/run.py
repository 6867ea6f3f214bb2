"""A run of a table's rows, to be looked at a column at a time."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from decimal import Decimal
from operator import itemgetter
from typing import NamedTuple, Self

import numpy as np

from producers.files.frame import take
from restrike.model.column import Codes, Column, Mask

Cell = str | Decimal | date  # a workbook or a JSON file knows the type of some
Numbered = tuple[int, Sequence[Cell]]

_DIGIT = re.compile("[0-9]")


class Heads(NamedTuple):
    """Cells up to their first digit. A market has a million symbols, but few heads and tails."""

    text: Column[str]
    has_tail: Mask


class Run(ABC):
    """A row that is too short for a column has an empty cell there."""

    lines: Codes
    widths: Codes
    kind: object = None

    def __len__(self) -> int:
        return len(self.lines)

    @abstractmethod
    def column(self, at: int) -> Column[Cell]: ...

    @abstractmethod
    def heads(self, at: int) -> Heads: ...

    @abstractmethod
    def tails(self, at: int) -> Column[str]:
        """Each cell from its first digit on."""

    @abstractmethod
    def rows(self, places: Codes) -> Iterator[Sequence[Cell]]: ...

    @abstractmethod
    def take(self, places: Codes, columns: Collection[int] | None = None) -> "Run":
        """Those rows. If `columns` are named, it keeps nothing else, not even its `rows`."""

    @abstractmethod
    def joined(self, others: Sequence[Self]) -> "Run":
        """With the rows of runs of the same `kind`, which have kept the same columns."""


class ListedRun(Run):
    """Rows as Python has them. Once it is told which columns matter, it holds only their codes."""

    def __init__(self, rows: Sequence[Numbered]) -> None:
        self._rows = [cells for _, cells in rows]
        self._columns: dict[int, Column[Cell]] = {}
        self.lines = np.array([line for line, _ in rows], np.intp)
        self.widths = np.fromiter(map(len, self._rows), np.intp)

    def column(self, at: int) -> Column[Cell]:
        if at not in self._columns:
            self._columns[at] = Column.of([row[at] if at < len(row) else "" for row in self._rows])
        return self._columns[at]

    def heads(self, at: int) -> Heads:
        parts = self.column(at).map(_parts)
        return Heads(parts.map(itemgetter(0)), parts.test(itemgetter(1)))

    def tails(self, at: int) -> Column[str]:
        return self.column(at).map(lambda cell: _parts(cell)[1])

    def rows(self, places: Codes) -> Iterator[Sequence[Cell]]:
        return map(self._rows.__getitem__, places.tolist())

    def take(self, places: Codes, columns: Collection[int] | None = None) -> Run:
        if columns is None:
            return ListedRun(list(zip(self.lines[places].tolist(), self.rows(places), strict=True)))
        return _of_columns(
            self.lines[places], {at: take(self.column(at), places) for at in columns}
        )

    def joined(self, others: Sequence[Self]) -> Run:
        runs = self, *others
        columns = {at: Column.chain([run.column(at) for run in runs]) for at in self._columns}
        return _of_columns(np.hstack([run.lines for run in runs]), columns)


def _of_columns(lines: Codes, columns: dict[int, Column[Cell]]) -> Run:
    run = ListedRun(())
    run.lines, run._columns = lines, columns
    return run


def _parts(cell: Cell) -> tuple[str, str]:
    text = str(cell)
    at = found.start() if (found := _DIGIT.search(text)) else len(text)
    return text[:at], text[at:]
