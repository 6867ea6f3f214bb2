"""What a worker shows of itself: metrics, log lines, and whether it is alive and ready."""

import math
import time
from collections import Counter as Tally
from collections.abc import Mapping
from typing import Literal, get_args

import structlog
from prometheus_client import Histogram

from consumers.processor.store import Store
from consumers.reader import Reader
from producers.cluster import Place
from producers.vitals import Vitals
from restrike.model.refusal import Reason
from restrike.stream.messages import Alert, Header, Message
from schemas import topics

log = structlog.get_logger()

_REPEAT_SECONDS = 10  # between log lines about one wait

Obstacle = Literal["kafka", "registry", "transaction", "damaged_record", "clock", "other_partition"]


class Monitor(Vitals):
    def __init__(self) -> None:
        super().__init__()
        gauge, counter = self.gauge, self.counter
        self._lag = gauge("input_lag", "Offsets not yet read.", "topic")
        self._overdue = gauge("overdue_steps", "Classes with a step that is due and has not fired.")
        self._overdue_seconds = gauge("overdue_seconds", "How late the earliest of those steps is.")
        self._held = gauge("held_actions", "Actions past their cut-off that wait for a person.")
        self._open = gauge("open_alerts", "Alerts whose cause lasts, unacknowledged.", "reason")
        self._partitions = gauge("partitions", "Partitions that this worker has restored.")
        self._restore_seconds = gauge("restore_seconds", "How long the last restore took.")
        self.aborts = counter("aborts", "Transactions aborted and done again.")
        self._inputs = counter("inputs", "Input records committed.", "topic")
        self._outputs = counter("outputs", "Output records committed.", "topic")
        self._alerts = counter("alerts", "Alerts committed.", "reason")
        self._commits = Histogram(
            "restrike_commit_seconds", "Time to commit a transaction.", registry=self.registry
        )
        gauge("ready", "1 when restored and reading.").set_function(lambda: self.ready)
        for reason in Reason:  # from zero, or Prometheus would miss the first increase
            self._alerts.labels(reason)
        self._waits = counter("waits", "Times that work could not go on, by what it needed.", "on")
        for obstacle in get_args(Obstacle):
            self._waits.labels(obstacle)
        # Worked out when it is scraped, so that it grows even while the loop is stuck.
        behind = gauge("behind_seconds", "Since every input was last read and every step fired.")
        behind.set_function(lambda: time.monotonic() - self._caught_up_at)

        self._caught_up_at = time.monotonic()
        self._logged_at: dict[Obstacle, float] = {}
        self._read: Tally[str] = Tally()
        self._sent: list[tuple[Header, str, Alert | None]] = []

    def caught_up(self, at: float) -> None:
        self._caught_up_at = at

    def waiting(self, on: Obstacle, why: str) -> None:
        self._waits.labels(on).inc()
        if time.monotonic() - self._logged_at.get(on, -math.inf) > _REPEAT_SECONDS:
            self._logged_at[on] = time.monotonic()
            if on == "damaged_record":
                log.error(on, why=why)
            else:
                log.warning(f"waiting_for_{on}", why=why)

    def watch(self, reader: Reader, ends: Mapping[Place, int]) -> None:
        for place in reader.stuck(ends)[:1]:
            on: Obstacle = "transaction" if place in reader.at_end else "kafka"
            self.waiting(on, reader.why_stuck(place))

    def read(self, topic: str) -> None:
        self._read[topic] += 1

    def sent(self, message: Message) -> None:
        header, body = message
        self._sent.append((header, body.topic, body if isinstance(body, Alert) else None))

    def committed(self, seconds: float) -> None:
        """Nothing is counted or logged as published before it is."""
        self._commits.observe(seconds)
        for topic, count in self._read.items():
            self._inputs.labels(topic).inc(count)
        for topic, count in Tally(topic for _, topic, _ in self._sent).items():
            self._outputs.labels(topic).inc(count)
        for header, alert in {h.result_id: (h, alert) for h, _, alert in self._sent}.values():
            if alert:
                self._alerts.labels(alert.reason).inc()
                log.warning(
                    "alert", id=header.result_id, reason=alert.reason.value, why=alert.message
                )
            else:
                event = "previewed" if topics.PREVIEWS in header.parts else "published"
                log.info(event, id=header.result_id, messages=dict(header.parts))
        self._read, self._sent = Tally(), []

    def measured(self, lag: Mapping[str, int], overdue: int, overdue_seconds: float) -> None:
        for topic, offsets in lag.items():
            self._lag.labels(topic).set(offsets)
        self._overdue.set(overdue)
        self._overdue_seconds.set(overdue_seconds)

    def count_held(self, stores: Mapping[int, Store]) -> None:
        self._held.set(sum(sum(store.held.values()) for store in stores.values()))
        counts = Tally(reason for store in stores.values() for reason in store.open_alerts())
        for reason in Reason:
            self._open.labels(reason).set(counts[reason])

    def restored(self, stores: Mapping[int, Store], seconds: float) -> None:
        self.count_held(stores)
        self.ready = True
        self._partitions.set(len(stores))
        self._restore_seconds.set(seconds)
        classes = sum(len(store.classes()) for store in stores.values())
        log.info("ready", partitions=sorted(stores), classes=classes, seconds=round(seconds, 3))

    def released(self) -> None:
        self.ready = False
        self._partitions.set(0)
        self.count_held({})  # their next owner counts them
        self._read, self._sent = Tally(), []
