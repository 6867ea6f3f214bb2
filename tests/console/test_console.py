"""The console over HTTP, with a real worker. Each test has classes of its own."""

import csv
import gzip
import html
import json
import re
from contextlib import suppress
from datetime import UTC, datetime
from itertools import product
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

import pytest
from fastapi.openapi.models import OpenAPI

from consumers.console.drafts import parcel
from consumers.console.drafts.form import KINDS
from consumers.console.web import api, forms
from consumers.console.web.guard import MOST_UPLOAD_BYTES
from producers.publisher import publish
from restrike.model.decision import Decision
from restrike.model.venue_settings import VenueChange
from schemas import topics
from schemas.codec import Outgoing
from tests.console.support import Console, action, ex_date, snapshot
from tests.operations.support import ROOT, until

OWN_PAGE = {"sec-fetch-site": "same-origin"}
HOSTILE = "=1+1<img src=x onerror=alert(1)>\"'&{{7*7}} é"
THREE_FOR_ONE = {"kind": "split", "new": 3, "old": 1}


def decide(console, view, verdict, by="ann", headers=None, **more):
    about = {name: view["action"][name] for name in ("key", "action_id")}
    given = {"verdict": verdict, "digest": view["digest"], "by": by, "reason": "checked"}
    return console.post("/api/decisions", json=about | given | more, headers=headers)


def decided(site, view, verdict, **more):
    answer = decide(site.console, view, verdict, **more)
    assert answer.status_code == 202, answer.text
    return site.taken(view["action"]["key"], view["action"]["action_id"])


def told(site, ticker, topic=topics.ADJUSTMENTS):
    return [each for each in site.values(topic) if each["header"]["underlying"] == ticker]


def strikes(site, key):
    return [each["strike"] for each in site.console.api("class", key=key)["series"]["rows"]]


def alerts(site, key, which="open"):
    return [each for each in site.console.api("alerts")[which]["rows"] if each["key"] == key]


def field(page, name):
    found = re.search(f'name="{name}"(?: value="([^"]*)"|[^>]*>(.*?)</textarea>)', page.text, re.S)
    assert found, page.text
    return html.unescape(found[1] or found[2])


def crawl(console, *paths):
    """Every page that these link to, however far."""
    pages, ahead = {}, list(paths)
    while ahead:
        if (path := ahead.pop()) not in pages:
            pages[path] = page = console.get(path, follow_redirects=True)
            assert page.status_code == 200, (path, page.text)
            links = map(html.unescape, re.findall(r'(?:href|src)="([^"#]+)', page.text))
            is_page = "html" in page.headers["content-type"]
            ahead += [each for each in links if is_page and "symbol=" not in each]
            assert not any(urlsplit(each).netloc for each in ahead), path
    return pages


# What is shown


def test_today_puts_each_action_in_its_section(site):
    def day(moment):
        return datetime.fromisoformat(moment).astimezone(ZoneInfo("America/New_York")).date()

    def sections():
        before = day(datetime.now(UTC).isoformat())
        today = site.console.api("today")
        return day(datetime.now(UTC).isoformat()) == before and (before, today)

    date, today = until(sections)
    ids = {name: [row["action_id"] for row in each["rows"]] for name, each in today.items()}
    assert ids["needs_a_person"] == ["HALD-merger", "KSTL-dividend", "KSTL-vendor"]
    ahead = ["BRVT-split", "QLMR-reverse", "TWNE-spin-off"]
    assert ids["tonight"] + ids["coming"] == ahead
    for name in "tonight", "coming":
        assert all((day(r["cut_off"]) == date) == (name == "tonight") for r in today[name]["rows"])
    sent_at = site.taken("occ:MRDN", "MRDN-split")["history"][-1]["at"]
    assert ("MRDN-split" in ids["went_out"]) == (day(sent_at) == date)


