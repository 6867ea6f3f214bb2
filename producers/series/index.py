"""One pass over a file, to learn where each root's rows are."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile
from statistics import multimode
from string import digits
from typing import NamedTuple, cast

import numpy as np

from producers.files.columns import heading_key, locate
from producers.files.content import Content
from producers.files.delimited import Delimited
from producers.files.frame import Frame, cases, take, values_at
from producers.files.grid import cell_of, word, workbook_grid
from producers.files.numbers import marks_shown
from producers.files.options import DecimalMark
from producers.files.run import Cell, ListedRun, Numbered, Run
from producers.files.text import bad_file, too_large
from producers.series import pages
from producers.series.columns import DOWNLOAD_COLUMNS
from producers.series.header import Header
from producers.series.layout import Layout, known, recognise
from producers.series.records import Records
from producers.series.section import Key, Section
from producers.series.sources import Listed, Source
from restrike.model import bounds
from restrike.model.column import Codes, Column, Mask

MOST_COLUMNS = 500
MOST_SECTIONS = 5_000
MOST_ROOTS = 200_000
_SERIES = "symbol", "root", "expiry", "right", "strike", "version"
_AMOUNTS = "strike", "price", "settlement_price"
_DAYS = "quote_date", "listed_from", "listed_until"  # a class is what one day has
_BANNERS = (
    r"(?P<right>calls|puts)",
    r"(?:expiration|expiry|expires)(?: date)?:? (?P<expiry>.*[0-9])",
)
_COMMENT_OR_BANNER = re.compile(r"#|CALLS$|PUTS$|EXPIR|.*\(")  # or a heading with a unit
_MOST_SAMPLED = 1000  # as evidence of how the file is written, and of its age
_MOST_SCANNED = 50  # columns


class Part(NamedTuple):
    """The rows of one run and one section that have a key."""

    section: Section
    run: Run
    keys: Column[Key]
    is_too_wide: Mask

    def of(self, keys: Collection[Key]) -> "Part | None":
        if not len(places := np.flatnonzero(self.keys.test(keys.__contains__))):
            return None
        rows = self.run.take(places, self.section.header.read)
        return Part(self.section, rows, take(self.keys, places), self.is_too_wide[places])


@dataclass
class Index:
    rows: dict[Key, int] = field(default_factory=dict)  # how many have each key
    first_lines: dict[Key, int] = field(default_factory=dict)
    parts: list[Part] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    expiries: set[Cell] = field(default_factory=set)
    strikes: set[Cell] = field(default_factory=set)  # like `expiries`, some show how to read all
    rulebooks: set[str] = field(default_factory=set)
    sizes: Counter[str] = field(default_factory=Counter)  # rows, by class
    series: dict[object, set[int]] = field(default_factory=lambda: defaultdict(set))

    @cached_property
    def usual_marks(self) -> frozenset[DecimalMark]:
        """The decimal mark that most of the file's strikes show, or both if as many show each."""
        texts = (cell for cell in map(cell_of, self.strikes) if isinstance(cell, str))
        return frozenset(multimode(mark for text in texts for mark in marks_shown([text])))

    def count(self, keys: Iterable[Key]) -> int:
        return sum(map(self.rows.__getitem__, keys))

    def records(self, keys: Collection[Key]) -> Iterator[Frame]:
        """Those of the rows that have these keys."""
        groups: dict[tuple[Section, object], list[Part]] = defaultdict(list)
        for part in filter(None, (part.of(keys) for part in self.parts)):
            groups[part.section, part.run.kind].append(part)
        for (section, _), alike in groups.items():
            _, runs, found, are_too_wide = zip(*alike, strict=True)
            run = runs[0].joined(runs[1:])
            yield from filter(
                None, Records(section, run, Column.chain(found), np.hstack(are_too_wide))
            )

    @property
    def futures(self) -> list[Key]:
        return [key for key in self.rows if key.is_future]

    @cached_property
    def amount_headings(self) -> list[str]:
        headers = [section.header for section in self.sections]
        return sorted(
            {
                each.shown[at]
                for each in headers
                for name in _AMOUNTS
                for at in each.places.get(name, ())[:1]
            }
        )

    def without(self, keys: Collection[Key], why: str) -> "Index":
        if not keys:
            return self
        rows = {key: each for key, each in self.rows.items() if key not in keys}
        return replace(self, rows=rows, left_out=self.left_out + Counter({why: self.count(keys)}))


