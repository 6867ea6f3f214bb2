"""Whether a page can be trusted: is the console up to date, and is every partition?"""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

from consumers.console.mirror.watcher import Watcher
from consumers.subscribers.liveness import shortfall
from schemas.codec.catalog import Record

STALE_AFTER = 10  # seconds, or five heartbeats
READING_HISTORY = (
    "The console is still reading history, so what was sent, what went out and closed alerts may "
    "be missing."
)


@dataclass
class Partition:
    number: int
    is_current: bool
    complete_to: datetime | None
    held_classes: int


@dataclass
class Health:
    state: Literal["current", "loading", "behind", "away", "stalled", "unreadable"]
    message: str
    partitions: list[Partition]
    cause: str = ""  # of being away, in the Kafka client's words


def health(watcher: Watcher, now: datetime, has_history: bool = True) -> Health:
    """`has_history` is false for a page that was begun before the mirror had it."""
    found, mirror = _health(watcher, now), watcher.mirror
    if mirror is None or (has_history and mirror.has_history):
        return found
    if found.state == "current":
        return Health("loading", READING_HISTORY, found.partitions)
    return replace(found, message=f"{found.message} {READING_HISTORY}")


def _health(watcher: Watcher, now: datetime) -> Health:
    (state, seconds, why), mirror = watcher.freshness(), watcher.mirror
    beats = dict(mirror.beats) if mirror else {}
    partitions = [_partition(number, beat, now) for number, beat in beats.items()]
    age = f" What you see is {seconds:,.0f} s old." * bool(mirror)
    if state == "away":
        return Health(state, f"Kafka is away, so nothing can be sent.{age}", partitions, why)
    if mirror is None:
        return Health("loading", "The console is reading the topics.", partitions)
    if state == "behind":
        return Health(state, f"The console is behind, and catching up.{age}", partitions)
    if not all(each.is_current for each in partitions):
        message = f"The processor is behind: {shortfall(beats, now, STALE_AFTER)}."
        return Health("stalled", message, partitions)
    if mirror.unreadable:
        return Health("unreadable", f"A record cannot be read: {mirror.unreadable}.", partitions)
    return Health("current", "Up to date", partitions)


def _partition(number: int, beat: Record | None, now: datetime) -> Partition:
    if beat is None:
        return Partition(number, False, None, 0)
    is_current = (now - beat["complete_to"]).total_seconds() <= STALE_AFTER
    return Partition(number, is_current, beat["complete_to"], beat["held_classes"])
