"""Every class's committed state, as bytes, with the few facts that lists and searches need."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

from consumers import open_alerts
from consumers.found import Found
from consumers.open_alerts import Located
from consumers.processor.store import CHECKPOINT_KEY, LOOSE_ALERTS, Checkpoint, entries_of
from consumers.reader import Incoming
from consumers.status import Item, is_shown, of_action, of_the_rest, problem_of
from restrike.model.action import Action
from restrike.model.calendar import Calendar
from restrike.model.refusal import Reason
from restrike.model.venue_settings import USUAL, VenueSettings
from restrike.stream.context import Context
from restrike.stream.state import ClassState
from schemas.codec import state as stored
from schemas.codec.state import HEAD, Pieces

_VENUE = "venue/"


@dataclass(frozen=True, slots=True)
class Open:
    """Something that is not finished. Only an action has `action`."""

    item: Item
    action: Action | None = None
    problem: str = ""
    is_idle: bool = False  # it changes nothing, so no step marks its cut-off


@dataclass(frozen=True, eq=False, slots=True)
class Stored:
    """One version of a class. A change makes another, so this can key a cache."""

    key: str
    pieces: Pieces
    settings: VenueSettings
    calendar: Calendar
    series: int
    was_listed: bool  # it has had series, though they may all have expired
    names: frozenset[str]  # its ticker, and the roots that it has, had lately or will have
    open: tuple[Open, ...]
    alerts: tuple[Located, ...]
    spelt: str  # the names, each after a line break, to search for one that starts so
    is_blank: bool  # as is left of a share with no options, once its events are forgotten

    @staticmethod
    def of(pieces: Pieces, settings: VenueSettings, now: datetime) -> "Stored":
        state = stored.load(pieces).state
        ctx, book = Context(state, now, settings), state.ledger.book
        names = {state.underlying, *state.ledger.roots}
        names.update(*(each.before.roots for each in state.ledger.applied))
        names.update(*(each.new_roots for each in state.assessments.values()))
        return Stored(
            state.key,
            pieces,
            settings,
            ctx.calendar,
            len(book.table) if book else 0,
            bool(book and book.table) or state.files.first is not None,
            frozenset(names),
            tuple(_open(ctx)),
            tuple(open_alerts.of_class(state.key, state.ledger.alerts)),
            "".join(f"\n{name}" for name in names),
            state == ClassState(state.rulebook, state.underlying),
        )

    @property
    def state(self) -> ClassState:
        return _decoded(self)

    def actions(self, now: datetime) -> list[Found]:
        ctx = Context(self.state, now, self.settings)
        return [Found(ctx, version) for version in ctx.facts.in_order()]

    def find(self, action_id: str, now: datetime) -> Found | None:
        version = self.state.facts.named(action_id)
        return Found(Context(self.state, now, self.settings), version) if version else None


@lru_cache(maxsize=4)
def _decoded(version: Stored) -> ClassState:
    return stored.load(version.pieces).state


def _open(ctx: Context) -> Iterator[Open]:
    for version in ctx.facts.in_order():
        if is_shown(ctx, version):
            is_routine = (problem := problem_of(ctx, version)).startswith(
                Reason.REFERENCE_PRICE_MISSING
            )
            is_idle = not ctx.state.assessments[version.key].differs
            item = of_action(ctx, version)
            yield Open(item, version.action, "" if is_routine else problem, is_idle)
    yield from map(Open, of_the_rest(ctx))


class Classes:
    def __init__(self, partitions: int) -> None:
        self.by_key: dict[str, Stored] = {}
        self.checkpoints: dict[int, Checkpoint] = {}
        self.partitions = partitions
        self._loose_alerts: dict[int, list[Located]] = {}
        self._settings: dict[tuple[int, str], VenueSettings] = {}
        self._records: list[dict[str, dict[bytes, bytes]]] = [
            defaultdict(dict) for _ in range(partitions)
        ]
        self._changed: list[set[str]] = [set() for _ in range(partitions)]
        self._trusted_from: dict[int, int] = {}

    def trust_from(self, partition: int, offset: int) -> None:
        """Before this offset, compaction may have left a checkpoint without its pieces."""
        self._trusted_from[partition] = offset

    def settings(self, partition: int, rulebook: str) -> VenueSettings:
        return self._settings.get((partition, rulebook), USUAL)

    def open_alerts(self) -> list[Located]:
        of_classes = (each.alerts for each in list(self.by_key.values()))
        return [one for each in (*self._loose_alerts.values(), *of_classes) for one in each]

    def take(self, record: Incoming, now: datetime) -> None:
        """A transaction shows all at once, at the checkpoint that ends it."""
        number, key = record.partition, record.key or b""
        if key != CHECKPOINT_KEY:
            entry = key.decode().rsplit(" ", 2)[0]
            self._changed[number].add(entry)
            if record.value is None:
                self._records[number][entry].pop(key, None)
            else:
                self._records[number][entry][key] = record.value
        elif record.value and record.offset >= self._trusted_from.get(number, 0):
            self._settle(number, now)
            self.checkpoints[number] = Checkpoint.parse(record.value)

    def _settle(self, number: int, now: datetime) -> None:
        changed, self._changed[number] = self._changed[number], set()
        for entry in [each for each in changed if each.startswith(_VENUE)]:
            venue = entry.removeprefix(_VENUE)
            self._settings[number, venue] = stored.load_settings(
                self._pieces(number, entry)["json"]
            )
            changed.update(key for key in self._records[number] if key.startswith(f"{venue}:"))
        if LOOSE_ALERTS in changed:
            saved = self._pieces(number, LOOSE_ALERTS)
            loose = stored.load_alerts(saved["json"]) if saved else {}
            self._loose_alerts[number] = open_alerts.of_partition(number, self.partitions, loose)
        for key in changed:
            pieces, settings = self._pieces(number, key), self.settings(number, key.split(":")[0])
            version = Stored.of(pieces, settings, now) if HEAD in pieces else None
            if version and not version.is_blank:
                self.by_key[key] = version
                continue
            self.by_key.pop(key, None)
            if version or not pieces:  # a blank class is one record, which any change replaces
                del self._records[number][key]

    def _pieces(self, number: int, entry: str) -> Pieces:
        return entries_of(self._records[number][entry]).get(entry, {})
