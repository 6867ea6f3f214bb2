"""What one row says of its series: its terms, its contract, and its other figures."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import lru_cache

from producers.files.table import BadCell, Row
from producers.files.text import bad_file
from producers.series import baskets, symbols
from producers.series.columns import right_or_future
from producers.series.reported import Completion
from restrike.model.column import Codes
from restrike.model.deliverable import UNKNOWN, Deliverable
from restrike.model.refusal import Reason, Refusal
from restrike.model.series import FUTURE, NO_STRIKE, Contract, Line, Right, Series
from restrike.model.table import Table
from restrike.model.values import ROOT
from restrike.naming import nse, opra, osi, roots
from restrike.rulebooks import rulebook as find_rulebook

TERMS = "root", "expiry", "right", "strike"
DEFAULT_MULTIPLIER = Decimal(100)

_DIGIT_MARKS_A_BASKET = "occ", "cdcc"
_LOT_IS_100 = "occ", "cdcc", "ose"  # unless a root is marked as adjusted
_LOT_IS_MOSTLY_100 = "eurex", "asx"  # so a table of the user's own need not say so
_STRIKES_NEED_NO_LOT = "nse", "eurex", "asx"  # elsewhere, a class with no lot is of no use at all
_THOUSANDS = re.compile(r"(?<![0-9.,])[1-9][0-9]{0,2}(?:,[0-9]{3})+(?=\.[0-9]| [A-Z])")
_EPOCH = re.compile(r"([0-9]{10})(?:[0-9]{3}){0,3}(?:\.0)?")
_UTC = re.compile(r"([0-9-]{10}[T ][0-9:]{8})(?:\.[0-9]+)?(?:Z|\+00:?00)")


def series_terms(row: Row, underlying: str = "", *, by_symbol: bool = True) -> osi.Parsed:
    """A row's root, expiry, right and strike: from their columns, its symbol, or both.

    The root, the expiry and right, and the strike are each judged without regard to the others,
    except as `tables._facets` says. A market's rows are read on the strength of that.
    """
    root, symbol = row.text("root").upper(), row.text("symbol").upper() * by_symbol
    is_whole = row.text("expiry") and (row.text("strike") or right_or_future(row) == FUTURE)
    if not is_whole and (named := nse.parse(symbol)):
        return _nse_terms(row, symbol, named)
    if (bare := symbols.bare_name(symbol)) != symbol:  # it has no day of expiry
        root, symbol = root or bare, ""
    expiry, right = row.day("expiry"), right_or_future(row)
    if right == FUTURE and row.number("strike"):
        raise BadCell("strike", "a future has no strike; its last settlement goes under `price`")
    strike = NO_STRIKE if right == FUTURE else row.positive("strike")
    trading = symbols.trading_symbol(symbol) if not symbols.has_terms(symbol) else None
    if symbol and not trading and (symbols.has_terms(symbol) or not (expiry or right or strike)):
        parsed = row.need("symbol", row.read("symbol", lambda _: symbols.parse(symbol)))
        given = roots.standard_root(root), expiry, right, strike
        for name, ours, implied in zip(TERMS, given, parsed, strict=True):
            _agree(symbol, name, implied, ours)
        return parsed
    if trading:
        _agree(symbol, "root", trading.root, root)
        _agree(symbol, "right", trading.right, right)
        root, right = trading.root, trading.right
        if strike and expiry and not trading.has_strike(strike, expiry.year):
            if trading.has_strike(strike / 100, expiry.year):
                cause = f"{symbol!r} does not have the row's strike, {strike}, but a hundredth"
                raise BadCell("strike", f"{cause}; if strikes are in paise, convert them to rupees")
            raise BadCell("symbol", f"{symbol!r} does not have the row's strike, {strike}")
    if not root and symbol and is_named_for(symbol, underlying):
        root = symbol  # many exports head the root's column Symbol
    if not root:
        raise BadCell("root", "is empty, and there is no OSI symbol to take it from")
    if not ROOT.fullmatch(root):
        raise BadCell("root", f"{root[:40]!r} is not 1 to 20 letters, digits or . & / _ -")
    return osi.Parsed(
        root, row.need("expiry", expiry), row.need("right", right), row.need("strike", strike)
    )


def _nse_terms(row: Row, symbol: str, named: nse.Parsed) -> osi.Parsed:
    _agree(symbol, "root", named.root, row.text("root").upper())
    _agree(symbol, "right", named.right, right_or_future(row))
    _agree(symbol, "strike", named.strike, row.number("strike"))
    given = row.day("expiry")
    try:
        expiry = named.expiry(given)
    except ValueError as error:
        raise BadCell("symbol", f"{symbol!r} {error}") from None
    if named.may_start_with_a_day(expiry):
        raise BadCell("symbol", f"{symbol!r} may have a year before its strike; give `strike` too")
    return osi.Parsed(named.root, expiry, named.right, named.strike)


def _agree(symbol: str, name: str, implied: object, given: object) -> None:
    if given and given != implied:
        raise BadCell("symbol", f"{symbol!r} has {name} {implied}, but the row has {given}")


def day_at(rulebook: str, text: str) -> date | None:
    """The venue's day of a moment in UTC or since 1970. Midnight in UTC stands for a bare date."""
    try:
        if found := _EPOCH.fullmatch(text):
            moment = datetime.fromtimestamp(int(found[1]), UTC)
        elif found := _UTC.fullmatch(text):
            moment = datetime.fromisoformat(found[1]).replace(tzinfo=UTC)
        else:
            return None
        if moment.hour or moment.minute or moment.second:
            return find_rulebook(rulebook).calendar.day_of(moment)
    except (ValueError, OverflowError):
        return None
    return moment.date()


