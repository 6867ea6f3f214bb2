import pytest

from benchmarks.checks import WrongOutput
from benchmarks.console.pages import Visit

PAGE = "<h2>Coming days <span>6,000</span></h2>\n<td>AAAB  270827P00313000</td>\n"


def test_a_page_must_say_each_phrase_whole():
    Visit("/", ["Coming days 6,000", "AAAB  270827P00313000"], lines=2).check(PAGE)
    for wrong in Visit("/", ["Coming days 600"]), Visit("/", ["AAA"]), Visit("/", [], lines=3):
        with pytest.raises(WrongOutput):
            wrong.check(PAGE)
