"""Calls struck at 0.01, in a table that does not say whether they are LEPOs."""

from decimal import Decimal

from producers.files.frame import equal_to
from producers.files.text import bad_file, doubt
from producers.series.layout import Layout
from restrike.model.column import Column
from restrike.model.table import Table

_VENUES = "eurex", "asx"
_LEPO_STRIKE = Decimal("0.01")
_PENNY_STRIKE = Decimal("0.1")  # with strikes this low, an ordinary one may have become 0.01


def settled(table: Table, rulebook: str, layout: Layout, source: str) -> Table:
    """They are LEPOs only in a layout that is known to list them unmarked."""
    if rulebook not in _VENUES:
        return table
    calls = table.strike.test(equal_to(_LEPO_STRIKE)) & table.right.test(equal_to("C"))
    if not calls.any():
        return table
    advice = "a `lepo` column of yes or no says which"
    if not layout.has_unmarked_lepos:
        taken = "taken to be ordinary, or refused if it matters and no put shows that"
        doubt(source, f"calls struck at 0.01 are {taken}; {advice}")
        return table
    if table.strike.test(lambda strike: 0 < strike <= _PENNY_STRIKE)[~calls].any():
        raise bad_file(source, f"calls struck at 0.01 may be LEPOs or ordinary; {advice}")
    doubt(source, f"calls struck at 0.01 are taken to be LEPOs, not ordinary; {advice}")
    return table.replace(lepo=Column.of(calls.tolist()))
