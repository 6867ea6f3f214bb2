"""A result: the messages of `instructions` that are to be acted on together."""

from collections.abc import Callable
from datetime import datetime
from functools import lru_cache, partial

from restrike.model.option_class import class_key
from schemas.codec.catalog import Record

Parts = tuple[Record, ...]  # as `schemas/instructions.avsc` has them


class Result:
    def __init__(self, parts: Parts, read: Callable[[], Parts] | None = None) -> None:
        """With `read`, which gives the parts whole each time, only the head is kept."""
        self.head = parts[0]  # for every field but the rows, which are spread over the parts
        self._read = read or (lambda: parts)

    @property
    def parts(self) -> Parts:
        return self._read()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self.parts == other.parts

    def __repr__(self) -> str:
        return f"<Result {self.id}>"

    @property
    def id(self) -> str:
        return str(self.head["id"])

    @property
    def key(self) -> str:
        return class_key(self.head["rulebook"], self.head["underlying"])

    @property
    def key_afterwards(self) -> str:
        """Another, if this result changes the ticker."""
        return class_key(self.head["rulebook"], self.head["new_underlying"])

    @property
    def published_at(self) -> datetime:
        at: datetime = self.head["published_at"]
        return at

    @property
    def effective_at(self) -> datetime:
        at: datetime = self.head["effective_at"]
        return at

    @property
    def is_adjustment(self) -> bool:
        """Whether it changes terms or the ticker. A rollover, which is a listing, does neither."""
        return self.head["no_orders_until"] is not None and not self.head["listings"]

    @property
    def moves_at(self) -> datetime | None:
        """When the class takes another ticker. Note it on each row that moves, for `concerns`."""
        is_migrated = not self.head["sequence"]  # the class's later results will not know of it
        is_moved = self.key != self.key_afterwards and not is_migrated
        return max(self.effective_at, self.published_at) if is_moved else None

    def concerns(self, key: str, moved_at: datetime | None) -> bool:
        """Whether it is about an order or a position in that class.

        One company may take a ticker before the results of the one that leaves it have come.
        """
        is_another = moved_at and moved_at > self.head["ticker_since"]
        return key == self.key and not is_another


class Gathering:
    """Puts the parts of large results together. Another worker's messages may lie between them."""

    def __init__(self) -> None:
        self._open: dict[str, list[tuple[Record, Callable[[], Record] | None]]] = {}
        # A result's rows take 16 times the room of their bytes, so those of few are kept.
        self._whole = lru_cache(maxsize=2)(_whole)

    @property
    def is_whole(self) -> bool:
        return not self._open

    def add(self, part: Record, read: Callable[[], Record] | None = None) -> Result | None:
        """The result that this part completes. One whose start was not read is passed over.

        A part may come without its `series`, and with a way to `read` all of it.
        """
        if part["part"] == 1:
            self._open[part["id"]] = []
        if (found := self._open.get(part["id"])) is None:
            return None
        found.append((part, read))
        if len(found) < part["parts"]:
            return None
        parts, readers = zip(*self._open.pop(part["id"]), strict=True)
        return Result(parts, read and partial(self._whole, readers))


def _whole(readers: tuple[Callable[[], Record], ...]) -> Parts:
    return tuple(read() for read in readers)
