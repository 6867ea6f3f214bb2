"""A table with named columns, whose bad rows are all reported at once."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from itertools import compress
from pathlib import Path
from typing import NamedTuple, TypeVar

from producers.files import dates, numbers
from producers.files.columns import Columns, check_places, check_spelling, locate
from producers.files.grid import Cell, Grid, cell_of, read_grid
from producers.files.options import DateOrder, DecimalMark, ReadOptions
from producers.files.text import bad_file
from restrike.model.refusal import Reason, Refusal

T = TypeVar("T")

_FLAGS = {
    **dict.fromkeys(("TRUE", "YES", "Y", "1", "X"), True),
    **dict.fromkeys(("FALSE", "NO", "N", "0"), False),
}
_REPEATS_SHOWN = 30


class BadCell(ValueError):
    """Raise it from the function given to `Table.parse` to blame one column of a row."""

    def __init__(self, column: str, cause: str) -> None:
        super().__init__(cause)
        self.column = column


class Fault(NamedTuple):
    cause: str
    column: str = ""

    @staticmethod
    def of(error: BadCell | Refusal) -> "Fault":
        return Fault(str(error), error.column if isinstance(error, BadCell) else "")


def bad_rows(
    source: str, faults: Mapping[Fault, Sequence[int]], headings: Mapping[str, str]
) -> Refusal:
    """One refusal that names each fault and its rows."""
    lines = []
    for (cause, column), (first, *others) in faults.items():
        where = f"row {first}" + f", column {headings.get(column, column)!r}" * bool(column)
        shown = ", ".join(f"row {line}" for line in others[:_REPEATS_SHOWN])
        more = f" and {len(others) - _REPEATS_SHOWN:,} more" * (len(others) > _REPEATS_SHOWN)
        lines.append(f"{source}, {where}: {cause}" + f" (also {shown}{more})" * bool(others))
    count = sum(map(len, faults.values()))
    report = lines[0] if count == 1 else "\n  ".join([f"{count:,} bad rows:", *lines])
    return Refusal(Reason.INVALID, report)


def too_wide(delimiter: str) -> str:
    return f"more cells than headings; put quotes round any with {delimiter!r} in it"


class Row:
    """Each parser gives None for an empty cell or an absent column, and may raise `BadCell`."""

    def __init__(self, table: "Table", line: int, cells: Mapping[str, Cell]) -> None:
        self.table, self.line, self.cells = table, line, cells

    def text(self, column: str) -> str:
        return str(self.cells.get(column, ""))

    def number(self, column: str) -> Decimal | None:
        return self.read(column, self.table.number)

    def positive(self, column: str) -> Decimal | None:
        value = self.number(column)
        if value is not None and value <= 0:
            raise BadCell(column, f"must be above zero, not {value}")
        return value

    def whole(self, column: str) -> int | None:
        value = self.number(column)
        if value is not None and value != int(value):
            raise BadCell(column, f"{value} is not a whole number")
        return None if value is None else int(value)

    def day(self, column: str) -> date | None:
        return self.read(column, self.table.day)

    def flag(self, column: str) -> bool | None:
        return self.choice(column, _FLAGS, "yes or no")

    def choice(self, column: str, meanings: Mapping[str, T], wanted: str) -> T | None:
        """`meanings` has its keys in capitals."""
        text = self.text(column)
        if text and text.upper() not in meanings:
            raise BadCell(column, f"{text[:40]!r} is not {wanted}")
        return meanings[text.upper()] if text else None

    def read(self, column: str, parse: Callable[[Cell], T]) -> T | None:
        cell = self.cells.get(column, "")
        try:
            return None if cell == "" else parse(cell)
        except ValueError as error:
            raise BadCell(column, str(error).removeprefix("deliverable: ")) from None

    def need(self, column: str, value: T | None) -> T:
        if value is None or value == "":
            raise BadCell(column, "is empty")
        return value


class Table:
    row_type = Row
    currency: str | None = None  # once set, an amount that is marked in another is refused

    def __init__(self, grid: Grid, options: ReadOptions, columns: Columns) -> None:
        self.source, self._grid, self._options, self._kinds = grid.source, grid, options, columns
        if not grid.rows:
            raise bad_file(self.source, "is empty")
        self._headings = list(map(str, grid.rows[0][1]))
        self._places = self._locate(columns)
        self._body = [
            (line, cells)
            for line, cells in grid.rows[1:]
            if cells != grid.rows[0][1] and not str(cells[0]).startswith("# ")
        ]
        signed = [name for name, _ in self._places if columns[name].is_signed]
        minus_first = cache(numbers.minus_first)
        self.rows = []
        for line, cells in self._body:
            named = {name: cells[at] for name, at in self._places if at < len(cells)}
            for name in signed:
                if isinstance(cell := named.get(name), str):
                    named[name] = minus_first(cell)
            self.rows.append(self.row_type(self, line, named))
        # A table repeats few values many times.
        self.number: Callable[[Cell], Decimal] = cache(self._number)
        self.day: Callable[[Cell], date] = cache(self._day)

    @cached_property
    def columns(self) -> dict[str, str]:
        """The columns that are there, each with its heading as the file has it."""
        return {name: self._headings[at] for name, at in self._places}

    @property
    def ignored(self) -> str:
        """The headings that stand for no column, ready to be shown."""
        used = {at for _, at in self._places}
        others = (each for at, each in enumerate(self._headings) if each and at not in used)
        return ", ".join(map(repr, others))[:300]

    def others(self) -> list[dict[str, str]]:
        """For each row, the cells that stand for no column and are not empty, by heading."""
        used, names = {at for _, at in self._places}, dict[str, int]()
        for at, heading in enumerate(self._headings):
            if at not in used:
                is_own = heading and heading not in names
                names[heading if is_own else f"{heading or 'column'} {at + 1}"] = at
        return [
            {
                name: str(cells[at])
                for name, at in names.items()
                if at < len(cells) and cells[at] != ""
            }
            for _, cells in self._body
        ]

    def require(self, *choices: Sequence[str]) -> None:
        """Refuse the table unless it has all the columns of one of the `choices`."""
        if not any(self.columns.keys() >= set(choice) for choice in choices):
            absent = ", ".join(name for name in choices[0] if name not in self.columns)
            wanted = "; or ".join(", ".join(choice) for choice in choices)
            seen = ", ".join(self._headings)[:200]
            raise bad_file(self.source, f"no column for {absent} in {seen!r}. It needs {wanted}")

    def keep(self, wanted: Sequence[bool]) -> None:
        self.rows = list(compress(self.rows, wanted))
        self._body = list(compress(self._body, wanted))

    def parse(self, build: Callable[[Row], T]) -> list[T]:
        """`build` of every row, or one `Refusal` that names each row where it raised."""
        results = []
        faults: dict[Fault, list[int]] = {}
        width = max(at for at, heading in enumerate(self._headings, 1) if heading)
        for row, (_, cells) in zip(self.rows, self._body, strict=True):
            try:
                if self._grid.delimiter and any(cells[width:]):
                    raise Refusal(Reason.INVALID, too_wide(self._grid.delimiter))
                results.append(build(row))
            except (BadCell, Refusal) as error:
                faults.setdefault(Fault.of(error), []).append(row.line)
        if faults:
            raise bad_rows(self.source, faults, self.columns)
        return results

    def _locate(self, columns: Columns) -> list[tuple[str, int]]:
        found = locate(self._headings, columns)
        where = f"{self.source}, row {self._grid.rows[0][0]}"
        if not found:
            raise bad_file(self.source, f"no header row with columns such as {', '.join(columns)}")
        check_places(self._headings, found, columns, where)
        check_spelling(self._headings, found, columns, where)
        return [(name, places[0]) for name, places in found.items()]

    def _texts(self, kind: str) -> set[str]:
        names = [name for name in self.columns if self._kinds[name].kind == kind]
        cells = (row.cells.get(name) for row in self.rows for name in names)
        return {cell for cell in cells if isinstance(cell, str)}

    @cached_property
    def marks(self) -> Collection[DecimalMark]:
        """Those that its numbers show. Set this and `order` where the evidence is elsewhere."""
        return numbers.marks_shown(self._texts("number"), self._texts("count"))

    @cached_property
    def order(self) -> DateOrder | None:
        return dates.order_shown(map(dates.orders_allowed, self._texts("date")))

    def _number(self, cell: Cell) -> Decimal:
        if isinstance(cell, date):
            raise ValueError(f"{cell} is a date, not a number")
        if isinstance(cell, Decimal):
            return numbers.bounded(cell)
        likely = next(iter(self.marks)) if len(self.marks) == 1 else None
        if likely == "point" and "," in cell and self._grid.delimiter == ";":
            likely = None  # such a file is seldom one that groups thousands with commas
        if not self.marks and "." in cell:
            # With nothing else to go on, 31.875 is as the file contract has it, except where
            # the file looks continental: semicolons, or tabs and a round 1.000.
            delimiter = self._grid.delimiter
            if delimiter == "," or (delimiter != ";" and not cell.endswith("0")):
                likely = "point"
        return numbers.parse_number(cell, self._options.decimal_mark, likely, self.currency)

    def _day(self, cell: Cell) -> date:
        if isinstance(cell, date):
            return dates.in_range(cell)
        return dates.parse_date(str(cell), self._options.date_order, self.order)


def read_table(path: Path | str, options: ReadOptions, columns: Columns) -> Table:
    """Read CSV, TSV or a workbook. Columns that are not among `columns` are ignored."""
    return Table(read_grid(Path(path), options, columns), options, columns)


def table_of(
    records: Iterable[Mapping[str, object]], source: str, options: ReadOptions, columns: Columns
) -> Table:
    """The same, for rows that a JSON, YAML or TOML document holds."""
    listed = list(records)
    headings = list(dict.fromkeys(key for record in listed for key in record))
    rows = [[cell_of(record.get(key)) for key in headings] for record in listed]
    return Table(Grid(source, list(enumerate([[*headings], *rows])), ","), options, columns)
