"""A column of symbols, cut into pieces: the root, the expiry and right, and the strike.

A market has a million symbols, but only thousands of each piece.
"""

from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple

from producers.files.frame import Frame, by_case, cases, choose, spread, values_at
from producers.files.grid import word, words
from producers.files.run import Run
from producers.series import symbols
from restrike.model.column import Column

# The columns. A symbol that is not cut is whole in the first, and has none of the others.
SYMBOL = "symbol"  # a stand-in with the same root and form, and `FORM` for all that follows
FORM = "symbol form"  # the sample terms of its pattern, after a mark for how the strike is scaled
MIDDLE = "symbol middle"  # its own terms, with a gap for the strike
STRIKE = "symbol strike"
PIECES = SYMBOL, FORM, MIDDLE, STRIKE

_GAP = "\n"
_ALIKE = str.maketrans("0123456789", "1" * 10)


class _Cuts(NamedTuple):
    """Places in a tail. It is not cut if the root never ends."""

    root_end: int | None = None
    strike: tuple[int, int] = (0, 0)
    form: str = ""


class Symbols:
    def __init__(self, run: Run, at: int) -> None:
        self.heads, self._lines, raw = run.heads(at).text, run.lines, run.tails(at)
        self._tails = tails = words(raw)
        shapes = "\n".join(tails.values).translate(_ALIKE).split("\n")
        self._cuts = cuts = by_case(_cuts, self.heads, spread(shapes, tails.codes))
        # Most stand-ins take nothing from their tails.
        needed = choose(
            cuts.test(lambda each: each.root_end != 0), raw, Column.filled("", len(run))
        )
        ends = by_case(_stand_in_end, needed, cuts)
        self.stand_ins: Column[str] = by_case(lambda head, end: word(head + end), self.heads, ends)

    def pieces(self) -> Frame:
        firsts, codes = cases(self._tails, self._cuts)
        terms = list(map(_terms, values_at(self._tails, firsts), values_at(self._cuts, firsts)))
        columns = {
            SYMBOL: self.stand_ins,
            FORM: self._cuts.map(lambda cuts: cuts.form),
            MIDDLE: spread(map(itemgetter(0), terms), codes),
            STRIKE: spread(map(itemgetter(1), terms), codes),
        }
        return Frame(self._lines, columns)


def whole(stand_in: str, form: str, middle: str, strike: str) -> str:
    return stand_in.removesuffix(form[1:]) + middle.replace(_GAP, strike)


@lru_cache(1 << 17)  # each run of a file asks again
def _cuts(head: str, shape: str) -> _Cuts:
    """The patterns see all digits alike, so they cut any tail of one shape in the same places."""
    text = word(head + shape)
    start = len(text) - len(shape)
    for pattern, sample in symbols.SAMPLES.items() if shape and text.endswith(shape) else ():
        if found := pattern.fullmatch(text):
            first, last = found.span("strike")
            root_end = text.index("1", found.end("root"))
            mark = "." if text[0] in ".-" else " "
            return _Cuts(root_end - start, (first - start, last - start), mark + sample)
    return _Cuts()


def _stand_in_end(tail: str, cuts: _Cuts) -> str:
    return (word(tail)[: cuts.root_end] if cuts.root_end else "") + cuts.form[1:] or tail


def _terms(tail: str, cuts: _Cuts) -> tuple[str, str]:
    root_end, (first, last), form = cuts
    return (tail[root_end:first] + _GAP + tail[last:], tail[first:last]) if form else ("", "")
