"""Pieces that inputs and outputs have in common."""

from datetime import date, time
from decimal import Decimal
from fractions import Fraction
from typing import Any

from restrike.model.numbers import plain
from restrike.model.terms import StockDividend
from restrike.model.values import Value
from schemas.codec.rows import Field

TEXT = Field("string")
NUMBER = Field("string", plain)
DATE = Field({"type": "int", "logicalType": "date"})
FLAG = Field("boolean")
RIGHT = Field({"type": "enum", "name": "Right", "symbols": ["UNKNOWN", "C", "P"]})

_ENUM_FIELDS = ("unit",)  # Avro's symbols are in capitals


def to_wire(value: object) -> Any:
    """A validated value as plain Avro data: the schemas name their fields as the rules do."""
    match value:
        case None | str() | int() | date():
            return value
        case StockDividend(ordinary=True):  # the field is a string, as a cash dividend's amount
            return to_wire(vars(value) | {"ordinary": "true"})
        case Value():
            return {
                name: field.upper() if name in _ENUM_FIELDS else to_wire(field)
                for name, field in vars(value).items()
            }
        case dict():
            return {str(to_wire(key)): to_wire(item) for key, item in value.items()}
        case tuple() | list():
            return list(map(to_wire, value))
        case Decimal():
            return plain(value)
        case Fraction() | time():
            return str(value)
    raise TypeError(f"no Avro form for {type(value).__name__}")


def from_wire(data: Any) -> Any:
    """Plain Avro data, ready to validate. A null is a field left out."""
    if isinstance(data, list):
        return list(map(from_wire, data))
    if not isinstance(data, dict):
        return data
    return {
        name: item.lower() if name in _ENUM_FIELDS and isinstance(item, str) else from_wire(item)
        for name, item in data.items()
        if item is not None
    }
