"""A file of series, which may hold one class or a whole market."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from functools import cached_property
from itertools import accumulate, count, groupby
from typing import Any, NamedTuple, TypeVar

from producers.files.content import Content
from producers.files.dates import readings
from producers.files.grid import word
from producers.files.text import bad_file
from producers.series import damage
from producers.series.absent import no_column
from producers.series.class_table import ClassRows
from producers.series.classes import Classes, delivered, listed
from producers.series.index import Index
from producers.series.layout import GENERAL, known
from producers.series.opening import holds_series, open_series
from producers.series.reported import Reported
from producers.series.rows import lots_vary, no_lot
from producers.series.section import NO_OPTION, OTHER_EXCHANGE, UNREADABLE, Key
from producers.series.symbols import folded
from producers.series.tables import Listing, Tables
from producers.series.unreadable import Unreadable
from producers.series.unstated import Unstated
from producers.typed import blaming, validated_document
from restrike import rulebooks
from restrike.model.inputs import Snapshot, Stamp
from restrike.model.option_class import Facts, OptionClass
from restrike.model.refusal import Refusal
from restrike.model.values import SECURITY, Identifier, Ticker, Value
from restrike.naming import roots
from restrike.rulebooks import rulebook as find_rulebook

__all__ = ["Market", "Picked", "holds_series", "layouts", "read_market"]

V = TypeVar("V", bound=Value)

ROWS_AT_ONCE = 400_000  # of whole classes. More would take memory, and save no time
_ANY_TICKER = "A"  # to check what all classes share
_A_LOT_FOR_EACH_CLASS = "nse", "hkex"


class _SnapshotFile(Stamp, Facts):
    rulebook: Identifier
    underlying: Ticker
    series: Any  # rows, or the name of a table


class Picked(NamedTuple):
    snapshot: Snapshot
    lot_missing: bool  # so 100 stands in for it
    other_roots: set[str]  # of other classes, with the same first four letters
    dated: date | None = None  # the day that the file says its rows are of

    @property
    def lot_is_unknown(self) -> bool:
        """It is missing where there is no usual one, so nothing that follows from it is known."""
        return self.lot_missing and lots_vary(self.snapshot.option_class.rulebook)

    def need_lot(self, source: object) -> None:
        if self.lot_is_unknown:
            raise bad_file(source, no_lot(self.snapshot.option_class.rulebook))


def layouts() -> list[str]:
    return sorted(known())


def read_market(file: Content, rulebook: str | None = None) -> "Market":
    return Market(file, rulebook or file.options.rulebook)


class Market:
    def __init__(self, file: Content, rulebook: str | None) -> None:
        self._file, self._opened = file, open_series(file)
        self._sheet, self._document = self._opened.sheet, self._opened.document or {}
        self._layout = self._sheet.layout if self._sheet else GENERAL
        self._source = self._sheet.source.name if self._sheet else str(file.path)
        self.layout = self._layout.title
        self.refused: dict[str, str] = {}  # the classes that `each` could not give, and why
        self._left_out: Counter[str] = Counter()
        self.reported, self._unstated = Reported(file.options), Unstated()
        self._is_download = self._opened.is_json or self._layout is not GENERAL
        self._said = self._rulebook_said()
        self.rulebook = self._said or rulebook
        self._agreed(rulebook)

    @property
    def is_own(self) -> bool:
        """Whether it is in no vendor's layout."""
        return self._layout is GENERAL and not self._opened.is_json

    @property
    def ignored(self) -> list[str]:
        return self._top.sections[0].header.ignored if self._top.sections else []

    def marked(self) -> list[str]:
        """The underlyings that the file names outright."""
        if name := self._document.get("underlying"):
            return [word(str(name))]
        return _sound({key.underlying for key in self._known.rows})

    def underlyings(self) -> list[str]:
        if "underlying" in self._document:
            return self.marked()
        groups = self._classes(self._known, self.rulebook, datetime.now(UTC)).all()
        return _sound(groups)

    def pick(
        self,
        underlying: str | None,
        rulebook: str | None,
        as_of: datetime | None,
        own_roots: Sequence[str] = (),
    ) -> Picked:
        """One class. A snapshot document is one class, whichever is asked for.

        `own_roots` are known to be in it, unless the file marks them with another underlying.
        """
        whole = self._fields(underlying, rulebook, as_of)
        index, keys = self._listed(self._index, whole.rulebook), self._keys(whole, own_roots)
        if self._sheet and not keys:
            whole, keys = self._stand_in(index, whole)
        others = index.rows.keys() - set(keys)
        self._left_out, self._unstated = Counter(index.left_out), Unstated()
        if others:
            names = listed(key.underlying or key.root for key in others)
            what = "options" + " and futures" * any(key.is_future for key in others)
            self._left_out[f"{what} of other classes ({names})"] = index.count(others)
        stem = roots.standard_root(whole.underlying)[: roots.STEM_LETTERS]
        near = {key.root for key in others if roots.split(key.root or "?").stem[:4] == stem}
        tables = self._tables(index, {whole.underlying: keys}, whole)
        return self._picked(tables, whole.underlying, whole, _part(whole, Facts))._replace(
            other_roots=near
        )

    def each(
        self,
        rulebook: str | None,
        as_of: datetime | None,
        progress: Callable[[int, int], None] = lambda done, total: None,
    ) -> Iterator[Picked]:
        """Every class, or the one that the options name. `progress` counts classes."""
        if self._document or self._file.options.underlying:
            yield self.pick(self._file.options.underlying, rulebook, as_of)
            progress(1, 1)
            return
        rulebook = self._agreed(rulebook)
        if not rulebook:
            raise bad_file(self._source, "does not say which venue it is of: give --rulebook")
        index = self._listed(self._index, rulebook)
        as_of = as_of or datetime.now(UTC)
        classes = self._classes(index, rulebook, as_of)
        groups = classes.all()
        unreadable = Unreadable(self._sheet, self._index, classes.roots_are_tickers)
        unreadable.check_file()
        if not groups:
            raise self._no_options(index, "")
        if unplaced := groups.get(""):
            names = listed(key.root or "(empty)" for key in unplaced)
            cause = f"does not say which class root {names} is in"
            advice = "give --underlying, or add such a column"
            raise unreadable.refusal(unplaced[0], f"{cause}: {advice}")
        if len(groups) > 1 and self._file.options.multiplier and rulebook in _A_LOT_FOR_EACH_CLASS:
            cause = f"has {len(groups):,} classes, and --multiplier is the lot of one"
            raise bad_file(self._source, f"{cause}: give --underlying, or a `multiplier` column")
        self._left_out, self._unstated, self.refused = Counter(index.left_out), Unstated(), {}
        whole = self._fields(_ANY_TICKER, rulebook, as_of)
        facts, done = _part(whole, Facts), count(1)
        for some in _batches(groups, index):
            refusals: dict[str, Refusal] = {}
            for name, keys in some.items():
                try:
                    unreadable.check(name, keys)
                    classes.check(keys, name)
                    if not SECURITY.fullmatch(name):
                        self._fields(name, rulebook, as_of)  # which refuses it
                except Refusal as error:
                    refusals[name] = error
            tables = self._tables(index, {n: some[n] for n in some if n not in refusals}, whole)
            for name, keys in some.items():
                try:
                    if name in refusals:
                        raise refusals[name]
                    picked = self._picked(tables, name, whole, facts)
                except Refusal as error:
                    if len(groups) == 1:
                        raise
                    shown = keys[0].root if damage.is_error(name) else name
                    self.refused.setdefault(shown, str(error)[:1000])
                else:
                    yield picked
                progress(next(done), len(groups))
            del tables

    def report(self) -> list[str]:
        """For standard error, after `pick` or `each`."""
        lines = self.caveats() + self.left_out() + self.unstated()
        if lines or self._downloaded(self._top):
            lines.insert(0, f"read as {self.layout}")
        return [f"{self._file.path}: {line}" for line in lines]

    def left_out(self) -> list[str]:
        counts = self._left_out.items()
        return [f"left out {n:,} row{'s' * (n != 1)}: {why}" for why, n in counts if n]

    def unstated(self) -> list[str]:
        """The terms that are needed, and that no file gave."""
        return list(self._unstated.lines())

    def caveats(self) -> list[str]:
        """Why series may be missing from a file that was read rightly."""
        return [f"may not hold a whole class: {cause}" for cause in [self._layout.caveat] if cause]

    @cached_property
    def _top(self) -> Index:
        return self._sheet.top() if self._sheet else Index()

    @cached_property
    def _index(self) -> Index:
        return self._sheet.index() if self._sheet else Index()

    @cached_property
    def _known(self) -> Index:
        return self._listed(self._index, self.rulebook)

    def _listed(self, index: Index, rulebook: str | None) -> Index:
        """Without other venues' rows, and the futures that can be in no class."""
        foreign = {key for key in index.rows if rulebook and key.venue not in ("", rulebook)}
        index = index.without(foreign, OTHER_EXCHANGE)
        index = index.without({key for key in index.rows if key.is_stray}, UNREADABLE)
        futures = set(index.futures)
        if rulebook in rulebooks.names():
            are_kept = find_rulebook(rulebook).lists_futures
        else:
            are_kept = len(futures) == len(index.rows)
        why = "futures, which the rulebook does not cover"
        return index if are_kept else index.without(futures, why)

    def _rulebook_said(self) -> str | None:
        said = {self._layout.rulebook, word(str(self._document.get("rulebook") or "")).lower()}
        if any(section.header.has("rulebook") for section in self._top.sections):
            said |= self._index.rulebooks
        if self._layout.venues:
            venues = {key.venue for key in self._index.rows} - {""}
            said |= venues if len(venues) == 1 else set()
        names = sorted(filter(None, said))
        if len(names) > 1:
            raise bad_file(self._source, f"holds more than one rulebook: {names[:5]}")
        return names[0] if names else None

    def _agreed(self, rulebook: str | None) -> str | None:
        if rulebook and self._said and rulebook != self._said:
            what = "is" if self.is_own else f"({self.layout}) is"
            raise bad_file(self._source, f"{what} of the rulebook {self._said}, not {rulebook}")
        return rulebook or self.rulebook

    def _fields(
        self, underlying: str | None, rulebook: str | None, as_of: datetime | None
    ) -> _SnapshotFile:
        if not underlying and "underlying" not in self._document:
            names = self.underlyings()
            if len(names) > 1:
                raise bad_file(self._source, f"holds more than one underlying: {listed(names)}")
            underlying = names[0] if names else None
        if not self._document:
            as_of = as_of or datetime.now(UTC)
        given = {"rulebook": self._agreed(rulebook), "underlying": underlying, "as_of": as_of}
        fields = {name: value for name, value in given.items() if value} | self._document
        if not self._document and not fields.keys() >= {"rulebook", "underlying"}:
            cause = "a table needs a rulebook and an underlying, as options or columns"
            raise bad_file(self._file.path, cause)
        path, options = self._file.path, self._file.options
        whole = validated_document(_SnapshotFile, fields | {"series": ()}, path, options)
        with blaming(path):
            find_rulebook(whole.rulebook)
        return whole

    def _classes(self, index: Index, rulebook: str | None, as_of: datetime) -> Classes:
        days = [as_of.date()]
        for cell in index.expiries:
            with suppress(ValueError):
                days += sorted(readings(word(cell)).values())[-1:]
        # A table of long ago is of its time, whenever it is read.
        on = min(days[0], max(days[1:], default=days[0]))
        return Classes(index.rows.keys(), rulebook, on, self._source, self.reported.deliverables)

    def _keys(self, whole: _SnapshotFile, own_roots: Sequence[str] = ()) -> list[Key]:
        index = self._listed(self._index, whole.rulebook)
        classes = self._classes(index, whole.rulebook, whole.as_of)
        unreadable = Unreadable(self._sheet, self._index, classes.roots_are_tickers)
        unreadable.check(whole.underlying)
        if self._document and self.is_own and classes.marked - {folded(whole.underlying)}:
            names = listed(key.underlying for key in index.rows if key.underlying)
            cause = f"is about {whole.underlying}, but its series are marked {names}"
            raise bad_file(self._file.path, cause)
        if isinstance(self._document.get("series"), list):
            return list(index.rows)  # listing them under its underlying is the evidence
        keys = classes.of(whole.underlying, self._downloaded(index), own_roots)
        unreadable.check(whole.underlying, keys)
        classes.check(keys, whole.underlying)
        return keys

    def _stand_in(self, index: Index, whole: _SnapshotFile) -> tuple[_SnapshotFile, list[Key]]:
        """The file's one class, if it is on another underlying but delivers this one."""
        keys, marked = list(index.rows), self.marked()
        securities = {folded(each) for key in keys for each in delivered(key)}
        if len(marked) != 1 or self._document or folded(whole.underlying) not in securities:
            raise self._no_options(index, whole.underlying)
        whole = self._fields(marked[0], whole.rulebook, whole.as_of)
        return whole, self._keys(whole)

    def _no_options(self, index: Index, underlying: str) -> Refusal:
        if index.rows:
            names = listed(key.underlying or key.root for key in index.rows)
            advice = f". If they are on {underlying}, an `underlying` column says so"
            cause = f"holds no options on {underlying}, only {names}"
            return bad_file(self._source, cause + advice * (not self.marked()))
        if index.left_out[NO_OPTION] and (unread := no_column(index.sections[0].header)):
            return bad_file(self._source, unread)
        others = "; ".join(f"{why}: {count:,}" for why, count in index.left_out.items())
        return bad_file(self._source, "has a header but no series" + f" ({others})" * bool(others))

    def _downloaded(self, index: Index) -> bool:
        return self._is_download or any(section.is_download for section in index.sections)

    def _tables(
        self, index: Index, classes: Mapping[str, Sequence[Key]], whole: _SnapshotFile
    ) -> Tables | None:
        """The series of those classes. `whole` is that of any of them."""
        if not self._sheet:
            return None
        venue = find_rulebook(whole.rulebook)
        on = venue.calendar.day_of(whole.as_of)
        rows = ClassRows(self._sheet, index, classes, whole.rulebook, on, self._file.options)
        return Tables(rows, self.reported, self._downloaded(index), whole.no_deliverable)

    def _picked(
        self, tables: Tables | None, underlying: str, whole: _SnapshotFile, facts: Facts
    ) -> Picked:
        rulebook = whole.rulebook
        found = tables.of(underlying, self._left_out) if tables else Listing()
        option_class = OptionClass(rulebook, underlying, found.table, facts)
        with blaming(self._file.path):
            option_class.check()
        snapshot = Snapshot(option_class, _stamp(whole, option_class.roots, found))
        self._unstated.note(snapshot, self.reported.deliverables)
        # A document may say itself that a lot in its rows only stands in.
        is_disowned = lots_vary(rulebook) and any(
            root in whole.no_lot and contract.deliverable.is_known
            for root, contract in option_class.lines
        )
        return Picked(snapshot, found.lot_missing or is_disowned, set(), found.dated)


def _batches(classes: Mapping[str, list[Key]], index: Index) -> Iterator[dict[str, list[Key]]]:
    ends = dict(zip(classes, accumulate(map(index.count, classes.values())), strict=True))
    for _, names in groupby(classes, lambda name: ends[name] // ROWS_AT_ONCE):
        yield {name: classes[name] for name in names}


def _sound(names: Iterable[str]) -> list[str]:
    return sorted(name for name in names if name and not damage.is_error(name))


def _stamp(whole: _SnapshotFile, roots: Sequence[str], found: Listing) -> Stamp:
    """What a document says of itself, and what its rows leave unsaid."""
    return _part(
        whole,
        Stamp,
        price=whole.price or found.price,
        no_deliverable=sorted({*roots, *whole.no_deliverable} - found.with_deliverable),
        no_lot=sorted({*whole.no_lot} | ({*roots} - found.with_lot)),
    )


def _part(whole: _SnapshotFile, model: type[V], **found: object) -> V:
    given = whole.model_fields_set & model.model_fields.keys()
    return model(**{name: getattr(whole, name) for name in given} | found)
