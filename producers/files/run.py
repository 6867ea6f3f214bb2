"""A run of a table's rows, to be looked at a column at a time."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple, Self

import numpy as np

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
        """Those rows. If `columns` are named, it may forget the others."""

    @abstractmethod
    def joined(self, others: Sequence[Self]) -> "Run":
        """With the rows of runs of the same `kind`."""


class ListedRun(Run):
    def __init__(self, rows: Sequence[Numbered]) -> None:
        self._rows = [cells for _, cells in rows]
        self.lines = np.array([line for line, _ in rows], np.intp)
        self.widths = np.fromiter(map(len, self._rows), np.intp)

    def column(self, at: int) -> Column[Cell]:
        return Column.of([cells[at] if at < len(cells) else "" for cells in self._rows])

    def heads(self, at: int) -> Heads:
        parts = self.column(at).map(_parts)
        return Heads(parts.map(lambda each: each[0]), parts.test(lambda each: bool(each[1])))

    def tails(self, at: int) -> Column[str]:
        return self.column(at).map(lambda cell: _parts(cell)[1])

    def rows(self, places: Codes) -> Iterator[Sequence[Cell]]:
        return map(self._rows.__getitem__, places.tolist())

    def take(self, places: Codes, columns: Collection[int] | None = None) -> Run:
        return ListedRun(list(zip(self.lines[places].tolist(), self.rows(places), strict=True)))

    def joined(self, others: Sequence[Self]) -> Run:
        runs = self, *others
        return ListedRun([row for r in runs for row in zip(r.lines.tolist(), r._rows, strict=True)])


def _parts(cell: Cell) -> tuple[str, str]:
    text = str(cell)
    at = found.start() if (found := _DIGIT.search(text)) else len(text)
    return text[:at], text[at:]
