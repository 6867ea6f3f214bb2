"""From the rows under one header to a record for each series in them, in Restrike's own columns."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from producers.files.frame import Frame, by_case, choose, equal_to
from producers.files.grid import cell_of, is_plain, word
from producers.files.run import Cell, ListedRun, Run
from producers.files.table import too_wide
from producers.series import pieces, symbols
from producers.series.columns import PLACEHOLDERS, RIGHTS
from producers.series.header import Places
from producers.series.layout import Conversion
from producers.series.pieces import PIECES, SYMBOL, Symbols
from producers.series.section import Key, Section
from restrike.model.column import Column, Mask
from restrike.model.series import FUTURE
from restrike.naming import roots

LIKE_LOT = "like a lot: "  # before the heading of such a column
AS_THEY_ARE = "version", "payout", "adjusted", "lepo", "strike_code"
_FIGURES = (
    *("expiry", "strike", "deliverable", "open_interest", "currency", "quote_date"),
    *("listed_from", "listed_until", "additional_underlyings", "settlement_price", "price"),
)
_LOT_COLUMNS = "multiplier", "multiplier_heading", "lot", "lot_heading", "unset", "lot_fault"
_BOTH = "C P", "P C", "C/P"
_UNMARKED = {*PLACEHOLDERS, "0", "FALSE", "N", "NO"}


class Records:
    def __init__(self, section: Section, run: Run, keys: Column[Key], is_too_wide: Mask) -> None:
        self._section, self._header, self._run = section, section.header, run
        self._keys, self._is_too_wide = keys, is_too_wide
        self._is_future = keys.test(lambda key: key.is_future)

    def __iter__(self) -> Iterator[Frame]:
        """Calls come before puts, where a row has both."""
        header = self._header
        if not header.sides:
            frame = self._frame(header.places)
            is_both = frame["right"].test(_BOTH.__contains__)
            yield _with_right(frame, is_both, "C")
            yield _with_right(frame, is_both, "P").where(is_both)
        for right, own in header.sides.items():
            frame = self._frame(header.places | own)
            if "right" in header.places:
                is_ours = frame["right"].map(RIGHTS.get).test((right, None).__contains__)
                yield _with_right(frame, frame["right"].test(_BOTH.__contains__), right).where(
                    is_ours
                )
                continue
            if "symbol" in own:
                frame["root"] = self._filled("")
                names = [Symbols(self._run, at).stand_ins for at in own["symbol"]]
                is_there = self._any([each.test(_is_figure) for each in names])
                is_foreign = by_case(_is_foreign, self._keys, names[0]).test(bool)
                self._blame(frame, is_foreign, "its call and its put are on different underlyings")
                if "open_interest" in own:
                    is_lost = ~is_there & frame["open_interest"].test(_is_held)
                    self._blame(frame, is_lost, "one side has open interest but no symbol")
                    is_there |= is_lost
            else:
                is_there = self._any([self._run.column(at).test(word) for at in own["all"]])
            yield _with_right(frame, frame["right"].test(equal_to("")), right).where(is_there)

    def _frame(self, places: Places) -> Frame:
        section, run, layout = self._section, self._run, self._section.layout
        frame = self._symbol(places)
        frame["key"], frame["root"] = self._keys, self._keys.map(lambda key: key.root)
        self._blame(frame, self._is_too_wide, too_wide(section.delimiter))
        for at in self._header.needed:
            is_empty = self._figures(at).test(equal_to(""))
            self._blame(frame, is_empty, f"column {self._header.shown[at]!r} is empty")
        for name in places.keys() & AS_THEY_ARE:
            frame[name] = run.column(places[name][0]).map(cell_of)
        frame["has_lepo"] = Column.filled("lepo" in places, len(run))
        # In some downloads `venue_id` is the marketplace's, and `underlying_price` any old quote.
        extras = {"venue_id": not section.is_download, "underlying_price": False}
        ours = [name for name, is_ours in extras.items() if is_ours or layout.vouches_for(name)]
        for name in (name for name in (*_FIGURES, *ours) if name in places):
            if not self._header.sides or name not in ("price", "settlement_price"):
                frame[name] = self._figures(places[name][0])
        if section.is_download:
            # A future's strike is a vendor's 0 or -1, and an option's bare Price is some premium.
            frame["strike"] = choose(self._is_future, self._filled(""), frame["strike"])
            frame["price"] = choose(self._is_future, frame["price"], self._filled(""))
        said = [run.column(at).map(word) for at in places.get("right", ())]
        has_symbol = frame["symbol_heading"].map(bool)
        frame["right"] = by_case(partial(self._right, places), has_symbol, *said)
        frame = _with_right(frame, self._is_future, FUTURE)
        for at in self._header.like_lots:
            frame[LIKE_LOT + self._header.shown[at]] = self._figures(at)
        if lots := places.get("multiplier"):
            found = by_case(partial(self._lots, lots), *map(run.column, lots))
            for number, name in enumerate(_LOT_COLUMNS):
                frame[name] = found.map(itemgetter(number))
            self._add_faults(frame, frame.pop("lot_fault"))
        marks = [run.column(at).map(word) for at in places.get("nonstandard", ())]
        is_marked = self._any([~each.test(_UNMARKED.__contains__) for each in marks])
        frame["nonstandard"] = choose(is_marked, self._filled("yes"), self._filled(""))
        for name in layout.convert.keys() & frame.columns.keys() - {"root", SYMBOL}:
            self._convert(frame, name, layout.convert[name])
        if convert := layout.convert.get(SYMBOL):
            texts = by_case(pieces.whole, *map(frame.__getitem__, PIECES)).map(convert)
            frame.columns |= Symbols(ListedRun([(0, [t]) for t in texts]), 0).pieces().columns
        return frame

    def _symbol(self, places: Places) -> Frame:
        """The first cell that is an option's symbol, or else whatever the symbol's column has."""
        frame = Frame(self._run.lines, {})
        for number, at in enumerate([*places.get("symbol", ()), *places.get("root", ())]):
            cut, is_open = Symbols(self._run, at), frame["symbol_heading"].test(equal_to(""))
            is_symbol = is_open & cut.stand_ins.test(symbols.root_in)
            is_taken = is_symbol | (not number and "symbol" in places)
            for name, column in cut.pieces().columns.items() if is_taken.any() else ():
                frame[name] = choose(is_taken, column, frame[name])
            heading = self._filled(self._header.shown[at])
            frame["symbol_heading"] = choose(is_symbol, heading, frame["symbol_heading"])
            if (is_symbol == is_open).all():
                break
        return frame

    def _right(self, places: Places, has_symbol: bool, *said: str) -> str:
        rights = sorted({RIGHTS[each] for each in said if each in RIGHTS})
        # Beside a symbol that is to give the right, Type may mean anything, such as Margin.
        needs_column = "strike" in places and not has_symbol
        if not rights and said and (needs_column or not self._section.is_download):
            return said[0]
        return " and ".join(rights)

    def _lots(self, places: Sequence[int], *cells: Cell) -> tuple[Cell, ...]:
        """One for each of `_LOT_COLUMNS`."""
        headings = map(self._header.shown.__getitem__, places)
        given = [(c, name) for c, name in zip(cells, headings, strict=True) if _is_figure(word(c))]
        lots = {"100" if word(cell) == "REGULAR" else cell_of(cell): name for cell, name in given}
        first, second, *_ = *lots.items(), ("", ""), ("", "")
        fault = f"columns {' and '.join(repr(name) for _, name in given)} disagree on the lot"
        is_unset = not given and any(map(word, cells))
        return *first, *second, "multiplier" * is_unset, fault * (len(lots) > 2)

    def _convert(self, frame: Frame, name: str, convert: Conversion) -> None:
        faults: dict[Cell, str] = {}

        def converted(cell: Cell) -> Cell:
            try:
                return convert(str(cell)) if cell != "" or name in AS_THEY_ARE else ""
            except ValueError as error:
                faults[cell] = f"{name}: {error}"
                return cell

        cells, frame[name] = frame[name], frame[name].map(converted)
        if faults:
            self._add_faults(frame, cells.map(lambda cell: faults.get(cell, "")))

    def _figures(self, at: int) -> Column[Cell]:
        cells = self._run.column(at)
        is_tidy = is_plain(cells) and PLACEHOLDERS.isdisjoint(filter(None, cells.values))
        return cells if is_tidy else cells.map(_figure)

    def _blame(self, frame: Frame, rows: Mask, fault: str) -> None:
        frame["cause"] = choose(rows, self._filled(fault), frame["cause"])

    @staticmethod
    def _add_faults(frame: Frame, faults: Column[str]) -> None:
        frame["cause"] = choose(faults.test(bool), faults, frame["cause"])

    def _filled(self, value: str) -> Column[Any]:
        return Column.filled(value, len(self._run))

    def _any(self, masks: Sequence[Mask]) -> Mask:
        found: Mask = np.any([np.zeros(len(self._run), np.bool_), *masks], axis=0)
        return found


def _with_right(frame: Frame, rows: Mask, right: str) -> Frame:
    rights = choose(rows, Column.filled(right, len(frame)), frame["right"])
    return Frame(frame.lines, frame.columns | {"right": rights})


def _is_foreign(key: Key, symbol: str) -> bool:
    stems = {roots.split(each).stem[:4] for each in (key.root, symbols.root_in(symbol)) if each}
    return len(stems) > 1


def _is_held(cell: Cell) -> bool:
    return re.search("[1-9]", str(cell)) is not None


def _is_figure(text: str) -> bool:
    return text not in PLACEHOLDERS


def _figure(cell: Cell) -> Cell:
    tidy = cell_of(cell)
    return "" if str(tidy).upper() in PLACEHOLDERS else tidy
