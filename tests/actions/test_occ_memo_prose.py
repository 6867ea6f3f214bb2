"""What a memo's prose takes back or adds, and what mail and columns do to its lines."""

import random
import re
from datetime import date

import pytest

from producers.actions.reading import read_source
from producers.files.content import Content
from producers.files.options import ReadOptions
from producers.files.text import FileWarning
from producers.pairing import pair
from restrike import Refusal
from tests.actions.test_occ_memo import (
    EXPECTED,
    FORMS,
    GIVEN,
    MEMOS,
    edited,
    fault,
    mangled,
    outcome,
    reader,
    terms,
)
from tests.stream.market import Market, at, calls, is_held, snapshot, told

pytestmark = pytest.mark.filterwarnings("ignore:.*(no pricing formula|is undetermined)")


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


def cancelled_and(sentence):
    return edited("cancelled", "are cancelled.", f"are cancelled. {sentence}")


@pytest.mark.parametrize(
    "sentence",
    [
        "Shareholders will be issued 0.02 new shares for each.",
        "Holders get their part of 3% of the equity.",
        "A trust is set up for former owners.",
        "The holder will receive cash.",
        "The shares were cancelled for common stock.",
        "Holders will not receive any distribution but warrants.",
        "The plan is not effective.",
    ],
)
def test_shares_are_worthless_only_if_every_sentence_is_known(read, sentence):
    assert sentence[:-1] in fault(read, cancelled_and(sentence))


@pytest.mark.parametrize(
    "sentence",
    [
        "Shareholders will not receive any distribution under the Plan.",
        "The Bankruptcy Court for the District of Ohio confirmed the Third Amended Plan.",
        "Under Rule 807, options adjusted to call for cash-only delivery expire first.",
    ],
)
def test_the_usual_sentences_leave_cancelled_shares_worthless(read, sentence):
    assert terms(read(cancelled_and(sentence))) == EXPECTED["cancelled"]


@pytest.mark.parametrize(
    "plan",
    [
        "The Plan of Reorganization of Loom Co. (LOOMQ) became effective and all",
        "The Loom Co. (LOOMQ) Plan of Reorganization became effective. All",
    ],
)
def test_a_plan_of_reorganization_is_not_what_is_cancelled(read, plan):
    subject = "Cash Settlement/Acceleration of Expirations"
    memo = edited(
        "cancelled",
        *(subject, "Plan of Reorganization/Shares Cancelled"),
        *("The court's plan for Loom Co. (LOOMQ) is in force, and its", plan),
    )
    assert terms(read(memo)) == EXPECTED["cancelled"]


def split_and(sentence, *pairs):
    return edited("split", "stock split.\n", f"stock split. {sentence}\n", *pairs)


POSTPONED = split_and("The split has been postponed until further notice.")
CANCELLED = edited("split", "STOCK SPLIT", "STOCK SPLIT - CANCELLED")


@pytest.mark.parametrize(
    "sentence",
    [
        "The adjustment below will not be effective on February 9, 2027.",
        "The split is postponed to February 16, 2027.",
        "The distribution of Bravato Foods Inc. Common Shares has been cancelled.",
        "The company has withdrawn the stock split.",
        "The dividend has been cancelled.",
        "The Plan of Reorganization to issue shares was withdrawn.",
        "The split was cancelled. A new date will follow.",
        "BRVT options will not be adjusted.",
        "Please disregard the terms below.",
    ],
)
def test_a_memo_that_stops_its_adjustment_gives_no_terms(read, sentence):
    assert "postpones or cancels" in fault(read, split_and(sentence))


@pytest.mark.parametrize(
    "sentence",
    [
        "GTC orders cancelled.",
        "As a result of the split the old shares were cancelled.",
        "The split was completed on Monday, and the old shares were cancelled.",
        "A cancellation fee is charged. OCC will delay settlement of the cash.",
        "If the split is cancelled, another memo will say so.",
    ],
)
def test_other_things_may_be_cancelled(read, sentence):
    assert terms(read(split_and(sentence))) == EXPECTED["split"]


def market_after(read, *memos):
    market = Market(at("02-01 12:00"))
    market.send(snapshot(calls(30, root="BRVT"), market.now, "BRVT"))
    for text in memos:
        market.send(*read(text).events)
    return market.until(at("02-09 10:00"))


def test_a_memo_fires_if_nothing_stops_it(read):
    assert told(market_after(read, MEMOS["split"]))


@pytest.mark.parametrize("number", ["90101", "90120"])
@pytest.mark.parametrize("order", ["os", "so", "oso"])
@pytest.mark.parametrize(
    ("stop", "held"),
    [
        (POSTPONED, True),
        (POSTPONED.partition("CONTRACT ADJ")[0], True),
        (CANCELLED, False),
        (split_and("The stock split has been cancelled."), False),
    ],
    ids=["postponed", "with no table", "in the subject", "in the prose"],
)
def test_the_original_does_not_fire_once_it_is_called_off(read, stop, held, order, number):
    memos = {"o": MEMOS["split"], "s": stop.replace("90101", number)}
    market = market_after(read, *map(memos.get, order))
    assert (told(market), is_held(market, "occ:BRVT")) == ([], held)


def test_a_memo_that_moves_its_terms_to_a_new_day_moves_the_action(read):
    dates = "2/9/27", "2/16/27", "February 9", "February 16", "90101", "90120"
    market = market_after(read, MEMOS["split"], split_and("It is postponed to 2/16/27.", *dates))
    assert told(market) == []
    assert told(market.until(at("02-16 10:00"))) == ["BRVT 30 -> 1 BRVT1 20"]