@lru_cache(16_384)
def parse_deliverable(cell: object) -> Deliverable:
    text = baskets.text_in(str(cell)).upper()
    text = _THOUSANDS.sub(lambda found: found[0].replace(",", ""), text)
    return Deliverable.parse(text)


def lots_vary(rulebook: str) -> bool:
    return rulebook not in _LOT_IS_100


def no_lot(rulebook: str) -> str:
    cause = f"no lot is given, and lots vary at {find_rulebook(rulebook).title}"
    return f"{cause}; give each `multiplier`, or pass --multiplier"


def is_named_for(root: str, underlying: str) -> bool:
    ticker = roots.standard_root(underlying)
    parts = roots.split(root)
    return root == ticker or parts.stem == (ticker[:4] if parts.digit else ticker)


@dataclass(eq=False)
class ClassReader:
    """The rules that depend on a row's class, and what its rows turn out to state."""

    rulebook: str
    underlying: str
    lot: Decimal | None
    is_download: bool
    placeholders: Collection[str]  # roots whose deliverables, by the file's own word, nobody gave
    complete: Completion | None = None
    lot_in_doubt: bool = False
    with_lot: set[str] = field(default_factory=set)  # the roots for which some row states one
    without_lot: dict[str, int] = field(default_factory=dict)  # the first row of each in need
    with_deliverable: set[str] = field(default_factory=set)  # by a row, or by the report
    lacking: set[str] = field(default_factory=set)  # with a row that needs one, and has none

    def __post_init__(self) -> None:
        self.own_names = self.underlying, roots.standard_root(self.underlying)

    def contract(self, row: Row, root: str, on: date) -> tuple[Contract, bool]:
        """And whether it is non-standard. `on` is a day on which the series is alive."""
        stated = row.read("deliverable", parse_deliverable) or self._basket(row)
        is_numbered = root[-1].isdigit() and root not in self.own_names
        if self.rulebook not in _DIGIT_MARKS_A_BASKET:  # it may be part of a code, as in SJ7
            is_sized = self.is_download or bool(self.lot or row.text("multiplier"))
            is_numbered &= root[:-1] in self.own_names and not is_sized
        is_marked = row.text("nonstandard") or row.text("additional_underlyings")
        deliverable = self._deliverable(root, stated) if stated or self.complete else None
        if deliverable is None and (is_numbered or is_marked):
            deliverable = UNKNOWN
            self.lacking.add(root)
        is_osi = self.rulebook == "occ" and on >= osi.SINCE
        # Lists of US symbols give no lot, even for adjusted roots, and must still be published.
        multiplier = self._multiplier(row, root, is_osi and not (is_numbered and stated))
        payout = row.positive("payout")
        contract = (
            Contract(multiplier, deliverable, payout)
            if deliverable
            else Contract.standard(self.underlying, multiplier, payout)
        )
        is_occ = self.rulebook == "occ"
        return contract, is_occ and not roots.is_standard(Line(root, contract), self.underlying, on)

    def has_opra_code(self, symbol: str, root: str, on: date) -> bool:
        names_no_series = symbol in ("", root, *self.own_names)
        if names_no_series or self.rulebook != "occ" or symbols.has_terms(symbol):
            return False
        is_vendors = self.is_download and on >= osi.SINCE  # its own name for the series
        return not is_vendors and symbols.folded(symbol) != symbols.folded(self.underlying)

    def check_deliverables(self, table: Table, lines: Codes, source: str) -> None:
        """Where other series of the root have a deliverable, an empty cell is likely a slip."""
        if not self.lacking:
            return
        pairs = zip(lines.tolist(), table.line, strict=True)
        rows = [(line, each) for line, each in pairs if each.root in self.lacking]
        known = {each.root: line for line, each in rows if each.contract.deliverable != UNKNOWN}
        for line, each in rows:
            if each.root in known and each.contract.deliverable == UNKNOWN:
                raise bad_file(
                    f"{source}, row {line}",
                    f"root {each.root} is non-standard here, so it needs a deliverable; "
                    f"that of row {known[each.root]} is not assumed for it",
                )

    def check_lots(self, source: str) -> None:
        for root, line in self.without_lot.items():
            if root in self.with_lot:
                cause = f"the lot is empty, and that of other rows of {root} is not assumed for it"
                raise bad_file(f"{source}, row {line}", f"{cause}; fill it in")

    def _basket(self, row: Row) -> Deliverable | None:
        """Polygon lists what comes beside the shares. Its `shares_per_contract` is sure to be both
        their count and the lot only if it is 100, and the list does not have the share again."""
        more = row.read("additional_underlyings", parse_deliverable)
        if not more or not more.is_known or row.positive("multiplier") != DEFAULT_MULTIPLIER:
            return None
        if symbols.folded(self.underlying) in map(symbols.folded, more.securities):
            return None
        shares = Deliverable.shares(DEFAULT_MULTIPLIER, self.underlying)
        return Deliverable(shares.parts + more.parts)

    def _deliverable(self, root: str, cell: Deliverable | None) -> Deliverable | None:
        given = cell if cell != UNKNOWN and root not in self.placeholders else None
        if self.complete:
            given = self.complete(root, given)
        if given and given != UNKNOWN:
            self.with_deliverable.add(root)
        return given or cell

    def _multiplier(self, row: Row, root: str, may_go_unsaid: bool) -> Decimal:
        multiplier, other = row.positive("multiplier"), row.positive("lot")
        if other and other != multiplier:
            raise Refusal(
                Reason.INVALID,
                f"columns {row.text('multiplier_heading')!r} and {row.text('lot_heading')!r} "
                f"disagree on the lot, {multiplier} or {other}; remove the wrong one",
            )
        if multiplier or self.lot:
            self.with_lot.add(root)
        elif not may_go_unsaid:
            is_usual = self.rulebook in _LOT_IS_100
            if not is_usual and self.rulebook not in _STRIKES_NEED_NO_LOT:
                raise Refusal(Reason.INVALID, no_lot(self.rulebook))
            is_meant = is_usual or self.rulebook in _LOT_IS_MOSTLY_100
            if not is_meant or self.is_download or row.text("unset"):
                self.without_lot.setdefault(root, row.line)
            self.lot_in_doubt |= not is_usual
        return multiplier or self.lot or DEFAULT_MULTIPLIER


