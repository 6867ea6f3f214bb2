"""Alerts, the open ones first."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from consumers.console.mirror import Mirror
from consumers.console.mirror.entries import Entry
from consumers.console.runbook import Advice, advice
from consumers.console.views.rows import Event, Page, event_of, paged, zone_of
from consumers.open_alerts import Located
from restrike.stream.state.ledger import alert_digest

State = Literal["open", "settled", "acknowledged"]
_CLOSED_ROWS = 25


@dataclass
class AlertView:
    digest: str  # to acknowledge it by
    state: State
    at: datetime
    zone: str
    key: str
    is_class: bool  # a refused record's key may be anything
    action_id: str | None
    reason: str
    message: str
    times: int
    acknowledgement: Event | None
    runbook: Advice | None


@dataclass
class Alerts:
    open: Page[AlertView]
    closed: Page[AlertView]


def alerts(mirror: Mirror, start: int = 0, closed_start: int = 0) -> Alerts:
    """The processor says which are open. The topic has the rest."""
    journal = mirror.journal

    def view(state: State, digest: str, at: datetime, key: str, *what: Any) -> AlertView:
        seen, is_class = (
            journal.acknowledgements([digest]).get(digest),
            key in mirror.classes.by_key,
        )
        action_id, reason, message, times = what
        return AlertView(
            digest,
            "acknowledged" if seen else state,
            at,
            zone_of(mirror, key),
            key.strip(":"),
            is_class,
            action_id,
            reason,
            message,
            times,
            event_of(mirror, seen) if seen else None,
            advice().get(reason),
        )

    def of_open(each: Located) -> AlertView:
        alert = each.alert
        what = alert.cause and alert.cause.action_id, alert.reason, alert.message, alert.times
        return view("open", alert.digest, alert.at, alert.key, *what)

    def of_closed(entry: Entry, times: int) -> AlertView:
        reason, _, message = entry.what.partition(": ")
        digest = alert_digest(entry.key, reason, message, entry.at)
        return view("settled", digest, entry.at, entry.key, entry.action_id, reason, message, times)

    still_open = sorted(open_alerts(mirror), key=lambda each: each.alert.at, reverse=True)
    said = [(alert.key, f"{alert.reason}: {alert.message}") for alert, _ in still_open]
    total = journal.entries.alerts_other_than(said)
    first = closed_start if closed_start < total else 0
    closed = [of_closed(*each) for each in journal.entries.alerts(said, first, _CLOSED_ROWS)]
    return Alerts(paged(still_open, start, of_open), Page(closed, total, first, _CLOSED_ROWS))


def open_alerts(mirror: Mirror) -> list[Located]:
    """Without those whose acknowledgement is on its way to the processor."""
    found = mirror.classes.open_alerts()
    seen = mirror.journal.acknowledgements(each.alert.digest for each in found)
    return [each for each in found if each.alert.digest not in seen]


def count_open(mirror: Mirror) -> int:
    return len(open_alerts(mirror))