class Sheet:
    """A source of rows, with its layout and first header."""

    def __init__(self, file: Content, source: Source, first: Sequence[Numbered]) -> None:
        self.source = source
        head = source.head if isinstance(source, Delimited) else ""
        head = head or "\n".join(",".join(map(str, cells)) for _, cells in first)
        chosen = [known()[name] for name in file.options.layouts if name in known()]
        self.layout = chosen[0] if chosen else recognise((cells for _, cells in first), head)
        self.is_chosen = bool(chosen)
        found = re.search(self.layout.file_name, file.name, re.IGNORECASE)
        self._given = found.groupdict() if found else {}
        self._fallback = file.options.underlying
        if not first:
            raise bad_file(source.name, "is empty")
        scores = [_score(cells, self.layout) for _, cells in first]
        has_no_top = self.layout.section or self.layout.unheaded
        self._start = 0 if has_no_top else first[scores.index(max(scores))][0]
        if not max(scores) and not self.layout.section:
            wanted = "root, expiry, right, strike, symbol"
            raise bad_file(source.name, f"no header row with columns such as {wanted}")
        self._marks = set(map(heading_key, self.layout.marks))

    def index(self) -> Index:
        """It can be asked only once."""
        return self._index(self.source.runs())

    def top(self) -> Index:
        """An index that stops at the first header."""
        rows = takewhile(lambda row: row[0] <= self._start, self.source.rows())
        return self._index([ListedRun(list(rows))])

    def _index(self, runs: Iterable[Run]) -> Index:
        index, headings, width = Index(), list(self.layout.unheaded), 0
        section, above = None, None
        last: Numbered = 0, ()
        for run, headings, given in self._bodies(runs, index.left_out):
            if not run or not headings:
                continue
            if section is None or above is not given:
                section, above = self._section(index, headings, given, run.lines[0]), given
            self._add(index, section, run)
            width = max(width, run.widths.max())
            last = run.lines[-1], next(run.rows(np.array([len(run) - 1])))
        if not index.sections and headings:
            self._section(index, headings, given, self._start)
        is_open = isinstance(self.source, Delimited) and not self.source.ends_in_newline
        is_short = section and 1 < len(last[1]) < min(width, section.header.last)
        if section and section.is_download and is_open and is_short:
            raise bad_file(f"{self.source.name}, row {last[0]}", "the file is cut short")
        pages.check_last_row(dict(zip(headings, last[1], strict=False)), self.source.name)
        return index

    def _bodies(
        self, runs: Iterable[Run], left_out: Counter[str]
    ) -> Iterator[tuple[Run, list[str], dict[str, str]]]:
        """The rows between headers and banners, with their headings and what the banners gave.

        That is a new dict whenever a section starts.
        """
        layout, headings, given = self.layout, list(self.layout.unheaded), self._given
        for run in runs:
            is_body, unsure = self._survey(run)
            start = 0
            for at, cells in zip(unsure.tolist(), run.rows(unsure), strict=True):
                line = run.lines[at]
                if not any(map(word, cells)) or word(cells[0]).startswith("# "):
                    continue
                if layout.section and word(cells[0]) != layout.section.upper():
                    left_out["rows of other sections"] += 1
                elif line == self._start or self._is_header(cells, is_above=line < self._start):
                    if (new := [str(cell_of(cell)) for cell in cells]) != headings:
                        yield _between(run, is_body, start, at), headings, given
                        start, headings, given = at, new, dict(given)
                elif (len(cells) < 3 or not word(cells[1])) and (said := _banner(cells, layout)):
                    yield _between(run, is_body, start, at), headings, given
                    start, given = at, given | said
                else:
                    is_body[at] = True
            yield _between(run, is_body, start, len(run)), headings, given

    def _survey(self, run: Run) -> tuple[Mask, Codes]:
        """The rows that are surely no header, banner, comment or blank, and those that may be."""
        is_unsure = (run.lines == self._start) | bool(self.layout.banners or self.layout.section)
        is_open, is_filled = ~is_unsure, np.zeros(len(run), np.bool_)
        for at in range(min(run.widths.max(initial=0), _MOST_SCANNED)):
            if 100 * np.count_nonzero(is_open) < len(run):
                is_unsure |= is_open
                break
            heads, has_tail = run.heads(at)
            is_unsure |= is_open & heads.test(self._is_telling)
            is_filled |= has_tail | heads.test(word)
            is_open &= ~has_tail | heads.test(bool)  # a header has no cell that starts with a digit
        is_unsure |= is_open & (run.widths > _MOST_SCANNED)
        return is_filled & ~is_unsure, np.flatnonzero(is_unsure)

    def _is_telling(self, head: str) -> bool:
        key = heading_key(head)
        return key in _TELLING or key in self._marks or bool(_COMMENT_OR_BANNER.match(word(head)))

    def _is_header(self, cells: Sequence[Cell], is_above: bool) -> bool:
        """Whether a row starts another section. Above the likeliest header most are titles."""
        if any(str(cell)[:1].isdigit() for cell in cells):
            return False
        keys = {heading_key(str(cell)) for cell in cells}
        if self._marks and keys >= self._marks:
            return True
        return not keys.isdisjoint(_TELLING) and (not is_above or _score(cells, self.layout) > 2)

    def _add(self, index: Index, section: Section, run: Run) -> None:
        def note(key: Key | str) -> None:
            if isinstance(key, Key):
                index.rows.setdefault(key, 0)
                bounds.check_count(len(index.rows), MOST_ROOTS, "roots")

        whole, header = section.completed(run), section.header
        found, is_too_wide = section.identify_all(run, whole, note)
        lines, counts = run.lines[cases(found)[0]].tolist(), np.bincount(found.codes).tolist()
        for key, line, count in zip(found.values, lines, counts, strict=True):
            if isinstance(key, str):
                index.left_out[key] += count
            else:
                index.rows[key] += count
                index.first_lines.setdefault(key, line)
        places = np.flatnonzero(found.test(lambda key: isinstance(key, Key)))
        if not len(places):
            return
        keys = cast(Column[Key], take(found, places))
        self._count_series(index, section, run, places, keys)
        kept = whole.take(places, header.read)
        index.parts.append(Part(section, kept, keys, is_too_wide[places]))
        own = {name: at[0] for name, at in header.places.items() if at[0] < header.width}
        for name, cells in ("expiry", index.expiries), ("strike", index.strikes):
            if name in own and len(cells) < _MOST_SAMPLED:
                cells.update(kept.column(own[name]).values[: _MOST_SAMPLED - len(cells)])
        if "rulebook" in own:
            index.rulebooks |= {word(cell).lower() for cell in kept.column(own["rulebook"]).values}

    def _count_series(
        self, index: Index, section: Section, run: Run, places: Codes, keys: Column[Key]
    ) -> None:
        """Refuse a class that is far too large before the rest of it is read.

        Rows may repeat a series, so the different ones are counted, but only in a large class.
        """
        names = keys.map(lambda key: key.underlying or key.root.rstrip(digits) or key.root)
        most, counts = bounds.SERIES_IN_CLASS, np.bincount(names.codes).tolist()
        for code, (name, count) in enumerate(zip(names.values, counts, strict=True)):
            index.sizes[name] += count
            if (excess := index.sizes[name] - most // 2) <= 0:
                continue
            rows = np.flatnonzero(names.codes == code)[-excess:]
            for key, cells in zip(values_at(keys, rows), run.rows(places[rows]), strict=True):
                days, series = section.cells_of(cells, _DAYS), section.cells_of(cells, _SERIES)
                (seen := index.series[name, days]).add(hash((key, series)))
                if len(seen) > most:
                    cause = f"{name[:20] or 'a class'} has too many series"
                    raise too_large(self.source.name, f"{cause}; the limit is {most:,}")

    def _section(
        self, index: Index, headings: Sequence[str], given: dict[str, str], line: int
    ) -> Section:
        name = self.source.name
        bounds.check_count(len(headings), MOST_COLUMNS, f"columns in {name}")
        bounds.check_count(len(index.sections) + 1, MOST_SECTIONS, f"sections in {name}")
        header = Header(headings, self.layout, given)
        if "root" in header.missing and self._fallback:
            header = Header(headings, self.layout, given | {"underlying": self._fallback})
        header.check(self.layout, f"{name}, row {line if index.sections else self._start or line}")
        if header.missing:
            absent, seen = ", ".join(header.missing), ", ".join(headings)[:200]
            needs = "It needs root, expiry, right, strike; or symbol"
            if self.layout.file_name:
                needs = f"{self.layout.title} has them in the file's name: keep it as downloaded"
            raise bad_file(name, f"no column for {absent} in {seen!r}. {needs}")
        index.sections.append(Section(header, self.layout, self.source.delimiter))
        return index.sections[-1]


def open_sheet(file: Content) -> Sheet:
    if file.is_workbook:
        grid = workbook_grid(file.data, file.path, file.options.sheet, DOWNLOAD_COLUMNS)
        rows = [*grid.above, *grid.rows]
        return Sheet(file, Listed(grid.source, rows), rows[: len(grid.above) + 1])

    def merit(first: Sequence[Numbered]) -> int:
        layout = recognise(cells for _, cells in first)
        return max((_score(cells, layout) for _, cells in first), default=0)

    source = file.delimited()
    return Sheet(file, source, source.find_delimiter(merit))


def _between(run: Run, wanted: Mask, start: int, stop: int) -> Run:
    return run.take(np.flatnonzero(wanted[start:stop]) + start)


def _score(cells: Sequence[Cell], layout: Layout) -> int:
    headings = [str(cell) for cell in cells[:MOST_COLUMNS]]
    marks = set(map(heading_key, headings)) & set(map(heading_key, layout.marks))
    return len(marks) + len(locate(layout.unheaded or headings, DOWNLOAD_COLUMNS))


def _banner(cells: Sequence[Cell], layout: Layout) -> dict[str, str]:
    filled = [text for cell in cells if (text := word(cell))]
    for pattern in (*layout.banners, *_BANNERS) if len(filled) < 3 else ():
        if found := re.fullmatch(pattern, ", ".join(filled)[:200], re.IGNORECASE):
            return found.groupdict()
    return {}


_TELLING = {
    heading_key(each)
    for name in ("strike", "symbol")
    for each in (name, *DOWNLOAD_COLUMNS[name].synonyms)
    if len(each) > 3
}
