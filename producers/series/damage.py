"""Names that cannot be read, such as `#REF!`, and the classes that their rows may be in."""

import re
from collections.abc import Iterable, Mapping
from string import digits
from typing import Generic, TypeVar

from producers.files.child import NO_VALUE
from producers.series.columns import PLACEHOLDERS
from producers.series.symbols import bare_name, folded, root_in, ticker

T = TypeVar("T")

# A spreadsheet's, in any language: #REF!, #NAME?, #BEZUG!, #N/A, #NV, Err:502.
_ERROR = re.compile(r"#\S+[!?]|#N[/.]?[ABDV]\b.*|#GETTING_DATA|ERR:[0-9]{3}|###+")
# Some placeholders are tickers too, unless they are written as a program does: nan, NaN, NaT.
NO_NAMES = {each for each in PLACEHOLDERS if each not in ("NA", "NAN", "NAT")}
_SPLIT_ROOT = re.compile(r"(?:O:|[.-])?([A-Z]+ [A-Z ]*[A-Z])[0-9]? *[0-9]{6}[CP][0-9.]+")
_LIKE_A_TICKER = re.compile(r"[0-9]{0,3}[A-Z][A-Z0-9&.-]{0,19}|[0-9]{6}")
TWO_SYMBOLS = re.compile(r".{0,12}[0-9]{6}[CP].{2,24}[0-9]{6}[CP]")  # with no line break between
DELIMITER = re.compile(r"[,;|](?! )|\t")
# A root, and what may have been a date. A bond's `T 4.5 11/15/33` has too little of one.
_LIKE_A_SYMBOL = re.compile(
    r"(?:O:|[A-Z]{3}:|[.-])?[1-4]?(?P<root>[^\s0-9]{1,20}?)"
    r"(?P<rest>[0-9].{0,2}[0-9].*|[0-9]? +(?=\S{6})\S*[0-9]{2}\S*(?: \S+){0,2})"
)
_ROOTLESS = re.compile(r"(?:O:|\W)*[0-9]{6}[CP][0-9.]+")
_ODD = re.compile(r"([^A-Z0-9 .&/_-]+)")
ANY = ".*"
_LONGEST = 60  # characters; anything longer is prose


def is_error(text: str) -> bool:
    return bool(_ERROR.fullmatch(text)) or text == NO_VALUE.upper()


def is_no_name(cell: str) -> bool:
    return cell.upper() in NO_NAMES or cell in ("nan", "NaN", "NaT")


def cells_within(cell: str, width: int) -> list[str]:
    """The cells of a row with another delimiter than its table's, which was read as one cell."""
    cells = DELIMITER.split(cell)
    return cells if len(cells) >= max(2, min(width, 4)) and re.search("[0-9]", cell) else []


def any_of(cells: Iterable[str]) -> str:
    """A pattern of the tickers that those cells name."""
    texts = (each.strip(' "').upper() for each in cells)
    names = {folded(root_in(each) or bare_name(each)) for each in texts}
    names = set(filter(_LIKE_A_TICKER.fullmatch, names))
    stems = {name.rstrip(digits) or name for name in names}
    return "|".join(sorted(map(re.escape, names | stems)))


def is_like_a_symbol(text: str) -> bool:
    """Of a text that is no option's symbol: whether it may once have been."""
    return len(text) <= _LONGEST and bool(
        _LIKE_A_SYMBOL.fullmatch(text) or _ROOTLESS.fullmatch(text) or _SPLIT_ROOT.fullmatch(text)
    )


def cause(text: str) -> str:
    if text == NO_VALUE.upper():
        return f"a cell is {NO_VALUE}"
    what = "is a spreadsheet's error" if is_error(text) else "is no ticker or option's symbol"
    return f"{text[:40]!r} {what}"


def readings(name: str, may_be_a_symbol: bool) -> list[str]:
    """Patterns of the tickers that a damaged name may stand for. A sound name has none."""
    if is_error(name) or _ROOTLESS.fullmatch(name) or TWO_SYMBOLS.match(name):
        return [ANY]
    if len(name) > _LONGEST:
        return []
    split = _SPLIT_ROOT.fullmatch(name)
    if re.fullmatch("[A-Z]+(?: [A-Z]+)+", words := split[1] if split else ticker(name)):
        return [words.replace(" ", ""), words.split()[0], *words.split()[1:] * bool(split)]
    if may_be_a_symbol and (found := _LIKE_A_SYMBOL.fullmatch(name)):
        root = folded(found["root"].rstrip("./_-"))
        is_date_short = re.match("[0-9]{5}[CP]", found["rest"])  # a letter took a digit's place
        return [_pattern(root), *[_pattern(root[:-1])] * bool(is_date_short)]
    return [_pattern(ticker(name))] if _ODD.search(ticker(name)) else []


def _pattern(name: str) -> str:
    """Each odd character stands for any one, or for none."""
    pieces = _ODD.split(name)
    if len(pieces) > 9:  # a sentence
        return ""
    if not any(pieces[::2]):
        return ANY
    return "".join(
        f".{{0,{len(piece)}}}" if at % 2 else re.escape(piece) for at, piece in enumerate(pieces)
    )


class Suspects(Generic[T]):
    """Things by the patterns of their `readings`, to be looked up for each class of a market."""

    def __init__(self, by_pattern: Mapping[str, T]) -> None:
        self._all = by_pattern
        self._loose = [(re.compile(each), each) for each in by_pattern if not each.isalnum()]

    def of(self, names: Iterable[str]) -> T | None:
        for name in names:
            loose = (text for pattern, text in self._loose if pattern.fullmatch(name))
            if found := name if name in self._all else next(loose, ""):
                return self._all[found]
        return None
