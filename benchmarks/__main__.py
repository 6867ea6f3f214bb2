"""Alternate Restrike and its peers on one real broker, and report medians."""

import argparse
import os
import platform
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from benchmarks import earlier, entrants, report
from benchmarks.bench import Bench
from benchmarks.checks import WrongOutput
from benchmarks.market import LARGEST_SCALE, SMALLEST_SCALE, Market
from benchmarks.samples import Samples
from benchmarks.start_up import time_adjust
from restrike_cli.broker import LocalBroker

# Each phase, and those that it cannot run without.
PHASES = {
    "ingest": (),
    "previews": ("ingest",),
    "storm": ("ingest", "previews"),
    "latency": ("ingest",),
    "cancel": ("ingest",),
    "restart": ("ingest", "previews", "storm"),
    "console": ("ingest", "previews", "storm"),
    "morning": (),
    "adjust": (),
}


def some_of(choices: Sequence[str]) -> Callable[[str], list[str]]:
    def names(text: str) -> list[str]:
        for name in text.split(","):
            if name not in choices:
                raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(choices)}")
        return text.split(",")

    return names


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("--scale", type=float, default=1, help="of the market; 0.1 is a quick look")
    add("--rounds", type=int, default=3)
    add("--against", metavar="COMMIT", help="an earlier Restrike, to run as `release`")
    add("--only", type=some_of(entrants.NAMES), help=f"of {','.join(entrants.NAMES)}")
    add("--phases", type=some_of(list(PHASES)), default=list(PHASES), help=f"of {','.join(PHASES)}")
    add("--peer-python", default=".venv-peer/bin/python")
    options = parser.parse_args(arguments)
    if not SMALLEST_SCALE <= options.scale <= LARGEST_SCALE:
        parser.error(f"--scale must be from {SMALLEST_SCALE} to {LARGEST_SCALE}")
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")
    if "release" in (options.only or ()) and not options.against:
        parser.error("`release` needs --against COMMIT")
    chosen = {"restrike", *(options.only or entrants.NAMES)} - {"release"}
    chosen |= {"release"} if options.against else set()
    options.only = [name for name in entrants.NAMES if name in chosen]
    options.phases = {each for phase in options.phases for each in (phase, *PHASES[phase])}
    return options


def run_rounds(options: argparse.Namespace, earlier_python: list[str], samples: Samples) -> None:
    field = [entrants.entrant(name, options.peer_python, earlier_python) for name in options.only]
    sizes = Market.of(options.scale).sizes.values()
    print(f"{sum(sizes):,} series in {len(sizes):,} classes, the largest {max(sizes):,}")
    # Quix Streams keeps a class in one changelog record, which for the largest passes the default.
    config = {"message.max.bytes": str(16 << 20)}
    with LocalBroker(config=config) as broker, tempfile.TemporaryDirectory() as folder:
        bench = Bench(broker.bootstrap, Path(folder), options.scale, options.phases, samples)
        for number in range(1, options.rounds + 1):
            print(f"Round {number} of {options.rounds}", flush=True)
            is_last = number == options.rounds
            for entrant in field:
                if entrant.every_round or is_last:
                    bench.run(entrant, is_last=is_last)


def main() -> None:
    options, samples = parse(sys.argv[1:]), Samples()
    earlier_python = earlier.python_of(options.against) if options.against else []
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    try:
        if "adjust" in options.phases:
            pythons = {"adjust_s": entrants.PYTHON, "release_adjust_s": earlier_python}
            time_adjust({key: python for key, python in pythons.items() if python}, samples)
        if options.phases - {"adjust"}:
            run_rounds(options, earlier_python, samples)
    except WrongOutput as error:
        sys.exit(f"Wrong output: {error}")
    report.show(report.figures(samples.medians()))


if __name__ == "__main__":
    main()
