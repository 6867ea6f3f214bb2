"""A worker's place in the consumer group: which partitions it has, and whether it has a double."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from threading import Thread
from typing import Any

import structlog
from confluent_kafka import Consumer, KafkaException, TopicPartition
from confluent_kafka.admin import AdminClient, ConsumerGroupDescription

from consumers.reader import Reader
from producers.cluster import Cluster, ClusterError, Place
from schemas import topics

log = structlog.get_logger()

RIVAL_SECONDS = 15  # a worker that loses its id twice in this time looks for a rival
MOST_REFUSALS = 3  # of commits, in one generation of the group
_CLOSE_SECONDS = 15

_Callback = Callable[[Consumer, list[TopicPartition]], None]


def group_of(cluster: Cluster) -> str:
    return f"{cluster.prefix}restrike"


def member_config(cluster: Cluster, worker_id: str, session_timeout: float) -> dict[str, Any]:
    return {
        "group.id": group_of(cluster),
        "group.instance.id": worker_id,
        # Only the range assignor puts partition N of every input on one worker.
        "group.protocol": "classic",
        "partition.assignment.strategy": "range",
        "session.timeout.ms": int(session_timeout * 1000),
        "heartbeat.interval.ms": int(min(session_timeout / 4, 1) * 1000),
    }


def describe_group(admin: AdminClient, group: str, seconds: float) -> ConsumerGroupDescription:
    """The request is given all the time there is. If it ran out before the coordinator is found,
    the client would fail an assertion when it is, and abort the process.
    """
    answer = admin.describe_consumer_groups([group], request_timeout=3600)[group]
    found: ConsumerGroupDescription = answer.result(timeout=seconds)
    return found


class Membership:
    def __init__(
        self, cluster: Cluster, worker_id: str, session_timeout: float, moved: Callable[[], None]
    ) -> None:
        """`moved` is called from within a poll, whenever the partitions come or go."""
        self._cluster, self._id, self._moved = cluster, worker_id, moved
        self._session_timeout = session_timeout
        self._config = member_config(cluster, worker_id, session_timeout)
        self.partitions: list[int] | None = None
        self.generation: Any = None
        self.is_aligned, self._realigned = True, False
        self._displaced_at = self._joining_since = -math.inf
        self.refusals = 0
        self._client: Consumer | None = None  # whose callbacks count
        self._join()

    @property
    def is_astray(self) -> bool:
        """Whether it seems to be talking to a deposed coordinator, which lets nobody in, and tells
        nobody that the group has moved on.
        """
        if self.partitions is not None:
            return self.refusals >= MOST_REFUSALS
        patience = max(3 * self._session_timeout, self._cluster.timeout)
        return time.monotonic() - self._joining_since > patience

    def realign(self) -> None:
        """A known id is handed its old topics and partitions until the group is asked again."""
        if self._realigned:
            raise ClusterError(
                "this worker was given partition N of some inputs, not of all; "
                "stop any worker of an earlier release"
            )
        self._realigned, self.partitions = True, None
        self.reader.consumer.unsubscribe()
        self._subscribe()

    def rejoin(self) -> None:
        """Kafka says that the id is taken. After a failover it often is not."""
        if time.monotonic() - self._displaced_at < RIVAL_SECONDS and self._has_rival():
            raise ClusterError(
                f"another worker is running as {self._id}; give each worker its own --worker-id"
            )
        self._displaced_at = time.monotonic()
        log.info("rejoining", why="the group's coordinator no longer knows this member")
        self.renew()

    def renew(self) -> None:
        """Join with a new client, which looks for the coordinator afresh."""
        self.partitions = None
        self._moved()
        self.leave()
        self._join()

    def leave(self) -> None:
        """A client that is closed as its partitions come may hang, so it is left to a thread:
        https://github.com/confluentinc/librdkafka/issues/4884
        """
        self._client = None
        with suppress(KafkaException):
            self.reader.consumer.poll(0)  # takes any that have come, which makes that rare
        closing = Thread(target=self.reader.close, daemon=True)
        closing.start()
        closing.join(_CLOSE_SECONDS)

    def receipts(self, patience: float) -> dict[Place, str]:
        """For each input that the group has an offset for. One set by hand has an empty receipt."""
        cluster, numbers = self._cluster, self.partitions or ()
        places = cluster.positions({(topic, n): 0 for n in numbers for topic in topics.CONSUMED})
        found = self.reader.consumer.committed(places, patience) if places else []
        for each in found:
            if each.error:
                raise KafkaException(each.error)
        return {
            (cluster.unprefixed(each.topic), each.partition): each.metadata or ""
            for each in found
            if each.offset >= 0
        }

    def _has_rival(self) -> bool:
        """Only a running process keeps its place in the group for longer than a session lasts.

        The group's client ids prove nothing: a member inherits its forerunner's (KAFKA-15704).
        """
        self._cluster.reconnect()
        holder, deadline = self._holder(), time.monotonic() + 2 * self._session_timeout
        while holder and time.monotonic() < deadline:
            time.sleep(0.5)
            if self._holder() != holder:
                return False
        return holder is not None

    def _holder(self) -> tuple[str, int] | None:
        """The member that has this worker's id, and the coordinator, since a new one starts every
        session afresh.
        """
        try:
            group = describe_group(self._cluster.admin, group_of(self._cluster), 2)
        except (KafkaException, TimeoutError):
            return None
        holders = (each.member_id for each in group.members if each.group_instance_id == self._id)
        return next(((member, group.coordinator.id) for member in holders), None)

    def _join(self) -> None:
        self.reader = Reader(self._cluster, self._config)
        self._client = self.reader.consumer
        self._subscribe()

    def _subscribe(self) -> None:
        def unless_left(callback: _Callback) -> _Callback:
            return lambda client, places: (
                callback(client, places) if client is self._client else None
            )

        self._joining_since = time.monotonic()
        self.reader.consumer.subscribe(
            [self._cluster.topic(name) for name in topics.CONSUMED],
            on_assign=unless_left(self._on_assign),
            on_revoke=unless_left(self._on_revoke),
            on_lost=unless_left(self._on_lost),
        )

    def _on_assign(self, consumer: Any, places: list[TopicPartition]) -> None:
        self.partitions = sorted({place.partition for place in places})
        self.is_aligned = len(places) == len(self.partitions) * len(topics.CONSUMED)
        # Kept from now: asked for later, it could be a newer generation's, or none at all.
        self.generation = consumer.consumer_group_metadata()
        self.refusals = 0
        self._moved()

    def _on_revoke(self, consumer: Any, places: list[TopicPartition]) -> None:
        log.info("partitions_revoked", partitions=self.partitions)
        self.partitions, self._joining_since = None, time.monotonic()
        self._moved()

    def _on_lost(self, consumer: Any, places: list[TopicPartition]) -> None:
        log.warning("partitions_lost", partitions=self.partitions)
        self.partitions, self._joining_since = None, time.monotonic()
        self._moved()
