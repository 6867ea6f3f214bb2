"""Who runs, and how each is started."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks import earlier
from restrike_cli.broker.java import find_java

NAMES = ("restrike", "release", "streams", "peer", "tenfold")
# As an earlier commit is started. PYTHONDONTWRITEBYTECODE would have only ours compile each time.
PYTHON = (sys.executable, "-I")
STREAMS = Path(__file__).with_name("streams") / "target"
_WORKER = ("-m", "benchmarks.restrike_worker")
_JAVA_OPTIONS = (
    "-Xms2g",
    "-XX:+AlwaysPreTouch",
    "-XX:+UseParallelGC",  # the collector for throughput
    "-Dorg.apache.avro.SERIALIZABLE_PACKAGES=restrike.avro",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
)


@dataclass(frozen=True)
class Entrant:
    name: str
    command: Sequence[str]
    python: Sequence[str] = ()  # that has its `restrike` command, if it has one
    copies: int = 1  # of the market
    every_round: bool = True
    has_timers: bool = True
    schemas: Path | None = None  # those of an earlier commit, which are all that it reads
    first_limits: bool = True  # whether it publishes a class's limit at its first snapshot

    @property
    def key_prefix(self) -> str:
        return "" if self.name == "restrike" else f"{self.name}_"


def entrant(name: str, peer_python: str, earlier_python: Sequence[str]) -> Entrant:
    ours = [*PYTHON, *_WORKER]
    match name:
        case "restrike":
            return Entrant(name, ours, PYTHON)
        case "release":
            command, schemas = [*earlier_python, *_WORKER], earlier.schemas_of(earlier_python)
            has_terms = (schemas / "class-terms.avsc").exists()
            return Entrant(name, command, earlier_python, schemas=schemas, first_limits=has_terms)
        case "streams":
            _require(STREAMS / "classes/bench/Main.class")
            path = f"{STREAMS}/classes:{STREAMS}/dependency/*"
            command = [find_java(), *_JAVA_OPTIONS, "-cp", path, "bench.Main"]
            return Entrant(name, command, first_limits=False)
        case "peer":
            _require(Path(peer_python))
            return Entrant(name, [peer_python, "-m", "benchmarks.peer"], has_timers=False)
        case "tenfold":
            return Entrant(name, ours, copies=10, every_round=False)
    raise ValueError(name)


def _require(path: Path) -> None:
    if not path.exists():
        sys.exit(f"{path} is missing; `make bench` builds it")
