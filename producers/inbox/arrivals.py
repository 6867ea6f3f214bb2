"""Tell when a file is whole: it has stopped changing, and no program has it open for writing."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import psutil

QUIET_SECONDS = 5.0
OPEN_FOR_AT_MOST = timedelta(minutes=10)  # with no change; it is then refused


class Shape(NamedTuple):
    """What changes when a file is written to."""

    size: int
    written: int
    inode: int


def shape_of(path: Path) -> Shape | None:
    try:
        found = path.lstat()
    except FileNotFoundError:
        return None
    return Shape(found.st_size, found.st_mtime_ns, found.st_ino)


def age_of(path: Path, now: float) -> timedelta:
    """Since it landed. A copy may keep its old time of writing, but not its old time of change."""
    found = path.lstat()
    return timedelta(seconds=max(now - max(found.st_ctime, found.st_mtime), 0))


def open_for_writing() -> set[Path]:
    """As far as this user can see. A writer on another machine shows only by changing the file."""
    files = (each.info["open_files"] or () for each in psutil.process_iter(["open_files"]))
    return {Path(each.path) for some in files for each in some if getattr(each, "mode", "w") != "r"}


class Arrivals:
    def __init__(self, quiet_seconds: float = QUIET_SECONDS) -> None:
        self._quiet = timedelta(seconds=quiet_seconds)
        self._seen: dict[Path, tuple[Shape | None, datetime]] = {}

    def is_quiet(self, path: Path, now: datetime) -> bool:
        """By our own watch, as a file server's clock may be wrong."""
        shape = shape_of(path)
        if path not in self._seen or self._seen[path][0] != shape:
            self._seen[path] = shape, now
        return now - self._seen[path][1] >= self._quiet

    def whole(self, paths: Iterable[Path], now: datetime) -> set[Path]:
        """Those to take now. One that is left open is taken at last, so that it can be refused."""
        is_quiet = {path: self.is_quiet(path, now) for path in paths}
        self._seen = {path: self._seen[path] for path in is_quiet}
        quiet = [path for path in is_quiet if is_quiet[path] and self._seen[path][0]]
        busy = open_for_writing() if quiet else set()
        return {
            path
            for path in quiet
            if path not in busy or now - self._seen[path][1] > OPEN_FOR_AT_MOST
        }
