"""One action in full: all that a person should see before they decide."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from zoneinfo import ZoneInfo

from consumers.console.errors import NotFound
from consumers.console.mirror import Mirror
from consumers.console.mirror.classes import Stored
from consumers.console.mirror.entries import Entry
from consumers.console.views.outcome import Outcome, outcome
from consumers.console.views.rows import PAGE, Event, Row, event_of, row_of_found, zone_of
from consumers.found import Found, cautions, standing
from restrike.model.action import Action
from restrike.model.numbers import plain
from restrike.model.refusal import Refusal
from restrike.stream.events.actions import action_of
from restrike.stream.events.lifecycle import OPEN, State, deadline

MOST_EVENTS = 200
_EARLIER_VERSIONS = 2


@dataclass
class Version:
    """What one source said, once."""

    action_id: str
    role: str
    facts: dict[str, str]


@dataclass
class Choice:
    verdict: str
    cautions: list[str]


@dataclass
class ActionView:
    action: Row
    standing: str
    digest: str | None = None  # to decide by
    approvers_needed: int = 0
    choices: list[Choice] = field(default_factory=list)
    needs_release: bool = False  # an approval must say whether the snapshot includes it
    outcome: Outcome | None = None
    no_outcome: str = ""  # why
    versions: list[Version] = field(default_factory=list)
    history: list[Event] = field(default_factory=list)  # the latest, oldest first
    events: int = 0  # in all


def locate(mirror: Mirror, key: str, action_id: str, now: datetime) -> tuple[Stored, Found] | None:
    """Under this ticker, or one that the class has taken since."""
    for each in key, *sorted(mirror.journal.family(key) - {key}):
        version = mirror.classes.by_key.get(each)
        if version and (found := version.find(action_id, now)):
            return version, found
    return None


def action_view(
    mirror: Mirror, key: str, action_id: str, now: datetime, start: int = 0
) -> ActionView:
    if not (located := locate(mirror, key, action_id, now)):
        mirror.require_history()
    entries = mirror.journal.about(key, action_id)
    if located:
        view = of_found(*located, start)
        view.versions = list(_versions(located[1], entries))
    elif entries:
        view = _from_the_topics(mirror, key, action_id, entries)
    else:
        raise NotFound(f"{key} has no action {action_id}")
    view.history = [event_of(mirror, each) for each in entries[-MOST_EVENTS:]]
    view.events = len(entries)
    return view


def of_found(version: Stored, found: Found, start: int = 0, size: int = PAGE) -> ActionView:
    zone = ZoneInfo(version.calendar.zone)
    view = ActionView(
        row_of_found(version, found),
        standing(found, lambda moment: f"{moment.astimezone(zone):%a %d %b %H:%M %Z}"),
        found.assessment.digest,
        found.ctx.settings.approvers,
        [
            Choice(verdict, [*cautions(found, verdict), *_also(found, verdict)])
            for verdict in _verdicts(found)
        ],
        found.needs_release,
    )
    if found.changes_nothing and found.state is not State.REJECTED:
        view.no_outcome = "It changes nothing."
        return view
    try:
        view.outcome = outcome(version, found.version.key, start, size)
    except Refusal as refusal:
        view.no_outcome = f"There is no result to show: {refusal}."
    return view


def _verdicts(found: Found) -> Iterator[str]:
    """Those that would change anything."""
    state, own, stop = found.state, found.assessment, found.stop.verdict if found.stop else None
    is_open = state in (*OPEN, State.COPY, State.CONFIRMS) or bool(own.holding)
    if stop or own.holding or own.is_unconfirmed:
        yield "approve"
    if is_open and stop != "hold" and not found.is_withdrawn and state is not State.REJECTED:
        yield "hold"
    if (is_open or found.is_applied) and state is not State.REJECTED:
        yield "withdraw"


def _also(found: Found, verdict: str) -> Iterator[str]:
    """What the commands say only afterwards."""
    if verdict == "approve" and deadline(*found) <= found.ctx.now:
        yield "its cut-off has passed, so its instructions go out as soon as nothing holds it"


def _from_the_topics(mirror: Mirror, key: str, action_id: str, entries: list[Entry]) -> ActionView:
    """For one that the processor has not read, has refused, or finished with long ago."""
    sent = [each for each in entries if isinstance(each.sent, Action)]
    action = sent[-1].sent if sent and isinstance(sent[-1].sent, Action) else None
    status, words = "finished", "The processor does not hold it. Its history is all there is."
    if sent and (fate := event_of(mirror, sent[-1])).fate:
        status = "unread" if fate.fate == "pending" else "refused"
        words = fate.refusal or "It has been sent, and no worker has read it yet."
    day = action.ex_date if action else None
    row = Row(
        key,
        action_id,
        str(action or action_id),
        status,
        zone_of(mirror, key),
        None,
        day,
        [],
        "",
        [],
    )
    return ActionView(row, words, versions=[_version(action, "As sent")] if action else [])


def _versions(found: Found, entries: list[Entry]) -> Iterator[Version]:
    (ctx, version), twins = found, found.twins
    own = version.action.model_copy(update={"source": action_of(*found).source})
    yield _version(own, "This action")
    leads = {key: each.follows or key for key, each in ctx.state.assessments.items()}
    for other in ctx.facts.in_order():
        if other is not version and other.action.id in twins:
            role = "Does the same" if leads[other.key] == leads[version.key] else "Disagrees"
            yield _version(other.action, role + ", withdrawn" * ctx.facts.is_withdrawn(other))
    said = [_version(e.sent, "Also sent") for e in entries if isinstance(e.sent, Action)]
    stands = _version(own, "").facts | {"Revision": ""}
    others = [each for each in said if each.facts | {"Revision": ""} != stands]
    yield from others[: -_EARLIER_VERSIONS - 1 : -1]


def _version(action: Action, role: str) -> Version:
    given = action.overrides.model_dump_json(exclude_defaults=True)
    facts = {
        "Terms": str(action),
        "Ex-date": f"{action.ex_date:%a %d %b %Y}",
        "Reference price": plain(action.reference_price) if action.reference_price else "",
        "Overrides": given.replace('"', "")[1:-1],
        "Priority": str(action.priority or ""),
        "Source": str(action.source or "Restrike's own format"),
        "Revision": "" if action.is_unnumbered else str(action.revision),
    }
    return Version(action.id, role, facts)
