import csv
import io
import random
import tracemalloc
from copy import deepcopy
from itertools import chain

import numpy as np
import pytest

from producers.files import delimited
from producers.files.delimited import Delimited
from producers.files.run import ListedRun
from restrike import Refusal


@pytest.fixture(autouse=True)
def _short_runs(monkeypatch):
    monkeypatch.setattr(delimited, "FEW_ROWS", 1)


def in_runs(source):
    rows = (zip(run.lines, run.rows(np.arange(len(run))), strict=True) for run in source.runs())
    return {line: list(cells) for line, cells in chain.from_iterable(rows) if any(cells)}


@pytest.mark.parametrize("odd", ["", "\n", "a,b\n", 'a, "b,c"\n', '"a\nb",c,d\n', 'a"b,c,d\n'])
@pytest.mark.parametrize("delimiter", ",;\t|")
def test_an_odd_row_in_a_long_table_moves_no_other(monkeypatch, delimiter, odd):
    monkeypatch.setattr(delimited, "FEW_ROWS", 1500)
    rows = [f'é{n}, {"x" * 200},"a,""{n}"\n' for n in range(4000)]
    text = "".join([*rows[:3500], odd, *rows[3500:], "end"]).replace(",", delimiter)
    source = Delimited(text, "file")
    source.delimiter = delimiter
    assert any(not isinstance(run, ListedRun) for run in deepcopy(source).runs())
    assert dict(source.rows()) == in_runs(source)


@pytest.mark.parametrize("seed", range(30))
def test_rows_and_runs_are_as_the_csv_module_has_them(seed):
    chance = random.Random(seed)
    cells = ["a", "", "€", "f\fg", '"b,c"', '"two\nlines"', "x" * 700, '"' + "y\n" * 900 + '"']
    rows = [",".join(chance.choices(cells, k=3)) + "\n" for _ in range(40)]
    text = "".join(chance.sample([*rows, "\n" * 5000, ",,\n" * 3000, " \n" * 3000], 43))
    reader, line, expected = csv.reader(io.StringIO(text), skipinitialspace=True), 1, {}
    for row in reader:
        expected |= {line: row} if any(row) else {}
        line = reader.line_num + 1
    source = Delimited(text.replace("\n", chance.choice(["\n", "\r\n", "\r", "\r\r\n"])), "file")
    assert dict(source.rows()) == expected
    assert in_runs(source) == expected


def test_any_text_is_read_or_refused():
    chance, refused = random.Random(0), 0
    for _ in range(300):
        pieces = chance.choices([*'a1,;"" \n\r\t\x1a\ufeff', "z" * 900, "\n" * 2500], k=20)
        source = Delimited("".join(pieces), "file")
        source.find_delimiter(len)
        try:
            rows = dict(source.rows())
        except Refusal:
            refused += 1
            with pytest.raises(Refusal):
                in_runs(source)
        else:
            assert in_runs(source) == rows
    assert 0 < refused < 300


def test_an_open_quote_is_blamed_on_the_row_where_it_starts():
    with pytest.raises(Refusal, match="file, row 9002: check its quotation marks"):
        list(Delimited("a\n" + "\n" * 9000 + '"b\nc\n', "file").rows())


@pytest.mark.parametrize("blank", ["\n", "\r\n", ",,,\n", "  \n", "\t\n", ";\n", '"",""\n'])
def test_blank_rows_take_no_room(blank):
    text = blank * 500_000 + "a,b\n" + blank * 500_000 + "1,2\n"
    tracemalloc.start()
    source = Delimited(text, "file")
    rows = [row for row in source.rows() if row[1][0].isalnum()]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert rows == [(500_001, ["a", "b"]), (1_000_002, ["1", "2"])]
    assert peak < 500_000
