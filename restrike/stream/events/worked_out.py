"""Keep the latest results of the rules, so that a price or the cut-off finds what the preview had.

A result holds every row's symbols and, once it has been sent, its bytes. So only as many are kept
as a real close has: a whole market's would take some 740 MB.
"""

from threading import Lock

from cachetools import LRUCache

from restrike.adjustment import Adjustment, adjust_checked
from restrike.model.action import Action
from restrike.model.option_class import OptionClass
from restrike.model.series import Series

MOST_SERIES = 60_000
_CLASS_WEIGHT = 50  # a result's other parts take about as much room as this many series


def _weight(result: Adjustment) -> int:
    return min(_CLASS_WEIGHT + len(result.before.table), MOST_SERIES)


_results: LRUCache[object, Adjustment] = LRUCache(MOST_SERIES, _weight)
_lock = Lock()  # the console tries drafts in several threads


def adjusted(before: OptionClass, action: Action, taken: tuple[str, ...]) -> Adjustment:
    """As `adjust_checked`. The class may have been stored and loaded again since."""
    key = before.key, action.model_dump_json(), taken
    with _lock:
        result = _results.get(key)
    if result is None or not _is_same(result.before, before):
        result = adjust_checked(before, action, taken)
        with _lock:
            _results[key] = result
    return result


def _is_same(this: OptionClass, that: OptionClass) -> bool:
    if this.facts != that.facts or len(this.table) != len(that.table):
        return False
    return not this.table.differs(that.table, Series._fields).any()
