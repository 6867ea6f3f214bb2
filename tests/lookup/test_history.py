from datetime import date

import pytest

from tests.lookup.asking import AskedMarket, held, osi, story
from tests.stream.market import OPEN, action, at, calls, dividend, rename, snapshot, split, vendor

FORGOTTEN = at("06-01 12:00")
MEMO = {"source": {"name": "occ", "reference": "56001"}}
SPIN_OFF = {"kind": "distribution", "security": "KID", "per_share": "0.5"}


def listed(*strikes, **more):
    return AskedMarket().send(snapshot(calls(*strikes or [120], **more)))


def forgets(market, key="occ:XYZ"):
    assert not market.until(FORGOTTEN).state(key).facts.versions
    return market


def three_events():
    return listed().send(
        action(split(), **MEMO),
        action(split(3), id="B", ex_date="2027-04-05"),
        action(rename("NEW"), id="C", ex_date="2027-04-12"),
    )


def test_a_contract_is_followed_both_ways_after_the_processor_has_forgotten_it():
    market = forgets(three_events(), "occ:NEW")
    for symbol, count in (osi(120), "6"), (osi(60), "3"), (osi(20), "1"), (osi(20, "NEW"), "1"):
        contract = market.one(symbol)
        assert (contract.key, contract.status) == ("occ:NEW", "listed")
        assert held(contract) == (count, osi(20, "NEW"), "100 NEW")
        assert story(contract) == [
            ("applied", "A", osi(60)),
            ("applied", "B", osi(20)),
            ("applied", "C", osi(20, "NEW")),
        ]
    assert (contract.steps[0].ex_date, contract.steps[0].source) == (date(2027, 3, 1), "occ 56001")
    assert held(market.one(osi(120), on="02-28")) == ("1", osi(120), "100 XYZ")
    assert held(market.one(osi(120), on="03-01")) == ("2", osi(60), "100 XYZ")
    assert held(market.one(osi(20), on="03-01")) == ("1/3", osi(60), "100 XYZ")


def test_a_symbol_that_a_split_passes_on_shows_both_contracts():
    market = listed(50, 100).send(action(split())).until(OPEN)
    now, before = market.ask(osi(50))
    assert (held(now), now.has_symbol) == (("1", osi(50), "100 XYZ"), True)
    assert (held(before), before.has_symbol) == (("2", osi(25), "100 XYZ"), False)
    assert now.meaning == "The symbol means this contract from 2027-03-01."
    assert before.meaning == "The symbol meant this contract up to 2027-02-28."
    assert [each.symbol for each in market.ask(osi(50), on="02-25")] == [osi(25), osi(50)]


def test_a_root_that_is_listed_anew_is_another_contract():
    market = listed(50).send(action(dividend(5), overrides={"method": "add_to_deliverable"}))
    adjusted = list(market.until(OPEN).state().ledger.book.series)
    market.until(at("03-02 08:00")).send(snapshot([*adjusted, *calls(50)], market.now))
    anew, old = market.ask(osi(50))
    assert (held(anew), anew.steps) == (("1", osi(50), "100 XYZ"), [])
    assert held(old) == ("1", osi(50, "XYZ1"), "100 XYZ + USD 500.00")
    assert [held(each) for each in market.ask(osi(50), on="02-25")] == [
        ("1", osi(50), "100 XYZ"),
        None,
    ]


@pytest.mark.parametrize("later", [lambda market: market, forgets])
def test_a_corrected_result_does_not_stand(later):
    market = listed().send(action(split())).until(at("03-02 12:00"))
    later(market.send(action(split(3), revision=2)))
    contract = market.one(osi(120), on="03-01")
    assert story(contract) == [("superseded", "A", osi(60)), ("applied", "A", osi(40))]
    assert (contract.steps[1].old, contract.steps[1].terms) == (osi(120), "3 × 100 XYZ")
    assert held(contract) == ("3", osi(40), "100 XYZ")
    wrong = market.one(osi(60))
    assert held(wrong) == ("3/2", osi(40), "100 XYZ") and "no longer stands" in wrong.meaning


@pytest.mark.parametrize("later", [lambda market: market, forgets])
def test_a_withdrawn_result_is_undone(later):
    market = listed().send(action(split())).until(at("03-02 12:00")).decide("withdraw")
    contract = later(market).one(osi(120), on="03-01")
    assert story(contract) == [("undone", "A", osi(60))]
    assert held(contract) == ("1", osi(120), "100 XYZ")


def test_a_correction_through_a_later_event_leaves_that_event_standing():
    market = listed().send(action(split()), action(rename("NEW"), id="C", ex_date="2027-03-08"))
    market.until(at("03-09 12:00")).send(action(split(3), revision=2))
    contract = market.one(osi(120), on="03-02")
    assert story(contract)[2:] == [("applied", "A", osi(40)), ("applied", "C", osi(40, "NEW"))]
    assert held(contract) == ("3", osi(40), "100 XYZ")

    forgets(market, "occ:NEW")
    assert held(market.one(osi(120))) == ("3", osi(40, "NEW"), "100 NEW")
    between = market.one(osi(120), "XYZ=50", on="03-02")
    assert between.terms is between.value is None and "correction" in between.notes[0]


def test_a_series_that_was_listed_late_gets_its_adjustment():
    market = listed(120).send(action(split())).until(at("02-26 18:00"))
    market.send(snapshot(calls(120, 130), at("02-26 15:00"))).until(OPEN)
    assert story(market.one(osi(120))) == [("applied", "A", osi(60))]
    assert story(market.one(osi(130))) == [("applied", "A", osi(65))]


