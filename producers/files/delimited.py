"""Delimited text, read a row at a time or a run of rows at a time."""

import csv
import io
import re
from bisect import bisect
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from operator import itemgetter

from producers.files.run import ListedRun, Run
from producers.files.text import bad_file, plain_lines
from restrike.model.refusal import Refusal

HEADER_WITHIN = 50  # rows
HEAD = 50_000  # characters
FEW_ROWS = 10_000  # which the csv module reads in less time than pyarrow takes to import

Line = tuple[int, list[str]]  # a row's number, and its cells
Block = tuple[int, str]  # whole lines, and the number of the first

_SIZE = 2_000
_FEWEST_BLOCKS, _MOST_BLOCKS = 16, 8_192  # in a run
_BLOCK = re.compile(rf".{{1,{_SIZE}}}[^\r\n]*\r?\r?\n?", re.DOTALL)
_FILLED = re.compile(r'[^\s,;|"]')
_ENOUGH = 4  # delimiters in one cell, to show a row of however wide a table
# Only the strict reader notices an open quote, but it allows no space after a closing one.
_PADDING = re.compile(r'" +(?=[,;\t|\n]|\Z)')


class Delimited:
    """Holds the text in blocks of whole lines, and never as cells. Blank blocks take no room."""

    def __init__(self, text: str, name: str) -> None:
        self.name, self.delimiter = name, ","
        self._blocks: list[Block] = []
        line, blank = 1, ""
        for found in _BLOCK.finditer(text):
            block = plain_lines(found[0])
            first, line = line, line + block.count("\n")
            if block != blank and not _is_blank(block):
                self._blocks.append((first, _PADDING.sub('"', block) if '"' in block else block))
                continue
            blank = block
            if self._blocks and self._blocks[-1][1] == "\n":
                self._blocks.pop()
            self._blocks.append((max(first, line - 1), "\n"))  # the last blank line stands for all
        self._top = [(first, block[:HEAD]) for first, block in self._blocks[: HEAD // _SIZE]]
        self.head = "".join(block for _, block in self._top)[:HEAD]
        self.ends_in_newline = text.removesuffix("\x1a").endswith(("\n", "\r"))

    def find_delimiter(self, merit: Callable[[list[Line]], int]) -> list[Line]:
        """Settle on the delimiter whose first rows have the most `merit`, and give those rows."""
        tops = {each: self._first_rows(each) for each in ",;\t|"}
        self.delimiter = max(tops, key=lambda each: merit(tops[each]))
        return tops[self.delimiter]

    def rows(self) -> Iterator[Line]:
        """Those that have a cell which is not empty."""
        return self._read(self._blocks, self.delimiter)

    def runs(self) -> Iterator[Run]:
        """The same rows, and maybe blank ones. Runs start short, so that a reader can stop soon.

        pyarrow takes what is regular, and the csv module whatever lies between. The text is let go
        as it is read, so this can be done only once.
        """
        blocks, self._blocks, line = self._blocks, [], 1
        while True:
            rows: list[Line] = []
            following = self._read(_from(line, blocks), self.delimiter, line)
            try:
                rows.extend(islice(following, FEW_ROWS + 1))
            except Refusal:
                yield ListedRun(rows)  # so that an earlier fault is named first
                raise
            yield ListedRun(rows[:FEW_ROWS])
            if len(rows) <= FEW_ROWS:
                return
            line, size = rows[-1][0], _FEWEST_BLOCKS
            while size >= _FEWEST_BLOCKS:
                del blocks[: bisect(blocks, line, key=itemgetter(0)) - 1]
                if run := self._regular(list(islice(_from(line, blocks), size + 1))):
                    yield run
                    line, size = line + len(run), min(2 * size, _MOST_BLOCKS)
                else:
                    size //= 4

    def _regular(self, blocks: list[Block]) -> Run | None:
        """Of several blocks, the last only shows where the run ends, as it may hold a footer."""
        from producers.files.arrow_run import read_run

        line, first = blocks[0]
        end = blocks.pop()[0] if len(blocks) > 1 else line + first.count("\n")
        texts = [text for _, text in blocks]
        if not texts[-1].endswith("\n") or max(map(len, texts)) > csv.field_size_limit():
            return None
        return read_run("".join(texts), self.delimiter, range(line, end))

    def _first_rows(self, delimiter: str) -> list[Line]:
        rows = self._read(self._top, delimiter, strict=False)
        return list(islice((row for row in rows if any(map(str.strip, row[1]))), HEADER_WITHIN))

    def _read(
        self,
        blocks: Iterable[Block],
        delimiter: str,
        line: int = 1,
        *,
        strict: bool = True,
    ) -> Iterator[Line]:
        offset = 0  # from the reader's count of lines to the file's

        def texts() -> Iterator[Iterable[str]]:
            nonlocal offset
            for first, block in blocks:
                offset = first - reader.line_num
                lines = block.splitlines(keepends=True)  # quicker, but also splits at form feeds
                is_right = block[-1:] == "\n" and len(lines) == block.count("\n")
                yield lines if is_right else io.StringIO(block)

        lines = chain.from_iterable(texts())
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
        try:
            for cells in reader:
                after = offset + reader.line_num
                if after - line > 1 and strict and self._holds_rows(cells):
                    raise csv.Error(f"two of them make one cell of rows {line} to {after - 1}")
                if cells and (cells[0] or any(cells)):
                    yield line, cells
                line = after
        except csv.Error as error:
            cause = f"check its quotation marks ({error})"
            raise bad_file(f"{self.name}, row {line}", cause) from None

    def _holds_rows(self, cells: list[str]) -> bool:
        """Whether a cell of several lines is what lies between two stray quotes, and no note."""
        mark = self.delimiter
        # A sentence has a space after its commas. That tells nothing if the table has too.
        is_spaced = 2 * self.head.count(f"{mark} ") > self.head.count(mark)
        for cell in (each for each in cells if "\n" in each and re.search("[0-9]", each)):
            count = cell.count(mark) - (0 if is_spaced else cell.count(f"{mark} "))
            if count >= min(len(cells) - 1 or _ENOUGH, _ENOUGH):
                return True
            if len(cells) == 1 and re.search("[0-9]{6}[CP]", cell):
                return True
        return False


def _from(line: int, blocks: list[Block]) -> Iterator[Block]:
    if at := bisect(blocks, line, key=itemgetter(0)):
        first, text = blocks[at - 1]
        yield line, text.split("\n", line - first)[-1]
    yield from islice(blocks, at, None)


def _is_blank(block: str) -> bool:
    return not _FILLED.search(block) and block.count('"') == 2 * block.count('""')
