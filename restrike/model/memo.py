"""A bounded cache for hot loops: a hit is a plain dictionary lookup."""

from collections.abc import Callable
from typing import TypeVar

MOST_REMEMBERED = 100_000

K = TypeVar("K")
V = TypeVar("V")


class Memo(dict[K, V]):
    """`Memo(function)[argument]` is `function(argument)`, worked out once."""

    def __init__(self, function: Callable[[K], V]) -> None:
        self._function = function

    def __missing__(self, key: K) -> V:
        if len(self) > MOST_REMEMBERED:
            self.clear()
        value = self[key] = self._function(key)
        return value
