"""Each measurement, the same for every implementation."""

import threading
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from math import ceil

from benchmarks import market
from benchmarks.checks import WrongOutput
from benchmarks.clock import TICKS
from benchmarks.market import Market
from benchmarks.rig import Rig
from restrike.model.inputs import Input
from schemas import topics
from schemas.codec import Codec, Outgoing

LATENCY_SAMPLES = 200
LATENCY_WARM_UP = 20
HEAD_BYTES = 500  # more than a preview's header, in which alone its revisions differ


def encoded(items: Iterable[Input]) -> list[Outgoing]:
    codec = Codec()
    return [record for item in items for record in codec.encode_input(item)]


@dataclass(frozen=True)
class Inputs:
    """Encoded once, ahead of all timing."""

    market: Market
    snapshots: list[Outgoing]
    splits: list[Outgoing]

    @classmethod
    def of(cls, whole: Market) -> "Inputs":
        return cls(whole, encoded(whole.snapshots()), encoded(whole.splits()))

    def times(self, copies: int) -> "Inputs":
        """The same classes under more tickers, which is far quicker than encoding new ones."""
        return Inputs(self.market, _copied(self.snapshots, copies), _copied(self.splits, copies))


def _copied(records: Sequence[Outgoing], copies: int) -> list[Outgoing]:
    keys = [market.keys_of(record.key or b"", copies) for record in records]
    return [
        record._replace(key=key[copy], value=market.renamed(record.value, key[0], key[copy]))
        for copy in range(copies)
        for record, key in zip(records, keys, strict=True)
    ]


def warm_up(rig: Rig, rehearsals: Sequence[Inputs], *, needs_ticks: bool) -> None:
    for inputs in rehearsals:
        rig.clock.set(inputs.market.as_of)
        rig.consume(inputs.snapshots)
        rig.consume(inputs.splits)
        storm(rig, inputs, needs_ticks=needs_ticks)
    rig.clock.set(market.MONDAY)
    rig.consume(
        encoded([market.snapshot(market.LATENCY_CLASS, market.LATENCY_SERIES, market.MONDAY)])
    )


def storm(rig: Rig, inputs: Inputs, *, needs_ticks: bool) -> float:
    """From the close until the last class's result is readable; each is one transaction."""
    reader = rig.watch(topics.CANCELLATIONS)
    rig.clock.set(inputs.market.close)
    started = time.monotonic()
    if needs_ticks:
        started = rig.release(Outgoing(TICKS, record.key, b"tick") for record in inputs.splits)
    for _ in inputs.splits:
        rig.next_from(reader)
    return time.monotonic() - started


def latency(rig: Rig) -> float:
    """The 99th percentile in seconds, one revision at a time."""
    reader, seconds, previews = rig.watch(topics.PREVIEWS), [], []
    revisions = range(1, LATENCY_WARM_UP + LATENCY_SAMPLES + 1)
    for record in encoded(map(market.latency_action, revisions)):
        started = time.monotonic()
        rig.send(record)
        previews.append(rig.next_from(reader))
        seconds.append(time.monotonic() - started)
        time.sleep(0.03)
    last = previews[-1].value or b""
    whole = len(Codec().read(topics.PREVIEWS, last)["series"]) == market.LATENCY_SERIES
    if not whole or not all((each.value or b"").endswith(last[HEAD_BYTES:]) for each in previews):
        raise WrongOutput("a preview lacks series")
    ranked = sorted(seconds[LATENCY_WARM_UP:])
    return ranked[ceil(0.99 * len(ranked)) - 1]


def cancel_delay(rig: Rig, inputs: Inputs, top_seconds: float) -> float:
    """The worst delay of the probes' cancellations, while snapshots flow at half the top rate."""
    probes = list(market.probes())
    rig.consume(encoded([snapshot for _, snapshot, _ in probes]))
    rig.consume(encoded([action for _, _, action in probes]))
    rig.clock.set(market.PROBE_CLOSE - timedelta(hours=1))
    reader, stop = rig.watch(topics.CANCELLATIONS), threading.Event()
    flow = threading.Thread(target=_flow, args=(rig, inputs.snapshots, 2 * top_seconds, stop))
    flow.start()
    try:
        rig.clock.set(market.PROBE_CLOSE - timedelta(seconds=2))
        due = {snapshot.key.encode(): at for at, snapshot, _ in probes}
        delays = [-(due[rig.next_from(reader).key or b""] - rig.clock()) for _ in probes]
    finally:
        stop.set()
        flow.join()
    rig.consume(inputs.snapshots)  # which also completes a snapshot that was cut off between parts
    return max(delays).total_seconds()


def _flow(
    rig: Rig, records: Sequence[Outgoing], seconds_a_pass: float, stop: threading.Event
) -> None:
    per_byte = seconds_a_pass / sum(len(record.value or b"") for record in records)
    next_at = time.monotonic()
    while not stop.is_set():
        for record in records:
            if stop.wait(max(next_at - time.monotonic(), 0)):
                break
            rig.send(record)
            next_at += per_byte * len(record.value or b"")
    rig.flush()