def test_every_link_answers_under_the_policy(site):
    pages = crawl(site.console, "/", "/classes", "/class?key=occ:MRDN", "/livez", "/readyz")
    assert {urlsplit(each).path for each in pages} >= {
        *("/", "/action", "/action/notice", "/action/series.csv", "/alerts", "/new"),
        *("/class", "/class/series.csv", "/static/console.css"),
    }
    for page in pages.values():
        assert page.headers["content-security-policy"].startswith("default-src 'none'")
    for path, status in {
        "/nowhere": 404,
        "/action?key=occ:BRVT&id=none": 404,
        "/action/notice?key=occ:NONE&id=x": 404,
        "/new?key=occ:BRVT&revise=none": 404,
        "/class?key=%00%ff": 404,
        "/class": 422,
        "/?tonight=-1": 422,
        f"/action?key=occ:BRVT&id=BRVT-split&start={10**30}": 200,
        "/classes?q=%3A%0A%20": 200,
    }.items():
        page = site.console.get(path)
        assert (page.status_code, "<nav" in page.text) == (status, True), path


def test_the_openapi_document_describes_every_route_and_its_errors(site):
    document = site.console.get("/openapi.json").json()
    OpenAPI.model_validate(document)
    schemas = document["components"]["schemas"]
    assert set(re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(document))) == set(schemas)
    assert {each.removeprefix("/api/") for each in document["paths"]} == {
        *("health", "today", "action", "classes", "class", "alerts"),
        *("decisions", "acknowledgements", "drafts", "inputs"),
    }
    for path, methods in document["paths"].items():
        ((method, route),) = methods.items()
        answer = site.console.request(method, path, params={"key": "occ:BRVT", "id": "BRVT-split"})
        assert answer.is_success == (method == "get") == ("requestBody" not in route)
        promised = route["responses"]["200" if answer.is_success else "4XX"]
        name = promised["content"]["application/json"]["schema"]["$ref"].rpartition("/")[2]
        assert answer.json().keys() == schemas[name]["properties"].keys()
        assert "422" not in route["responses"]  # FastAPI's own has another shape


# Decisions


def test_two_people_approve_where_the_venue_asks_for_two(site):
    rule = {"rulebook": "cdcc", "by": "ops", "reason": "four eyes", "approvers": 2}
    site.publish(*(VenueChange(partition=number, **rule) for number in range(2)))
    view = site.send(snapshot("TWO", venue="cdcc"), action("TWO", -1, venue="cdcc"))
    assert (view["action"]["status"], view["approvers_needed"]) == ("held", 2)
    for _ in range(2):
        view = decided(site, view, "approve", release="apply")
    assert "second person" in view["standing"] and not told(site, "TWO")
    view = decided(site, view, "approve", by="bob", release="apply")
    assert view["action"]["status"] == "applied" and len(told(site, "TWO")) == 1
    assert [each["by"] for each in view["history"] if each["by"]] == ["ann", "ann", "bob"]
    assert "cancelled now, and the class is held" in view["choices"][-1]["cautions"][0]
    view = decided(site, view, "withdraw")
    assert view["action"]["status"] == "held" and len(told(site, "TWO")) == 1
    assert view["choices"][-1]["cautions"][0].endswith("will be sent a correction")


def test_a_hold_is_lifted_and_a_withdrawal_lets_its_rival_go_ahead(site):
    view = decided(site, site.send(snapshot("HLD"), action("HLD")), "hold")
    assert "by ann" in view["standing"]
    assert "Draft" in site.console.get("/action/notice?key=occ:HLD&id=HLD").text
    view = decided(site, view, "approve", by="bob")
    assert "Draft" not in site.console.get("/action/notice?key=occ:HLD&id=HLD").text
    assert view["action"]["status"] == "pending"
    assert decide(site.console, view, "approve").status_code == 409

    rival = site.send(action("HLD", term=THREE_FOR_ONE, id="rival"))
    assert [each["role"] for each in rival["versions"]] == ["This action", "Disagrees"]
    assert decided(site, rival, "withdraw")["action"]["status"] == "withdrawn"
    assert site.taken("occ:HLD", "HLD")["action"]["status"] == "pending"
    assert {each["state"] for each in alerts(site, "occ:HLD", "closed")} == {"settled"}


