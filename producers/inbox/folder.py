"""A file's way through a watched folder. Each move is one rename, so a file is always in one place.

FOLDER/NAME  ─►  FOLDER/.sending/TIME/NAME  ─►  FOLDER/archive/TIME/NAME
                                            ─►  FOLDER/refused/NAME, with NAME.reason.txt
"""

import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from producers.inbox.names import REASON, TIME_FORMAT, day_of, without_date

ARCHIVE, REFUSED, SENDING = "archive", "refused", ".sending"
_NAME_BYTES = 255 - len(REASON)


class Claim(NamedTuple):
    """A file that has been taken out of the folder, and has yet to be put away."""

    path: Path
    name: PurePosixPath
    at: datetime  # when it came

    def sha256(self) -> str | None:
        """None for a link, a pipe or a file that may not be read."""
        if self.path.is_symlink() or not (self.path.is_file() and os.access(self.path, os.R_OK)):
            return None
        with self.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def dropped(self) -> list[PurePosixPath]:
        self.path.stat()  # a mount that has gone is not an empty folder
        return list(_files_under(self.path, apart_from=(ARCHIVE, REFUSED)))

    def claim(self, name: PurePosixPath, at: datetime) -> Claim:
        """No two files of one name get the same time."""
        kept = name.with_name(os.fsdecode(os.fsencode(name.name)[-_NAME_BYTES:]))
        at = at.astimezone(UTC).replace(microsecond=0)
        while True:
            place = Path(at.strftime(TIME_FORMAT), kept)
            if not any(os.path.lexists(self.path / d / place) for d in (SENDING, ARCHIVE, REFUSED)):
                return Claim(_move(self.path / name, self.path / SENDING / place), kept, at)
            at += timedelta(seconds=1)

    def take_back(self, path: Path, name: PurePosixPath) -> bool:
        """Drop a file again, unless another has its name for now."""
        return not os.path.lexists(self.path / name) and bool(_move(path, self.path / name))

    def claims(self) -> Iterator[Claim]:
        for place in _files_under(self.path / SENDING):
            at, name = _parted(place)
            if at:
                yield Claim(self.path / SENDING / place, name, at)

    def put_away(self, claim: Claim, refusal: str, *, is_sent: bool) -> Path:
        """One that was sent in part goes to both places. It is safe to repeat after a crash."""
        place = claim.path.relative_to(self.path / SENDING)
        home = self.path / ARCHIVE / place
        if refusal:
            kept = self.path / REFUSED / claim.name
            if os.path.lexists(kept):  # an earlier file of that name is never written over
                kept = self.path / REFUSED / place
            kept.parent.mkdir(parents=True, exist_ok=True)
            kept.with_name(kept.name + REASON).write_text(f"{refusal}\n", "utf-8")
            if is_sent:
                shutil.copy(claim.path, kept)
            else:
                home = kept
        _move(claim.path, home)
        with suppress(OSError):
            for emptied in place.parents[:-1]:
                (self.path / SENDING / emptied).rmdir()
        return home

    def later_version(self, claim: Claim) -> PurePosixPath | None:
        """A file that has been sent, whose name differs only in giving a later day."""
        day, kind = day_of(claim.name), without_date(claim.name)
        for at, name in map(_parted, _files_under(self.path / ARCHIVE) if day else ()):
            later = day_of(name) if without_date(name) == kind else None
            if day and at and later and day < later <= at.date() + timedelta(days=1):
                return name
        return None

    def refused(self) -> set[PurePosixPath]:
        """The names under which the files that are in `refused` were dropped."""
        places = _files_under(self.path / REFUSED)
        return {_parted(each)[1] for each in places if not each.name.endswith(REASON)}

    def reasons_left(self) -> dict[Path, PurePosixPath]:
        """Each reason whose file a person has taken away, and that file's name."""
        refused = self.path / REFUSED
        reasons = (each for each in _files_under(refused) if each.name.endswith(REASON))
        places = {refused / each: PurePosixPath(str(each).removesuffix(REASON)) for each in reasons}
        return {
            reason: _parted(place)[1]
            for reason, place in places.items()
            if not os.path.lexists(refused / place)
        }


def _files_under(top: Path, apart_from: tuple[str, ...] = ()) -> Iterator[PurePosixPath]:
    """All but what is hidden. A link or a folder that cannot be listed counts as a file."""
    for path in top.iterdir() if top.exists() else ():
        if path.name in apart_from or path.name.startswith("."):
            continue
        if path.is_dir() and not path.is_symlink() and os.access(path, os.R_OK | os.X_OK):
            yield from (path.name / each for each in _files_under(path))
        else:
            yield PurePosixPath(path.name)


def _parted(place: PurePosixPath) -> tuple[datetime | None, PurePosixPath]:
    try:
        at = datetime.strptime(place.parts[0], TIME_FORMAT).replace(tzinfo=UTC)
    except ValueError:
        return None, place
    return at, PurePosixPath(*place.parts[1:])


def _move(source: Path, target: Path) -> Path:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.rename(target)
    with suppress(OSError):  # so that a power cut cannot undo it, where the system allows that
        descriptor = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    return target
