"""The records of many classes in one frame, and the checks that need all of a class's rows.

A fault in a row, or in a class, refuses that class alone.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cache, partial
from itertools import groupby, permutations
from operator import itemgetter
from typing import Any, TypeVar

import numpy as np

from producers.files import columns as kinds
from producers.files import dates, numbers
from producers.files.frame import Frame, by_case, cases, choose, equal_to, spread, values_at
from producers.files.grid import Grid, cell_of
from producers.files.options import DateOrder, DecimalMark, ReadOptions
from producers.files.run import Cell
from producers.files.table import BadCell, Fault, Row, Table, bad_rows
from producers.files.text import bad_file
from producers.series import damage, symbols
from producers.series.absent import lot_clash, no_column
from producers.series.header import COLUMNS
from producers.series.index import Index, Sheet
from producers.series.records import AS_THEY_ARE, LIKE_LOT
from producers.series.rows import day_at
from producers.series.section import Key
from restrike.model import bounds
from restrike.model.column import Column, Mask
from restrike.model.refusal import Refusal
from restrike.model.series import FUTURE
from restrike.naming import roots
from restrike.rulebooks import rulebook as find_rulebook

T = TypeVar("T")
Cases = list[tuple[Any, ...]]

MOST_ROWS = 1_000_000  # of one class, with its repeats
_STRAY = 4  # times fewer rows than another day has
SEVERAL_CURRENCIES = {
    "eurex": ("EUR", "CHF", "GBP", "GBX", "USD", "SEK", "DKK", "NOK"),
    "euronext": ("EUR", "NOK"),
}
_KINDS = {name: each.kind for name, each in COLUMNS.items()} | {"lot": "number"}


class ClassRows:
    """The rows of a class lie together, in the file's order. Those of a refused class are gone."""

    def __init__(
        self,
        sheet: Sheet,
        index: Index,
        classes: Mapping[str, Sequence[Key]],
        rulebook: str,
        on: date,
        options: ReadOptions,
    ) -> None:
        self.sheet, self.source, self.venue, self.on = (
            sheet,
            sheet.source.name,
            find_rulebook(rulebook),
            on,
        )
        self.rulebook = rulebook
        self.options, self._index, self._header = options, index, index.sections[-1].header
        self.refused: dict[str, Refusal] = {}
        self.dated: dict[str, date] = {}  # the day of each class's quotes
        self.frame = self._records(classes)
        self._notation = cache(partial(_notation, sheet, options))
        self._check_columns()
        self._settle()
        self._read_notation()
        self.of_other_days = self._keep_one_day()
        self.not_listed = self._keep_listed()

    def by_class(self, *columns: Column[Any]) -> Iterator[tuple[str, Cases]]:
        """Each class, with the distinct combinations of those columns that its rows have."""
        names = self.frame["class"]
        firsts = cases(names, *columns)[0]
        found = zip(*(values_at(each, firsts) for each in (names, *columns)), strict=True)
        for name, rows in groupby(found, itemgetter(0)):
            yield name, [row[1:] for row in rows]

    def count(self, rows: Mask) -> Counter[str]:
        names = self.frame["class"]
        counts = np.bincount(names.codes[rows], minlength=len(names.values)).tolist()
        return +Counter(dict(zip(names.values, counts, strict=True)))

    def parse(
        self, rule: Callable[..., T], names: Sequence[str], *others: Column[Any]
    ) -> Column[T]:
        """`rule` of a row with the cells of those `names`, and of its values in `others`.

        It is called once a distinct case. Where it raises, or a rule before it has, the row gets
        a fault and None for a value.
        """
        frame, names = self.frame, [name for name in names if name in self.frame.columns]
        columns = frame["fault"], frame["notation"], *map(frame.__getitem__, names), *others
        firsts, codes = cases(*columns)
        results: list[Any] = []
        faults, end = [], len(names)
        for line, fault, notation, *values in zip(
            frame.lines[firsts].tolist(), *(values_at(c, firsts) for c in columns), strict=True
        ):
            try:
                row = Row(notation, line, dict(zip(names, values, strict=False)))
                results.append(None if fault else rule(row, *values[end:]))
                faults.append(fault)
            except (BadCell, Refusal) as error:
                results.append(None)
                faults.append(Fault.of(error))
        frame["fault"] = spread(faults, codes)
        return spread(results, codes)

    def blame(self, faults: Mapping[int, Fault]) -> None:
        """Give faults to rows, by their places in the frame."""
        if faults:
            by_row = list(self.frame["fault"])
            self.frame["fault"] = Column.of([faults.get(at, f) for at, f in enumerate(by_row)])

    def refuse_faults(self) -> None:
        """Refuse each class that has a row with a fault."""
        frame = self.frame
        rows = np.flatnonzero(frame["fault"].test(bool))
        faults: dict[str, dict[Fault, list[int]]] = defaultdict(lambda: defaultdict(list))
        found = values_at(frame["class"], rows), values_at(frame["fault"], rows)
        for name, fault, line in zip(*found, frame.lines[rows].tolist(), strict=True):
            faults[name][fault].append(line)
        for name, lines in faults.items():
            blamed = {fault.column for fault in lines} - {""}
            headings = {column: self.heading(name, column) for column in blamed}
            self.refused[name] = bad_rows(self.source, lines, headings)
        self._drop_refused()

    def heading(self, name: str, column: str) -> str:
        """As the file has it, if that class has anything under it."""
        if column == "symbol" and (headings := self._used["symbol_heading"][name]):
            return " or ".join(sorted(map(str, headings)))
        is_there = column in ("root", "right", "symbol", *AS_THEY_ARE) or self._used[column][name]
        places = self._header.places.get(column) if is_there else None
        return self._header.shown[places[0]] if places else column

    def _records(self, classes: Mapping[str, Sequence[Key]]) -> Frame:
        owners: dict[Key, str] = {}
        for name, keys in classes.items():
            try:
                what = f"rows of {name} in {self.source}"
                bounds.check_count(self._index.count(keys), MOST_ROWS, what)
                owners |= dict.fromkeys(keys, name)
            except Refusal as error:
                self.refused[name] = error
        frames = list(self._index.records(owners))
        frame = Frame.chain(frames) if frames else Frame(np.zeros(0, np.intp), {})
        frame["class"] = frame.pop("key").map(owners.__getitem__)
        order = frame["class"].codes * (frame.lines.max(initial=0) + 1) + frame.lines
        is_sorted = (order[1:] >= order[:-1]).all()
        return frame if is_sorted else frame.take(np.argsort(order, kind="stable"))

    def _judge(self, cause_of: Callable[[Cases], str | None], *names: str) -> None:
        for name, found in self.by_class(*map(self.frame.__getitem__, names)):
            if cause := cause_of(found):
                self.refused[name] = bad_file(self.source, cause)
        self._drop_refused()

    def _drop_refused(self) -> None:
        if self.refused:
            self.frame = self.frame.where(~self.frame["class"].test(self.refused.__contains__))

    def _check_columns(self) -> None:
        rulebook, has_lot = self.rulebook, bool(self.options.multiplier)
        is_whole = all(map(self._header.has, ("expiry", "right", "strike")))
        if len(self._index.sections) == 1 and self._header.ignored and not is_whole:
            self._judge(partial(no_column, self._header), "symbol", "right")
        for name in [name for name in self.frame.columns if name.startswith(LIKE_LOT)]:
            clash = partial(lot_clash, name.removeprefix(LIKE_LOT), rulebook, has_lot)
            self._judge(clash, name, "multiplier", "multiplier_heading")
            del self.frame.columns[name]

    def _settle(self) -> None:
        """Put in what depends on the venue and the class."""
        frame, rulebook = self.frame, self.rulebook
        for name in frame.columns.keys() & {"expiry", "quote_date"}:
            frame[name] = frame[name].map(lambda cell: day_at(rulebook, str(cell)) or cell)
        self._used = _Used(Frame(frame.lines, frame.columns))
        is_future = frame["right"].map(equal_to(FUTURE))
        settled = by_case(
            self._root, *map(frame.__getitem__, ("class", "root", "symbol")), is_future
        )
        frame["root"] = settled.map(itemgetter(0))
        causes = settled.map(itemgetter(1))
        frame["cause"] = choose(causes.test(bool), causes, frame["cause"])

    def _root(self, name: str, root: str, symbol: str, is_future: bool) -> tuple[str, str]:
        """And the row's fault, if it has no root."""
        fault, is_occ = "", self.rulebook == "occ"
        if not root and not symbols.root_in(symbol):
            # Only the symbol could say which class the row is in, or which of a class's roots.
            is_needed = is_occ or not self._header.has("underlying")
            has_symbols = self._used["symbol_heading"][name]
            is_odd = damage.is_error(symbol) or (has_symbols and not is_future)
            if symbol and is_needed and is_odd and not symbols.has_terms(symbol):
                fault = damage.cause(symbol)
            root = "" if self._header.has("root") else name
        if is_occ and (symbols.folded(root) != symbols.ticker(root) or root[-1:] == "."):
            root = roots.standard_root(root)
        return root, fault

    def _read_notation(self) -> None:
        """Each class's own dates and currency, with the file's expiries, say how to read it."""
        venue, said = self.venue.currency, self._used["currency"]
        allowed = venue, *SEVERAL_CURRENCIES.get(self.rulebook, ())
        in_other_unit = _other_unit(self._index.amount_headings, allowed)
        elsewhere = {dates.orders_allowed(str(cell_of(each))) for each in self._index.expiries}
        self._ways: dict[str, tuple[DateOrder | None, str]] = {}
        for name, orders in self._shown("date", dates.orders_allowed).items():
            currencies = {str(each).upper() for each in said[name]}
            if foreign := currencies.difference(allowed):
                cause = f"has {min(foreign)[:10]}, but strikes under {self.rulebook} are in {venue}"
                cause = f"column {self.heading(name, 'currency')!r} {cause}"
            if foreign or (cause := in_other_unit):
                self.refused[name] = bad_file(self.source, cause)
            currency = currencies.pop() if len(currencies) == 1 else venue
            self._ways[name] = dates.order_shown(orders | elsewhere), currency
        self._drop_refused()
        self._set_notation({})

    def _set_notation(self, marks: Mapping[str, frozenset[DecimalMark]]) -> None:
        self.frame["notation"] = self.frame["class"].map(
            lambda name: self._notation(*self._ways[name], marks.get(name, frozenset()))
        )

    def _shown(self, kind: str, evidence: Callable[[str], T]) -> dict[str, set[T]]:
        """For each class, the `evidence` of each text in its columns of that kind."""
        found: dict[str, set[T]] = {name: set() for name in self.frame["class"].values}
        for column in (
            each for name, each in self.frame.columns.items() if _KINDS.get(name) == kind
        ):
            shown = column.map(lambda cell: evidence(cell if isinstance(cell, str) else ""))
            for name, own in self.by_class(shown) if len(shown.values) > 1 else ():
                found[name].update(each for (each,) in own)
            for each in found.values() if len(shown.values) == 1 else ():
                each.add(shown.values[0])
        return found

    def _keep_one_day(self) -> Counter[str]:
        """Of several days' quotes, keep the last day up to `on`. Gives how many rows went."""
        if not any(self.frame["quote_date"].values):
            return Counter()
        self.frame["day"] = self.parse(lambda row: row.day("quote_date"), ["quote_date"])
        self.refuse_faults()
        pairs = by_case(lambda *pair: pair, self.frame["class"], self.frame["day"])
        rows: dict[str, dict[date, int]] = defaultdict(dict)
        for (name, day), size in zip(pairs.values, np.bincount(pairs.codes).tolist(), strict=True):
            if day:
                rows[name][day] = size
        for name, sizes in rows.items():
            day = self.dated[name] = max((d for d in sizes if d <= self.on), default=min(sizes))
            if odd := _stray_day(sizes, day):
                cause = f"{name} has {sizes[odd]:,} of its {sum(sizes.values()):,} rows dated {odd}"
                self.refused[name] = bad_file(self.source, f"{cause}; mend or remove them")
        self._drop_refused()
        columns = self.frame["class"], self.frame.pop("day")
        return self._keep(by_case(lambda name, day: day in (self.dated.get(name), None), *columns))

    def _keep_listed(self) -> Counter[str]:
        """Of a table with a market's history, keep what is listed `on`. Gives how many went."""
        on, ends = self.on, ("listed_from", "listed_until")
        gone, has_later = Counter[str](), Counter[str]()
        if self.frame.columns.keys() & ends:
            self.frame["span"] = self.parse(lambda row: tuple(row.day(e) or on for e in ends), ends)
            self.refuse_faults()
            spans = self.frame.pop("span")
            has_later = self.count(spans.test(lambda span: span[0] > on))
            gone = self._keep(spans.map(lambda span: span[0] <= on <= span[1]))
        for name in gone.keys() - self.frame["class"].values:
            cause = f"none of the class's {gone[name]:,} series is listed on {on}"
            self.refused[name] = bad_file(self.source, cause)
        self._read_marks()
        if has_later.total():
            versions = self.parse(lambda row: row.whole("version"), ["version"])
            self.frame.pop("fault")  # to be named later, with the faults of other rows
            cause = (
                f"has series that were listed after {on}, so its adjusted terms may be later too"
            )
            for name in has_later & self.count(versions.test(bool)):
                advice = "use a table of that day, or remove those rows"
                self.refused[name] = bad_file(self.source, f"{cause}; {advice}")
            self._drop_refused()
        return gone

    def _read_marks(self) -> None:
        amounts = self._shown("number", lambda text: frozenset(numbers.marks_shown([text])))
        counts = self._shown("count", lambda text: frozenset(numbers.marks_shown((), [text])))
        usual = self._index.usual_marks  # so that one stray mark settles nothing for its class
        self._set_notation({n: usual.union(*amounts[n], *counts[n]) for n in amounts})

    def _keep(self, wanted: Column[bool]) -> Counter[str]:
        mask = wanted.test(bool)
        gone, self.frame = self.count(~mask), self.frame.where(mask)
        return gone