def test_a_postponement_that_names_no_day_asks_for_it(read):
    text = POSTPONED.replace("2/9/27", "???").replace("February 9, 2027", "To be determined")
    with pytest.raises(Refusal, match="give that with --ex-date"):
        read(text)
    assert [each.id for each in read(text, ex_date=date(2027, 2, 9)).events] == [*EXPECTED["split"]]


@pytest.mark.parametrize("gap", [" ", "    "])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("New Deliverable\nPer Contract: (.*)\n", r"New Deliverable~\1\nPer Contract:~"),
        ("New Deliverable\nPer Contract: (.*)\n(.*)", r"New~\1\nDeliverable~\2\nPer Contract:"),
        ("Contract Multiplier: 1", "Contract~1\nMultiplier:"),
        ("Strike Divisor: 1", "Strike~1\n\nDivisor:"),
        ("Option Symbol: (QLMR c.*)", r"Option~\1\nSymbol:"),
    ],
)
def test_a_label_may_be_wrapped_beside_its_value(read, old, new, gap):
    text, count = re.subn(old, new.replace("~", gap), re.sub(" +", " ", MEMOS["reverse-split"]))
    assert (count, terms(read(text))) == (1, EXPECTED["reverse-split"])


def test_a_wrapped_allocation_is_read_or_else_reported(read):
    wrapped = "Settlement   QLMR: 100%\nAllocation:\nCUSIP:"
    text = edited("reverse-split", "CUSIP:", wrapped)
    assert read(text).actions[0].stated[0].allocation == {"QLMR": 100}
    with pytest.warns(FileWarning, match="allocation .* is left out"):
        read(FORMS["one line"](text.replace("Allocation:", "Allocation: Cash: 0%")))


@pytest.mark.parametrize(
    "says",
    [
        "The ex-distribution date is {}.",
        "The ex-date for this distribution will be {}.",
        "The exchange has set {}, as the ex-distribution date.",
        "The split will become effective before the market open on {}.",
    ],
)
def test_the_ex_date_in_the_prose_must_be_the_tables(read, says):
    assert terms(read(split_and(says.format("February 9, 2027")))) == EXPECTED["split"]
    assert "take effect on 2027-02-09" in fault(read, split_and(says.format("February 16, 2027")))


def test_a_new_expiration_date_is_read_and_checked(read):
    label = "New expiration date: 2-19-2027"
    text = edited("cash-merger", "Later expiries are advanced to 2-19-2027.", label)
    assert terms(read(text)) == EXPECTED["cash-merger"]
    assert "both 2027-02-19 and" in fault(read, MEMOS["cash-merger"] + label.replace(" 2-", " 3-"))


@pytest.mark.parametrize("sum_", ["0.083333 (24.00) = 2.00", "0.083333 x 24 = 2", "0.083333 (24)"])
def test_a_worked_example_is_no_formula(read, sum_):
    text = f"{MEMOS['reverse-split']}For example, with QLMR at 24.00:\nQLMR1 = {sum_}\n"
    assert terms(read(text)) == EXPECTED["reverse-split"]
    assert "pricing formula" in fault(read, text.replace("1) 8 ", "1) 9 "))


def mailed(text):
    header = "From: desk@example.com\nDate: May 5, 2027\nSubject: FW: memo\n\n"
    return header + re.sub("(?m)^", "> ", header + text)


@pytest.mark.parametrize("name", MEMOS)
def test_a_memo_may_come_in_an_email(read, name):
    sent, plain = read(mailed(MEMOS[name]), ex_date=GIVEN), read(MEMOS[name], ex_date=GIVEN)
    assert sent.actions == plain.actions != []


def test_a_copy_may_name_its_root_only_above_its_terms(read):
    text = MEMOS["election-result"].partition("ACQ1\n")[2]
    text = text.replace("known.", "known by non-electing XYZ holders. Terms of the ACQ1 options:")
    assert terms(read(text, ex_date=GIVEN)) == EXPECTED["election-result"]


def test_cash_before_withholdings_is_not_the_deliverable(read):
    text = edited("cash-merger", "x 100)", "x 100), less withholdings, if any")
    assert "no net amount" in fault(read, text)


def test_a_ticker_in_a_companys_name_is_no_choice(read):
    text = edited("split", "BRVT", "OR", "150 Bravato", "150 OR")
    assert read(text).actions[0].stated[0].deliverable == "150 OR"


def test_a_root_that_the_memo_names_is_in_its_class(tmp_path):
    def paired(header, *rows):
        (tmp_path / "memo").write_text(MEMOS["election-result"])
        lines = [f"expiry,right,strike,multiplier,{header}"]
        lines += [f"2027-06-18,C,50,100,{row}" for row in rows]
        (tmp_path / "series.csv").write_text("\n".join(lines))
        reading = read_source(Content(tmp_path / "memo", ReadOptions()))
        found = pair(reading, Content(tmp_path / "series.csv", ReadOptions()))
        whole = found.picked.snapshot.option_class
        return whole.underlying, [each.root for each in whole.series]

    assert paired("root,deliverable", "ACQ1,undetermined", "ACQ,100 ACQ") == ("XYZ", ["ACQ1"])
    with pytest.raises(Refusal, match="holds no options on XYZ"):
        paired("root,deliverable,underlying", "ACQ1,undetermined,ACQ")


@pytest.mark.parametrize("text", [POSTPONED, CANCELLED, mailed(MEMOS["cancelled"])], ids=range(3))
def test_a_mangled_copy_is_read_or_refused(tmp_path, text):
    chance = random.Random(text)
    for _ in range(100):
        assert outcome(tmp_path / "memo", mangled(text.encode(), chance)) != []
