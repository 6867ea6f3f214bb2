"""Series held by column. A `Series` is made only for someone who asks for rows."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache, partial, reduce
from operator import or_
from typing import Any, Generic, Self, TypeVar, overload

import numpy as np
from pydantic_core import core_schema

from restrike.model.column import Column, Mask, Rows, each, keys
from restrike.model.series import FULL_TERMS, FUTURE, IDENTITY, Contract, Line, Right, Series

Row = TypeVar("Row")

_MOST_FLAGS = 1 << 20  # up to here, a flag for each possible row is quicker than sorting


class ByColumn(Sequence[Row]):
    """Reads as a tuple of rows, though it is not kept as one. Never changed."""

    @abstractmethod
    def _make_rows(self) -> Iterable[Row]: ...

    @abstractmethod
    def _select(self, rows: Rows) -> Self: ...

    @cached_property
    def rows(self) -> tuple[Row, ...]:
        return tuple(self._make_rows())

    def where(self, mask: Mask) -> Self:
        return self if np.count_nonzero(mask) == len(self) else self._select(mask)

    @overload
    def __getitem__(self, at: int) -> Row: ...
    @overload
    def __getitem__(self, at: slice) -> Self: ...
    def __getitem__(self, at: int | slice) -> Row | Self:
        if not isinstance(at, slice):
            return self.rows[at]
        return self if at.indices(len(self)) == (0, len(self), 1) else self._select(at)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __add__(self, other: Iterable[Row]) -> tuple[Row, ...]:
        return (*self, *other)

    def __radd__(self, other: Iterable[Row]) -> tuple[Row, ...]:
        return (*other, *self)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, ByColumn | tuple) and self.rows == tuple(other))

    def __hash__(self) -> int:
        return hash(self.rows)

    def __repr__(self) -> str:
        return f"{type(self).__name__}.of({self.rows!r})"


class Table(ByColumn[Series]):
    """A column for each field of `Series`."""

    root: Column[str]
    expiry: Column[date]
    right: Column[Right]
    strike: Column[Decimal]
    contract: Column[Contract]
    version: Column[int]
    open_interest: Column[int | None]
    code: Column[str]
    adjusted: Column[bool]
    lepo: Column[bool]
    price: Column[Decimal | None]
    trading_code: Column[str]
    venue_id: Column[str]

    def __init__(self, columns: Mapping[str, Column[Any]]) -> None:
        """A column that is left out has its field's default."""
        length = len(columns["root"].codes)
        self.columns = {**_defaults(length), **columns}
        self._length = length
        vars(self).update(self.columns)

    @staticmethod
    def of(series: Iterable[Series]) -> "Table":
        if isinstance(series, Table):
            return series
        rows = tuple(series)
        fields = zip(*rows, strict=True) if rows else [()] * len(Series._fields)
        table = Table(dict(zip(Series._fields, map(Column.of, fields), strict=True)))
        table.rows = rows
        return table

    @staticmethod
    def chain(tables: Sequence["Table"]) -> "Table":
        return Table({n: Column.chain([t.columns[n] for t in tables]) for n in Series._fields})

    def replace(self, **columns: Column[Any]) -> "Table":
        if unknown := columns.keys() - self.columns.keys():
            raise TypeError(f"a series has no {min(unknown)}")
        return Table(self.columns | columns)

    @cached_property
    def line(self) -> Column[Line]:
        return each(Line, self.root, self.contract)

    @property
    def has_futures(self) -> bool:
        return FUTURE in self.right.values

    @property
    def is_future(self) -> Mask:
        return self.right.test(FUTURE.__eq__)

    @property
    def options(self) -> Self:
        return self._without_futures if self.has_futures else self

    @cached_property
    def _without_futures(self) -> Self:
        return self.where(~self.is_future)

    @property
    def ordinary(self) -> Self:
        """The options that are not LEPOs."""
        options = self.options
        return options.where(~options.lepo.test(bool)) if any(self.lepo.values) else options

    @property
    def has_details(self) -> bool:
        """Whether any row uses the fields that most classes do without."""
        return any(self.lepo.values) or any(self.trading_code.values) or self.has_prices

    @property
    def has_prices(self) -> bool:
        return any(price is not None for price in self.price.values)

    def differs(self, other: "Table", fields: Sequence[str] = FULL_TERMS) -> Mask:
        """Row for row, whether any of these fields differs."""
        pairs = ((self.columns[name], other.columns[name]) for name in fields)
        found = (ours.differs(theirs) for ours, theirs in pairs if ours is not theirs)
        return reduce(or_, found, np.zeros(len(self), np.bool_))

    def among(self, other: "Table", fields: Sequence[str] = FULL_TERMS) -> Mask:
        """For each row, whether `other` has one anywhere that agrees with it in these fields."""
        ours, theirs, most = np.zeros(len(self), np.intp), np.zeros(len(other), np.intp), 1
        for name in fields:
            these, those = self.columns[name], other.columns[name]
            if len(these.values) == 1 and these.values == those.values:
                continue
            size = len(these.values) + 1  # the last code is for any value that only `other` has
            if most * size >= 2**62:
                both = np.unique(np.concatenate([ours, theirs]), return_inverse=True)[1]
                ours, theirs, most = both[: len(ours)], both[len(ours) :], len(both)
            ours, most = ours * size + these.codes, most * size
            theirs = theirs * size + those.codes_in(these)
        if most > _MOST_FLAGS:
            return np.isin(ours, theirs)
        is_there = np.zeros(most, np.bool_)
        is_there[theirs] = True
        return is_there.take(ours)

    def has_the_rows_of(self, other: "Table") -> bool:
        """In any order."""
        pairs = zip(self.columns.values(), other.columns.values(), strict=True)
        if len(self) != len(other) or any(len(a.values) != len(b.values) for a, b in pairs):
            return False
        return {*self.open_interest.values} == {*other.open_interest.values} and bool(
            self.among(other, Series._fields).all()
        )

    def first_repeated(self) -> Series | None:
        """The first series whose identity another has too."""
        numbers = keys([self.columns[name] for name in IDENTITY])
        ordered = np.sort(numbers)
        repeated = ordered[1:][ordered[1:] == ordered[:-1]]
        return self.where(np.isin(numbers, repeated))[0] if len(repeated) else None

    def __len__(self) -> int:
        return self._length

    def __reduce__(self) -> tuple[type[Self], tuple[object]]:
        return type(self), (self.columns,)

    def _make_rows(self) -> Iterable[Series]:
        return rows_of(Series, *self.columns.values())

    def _select(self, rows: Rows) -> Self:
        return type(self)({name: column.where(rows) for name, column in self.columns.items()})


@lru_cache(maxsize=1024)
def _defaults(length: int) -> dict[str, Column[Any]]:
    """In the order of the fields, which a table's own columns then keep."""
    usual = Series._field_defaults
    return {name: Column.filled(usual.get(name), length) for name in Series._fields}


def rows_of(kind: type[Row], *columns: Iterable[object]) -> Iterable[Row]:
    """Named tuples from a column for each of their fields, at twice the speed of calling `kind`."""
    make: Callable[..., Any] = tuple.__new__
    return map(partial(make, kind), zip(*columns, strict=True))


class AsTuple(Generic[Row]):
    """A dataclass field that takes rows or a table, keeps a table, and reads as a real tuple."""

    def __init__(self, table_of: Callable[[Iterable[Row]], ByColumn[Row]]) -> None:
        self._table_of = table_of

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type | None = None) -> tuple[Row, ...]:
        if instance is None:
            raise AttributeError(self._name)  # which tells `dataclass` that there is no default
        return self._table_of(vars(instance)[self._name]).rows

    def __set__(self, instance: object, rows: Iterable[Row]) -> None:
        vars(instance)[self._name] = self._table_of(rows)

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> core_schema.CoreSchema:
        return core_schema.any_schema()