def strike_code(row: Row, series: Series | None) -> str:
    """From its column, and from the symbol if that is to be the OPRA code of `series`."""
    code, symbol = row.text("strike_code").upper(), row.text("symbol").upper()
    if code and not re.fullmatch("[A-Z]", code):
        raise BadCell("strike_code", f"{code[:40]!r} is not one letter")
    if series is None:
        return code
    start = opra.symbol(series)
    found = re.fullmatch(f"{re.escape(start)}({code or '[A-Z]'})", symbol.replace(" ", ""))
    if not found:
        wanted = start + (code or " and a strike letter")
        raise BadCell("symbol", f"{symbol[:40]!r} is not the OPRA code of {series}: {wanted}")
    return found[1]


def is_lepo(row: Row, right: Right) -> bool:
    if (said := bool(row.flag("lepo"))) and right != "C":
        raise BadCell("lepo", "a LEPO is a call")
    return said


def price(row: Row, is_future: bool) -> Decimal | None:
    """An option may settle at nothing. A future's 0 stands for no price."""
    column = "settlement_price" if row.text("settlement_price") else "price"
    value = row.number(column)
    if value is not None and value < 0:
        raise BadCell(column, f"must be zero or more, not {value}")
    return value if value or not is_future else None


def count(row: Row, column: str) -> int | None:
    value = row.whole(column)
    if value is not None and value < 0:
        raise BadCell(column, f"must be zero or more, not {value}")
    return value
