"""An adjustment for other programs: the CSV of the file contract, and JSON."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache

from consumers.reports.tables import printable, signed
from restrike.adjustment import Adjustment, SeriesChange
from restrike.model.numbers import plain
from restrike.model.series import Contract

COLUMNS = (
    *("root", "expiry", "right", "strike", "symbol", "name"),
    *("new_root", "new_expiry", "new_strike", "new_symbol", "new_name", "contracts"),
    *("new_multiplier", "new_deliverable", "new_version", "new_payout"),
)
EXPLAINED = (*COLUMNS, "rule", "strike_residue", "multiplier_residue", "deliverable_residue")
# Later columns go after the others, which keep their places.
SOURCED = ("pricing", "source", "securities")
PRICED = ("price", "new_price", "lepo", "equalisation")


def record(change: SeriesChange) -> dict[str, object]:
    old, new, terms = change.old, change.new, change.terms
    return {
        "root": old.root,
        "expiry": old.expiry,
        "right": old.right,
        "strike": old.strike or None,
        "symbol": change.old_symbol,
        "name": change.old_name,
        "new_root": new.root,
        "new_expiry": new.expiry,
        "new_strike": new.strike or None,
        "new_symbol": change.new_symbol,
        "new_name": change.new_name,
        "contracts": int(terms.contracts),
        "new_multiplier": new.contract.multiplier,
        "new_deliverable": new.contract.deliverable,
        "new_version": new.version,
        "new_payout": new.contract.payout,
        "price": old.price,
        "new_price": new.price,
        "lepo": old.lepo,
        "equalisation": terms.equalisation,
        "rule": "; ".join(terms.rules),
        "strike_residue": None if old.is_future else change.strike_residue,
        "multiplier_residue": terms.multiplier_residue,
        "deliverable_residue": ", ".join(
            f"{asset} {signed(residue)}" for asset, residue in terms.deliverable_residue
        ),
    }


def _rows(adjustment: Adjustment, explain: bool) -> tuple[Sequence[str], list[list[object]]]:
    action, columns = adjustment.action, EXPLAINED if explain else COLUMNS

    @cache
    def sourced(root: str, contract: Contract) -> tuple[object, ...]:
        delivered = (name for name in contract.deliverable.securities if name in action.securities)
        ids = ", ".join(f"{name} {action.securities[name]}" for name in delivered)
        return contract.pricing(root), action.source and str(action.source), ids or None

    rows = [
        [*map(cell, columns), *sourced(change.new.root, change.new.contract), *map(cell, PRICED)]
        for change in adjustment.changes
        for cell in [record(change).get]
    ]
    return (*columns, *SOURCED, *PRICED), rows


def text_of(value: object) -> str:
    if value is None:
        return ""
    return plain(value) if isinstance(value, Decimal) else str(value)


def csv_text(headings: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe. Numbers do not."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(printable, headings))
    cell = lru_cache(maxsize=1 << 16, typed=True)(_csv_cell)  # a column has few distinct values
    writer.writerows(map(cell, row) for row in rows)
    return out.getvalue()


def as_csv(adjustment: Adjustment, *, explain: bool = False) -> str:
    return csv_text(*_rows(adjustment, explain))


def as_json(adjustment: Adjustment, *, explain: bool = False) -> str:
    """Decimals are strings, so that no reader takes them through a float."""
    columns, rows = _rows(adjustment, explain)
    orders, facts = adjustment.orders, adjustment.after.facts
    document = {
        "action": adjustment.action.model_dump(mode="json", exclude_unset=True),
        "underlying": adjustment.before.underlying,
        "new_underlying": adjustment.after.underlying,
        "gtc": orders
        and {"default": orders.default, "roots": [each._asdict() for each in orders.roots]},
        "limits": [step.model_dump(mode="json") for step in facts.limits],
        "index_fractions": facts.index_fractions,
        "series": [dict(zip(columns, row, strict=True)) for row in rows],
        "assumptions": adjustment.assumptions,
    }
    return json.dumps(document, indent=2, default=text_of) + "\n"


def _csv_cell(value: object) -> str:
    text = text_of(value)
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    text = printable(text)  # CSV is printed on terminals too
    return f"'{text}" if is_formula and not isinstance(value, int | Decimal | date) else text
