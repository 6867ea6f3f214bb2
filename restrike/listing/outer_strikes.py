"""The lowest and highest strikes of a table, which every price is held against."""

import weakref
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from restrike.model.column import each
from restrike.model.series import Line
from restrike.model.table import Table


class Ladder(NamedTuple):
    line: Line
    expiry: date
    adjusted: bool


OuterStrikes = dict[Ladder, tuple[Decimal, Decimal]]

_by_table: dict[int, OuterStrikes] = {}  # by identity, since hashing a table reads every row


def outer_strikes(table: Table) -> OuterStrikes:
    """Of the ordinary options of version 0. They are worked out once, and go with the table."""
    if (known := _by_table.get(id(table))) is None:
        ordinary = table.ordinary
        known = _by_table[id(table)] = _work_out(ordinary.where(~ordinary.version.test(bool)))
        weakref.finalize(table, _by_table.pop, id(table), None)
    return known


def _work_out(table: Table) -> OuterStrikes:
    strikes = np.array(table.strike.values, object)
    order = np.argsort(strikes)
    ranks = np.argsort(order).take(table.strike.codes)
    ladders = each(Ladder, table.line, table.expiry, table.adjusted)
    lowest, highest = np.full(len(ladders.values), len(order)), np.full(len(ladders.values), 0)
    np.minimum.at(lowest, ladders.codes, ranks)
    np.maximum.at(highest, ladders.codes, ranks)
    ends = zip(strikes[order[lowest]], strikes[order[highest]], strict=True)
    return dict(zip(ladders.values, ends, strict=True))
