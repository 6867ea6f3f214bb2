"""A row that may be in a class, and cannot be read, refuses that class."""

from collections.abc import Collection

from producers.files.text import bad_file
from producers.series import damage
from producers.series.classes import SUFFIXED
from producers.series.index import Index, Sheet
from producers.series.section import Key
from producers.series.symbols import folded
from restrike.model.refusal import Refusal
from restrike.naming import roots

_NAMELESS = "it names no underlying, and the file has other classes; name it in every row"
_LONGEST_CODE = 8  # of a venue's own for a product, which may have several digits


class Unreadable:
    def __init__(self, sheet: Sheet | None, index: Index, roots_are_tickers: bool) -> None:
        self._sheet, self._index = sheet, index
        found: dict[str, tuple[Key, str]] = {}
        self._marked = {folded(key.underlying) for key in index.rows} - {""}
        self._nameless: Key | None = None
        for key in index.rows:
            name = key.underlying or key.root
            if key.may_be:
                found.setdefault(key.may_be, (key, name))
            if not name and not key.is_stray:
                self._nameless = self._nameless or key
            if " " in name and name.replace(" ", "").isalpha() and SUFFIXED.fullmatch(name):
                continue  # `Classes.check` has advice for it
            is_code = not (roots_are_tickers or key.is_stray) and len(name) <= _LONGEST_CODE
            patterns = damage.readings(name, may_be_a_symbol=not (key.underlying or is_code))
            if patterns and key.underlying and roots_are_tickers and key.root.isalnum():
                patterns = damage.readings(key.root, True) or [roots.split(key.root).stem]
            for pattern in patterns:
                found.setdefault(pattern, (key, name))
        self._suspects = damage.Suspects(found)
        self._of_any = found.get(damage.ANY)

    def check_file(self) -> None:
        """A row that may be in any class leaves none to be read."""
        if self._of_any:
            key, text = self._of_any
            cause = key.fault or damage.cause(text)
            raise self.refusal(key, f"{cause}, and the row may be of any class")
        if self._nameless and len(self._marked) > 1:
            raise self.refusal(self._nameless, _NAMELESS)

    def check(self, underlying: str, keys: Collection[Key] = ()) -> None:
        """`keys` are those of the class, whose roots need not be its ticker."""
        name = folded(underlying)
        names = [name, name[: roots.STEM_LETTERS], *sorted({key.root for key in keys} - {""})]
        if self._nameless and self._marked - {name}:
            raise self.refusal(self._nameless, _NAMELESS)
        if (found := self._suspects.of(names)) and folded(found[1]) != name:
            key, text = found
            cause = key.fault or damage.cause(text)
            raise self.refusal(key, f"{cause}, and the row may be of {underlying}")

    def refusal(self, key: Key, cause: str) -> Refusal:
        """It names the first row that has the key."""
        assert self._sheet
        line = self._index.first_lines[key]
        return bad_file(f"{self._sheet.source.name}, row {line}", cause)