def test_a_held_action_is_released_and_then_withdrawn_with_a_correction(site):
    view = site.send(snapshot("LATE", days_old=0), action("LATE", -1))
    assert "snapshot includes it" in decide(site.console, view, "approve").json()["detail"]
    form = {"verdict": "approve", "digest": view["digest"], "by": "ann", "reason": "as the memo"}
    path = "/action?key=occ:LATE&id=LATE"
    back = site.console.post(path, data=form, headers=OWN_PAGE)
    assert back.status_code == 400 and "as the memo" in back.text
    assert site.console.post(path, data=form | {"release": "apply"}, headers=OWN_PAGE).is_redirect
    assert site.taken("occ:LATE", "LATE")["action"]["status"] == "applied"
    assert len(told(site, "LATE")) == 1

    view = site.send(snapshot("UNDO"), action("UNDO", -1))
    assert strikes(site, "occ:UNDO") == ["20", "25", "30"]
    assert "correction" in view["choices"][-1]["cautions"][0]
    assert decided(site, view, "withdraw")["action"]["status"] == "withdrawn"
    assert strikes(site, "occ:UNDO") == ["40", "50", "60"] and len(told(site, "UNDO")) == 2
    assert site.console.get("/action/notice?key=occ:UNDO&id=UNDO").status_code == 404
    rows = site.console.api("today")["went_out"]["rows"]  # none, if midnight has just passed
    assert not rows or (rows[0]["action_id"], rows[0]["correction"]) == ("UNDO", "undone")


def test_a_copy_with_another_date_needs_a_person_until_it_is_withdrawn(site):
    def needing():
        rows = site.console.api("today")["needs_a_person"]["rows"]
        return [row["action_id"] for row in rows if row["key"] == "occ:DAY"]

    site.send(snapshot("DAY"), action("DAY", 4))
    copy = site.send(action("DAY", 5, id="later"))
    assert copy["action"]["status"] == "copy" and needing() == ["DAY", "later"]
    assert "gives the ex-date" in site.console.get("/action?key=occ:DAY&id=DAY").text
    decided(site, copy, "withdraw")
    assert needing() == []


def test_a_shrunken_snapshot_is_accepted_by_its_digest(site):
    site.publish(snapshot("SHR", range(10, 60, 5)), snapshot("SHR", [10], days_old=0))
    until(lambda: alerts(site, "occ:SHR"))
    doubted = until(lambda: site.console.api("class", key="occ:SHR")["doubted_snapshot"])
    form = {"verdict": "accept", "by": "ann", "reason": "delisted"}
    for digest, status in ("another", 409), (doubted["digest"], 303):
        assert len(strikes(site, "occ:SHR")) == 10
        data = form | {"digest": digest}
        answer = site.console.post("/class?key=occ:SHR", data=data, headers=OWN_PAGE)
        assert answer.status_code == status
    until(lambda: strikes(site, "occ:SHR") == ["10"])


def test_decisions_wait_for_a_stopped_worker_and_stale_ones_are_refused(site):
    old = decided(site, site.send(snapshot("OLD"), action("OLD")), "hold")
    view = site.send(action("OLD", term=THREE_FOR_ONE, revision=2))
    waits, before = site.send(snapshot("WAIT"), action("WAIT")), site.inputs(topics.DECISIONS)
    for verdict in "approve", "hold", "withdraw":
        answer = decide(site.console, old, verdict)
        assert answer.status_code == 409 and "since you looked" in answer.text

    site.stop_worker()
    try:
        site.publish(action("OLD", revision=3), action("NEW"))
        for verdict in "approve", "withdraw":
            answer = decide(site.console, view, verdict)
            assert answer.status_code == 409 and "waits for the processor" in answer.text
        assert site.inputs(topics.DECISIONS) == before
        assert site.console.api("action", key="occ:NEW", id="NEW")["action"]["status"] == "unread"

        site.publish(action("WAIT", term=THREE_FOR_ONE, revision=2))
        assert decide(site.console, waits, "hold").status_code == 202  # the safe side
        last = site.console.api("action", key="occ:WAIT", id="WAIT")["history"][-1]
        assert (last["what"], last["fate"]) == ("hold: checked", "pending")
        rows = (row for each in site.console.api("today").values() for row in each["rows"])
        assert [row["pending"] for row in rows if row.get("pending")] == [["hold: checked (ann)"]]
    finally:
        site.start_worker()
    assert "to be held at its cut-off by ann" in site.taken("occ:WAIT", "WAIT")["standing"]


