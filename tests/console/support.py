"""A real worker and real consoles, on topics of their own that hold the sample market."""

import re
import signal
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import count

import httpx2

from consumers.reader import all_places, read
from consumers.reports.messages import action_in_words
from producers.admin import create_topics
from producers.cluster import Cluster
from producers.publisher import publish
from restrike.model.action import Action
from restrike.model.inputs import Snapshot, Stamp
from restrike.model.option_class import OptionClass
from restrike.model.series import Contract, Series
from restrike.model.validation import validated
from restrike.rulebooks import rulebook
from restrike_cli.broker.ports import free_ports
from restrike_cli.sample import market
from schemas import topics
from schemas.codec import Codec
from tests.operations.support import WAIT, running, until


class Console(httpx2.Client):
    """A client of one console process. Like a program, it sends no Origin."""

    def __init__(self, port):
        self.port, self.url = port, f"http://127.0.0.1:{port}"
        super().__init__(base_url=self.url, timeout=WAIT, trust_env=False)

    def take_token(self, log):
        """From the link in its log. A console behind a proxy has none."""
        self.link = until(lambda: re.search(r"The console is at (\S+)\s", log.read_text()))[1]
        self.token = self.link.partition("?token=")[2]
        if self.token:
            self.headers["authorization"] = f"Bearer {self.token}"

    def api(self, path, **query):
        answer = self.get(f"/api/{path}", params=query)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def is_loaded(self):
        try:
            return self.get("/readyz").status_code == 200
        except httpx2.TransportError:
            return False


class Site:
    def __init__(self, cluster, folder, processes):
        self.cluster, self.folder, self.codec = cluster, folder, Codec()
        self._settings = {"bootstrap": cluster.bootstrap, "prefix": cluster.prefix}
        self._processes, self._numbers = processes, count()
        self.sample = market(datetime.now(UTC))

    def fill(self, partitions=2):
        create_topics(self.cluster, partitions)
        self.publish(*self.sample)

    def publish(self, *items):
        publish(self.cluster, [each for item in items for each in self.codec.encode_input(item)])

    def records(self, *names):
        return list(read(self.cluster, all_places(self.cluster, names)))

    def values(self, topic):
        """What an output topic holds, decoded."""
        return [self.codec.read(topic, each.value, each.headers) for each in self.records(topic)]

    def inputs(self, *names):
        records = self.records(*(names or topics.INPUTS))
        return [self.codec.decode_input(each.topic, each.value, each.headers) for each in records]

    def start_worker(self):
        self._worker = self._start("run", "--worker-id", "only")

    def stop_worker(self):
        self._worker.send_signal(signal.SIGTERM)
        assert self._worker.wait(WAIT) == 0

    def start_console(self, *flags, port=None):
        """One that has read the topics. It ends with the site."""
        console = self._processes.enter_context(Console(port or free_ports(1)[0]))
        console.process = self._start("console", "--port", console.port, *flags)
        until(lambda: console.process.poll() is not None or console.is_loaded())
        assert console.process.poll() is None, self.logs()
        console.take_token(console.process.log)
        return console

    def await_sample(self):
        """Until the console shows that the processor has taken all of it."""

        until(lambda: self.console.api("health")["state"] == "current")
        for each in self.sample:
            if isinstance(each, Action):
                self.taken(each.key, each.id)

    def send(self, *items):
        """The last is an action. Gives its view once the processor has taken it."""
        self.publish(*items)
        last = items[-1]
        words = action_in_words(last)
        until(lambda: any(e["what"] == words for e in self.taken(last.key, last.id)["history"]))
        return self.taken(last.key, last.id)

    def taken(self, key, action_id):
        """An action's view, once the processor has done all that it will do for now."""

        def settled():
            answer = self.console.get("/api/action", params={"key": key, "id": action_id})
            if answer.status_code != 200:
                return None
            view = answer.json()
            is_due = view["action"]["status"] in ("unread", "due", "overdue")
            return not (is_due or any(e["fate"] == "pending" for e in view["history"])) and view

        until(settled)  # a view's history may be a moment newer than its status, so ask again
        return until(settled)

    def logs(self):
        return "".join(path.read_text() for path in sorted(self.folder.glob("*.log")))

    def _start(self, *arguments):
        log = self.folder / f"{next(self._numbers)}-{arguments[0]}.log"
        process = self._processes.enter_context(running(self._settings, log, *arguments))
        process.log = log
        return process


@contextmanager
def sample_site(bootstrap, prefix, folder):
    """Its `console` has a token and no login. For other flags, call `start_console`."""
    with ExitStack() as processes:
        site = Site(Cluster(bootstrap, prefix), folder, processes)
        site.fill()
        site.start_worker()
        site.console = site.start_console()
        site.await_sample()
        yield site


def ex_date(days, venue="occ"):
    """So many business days away. At -1 or less its cut-off has passed; from 3 it is far off."""
    calendar, now = rulebook(venue).calendar, datetime.now(UTC)
    day = calendar.day_of(now)
    for _ in range(abs(days)):
        day = calendar.next_business_day(day) if days > 0 else calendar.previous_business_day(day)
    return day


def snapshot(ticker, strikes=(40, 50, 60), venue="occ", days_old=30, lot=100, futures=False):
    contract = Contract.standard(ticker, Decimal(lot))
    day = ex_date(120, venue)
    series = [Series(ticker, day, "C", Decimal(each), contract) for each in strikes]
    series += [Series(ticker, day, "F", Decimal(0), contract, price=Decimal(50))] * futures
    as_of = datetime.now(UTC) - timedelta(days=days_old)
    return Snapshot(OptionClass(venue, ticker, tuple(series)), Stamp(as_of=as_of))


def action(ticker, days=5, term=None, venue="occ", **more):
    """A 2-for-1 split whose id is the ticker, unless told otherwise."""
    fields = {"id": ticker, "rulebook": venue, "underlying": ticker}
    terms = [term or {"kind": "split", "new": 2, "old": 1}]
    return validated(Action, {**fields, "ex_date": ex_date(days, venue), "terms": terms, **more})
