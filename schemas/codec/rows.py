"""Write long Avro arrays a column at a time.

A record is its fields' bytes one after another, and a class has few distinct strikes, expiries
and roots. So fastavro writes each distinct value once, and rows are joined from those pieces.
They are held as Latin-1 text, which lets ASCII symbols join them without being encoded one by one.
"""

from collections.abc import Callable, Iterable, Sequence
from io import BytesIO
from typing import Any

from fastavro import parse_schema, schemaless_writer

from restrike.model.column import Column
from restrike.model.memo import Memo

Pieces = list[str | Iterable[str]]  # by column: a piece for each row, or the same one for all


class Field:
    """The values of one Avro type. `write` converts them on the way."""

    def __init__(self, schema: Any, write: Callable[[Any], object] = lambda value: value) -> None:
        parsed = parse_schema(schema)

        def encode(value: Any) -> str:
            out = BytesIO()
            schemaless_writer(out, parsed, write(value))
            return out.getvalue().decode("latin-1")

        self.encode: Callable[[Any], str] = Memo(encode).__getitem__

    def of(self, column: Column[Any]) -> Pieces:
        if len(column.values) == 1:
            return [self.encode(column.values[0])]
        return [column.spread(map(self.encode, column.values))]


LONG = Field("long")


def ascii_strings(values: Sequence[str]) -> Pieces:
    """For symbols and names, which never repeat. Their parts are validated as ASCII."""
    lengths = list(map(len, values))
    if lengths and lengths.count(lengths[0]) == len(values):
        return [LONG.encode(lengths[0]), values]
    return [map(LONG.encode, lengths), values]


def array(count: int, pieces: Pieces) -> bytes:
    """`pieces` are the columns of the array's records, in the order of the schema's fields."""
    if not count:
        return b"\0"
    columns: list[Iterable[str]] = []
    same = ""
    for piece in pieces:
        if isinstance(piece, str):
            same += piece
        else:
            columns += [[same] * count, piece] if same else [piece]
            same = ""
    columns += [[same] * count] if same else []
    flat = [""] * (count * len(columns))
    for number, column in enumerate(columns):
        flat[number :: len(columns)] = column
    return f"{LONG.encode(count)}{''.join(flat)}\0".encode("latin-1")
