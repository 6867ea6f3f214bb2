"""From the records of many classes to a table of series for each, a column at a time."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from producers.files.frame import (
    by_case,
    cases,
    choose,
    equal_to,
    flags,
    parted,
    spread,
    stretches,
    values_at,
)
from producers.files.table import BadCell, Fault, Row
from producers.files.text import bad_file, doubt
from producers.series import lepos, pieces, rows, symbols
from producers.series.class_table import ClassRows
from producers.series.columns import FUTURE_WORDS
from producers.series.layout import GENERAL
from producers.series.pieces import FORM, MIDDLE, PIECES, STRIKE, SYMBOL
from producers.series.reported import Reported
from producers.series.rows import TERMS, ClassReader
from restrike.model.column import Codes, Column, Mask
from restrike.model.refusal import Refusal
from restrike.model.series import FUTURE, IDENTITY, Series
from restrike.model.table import Table
from restrike.naming import osi

_CONTRACT = (
    *("deliverable", "additional_underlyings", "nonstandard", "payout", "unset"),
    *("multiplier", "multiplier_heading", "lot", "lot_heading"),
)
_MAY_DIFFER = "open_interest", "price", "venue_id"  # between rows of a series: it is then unknown
_ODD = -1  # for a vendor's open interest that is no count


class Listing(NamedTuple):
    """What a file has on one class."""

    table: Table = Table.of(())
    dated: date | None = None
    price: Decimal | None = None  # the share's
    lot_missing: bool = False
    with_lot: set[str] = set()
    with_deliverable: set[str] = set()


class Tables:
    def __init__(
        self, found: ClassRows, reported: Reported, is_download: bool, placeholders: Collection[str]
    ) -> None:
        self._rows, self._source, self._is_download = found, found.source, is_download
        lot = found.options.multiplier
        self._readers = {
            name: ClassReader(
                *(found.rulebook, name, lot, is_download, placeholders),
                reported.completion(found.rulebook, name, found.dated.get(name, found.on)),
            )
            for name in found.frame["class"].values
        }
        frame = found.frame
        self._marks_lepos = found.count(frame["has_lepo"].test(bool))
        self._may_be_scaled = self._in_thousandths()
        self._prices = dict(found.by_class(frame["underlying_price"], frame["notation"]))
        series = self._series()
        self._odd_counts = found.count(series["open_interest"].test(equal_to(_ODD)))
        series["open_interest"] = series["open_interest"].map(lambda n: None if n == _ODD else n)
        is_first = self._merge_repeats(series)
        self._repeats = found.count(~is_first)
        frame.columns = {"class": frame["class"], "fault": frame["fault"], **series}
        found.frame = frame.where(is_first | frame["fault"].test(bool))
        found.refuse_faults()
        frame, names = found.frame, found.frame["class"]
        self._places = {names.values[code]: (code, rows) for code, rows in stretches(names)}
        self._columns = {name: parted(frame[name], names) for name in series}

    def of(self, name: str, left_out: Counter[str]) -> Listing:
        """Or the class's refusal. It adds to `left_out`."""
        found, source = self._rows, self._source
        if name in self._readers:
            left_out[f"series that are not listed on {found.on}"] += found.not_listed[name]
        if name not in self._places:
            raise found.refused.get(name) or bad_file(source, f"has no series of {name}")
        reader, (code, span) = self._readers[name], self._places[name]
        table = Table({field: cut(code, span) for field, cut in self._columns.items()})
        reader.check_deliverables(table, found.frame.lines[span], source)
        reader.check_lots(source)
        table = self._without_shared_ids(table)
        if reader.lot_in_doubt and not reader.without_lot:
            doubt(source, f"100 is assumed, as {rows.no_lot(reader.rulebook)}")
        if odd := self._odd_counts[name]:
            some = f"{odd:,} row{'s' * (odd > 1)}"
            doubt(source, f"open interest is unknown in {some}, as it is no whole number")
        price = self._underlying_price(name)
        if not self._marks_lepos[name]:
            table = lepos.settled(table, reader.rulebook, found.sheet.layout, source)
        if name in self._may_be_scaled:
            self._check_scale(table.strike.values)
        left_out["quotes of other days"] += found.of_other_days[name]
        left_out["repeats of a series"] += self._repeats[name]
        stated = bool(reader.without_lot), reader.with_lot, reader.with_deliverable
        return Listing(table, found.dated.get(name), price, *stated)

    def _series(self) -> dict[str, Column[Any]]:
        """A column for each field. The rules come in the order in which faults are named."""
        found, frame, parse = self._rows, self._rows.frame, self._rows.parse
        readers = frame["class"].map(self._readers.__getitem__)
        frame["fault"] = frame["cause"].map(lambda cause: cause and Fault(cause))
        codes = Column.filled("", len(frame))
        if found.venue.has_trading_codes:
            codes = by_case(_trading_code, readers, frame["root"], *map(frame.__getitem__, PIECES))
        series = dict(zip(TERMS, self._terms(codes), strict=True), trading_code=codes)
        root, right = series["root"], series["right"]
        # Rules ask only whether a series was alive before OSI's symbols came.
        alive = series["expiry"].map(lambda day: day and min(found.on, day, osi.SINCE))
        both = parse(lambda row, it, *a: it.contract(row, *a), _CONTRACT, readers, root, alive)
        series["contract"] = both.map(lambda each: each and each[0])
        series["version"] = version = parse(self._version, ["version"], codes)
        series["open_interest"] = parse(self._open_interest, ["open_interest"])
        series["adjusted"] = parse(_adjusted, ["adjusted"], version, both.map(lambda e: e and e[1]))
        series["lepo"] = parse(rows.is_lepo, ["lepo"], right)
        is_future = right.map(equal_to(FUTURE))
        series["price"] = parse(rows.price, ["settlement_price", "price"], is_future)
        names = parse(
            lambda _, it, *a: it.has_opra_code(*a), (), readers, frame[SYMBOL], root, alive
        )
        series["code"] = self._strike_codes(series, names.test(bool))
        ids = frame["venue_id"]
        series["venue_id"] = ids if set(map(type, ids.values)) == {str} else ids.map(str)
        return {name: series[name] for name in Series._fields}

    def _strike_codes(self, series: dict[str, Column[Any]], has_opra_code: Mask) -> Column[str]:
        """Only where a row's symbol is an OPRA code is it held against its whole series."""
        frame, fields = self._rows.frame, (*TERMS, "contract", "version", "lepo")

        def only_there(column: Column[Any]) -> Column[Any]:
            return choose(has_opra_code, column, Column.filled("", len(frame)))

        def named(*values: Any) -> Series | None:
            return Series(**dict(zip(fields, values, strict=True))) if values[0] else None

        frame[SYMBOL] = by_case(pieces.whole, *(only_there(frame[name]) for name in PIECES))
        own = by_case(named, *(only_there(series[name]) for name in fields))
        return self._rows.parse(rows.strike_code, ["strike_code", SYMBOL], own)

    def _version(self, row: Row, trading_code: str) -> int:
        stated = rows.count(row, "version")
        return stated or (self._rows.venue.version_in(trading_code) if trading_code else 0)

    def _terms(self, codes: Column[str]) -> list[Column[Any]]:
        """`series_terms` of each row, though it is called for few.

        A sound row speaks for each of its facets, and so for every row whose facets have all been
        spoken for. A row with a fault speaks for none, so each such row gets its own message.
        """
        frame = self._rows.frame
        columns = codes, *(frame[name] for name in ("class", "notation", *TERMS, *PIECES))
        firsts, facets = zip(*self._facets(codes), strict=True)
        said: list[list[osi.Parsed | None]] = [[None] * len(each) for each in firsts]
        faults: dict[int, Fault] = {}
        is_open = ~frame["fault"].test(bool)

        def read(places: Codes) -> None:
            found = places.tolist(), *(facet[places].tolist() for facet in facets)
            for at, root, day, strike, code, name, notation, *cells in zip(
                *found, *(values_at(column, places) for column in columns), strict=True
            ):
                if said[0][root] and said[1][day] and said[2][strike]:
                    continue
                given = dict(zip(TERMS, cells, strict=False), symbol=pieces.whole(*cells[4:]))
                try:
                    terms = rows.series_terms(Row(notation, 0, given), name, by_symbol=not code)
                    said[0][root] = said[1][day] = said[2][strike] = terms
                except (BadCell, Refusal) as error:
                    faults[at] = Fault.of(error)

        places = np.unique(np.concatenate(firsts))
        read(places[is_open[places]])
        if not all(map(all, said)):
            known = [
                Column(each, facet).test(bool) for each, facet in zip(said, facets, strict=True)
            ]
            read(np.flatnonzero(is_open & ~np.all(known, axis=0)))
        self._rows.blame(faults)
        return [
            spread((terms and terms[at] for terms in said[facet]), facets[facet])
            for at, facet in enumerate((0, 1, 1, 2))
        ]

    def _facets(self, codes: Column[str]) -> Iterator[tuple[Codes, Codes]]:
        """The `cases` of what decides a row's root, its expiry and right, and its strike."""
        frame = self._rows.frame
        # A symbol that is not cut, but may have terms, is a form of its own.
        forms = choose(frame[FORM].test(bool), frame[FORM], frame[SYMBOL].map(_if_it_has_terms))
        kind = by_case(
            lambda *each: each,
            *(frame["notation"], forms, codes),
            *(frame[name].map(equal_to("")) for name in ("expiry", "strike")),
            frame["right"].map(lambda right: right and right in FUTURE_WORDS),
        )
        yield cases(kind, frame["class"], frame["root"], frame[SYMBOL])
        yield cases(kind, frame["expiry"], frame["right"], frame[MIDDLE])
        # Some Indian brokers put the year straight before the strike.
        has_year = forms.test(lambda form: form and not symbols.has_terms(form))
        years = choose(has_year, frame["expiry"], Column.filled("", len(frame)))
        yield cases(kind, frame["strike"], frame[STRIKE], years)

    def _open_interest(self, row: Row) -> int | None:
        """No term depends on it, so a vendor's odd figure does not stop a file."""
        try:
            return rows.count(row, "open_interest")
        except BadCell:
            if not self._is_download:
                raise
            return _ODD

    def _merge_repeats(self, series: dict[str, Column[Any]]) -> Mask:
        """A download may have a row for each trade or account. In a typed table that is a slip.

        Gives the first row of each series, whose figures become unknown where its rows differ.
        """
        frame = self._rows.frame
        is_sound = ~frame["fault"].test(bool)
        firsts, codes = cases(frame["class"], flags(is_sound), *map(series.__getitem__, IDENTITY))
        if len(firsts) == len(frame):
            return np.ones(len(frame), np.bool_)
        first, places = firsts[codes], np.arange(len(frame))
        is_repeat = is_sound & (first != places)
        differs = {name: each.codes != each.codes[first] for name, each in series.items()}
        has_other_terms = np.any([differs[n] for n in differs if n not in _MAY_DIFFER], axis=0)
        is_duplicate = np.zeros(len(frame), np.bool_)
        if not self._is_download:  # only a new price excuses it, and then the price is unknown
            excused = np.full(len(firsts), len(frame))
            new = np.flatnonzero(is_repeat & differs["price"] & ~has_other_terms)
            np.minimum.at(excused, codes[new], new)
            has_none = series["price"].test(lambda price: price is None)
            is_duplicate = np.where(places > excused[codes], has_none, ~differs["price"])
        bad = np.flatnonzero(is_repeat & (is_duplicate | has_other_terms))
        found = map(Series, *(values_at(each, bad) for each in series.values()))
        causes = np.where(is_duplicate[bad], "is a duplicate of", "has other terms in")
        self._rows.blame(
            {
                at: Fault(f"series {each} {cause} row {frame.lines[first[at]]}")
                for at, each, cause in zip(bad.tolist(), found, causes, strict=True)
            }
        )
        for name in _MAY_DIFFER:
            unknown = Column.filled(Series._field_defaults[name], len(frame))
            series[name] = choose(np.isin(codes, codes[differs[name]]), unknown, series[name])
        is_first: Mask = ~is_repeat
        return is_first

    def _without_shared_ids(self, table: Table) -> Table:
        """An id that two series have could lead to the wrong one."""
        ids = table.venue_id
        if len(ids.values) == len(table) or not any(ids.values):
            return table
        shared = {each for each, count in Counter(ids).items() if each and count > 1}
        if shared and not self._is_download:
            cause = f"more than one series has the venue_id {min(shared)[:40]!r}"
            raise bad_file(self._source, cause)
        return table.replace(venue_id=ids.map(lambda each: "" if each in shared else each))

    def _underlying_price(self, name: str) -> Decimal | None:
        """The share's price, where the rows that give one agree."""
        try:
            given = {table.number(cell) for cell, table in self._prices[name] if cell != ""}
        except ValueError as error:
            heading = self._rows.heading(name, "underlying_price")
            doubt(self._source, f"column {heading!r} is not used: {error}")
            return None
        prices = [price for price in given if price > 0]
        return prices[0] if len(prices) == 1 else None

    def _in_thousandths(self) -> set[str]:
        """ThetaData's list of contracts has the plainest of headings, and strikes in thousandths.

        Gives the classes whose rows all look like that list's.
        """
        found, frame = self._rows, self._rows.frame
        if found.rulebook != "occ" or found.sheet.layout is not GENERAL or found.sheet.is_chosen:
            return set()
        is_compact = frame["expiry"].test(lambda cell: re.fullmatch("[0-9]{8}", str(cell)))
        unlike = found.count(~is_compact | frame[SYMBOL].test(symbols.has_terms))
        return {name for name in self._readers if not unlike[name]}

    def _check_scale(self, strikes: Collection[Decimal]) -> None:
        if max(strikes) >= 5000 and not any(strike % Decimal(250) for strike in strikes):
            raise bad_file(
                self._source,
                f"strikes such as {max(strikes)} may be in thousandths of a dollar; "
                "pass --layout thetadata if they are, or --layout table if not",
            )


def _if_it_has_terms(symbol: str) -> str:
    return symbol if re.search("[0-9]{2}", symbol) else ""


def _trading_code(reader: ClassReader, root: str, *symbol: str) -> str:
    code = pieces.whole(*symbol)
    return "" if code in (root.upper(), *reader.own_names) else code


def _adjusted(row: Row, version: int, is_nonstandard: bool) -> bool:
    said = row.flag("adjusted")
    return version > 0 or is_nonstandard if said is None else said
