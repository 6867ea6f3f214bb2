"""One entrant's turn: warm up, go through the chosen phases, and be checked."""

import time
from collections.abc import Collection, Sequence
from functools import cached_property
from pathlib import Path

from benchmarks import checks, market, measures
from benchmarks.checks import STORM_TOPICS, Outputs
from benchmarks.console import ConsolePhase
from benchmarks.entrants import Entrant
from benchmarks.market import Market
from benchmarks.measures import Inputs
from benchmarks.morning import Morning
from benchmarks.rig import Rig
from benchmarks.samples import Samples
from consumers.subscribers.liveness import latest_beats
from consumers.subscribers.terms import load_terms
from schemas import topics
from schemas.codec import Codec

ALL_TOPICS = (topics.PREVIEWS, *STORM_TOPICS)


class Bench:
    """Restrike goes first: its records are the reference for the others."""

    def __init__(
        self, bootstrap: str, folder: Path, scale: float, phases: Collection[str], samples: Samples
    ) -> None:
        self._bootstrap, self._folder, self._phases = bootstrap, folder, phases
        self._note = samples.note
        self._market = Market.of(scale)
        self._rehearsals = list(map(Inputs.of, market.rehearsals(scale)))
        self._reference: Outputs = {}

    @cached_property
    def _inputs(self) -> Inputs:
        return Inputs.of(self._market)

    @cached_property
    def _morning(self) -> Morning:
        return Morning(self._folder, self._market)

    def run(self, entrant: Entrant, *, is_last: bool) -> None:
        started = time.monotonic()
        if "ingest" in self._phases:
            self._run_the_week(entrant, is_last=is_last)
        if "morning" in self._phases and entrant.python:
            with self._rig(entrant) as rig:
                self._morning.run(entrant, rig, self._note)
        print(f"  {entrant.name} took {time.monotonic() - started:.0f} s in all", flush=True)

    def _rig(self, entrant: Entrant) -> Rig:
        return Rig(self._bootstrap, entrant.command, self._folder, entrant.schemas)

    def _run_the_week(self, entrant: Entrant, *, is_last: bool) -> None:
        inputs = self._inputs.times(entrant.copies)
        with self._rig(entrant) as rig:
            measures.warm_up(rig, self._rehearsals, needs_ticks=not entrant.has_timers)
            console = None
            if is_last and entrant.python and "console" in self._phases:
                console = ConsolePhase(rig, self._folder, inputs.market)
            self._measure(entrant, rig, inputs, console)
            measured = time.monotonic()
            self._check(entrant, rig)
            print(f"  checked in {time.monotonic() - measured:.0f} s", flush=True)
            if console:
                if entrant.name == "restrike":
                    console.after_the_storm()
                else:
                    console.of_the_release(entrant.python)
                console.report(self._note)

    def _measure(
        self, entrant: Entrant, rig: Rig, inputs: Inputs, console: ConsolePhase | None
    ) -> None:
        name, phases, note = entrant.name, self._phases, self._note
        ingest = note(f"{name}_ingest_s", rig.consume(inputs.snapshots))
        if "latency" in phases and name == "restrike":
            note("latency_p99_ms", 1000 * measures.latency(rig))
        if "cancel" in phases and name == "restrike":
            note("cancel_delay_s", measures.cancel_delay(rig, inputs, ingest))
        if "previews" in phases:
            note(f"{name}_previews_s", rig.consume(inputs.splits))
        if console and name == "restrike":
            console.while_pending(also_coming=int("latency" in phases))
        if "storm" in phases:
            note(f"{name}_storm_s", measures.storm(rig, inputs, needs_ticks=not entrant.has_timers))
            if name in ("restrike", "release", "tenfold"):
                note(f"{entrant.key_prefix}peak_mb", rig.peak_mb())
        if "restart" in phases and name == "restrike":
            note("restart_s", rig.restart())

    def _check(self, entrant: Entrant, rig: Rig) -> None:
        records = checks.outputs(rig.cluster)
        if not self._reference:
            self._reference = checks.collect(records)
            rehearsed = [(each.market, ALL_TOPICS) for each in self._rehearsals]
            measured = (self._inputs.market, self._topics())
            checks.check_arithmetic(self._reference, [*rehearsed, measured])
            markets = [each.market for each in (*self._rehearsals, self._inputs)]
            checks.check_terms(load_terms(rig.cluster, Codec()), self._reference, markets)
            if not all(latest_beats(rig.cluster, Codec()).values()):
                raise checks.WrongOutput("a partition has no heartbeat")
            return
        reference = self._reference
        if not entrant.first_limits:
            reference = checks.without_first_limits(reference)
        is_earlier, copies = bool(entrant.schemas), entrant.copies
        checks.check_same(entrant.name, records, reference, is_earlier=is_earlier, copies=copies)

    def _topics(self) -> Sequence[str]:
        if "storm" in self._phases:
            return ALL_TOPICS
        return [topics.PREVIEWS] if "previews" in self._phases else []
