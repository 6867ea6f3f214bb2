"""Which class a row belongs to. It joins one on evidence, never because one name holds another."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import date

from producers.files.text import bad_file, doubt
from producers.series.rows import is_named_for, parse_deliverable
from producers.series.section import Key
from producers.series.symbols import folded, ticker
from restrike.model.deliverable import Deliverable
from restrike.naming import roots

# OCC had given every class its ticker for a root by then.
CONSOLIDATED = date(2010, 5, 17)
_ROOT_IS_TICKER = "nse", "asx", "sse", "szse"
_LAST_LETTER_CHANGES = "hkex", "euronext"  # in an adjusted class's code: HLD becomes HLA
_INDEX_ROOTS = {"SPXW": "SPX", "NDXP": "NDX", "RUTW": "RUT", "VIXW": "VIX"}
_MOST_OLD_ROOTS = 16  # in one class, with its LEAPS and wraps
# A ticker with a vendor's code for its market: ACME US, ACME UW Equity, SPX Index, ACME.NS.
SUFFIXED = re.compile(
    r"(.+?)(?: +(?:[A-Z]{2} +)?(?:EQUITY|INDEX)|(?: +|[.:-])(?!WS|RT|WI|PR)[A-Z]{2}|\.[NOK])"
)
_ADVICE = "an `underlying` column would say which class each is in"


def listed(names: Iterable[str]) -> str:
    ordered = sorted(set(names))
    more = f" and {len(ordered) - 8:,} more" * (len(ordered) > 8)
    return ", ".join(name[:20] for name in ordered[:8]) + more


def delivered(key: Key) -> list[str]:
    try:
        return parse_deliverable(key.deliverable).securities if key.deliverable else []
    except ValueError:  # reading the row says why
        return []


class Classes:
    def __init__(
        self,
        keys: Collection[Key],
        rulebook: str | None,
        on: date,
        source: str,
        reported: Mapping[str, Deliverable],
    ) -> None:
        self.keys, self.rulebook, self.source, self._reported = keys, rulebook, source, reported
        self._is_osi = rulebook == "occ" and on >= CONSOLIDATED
        self.roots_are_tickers = self._is_osi or rulebook in _ROOT_IS_TICKER
        self._marked: dict[str, set[str]] = defaultdict(set)  # by root
        self._by_stem: dict[str, set[str]] = defaultdict(set)
        self._suffixed: dict[str, set[str]] = defaultdict(set)  # by the bare ticker
        for key in keys:
            spelt = key.underlying or key.root
            if (found := SUFFIXED.fullmatch(spelt)) and (key.underlying or " " in spelt):
                self._suffixed[folded(found[1])].add(spelt)
            if key.underlying:
                self._marked[key.root].add(key.underlying)
            name = key.underlying or roots.split(key.root or "?").stem
            if key.underlying or not key.root[-1:].isdigit():
                self._by_stem[roots.standard_root(name)[: roots.STEM_LETTERS]].add(name)
        self.marked = {folded(name) for names in self._marked.values() for name in names}

    def all(self) -> dict[str, list[Key]]:
        """By underlying. The keys that nothing places are under the empty name."""
        groups: dict[str, list[Key]] = defaultdict(list)
        spelt: dict[str, str] = {}
        for key in self.keys:
            for name in self._owners(key) or [""]:
                groups[folded(name)].append(key)
                spelt[folded(name)] = max(spelt.get(folded(name), ""), ticker(name), key=len)
        if len(self.marked) == 1 and len(groups) == 2 and "" in groups:
            groups[next(iter(self.marked))] += groups.pop("")  # marked once, for the whole table
        return {spelt[name]: keys for name, keys in groups.items()}

    def of(self, underlying: str, is_download: bool, own_roots: Collection[str] = ()) -> list[Key]:
        """The keys of that class, which may be none."""
        told = set(own_roots) - self._marked.keys()
        ours = [key for key in self.keys if key.root in told or self._joins(key, underlying)]
        joined = set(ours)
        unplaced = [key for key in self.keys if key not in joined and not self._owners(key)]
        if nameless := [key for key in unplaced if not key.root]:
            ours += nameless  # to be refused, row by row
            unplaced = [key for key in unplaced if key.root]
        names = {key.root for key in self.keys if key.root}
        if self.roots_are_tickers:
            is_typed = not (is_download or self._is_osi or any(k.is_ticker for k in self.keys))
            if not ours and not self.marked and len(names) == 1 and is_typed:
                self._assume(names, underlying)
                return list(self.keys)
            return ours
        if not unplaced:
            return ours
        if self.marked - {folded(underlying)}:
            if not ours:
                return []
        elif self._may_be_one_class(is_download):
            if len(names) > 1 and (is_download or self.rulebook != "occ"):
                self._assume({key.root for key in unplaced}, underlying)
            return ours + unplaced
        strangers = listed(key.root for key in unplaced)
        raise bad_file(
            self.source, f"nothing says if root {strangers} is on {underlying}: {_ADVICE}"
        )

    def check(self, keys: Collection[Key], underlying: str) -> None:
        """A root on two underlyings would leave each class short of some of its series."""
        owners = {folded(name) for key in keys for name in self._owners(key)}
        for name in sorted(owners & self._suffixed.keys()):
            cause = f"cannot tell if {listed(self._suffixed[name])} is {name}"
            raise bad_file(self.source, f"{cause}: remove the market's suffix, or those rows")
        for root in sorted({key.root for key in keys} - {""}):
            names = self._marked.get(root, ())
            if len(set(map(folded, names))) > 1:
                cause = f"root {root[:20]} is marked with more than one underlying: {listed(names)}"
                raise bad_file(self.source, cause)
        for key in filter(self._has_only_its_stem, keys):
            names = {underlying, *self._by_stem.get(roots.split(key.root).stem, ())}
            if len(set(map(folded, names))) > 1:
                cause = f"root {key.root} ends in a digit, and could be on any of {listed(names)}"
                ways = "add a `deliverable` or an `underlying` column, or pass --deliverables"
                raise bad_file(self.source, f"{cause}, so it needs a deliverable: {ways}")

    def _has_only_its_stem(self, key: Key) -> bool:
        """Whether four letters are all that says which class an adjusted root is in."""
        is_adjusted = self._is_osi and key.root and roots.split(key.root).digit
        is_placed = key.root in self._marked or key.deliverable
        return bool(is_adjusted and not is_placed and not self._reported_owner(key))

    def _reported_owner(self, key: Key) -> str | None:
        """A report only chooses among tickers with the root's stem. So a root is in the same class
        on a day when the report lacks it."""
        found = self._reported.get(key.root) if self._is_osi and not key.deliverable else None
        if found is None or not roots.split(key.root).digit:
            return None
        return next((each for each in found.securities if is_named_for(key.root, each)), None)

    def _assume(self, names: Iterable[str], underlying: str) -> None:
        doubt(
            self.source,
            f"root {listed(names)} is taken to be on {underlying}; "
            "if that is right, an `underlying` column says so",
        )

    def _may_be_one_class(self, is_download: bool) -> bool:
        """A table with no underlying is one class by contract, unless its roots belie that."""
        options = {key.root for key in self.keys if key.root and not key.is_future}
        if self.rulebook == "occ":
            return len(options) <= _MOST_OLD_ROOTS
        # A future's code need not resemble the options': Dior had DIO and CDIG.
        futures = {_letters(key.root)[0] for key in self.keys if key.root and key.is_future}
        if len(futures) > 1 and (is_download or not options):
            return False
        names = set(map(_letters, options))
        if self.rulebook in _LAST_LETTER_CHANGES and not is_download:
            names = {name[:2] for name in names}
        shortest = min(names, key=lambda name: (len(name), name), default="")
        return all(_is_spelt_within(shortest, name) for name in names)

    def _joins(self, key: Key, underlying: str) -> bool:
        wanted = folded(underlying)
        if wanted in map(folded, self._owners(key)):
            return True
        if key.underlying or key.root in self._marked or not key.root or self._reported_owner(key):
            return False
        if wanted in map(folded, delivered(key)) or folded(key.root) == wanted:
            return True
        is_numbered = key.root[-1].isdigit() and not delivered(key)
        if self.rulebook == "occ" or (key.deliverable and not delivered(key)):
            return is_named_for(key.root, underlying) and not (
                delivered(key) and len(self._by_stem.get(roots.split(key.root).stem, ())) > 1
            )
        return is_numbered and key.root[:-1] == underlying and self.rulebook != "nse"

    def _owners(self, key: Key) -> Collection[str]:
        """Several, where a numbered root with no deliverable could be in either class."""
        if key.underlying:
            return [key.underlying]
        if not key.root:
            return []
        if key.root in self._marked:
            return self._marked[key.root]
        parts, securities = roots.split(key.root), delivered(key)
        if securities:
            named = [each for each in securities if is_named_for(key.root, each)]
            if self.roots_are_tickers or named:
                return (named or securities)[:1]
        if owner := self._reported_owner(key):
            return [owner]
        if self._is_osi and parts.digit:
            return self._by_stem.get(parts.stem) or [parts.stem]
        if self._is_osi:
            return [_INDEX_ROOTS.get(parts.stem, parts.stem)]
        return [key.root] if self.roots_are_tickers or key.is_ticker else []


def _letters(root: str) -> str:
    """Digits tell a product's weeklies and dividend futures apart. A numeric code stays whole."""
    letters = re.sub("[0-9]", "", root)
    return letters if len(letters) > 1 else root


def _is_spelt_within(short: str, name: str) -> bool:
    letters = iter(name)
    return short[0] == name[0] and all(letter in letters for letter in short)
