"""Take several classes through the stages of a step side by side.

Their snapshots are then decoded in one call. And one step runs hundreds of functions once each, so
by the next class the CPU's caches would have lost them all.
"""

from collections.abc import Iterator

MOST_CLASSES = 32
MOST_BYTES = 500_000  # of inputs and state, so that large classes never hold up a commit together

Stages = Iterator[None]  # pauses between stages, and has no effect before its last


class Batch:
    """Work takes effect by `finish` at the latest. A class's steps keep their order."""

    def __init__(self) -> None:
        self._work: dict[bytes | None, Stages] = {}
        self._bytes = 0

    def add(self, key: bytes | None, size: int, stages: Stages) -> None:
        """The first stage runs at once, so that the caller gets what it raises."""
        if key in self._work or self._bytes + size > MOST_BYTES:
            self.finish()
        if _advance(stages):
            self._work[key] = stages
            self._bytes += size
        if len(self._work) >= MOST_CLASSES or self._bytes > MOST_BYTES:
            self.finish()

    def finish(self) -> None:
        unfinished, self._work, self._bytes = list(self._work.values()), {}, 0
        while unfinished:
            unfinished = list(filter(_advance, unfinished))


def _advance(stages: Stages) -> bool:
    return next(stages, False) is None
