"""Where each class stands, as the processor's own state has it."""

import time
from collections.abc import Iterator, Mapping
from datetime import date, datetime, timedelta
from typing import Literal, NamedTuple

from consumers.open_alerts import open_alerts
from consumers.processor.store import Store
from consumers.reader import all_places, read
from consumers.standing import (
    Backlog,
    Stores,
    classes,
    input_ends,
    partitions_of,
    restored,
    unread,
)
from producers.cluster import Cluster, Place
from restrike import rulebooks
from restrike.doubts import Doubt
from restrike.model.calendar import Calendar
from restrike.model.refusal import Reason, Refusal
from restrike.stream.context import Context
from restrike.stream.events import decisions
from restrike.stream.events.lifecycle import OPEN, State, deadline, holds_class, state_of
from restrike.stream.schedule import schedule
from restrike.stream.state import ClassState
from restrike.stream.state.facts import Version
from restrike.stream.state.ledger import OpenAlert
from schemas import topics
from schemas.codec import Codec
from schemas.codec.catalog import Record
from schemas.codec.state import from_millis

STATES = (*map(str, OPEN), "copy", "waiting", "unread", "alerted", "settled")
EVERY_CLASS = "*"
OVERDUE_AFTER = timedelta(seconds=30)
READ_WITHIN = 2  # seconds, which a worker that keeps up does not need
# Not news, or shown with their action.
_ROUTINE = "expiry", "end of", "cut-off", "hold"

Day = date | Literal["today"] | None


class Item(NamedTuple):
    key: str
    status: str  # one of STATES
    at: datetime | None
    what: str
    times: int = 1  # an alert that was repeated is shown once, at its latest time
    action_id: str | None = None
    ex_date: date | None = None
    doubts: tuple[Doubt, ...] = ()
    approved_by: tuple[str, ...] = ()
    digest: str | None = None
    is_urgent: bool = False  # whatever its status

    def needs_a_person(self, now: datetime) -> bool:
        if self.status == "due":
            return self.at is None or self.at + OVERDUE_AFTER <= now
        return self.is_urgent or self.status in ("doubted", "held", "blocked", "unread", "alerted")


def status(
    cluster: Cluster,
    codec: Codec,
    now: datetime,
    alerts_since: datetime | None,
    only: str | None = None,
    day: Day = None,
    *,
    settled_since: datetime | None = None,
) -> list[Item]:
    """Unread inputs may be about any day, so `day` never hides them."""
    partitions = partitions_of(cluster, only)
    ends = input_ends(cluster, partitions)
    stores, backlogs = _caught_up(cluster, partitions, ends)
    items = list(_unread(cluster, stores, backlogs, visible={topic for topic, _ in ends}))
    for store, state in classes(stores, only):
        ctx = context_of(store, state, now)
        items += (each for each in of_class(ctx) if _is_on(each, day, ctx.calendar, now))
    found = sorted(open_alerts(stores), key=lambda each: each.alert.at)
    alerts = [
        _of_alert(alert)
        for alert, home in found
        if only in (None, alert.key, home) and alert.at >= (alerts_since or alert.at)
    ]
    if settled_since:
        still_open = {(alert.key, f"{alert.reason}: {alert.message}") for alert, _ in found}
        raised = _raised(cluster, codec, settled_since)
        alerts += (e for e in raised if only in (None, e.key) and (e.key, e.what) not in still_open)
    items += (each for each in alerts if _is_on(each, day, venue_calendar(each.key), now))
    return sorted(items, key=lambda item: item.key)


def context_of(store: Store, state: ClassState, now: datetime) -> Context:
    return Context(state, now, store.settings(state.rulebook))


def of_action(ctx: Context, version: Version) -> Item:
    action, state, found = (
        version.action,
        state_of(ctx, version),
        ctx.state.assessments[version.key],
    )
    notes = [f"{action.id} revision {action.revision}: {action}, ex-date {action.ex_date}"]
    if (stop := ctx.facts.decided(version.key).stop) and stop.verdict == "withdraw":
        notes.append(f"withdrawn by {stop.by}: {stop.reason}")
    if (
        state is State.HELD
        and holds_class(ctx, version)
        and not ctx.ledger.sent_for(version.key).is_held
    ):
        notes.append("no worker has taken its due step yet")
    return Item(
        ctx.state.key,
        str(state),
        deadline(ctx, version),
        "; ".join(filter(None, [*notes, problem_of(ctx, version)])),
        action_id=action.id,
        ex_date=action.ex_date,
        doubts=found.doubts,
        approved_by=tuple(decisions.approvers(ctx, version, found.terms)),
        digest=found.digest,
        is_urgent=state is State.COPY and bool(problem_of(ctx, version)),
    )


def problem_of(ctx: Context, version: Version) -> str:
    """What a person should know of it, besides its doubts."""
    found = ctx.state.assessments[version.key]
    if found.problem and not ctx.ledger.listed:
        return "the class has no snapshot yet"
    if found.problem:
        return f"{found.problem.reason}: {found.problem.message}"
    for key, other in ctx.state.assessments.items():
        if other.follows and version.key in (key, other.follows):
            said, first = (ctx.facts.versions[each].action for each in (key, other.follows))
            if said.ex_date != first.ex_date:
                return (
                    f"{said.id} gives the ex-date {said.ex_date}, but {first.id}'s {first.ex_date} "
                    f"stands; revise {first.id} if its date is wrong, or else withdraw {said.id}"
                )
    return ""


