"""The files of an archive, and what their names say of when each came."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from pathlib import Path, PurePosixPath
from typing import NamedTuple, Self

from producers.files.text import bad_file
from producers.inbox.folder import ARCHIVE
from producers.inbox.names import TIME_FORMAT, date_in
from producers.inbox.rules import FILE_NAME, FileRules

_MOST_NAMED = 10


class When(NamedTuple):
    """As much as is known. A time with no zone is on the venue's clock."""

    day: date | None = None
    clock: time | None = None

    @classmethod
    def parse(cls, text: str) -> Self:
        """A day, a time of day, or both. Raises `ValueError`."""
        with suppress(ValueError):
            return cls(date.fromisoformat(text))
        if text[2:3] == ":":
            return cls(None, time.fromisoformat(text))
        both = datetime.fromisoformat(text)
        return cls(both.date(), both.timetz())


class DatedFile(NamedTuple):
    day: date
    place: str  # in the archive
    clock: time | None
    path: Path
    name: PurePosixPath  # as it was dropped


@dataclass(frozen=True)
class Archive:
    folder: Path
    rules: FileRules
    files: list[DatedFile]  # by day

    @classmethod
    def open(cls, folder: Path, arrives: Mapping[str, When], outputs: Collection[Path]) -> Self:
        """`arrives` is the user's word, by pattern. A report among `outputs` is no input."""
        if not folder.is_dir():
            raise bad_file(folder, "is not a folder")
        if (folder / ARCHIVE).is_dir() and any(_time_in(e.name) for e in _within(folder / ARCHIVE)):
            folder /= ARCHIVE  # of a watched folder, whose other files were never published
        is_watched = folder.resolve().name == ARCHIVE and not (folder / FILE_NAME).exists()
        rules = FileRules.load(folder.resolve().parent if is_watched else folder)
        files, undated, unused = [], [], dict.fromkeys(arrives)
        reports = {each.resolve() for each in outputs}
        for path in _files_in(folder):
            place = PurePosixPath(path.relative_to(folder))
            name, (day, clock) = _parted(place)
            if not rules.is_input(name) or path.stem == "README":
                continue
            if path.resolve() in reports:
                if day:
                    raise bad_file(path, "is an input, so it is never replaced")
                continue
            for pattern, when in arrives.items():
                if PurePosixPath(str(place).lower()).match(pattern.lower()):
                    day, clock = when.day or day, when.clock
                    unused.pop(pattern, None)
            if day:
                files.append(DatedFile(day, str(place), clock, path, name))
            else:
                undated.append(str(place))
        if unused:
            raise bad_file(folder, f"has no file that --arrives {next(iter(unused))!r} names")
        if undated:
            raise bad_file(folder, _undated(undated))
        if not files:
            raise bad_file(folder, "has no files to play")
        return cls(folder, rules, sorted(files))


def _within(folder: Path) -> list[Path]:
    try:
        return sorted(each for each in folder.iterdir() if not each.name.startswith("."))
    except OSError as error:
        raise bad_file(folder, f"cannot be read ({error.strerror})") from None


def _files_in(folder: Path) -> list[Path]:
    return [f for each in _within(folder) for f in (_files_in(each) if each.is_dir() else [each])]


def _parted(place: PurePosixPath) -> tuple[PurePosixPath, When]:
    """The name under which a file was dropped, and when. The nearest date is its own."""
    if place.parts[1:] and (at := _time_in(place.parts[0])):
        return PurePosixPath(*place.parts[1:]), When(at.date(), at.timetz())
    texts = *place.parts[::-1], "-".join(place.parent.parts)  # the last is for 2025/02/03/
    return place, When(next(filter(None, map(date_in, texts)), None))


def _time_in(name: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.strptime(name, TIME_FORMAT).replace(tzinfo=UTC)
    return None


def _undated(places: list[str]) -> str:
    more = [f"and {len(places) - _MOST_NAMED:,} more"] * (len(places) > _MOST_NAMED)
    advice = (
        "put one day, as 2025-02-03, in each one's name or its folder's, or give "
        f"--arrives 'NAME=2025-02-03', or set `ignore = true` for it in {FILE_NAME}"
    )
    return "\n  ".join(["has files with no clear date:", *places[:_MOST_NAMED], *more, advice])
