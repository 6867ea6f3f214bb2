"""One implementation on topics of its own, and the means to feed it and watch it."""

import re
import subprocess
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self
from uuid import uuid4

import psutil
from confluent_kafka import (
    OFFSET_INVALID,
    ConsumerGroupState,
    ConsumerGroupTopicPartitions,
    IsolationLevel,
    KafkaException,
    Producer,
)
from confluent_kafka.admin import OffsetSpec

from benchmarks.clock import TICKS, SharedClock
from benchmarks.wire import in_schemas
from consumers.reader import Incoming, Reader, all_places
from producers.admin import ALL, create_topics
from producers.cluster import Cluster, Place
from producers.publisher import Publisher
from schemas import topics
from schemas.codec import Outgoing

PARTITIONS = 6
PATIENCE = 1800
IDLE_PERCENT = 10  # of a core


def peak_mb(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6


class Rig:
    def __init__(
        self, bootstrap: str, command: Sequence[str], folder: Path, schemas: Path | None = None
    ) -> None:
        """Inputs are written in `schemas`, if that is given, and not in today's."""
        self.cluster = Cluster(bootstrap, f"b{uuid4().hex[:8]}.")
        self.clock = SharedClock(folder / "clock")
        self._command, self._folder = command, folder
        self._group = f"{self.cluster.prefix}restrike"
        create_topics(self.cluster, PARTITIONS, names=[*ALL, TICKS])
        self.schemas = schemas
        self._feed = Publisher(self.cluster, f"{self.cluster.prefix}feed", timeout=600)
        self._plain = Producer(
            self.cluster.config(
                {"linger.ms": 0, "compression.type": "lz4"}, {"partitioner": "murmur2_random"}
            )
        )
        self._log = folder / f"{self.cluster.prefix}log"
        self._reader: Reader | None = None
        self._process = self._start()

    def __enter__(self) -> Self:
        try:
            self._await(self._group_is_stable, 0.1)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error: object) -> None:
        self._process.kill()
        self._process.wait()
        self._stop_watching()
        admin = self.cluster.admin
        own = [name for name in admin.list_topics().topics if name.startswith(self.cluster.prefix)]
        for done in admin.delete_topics(own).values():  # a peer's changelogs too
            done.result()

    def release(self, records: Iterable[Outgoing]) -> float:
        """Load records out of sight, then make all readable at once. Returns that moment."""
        for record in records:
            self._feed.send(record)
        self._feed.producer.flush()
        started = time.monotonic()
        self._feed.commit()
        return started

    def send(self, record: Outgoing) -> None:
        self._plain.produce(self.cluster.topic(record.topic), record.value, record.key)
        self._plain.poll(0)

    def flush(self) -> None:
        self._plain.flush()

    def consume(self, records: Sequence[Outgoing]) -> float:
        """The seconds from their release until the offset of the last one is committed."""
        self._stop_watching()
        places = all_places(self.cluster, sorted({record.topic for record in records}))
        before = self.cluster.offsets(places, "last")
        for record in records:
            self._feed.send(in_schemas(self.schemas, record) if self.schemas else record)
        self._feed.producer.flush()
        ends = {
            p: end for p, end in self.cluster.offsets(places, "last").items() if end > before[p]
        }
        started = self.release([])
        self._await(lambda: self._has_committed(ends), 0.025)
        return time.monotonic() - started

    def await_inputs(self) -> None:
        """Until all that another process sent, in a transaction now ended, is committed as read."""
        places = all_places(self.cluster, topics.FEEDS)
        self._await(lambda: self._stable_ends(places) == self.cluster.offsets(places, "last"), 0.01)
        # The last offset of each is now the transaction's marker, which a worker need not pass.
        ends = {place: end - 1 for place, end in self._stable_ends(places).items() if end}
        self._await(lambda: self._has_committed(ends), 0.025)

    def await_idle(self) -> None:
        """For the work of timers, which no offset shows. It may take a second to begin."""
        worker = psutil.Process(self._process.pid)
        self._await(lambda: worker.cpu_percent(interval=2) < IDLE_PERCENT, 0)

    def watch(self, topic: str) -> Reader:
        """In place of the last watch, which would otherwise go on fetching."""
        self._stop_watching()
        reader = self._reader = Reader(self.cluster)
        reader.assign(self.cluster.offsets(all_places(self.cluster, [topic]), "last"))
        reader.poll(0.3)  # connected and fetching before anything is timed
        return reader

    def next_from(self, reader: Reader) -> Incoming:
        deadline = time.monotonic() + PATIENCE
        while (record := reader.poll(0.2)) is None:
            self._check(deadline)
        return record

    def peak_mb(self) -> float:
        return peak_mb(self._process.pid)

    def restart(self) -> float:
        """The seconds from starting the process, after a kill -9, until it says it is ready."""
        self._process.kill()
        self._process.wait()
        self._log.unlink()
        started = time.monotonic()
        self._process = self._start()
        self._await(lambda: "event='ready'" in self._log.read_text(), 0.01)
        return time.monotonic() - started

    def _stop_watching(self) -> None:
        if self._reader:
            self._reader.close()
            self._reader = None

    def _start(self) -> subprocess.Popen[bytes]:
        arguments = [self.cluster.bootstrap, self.cluster.prefix, str(self._folder), "w0"]
        with self._log.open("ab") as log:
            return subprocess.Popen([*self._command, *arguments], stdout=log, stderr=log)

    def _group_is_stable(self) -> bool:
        with suppress(KafkaException):
            group = self.cluster.admin.describe_consumer_groups([self._group])[self._group].result()
            return bool(group.state == ConsumerGroupState.STABLE and group.members)
        return False

    def _stable_ends(self, places: Iterable[Place]) -> dict[Place, int]:
        """Each stops short of a transaction whose marker is still to be written."""
        wanted = self.cluster.positions(dict.fromkeys(places, OFFSET_INVALID))
        found = self.cluster.admin.list_offsets(
            dict.fromkeys(wanted, OffsetSpec.latest()),
            isolation_level=IsolationLevel.READ_COMMITTED,
        )
        return {
            (self.cluster.unprefixed(at.topic), at.partition): answer.result().offset
            for at, answer in found.items()
        }

    def _has_committed(self, ends: dict[Place, int]) -> bool:
        places = self.cluster.positions(dict.fromkeys(ends, OFFSET_INVALID))
        wanted = ConsumerGroupTopicPartitions(self._group, places)
        found = self.cluster.admin.list_consumer_group_offsets([wanted])[self._group].result()
        return all(
            at.offset >= ends[self.cluster.unprefixed(at.topic), at.partition]
            for at in found.topic_partitions
        )

    def _await(self, done: Callable[[], bool], every: float) -> None:
        deadline = time.monotonic() + PATIENCE
        while not done():
            self._check(deadline)
            time.sleep(every)

    def _check(self, deadline: float) -> None:
        if time.monotonic() > deadline or self._process.poll() is not None:
            raise RuntimeError(
                f"{self._command} stopped or stalled:\n{self._log.read_text()[-3000:]}"
            )
