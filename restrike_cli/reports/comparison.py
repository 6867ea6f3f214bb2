"""Compare a venue's printed table with our result."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from consumers.reports.records import record, text_of
from consumers.reports.tables import TextTable
from producers.series.published import PublishedRow
from restrike.adjustment import Adjustment, SeriesChange
from restrike.model.refusal import Refusal
from restrike.naming import osi, roots

_TERMS = "root", "expiry", "right", "strike", "version", "lepo"
_LABELS = "symbol", "name"


class Finding(NamedTuple):
    line: int | None  # of the printed table
    series: str
    what: str  # a column, "unknown" or "missing"
    published: str = ""
    computed: str = ""


@dataclass(frozen=True)
class Comparison:
    rows: int
    findings: list[Finding]
    excused: int  # unprinted series that a venue would not print: unchanged ones, and FLEX

    def __str__(self) -> str:
        count = len(self.findings)
        agreeing = self.rows - len({each.line for each in self.findings if each.line})
        lines = [
            f"{count or 'No'} difference{'s' * (count != 1)}. "
            f"{agreeing:,} of {self.rows:,} published rows agree."
        ]
        if self.excused:
            lines.append(f"Not printed, and not expected: {self.excused} unchanged or FLEX series.")
        if self.findings:
            headings = "Row", "Series", "Difference", "Published", "Computed"
            rows = [list(map(text_of, each)) for each in self.findings]
            lines.insert(0, f"{TextTable(headings, rows, {0})}\n")
        return "\n".join([*lines, ""])


def compare(adjustment: Adjustment, published: Sequence[PublishedRow]) -> Comparison:
    """A row stands for every series that it fits, so a table of strikes covers all expiries."""
    changes = adjustment.changes
    records = [{**record(change), "version": change.old.version} for change in changes]
    has_flex = adjustment.action.rulebook == "occ"
    expected = {
        at
        for at, change in enumerate(changes)
        if change.changed and not (has_flex and roots.split(change.old.root).flex)
    }

    @cache
    def index(columns: tuple[str, ...]) -> Mapping[tuple[object, ...], list[int]]:
        places = defaultdict(list)
        for at, ours in enumerate(records):
            places[_key(ours, columns)].append(at)
        return places

    covered: set[int] = set()

    @cache  # a table may print a strike once for each expiry, and each row fits them all
    def check(cells: tuple[tuple[str, object], ...]) -> list[Finding]:
        values = dict(cells)
        terms = tuple(name for name in _TERMS if name in values)
        labels = tuple(name for name in _LABELS if name in values)
        # With a strike to go by, a symbol that fits no series is a misprint, not an unknown row.
        keys = [terms + labels, terms] if "strike" in terms else [terms + labels]
        matches = next(filter(None, (index(key).get(_key(values, key)) for key in keys)), [])
        if not matches:
            given = _described(values, terms + labels)
            return [Finding(None, given, "unknown", "printed", "not in SERIES")]
        meant = [at for at in matches if at in expected] or matches
        covered.update(meant)
        return [each for at in meant for each in _differences(values, changes[at], records[at])]

    findings = [
        each._replace(line=row.line)
        for row in published
        for each in check(tuple(row.values.items()))
    ]
    findings += [
        Finding(None, str(changes[at].old), "missing", "not printed", changes[at].new_symbol)
        for at in sorted(expected - covered)
    ]
    return Comparison(len(published), findings, len(changes) - len(covered | expected))


def _described(values: Mapping[str, object], columns: Sequence[str]) -> str:
    words = (text_of(values[name]) for name in columns if name != "lepo")
    return " ".join(words) + " LEPO" * bool(values.get("lepo"))


def _differences(
    values: Mapping[str, object], change: SeriesChange, ours: Mapping[str, object]
) -> Iterator[Finding]:
    for column, value in values.items():
        computed = ours[column]
        if value != computed and _comparable(column, value) != _comparable(column, computed):
            yield Finding(None, str(change.old), column, text_of(value), text_of(computed))


def _key(values: Mapping[str, object], columns: Sequence[str]) -> tuple[object, ...]:
    return tuple(_comparable(column, values[column]) for column in columns)


def _comparable(column: str, value: object) -> object:
    """A symbol is the same in any of its spellings."""
    if not column.endswith("symbol"):
        return value
    with suppress(Refusal):
        return osi.parse(str(value))
    return str(value).replace(" ", "").upper()
