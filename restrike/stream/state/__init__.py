"""All that is remembered about one class: the facts, the venue's files, and the ledger.

The fields are stored by name. Renaming or retyping one needs a new format version and a migration
in `schemas/codec/migrations/`; a new field needs a default and a new version.
"""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, TypeVar

from restrike.model.action import Action
from restrike.model.decision import Decision
from restrike.model.inputs import Price, Snapshot
from restrike.model.option_class import class_key
from restrike.model.refusal import Reason
from restrike.stream.state.assessment import Assessment
from restrike.stream.state.facts import Facts
from restrike.stream.state.files import Absence, Files, Reports
from restrike.stream.state.ledger import Ledger, Published
from restrike.stream.state.listings import Listings
from restrike.stream.state.neighbours import Neighbour, Neighbours

Part = TypeVar("Part", Facts, Files, Ledger, Listings, Neighbours, Published)


@dataclass
class ClassState:
    rulebook: str
    underlying: str
    sequence: int = 0
    facts: Facts = field(default_factory=Facts)
    files: Files = field(default_factory=Files)
    ledger: Ledger = field(default_factory=Ledger)
    listings: Listings = field(default_factory=Listings)
    neighbours: Neighbours = field(default_factory=Neighbours)
    published: Published = field(default_factory=Published)
    arriving: "ClassState | None" = None  # a renamed class that waits for this key
    assessments: dict[str, Assessment] = field(default_factory=dict)  # by a version's key
    assessed_at_price: Decimal | None = None

    @property
    def key(self) -> str:
        return class_key(self.rulebook, self.underlying)

    @property
    def held_for(self) -> list[str]:
        versions = self.facts.versions.items()
        return [each.action.id for key, each in versions if self.ledger.sent_for(key).is_held]

    @property
    def is_held(self) -> bool:
        """Whether subscribers should take no orders under this key."""
        return bool(self.held_for or self.arriving)

    def copy(self) -> "ClassState":
        """Safe to change. What the parts hold is immutable, and shared."""
        return ClassState(
            self.rulebook,
            self.underlying,
            self.sequence,
            _copied(self.facts),
            _copied(self.files),
            _copied(self.ledger),
            _copied(self.listings),
            _copied(self.neighbours),
            _copied(self.published),
            self.arriving,
            dict(self.assessments),
            self.assessed_at_price,
        )


def _copied(part: Part) -> Part:
    copy = object.__new__(type(part))
    copy.__dict__ = {n: v.copy() if type(v) in (list, dict) else v for n, v in vars(part).items()}
    return copy


@dataclass(frozen=True)
class Forwarded:
    """An action, for a class that delivers shares of the company that it is on."""

    action: Action
    announced_on: str
    held: str = ""  # why, if its own class holds it
    is_unconfirmed: bool = False
    kind: Literal["forwarded"] = "forwarded"


@dataclass(frozen=True)
class Relayed:
    """An input that came to another key than its class's."""

    item: Action | Snapshot | Price | Decision
    is_partial: bool = False  # a snapshot of only some roots
    hops: int = 1
    kind: Literal["relayed"] = "relayed"


@dataclass(frozen=True)
class Unusable:
    """An action that was refused, or as much of it as could be read."""

    action: Action
    reason: Reason
    message: str
    kind: Literal["unusable"] = "unusable"


@dataclass(frozen=True)
class Handover:
    state: ClassState
    kind: Literal["handover"] = "handover"


Link = Neighbour | Forwarded | Relayed | Unusable | Handover | Absence | Reports
