"""What every service shows of itself: its metrics, and whether it is alive and ready."""

import time

from prometheus_client import CollectorRegistry, Counter, Gauge, ProcessCollector

STALLED_AFTER = 180  # seconds without a turn of the loop; longer than any wait on Kafka


class Vitals:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.ready = False
        self._last_turn = time.monotonic()

    def gauge(self, name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(name, meaning, labels, namespace="restrike", registry=self.registry)

    def counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(name, meaning, labels, namespace="restrike", registry=self.registry)

    @property
    def alive(self) -> bool:
        return time.monotonic() - self._last_turn < STALLED_AFTER

    def turned(self) -> None:
        self._last_turn = time.monotonic()
