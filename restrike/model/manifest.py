"""What a whole file lists. No class can tell by itself that a file has left it out."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from restrike.model import bounds
from restrike.model.option_class import class_key
from restrike.model.terms import DeliverableText
from restrike.model.values import Day, Identifier, Moment, Root, Ticker, Value

ALL_CLASSES = "ALL-CLASSES"  # in the place of a ticker, for what is about a whole venue
ANY_VENUE = "any"  # in the place of a rulebook, as a file that cannot be read names none
REFUSAL_LENGTH = 4000

_Bounded = Field(max_length=bounds.MANIFEST_ENTRIES)


class Entry(Value):
    """A class, or an action on one."""

    underlying: Ticker
    action_id: Identifier | None = None
    until: Day  # the last expiry, or the ex-date. From then on a file may well lack it

    @property
    def name(self) -> str:
        return f"{self.underlying} {self.action_id or ''}".strip()


class Receipt(Value):
    """What became of a file that was dropped into a watched folder."""

    file: Annotated[str, Field(min_length=1, max_length=5000)]
    sha256: Annotated[str, Field(max_length=64)] = ""
    records: Annotated[int, Field(ge=0)] = 0  # sent from it, in the same transaction as this
    refusal: Annotated[str, Field(max_length=REFUSAL_LENGTH)] = ""  # why not all of it was sent


class Manifest(Value):
    rulebook: Identifier
    source: Identifier
    as_of: Moment
    entries: Annotated[tuple[Entry, ...], _Bounded] = ()
    deliverables: Annotated[dict[Root, DeliverableText], _Bounded] = {}
    # Roots whose settlement is delayed, with the whole shares that are listed for them so far.
    delayed: Annotated[dict[Root, DeliverableText], _Bounded] = {}
    receipt: Receipt | None = None

    @model_validator(mode="after")
    def _receipt_stands_alone(self) -> Self:
        lists = self.entries or self.deliverables or self.delayed
        if self.receipt and (lists or self.rulebook != ANY_VENUE):
            raise ValueError(f"with a receipt, the rulebook is {ANY_VENUE!r} and nothing is listed")
        return self

    @property
    def key(self) -> str:
        return class_key(self.rulebook, ALL_CLASSES)
