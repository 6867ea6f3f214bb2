"""What one URL has taken, and so what it is owed.

Nothing is queued. A URL that comes back after a failure is told how things stand by then.
"""

from collections import defaultdict
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from threading import Thread

import structlog
from apprise import NotifyType
from prometheus_client import Counter

from consumers.notify.bulletins import Bulletin, News, bulletins
from consumers.notify.destination import Destination, NotSent
from consumers.notify.matters import Deadline, Matter

log = structlog.get_logger()

_FIRST_RETRY, _LAST_RETRY = timedelta(seconds=5), timedelta(minutes=5)
_LONGEST_BURST = 6  # times the pause that ends one


class Recipient:
    def __init__(
        self,
        destination: Destination,
        console_url: str,
        pause: timedelta,
        sent: Counter,
        failures: Counter,
    ) -> None:
        self._destination, self._console_url, self._pause = destination, console_url, pause
        self._sent, self._failures = sent, failures
        self._known: dict[str, Matter] = {}
        self._reminded: dict[str, Deadline | None] = {}
        self.owed: set[str] = set()
        self._owed_since = self._changed_at = self._retry_at = datetime.min.replace(tzinfo=UTC)
        self._back_off = _FIRST_RETRY
        self._sender: Thread | None = None

    def update(self, matters: Mapping[str, Matter], now: datetime) -> None:
        """Start to send what is due, on a thread, so that a slow URL holds up no other."""
        if self._sender and self._sender.is_alive():
            return
        news = self._news(matters, now)
        owed = {each.id for of_a_kind in news.values() for each in of_a_kind}
        if owed != self.owed:
            self._owed_since = self._owed_since if self.owed else now
            self.owed, self._changed_at = owed, now
        end_of_burst = min(
            self._changed_at + self._pause, self._owed_since + _LONGEST_BURST * self._pause
        )
        if owed and now >= max(end_of_burst, self._retry_at):
            due = list(bulletins(news, now, self._console_url))
            self._sender = Thread(target=self._send, args=(due, now), daemon=True)
            self._sender.start()

    def wait(self, seconds: float | None = None) -> None:
        if self._sender:
            self._sender.join(seconds)

    def _news(self, matters: Mapping[str, Matter], now: datetime) -> dict[News, list[Matter]]:
        news = defaultdict(list)
        for name, matter in matters.items():
            if name not in self._known:
                news[News.NEW].append(matter)
            elif matter.is_worse_than(self._known[name]):
                news[News.WORSE].append(matter.with_news_first(self._known[name]))
            elif matter.near_deadline(now) not in (None, self._reminded[name]):
                news[News.REMINDER].append(matter)
            else:
                self._known[name] = matter  # so that a cause which goes and returns is news
        news[News.SETTLED] = [each for name, each in self._known.items() if name not in matters]
        return news

    def _send(self, due: list[Bulletin], now: datetime) -> None:
        where = {"url": self._destination.number, "service": self._destination.service_name}
        for bulletin in due:
            try:
                self._destination.send(bulletin)
            except NotSent as error:
                self._failures.inc()
                log.warning("not_sent", **where, why=str(error), retry_in=self._back_off.seconds)
                self._retry_at = now + self._back_off
                self._back_off = min(2 * self._back_off, _LAST_RETRY)
                return
            self._sent.inc()
            log.info("sent", **where, title=bulletin.title)
            self._back_off = _FIRST_RETRY
            for matter in bulletin.matters:
                self.owed.discard(matter.id)
                if bulletin.type == NotifyType.SUCCESS:
                    del self._known[matter.id], self._reminded[matter.id]
                else:
                    self._known[matter.id] = matter
                    self._reminded[matter.id] = matter.near_deadline(now)
