"""What a heading that was not recognised may have held."""

import re
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache

from producers.files.columns import heading_key
from producers.files.run import Cell
from producers.series import symbols
from producers.series.header import Header
from producers.series.rows import DEFAULT_MULTIPLIER
from restrike.model.series import FUTURE

_HELD = "qty", "quantity", "units", "shares"  # in a list of US positions, how many are held


def no_column(header: Header, records: Sequence[tuple[str, str]] = ()) -> str | None:
    """The cause, if a term has no column and no symbol gives it. A record is symbol and right."""
    if any(symbols.has_terms(symbol) for symbol, _ in records):
        return None
    absent = [name for name in ("expiry", "right", "strike") if not header.has(name)]
    if header.sides or any(right or symbols.trading_symbol(symbol) for symbol, right in records):
        absent = [name for name in absent if name != "right"]
    if records and all(right == FUTURE for _, right in records):
        absent = [name for name in absent if name != "strike"]
    if not absent or not header.ignored or (records and len(absent) == 3):
        return None
    cause = f"no column is recognised as {', '.join(absent)}, and no option symbol fills the gap"
    return f"{cause}. Rename the right one of {', '.join(header.ignored)[:300]!r}"


def lot_clash(
    heading: str, rulebook: str, is_given: bool, records: Sequence[tuple[Cell, Cell, str]]
) -> str | None:
    """A multiplier of 1, or a default, is no match for another column that looks like the lot.

    A record is that column's cell, the multiplier and its heading. Gives the cause of a clash.
    """
    seen, cause = set(), ""
    for cell, multiplier, its_heading in (each for each in records if each[0] != ""):
        stated, value = _figure(multiplier), _figure(cell)
        seen.add(value)
        if not value or value == (stated or DEFAULT_MULTIPLIER):
            continue
        if stated == 1:
            cause = f"columns {its_heading!r} and {heading!r} disagree on the lot, 1 or {value}"
        elif not (its_heading or is_given or (rulebook == "occ" and heading_key(heading) in _HELD)):
            ours = f"the default and column {heading!r}"
            cause = f"{ours} disagree on the lot, {DEFAULT_MULTIPLIER} or {value}"
    # A lot may change from one expiry to the next.
    if cause and (len(seen) == 1 or "lot" in heading_key(heading)):
        return f"{cause}; head the lot `multiplier`, and remove the wrong one"
    return None


@lru_cache(4096)
def _figure(cell: object) -> Decimal | None:
    text = re.sub(r"[, ](?=[0-9]{3}\b)", "", str(cell)).replace(",", ".")
    return Decimal(text) if re.fullmatch(r"[0-9]{1,20}(\.[0-9]{1,20})?", text) else None
