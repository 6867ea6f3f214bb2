"""Classes as they stand: for a person, and as the files that `adjust` and `publish` read."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from consumers.reports.records import csv_text, text_of
from consumers.reports.summary import allocation_sentence
from consumers.reports.tables import TextTable, kind_of, printable
from consumers.subscribers.terms import ClassTerms
from restrike.model.column import Column
from restrike.model.deliverable import UNKNOWN
from restrike.model.series import Series
from restrike.model.table import Table
from schemas.codec.catalog import Record

COLUMNS = (
    *("root", "expiry", "right", "strike", "multiplier", "deliverable", "payout"),
    *("version", "open_interest", "strike_code", "adjusted"),
    *("lepo", "price", "symbol"),
)


def overview(classes: Iterable[ClassTerms]) -> str:
    headings = "Class", "Series", "Roots", "Sequence", "Limit", "Held", "Moved to"
    return f"{TextTable(headings, list(map(_line, classes)), numeric=(1, 3))}\n"


def in_full(terms: ClassTerms) -> str:
    head, whole = terms.head, terms.option_class
    title = (
        f"{terms.key}: {len(whole.table):,} series at sequence {head['sequence']}, "
        f"as of {head['as_of']:%Y-%m-%d %H:%M:%S} UTC{'; HELD' * head['held']}"
    )
    sections: list[object] = [printable(title)]
    if whole.table:
        sections.append(_contracts(terms))
    sections += (f"Settlement of {root} is delayed." for root in whole.delayed_roots)
    sections += (allocation_sentence(*each) for each in whole.facts.allocations.items())
    sections += _limits(head["limits"]) if head["limits"] else ["No limit is known."]
    if whole.table:
        sections.append(_series(whole.series))
    return "\n\n".join(map(str, sections)) + "\n"


def as_json(terms: ClassTerms) -> str:
    """A snapshot. Decimals are strings, so that no reader takes them through a float."""
    whole, stamp = terms.option_class, terms.snapshot.stamp
    # The topic does not say who gave a lot, and that of an unknown root is most often assumed.
    unknown = sorted({root for root, each in whole.lines if each.deliverable == UNKNOWN})
    document = {
        "rulebook": whole.rulebook,
        "underlying": whole.underlying,
        "as_of": stamp.as_of.isoformat(),
        "reflects": stamp.reflects,
        **({"no_deliverable": unknown, "no_lot": unknown} if unknown else {}),
        **whole.facts.model_dump(mode="json", exclude_defaults=True),
        "series": [
            {name: cell for name, cell in zip(COLUMNS, row, strict=True) if cell is not None}
            for row in _rows(whole.table)
        ],
    }
    return json.dumps(document, indent=2, default=text_of) + "\n"


def as_csv(classes: Iterable[ClassTerms]) -> str:
    rows = (
        (each.head["rulebook"], each.head["underlying"], *row)
        for each in classes
        for row in _rows(each.option_class.table)
    )
    return csv_text(("rulebook", "underlying", *COLUMNS), rows)


def _rows(table: Table) -> Iterator[tuple[object, ...]]:
    contract = table.contract.map
    columns: tuple[Column[Any], ...] = (
        *(table.root, table.expiry, table.right, table.strike.map(_or_none)),
        contract(lambda each: each.multiplier),
        contract(lambda each: str(each.deliverable)),
        contract(lambda each: each.payout),
        *(table.version, table.open_interest, table.code.map(_or_none), table.adjusted),
        *(table.lepo, table.price, table.trading_code.map(_or_none)),
    )
    return zip(*columns, strict=True)


def _or_none(value: object) -> object:
    return value or None


def _line(terms: ClassTerms) -> list[str]:
    head, whole = terms.head, terms.option_class
    limit = head["limits"] and head["limits"]["limit"]
    return [
        *(terms.key, f"{len(whole.table):,}", " ".join(whole.roots), str(head["sequence"])),
        f"{limit['position']:,} {limit['unit'].lower()}" if limit else "",
        "held" * head["held"],
        head["moved_to"] or "",
    ]


def _contracts(terms: ClassTerms) -> TextTable:
    rows = [
        list(map(text_of, (root, f"{n:,}", each.multiplier, each.payout, each.deliverable)))
        for (root, each), n in Counter(terms.option_class.table.line).items()
    ]
    return TextTable(("Root", "Series", "Multiplier", "Payout", "Deliverable"), rows, (1, 2, 3))


def _limits(limits: Record) -> list[TextTable]:
    steps = [
        [
            *(_count(step[name]) for name in ("position", "exercise", "near_term")),
            step["unit"].lower(),
            text_of(step["through"]),
            ", ".join(f"{root} {most:,}" for root, most in step["root_limits"].items()),
        ]
        for step in (limits["limit"], *limits["later"])
    ]
    weights = [[root, weight, ""] for root, weight in limits["weights"].items()]
    weights += [
        [each["root"], each["weight"], each["underlying"]] for each in limits["other_classes"]
    ]
    headings = "Position limit", "Exercise", "Near term", "Unit", "Through", "Single roots"
    return [
        TextTable(headings, steps, (0, 1, 2)),
        TextTable(("Root", "Counts for", "Of class"), weights, (1,)),
    ]


def _series(series: Sequence[Series]) -> TextTable:
    has_prices = any(each.price is not None for each in series)
    has_codes = any(each.trading_code for each in series)
    rows = [
        [
            *(each.root, str(each.expiry), kind_of(each)),
            *map(text_of, (each.strike or None, each.version or None)),
            *(_count(each.open_interest), str(each.contract.deliverable)),
            *[text_of(each.price)] * has_prices,
            *[each.trading_code] * has_codes,
        ]
        for each in series
    ]
    headings = ["Root", "Expiry", "C/P", "Strike", "Version", "Open interest", "Deliverable"]
    headings += ["Price"] * has_prices + ["Symbol"] * has_codes
    return TextTable(headings, rows, (3, 4, 5, 7) if has_prices else (3, 4, 5))


def _count(number: int | None) -> str:
    return "" if number is None else f"{number:,}"
