"""Find a class by any of its names, and put the shared look-up to work on the mirror."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache

from consumers.console.mirror import Mirror
from consumers.console.mirror.classes import Stored
from consumers.console.views.rows import Page, paged
from consumers.queries.listed import ListedClass
from consumers.queries.lookup import CompanyRecords, ContractHistory, Lookup
from consumers.queries.symbol import SymbolQuery, squeezed
from restrike.model.refusal import Refusal
from restrike.naming.roots import standard_root
from restrike.rulebooks import rulebook
from restrike.stream.context import Context


@dataclass
class Match:
    key: str
    roots: list[str]
    series: int
    symbol: str  # if that is what was found


def query_of(text: str) -> SymbolQuery:
    """A search may be for anything, so a symbol with impossible terms is only text."""
    try:
        return SymbolQuery.parse(text)
    except Refusal:
        return SymbolQuery(squeezed(text))


def search(mirror: Mirror, text: str, now: datetime, start: int = 0) -> Page[Match]:
    """A symbol starts with its root or ticker, so few classes need be opened."""
    query, classes = query_of(text), dict(mirror.classes.by_key)
    wanted, former = squeezed(query.text), dict(mirror.journal.former_names)
    exact, begun = {wanted, standard_root(wanted)}, f"\n{wanted}"
    near, is_number = exact | query.stems, query.is_contract_number
    ranks: dict[str, int] = {}
    companies: set[frozenset[str]] = set()
    for key, version in classes.items():
        was = former.get(key, ())
        is_near = not (near.isdisjoint(version.names) and (not was or near.isdisjoint(was)))
        is_near |= is_number and rulebook(key.partition(":")[0]).has_trading_codes
        if not (is_near or begun in version.spelt):
            continue
        if query.venue and not key.startswith(f"{query.venue}:"):
            continue
        if not (version.was_listed or version.open or was):
            continue  # it only keeps track of roots, or of a feed's share that has no options
        if is_near and not exact.isdisjoint(version.names.union(was)):
            ranks[key] = 0
            continue
        if is_near:
            companies.add(mirror.journal.family(key))
        if begun in version.spelt:
            ranks[key] = 2
    if wanted and 0 not in ranks.values():
        mirror.require_history()
    for keys in companies if mirror.has_history else ():
        found = look_up(mirror, min(keys), Lookup(query, now))
        ranks |= {each.key: 1 for each in found if each.key in classes}

    def match(key: str) -> Match:
        version = classes[key]
        return Match(key, sorted(version.names), version.series, text.strip() * (ranks[key] == 1))

    return paged(sorted(sorted(ranks), key=ranks.__getitem__), start, match)


def look_up(mirror: Mirror, key: str, lookup: Lookup) -> list[ContractHistory]:
    mirror.require_history()
    journal, keys = mirror.journal, sorted(mirror.journal.family(key))
    versions = filter(None, map(mirror.classes.by_key.get, keys))
    classes = [listed_class(each, lookup.now) for each in versions]
    roots = frozenset().union(*(journal.former_names.get(each, ()) for each in keys))
    return lookup.contracts(
        CompanyRecords(
            classes,
            [change for each in keys for change in journal.changes(each)],
            [action for each in keys for action in journal.actions(each)],
            roots.union(*(each.roots for each in classes)),
        )
    )


def listed_class(version: Stored, now: datetime) -> ListedClass:
    return _listed_class(version, version.calendar.day_of(now))


@lru_cache(maxsize=3)
def _listed_class(version: Stored, day: date) -> ListedClass:
    return ListedClass(Context(version.state, version.calendar.start_of(day), version.settings))
