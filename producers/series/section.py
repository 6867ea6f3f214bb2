"""The rows under one header: whose option each is, or why it is none."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from producers.files.columns import heading_key
from producers.files.frame import cases, spread, values_at
from producers.files.grid import cell_of, word
from producers.files.run import Cell, ListedRun, Run
from producers.series import damage, symbols
from producers.series.columns import FUTURE_WORDS, PLACEHOLDERS, RIGHTS
from producers.series.header import PLACING, Header
from producers.series.layout import GENERAL, Layout
from producers.series.pieces import Symbols
from producers.series.rows import is_named_for
from restrike.model.column import Column, Mask

FUTURES = "futures that are not known to be on one share"
_STOCK_FUTURE = {*FUTURE_WORDS, "STF", "FUTSTK", "SSF"}
_OTHER_FUTURE = re.compile("IDF|FUT(IDX|IVX|CUR|COM|IRC|IRT|BLN|BAS|ENR)")
# Where a file calls every future FUT, only the name shows that one is on an index.
_INDEX = re.compile(r".*NIFTY.*|INDIAVIX|M?DAX|TDXP|SX[0-9X][0-9A-Z]|SMIM?|V2TX|HSI|HSCEI|AEX")
# Why a row that is no option and no single-stock future is left out, by a word in it.
LEFT_OUT = {
    FUTURES: re.compile(r"F|FF|XX|STF|IDF|FUT(?!.*OPT).*"),
    "shares and other instruments": re.compile(
        r"EQ|EQUITY|STK|STOCKS?|SHARES?|COMMON|CS|ETF|INDEX|BONDS?"
    ),
}
OTHER_EXCHANGE = "contracts of another exchange"
NO_OPTION = "titles, totals and other rows that name no option"
UNREADABLE = "rows that cannot be read"
_SUMMARY = re.compile(r"\b(?:(?:SUB)?TOTALS?|SUM|CASH|BALANCE|PENDING)\b")
_FIGURE = re.compile(r"\W{0,2}[0-9][0-9.,]*")
_OTHER_OPTIONS = re.compile("MLEG|FOP|OPT(CUR|FUT|COM|IRC)")
_ELSEWHERE = re.compile(r"(BSE|BFO|BCD|MCX|CDS|NCD|NCO|NSE_COM)\b|(BSE|BCD|MCX|NCD)_")
_NO_STRIKE = re.compile(r"-.*|[0.,]*|\D*")
_BROKEN_SYMBOL = re.compile(r"(?:O:|[.-])?([A-Z]{1,6}[0-9]?) *[0-9]{6}[A-Z0-9.]{2,}")
_MOST_EXTRA = 50  # cells past the last heading, which are looked at by column


class Key(NamedTuple):
    """All that a row says about its class."""

    underlying: str
    root: str
    deliverable: str
    is_ticker: bool  # the root stands where a vendor puts the underlying's own symbol
    is_future: bool = False
    venue: str = ""  # in a file of several
    is_stray: bool = False  # nothing shows an option, but `root` may be what is left of a symbol
    fault: str = ""  # why its cells cannot be trusted to place it
    may_be: str = ""  # then, a pattern of the tickers that it may be of


def _unreadable(fault: str, may_be: str) -> Key:
    return Key("", "", "", False, is_stray=True, fault=fault, may_be=may_be)


class Section:
    def __init__(self, header: Header, layout: Layout, delimiter: str) -> None:
        self.header, self.layout, self.delimiter = header, layout, delimiter
        self.is_download = layout is not GENERAL or bool(header.ignored or header.sides)
        self._places = places = header.places
        self._keys: dict[tuple[object, ...], Key | str] = {}  # by `_telling`, for later runs
        self._sides = header.sides
        sided = [at for side in header.sides.values() for at in side.get("symbol", ())]
        self._roots = places.get("root", [])
        self._symbols = [*sided, *places.get("symbol", []), *self._roots]
        # Such a column has roots, or beside an option's symbol, its underlying.
        self._tickers = [
            at for at in self._symbols if heading_key(header.names[at]) in ("ticker", "symbol")
        ]

    @property
    def naming(self) -> list[int]:
        """The columns whose names decide a row's class."""
        places = self._places
        named = places.get("underlying", [])[:1] + self._roots[:1]
        return named + self._symbols[:1] * (not self._roots)

    def complete(self, cells: Sequence[Cell]) -> Sequence[Cell]:
        """A cell for each heading, and for each column that the layout or a banner adds."""
        header = self.header
        if len(cells) == len(header.names) == header.width and not self.layout.padded:
            return cells
        if self.layout.padded:
            cells = [cell for cell in cells if word(cell)]
        row = [*cells[: header.width], *[""] * (header.width - len(cells))]
        if self.layout.built:
            cells_by_key = zip(map(heading_key, header.names), map(word, row), strict=False)
            named = defaultdict(str, cells_by_key)
            row += [
                build.format_map(named) if isinstance(build, str) else build(named)
                for build in self.layout.built.values()
            ]
        return row + header.given

    def completed(self, run: Run) -> Run:
        """With the cells that `complete` adds or moves."""
        if len(self.header.names) == self.header.width and not self.layout.padded:
            return run
        rows = map(self.complete, run.rows(np.arange(len(run))))
        return ListedRun(list(zip(run.lines.tolist(), rows, strict=True)))

    def identify_all(
        self, run: Run, whole: Run, check: Callable[[Key | str], None]
    ) -> tuple[Column[Key | str], Mask]:
        """`identify` of each row, and whether it is too wide. `whole` is the run, `completed`.

        One option's row speaks for all that are like it. Any other row is looked at by itself.
        """
        telling, is_option = self._telling(whole)
        is_too_wide = self._too_wide(run)
        is_odd = ~is_option | is_too_wide | _may_have_another_delimiter(run)
        own = np.cumsum(is_odd, dtype=np.intp) * is_odd  # a case for each odd row
        firsts, codes = cases(Column(range(own.max() + 1), own), *telling)
        likes = list(zip(is_odd[firsts], *(values_at(e, firsts) for e in telling), strict=True))
        is_new = np.array([like[0] or like not in self._keys for like in likes])
        rows, keys = run.rows(firsts[is_new]), []
        for like, is_unknown in zip(likes, is_new, strict=True):
            if is_unknown:
                self._keys[like] = self.identify(next(rows))
                check(self._keys[like])
            keys.append(self._keys[like])
        return spread(keys, codes), is_too_wide

    def _telling(self, whole: Run) -> tuple[list[Column[Any]], Mask]:
        """All that `identify` reads of an option's row, and which rows are options'."""
        places, is_option = self._places, np.zeros(len(whole), np.bool_)
        telling: list[Column[Any]] = [
            whole.column(at) for name in (*PLACING, "deliverable") for at in places.get(name, ())
        ]
        for at in places.get("right", ()):
            telling.append(whole.column(at).map(lambda cell: word(cell) in RIGHTS or word(cell)))
            is_option |= telling[-1].test(lambda said: said is True)
        for at in places.get("strike", ()):
            telling.append(whole.column(at).map(lambda cell: _is_strike(word(cell))))
            is_option |= telling[-1].test(bool)
        has_root = np.zeros(len(whole), np.bool_)
        for at in self._symbols:
            # Beside a symbol, a Description is not read, and each row may have its own.
            is_read = at in (*self._tickers, *places.get("symbol", ())[:1], *self._roots)
            if is_read or not has_root.any() or (is_option & ~has_root).any():
                names = Symbols(whole, at)
                telling += names.stand_ins, names.heads
                has_root |= names.stand_ins.test(symbols.root_in)
        return telling, is_option | has_root

    def _too_wide(self, run: Run) -> Mask:
        last = self.header.last
        found: Mask = run.widths > last + _MOST_EXTRA
        for at in range(last, min(run.widths.max(), last + _MOST_EXTRA)):
            found |= run.column(at).test(word)
        places = np.flatnonzero(found)
        found[places] = list(map(self._is_too_wide, run.rows(places)))
        return found

    def cells_of(self, cells: Sequence[Cell], columns: Sequence[str]) -> tuple[Cell, ...]:
        row = self.complete(cells)
        return tuple(row[at] for name in columns for at in self._places.get(name, ()))

    def identify(self, cells: Sequence[Cell]) -> Key | str:
        """The row's key, or the reason to leave it out. A broken option has one too."""
        last = self.header.last
        is_lone = len(cells) < 2 or cells[1] == ""
        if is_lone and (within := damage.cells_within(str(cells[0]), last)):
            return _unreadable("it has another delimiter than the header", damage.any_of(within))
        if len(cells) > last and self._is_too_wide(cells):
            return self._identify_wide(cells)
        return self._identify(cells)

    def _is_too_wide(self, cells: Sequence[Cell]) -> bool:
        extra = () if self.layout.padded else cells[self.header.last :]
        return bool(self.delimiter) and any(map(word, extra))

    def _identify_wide(self, cells: Sequence[Cell]) -> Key | str:
        """Its names may have moved to the right, or a second row may follow the first."""
        key, extra = self._identify(cells), len(cells) - self.header.last
        fault = "more cells than headings"
        if extra >= self.header.last - 1 and any(re.search("[0-9]", word(each)) for each in cells):
            fault, may_be = f"{fault}, as if a line break were lost", damage.ANY
        else:
            moved = (cell for at in self.naming if at for cell in cells[at + 1 : at + 1 + extra])
            beyond = re.split("[,;| ]", " ".join(map(word, cells[self.header.last :])))
            may_be = damage.any_of([*map(word, moved), *filter(symbols.root_in, beyond)])
        if not may_be or (isinstance(key, Key) and key.fault):
            return key
        if isinstance(key, str):
            return _unreadable(fault, may_be)
        return key._replace(fault=fault, may_be=may_be)

    def _identify(self, cells: Sequence[Cell]) -> Key | str:
        row, places = self.complete(cells), self._places
        for at in places.get("exchange", ()):
            exchange, venues = word(row[at]), self.layout.venues
            if exchange[:1] == "#" and damage.is_error(exchange):
                return self._in_doubt(row, damage.cause(exchange))
            if _ELSEWHERE.match(exchange) or (venues and exchange and exchange not in venues):
                return OTHER_EXCHANGE
        if self.layout.deleted and self._word(row, "status") == self.layout.deleted:
            return "deleted series"
        root = next(filter(None, (symbols.root_in(word(row[at])) for at in self._symbols)), "")
        said = [word(row[at]) for at in places.get("right", ())]
        has_strike = _is_strike(self._word(row, "strike"))
        is_option = root or not RIGHTS.keys().isdisjoint(said)
        kinds = [word(row[at]) for at in places.get("kind", ())]
        if any(map(_OTHER_OPTIONS.fullmatch, kinds)):
            return "spreads, and options on futures, currencies or commodities"
        if not is_option and (future := self._future(row, [*kinds, *said], has_strike)):
            return future
        if not is_option and kinds and "XX" in said and not any(map(str.isalpha, kinds)):
            return self._in_doubt(row, f"{kinds[0][:40]!r} is no kind of instrument")
        # An option's own row may call its underlying a stock or an index.
        for each in () if is_option else kinds if has_strike else [*kinds, *said]:
            if reason := _reason(each):
                return reason
        if not is_option and not has_strike:
            broken = (_BROKEN_SYMBOL.fullmatch(word(row[at])) for at in self._symbols)
            root = next((found[1] for found in broken if found), "")
            for text in (word(row[at]) for at in self._symbols):
                if damage.TWO_SYMBOLS.match(text):
                    return _unreadable(f"{text[:50]!r} is two symbols in one cell", damage.ANY)
            if self.is_download and not root and not self._has_error(row):
                is_dated = re.search("[0-9]", self._word(row, "expiry")) and not self._sides
                for at in () if is_dated and "strike" in places else self._symbols:
                    if damage.is_like_a_symbol(word(row[at])):
                        return Key("", word(row[at]), "", False, is_stray=True)
                if self._has_lost_its_name(row):
                    return self._in_doubt(row, "it has figures but no symbol")
                return FUTURES if is_dated and len(cells) >= self.header.last else NO_OPTION
        if venue := self.layout.venues.get(self._word(row, "exchange")):
            return self._key(row, root)._replace(venue=venue)
        return self._key(row, root)

    def _in_doubt(self, row: Sequence[Cell], fault: str) -> Key:
        names = (str(cell_of(row[at])) for at in self.naming)
        named = damage.any_of(each for each in names if not damage.is_no_name(each))
        return _unreadable(fault, named or damage.ANY)

    def _has_lost_its_name(self, row: Sequence[Cell]) -> bool:
        """A title has no figure in a cell of its own, and a total says that it is one."""
        names = [str(cell_of(row[at])) for at in self._symbols]
        if not names or not all(map(damage.is_no_name, names)):
            return False
        if "strike" in self._places and self._word(row, "underlying"):
            return False  # the share's own row
        headed = [word(cell) for cell, name in zip(row, self.header.shown, strict=False) if name]
        return any(map(_FIGURE.fullmatch, headed)) and not any(
            _SUMMARY.search(word(each)) for each in row
        )

    def _has_error(self, row: Sequence[Cell]) -> bool:
        named = (self._word(row, name) for name in ("underlying", "right", "strike", "kind"))
        return any(map(damage.is_error, (*named, *(word(row[at]) for at in self._symbols))))

    def _future(self, row: Sequence[Cell], words: list[str], has_strike: bool) -> Key | str | None:
        """None if the row is no future. A typed one with a strike is let in, to be refused."""
        if self._sides or (has_strike and self.is_download):
            return None
        root = next(filter(None, (symbols.future_root(word(row[at])) for at in self._symbols)), "")
        if not root and _STOCK_FUTURE.isdisjoint(words):
            return None
        key = self._key(row, "")
        key = key._replace(root=key.root or root, is_future=True)
        name = key.underlying or (root if self.header.has("underlying") else key.root)
        is_unnamed = not name and {"STF", "FUTSTK"}.isdisjoint(words)
        is_other = self.is_download and (is_unnamed or _INDEX.fullmatch(name))
        return FUTURES if is_other or any(map(_OTHER_FUTURE.fullmatch, words)) else key

    def _key(self, row: Sequence[Cell], in_symbol: str) -> Key:
        underlying, root = self._word(row, "underlying"), self._word(row, "root")
        if re.fullmatch(r"[0-9]*\.[0-9]+", underlying):  # its price
            underlying = ""
        if underlying and underlying in PLACEHOLDERS and self._is_unnamed(row, "underlying"):
            underlying = ""
        if root and root in PLACEHOLDERS and self._is_unnamed(row, "root"):
            root = ""
        names = (word(row[at]) for at in self._tickers)
        name = next((each for each in names if each and not symbols.root_in(each)), "")
        if (
            name
            and name in PLACEHOLDERS
            and all(damage.is_no_name(str(row[at])) for at in self._tickers)
        ):
            name = ""
        if root == name or symbols.root_in(root):
            root = ""
        if (
            in_symbol
            and name
            and symbols.folded(name) != in_symbol
            and not _BROKEN_SYMBOL.match(name)
        ):
            underlying = underlying or name
        deliverable, symbol = self._word(row, "deliverable"), self._word(row, "symbol")
        if underlying and name and name == symbol and not is_named_for(name, underlying):
            name = ""  # the vendor's own code for the series
        trading = in_symbol and symbol.endswith(("CE", "PE"))
        return Key(
            underlying,
            symbols.bare_name(root or in_symbol or name),
            "" if deliverable in PLACEHOLDERS or deliverable == "UNKNOWN" else deliverable,
            not root and (bool(trading) or (not in_symbol and name == symbol)),
        )

    def _is_unnamed(self, row: Sequence[Cell], name: str) -> bool:
        return name in self._places and damage.is_no_name(str(cell_of(row[self._places[name][0]])))

    def _word(self, row: Sequence[Cell], name: str) -> str:
        if name not in self._places:
            return ""
        text = word(row[self._places[name][0]])
        return (
            word(self.layout.convert[name](text)) if name == "root" in self.layout.convert else text
        )


def _may_have_another_delimiter(run: Run) -> Mask:
    second = run.heads(1)
    is_lone: Mask = ~second.has_tail & ~second.text.test(str.strip)
    if is_lone.any():
        search = damage.DELIMITER.search
        is_lone &= run.heads(0).text.test(search) | run.tails(0).test(search)
    return is_lone


@lru_cache(65_536)
def _is_strike(text: str) -> bool:
    return text not in PLACEHOLDERS and not _NO_STRIKE.fullmatch(text)


@lru_cache(1024)
def _reason(text: str) -> str | None:
    return next((reason for reason, words in LEFT_OUT.items() if words.fullmatch(text)), None)