def test_a_decision_that_the_processor_refuses_is_shown(site):
    view = decided(site, site.send(snapshot("REF"), action("REF")), "hold")
    view = decided(site, view, "approve", release="apply")
    (refused,) = (each for each in view["history"] if each["fate"] == "refused")
    assert "nothing to `release`" in refused["refusal"] and "to be held" in view["standing"]
    assert "its cut-off is ahead" in site.console.get("/action?key=occ:REF&id=REF").text


def test_an_acknowledgement_changes_nothing_else_and_a_repeat_reopens(site):
    def classes():
        return site.console.api("classes")["total"]

    def of_junk(which):
        rows = site.console.api("alerts")[which]["rows"]
        found = [each for each in rows if each["reason"] == "undecodable"]
        return found if len(found) == 2 else None

    junk = [Outgoing(topics.ACTIONS, key.encode(), b"junk") for key in ("occ:NORVA", HOSTILE)]
    publish(site.cluster, junk)
    raised = until(lambda: of_junk("open"))
    assert sorted(each["is_class"] for each in raised) == [False, True]
    digests = [each["digest"] for each in raised]
    before = classes(), len(site.records(*topics.OUTPUTS))
    form = {"digest": digests, "by": "ann"}
    assert site.console.post("/alerts", data=form, headers=OWN_PAGE).is_redirect
    seen = until(lambda: of_junk("closed"))
    assert {each["acknowledgement"]["by"] for each in seen} == {"ann"}
    until(lambda: not any(each["acknowledgement"]["fate"] for each in of_junk("closed")))
    assert (classes(), len(site.records(*topics.OUTPUTS))) == before

    publish(site.cluster, junk)
    for again in until(lambda: of_junk("open")):
        assert again["times"] == 2 and again["runbook"]["what_to_do"]
    late = site.console.post("/api/acknowledgements", json={"digests": digests, "by": "ann"})
    assert late.status_code == 409


# Symbols


def fate(site, symbol):
    (match,) = (row for row in site.console.api("classes", q=symbol)["rows"] if row["series"])
    view = site.console.api("class", key=match["key"], symbol=symbol)
    assert site.console.get("/class", params={"key": match["key"], "symbol": symbol}).is_success
    return match["key"], [each["symbol"] for each in view["series"]["rows"]], view["symbol"]


def test_a_symbol_is_followed_through_two_splits_a_ticker_change_and_a_correction(site):
    def osi(root, strike):
        return f"{root:6}{ex_date(120):%y%m%d}C{strike * 1000:08}"

    site.send(snapshot("FATE", [120, 600], days_old=150), action("FATE", -80, id="first"))
    site.send(action("FATE", -3, id="second", term=THREE_FOR_ONE))
    site.send(action("FATE", -1, id="name", term={"kind": "symbol_change", "to": "LUCK"}))
    until(lambda: site.console.get("/api/class?key=occ:LUCK").is_success)
    until(lambda: strikes(site, "occ:LUCK") == ["20", "100"])
    for symbol in osi("FATE", 120), osi("FATE", 60).replace(" ", "").lower(), osi("FATE", 20):
        until(lambda symbol=symbol: fate(site, symbol)[:2] == ("occ:LUCK", [osi("LUCK", 20)]))
    steps = fate(site, osi("FATE", 120))[2]["steps"]
    assert [each["action_id"] for each in steps] == ["first", "second", "name"]

    four = {"kind": "split", "new": 4, "old": 1}
    site.send(action("FATE", -3, id="second", term=four, revision=2))
    until(lambda: strikes(site, "occ:LUCK") == ["15", "75"])
    for symbol in osi("FATE", 120), osi("LUCK", 20), osi("LUCK", 15):
        assert fate(site, symbol)[:2] == ("occ:LUCK", [osi("LUCK", 15)])

    asked = {"key": "occ:LUCK", "symbol": f"O:{osi('FATE', 120)}", "price": "LUCK=16"}
    (contract,) = site.console.api("class", **asked)["symbol"]["contracts"]
    assert (contract["terms"]["contracts"], contract["value"]["total"]) == ("8", "800.00")
    assert "USD 100.00 a contract" in site.console.get("/class", params=asked).text
    (before,) = site.console.api("class", **asked, on=str(ex_date(-4)))["symbol"]["contracts"]
    assert before["terms"]["symbol"] == osi("FATE", 60)
    for wrong in {"price": "LUCK"}, {"on": "soon"}:
        assert site.console.get("/api/class", params=asked | wrong).is_client_error


