"""A result is worked out and encoded once, and never taken for another class's."""

import pytest

from restrike.stream.events import worked_out
from schemas.codec import outputs
from tests.stream.market import CUT_OFF, Market, action, at, calls, price, snapshot, split


@pytest.fixture
def runs(monkeypatch):
    """The size of the class, each time that the rules or the encoder go over one."""
    found = {"rules": [], "encoder": []}
    rules, encoder = worked_out.adjust_checked, outputs._changed_series

    def counted_rules(before, *more):
        found["rules"].append(len(before.table))
        return rules(before, *more)

    def counted_encoder(changes):
        found["encoder"] += [len(changes)] * bool(changes)
        return encoder(changes)

    monkeypatch.setattr(worked_out, "adjust_checked", counted_rules)
    monkeypatch.setattr(outputs, "_changed_series", counted_encoder)
    worked_out._results.clear()
    return found


def new_strikes(market):
    (sent,) = [each for each in market.log if each["topic"] == "contract-adjustments"]
    return [row["new"]["strike"] for row in sent["series"]]


def test_the_cut_off_sends_what_the_preview_worked_out(runs):
    market = Market().send(snapshot(calls(50, 100)), action(split()))
    market.until(at("02-24 12:00")).send(price(80, at("02-24 12:00")))
    assert new_strikes(market.until(CUT_OFF)) == ["25", "50"]
    assert runs == {"rules": [2], "encoder": [2]}


def test_other_series_are_worked_out_afresh(runs):
    Market().send(snapshot(calls(50, 100)), action(split()))
    other = Market().send(snapshot(calls(50, 110)), action(split()))
    assert new_strikes(other.until(CUT_OFF)) == ["25", "55"]
