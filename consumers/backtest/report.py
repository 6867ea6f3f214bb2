"""A scorecard as one HTML page, as JSON, and in a few lines."""

import json
from dataclasses import asdict

from consumers.backtest.scorecard import SCORES, Scorecard
from consumers.reports.html import templates_of
from consumers.reports.tables import TextTable, printable

_MOST_PRINTED = 20


def as_json(card: Scorecard) -> str:
    days = [{"day": day, **totals} for day, totals in card.by_day().items()]
    whole = {"totals": card.totals(), "days": days, **asdict(card)}
    return json.dumps(whole, indent=2, default=lambda when: when.isoformat()) + "\n"


def as_html(card: Scorecard) -> str:
    page = templates_of(__package__).get_template("backtest.html")
    return page.render(card=card, totals=card.totals(), days=card.by_day(), span=_span(card))


def summary(card: Scorecard) -> str:
    """The events that went badly come first, as only so many are listed."""
    totals, order = card.totals(), ("wrong", "missed", "held", "exact")
    rows = [
        (str(each.day), f"{each.rulebook}:{each.underlying}", score, each.terms[:60])
        for score in order
        for each in card.events
        if each.score == score
    ]
    table = [str(TextTable(["Day", "Class", "Score", "Event"], rows[:_MOST_PRINTED]))] * bool(rows)
    more = [f"and {len(rows) - _MOST_PRINTED:,} more"] * (len(rows) > _MOST_PRINTED)
    lines = [
        f"Played {_span(card)} in {printable(card.archive)}",
        "Events: " + ", ".join(f"{totals[score]:,} {score}" for score in SCORES),
        *(
            f"{name.capitalize()}: {totals[name]:,} ({totals[f'needless_{name}']:,} needless)"
            for name in ("alerts", "cancellations")
        ),
    ]
    return "\n".join([*table, *more, *[""] * bool(rows), *lines, ""])


def _span(card: Scorecard) -> str:
    first, last = card.files[0].at.date(), card.files[-1].at.date()
    return f"{len(card.files):,} file{'s' * (len(card.files) != 1)} from {first} to {last}"