@pytest.mark.parametrize(
    "key", ["nse:M&M", "nse:BAJAJ-AUTO", "nse:360ONE", "eurex:EUR", "hkex:HKE"]
)
def test_options_and_futures_are_followed_at_other_venues(site, key):
    (venue, ticker), more = key.split(":"), {}
    if venue == "hkex":
        more = {"overrides": {"roots": {ticker: "HKA"}}}

    def symbols():
        answer = site.console.get("/api/class", params={"key": key})
        return answer.is_success and [each["symbol"] for each in answer.json()["series"]["rows"]]

    site.publish(snapshot(ticker, [140], venue, lot=500, futures=True))
    old = until(symbols)
    view = site.send(action(ticker, -1, venue=venue, id="S", reference_price="50", **more))
    assert view["action"]["status"] == "applied", view["standing"]
    assert len(old) == 2 and symbols() != old
    for before, after in zip(old, symbols(), strict=True):
        found, listed, followed = fate(site, before)
        assert (found, listed) == (key, [after]) and followed["steps"]


# Drafts


def published(site, text):
    """Publish a parcel, and check that it is all that is sent."""
    before = site.records(*topics.INPUTS)
    answer = site.console.post("/new/publish", data={"parcel": text, "by": "ann"}, headers=OWN_PAGE)
    assert answer.status_code in (200, 303), answer.text
    new = [each for each in site.records(*topics.INPUTS) if each not in before]
    items = parcel.unpack(text)
    wanted = [each for item in items for each in site.codec.encode_input(item)]
    assert sorted((e.topic, e.value) for e in new) == sorted((e.topic, e.value) for e in wanted)
    assert all(dict(each.headers)["restrike-by"] == b"ann" for each in new)
    return items


def draft(site, files, **hints):
    uploads = [("files", each) for each in files.items()]
    answer = site.console.post("/api/drafts", files=uploads, data=hints)
    assert answer.status_code == 200, answer.text
    return answer.json()


def test_files_are_read_and_tried_and_sent_only_when_published(site):
    day, expiry = ex_date(6), ex_date(120)
    memo = f"""#90417
Date: {ex_date(-1):%B %d, %Y}
Subject: Memo Corp. - Reverse Split
Option Symbol: MEMO
New Symbol: MEMO1
Date: {day:%m/%d/%y}

Contract Adjustment

Effective Date:       {day:%B %d, %Y}
Option Symbol:        MEMO changes to MEMO1
Contract Multiplier:  1
Strike Divisor:       1
New Multiplier:       100 (a premium of 1.25 yields $125)
New Deliverable
Per Contract:         10 (New) Memo Corp. (MEMO) Common Shares
"""
    row = {"id": "E1", "ticker": "MEMO", "execution_date": str(ex_date(40))}
    feed = {"results": [row | {"split_from": 1, "split_to": 2}], "status": "OK"}
    table = "root,expiry,right,strike\n" + "".join(f"MEMO,{expiry},C,{n}\n" for n in range(1, 9))
    chinese = (
        "ts_code,exchange,name,per_unit,opt_code,call_put,exercise_price,maturity_date\n"
        f"10000001.SH,SSE,华夏上证50ETF期权认购2.45,10000,OP510050.SH,C,2.45,{expiry:%Y%m%d}\n"
    )
    before = site.records(*topics.INPUTS)
    files = {"../memo.txt": memo, "feed.json": json.dumps(feed), "series.csv": table}
    american = draft(site, files, underlying="memo")
    shanghai = draft(site, {"期权.csv": chinese.encode("gbk")})
    example = {n: (ROOT / "examples/oex" / n).read_bytes() for n in ("snapshot.json", "series.csv")}
    beside = draft(site, example)
    assert site.records(*topics.INPUTS) == before

    assert (beside["refusals"], len(beside["inputs"])) == ([], 1)
    assert american["snapshots"] == ["occ:MEMO has 0 series, and would have 8"]
    assert not american["refusals"] + american["at_once"]
    *actions, _ = published(site, american["parcel"])
    assert [each.ex_date for each in actions] == [day, ex_date(40)]
    until(lambda: site.taken("occ:MEMO", actions[0].id)["outcome"])
    outcome = site.taken("occ:MEMO", actions[0].id)["outcome"]
    assert outcome["roots"] == american["in_full"][0]["outcome"]["roots"]
    assert outcome["roots"][0]["deliverable"].endswith("10 MEMO")
    assert [each.key for each in published(site, shanghai["parcel"])] == ["sse:510050"]


