"""From the records of many classes to a table of series for each, a column at a time."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from producers.files.frame import by_case, cases, choose, equal_to, flags, parted, spread, values_at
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
        firsts = cases(names)[0]
        spans = map(slice, firsts.tolist(), [*firsts[1:].tolist(), len(frame)])
        codes = names.codes[firsts].tolist()
        self._places = {names.values[c]: (c, span) for c, span in zip(codes, spans, strict=False)}
        self._columns = {name: parted(frame[name], names) for name in series}

    def of(self, name: str, left_out: Counter[str]) -> Listing:
        """Or the class's refusal. It adds to `left_out`."""
        found, source = self._rows, self._source
        left_out[f"series that are not listed on {found.on}"] += found.not_listed[name] * (
            name in self._readers
        )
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
        venue, readers = found.venue, frame["class"].map(self._readers.__getitem__)
        frame["fault"] = frame["cause"].map(lambda cause: cause and Fault(cause))
        empty = Column.filled("", len(frame))
        codes = empty
        if venue.has_trading_codes:
            codes = by_case(_trading_code, readers, frame["root"], *map(frame.__getitem__, PIECES))
        root, expiry, right, _ = terms = self._terms(codes)
        alive = expiry.map(lambda day: day and min(found.on, day, osi.SINCE))
        lines = parse(
            lambda row, reader, *a: reader.contract(row, *a), _CONTRACT, readers, root, alive
        )
        contract = lines.map(lambda each: each and each[0])
        version = parse(
            lambda row, code: rows.count(row, "version") or (venue.version_in(code) if code else 0),
            ["version"],
            codes,
        )
        held = parse(self._open_interest, ["open_interest"])
        adjusted = parse(_adjusted, ["adjusted"], version, lines.map(lambda each: each and each[1]))
        lepo = parse(rows.is_lepo, ["lepo"], right)
        price = parse(rows.price, ["settlement_price", "price"], right.map(equal_to(FUTURE)))
        nothing = Column.filled(None, len(frame))
        named: Column[Series | None] = nothing
        if found.rulebook == "occ":
            has_code = parse(
                lambda _, reader, *a: reader.has_opra_code(*a),
                (),
                readers,
                frame[SYMBOL],
                root,
                alive,
            ).test(bool)
            own = (choose(has_code, each, nothing) for each in (*terms, contract, version, lepo))
            named = by_case(lambda *a: a[0] and Series(*a[:6])._replace(lepo=a[6]), *own)
            frame[SYMBOL] = by_case(
                pieces.whole, *(choose(has_code, frame[name], empty) for name in PIECES)
            )
        code = parse(
            rows.strike_code, ["strike_code", *[SYMBOL] * (found.rulebook == "occ")], named
        )
        ids = frame["venue_id"]
        ids = ids if set(map(type, ids.values)) == {str} else ids.map(str)
        fields = *terms, contract, version, held, code, adjusted, lepo, price, codes, ids
        return dict(zip(Series._fields, fields, strict=True))

    def _terms(self, codes: Column[str]) -> list[Column[Any]]:
        """`series_terms` of each row, though it is called for few.

        A sound row speaks for each of its facets, and so for every row whose facets have all been
        spoken for. A row with a fault speaks for none, so each such row gets its own message.
        """
        frame = self._rows.frame
        names = "class", "notation", *TERMS, *PIECES
        firsts, facets = zip(*self._facets(codes), strict=True)
        said: list[dict[int, osi.Parsed]] = [{}, {}, {}]
        faults: dict[int, Fault] = {}
        is_open = ~frame["fault"].test(bool)

        def read(places: Codes) -> None:
            cells = zip(
                *(values_at(c, places) for c in (codes, *map(frame.__getitem__, names))),
                strict=True,
            )
            numbers = zip(*(facet[places].tolist() for facet in facets), strict=True)
            for at, own, (code, name, notation, *row) in zip(
                places.tolist(), numbers, cells, strict=True
            ):
                if own[0] in said[0] and own[1] in said[1] and own[2] in said[2]:
                    continue
                given = dict(zip(TERMS, row, strict=False), symbol=pieces.whole(*row[4:]))
                try:
                    terms = rows.series_terms(Row(notation, 0, given), name, by_symbol=not code)
                except (BadCell, Refusal) as error:
                    faults[at] = Fault.of(error)
                else:
                    said[0][own[0]] = said[1][own[1]] = said[2][own[2]] = terms

        places = np.unique(np.concatenate(firsts))
        read(places[is_open[places]])
        is_unsaid = np.zeros(len(frame), np.bool_)
        for facet, known, count in zip(facets, said, map(len, firsts), strict=True):
            if len(known) < count:
                is_unsaid |= ~np.isin(facet, list(known))
        read(np.flatnonzero(is_open & is_unsaid))
        self._rows.blame(faults)
        return [
            spread(
                (said[n][c][term] if c in said[n] else None for c in range(len(firsts[n]))),
                facets[n],
            )
            for term, n in enumerate((0, 1, 1, 2))
        ]

    def _facets(self, codes: Column[str]) -> Iterator[tuple[Codes, Codes]]:
        """The `cases` of what decides a row's root, its expiry and right, and its strike."""
        frame = self._rows.frame
        # A symbol that is not cut, but may have terms, is a form of its own.
        uncut = choose(frame[FORM].test(bool), Column.filled("", len(frame)), frame[SYMBOL])
        kind = by_case(
            lambda *each: each,
            *(frame["notation"], frame[FORM], uncut.map(_if_it_has_terms), codes),
            *(frame[name].map(equal_to("")) for name in ("expiry", "strike")),
            frame["right"].map(lambda right: right and right in FUTURE_WORDS),
        )
        yield cases(kind, frame["class"], frame["root"], frame[SYMBOL])
        yield (days := cases(kind, frame["expiry"], frame["right"], frame[MIDDLE]))
        # Some Indian brokers put the year straight before the strike.
        has_year = frame[FORM].test(lambda form: form.endswith("CE"))
        years = Column(range(len(days[0]) + 1), (days[1] + 1) * has_year)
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
