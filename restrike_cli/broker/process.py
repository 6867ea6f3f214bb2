"""A child process that does not outlive its parent."""

import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

# The pipe closes however the parent ends, even by kill -9, when no handler of its own can run.
_WATCHDOG = """
import contextlib, os, signal, sys
sys.stdin.read()
with contextlib.suppress(OSError):
    os.kill(int(sys.argv[1]), getattr(signal, "SIGKILL", signal.SIGTERM))
"""


class TetheredProcess:
    def __init__(
        self, command: Sequence[str], log: Path, environment: Mapping[str, str] | None = None
    ) -> None:
        # In sessions of their own, Ctrl-C reaches only the parent, which then stops them in order.
        log.unlink(missing_ok=True)
        log.touch(0o600)  # the console's has its token
        with log.open("wb") as output:
            self._child = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                env=environment,
                start_new_session=True,
            )
        self.pid, self.is_frozen = self._child.pid, False
        self._watchdog = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _WATCHDOG, str(self._child.pid)],
            stdin=subprocess.PIPE,
            start_new_session=True,
        )

    def exit_code(self, wait: float) -> int | None:
        """Wait up to `wait` seconds. None means that the process is still running."""
        try:
            code = self._child.wait(wait)
        except subprocess.TimeoutExpired:
            return None
        self._dismiss_watchdog()
        return code

    def freeze(self) -> None:
        self._child.send_signal(signal.SIGSTOP)
        self.is_frozen = True

    def thaw(self) -> None:
        if self.is_frozen:
            self._child.send_signal(signal.SIGCONT)
            self.is_frozen = False

    def stop(self, grace: float) -> None:
        try:
            self.thaw()
            self._child.terminate()
            self.exit_code(grace)
        finally:
            self.kill()

    def kill(self) -> None:
        self._child.kill()
        self._child.wait()
        self._dismiss_watchdog()

    def _dismiss_watchdog(self) -> None:
        # The child's id is free for reuse from here on, so nothing may signal it later.
        self._watchdog.kill()
        self._watchdog.wait()
        if self._watchdog.stdin:
            self._watchdog.stdin.close()