def test_revise_starts_from_the_action_and_its_pasted_text_replaces_it(site):
    first = action("REV", source={"name": "vendör"}, overrides={"roots": {"REV": "REV7"}})
    site.send(snapshot("REV"), first)
    text = field(site.console.get("/new?key=occ:REV&revise=REV"), "text")
    text = re.sub("new: '?2'?", "new: 3", text)
    page = site.console.post("/new/files", data={"text": text}, headers=OWN_PAGE)
    (second,) = published(site, field(page, "parcel"))
    terms = action("REV", term=THREE_FOR_ONE).terms
    assert second == first.model_copy(update={"revision": 2, "terms": terms})
    assert site.taken("occ:REV", "REV")["action"]["what"] == "3-for-1 split"


def test_the_form_reads_each_kind(site):
    terms = {
        "split": {"new": "3", "old": "2"},
        "stock_dividend": {"new": "1", "held": "10"},
        "cash_dividend": {"special": "1.10", "ordinary": "0.2"},
        "distribution": {"security": "SPUN", "per_share": "0.25"},
        "rights": {"new": "1", "held": "4", "price": "30"},
        "merger": {"security": "BUYR", "per_share": "0.5", "cash": "7"},
        "symbol_change": {"to": "NRV"},
        "cash_in_lieu": {"security": "NORVA", "price": "80"},
    }
    assert terms.keys() == KINDS.keys()
    form = {f"{kind}.{n}": v.lower() for kind, term in terms.items() for n, v in term.items()}
    form |= {"rulebook": "occ", "underlying": " norva ", "ex_date": str(ex_date(5)), "id": "F"}
    before = site.records(*topics.INPUTS)
    for kind, term in terms.items():
        page = site.console.post("/new/form", data=form | {"kind": kind}, headers=OWN_PAGE)
        wanted = action("NORVA", term={"kind": kind, **term}, id="F")
        assert parcel.unpack(field(page, "parcel")) == [wanted]
    for name, bad in ("split.new", "1,5"), ("split.old", "0"), ("ex_date", "1/2/30"):
        data = form | {"kind": "split", name: bad}
        back = site.console.post("/new/form", data=data, headers=OWN_PAGE)
        assert back.status_code == 400 and f'value="{bad}"' in back.text
    assert site.records(*topics.INPUTS) == before
    published(site, field(page, "parcel"))


def test_a_draft_warns_of_what_would_go_out_at_once(site):
    form = {"rulebook": "occ", "underlying": "NOW", "ex_date": str(ex_date(-1)), "kind": "split"}
    site.publish(snapshot("NOW"))
    until(lambda: site.console.get("/api/class?key=occ:NOW").is_success)
    form |= {"split.new": "2", "split.old": "1"}
    page = site.console.post("/new/form", data=form, headers=OWN_PAGE)
    assert "at once" in page.text and topics.ADJUSTMENTS in page.text and not told(site, "NOW")
    form |= {"kind": "symbol_change", "symbol_change.to": "THEN"}
    page = site.console.post("/new/form", data=form, headers=OWN_PAGE)
    assert "at once" in page.text and "3 series change" in page.text
    older = {"parcel": parcel.pack([snapshot("NOW", days_old=40)]), "by": "ann"}
    page = site.console.post("/new/publish", data=older, headers=OWN_PAGE)
    assert "the snapshot is not used" in page.text


