"""A desk's daily job: `restrike publish` on the second day's file, until the worker has it all."""

import subprocess
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from benchmarks import market, measures
from benchmarks.checks import WrongOutput
from benchmarks.entrants import Entrant
from benchmarks.market import Market
from benchmarks.morning_files import FRIDAY, MONDAY, MorningFiles
from benchmarks.rig import Rig, peak_mb
from consumers.reader import all_places, decoded, read
from consumers.subscribers.terms import ClassTerms, load_terms
from schemas import topics
from schemas.codec import Codec, Outgoing


class Morning:
    """Restrike goes first. An earlier commit is given its Friday ready-made, which saves time."""

    def __init__(self, folder: Path, whole: Market) -> None:
        self._files = MorningFiles(whole)
        self._paths = {FRIDAY: folder / "friday.csv", MONDAY: folder / "monday.csv"}
        self._files.write(*self._paths.values())
        self._friday: list[Outgoing] = []

    def run(self, entrant: Entrant, rig: Rig, note: Callable[[str, float], float]) -> None:
        """`rig` must have no classes yet."""
        self._until_monday(entrant, rig)
        started = time.monotonic()
        peak = self._publish(entrant.python, rig, MONDAY)
        seconds, lead = time.monotonic() - started, entrant.key_prefix
        rig.await_inputs()
        note(f"{lead}morning_s", time.monotonic() - started)
        note(f"{lead}publish_s", seconds)
        note(f"{lead}publish_peak_mb", peak)
        rig.await_idle()
        for alert in read(rig.cluster, all_places(rig.cluster, [topics.ALERTS])):
            raise WrongOutput(f"{entrant.name} raised an alert: {decoded(Codec(), alert)}")
        check_morning(load_terms(rig.cluster, Codec()), self._files)

    def _until_monday(self, entrant: Entrant, rig: Rig) -> None:
        rig.clock.set(FRIDAY)
        if entrant.schemas:
            rig.consume(self._friday)
        else:
            self._publish(entrant.python, rig, FRIDAY)
            rig.await_inputs()
            sent = read(rig.cluster, all_places(rig.cluster, [topics.SNAPSHOTS]))
            self._friday = [Outgoing(each.topic, each.key, each.value) for each in sent]
        adjusted = self._files.adjusted
        splits = measures.Inputs(adjusted, [], measures.encoded(adjusted.splits()))
        rig.consume(splits.splits)
        measures.storm(rig, splits, needs_ticks=False)
        rig.clock.set(MONDAY)
        rig.await_idle()  # Friday's series expire in the night, so that is not timed

    def _publish(self, python: Sequence[str], rig: Rig, as_of: datetime) -> float:
        """Its peak in MB. That is polled, as a child's `ru_maxrss` starts at its parent's."""
        path, cluster, peak = self._paths[as_of], rig.cluster, 0.0
        command = [*python, "-m", "restrike_cli", "publish", str(path), "--as-of", str(as_of)]
        command += [
            "--rulebook",
            "occ",
            "--bootstrap",
            cluster.bootstrap,
            "--prefix",
            cluster.prefix,
        ]
        with (log := path.with_suffix(".log")).open("wb") as errors:
            process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=errors)
        with process:
            while process.poll() is None:
                with suppress(IndexError):  # it has just ended
                    peak = peak_mb(process.pid)
                time.sleep(0.02)
        if process.returncode:
            raise WrongOutput(f"`publish` failed on {path.name}:\n{log.read_text()[-3000:]}")
        return peak


def check_morning(terms: Mapping[str, ClassTerms], files: MorningFiles) -> None:
    """Each class has just the series of Monday's file, and delivers what its split left it."""
    for ticker in files.sizes:
        if (found := terms.get(market.key_of(ticker).decode())) is None:
            raise WrongOutput(f"{ticker} is not on {topics.TERMS}")
        table = found.option_class.table
        columns = table.root, table.expiry, table.right, table.strike, table.open_interest
        shares = market.shares_after(ticker) if ticker in files.adjusted.sizes else 100
        if (
            found.head["held"]
            or Counter(zip(*columns, strict=True)) != Counter(files.monday(ticker))
            or {str(each.deliverable) for each in table.contract.values} != {f"{shares} {ticker}"}
        ):
            raise WrongOutput(f"{ticker} on {topics.TERMS} is not as Monday's file has it")
