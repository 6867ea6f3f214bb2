"""The console, on the topics of Restrike's own run. It is up only while nothing else is timed."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from math import ceil
from pathlib import Path

from benchmarks import market
from benchmarks.console import pages
from benchmarks.console.process import Console
from benchmarks.market import Market
from benchmarks.measures import encoded
from benchmarks.rig import Rig
from consumers.reports.tables import TextTable
from restrike.model.decision import Decision
from schemas import topics
from schemas.codec import Outgoing

VISITS = 20  # to each page: for the largest class, and as many again for others
CHANGES = 5  # revisions, and as many decisions
CACHED = 8  # classes' results that the console keeps
_LATER = date(2027, 3, 8)


class ConsolePhase:
    def __init__(self, rig: Rig, folder: Path, whole: Market) -> None:
        self._rig, self._folder, self._market = rig, folder, whole
        by_size = sorted(whole.sizes, key=whole.sizes.__getitem__, reverse=True)
        self._largest, self._heaviest = by_size[0], by_size[:CACHED]
        self._spread = [by_size[round(len(by_size) ** (n / VISITS)) - 1] for n in range(VISITS)]
        self._found: dict[str, list[float]] = defaultdict(list)

    def while_pending(self, also_coming: int) -> None:
        """`also_coming` counts the pending actions that other phases have left."""
        with Console(self._rig.cluster, self._folder) as console:
            self._visit(console, is_applied=False, also_coming=also_coming)

    def after_the_storm(self) -> None:
        """It sends inputs, so the run must have been checked already."""
        keys = (f"bad{number}".encode() for number in range(pages.ALERTS))
        self._rig.consume([Outgoing(topics.ACTIONS, key, b"not Avro") for key in keys])
        with Console(self._rig.cluster, self._folder) as console:
            self._found["console_load_s"].append(console.load_seconds)
            self._found["console_history_s"].append(console.history_seconds)
            self._visit(console, is_applied=True)
            self._fill_caches(console)
            self._found["console_delay_s"] += self._delays(console)
            self._found["console_peak_mb"].append(console.peak_mb())

    def of_the_release(self, python: Sequence[str]) -> None:
        """In place of the others: an earlier commit's start, after its own storm."""
        with Console(self._rig.cluster, self._folder, python) as console:
            self._found["release_console_load_s"].append(console.load_seconds)

    def report(self, note: Callable[[str, float], float]) -> None:
        for key, values in self._found.items():
            note(key, max(values))

    def _visit(self, console: Console, *, is_applied: bool, also_coming: int = 0) -> None:
        found, rows = self._found, []

        def times(tickers: Sequence[str]) -> dict[str, list[float]]:
            by_page = defaultdict(list)
            for ticker in tickers:
                visits = pages.visits(self._market, ticker, is_applied, also_coming)
                for name, visit in visits.items():
                    by_page[name].append(1000 * console.time(visit))
            return by_page

        largest, spread = times([self._largest] * VISITS), times(self._spread)
        for name in largest:
            first, *tails = largest[name][0], _p95(largest[name]), _p95(spread[name])
            found["console_cold_ms"].append(first)
            found["console_p95_ms"] += tails
            rows.append([name, *(f"{each:.0f}" for each in (first, *tails))])
        for name, visit in pages.downloads(self._market, self._largest, is_applied).items():
            found[f"console_{name}_s"].append(console.time(visit))
        found["console_peak_mb"].append(console.peak_mb())
        when = "After the storm" if is_applied else "All pending"
        headings = f"{when}, ms", "First", "Largest class, p95", "Others, p95"
        print(TextTable(headings, rows, numeric=(1, 2, 3)))
        start = f"Today in {console.load_seconds:.1f} s, history in {console.history_seconds:.1f} s"
        print(f"{start}; {console.peak_mb():.0f} MB", flush=True)

    def _fill_caches(self, console: Console) -> None:
        """Or emptying them would flatter its memory."""
        for ticker in self._heaviest:
            console.visit(pages.visits(self._market, ticker, is_applied=True)["A symbol's fate"])
            console.visit(pages.downloads(self._market, ticker, is_applied=True)["action_csv"])

    def _delays(self, console: Console) -> Iterator[float]:
        """From each commit until the largest class shows that the worker has taken it."""
        ticker = self._largest
        for number in range(1, CHANGES + 1):
            action = market.split(ticker, _LATER, number).model_copy(update={"id": "NEXT"})
            started = self._rig.release(encoded([action]))
            console.await_action(action, pages.has_revision(number))
            yield time.monotonic() - started
            hold = Decision(
                rulebook=action.rulebook,
                underlying=ticker,
                action_id=action.id,
                verdict="hold",
                by="benchmark",
                reason=f"hold number {number}",
            )
            started = self._rig.release(encoded([hold]))
            console.await_action(action, pages.has_taken(hold))
            yield time.monotonic() - started


def _p95(values: Sequence[float]) -> float:
    return sorted(values)[ceil(0.95 * len(values)) - 1]
