"""One member of the processor's consumer group.

Outputs, state and input offsets go in one transaction. Whatever goes wrong, the remedy is the
same: drop all that is in memory and restore from what was committed.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

import structlog
from confluent_kafka import KafkaException

from consumers.processor.assignment import BATCH_SECONDS, Assignment, Clock
from consumers.processor.ends import Ends
from consumers.processor.engine import Engine
from consumers.processor.inputs import RETRY_SECONDS
from consumers.processor.membership import Membership, group_of
from consumers.processor.monitor import Monitor
from consumers.processor.restore import Restore, Start, check_state, starting_points
from consumers.reader import Damaged, Displaced, OffsetGone
from producers.admin import add_later_topics, check_partitions
from producers.cluster import Cluster, ClusterError, Unreachable, is_lasting
from producers.publisher import LEAST_PATIENCE, Aborted, Broken, Publisher, check_room
from restrike.model.refusal import Reason
from schemas import topics
from schemas.codec import Codec
from schemas.codec.framing import RegistryRefuses, RegistryUnavailable
from schemas.codec.state import NewerFormat

log = structlog.get_logger()

CONFIRM_SECONDS = 2  # for which a reason to stop must last; a broker that lags can give a false one
_PASSING = Aborted, Broken, OffsetGone, Unreachable, KafkaException


def wall_clock() -> datetime:
    return datetime.now(UTC)


@dataclass(frozen=True)
class WorkerOptions:
    worker_id: str  # the same after a restart, so that it fences what it left behind
    session_timeout: float = 10
    transaction_timeout: float = 20
    accept_input_gap: bool = False


class Worker:
    def __init__(
        self,
        cluster: Cluster,
        codec: Codec,
        options: WorkerOptions,
        clock: Clock = wall_clock,
        monitor: Monitor | None = None,
        publisher: Callable[[Cluster, str, float, float], Publisher] = Publisher,
    ) -> None:
        self.cluster, self.options, self.clock = cluster, options, clock
        self.monitor = monitor or Monitor()
        self._codec, self._make_publisher = codec, publisher
        check_room(cluster)
        add_later_topics(cluster)
        check_partitions(cluster)
        self._publisher: Publisher | None = None
        self._patience = LEAST_PATIENCE  # seconds of silence before the publisher is replaced
        self._ends = Ends(cluster, self.monitor)
        self._restore: Restore | None = None
        self._assignment: Assignment | None = None
        self._unfit_since: float | None = None
        with suppress(Broken):  # Kafka is there, so this is a failover, which `turn` waits out
            self._publisher = self._new_publisher()
        self._member = Membership(
            cluster, options.worker_id, options.session_timeout, self._start_over
        )

    def run(self, should_stop: Callable[[], bool]) -> None:
        try:
            while not should_stop():
                self.turn()
        finally:
            self.close()

    def turn(self, wait: float = 0.1) -> None:
        self.monitor.turned()
        try:
            if self._assignment:
                self._assignment.work(wait)
            else:
                self._advance_restore(wait)
            self._leave_deposed_brokers()
        except _PASSING as error:
            self._recover(error)
            time.sleep(wait)
        except Displaced:
            self._member.rejoin()
        except Damaged as error:
            self.monitor.waiting("damaged_record", str(error))
            self._start_over()
            time.sleep(RETRY_SECONDS)
        except RegistryUnavailable as error:
            self.monitor.waiting("registry", str(error))
            time.sleep(RETRY_SECONDS)
        except (NewerFormat, RegistryRefuses) as error:
            raise ClusterError(str(error)) from None

    def is_idle(self) -> bool:
        """Whether all that has been sent is processed, and nothing is due."""
        return self._assignment is not None and self._assignment.is_idle()

    def next_due(self) -> datetime | None:
        return self._assignment.timers.next_due() if self._assignment else None

    def close(self) -> None:
        self._forget()
        if self._publisher:
            with suppress(ClusterError):  # the broker will time it out
                self._publisher.abort()
        self._member.leave()
        self._ends.close()

    def _leave_deposed_brokers(self) -> None:
        """One that is cut off from its cluster answers as before, so no client leaves it unbid."""
        if (self._restore or self._member).reader.is_misled():
            log.warning("rejoining", why="the broker that is being read has fallen behind")
            self._member.renew()
        elif self._member.is_astray:
            log.warning("rejoining", why="the group's coordinator gives no place that holds")
            self._member.renew()

    def _recover(self, error: Exception) -> None:
        if isinstance(error, KafkaException) and is_lasting(error.args[0]):
            raise ClusterError(f"Kafka refuses: {self.cluster.describe(error)}") from None
        # While failures follow each other, each try is given longer: the cluster may just be slow.
        last = self._publisher.patience if self._publisher else self._patience
        self._patience = max(min(1.3 * last, self.options.transaction_timeout), LEAST_PATIENCE)
        if isinstance(error, Broken):
            self._publisher = None
        elif self._publisher:
            self._publisher.patience = self._patience
        self._member.refusals += isinstance(error, Aborted)
        if isinstance(error, Unreachable):
            self.cluster.reconnect()
        log.warning("starting_over", why=self.cluster.describe(error))
        self.monitor.aborts.inc()
        self._start_over()

    def _new_publisher(self) -> Publisher:
        name = f"{group_of(self.cluster)}-{self.options.worker_id}"
        timeout = self.options.transaction_timeout
        return self._make_publisher(self.cluster, name, timeout, self._patience)

    def _advance_restore(self, wait: float) -> None:
        member = self._member
        if self._publisher:
            self._publisher.abort()
        # Polling comes first, so that a worker learns that its id is taken before it fences.
        member.reader.poll(wait if member.partitions is None else 0)
        self._publisher = self._publisher or self._new_publisher()
        if member.partitions is None:
            return
        try:
            start = self._restored(member.partitions)
        except (*_PASSING, Damaged):
            raise
        except ClusterError:
            self._unfit_since = self._unfit_since or time.monotonic()
            if time.monotonic() - self._unfit_since >= CONFIRM_SECONDS:
                raise
            member.renew()  # a deposed coordinator gives old receipts, but can let no member in
            time.sleep(CONFIRM_SECONDS)
            return
        if start:
            self._unfit_since = None
            self._resume(start, self._publisher)

    def _restored(self, partitions: list[int]) -> Start | None:
        """None while there is more to read."""
        cluster = self.cluster
        if self._restore is None:
            count = check_partitions(cluster)
            if not self._member.is_aligned or max(partitions, default=0) >= count:
                self._member.realign()
                return None
            log.info("restoring", partitions=partitions)
            self._restore = Restore(cluster, partitions, topics.CO_PARTITIONED, self._ends.demand)
        if not self._restore.advance(BATCH_SECONDS):
            self.monitor.watch(self._restore.reader, self._restore.ends)
            return None
        stores, receipts = self._restore.stores(), self._member.receipts(self._patience)
        try:
            check_state(cluster, stores, check_partitions(cluster), receipts)
            ids = self._restore.topic_ids
            start = starting_points(cluster, stores, receipts, ids, self._ends.demand)
            if start.gaps and not self.options.accept_input_gap:
                raise ClusterError(
                    f"{start.gaps[0].describe(cluster)}. Send the missing inputs again, then "
                    "start once with --accept-input-gap"
                )
        except ClusterError:
            if self._restore.is_outdated():  # this worker stalled, and another has moved on
                raise OffsetGone("the state changed while it was being restored") from None
            raise
        return start

    def _resume(self, start: Start, publisher: Publisher) -> None:
        cluster, member = self.cluster, self._member
        assert self._restore
        began, partitions = self._restore.started, check_partitions(cluster)
        engine = Engine(self._codec, partitions, publisher.send, self.monitor.sent, cluster.prefix)
        engine.prepare(start.stores)
        self._forget()
        self._assignment = Assignment(
            engine,
            start,
            member.reader,
            self._ends,
            publisher,
            member.generation,
            self.clock,
            self.monitor,
        )
        for gap in start.gaps:
            name = f"gap/{gap.place[0]}/{gap.place[1]}/{gap.wanted}"
            store, message = start.stores[gap.place[1]], gap.describe(cluster)
            engine.alert(store, name, None, Reason.INPUT_GAP, message, self.clock())
        self._assignment.commit()
        self.monitor.restored(start.stores, time.monotonic() - began)

    def _forget(self) -> None:
        if self._restore:
            self._restore.close()
        if self._assignment:
            self._assignment.ended = True
        self._restore = self._assignment = None
        self.monitor.released()

    def _start_over(self) -> None:
        """The next turn aborts what is open. Nothing here waits on Kafka, so a callback is safe."""
        self._forget()
        if self._member.partitions is not None:
            self._member.reader.assign({})