def of_doubted_snapshot(state: ClassState) -> Item | None:
    if not (file := state.files.found("incomplete")):
        return None
    what = f"a snapshot of {len(file.snapshot.option_class.table):,} series is set aside"
    way_out = "send the whole class, or accept it"
    doubt = Doubt(Reason.SNAPSHOT_INCOMPLETE, "hold", file.detail, way_out)
    return Item(state.key, "doubted", file.as_of, what, doubts=(doubt,), digest=file.digest)


def is_shown(ctx: Context, version: Version) -> bool:
    """A feed's event on a share with no options is, only if it holds up a root that delivers it."""
    state, found = state_of(ctx, version), ctx.state.assessments[version.key]
    if state is State.UNLISTED:
        return found.is_doubted
    is_noise = version.action.is_market_wide and not ctx.ledger.listed
    return state in (*OPEN, State.COPY) and not (is_noise and not found.is_doubted)


def of_class(ctx: Context) -> Iterator[Item]:
    facts = ctx.facts
    yield from (of_action(ctx, each) for each in facts.in_order() if is_shown(ctx, each))
    yield from of_the_rest(ctx)
    for due in schedule(ctx):
        if not due.what.startswith(_ROUTINE):
            yield Item(ctx.state.key, "due" if due.at <= ctx.now else "pending", due.at, due.what)


def of_the_rest(ctx: Context) -> Iterator[Item]:
    """What needs a person, and is no action that has come."""
    state, facts = ctx.state, ctx.facts
    if snapshot := of_doubted_snapshot(state):
        yield snapshot
    for key, decided in facts.decisions.items():
        if (stop := decided.stop) and key not in facts.versions and key not in facts.finished:
            what = f"{stop.by} would {stop.verdict} {key[1:]}, which has not come: {stop.reason}"
            yield Item(state.key, "waiting", None, what, action_id=key[1:])
    if state.arriving:
        yield Item(state.key, "held", None, f"{state.arriving.key} waits to take this key")


def _of_alert(alert: OpenAlert) -> Item:
    cause, what = alert.cause, f"{alert.reason}: {alert.message}"
    item = Item(alert.key, "alerted", alert.at, what, alert.times, digest=alert.digest)
    return item._replace(action_id=cause.action_id, ex_date=cause.ex_date) if cause else item


def _is_on(item: Item, day: Day, calendar: Calendar | None, now: datetime) -> bool:
    if day is None or item.at is None:
        return True
    day_of = calendar.day_of if calendar else datetime.date
    return (day_of(now) if day == "today" else day) in (day_of(item.at), item.ex_date)


def venue_calendar(key: str) -> Calendar | None:
    name = key.partition(":")[0]
    return rulebooks.rulebook(name).calendar if name in rulebooks.names() else None


def _caught_up(
    cluster: Cluster, partitions: list[int], ends: Mapping[Place, int]
) -> tuple[Stores, dict[Place, Backlog]]:
    """Feeds never stop, so what was sent a moment ago is given time to be read."""
    stores = restored(cluster, partitions)
    backlogs = unread(cluster, stores, ends)
    age = max((time.time() - each.since / 1000 for each in backlogs.values()), default=READ_WITHIN)
    if 0 <= age < READ_WITHIN:
        time.sleep(READ_WITHIN - age)
        stores = restored(cluster, partitions)
        backlogs = unread(cluster, stores, ends)
    return stores, backlogs


def _unread(
    cluster: Cluster, stores: Stores, backlogs: Mapping[Place, Backlog], visible: set[str]
) -> Iterator[Item]:
    checkpoints = [store.checkpoint for store in stores.values() if store.checkpoint]
    for topic in topics.INPUTS:
        name = cluster.topic(topic)
        if found := [each for place, each in backlogs.items() if place[0] == topic]:
            count = sum(each.records for each in found)
            more = "" if all(each.is_whole for each in found) else " or more"
            what = f"{name}: {count:,}{more} not read by any worker"
            since = from_millis(min(each.since for each in found))
            yield Item(EVERY_CLASS, "unread", since, what)
        elif topic not in visible and any(topic in each.offsets for each in checkpoints):
            what = f"{name}: not checked, as it is gone or this user's ACLs hide it"
            yield Item(EVERY_CLASS, "unread", None, what)


def _raised(cluster: Cluster, codec: Codec, since: datetime) -> list[Item]:
    found: dict[tuple[str, str], Item] = {}
    for record in read(cluster, all_places(cluster, [topics.ALERTS])):
        if (at := record.time or since) < since:
            continue
        cause: Record = {}
        try:
            alert = codec.read(record.topic, record.value, record.headers)
        except Refusal as refusal:
            what = f"an alert that cannot be read: {refusal}"
        else:
            if alert["header"]["part"] > 1:
                continue
            what, cause = f"{alert['reason']}: {alert['message']}", alert["header"]["cause"] or {}
        key = (record.key or b"").decode(errors="replace")
        earlier = found.pop((key, what), None)
        times = earlier.times + 1 if earlier else 1
        about = cause.get("action_id"), cause.get("ex_date")
        found[key, what] = Item(key, "settled", at, what, times, *about)
    return list(found.values())