def test_bad_and_oversize_uploads_are_refused_with_the_cause(site):
    before, post = site.records(*topics.INPUTS), site.console.post
    squeezed = gzip.compress(bytes(1 << 20)) * 200  # 200 MB in 200 kB
    for name, data in {"noise.bin": bytes(range(256)), "zeros.csv.gz": squeezed}.items():
        refused = draft(site, {name: data})
        assert not refused["parcel"] and name in refused["refusals"][0]
    assert post("/api/drafts", files=[("files", ("a", "a"))] * 21).status_code == 413
    assert "ex_date" in post("/api/drafts", data={"text": "a", "ex_date": "soon"}).text

    form = {"content-type": "application/x-www-form-urlencoded"}
    for path, most in ("/api/drafts", MOST_UPLOAD_BYTES), ("/api/decisions", 100_000):
        pieces = [b"a=" + b"x" * (most // 2) + b"&"] * 2
        for body in b"".join(pieces), iter(pieces):  # the second is sent in chunks
            assert post(path, content=body, headers=form).status_code == 413

    forged = Decision(
        rulebook="occ", underlying="BRVT", verdict="hold", action_id="a", by="bob", reason="no"
    )
    sound = parcel.pack([action("BAD")])
    for body in (
        {"parcel": sound[:-20], "by": "ann"},
        {"parcel": parcel.pack([forged]), "by": "ann"},
        {"parcel": parcel.pack([action("BAD").model_copy(update={"rulebook": "x"})]), "by": "ann"},
        *({"parcel": sound, "by": name} for name in (" ", "a" * 129, "a\nb", "\ud800")),
    ):
        headers = {"content-type": "application/json"}
        assert post("/api/inputs", content=json.dumps(body), headers=headers).status_code == 400
    half = {"key": "\ud800", "verdict": "hold", "digest": "d", "reason": "r", "by": "ann"}
    assert post("/api/decisions", content=json.dumps(half), headers=headers).is_client_error
    assert site.records(*topics.INPUTS) == before


# Guards


def test_hostile_text_stays_text(site):
    source = {"name": HOSTILE, "reference": HOSTILE}
    view = site.send(snapshot("TEXT"), action("TEXT", id=HOSTILE, source=source))
    view = decided(site, view, "hold", by=HOSTILE, reason=f"{HOSTILE}\r\nset-cookie: a=b")
    assert view["versions"][0]["action_id"] == HOSTILE
    query = {"key": "occ:TEXT", "id": HOSTILE}
    get = site.console.get
    pages = [get(path, params=query) for path in ("/action", "/action/notice", "/class", "/")]
    pages += [get("/alerts"), get("/classes", params={"q": HOSTILE})]
    pages += [get("/class", params={"key": key, "symbol": HOSTILE}) for key in query.values()]
    pages += [get("/new", params={"key": "occ:TEXT", "revise": HOSTILE})]
    pages += [site.console.post("/new/files", files={"files": (HOSTILE, "?")}, headers=OWN_PAGE)]
    assert "&lt;img src=x" in pages[0].text and "{{7*7}}" in pages[0].text
    assert not [each.url for each in pages if "<img src=x" in each.text or each.is_server_error]

    table = get("/action/series.csv", params=query)
    assert re.fullmatch(r'attachment; filename="[\w-]+\.csv"', table.headers["content-disposition"])
    rows = list(csv.reader(table.text.splitlines()))
    assert len(rows) == 4 and not [cell for row in rows for cell in row if cell.startswith("=")]
    form = {"verdict": "withdraw", "digest": view["digest"], "by": "ann", "reason": "no"}
    moved = site.console.post("/action", params=query, data=form, headers=OWN_PAGE)
    assert re.fullmatch(r"/action\?[\w%&=+.:-]+", moved.headers["location"])
    assert "withdrawn" in site.taken("occ:TEXT", HOSTILE)["standing"]


def test_other_hosts_sites_and_proxies_are_refused(site):
    console, before = site.console, site.records(topics.DECISIONS)
    view = site.taken("occ:TWNE", "TWNE-spin-off")
    for host in "evil.example", "127.0.0.1.evil.example", "evil.example@localhost", "[":
        assert console.get("/api/today", headers={"host": host}).status_code == 400
    assert console.get("/", headers={"host": f"localhost:{console.port}"}).is_success
    for headers in (
        *({"origin": each} for each in ("http://evil.example", "null", "http://127.0.0.1:1")),
        *({"sec-fetch-site": each} for each in ("cross-site", "same-site")),
        {"x-forwarded-for": "127.0.0.1"},
    ):
        assert decide(console, view, "hold", headers=headers).status_code == 403
    assert console.post("/alerts").status_code == 403
    assert console.post("/alerts", headers={"origin": console.url}).status_code == 400
    assert site.records(topics.DECISIONS) == before


def test_every_write_needs_the_token_and_no_page_or_log_gives_it_away(site):
    token, before = site.console.token, site.records(*topics.INPUTS)
    writes = [r.path for each in (api, forms) for r in each.router.routes if "POST" in r.methods]
    assert {"/api/decisions", "/new/publish"} < set(writes)
    with Console(site.console.port) as reader:
        page = reader.get("/new").text
        assert "open the link" in page and 'method="post"' not in page
        cookie = {"cookie": "restrike-1=" + re.search(r'data-token-id="(\w+)"', page)[1]}
        assert 'method="post"' in reader.get("/new", headers=cookie).text
        wrong = "", token[:-1], f"{token}a", "é"
        for path, (headers, query) in product(
            writes,
            [
                ({}, {}),
                (cookie, {}),
                ({"cookie": f"token={token}", "authorization": f"Basic {token}"}, {}),
                *(({"authorization": f"Bearer {each}".strip().encode()}, {}) for each in wrong),
                *(({}, {"token": each}) for each in wrong),
            ],
        ):
            answer = reader.post(path, headers=OWN_PAGE | headers, params=query)
            assert answer.status_code == 403 and "Open the link" in answer.text, (path, headers)
        opened = reader.get(site.console.link)
        assert "open the link" not in opened.text
        for each in opened, *crawl(reader, "/").values():
            assert token not in f"{each.headers} {each.text}"
    assert site.records(*topics.INPUTS) == before and site.logs().count(token) == 1


def test_a_login_gives_the_name_and_role_and_a_new_console_shows_the_same(site):
    def user(name, group):
        return {"x-forwarded-user": name.encode(), "x-forwarded-groups": f"all, restrike-{group}"}

    console = site.start_console("--trusted-proxy", "127.0.0.1", "--allowed-host", "desk.example")
    view = site.send(snapshot("WHO"), action("WHO"))
    assert console.get("/").status_code == 401 and not console.token
    assert console.get("/", headers=user("eve", "others")).status_code == 403
    twice = [*user("eve", "viewers").items(), ("x-forwarded-groups", "restrike-approvers")]
    assert console.get("/", headers=twice).status_code == 400
    assert decide(console, view, "hold", headers=user("vic", "viewers")).status_code == 403
    headers = user("Zoë", "approvers") | {"host": "desk.example", "origin": "https://desk.example"}
    assert decide(console, view, "hold", by="bob", headers=headers).status_code == 202
    assert "by Zoë" in site.taken("occ:WHO", "WHO")["standing"]

    console.headers = user("vic", "viewers")
    questions = [("today", {}), ("alerts", {}), ("classes", {})]
    for match in console.api("classes")["rows"]:
        questions.append(("class", {"key": match["key"]}))
        for row in console.api("class", key=match["key"])["actions"]:
            questions.append(("action", {"key": row["key"], "id": row["action_id"]}))
    for path, query in questions:
        with suppress(AssertionError):  # so that a lasting difference is shown
            until(lambda p=path, q=query: console.api(p, **q) == site.console.api(p, **q))
        assert console.api(path, **query) == site.console.api(path, **query)
