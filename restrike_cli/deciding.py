"""Approve, hold or withdraw: find the action, show it, send the decision, say what stands."""

import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

import typer

from consumers.found import Found, cautions, standing
from consumers.reports.tables import printable
from consumers.standing import Stores, classes, read_stores
from consumers.status import Item, context_of
from producers.cluster import Cluster
from restrike import rulebooks
from restrike.model.decision import Decision
from restrike.model.numbers import plain
from restrike.model.option_class import class_key
from restrike.model.validation import validated
from restrike.stream.events.actions import action_of
from restrike.stream.events.lifecycle import State
from restrike.stream.snapshots import breaks
from restrike.stream.state import ClassState
from restrike_cli.errors import BAD_INPUT, CommandError
from restrike_cli.people import is_taken
from restrike_cli.reports.output import say, warn
from restrike_cli.reports.standing import details
from restrike_cli.settings import Settings


@dataclass(frozen=True)
class Target:
    action_id: str
    rulebook: str | None = None
    underlying: str | None = None

    @property
    def key(self) -> str | None:
        venue, ticker = self.rulebook, self.underlying
        return class_key(venue, ticker) if venue and ticker else None

    def covers(self, state: ClassState) -> bool:
        return self.rulebook in (None, state.rulebook) and (
            self.underlying in (None, state.underlying)
        )


def target(action_id: str, key: str | None, rulebook: str | None, underlying: str | None) -> Target:
    if key and (rulebook or underlying):
        raise CommandError("give --key, or --rulebook and --underlying, but not both", BAD_INPUT)
    if key:
        rulebook, _, underlying = key.partition(":")
    if rulebook:
        rulebooks.rulebook(rulebook := rulebook.lower())
    return Target(action_id, rulebook or None, underlying.upper() if underlying else None)


def decide(
    settings: Settings,
    verdict: Literal["approve", "hold", "withdraw"],
    wanted: Target,
    by: str,
    reason: str,
    digest: str | None,
    wait: int,
    release: str | None = None,
) -> None:
    cluster = settings.cluster()
    stores = read_stores(cluster)
    if seen := _find(stores, wanted):
        show(seen.item, *_particulars(seen))
        check_digest(seen.item, digest)
        if verdict == "approve" and seen.needs_release and not release:
            raise CommandError(
                "its snapshot may include it already: look at the series, and add "
                "--release apply or --release already_reflected",
                BAD_INPUT,
            )
        wanted = Target(wanted.action_id, seen.ctx.state.rulebook, seen.ctx.underlying)
    else:
        wanted = _yet_to_come(stores, wanted, may_wait=verdict != "approve" and digest is None)
    fields = {"verdict": verdict, "by": by, "reason": reason, "release": release}
    shown = seen.assessment.digest if seen else None
    decision = validated(Decision, {**vars(wanted), **fields, "digest": shown})
    unknown = f"{decision.key} has no action {decision.action_id} yet; check its id"
    for line in cautions(seen, verdict) if seen else [unknown]:
        warn(line)
    if verdict == "approve" and digest is None:
        confirm("Approve it as shown?", shown)
    if is_taken(cluster, settings.codec(), [decision], wait):
        _say_what_stands(_settled(cluster, wanted, decision.key, wait), seen, decision)


def show(item: Item, *particulars: str) -> None:
    say(f"{item.key} {item.what}")
    for line in (*particulars, *details(item)):
        say(f"  {line}")


def check_digest(item: Item, pinned: str | None) -> None:
    if pinned not in (None, item.digest):
        raise CommandError(
            f"nothing was sent: it has changed since digest {pinned!r}, and is now as shown"
        )


def confirm(question: str, digest: str | None) -> None:
    """Terms can change between a look at `status` and a command, so none is approved unseen."""
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        message = f"nothing was sent: check what is shown, and add --digest {digest}"
        raise CommandError(message, BAD_INPUT)
    if not typer.confirm(printable(question)):
        raise CommandError("nothing was sent")


