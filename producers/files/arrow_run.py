"""Rows that pyarrow has cut into cells. It is slow to import, so only a long table uses it."""

import csv
from collections.abc import Collection, Iterator, Sequence
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from producers.files.run import Cell, Heads, Run
from restrike.model.column import Codes, Column

_NO_DIGITS = bytes(range(256)).translate(None, b"0123456789")
_ROWS_AT_ONCE = 4096

# Its own allocator keeps what it frees, out of numpy's reach.
pa.set_memory_pool(pa.system_memory_pool())


def read_run(text: str, delimiter: str, lines: range) -> Run | None:
    """None unless each line is a row, all are as wide, and quotes only enclose whole cells.

    On any other text, pyarrow and the csv module would disagree.
    """
    data = text.encode(errors="surrogatepass")
    cell = rf'"(?:(?:[^" \n]|"")(?:[^"\n]|"")*)?"|[^"{delimiter}\n]*'
    if text.startswith("\ufeff"):
        return None
    if '"' in text:
        whole = pa.array([data], pa.binary())
        if not pc.match_substring_regex(whole, rf"\A(?:(?:{cell})[{delimiter}\n])*\z")[0].as_py():
            return None
    first = next(csv.reader([text[: text.index("\n")]], delimiter=delimiter))
    names = list(map(str, range(len(first) or 1)))
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(data),
            arrow_csv.ReadOptions(use_threads=False, column_names=names),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    is_whole = len(table) == len(lines)
    return ArrowRun(table, np.arange(lines.start, lines.stop), len(names)) if is_whole else None


class ArrowRun(Run):
    def __init__(self, table: Any, lines: Codes, width: int) -> None:
        self._table, self.lines, self._width = table, lines, width
        self.kind = width
        self._heads: dict[int, Heads] = {}
        self.widths = np.broadcast_to(width, len(lines))

    def column(self, at: int) -> Column[Cell]:
        return _coded(self._cells(at)) if at < self._width else Column.filled("", len(self))

    def heads(self, at: int) -> Heads:
        if at >= self._width:
            return Heads(Column.filled("", len(self)), np.zeros(len(self), np.bool_))
        if at not in self._heads:
            self._heads[at] = _heads(self._cells(at))
        return self._heads[at]

    def tails(self, at: int) -> Column[str]:
        if at >= self._width:
            return Column.filled("", len(self))
        return _coded(pc.ascii_ltrim(self._cells(at), _NO_DIGITS))

    def rows(self, places: Codes) -> Iterator[Sequence[Cell]]:
        for start in range(0, len(places), _ROWS_AT_ONCE):
            some = places[start : start + _ROWS_AT_ONCE]
            table = self._table.take(_indices(some))
            columns = (pc.ascii_ltrim(each, " ").to_pylist() for each in table.columns)
            yield from zip(*columns, strict=True)

    def take(self, places: Codes, columns: Collection[int] | None = None) -> Run:
        if columns is None and len(places) == len(self):
            return self
        names = [n for n in self._table.column_names if columns is None or int(n) in columns]
        table = self._table.select(names)
        if len(places) < len(self):
            table = table.take(_indices(places))
        return ArrowRun(table.combine_chunks(), self.lines[places], self._width)

    def joined(self, others: Sequence[Self]) -> Run:
        pa.system_memory_pool().release_unused()  # as the text that was read may still be resident
        tables, lines = zip(*((run._table, run.lines) for run in (self, *others)), strict=True)
        return ArrowRun(pa.concat_tables(tables), np.hstack(lines), self._width)

    def _cells(self, at: int) -> Any:
        return self._table.column(str(at)).combine_chunks()


def _heads(cells: Any) -> Heads:
    _, offsets, data = cells.buffers()
    starts = np.frombuffer(offsets, np.int32)[cells.offset :][: len(cells) + 1]
    tails = np.from_dlpack(pc.binary_length(pc.ascii_ltrim(cells, _NO_DIGITS)))
    # The same bytes, with twice the offsets, are a head and a tail by turns.
    both = np.repeat(starts, 2)[:-1]
    both[1::2] = starts[1:] - tails
    halves = pa.StringArray.from_buffers(2 * len(cells), pa.py_buffer(both), data)
    return Heads(_coded(halves.take(_indices(np.arange(0, len(halves), 2)))), tails > 0)


def _indices(places: Codes) -> Any:
    data = pa.py_buffer(np.ascontiguousarray(places, np.int64))
    return pa.Array.from_buffers(pa.int64(), len(places), [None, data])


def _coded(cells: Any) -> Column[str]:
    coded = cells.dictionary_encode()
    if len(coded.dictionary) == 1:
        return Column.filled(coded.dictionary[0].as_py(), len(cells))
    return Column(coded.dictionary.to_pylist(), np.from_dlpack(coded.indices).astype(np.intp))