def test_an_event_of_a_company_in_its_basket():
    market = listed(50).send(action(SPIN_OFF)).until(OPEN)
    market.send(action(split(), id="K", underlying="KID", ex_date="2027-03-15"))
    contract = forgets(market).one(osi(50))
    assert [each.what[:5] for each in contract.steps][1] == "KID: "
    assert contract.terms.deliverable == "100 XYZ + 100 KID"
    assert market.one(osi(50), on="03-14").terms.deliverable == "100 XYZ + 50 KID"


def test_events_ahead_build_on_each_other_and_count_only_from_their_day():
    market = three_events()
    contract = market.one(osi(120))
    assert [(each.status, each.is_ahead) for each in contract.steps] == [("pending", True)] * 3
    assert held(contract) == ("1", osi(120), "100 XYZ")
    assert held(market.one(osi(120), on="04-05")) == ("6", osi(20), "100 XYZ")
    assert story(market.one(osi(20, "NEW"))) == story(contract)


def test_rivals_are_held_each_with_its_ex_date_and_never_ahead():
    market = listed(60, 120).send(
        action(split(), **vendor()), action(split(3), id="B", ex_date="2027-03-02", **vendor("ice"))
    )
    contract = market.until(at("03-03 12:00")).one(osi(120), "XYZ=70")
    assert story(contract) == [("held", "A", osi(60)), ("held", "B", osi(40))]
    assert [(e.ex_date.day, e.is_ahead) for e in contract.steps] == [(1, False), (2, False)]
    assert contract.value.intrinsic is None and "A is held" in contract.notes[0]
    assert market.one(osi(120), "XYZ=130", on="02-26").value.intrinsic == "1000.00"


@pytest.mark.parametrize("ex_date", ["2027-02-16", "2026-06-01"])
def test_a_split_that_the_first_snapshot_included_took_place(ex_date):
    ordinary = action(dividend(ordinary="0.1"), id="D", ex_date="2026-05-01", **vendor())
    market = listed(50).send(action(split(), ex_date=ex_date, **vendor()), ordinary)
    for _ in range(2):
        contract = market.one(osi(50))
        assert story(contract) == [("included", "A", "")]
        assert held(contract) == ("1", osi(50), "100 XYZ")
        forgets(market)
    if ex_date.startswith("2027"):
        assert market.one(osi(50), on="02-15").terms is None


def test_an_emptied_class_answers_for_its_expired_series():
    market = AskedMarket().send(snapshot([*calls(100), *calls(80, expiry=date(2027, 2, 25))]))
    market.send(action(split())).until(at("11-01 12:00"))
    assert not market.state().ledger.listed
    adjusted, untouched = market.one(osi(100)), market.one(".XYZ270225C80")
    assert (adjusted.status, held(adjusted)) == ("expired", ("2", osi(50), "100 XYZ"))
    assert (untouched.status, untouched.terms) == ("expired", None)
    assert market.ask(".XYZ280121C80") == market.ask(".ABC270225C80") == []


def test_a_class_that_never_had_an_action_answers_once_it_is_empty():
    assert listed().until(at("11-01 12:00")).one(osi(120)).status == "expired"


def test_two_companies_that_have_had_one_ticker_are_told_apart():
    market = listed(50).send(action(rename("NEW"))).until(FORGOTTEN)
    market.send(snapshot(calls(50), FORGOTTEN))
    found = [(each.key, each.symbol, len(each.steps)) for each in market.ask(osi(50))]
    assert found == [("occ:XYZ", osi(50), 0), ("occ:NEW", osi(50, "NEW"), 1)]


@pytest.mark.parametrize("taker", ["ABC", "ZZZ"])
def test_a_company_takes_a_ticker_on_the_day_that_another_leaves_it(taker):
    market = listed(50).send(snapshot(calls(50, root=taker), underlying=taker))
    market.send(action(rename("NEW")), action(rename("XYZ"), id="T", underlying=taker)).until(OPEN)
    assert story(market.one(osi(50, taker))) == [("applied", "T", osi(50))]
    assert story(market.one(osi(50, "NEW"))) == [("applied", "A", osi(50, "NEW"))]
    assert [each.key for each in market.ask(osi(50))] == ["occ:XYZ", "occ:NEW"]


def test_a_result_that_was_corrected_after_the_series_expired_says_so():
    market = AskedMarket().send(snapshot([*calls(120), *calls(120, expiry=date(2027, 3, 5))]))
    market.send(action(split())).until(at("03-09 12:00")).send(action(split(3), revision=2))
    assert "superseded" in market.one(".XYZ270305C120").notes[-1]
    assert market.one(osi(120)).notes == []


def test_a_revision_that_is_held_leaves_the_published_terms_in_doubt():
    market = listed().send(action(split())).until(at("03-02 12:00")).decide("hold")
    contract = market.send(action(split(3), revision=2)).one(osi(120), "XYZ=70")
    assert story(contract) == [("applied", "A", osi(60)), ("held", "A", "")]
    assert contract.terms.symbol == osi(60) and contract.value.intrinsic is None


def test_a_long_term_series_is_followed_into_the_standard_root():
    when, policy = at("2001-07-02 12:00"), {"cycle": "march", "leaps": True}
    series = calls(50, root="LXA", delivers="100 XYZ", expiry=date(2002, 1, 19), code="J")
    series += calls(50, expiry=date(2001, 9, 22), code="J")
    facts = {"listing": {**policy, "leaps_roots": {2002: "LXA", 2003: "LXB", 2004: "LXC"}}}
    market = AskedMarket(when).send(snapshot(series, when, facts=facts, price=51))
    contract = market.until(at("2001-07-24 12:00")).one("LXAAJ")
    assert story(contract) == [("applied", None, "XYZAJ")]
