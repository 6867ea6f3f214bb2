"""A real console in a process of its own, asked over HTTP."""

import json
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self
from urllib.error import HTTPError, URLError
from urllib.request import ProxyHandler, build_opener

from benchmarks.checks import WrongOutput
from benchmarks.console.pages import Visit
from benchmarks.entrants import PYTHON
from benchmarks.rig import peak_mb
from consumers.console.web.wording import link
from producers.cluster import Cluster
from restrike import Action

LOAD_PATIENCE, PATIENCE = 600, 60


class Console:
    def __init__(self, cluster: Cluster, folder: Path, python: Sequence[str] = PYTHON) -> None:
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        self._address, self._log = f"http://127.0.0.1:{port}", folder / "console.log"
        self._opener = build_opener(ProxyHandler({}))
        arguments = cluster.bootstrap, cluster.prefix, str(folder), str(port)
        command = [*python, "-m", "benchmarks.restrike_console", *arguments]
        self._started = time.monotonic()
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(command, stdout=log, stderr=log)

    def __enter__(self) -> Self:
        try:
            self._await("/api/health", _has_state, 0.1, LOAD_PATIENCE)
            self._get("/")
            self.load_seconds = time.monotonic() - self._started
            self._await("/readyz", bool, 0.1, LOAD_PATIENCE)
        except BaseException:
            self.__exit__()
            raise
        self.history_seconds = time.monotonic() - self._started
        return self

    def __exit__(self, *error: object) -> None:
        self._process.kill()
        self._process.wait()

    def time(self, visit: Visit) -> float:
        """With the caches empty."""
        self._process.send_signal(signal.SIGUSR1)
        self._get("/livez")  # by when the signal has been handled
        return self.visit(visit)

    def visit(self, visit: Visit) -> float:
        """The seconds to the last byte, through any redirect. The answer is then checked."""
        started = time.monotonic()
        try:
            text = self._get(visit.path)
        except HTTPError as error:
            raise WrongOutput(f"{visit.path}: {error}\n{self._last_words()}") from None
        seconds = time.monotonic() - started
        visit.check(text)
        return seconds

    def await_action(self, action: Action, holds: Callable[[Any], bool]) -> None:
        path = link("/api/action", key=action.key, id=action.id)
        self._await(path, lambda answer: holds(json.loads(answer)), 0.05, PATIENCE)

    def peak_mb(self) -> float:
        return peak_mb(self._process.pid)

    def _get(self, path: str) -> str:
        with self._opener.open(self._address + path, timeout=PATIENCE) as answer:
            return str(answer.read(), "utf-8")

    def _await(self, path: str, holds: Callable[[str], bool], every: float, most: float) -> None:
        deadline = time.monotonic() + most
        while time.monotonic() < deadline and self._process.poll() is None:
            with suppress(URLError):  # it is not listening yet, or has no such action
                if holds(self._get(path)):
                    return
            time.sleep(every)
        raise WrongOutput(f"{path} never showed what was awaited\n{self._last_words()}")

    def _last_words(self) -> str:
        return self._log.read_text()[-3000:]


def _has_state(health: str) -> bool:
    return bool(json.loads(health)["partitions"])
