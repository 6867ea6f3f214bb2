"""Series before and after, side by side: one as a row, or many by column."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import compress
from typing import NamedTuple, Self, TypeVar

import numpy as np

from restrike.model.column import Column, Mask, Rows, each, keys, unequal
from restrike.model.series import FULL_TERMS, Series, full_terms
from restrike.model.table import ByColumn, Table, rows_of
from restrike.rules.restatement import Restatement
from restrike.rules.rulebook import Rulebook

T = TypeVar("T")


class SeriesChange(NamedTuple):
    old: Series
    new: Series
    terms: Restatement
    strike_residue: Decimal  # the new strike less the exact one
    old_symbol: str
    new_symbol: str
    old_name: str
    new_name: str
    late: bool = False  # in a correction: the earlier instruction left this series out

    @property
    def changed(self) -> bool:
        return (
            self.old_symbol != self.new_symbol
            or self.terms.contracts != 1
            or full_terms(self.old) != full_terms(self.new)
            or self.old.price != self.new.price
            or bool(self.terms.equalisation)
            or (self.old.is_future and self.terms.strikes.moves)  # its price, known or not
        )


@dataclass(eq=False, repr=False)
class Changes(ByColumn[SeriesChange]):
    """A column for each field of `SeriesChange`. Symbols and names hardly repeat, so are lists."""

    old: Table
    new: Table
    terms: Column[Restatement]
    strike_residue: Column[Decimal]
    old_symbol: Sequence[str]
    new_symbol: Sequence[str]
    old_name: Sequence[str]
    new_name: Sequence[str]
    late: Column[bool]

    @staticmethod
    def of(changes: Iterable[SeriesChange]) -> "Changes":
        if isinstance(changes, Changes):
            return changes
        return Changes._of_rows(rows) if (rows := tuple(changes)) else _NONE

    @staticmethod
    def _of_rows(rows: tuple[SeriesChange, ...]) -> "Changes":
        table = Changes(
            old=Table.of(row.old for row in rows),
            new=Table.of(row.new for row in rows),
            terms=Column.of([row.terms for row in rows]),
            strike_residue=Column.of([row.strike_residue for row in rows]),
            old_symbol=[row.old_symbol for row in rows],
            new_symbol=[row.new_symbol for row in rows],
            old_name=[row.old_name for row in rows],
            new_name=[row.new_name for row in rows],
            late=Column.of([row.late for row in rows]),
        )
        table.rows = rows
        return table

    def once(self, work: Callable[[Self], T]) -> T:
        """`work` of these rows, which several messages may share."""
        results: dict[object, T] = vars(self).setdefault("_results", {})
        if work not in results:
            results[work] = work(self)
        return results[work]

    def changed(self) -> Mask:
        """`SeriesChange.changed`, for every row."""
        found = self._new_symbol
        if found.all():
            return found
        recounted = self.terms.test(lambda terms: terms.contracts != 1 or terms.equalisation)
        if self.old.has_futures:
            found = found | (self.old.is_future & self.terms.test(lambda new: new.strikes.moves))
        return found | recounted | self.old.differs(self.new, (*FULL_TERMS, "price"))

    def renamed(self) -> Mask:
        found = self._new_symbol
        return found if found.all() else found | unequal(self.old_name, self.new_name)

    @cached_property
    def _new_symbol(self) -> Mask:
        return unequal(self.old_symbol, self.new_symbol)

    def one_of_each(self) -> Self:
        """The first series of each kind that has the same roots and terms."""
        columns = self.old.root, self.old.right, self.old.lepo, self.new.root, self.terms
        firsts = np.zeros(len(self), bool)
        firsts[np.unique(keys(columns), return_index=True)[1]] = True
        return self.where(firsts)

    def root_moves(self) -> list[tuple[str, str]]:
        """Each pair of an old root and a new one, sorted."""
        return sorted(each(lambda old, new: (old, new), self.old.root, self.new.root).values)

    def reentry(self, option_roots: Collection[str] = ()) -> dict[str, list[str]]:
        """Where each root's orders go. One that has options is never sent to a future's root."""
        moves: dict[str, list[str]] = {}
        for old, new in self.options.root_moves():
            moves.setdefault(old, []).append(new)
        with_options = {*moves, *option_roots}
        for old, new in Changes.of(self.futures).root_moves() if self.old.has_futures else ():
            going = moves.setdefault(old, [])
            if old not in with_options:
                going.append(new)
        return moves

    @property
    def options(self) -> Self:
        return self.where(~self.old.is_future) if self.old.has_futures else self

    @property
    def futures(self) -> Sequence[SeriesChange]:
        return self.where(self.old.is_future) if self.old.has_futures else ()

    def __len__(self) -> int:
        return len(self.old_symbol)

    def _make_rows(self) -> Iterable[SeriesChange]:
        return rows_of(SeriesChange, *(getattr(self, name) for name in SeriesChange._fields))

    def _select(self, rows: Rows) -> Self:
        def texts(column: Sequence[str]) -> Sequence[str]:
            return column[rows] if isinstance(rows, slice) else [*compress(column, rows.tolist())]

        return type(self)(
            old=self.old._select(rows),
            new=self.new._select(rows),
            terms=self.terms.where(rows),
            strike_residue=self.strike_residue.where(rows),
            old_symbol=texts(self.old_symbol),
            new_symbol=texts(self.new_symbol),
            old_name=texts(self.old_name),
            new_name=texts(self.new_name),
            late=self.late.where(rows),
        )


_NONE = Changes._of_rows(())


def describe(
    venue: Rulebook,
    day: date,
    underlyings: tuple[str, str],
    old: Sequence[Series],
    new: Sequence[Series],
    terms: Sequence[Restatement] | Column[Restatement],
    residues: Sequence[Decimal] | Column[Decimal],
) -> Changes:
    """Put series before and after side by side, with their symbols and names."""
    old, new = Table.of(old), Table.of(new)
    old_symbols, new_symbols = venue.symbols_across(old, new, day)
    return Changes(
        old=old,
        new=new,
        terms=Column.of(terms),
        strike_residue=Column.of(residues),
        old_symbol=old_symbols,
        new_symbol=new_symbols,
        old_name=venue.names(old, underlyings[0]),
        new_name=venue.names(new, underlyings[1]),
        late=Column.filled(False, len(old)),
    )
