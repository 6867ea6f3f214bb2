"""Follow a series backwards and forwards through a class's results, in the order published."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

from consumers.queries.changes import SeriesMove
from consumers.queries.symbol import NamedSeries, SymbolQuery
from restrike.model.series import identity


class HasMoves(Protocol):
    def moves(self, query: SymbolQuery) -> Sequence[SeriesMove]: ...


class Lineage(NamedTuple):
    """One contract, under all the symbols that it has had."""

    first: NamedSeries
    moves: tuple[tuple[int, SeriesMove], ...]  # each with the number of its result
    listed_after: int | None = None  # the result that gave another contract's symbol up to it

    @property
    def last(self) -> NamedSeries:
        return self.moves[-1][1].new if self.moves else self.first


def lineages(
    results: Sequence[HasMoves], query: SymbolQuery, listed: Sequence[NamedSeries]
) -> list[Lineage]:
    """Of every contract that has had the symbol, and of those `listed` after the last result."""
    sightings = [(len(results), each) for each in listed]
    for number, result in enumerate(results):
        for move in result.moves(query):
            sightings += [(number, move.old)] * query.means(move.old)
            sightings += [(number + 1, move.new)] * query.means(move.new)
    found: dict[object, Lineage] = {}
    for number, named in sightings:
        for each in origins(results[:number], named):
            whole = _carried_on(results, number, each)
            moves = tuple(number for number, _ in whole.moves)
            found.setdefault((identity(whole.first.series), moves), whole)
    return list(found.values())


def origins(results: Sequence[HasMoves], named: NamedSeries) -> Iterator[Lineage]:
    """There are two where rounding has made one series of two."""
    query = SymbolQuery.of(named.series)
    for number in reversed(range(len(results))):
        near = results[number].moves(query)
        if into := [move for move in near if query.means(move.new)]:
            for move in into:
                for each in origins(() if move.is_late else results[:number], move.old):
                    yield each._replace(moves=(*each.moves, (number, move)))
            return
        if any(query.means(move.old) for move in near):
            yield Lineage(named, (), number)
            return
    yield Lineage(named, ())


def move_of(result: HasMoves, named: NamedSeries) -> SeriesMove | None:
    query = SymbolQuery.of(named.series)
    return next((move for move in result.moves(query) if query.means(move.old)), None)


def _carried_on(results: Sequence[HasMoves], start: int, lineage: Lineage) -> Lineage:
    for number in range(start, len(results)):
        move = move_of(results[number], lineage.last)
        if move and not (move.is_late and lineage.moves):
            lineage = lineage._replace(moves=(*lineage.moves, (number, move)))
    return lineage
