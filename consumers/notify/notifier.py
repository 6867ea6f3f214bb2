"""The service: read what is open, and bring each URL up to date with it."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from typing import Self

import structlog

from consumers.notify.destination import destinations
from consumers.notify.matters import HEARTBEATS, Matter, of_silence
from consumers.notify.reading import AlertReader
from consumers.notify.recipient import Recipient
from consumers.subscribers.liveness import shortfall
from producers.cluster import Cluster, ClusterError
from producers.vitals import Vitals
from schemas.codec import Codec
from schemas.codec.catalog import Record

log = structlog.get_logger()

_LAST_SEND_SECONDS = 5


class Notifier:
    def __init__(
        self,
        cluster: Cluster,
        codec: Codec,
        urls: Sequence[str],
        console_url: str,
        clock: Callable[[], datetime] = lambda: datetime.now(UTC),
        *,
        pause: float = 10,
        max_silence: float | None = 60,
    ) -> None:
        """A burst ends with a `pause`. With no `max_silence`, heartbeats are not watched, as suits
        a clock that jumps. Both are in seconds.
        """
        self._cluster, self._codec, self._clock = cluster, codec, clock
        self._max_silence, self._started = max_silence, clock()
        self._reader: AlertReader | None = None
        self._matters: dict[str, Matter] = {}  # as last read, which stands while Kafka is away
        self._beats: dict[int, Record | None] = {}
        self._fault = ""
        self.vitals = vitals = Vitals()
        self._open = vitals.gauge("notify_open_matters", "Matters that need a person")
        self._owed = vitals.gauge("notify_unsent_matters", "Matters with news to send", "url")
        sent = vitals.counter("notify_sent", "Messages that a URL took", "url")
        failures = vitals.counter("notify_failures", "Sends that failed", "url")
        self._recipients = {
            each.number: Recipient(
                each,
                console_url,
                timedelta(seconds=pause),
                sent.labels(each.number),
                failures.labels(each.number),
            )
            for each in destinations(urls)
        }

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.wait(_LAST_SEND_SECONDS)
        self._drop_reader()

    def turn(self) -> None:
        """Read all that the processor has committed, and start the sends that are due."""
        self._read()
        now, matters = self._clock(), self._matters
        if why := self._silence(now):
            matters = matters | {HEARTBEATS: of_silence(why)}
        self._open.set(len(matters))
        for number, recipient in self._recipients.items():
            recipient.update(matters, now)
            self._owed.labels(number).set(len(recipient.owed))
        self.vitals.turned()

    def wait(self, seconds: float | None = None) -> None:
        """For the sends that have started."""
        for recipient in self._recipients.values():
            recipient.wait(seconds)

    def _read(self) -> None:
        try:
            self._reader = reader = self._reader or AlertReader(self._cluster, self._codec)
            reader.catch_up(self._clock())
        except Exception as error:  # whatever it was, people must hear that alerts cannot be read
            why = self._cluster.describe(error) or type(error).__name__
            if not self._fault:
                log.warning("cannot_read", why=why, exc_info=not isinstance(error, ClusterError))
            self._fault = f"alerts cannot be read: {why}"
            self._drop_reader()
        else:
            self._matters, self._beats, self._fault = reader.matters, dict(reader.beats), ""
        self.vitals.ready = not self._fault

    def _silence(self, now: datetime) -> str | None:
        """A worker that starts beside this service is given time to be heard."""
        if self._max_silence is None or (now - self._started).total_seconds() < self._max_silence:
            return None
        why = shortfall(self._beats or {0: None}, now, self._max_silence)
        return why and (self._fault or why)

    def _drop_reader(self) -> None:
        if self._reader:
            self._reader.close()
        self._reader = None
