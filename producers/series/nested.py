"""The rows of a vendor's JSON, however it nests them."""

import json
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

from producers.files.columns import heading_key, locate
from producers.files.documents import Document
from producers.files.grid import cell_of
from producers.files.run import Cell, Numbered
from producers.series import baskets, damage, symbols
from producers.series.columns import DOWNLOAD_COLUMNS, RIGHTS
from restrike.model import bounds
from restrike.model.refusal import Reason, Refusal

MOST_FIELDS = 500
_HANDED_DOWN = "underlying", "root", "expiry", "strike", "multiplier", "open_interest", "rulebook"
_SIDE = re.compile(r"(call|put|ce|pe)s?(?:options?|expdatemap)?")
_DAY = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})(?::[0-9]+)?")
_STRIKE = re.compile(r"[0-9]+\.[0-9]+")


def rows_in(documents: Sequence[Document]) -> list[Document]:
    """Each option, with what the objects round it say, and whatever is listed beside one."""
    return list(_walk(list(documents), {}))


def grid_of(rows: Sequence[Document]) -> list[Numbered]:
    headings = list(dict.fromkeys(key for row in rows for key in row))
    bounds.check_count(len(headings), MOST_FIELDS, "different fields in the rows")
    cells = [[_cell(key, row.get(key)) for key in headings] for row in rows]
    return list(enumerate([[*headings], *cells]))


@lru_cache(4096)
def _column(key: str) -> str:
    return next(iter(locate([key], DOWNLOAD_COLUMNS)), "")


def _is_symbol(value: object) -> bool:
    return isinstance(value, str) and bool(symbols.root_in(value.upper()))


def _walk(node: Any, above: Document, is_side: bool = False) -> Iterator[Document]:
    if isinstance(node, list):
        found = [(each, list(_walk(each, above))) for each in node if isinstance(each, dict | list)]
        if any(rows for _, rows in found):
            for each, rows in found:
                yield from rows or ([each] if isinstance(each, dict) else [])
        return
    if columns := _parallel(node):
        shared = {key: value for key, value in node.items() if not isinstance(value, dict | list)}
        cells = zip(*columns.values(), strict=True)
        yield from _walk([shared | dict(zip(columns, row, strict=True)) for row in cells], above)
        return
    fields = {key: value for key, value in node.items() if not isinstance(value, dict | list)}
    own = {_column(key): value for key, value in fields.items() if value is not None}
    inner = [
        key for key in node if key not in fields and _column(key) != "deliverable" and node[key]
    ]
    if inner:
        known = above | {name: own[name] for name in _HANDED_DOWN if name in own}
        name = own.get("symbol")
        if isinstance(name, str) and "underlying" not in own and re.fullmatch(r"\D{1,10}", name):
            known["underlying"] = name
        rows = [
            row
            for key in inner
            for said in [_said_by(key)]
            for row in _walk(node[key], known | said, "right" in said)
        ]
        if rows:
            yield from rows
            return
    is_option = (
        "strike" in own
        or (is_side and "strike" in above)
        or "option symbol" in above
        or any(_is_symbol(fields[key]) for key in fields if _column(key) in ("symbol", "root"))
    )
    if is_option:
        yield {key: value for key, value in above.items() if _column(key) not in own} | {
            key: value for key, value in node.items() if value is not None or key not in above
        }


def _parallel(node: Document) -> dict[str, list[Any]]:
    """The lists of an object that has one for each column, with an entry for each option."""
    lists = {
        key: value
        for key, value in node.items()
        if isinstance(value, list) and not any(isinstance(each, dict | list) for each in value)
    }
    named = {_column(key): value for key, value in lists.items() if _column(key)}
    if not (named.keys() >= {"strike", "right"} or any(map(_is_symbol, named.get("symbol", ())))):
        return {}
    lengths = {len(value) for key, value in lists.items() if _column(key)}
    if len(lengths) > 1:
        cause = f"the lists of options' fields differ in length: {min(lengths)} and {max(lengths)}"
        raise Refusal(Reason.INVALID, cause)
    return {key: value for key, value in lists.items() if len(value) in lengths}


def _said_by(key: str) -> Document:
    if found := _SIDE.fullmatch(heading_key(key)):
        return {"right": RIGHTS[found[1].upper()]}
    if found := _DAY.fullmatch(key):
        return {"expiry": found[1]}
    if _STRIKE.fullmatch(key):
        return {"strike": key}
    is_damaged = (
        not _is_symbol(key) and len(key) > 12 and key.isupper() and damage.is_like_a_symbol(key)
    )
    return {"option symbol": key} if symbols.has_terms(key) or is_damaged else {}


def _cell(key: str, value: object) -> Cell:
    if not isinstance(value, dict | list):
        return cell_of(value)
    if _column(key) == "deliverable" and isinstance(value, list):
        return baskets.text_of(value)
    if heading_key(key) == "additionalunderlyings":
        return json.dumps(value, default=str)
    return "..." if value and _column(key) != "underlying" else ""
