"""Read an archive's files as `watch` would, and put them in the order in which they came."""

import gc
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
from restrike.model.action import Action
from restrike.model.calendar import DAY
from restrike.model.inputs import Input, Price, Snapshot, StrikeRequest
from restrike.model.manifest import Manifest
from restrike.model.refusal import Refusal
from restrike.rulebooks import rulebook
from restrike.stream.events.retention import CORRECTABLE_FOR
from schemas.codec import Codec, Outgoing

OUTSIDE_HOURS = timedelta(hours=4)  # before the open, or after the close
# A file is read before its venue is known. At this time it is the same day at every venue.
_ANYWHERE = time(10, 1, 1, tzinfo=UTC)
_MOST_READERS = 4
_WORTH_A_PROCESS = 1_000_000  # bytes in the archive


class DroppedFile(NamedTuple):
    """One file as it came."""

    at: datetime
    place: str
    records: Sequence[Outgoing] = ()
    remarks: Sequence[str] = ()
    fault: str = ""  # why it, or some of it, could not be read


def drops(archive: Archive) -> Iterator[DroppedFile]:
    """Only a few days of them are in memory at once."""
    waiting: list[DroppedFile] = []
    for file, drop in zip(archive.files, _read_all(archive), strict=True):
        while waiting and waiting[0].at < datetime.combine(file.day - DAY, time.min, UTC):
            yield heapq.heappop(waiting)
        heapq.heappush(waiting, drop)
    yield from sorted(waiting)


def is_end_of_day(snapshot: Snapshot) -> bool:
    return bool(snapshot.stamp.price or snapshot.option_class.table.has_prices)


def _read_all(archive: Archive) -> Iterator[DroppedFile]:
    """Reading takes several times as long as the step, so it is spread over the cores."""
    if sum(e.path.stat().st_size for e in archive.files if e.path.exists()) < _WORTH_A_PROCESS:
        yield from (_read(each, archive) for each in archive.files)
        return
    readers, ahead = min(os.cpu_count() or 1, _MOST_READERS), deque[Future[DroppedFile]]()
    pool = ProcessPoolExecutor(readers, get_context("spawn"), _prepare_reader)
    try:
        for file in archive.files:
            ahead.append(pool.submit(_read, file, archive))
            if len(ahead) > 2 * readers:
                yield ahead.popleft().result()
        yield from (each.result() for each in ahead)
    finally:
        pool.shutdown(cancel_futures=True)


def _prepare_reader() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent
    gc.set_threshold(200_000)  # rows make no cycles, and looking for some takes a fifth of the time


def _is_history(item: Input, start: date) -> bool:
    """A feed may repeat years of actions every day, each of which the step would pass over."""
    if not isinstance(item, Action) or item.withdrawn:
        return False
    return item.is_market_wide and item.ex_date + CORRECTABLE_FOR + DAY < start


def _read(file: DatedFile, archive: Archive) -> DroppedFile:
    is_timed = file.clock and file.clock.tzinfo
    at = read_at = datetime.combine(file.day, file.clock if file.clock and is_timed else _ANYWHERE)
    try:
        inputs, remarks, left_out = read_file(file.path, file.name, archive.rules, read_at)
    except Refusal as refusal:
        return DroppedFile(at, file.place, fault=str(refusal))
    if inputs and not is_timed:
        at = _time_of(inputs, file.day, file.clock, read_at)
        inputs = [_as_of(each, at) if _dated(each) == read_at else each for each in inputs]
    codec, start = Codec(), archive.files[0].day
    news = (each for each in inputs if not _is_history(each, start))
    records = [record for each in news for record in codec.encode_input(each)]
    return DroppedFile(
        at, file.place, records, remarks, left_out and f"{left_out} could not be read"
    )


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
