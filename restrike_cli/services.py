"""The processes that `restrike up` keeps running."""

import os
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from restrike_cli.broker.process import TetheredProcess
from restrike_cli.errors import CommandError

_STOP_SECONDS = 10
_MOST_STARTS, _WITHIN_SECONDS = 3, 120


class Service:
    def __init__(
        self, name: str, arguments: Sequence[str], secrets: Mapping[str, str] = {}
    ) -> None:
        """`secrets` go in its environment, where other users cannot see them."""
        self.name, self._arguments, self._secrets = name, arguments, secrets
        self._process: TetheredProcess | None = None
        self._starts: list[float] = []
        self._log, self._read = Path(), 0

    def keep_running(self, bootstrap: str, folder: Path) -> str | None:
        """Start it if it is not running. Gives the reason, if that is because it died."""
        code = self._process.exit_code(wait=0) if self._process else None
        if self._process and code is None:
            return None
        why = None if code is None else f"the {self.name} has stopped: {self._last_words(code)}"
        self._starts = [at for at in self._starts if time.monotonic() - at < _WITHIN_SECONDS]
        if len(self._starts) >= _MOST_STARTS:
            raise CommandError(str(why))
        self._starts.append(time.monotonic())
        self._log, self._read = folder / f"{self.name}.log", 0
        if self._log.exists():
            self._log.replace(self._log.with_suffix(".last.log"))
        # A user's settings are for their own cluster, which must not be reached from here.
        others = {k: v for k, v in os.environ.items() if not k.upper().startswith("RESTRIKE_")}
        line = [sys.executable, "-P", "-m", "restrike_cli", *self._arguments]
        line += ["--bootstrap", bootstrap]
        self._process = TetheredProcess(line, self._log, {**others, **self._secrets})
        return why

    def new_lines(self) -> Iterator[str]:
        with self._log.open("rb") as log:
            log.seek(self._read)
            for line in iter(log.readline, b""):
                if line.endswith(b"\n"):
                    self._read += len(line)
                    yield line.decode(errors="replace").rstrip()

    def stop(self) -> None:
        if self._process:
            self._process.stop(_STOP_SECONDS)

    def _last_words(self, code: int) -> str:
        if code < 0:
            return f"it was killed by signal {-code}"
        return self._log.read_text(errors="replace").strip().rpartition("\n")[2]