def _find(stores: Stores, wanted: Target, tried: tuple[Target, ...] = ()) -> Found | None:
    found, now, moves = [], datetime.now(UTC), []
    for store, state in classes(stores, wanted.key, naming=wanted.action_id):
        if wanted.covers(state):
            if version := state.facts.named(wanted.action_id):
                found.append(Found(context_of(store, state, now), version))
            elif (moved := state.neighbours.moved) and wanted.action_id in moved.action_ids:
                moves.append(Target(wanted.action_id, state.rulebook, moved.to))
    if not found and wanted.underlying and wanted not in tried:  # follow a ticker change
        found = [there for each in moves if (there := _find(stores, each, (*tried, wanted)))]
    found = [each for each in found if each.version.origin != "foreign"] or found
    if len(found) > 1:
        keys = ", ".join(sorted(each.ctx.state.key for each in found))
        raise CommandError(f"{wanted.action_id!r} is on {keys}; say which with --key", BAD_INPUT)
    return next(iter(found), None)


def _yet_to_come(stores: Stores, wanted: Target, may_wait: bool) -> Target:
    unknown = f"the processor has no action {wanted.action_id!r}"
    if wanted.rulebook and wanted.underlying:
        unknown += printable(f" on {class_key(wanted.rulebook, wanted.underlying)}")
    if not may_wait:
        raise CommandError(f"{unknown}; see `restrike status`", BAD_INPUT)
    if wanted.underlying and not wanted.rulebook:
        keys = (key.partition(":") for store in stores.values() for key in store.classes())
        venues = [venue for venue, _, ticker in keys if ticker == wanted.underlying]
        if len(venues) == 1:
            wanted = Target(wanted.action_id, venues[0], wanted.underlying)
    if not (wanted.rulebook and wanted.underlying):
        raise CommandError(f"{unknown}; if it is yet to come, give its class with --key", BAD_INPUT)
    return wanted


def _particulars(found: Found) -> Iterator[str]:
    """All else that the digest covers, since that is what a person vouches for."""
    action = action_of(*found)
    source = f", from {action.source}" if action.source else ""
    yield f"cut-off {found.ctx.cut_off(action):%Y-%m-%d %H:%M} UTC{source}"
    if action.reference_price:
        yield f"reference price {plain(action.reference_price)}"
    if action.priority not in (0, breaks.LAST):
        yield f"priority {action.priority}"
    if action.overrides.given():
        yield f"overrides {action.overrides.model_dump_json(exclude_defaults=True)}"


def _settled(cluster: Cluster, wanted: Target, key: str, wait: int) -> Found | None:
    """The step that a decision sets off follows it, perhaps in the next transaction."""
    deadline = time.monotonic() + wait
    while True:
        found = _find(read_stores(cluster, key), wanted) or _find(read_stores(cluster), wanted)
        is_due = found and (found.state is State.DUE or "its due step" in found.item.what)
        if not is_due or time.monotonic() > deadline:
            return found
        time.sleep(0.2)


def _say_what_stands(now: Found | None, seen: Found | None, decision: Decision) -> None:
    done = {"approve": "Approved", "hold": "Held", "withdraw": "Withdrawn"}[decision.verdict]
    if now is None:
        say(f"{done} by {decision.by}. That stands if the action comes.")
        return
    say(f"{done} by {decision.by}. {standing(now)}")
    for doubt in now.assessment.holding:
        say(f"  doubt {doubt.reason}: {doubt}")
    for other in _twins(now, seen):
        warn(
            f"action {other.action.id} ({other.action}), a copy or rival of this "
            f"one, remains. {standing(other)}"
        )


def _twins(now: Found, seen: Found | None) -> Iterator[Found]:
    """A decision closes the doubts that name them, so those from before it count too."""
    ids = now.twins | (seen.twins if seen else set())
    for version in now.ctx.facts.in_order():
        other = Found(now.ctx, version)
        if version.action.id in ids and other.state not in (State.WITHDRAWN, State.REJECTED):
            yield other
