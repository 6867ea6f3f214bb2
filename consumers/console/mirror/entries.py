"""The journal's entries, in a temporary file, so that memory does not grow with history.

SQLite makes the file once its cache is full, and unlinks it at once: no other process can open it,
and nothing is left behind.
"""

import json
import pickle
import sqlite3
from collections.abc import Iterable, Mapping
from datetime import datetime
from threading import Lock
from typing import Any, NamedTuple

from producers.cluster import Place
from restrike.model.action import Action
from restrike.model.decision import Decision

_SCHEMA = """
    PRAGMA page_size = 16384;
    PRAGMA journal_mode = OFF;
    PRAGMA cache_size = -16000;
    CREATE TABLE entries (id INTEGER PRIMARY KEY, topic, partition, offset, entry, size, detail);
    CREATE TABLE labels (label, id, PRIMARY KEY (label, id)) WITHOUT ROWID;
    CREATE TABLE alerts (same PRIMARY KEY, at, sequence, times, id);
    CREATE INDEX alerts_in_order ON alerts (at, sequence);
    BEGIN;  -- and never end, as nothing need last and a commit for each entry is slow
"""
_ANY_OF = "(SELECT value FROM json_each(?))"

Label = tuple[str | int, ...]  # what an entry can be found by: a kind, and then which one


class Entry(NamedTuple):
    id: int  # in the order read
    at: datetime
    key: str
    topic: str
    partition: int
    offset: int
    what: str  # empty for most outputs, until `Journal.words` is asked
    sequence: int = -1  # so that an input comes before what it causes in the same millisecond
    by: str = ""
    sent: Action | Decision | None = None
    action_id: str | None = None  # of an output's cause
    is_correction: bool = False

    @property
    def order(self) -> tuple[datetime, int, int]:
        return self.at, self.sequence, self.offset


class EntryFile:
    def __init__(self) -> None:
        self._db = sqlite3.connect("", isolation_level=None, check_same_thread=False)
        self._db.executescript(_SCHEMA)
        self._lock = Lock()

    def add(self, entry: Entry, labels: Iterable[Label], detail: object = None) -> None:
        """`detail` may be large. It is compressed, and read only when it is asked for."""
        row = entry.id, entry.topic, entry.partition, entry.offset, pickle.dumps(entry)
        self._run("INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?, ?)", *row, *_packed(detail))
        for label in labels:
            self._run("INSERT INTO labels VALUES (?, ?)", repr(label), entry.id)

    def revise(self, entry: Entry, detail: object) -> None:
        row = pickle.dumps(entry), *_packed(detail), entry.id
        self._run("UPDATE entries SET entry = ?, size = ?, detail = ? WHERE id = ?", *row)

    def under(self, labels: Iterable[Label]) -> list[Entry]:
        """In the order read."""
        ids = f"SELECT id FROM labels WHERE label IN {_ANY_OF}"
        rows = self._run(f"SELECT entry FROM entries WHERE id IN ({ids}) ORDER BY id", _all(labels))
        return [pickle.loads(entry) for (entry,) in rows]

    def last_under(self, label: Label) -> Entry | None:
        last = "SELECT max(id) FROM labels WHERE label = ?"
        rows = self._run(f"SELECT entry FROM entries WHERE id = ({last})", repr(label))
        return pickle.loads(rows[0][0]) if rows else None

    def with_detail(self, entry: Entry) -> tuple[Entry, Any]:
        """As they are now: another page may have revised them, or they may have been forgotten."""
        rows = self._run("SELECT entry, size, detail FROM entries WHERE id = ?", entry.id)
        return (pickle.loads(rows[0][0]), _unpacked(*rows[0][1:])) if rows else (entry, None)

    def count_alert(self, same: Label, entry: Entry) -> None:
        self._run(
            "INSERT INTO alerts VALUES (?1, ?2, ?3, 1, ?4) ON CONFLICT (same) "
            "DO UPDATE SET at = ?2, sequence = ?3, times = times + 1, id = ?4",
            *(repr(same), entry.at.timestamp(), entry.sequence, entry.id),
        )

    def alerts_other_than(self, these: Iterable[Label]) -> int:
        query = f"SELECT count(*) - (SELECT count(*) FROM alerts WHERE same IN {_ANY_OF})"
        return int(self._run(f"{query} FROM alerts", _all(these))[0][0])

    def alerts(self, but: Iterable[Label], start: int, size: int) -> list[tuple[Entry, int]]:
        """The latest entry of each, and how many there were. The newest come first."""
        rows = self._run(
            f"SELECT entry, times FROM alerts JOIN entries USING (id) WHERE same NOT IN {_ANY_OF} "
            "ORDER BY at DESC, sequence DESC, alerts.rowid DESC LIMIT ? OFFSET ?",
            *(_all(but), size, start),
        )
        return [(pickle.loads(entry), times) for entry, times in rows]

    def forget_before(self, firsts: Mapping[Place, int]) -> None:
        gone = "DELETE FROM entries WHERE topic = ? AND partition = ? AND offset < ?"
        for place, first in firsts.items():
            self._run(gone, *place, first)
        for table in "labels", "alerts":
            self._run(f"DELETE FROM {table} WHERE id NOT IN (SELECT id FROM entries)")

    def _run(self, statement: str, *values: object) -> list[Any]:
        with self._lock:
            return self._db.execute(statement, values).fetchall()


def _all(labels: Iterable[Label]) -> str:
    return json.dumps(list(map(repr, labels)))


def _packed(detail: object) -> tuple[int, bytes]:
    if detail is None:
        return 0, b""
    import pyarrow  # slow to import, and not needed for the first pages

    data = pickle.dumps(detail)
    return len(data), pyarrow.compress(data, "zstd", asbytes=True)


def _unpacked(size: int, data: bytes) -> Any:
    import pyarrow

    return pickle.loads(pyarrow.decompress(data, size, "zstd")) if size else None
