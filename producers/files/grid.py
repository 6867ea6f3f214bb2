"""From a delimited file or a workbook to numbered rows of cells, starting at the header."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, cast

from producers.files.columns import Columns, locate
from producers.files.confined import confined
from producers.files.content import Content
from producers.files.delimited import HEADER_WITHIN
from producers.files.options import ReadOptions
from producers.files.run import Cell, Numbered
from producers.files.text import bad_file, check_size, clean
from restrike.model.column import Column

__all__ = ["Cell", "Grid", "cell_of", "is_plain", "read_grid", "word", "words", "workbook_grid"]

MOST_WORKBOOK_BYTES = 50_000_000
_NOT_PLAIN = re.compile(r"[^A-Z0-9.,/|-]")
_KEPT_AS_TEXT = re.compile(r'="(.*)"|\'(.*)')


class Grid(NamedTuple):
    source: str
    rows: Sequence[Numbered]  # the first is the header
    delimiter: str = ""
    above: Sequence[Numbered] = ()  # a sheet's titles


def read_grid(path: Path, options: ReadOptions, columns: Columns) -> Grid:
    file = Content(path, options)
    if file.is_workbook:
        return workbook_grid(file.data, path, options.sheet, columns)
    source = file.delimited()
    source.find_delimiter(lambda first: likeliest_header(_tidied(first), columns)[0])
    rows = _tidied(source.rows())
    return Grid(str(path), rows[likeliest_header(rows, columns)[1] :], source.delimiter)


def cell_of(value: object) -> Cell:
    match value:
        case str():
            text = clean(value)
            quoted = text[:1] in "='" and _KEPT_AS_TEXT.fullmatch(text)
            return quoted[1] or quoted[2] or "" if quoted else text
        case None:
            return ""
        case bool():
            return str(value).upper()
        case float():  # a sheet keeps 15 digits, so these are the ones that were typed
            return Decimal(f"{value:.15g}")
        case int() | Decimal():
            return Decimal(value)
        case datetime():
            return value.date()
        case date():
            return value
    return cell_of(str(value))


@lru_cache(65_536, typed=True)
def word(cell: Cell) -> str:
    return str(cell_of(cell)).upper()


def is_plain(column: Column[Cell]) -> bool:
    """Whether each cell is its own `word`. It spares a million calls for a column of ids."""
    texts = column.values
    return set(map(type, texts)) == {str} and not _NOT_PLAIN.search("".join(map(str, texts)))


def words(column: Column[Cell]) -> Column[str]:
    return cast(Column[str], column) if is_plain(column) else column.map(word)


def likeliest_header(rows: Sequence[Numbered], columns: Columns) -> tuple[int, int]:
    """How many columns the likeliest header names, and its place among the rows."""
    named = [len(locate(list(map(str, cells)), columns)) for _, cells in rows[:HEADER_WITHIN]]
    return (max(named), named.index(max(named))) if named else (0, 0)


def _tidied(rows: Iterable[tuple[int, Sequence[object]]]) -> list[Numbered]:
    tidy = lru_cache(4096, typed=True)(cell_of)  # a table repeats few values many times
    tidied = ((line, list(map(tidy, cells))) for line, cells in rows)
    return [(line, cells) for line, cells in tidied if cells.count("") < len(cells)]


def workbook_grid(data: bytes, path: Path, wanted: str | None, columns: Columns) -> Grid:
    check_size(data, MOST_WORKBOOK_BYTES, path, "a workbook")
    sheets: dict[str, list[Numbered]] = confined("workbook", path, data, wanted)
    grids, scores = {}, {}
    for name, values in sheets.items():
        rows = _tidied(values)
        scores[name], start = likeliest_header(rows, columns)
        grids[name] = Grid(f"{path}, sheet {name!r}", rows[start:], above=rows[:start])
    best = max(scores.values())
    tables = [name for name in sheets if scores[name] >= min(best, 3)]
    if best and len(tables) > 1:
        raise bad_file(path, f"more than one sheet holds a table; pass --sheet, one of {tables}")
    return grids[tables[0]]