class _Used(dict[str, Mapping[str, set[Cell]]]):
    """By column and then by class, the cells that are not empty. Worked out when asked for."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame

    def __missing__(self, name: str) -> Mapping[str, set[Cell]]:
        found = self[name] = defaultdict(set)
        if name in self._frame.columns:
            pairs = by_case(lambda *pair: pair, self._frame["class"], self._frame[name])
            for owner, cell in pairs.values:
                found[owner] |= {cell} - {""}
        return found


def _notation(
    sheet: Sheet,
    options: ReadOptions,
    order: DateOrder | None,
    currency: str,
    marks: frozenset[DecimalMark],
) -> Table:
    """A table with no rows, which reads cells as that evidence says."""
    layout = sheet.layout
    mark = layout.decimal_mark or ("point" if "strike" in layout.convert else None)
    options = replace(
        options,
        date_order=options.date_order or layout.date_order,
        decimal_mark=options.decimal_mark or mark,
    )
    grid = Grid(sheet.source.name, [(0, ["root"])], sheet.source.delimiter)
    table = Table(grid, options, {"root": kinds.Column()})
    table.order, table.currency, table.marks = order, currency, marks
    return table


def _stray_day(sizes: Mapping[date, int], kept: date) -> date | None:
    """One with so few rows that it is likelier a slip, which would drop series unnoticed."""
    before = max((day for day in sizes if day < kept), default=kept)
    suspects = permutations(sizes) if len(sizes) == 2 else [(kept, before)]
    return next((day for day, other in suspects if sizes[day] * _STRAY < sizes[other]), None)


def _other_unit(headings: Sequence[str], currencies: Sequence[str]) -> str:
    for heading in headings:
        try:
            numbers.check_unit(heading, currencies)
        except ValueError as error:
            return f"column {heading[:60]!r} {error}"
    return ""
