"""Read an archive's files as `watch` would, and put them in the order in which they came."""

import heapq
import os
import signal
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from multiprocessing import get_context
from typing import NamedTuple
from zoneinfo import ZoneInfo

from consumers.backtest.archive import Archive, DatedFile
from producers.inbox.contents import read_file
from producers.inbox.rules import FileRules
from restrike.model.calendar import DAY
from restrike.model.inputs import Input, Price, Snapshot, StrikeRequest
from restrike.model.manifest import Manifest
from restrike.model.refusal import Refusal
from restrike.rulebooks import rulebook
from schemas.codec import Codec, Outgoing

OUTSIDE_HOURS = timedelta(hours=4)  # before the open, or after the close
# A file is read before its venue is known. At this time it is the same day at every venue.
_ANYWHERE = time(10, 1, 1, tzinfo=UTC)
_MOST_READERS = 4
_WORTH_A_PROCESS = 1_000_000  # bytes in the archive


class Drop(NamedTuple):
    """One file as it came."""

    at: datetime
    place: str
    records: Sequence[Outgoing] = ()
    remarks: Sequence[str] = ()
    fault: str = ""  # why it, or some of it, could not be read


def drops(archive: Archive) -> Iterator[Drop]:
    """Only a few days of them are in memory at once."""
    waiting: list[Drop] = []
    for file, drop in zip(archive.files, _read_all(archive), strict=True):
        while waiting and waiting[0].at < datetime.combine(file.day - DAY, time.min, UTC):
            yield heapq.heappop(waiting)
        heapq.heappush(waiting, drop)
    yield from sorted(waiting)


def is_end_of_day(snapshot: Snapshot) -> bool:
    return bool(snapshot.stamp.price or snapshot.option_class.table.has_prices)


def _read_all(archive: Archive) -> Iterator[Drop]:
    """Reading takes several times as long as the step, so it is spread over the cores."""
    if sum(e.path.stat().st_size for e in archive.files if e.path.exists()) < _WORTH_A_PROCESS:
        yield from (_read(each, archive.rules) for each in archive.files)
        return
    readers, ahead = min(os.cpu_count() or 1, _MOST_READERS), deque[Future[Drop]]()
    deaf = signal.SIGINT, signal.SIG_IGN  # Ctrl-C is for the parent
    pool = ProcessPoolExecutor(readers, get_context("spawn"), signal.signal, deaf)
    try:
        for file in archive.files:
            ahead.append(pool.submit(_read, file, archive.rules))
            if len(ahead) > 2 * readers:
                yield ahead.popleft().result()
        yield from (each.result() for each in ahead)
    finally:
        pool.shutdown(cancel_futures=True)


def _read(file: DatedFile, rules: FileRules) -> Drop:
    is_timed = file.clock and file.clock.tzinfo
    at = read_at = datetime.combine(file.day, file.clock if file.clock and is_timed else _ANYWHERE)
    try:
        inputs, remarks, left_out = read_file(file.path, file.name, rules, read_at)
    except Refusal as refusal:
        return Drop(at, file.place, fault=str(refusal))
    if inputs and not is_timed:
        at = _time_of(inputs, file.day, file.clock, read_at)
        inputs = [_as_of(each, at) if _dated(each) == read_at else each for each in inputs]
    codec = Codec()
    records = [record for each in inputs for record in codec.encode_input(each)]
    return Drop(at, file.place, records, remarks, left_out and f"{left_out} could not be read")


def _time_of(inputs: Sequence[Input], day: date, clock: time | None, read_at: datetime) -> datetime:
    """A list of the day's contracts is there by the open. All else may be news of that day."""
    hours = rulebook(inputs[0].key.partition(":")[0]).calendar.hours_on(day)
    zone = ZoneInfo(hours.zone)
    if clock:
        return datetime.combine(day, clock, zone).astimezone(UTC)
    is_a_list = all(
        isinstance(each, Manifest)
        or (isinstance(each, Snapshot) and not (_dated(each) == read_at and is_end_of_day(each)))
        for each in inputs
    )
    usual = (
        datetime.combine(day, hours.open, zone) - OUTSIDE_HOURS
        if is_a_list
        else datetime.combine(day, hours.close, zone) + OUTSIDE_HOURS
    )
    stated = (at for at in map(_dated, inputs) if at and at != read_at)
    return max([usual, *stated]).astimezone(UTC)


def _dated(item: Input) -> datetime | None:
    if isinstance(item, Snapshot | Manifest):
        return (item.stamp if isinstance(item, Snapshot) else item).as_of
    return item.at if isinstance(item, Price | StrikeRequest) else None


def _as_of(item: Input, at: datetime) -> Input:
    if isinstance(item, Snapshot):
        return replace(item, stamp=item.stamp.model_copy(update={"as_of": at}))
    return item.model_copy(update={"as_of": at}) if isinstance(item, Manifest) else item
