"""The service's state: the results that its tables may need, and every breach that it has found."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime
from fractions import Fraction
from pathlib import Path
from typing import Any

from consumers.results import Result
from consumers.subscribers import migration
from consumers.subscribers.journal import Journal
from consumers.subscribers.surveillance.findings import Findings
from consumers.subscribers.surveillance.limits import Limits, day_of
from consumers.subscribers.surveillance.totals import Breach

_TABLES = (
    """CREATE TABLE IF NOT EXISTS instructions (
        number INTEGER PRIMARY KEY AUTOINCREMENT, parts TEXT NOT NULL)""",
    "CREATE TABLE IF NOT EXISTS first_limits (class TEXT PRIMARY KEY, limits TEXT NOT NULL)",
    """CREATE TABLE IF NOT EXISTS breaches (
        day TEXT, class TEXT, account TEXT, side TEXT, rule TEXT, held TEXT, most INTEGER,
        unit TEXT, reported INTEGER NOT NULL DEFAULT 0,
        UNIQUE (day, class, account, side, rule, held, most, unit))""",
    "CREATE TABLE IF NOT EXISTS unchecked (what TEXT NOT NULL, why TEXT NOT NULL)",
)


class Store(Journal):
    """Positions are worked out afresh from the table and these results, so none changes twice."""

    def __init__(self, path: Path | None) -> None:
        super().__init__(path, "surveillance", *_TABLES)
        rows = self.db.execute("SELECT * FROM instructions ORDER BY number")
        # By order of arrival.
        self.results: dict[int, Result] = {n: Result(tuple(_loaded(text))) for n, text in rows}
        # Each with the number of the last result before it.
        self.first_limits: dict[str, tuple[int, Limits]] = {}
        for key, text in self.db.execute("SELECT * FROM first_limits"):
            since, record, after = _loaded(text)
            self.first_limits[key] = after, Limits(key, since, record, is_from_terms=True)

    def migrate(self) -> None:
        # That release did not note when it first saw its table, which was by its last check.
        self.note("seen_at", self.noted("checked_to"))
        results: dict[int, Result] = {}
        for number, whole, text in self.db.execute("SELECT * FROM results").fetchall():
            _, published_at, messages = _loaded(text)
            if whole:
                pairs = [(topic, message) for topic, _, message in messages]
                results[number] = migration.result_of(pairs, published_at)
            else:  # the terms will show that it is missing, if they are asked from this time
                self.note(
                    "seen_at", min(published_at, self.moment("seen_at") or published_at).isoformat()
                )
        rows = [(number, _dumped(each.parts)) for number, each in results.items()]
        self.db.executemany("INSERT INTO instructions VALUES (?, ?)", rows)
        self.db.execute("DROP TABLE results")
        for key, text in self.db.execute("SELECT * FROM first_limits").fetchall():
            since, record = _loaded(text)
            own = (
                n
                for n, each in results.items()
                if each.key_afterwards == key and each.published_at <= since
            )
            self._keep_limits(max(own, default=0), Limits(key, since, record))

    @property
    def last_number(self) -> int:
        return max([0, *self.results])

    def keep(self, results: Iterable[Result]) -> None:
        for result in filter(_matters, results):
            text = _dumped(result.parts) if self.path else ""
            row = self.db.execute("INSERT INTO instructions VALUES (NULL, ?)", [text])
            self.results[row.lastrowid or 0] = result

    def keep_first(self, limits: Iterable[Limits]) -> None:
        """Those of the terms, where no message has come. Later terms will have lost them."""
        told = {each.key_afterwards for each in self.results.values() if each.head["limits"]}
        last = self.last_number
        for each in limits:
            if each.key not in told and each.key not in self.first_limits:
                self.first_limits[each.key] = last, each
                self._keep_limits(last, each)

    def _keep_limits(self, after: int, limits: Limits) -> None:
        row = limits.key, _dumped([limits.since, limits.record, after])
        self.db.execute("INSERT OR REPLACE INTO first_limits VALUES (?, ?)", row)

    def forget(self, before: datetime) -> None:
        """Limits and ticker changes stay, and so does the order of arrival, by the last result."""
        for number, result in list(self.results.items())[:-1]:
            stays = result.head["limits"] or result.key != result.key_afterwards
            if result.published_at < before and not stays:
                self.db.execute("DELETE FROM instructions WHERE number = ?", [number])
                del self.results[number]

    def record(self, found: Findings, now: datetime) -> None:
        """One that was foreseen and never reported goes, as a correction may have ended it."""
        unreported = self.db.execute("SELECT rowid, class, day FROM breaches WHERE NOT reported")
        foreseen = [[row] for row, key, day in unreported if day > str(day_of(key, now))]
        self.db.executemany("DELETE FROM breaches WHERE rowid = ?", foreseen)
        rows = [(str(b.day), *b[1:5], str(b.held), b.limit, b.unit) for b in found.breaches]
        self.db.executemany("INSERT OR IGNORE INTO breaches VALUES (?,?,?,?,?,?,?,?,0)", rows)
        self.db.execute("DELETE FROM unchecked")
        self.db.executemany("INSERT INTO unchecked VALUES (?, ?)", found.unchecked)

    def unreported(self) -> list[Breach]:
        rows = self.db.execute("SELECT * FROM breaches WHERE NOT reported ORDER BY rowid")
        return [
            Breach(date.fromisoformat(day), key, account, side, rule, Fraction(held), most, unit)
            for day, key, account, side, rule, held, most, unit, _ in rows
        ]

    @contextmanager
    def reporting(self) -> Iterator[list[Breach]]:
        """Gives the breaches that are unreported, which they no longer are if the block ends well.

        The checkpoint frees the log's space first, so a full disk cannot strike in between.
        """
        if breaches := self.unreported():
            self.db.execute("PRAGMA wal_checkpoint")
        yield breaches
        self.db.execute("UPDATE breaches SET reported = 1 WHERE NOT reported")

    def moment(self, name: str) -> datetime | None:
        text = self.noted(name)
        return datetime.fromisoformat(text) if text else None


def _matters(result: Result) -> bool:
    """Most listings only add series."""
    if not result.head["listings"]:
        return True
    events = {row["event"] for part in result.parts for row in part["listings"]}
    return events != {"ADDED"} or bool(result.head["limits"])


def _dumped(value: object) -> str:
    return json.dumps(value, default=lambda when: {f"${type(when).__name__}": when.isoformat()})


def _loaded(text: str) -> Any:
    def revive(fields: Mapping[str, Any]) -> object:
        if "$date" in fields:
            return date.fromisoformat(fields["$date"])
        return datetime.fromisoformat(fields["$datetime"]) if "$datetime" in fields else fields

    return json.loads(text, object_hook=revive)
