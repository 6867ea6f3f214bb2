"""Which cells of a row hold what, also where calls and puts stand side by side."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain

from producers.files.columns import Column, check_places, check_spelling, heading_key, locate
from producers.files.text import bad_file
from producers.series.columns import DOWNLOAD_COLUMNS, OWN_COLUMNS, SERIES_COLUMNS
from producers.series.layout import GENERAL, Layout

Places = dict[str, list[int]]

COLUMNS = {
    **DOWNLOAD_COLUMNS,
    "status": Column(),
    "nonstandard": Column("text", ("mini",)),
    "additional_underlyings": Column(),
    "listed_from": Column("date"),
    "listed_until": Column("date"),
    "underlying_price": Column(),
}
# Of these a row may have several. They are held against each other, or tried in turn.
_SEVERAL = "right", "symbol", "multiplier", "kind", "exchange", "nonstandard"
_FIRST_WILL_DO = (
    *("underlying", "currency", "quote_date"),
    *("price", "settlement_price", "underlying_price"),
)
PLACING = "exchange", "status", "kind", "underlying"
_SIDED = "right", "symbol", "open_interest"
_SIDE_NAME = re.compile(r"(?i:(call|put)s?|([cp])e?[_ ])|([cp])(?=[A-Z][a-z])")
_LOT = re.compile(r"lot|qty|quantity|size|sz|unit|mult|shares|percontract")
_NO_LOT = re.compile(
    r"tick|bid|ask|offer|buy|sell|last|freeze|frz|max|vol|traded|trade(?:size|qty)|open|oi"
    r"|matching|multiplierunit|position|price|strike|slot|issue|outstanding|numberof(?:lots|contracts)"
)
_COPY = re.compile(r"\.1$")  # how pandas tells a repeated heading from the first


class Header:
    def __init__(self, cells: Sequence[str], layout: Layout, given: Mapping[str, str]) -> None:
        """`given` is what banners and the file's name say. It fills the columns that are absent."""
        self.shown = [cell for cell in cells if cell or not layout.padded]
        self.width = len(self.shown)
        self.last = max((at for at, each in enumerate(self.shown, 1) if each), default=0)
        renamed = {heading_key(theirs): ours for theirs, ours in layout.headings.items()}
        self.names = [renamed.get(heading_key(each), _COPY.sub("", each)) for each in self.shown]
        self.names += layout.built
        keys = list(map(heading_key, self.shown))
        self.needed = [at for at, key in enumerate(keys) if key in map(heading_key, layout.needs)]
        self.places = _places(self.names)
        self.sides = self._sides()
        absent = [name for name in given if name not in self.places]
        self.given = [given[name] for name in absent if name != "right" or not self.sides]
        for name in absent:
            if name != "right" or not self.sides:
                self.places[name] = [len(self.names)]
                self.names.append(name)
        self.shown += self.names[self.width :]
        self.own = _places(self.names, OWN_COLUMNS)
        used = {at for places in self.own.values() for at in places}
        self.ignored = [each for at, each in enumerate(self.shown) if each and at not in used]

    @property
    def like_lots(self) -> list[int]:
        """The columns that nothing reads, but whose headings could mean the lot."""
        groups = self.places, *self.sides.values()
        read = {at for places in groups for found in places.values() for at in found}
        keys = [(at, heading_key(name)) for at, name in enumerate(self.names) if at not in read]
        return [at for at, key in keys if _LOT.search(key) and not _NO_LOT.search(key)]

    @property
    def read(self) -> set[int]:
        """The columns that are still needed once each row's class is known."""
        groups = self.places, *self.sides.values()
        named = (
            found for places in groups for name, found in places.items() if name not in PLACING
        )
        return {*chain(*named), *self.needed, *self.like_lots}

    def has(self, name: str) -> bool:
        return name in self.places or any(name in side for side in self.sides.values())

    @property
    def missing(self) -> list[str]:
        """The terms that neither a column nor a symbol can give."""
        if self.has("symbol") or (self.has("root") and not self.has("strike")):
            return []
        has = {
            "root": self.has("root") or self.has("underlying"),
            "expiry": self.has("expiry"),
            "right": self.has("right") or bool(self.sides),
            "strike": self.has("strike") or not self.ignored,  # futures have none
        }
        return [name for name, there in has.items() if not there]

    def check(self, layout: Layout, where: str) -> None:
        keys = set(map(heading_key, self.shown))
        if absent := [each for each in layout.needs if heading_key(each) not in keys]:
            raise bad_file(where, f"no column {', '.join(absent)}, which {layout.title} needs")
        single = {
            name: places[:1] if name in (*_SEVERAL, *_FIRST_WILL_DO) else places
            for name, places in self.places.items()
        }
        check_places(self.shown, single, COLUMNS, where)
        if layout is GENERAL and not self.sides:
            check_spelling(self.shown, self.places, SERIES_COLUMNS, where)

    def _sides(self) -> dict[str, Places]:
        """For C and P, the columns that are that side's alone. `all` has every one of them."""
        named: dict[str, dict[int, str]] = {"C": {}, "P": {}}
        for at, name in enumerate(bare.strip("[] ") for bare in self.names):
            found = _SIDE_NAME.match(name)
            if found and heading_key(name) not in _OWN_KEYS:
                side = (found[1] or found[2] or found[3])[0].upper()
                named[side][at] = name[found.end() :] or "symbol"
        halves = self._halves()
        if halves and min(named["P"], default=1) < min(named["C"], default=0):
            halves.reverse()
        for side, half in zip("CP", halves, strict=False):
            named[side] = {at: self.names[at] for at in half} | named[side]
        if not all(named.values()):
            return {}
        sides = {}
        for side, headings in named.items():
            found_in = _places([headings.get(at, "") for at in range(len(self.names))])
            sides[side] = {name: found_in[name] for name in _SIDED if name in found_in}
            sides[side]["all"] = list(headings)
        taken = {at for side in sides.values() for name in _SIDED for at in side.get(name, ())}
        shared = _places(["" if at in taken else name for at, name in enumerate(self.names)])
        if "right" in shared and not any("open_interest" in side for side in sides.values()):
            return {}
        self.places = shared
        return sides

    def _halves(self) -> list[list[int]]:
        """The headings that come once to the left of the strike and once to its right."""
        if len(self.places.get("strike", ())) != 1:
            return []
        middle, keys = self.places["strike"][0], list(map(heading_key, self.names))
        left, right = Counter(keys[:middle]), Counter(keys[middle + 1 :])
        twice = [at for at, key in enumerate(keys) if key and left[key] and right[key]]
        if not twice or len(self.places.get("right", ())) == 1:
            return []
        return [[at for at in twice if at < middle], [at for at in twice if at > middle]]


def _places(headings: Sequence[str], columns: Mapping[str, Column] = COLUMNS) -> Places:
    found = locate(headings, columns)
    for name in found.keys() & _SEVERAL:
        loose = locate(headings, {name: Column(synonyms=columns[name].loose)}).get(name, [])
        found[name] += [at for at in loose if at not in found[name]]
    return found


_OWN_KEYS = {
    heading_key(each) for column in COLUMNS.values() for each in (*column.synonyms, *column.loose)
}
