"""Sort a venue's rows by the class that Restrike keeps them in.

After a merger or a ticker change, the venue files a root under another company than its class's.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from restrike.model.inputs import Snapshot, Stamp
from restrike.model.option_class import OptionClass, class_key
from restrike.model.table import Table
from restrike.stream.state import ClassState

Owners = Mapping[tuple[str, str], str]  # the ticker of each venue's root


def owners(states: Iterable[ClassState]) -> Owners:
    """The roots that each class has, that it had before an adjustment, and that it is to get."""
    claims = sorted(each for state in states for each in _claims(state))
    return {(venue, root): ticker for _, venue, root, ticker in claims}


def _claims(state: ClassState) -> Iterator[tuple[int, str, str, str]]:
    former = [root for each in state.ledger.applied for root in each.before.roots]
    planned = [root for each in state.assessments.values() for root in each.new_roots]
    for rank, roots in enumerate([former, planned, state.ledger.roots]):
        yield from ((rank, state.rulebook, root, state.underlying) for root in roots)


def by_class(snapshots: Iterable[Snapshot], tickers: Owners) -> dict[str, Snapshot]:
    """Where two files that came together list a class, the later one stands."""
    latest = {(each.key, each.stamp.part): each for each in snapshots}
    parts: dict[tuple[str, str], list[tuple[Table, Snapshot]]] = defaultdict(list)
    for each in latest.values():
        whole, table = each.option_class, each.option_class.table
        owner = table.root.map(lambda root: tickers.get((whole.rulebook, root), whole.underlying))  # noqa: B023
        for ticker in owner.values:
            parts[whole.rulebook, ticker].append((table.where(owner.test(ticker.__eq__)), each))
    return {class_key(*name): _joined(*name, own) for name, own in parts.items()}


def _joined(venue: str, ticker: str, parts: list[tuple[Table, Snapshot]]) -> Snapshot:
    parts.sort(key=lambda part: part[1].option_class.underlying != ticker)
    (table, first), *more = parts
    table = Table.chain([each for each, _ in parts]) if more else table
    stamp = Stamp.joined([each.stamp for _, each in parts])
    whole = OptionClass(venue, ticker, table, first.option_class.facts)
    return Snapshot(whole, stamp)
