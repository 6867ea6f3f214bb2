from datetime import date
from decimal import Decimal

import pytest

from consumers.queries.symbol import SymbolQuery
from restrike import Contract, Series
from restrike.model.refusal import Refusal
from tests.lookup.asking import AskedMarket
from tests.stream.market import OPEN, action, at, calls, snapshot, split

CLASSES = {
    "occ:MRDN": [("2027-03-19", "C", 90), ("2027-03-19", "P", 90), ("2027-04-16", "C", 90)],
    "nse:INFY": [("2027-03-30", "C", 1400), ("2027-03-30", "F", 0), ("2027-04-27", "C", 1400)],
    "nse:NIFTY": [("2027-03-09", "C", 23000), ("2027-03-30", "C", 23000)],
    "eurex:SAP": [("2027-03-19", "C", 140), ("2027-03-19", "F", 0)],
    "sse:510050": [("2027-03-24", "C", "2.5")],
}
SPELLINGS = {
    "MRDN  270319C00090000": [
        *("MRDN270319C00090000", "o:mrdn270319c00090000", ".MRDN270319C90", "-MRDN270319C90"),
        *("MRDN 03/19/2027 90.00 C", "MRDN 19MAR27 90 C", "MRDN|20270319|90.00C"),
        *("MRDN7MAR90.0C", "MRDN 2027-03-19 C 90", "occ:MRDN 270319C00090000"),
    ],
    "INFY27MAR1400CE": [
        *("NSE:INFY27MAR1400CE", "NFO:INFY27MAR1400CE", "INFY30MAR271400CE", "INFY30MAR27C1400"),
        *("INFY-Mar2027-1400-CE", "INFY 1400 CE 30 MAR 27", "INFY 2027-03-30 C 1400.00"),
    ],
    "INFY27MARFUT": ["INFY30MAR27F", "INFY-Mar2027-FUT", "INFY FUT 30 MAR 27", "INFY 2027-03-30 F"],
    "NIFTY2730923000CE": ["NIFTY09MAR2723000CE"],
    "NIFTY27MAR23000CE": ["NIFTY2733023000CE"],
    "SAP 2027-03-19 C 140": ["sap2027-03-19c140"],
    "SAP 2027-03-19 F": [],
    "510050C2703M02500": ["510050 2027-03-24 C 2.5"],
}


def market():
    made = AskedMarket()
    for key, rows in CLASSES.items():
        venue, ticker = key.split(":")
        contract = Contract.standard(ticker, 10_000 if venue == "sse" else 100)
        series = [
            Series(ticker, date.fromisoformat(e), r, Decimal(k), contract) for e, r, k in rows
        ]
        made.send(snapshot(series, underlying=ticker, rulebook=venue))
    return made


@pytest.mark.parametrize("symbol", SPELLINGS)
def test_every_spelling_finds_its_series_before_and_after_a_split(symbol):
    listed = market()
    for spelling in symbol, *SPELLINGS[symbol]:
        contract = listed.one(spelling)
        assert contract.symbol == symbol
    venue, ticker = contract.key.split(":")
    listed.send(action(split(), underlying=ticker, rulebook=venue)).until(at("03-01 20:00"))
    after = listed.one(symbol)
    assert [each.status for each in after.steps] == ["applied"]
    for spelling in after.symbol, *SPELLINGS[symbol]:
        assert listed.one(spelling).steps == after.steps


def test_a_version_and_a_lepo_tell_series_apart():
    plain = Series("SAP", date(2027, 9, 17), "C", Decimal("0.01"), Contract.standard("SAP"))
    series = [plain._replace(lepo=True), plain._replace(strike=Decimal(70), version=1)]
    series += [plain._replace(strike=Decimal(70))]
    listed = AskedMarket().send(snapshot(series, underlying="SAP", rulebook="eurex")).until(OPEN)
    assert [listed.one(str(each)).symbol for each in series] == list(map(str, series))
    assert listed.ask(str(plain)) == []


@pytest.mark.parametrize("symbol", ["XYZ271319C00090000", "XYZ 2027-02-30 C 9", ".XYZ270319C0"])
def test_impossible_terms_are_refused(symbol):
    with pytest.raises(Refusal, match=r"expiry|strike"):
        SymbolQuery.parse(symbol)


def test_a_contract_number_has_no_root_and_is_found_all_the_same():
    terms = date(2027, 9, 22), "C", Decimal("2.5"), Contract.standard("510050", 10_000)
    series = Series("510050", *terms, trading_code="10009001")
    listed = AskedMarket().send(snapshot([series], underlying="510050", rulebook="sse"))
    assert listed.one("10009001").key == "sse:510050"


def test_an_opra_code_is_followed():
    series = calls(100, expiry=date(2005, 9, 17))
    listed = AskedMarket(at("2005-02-22 12:00")).send(snapshot(series, at("2005-02-22 12:00")))
    listed.send(action(split(), ex_date="2005-03-01")).until(at("2005-03-02 12:00"))
    assert listed.one("XYZ IT").symbol == listed.one("XYZ5SEP100.0C").symbol == "XYZIJ"
