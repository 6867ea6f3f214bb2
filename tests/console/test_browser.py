"""The console in Chromium, behind nginx and its TLS. The tests share one sample market."""

import json
import signal
from contextlib import ExitStack
from urllib.parse import urlencode

import httpx2
import pytest
from playwright.sync_api import expect

from consumers.console.web.guard import MOST_UPLOAD_BYTES
from restrike.model.action import Action
from restrike.model.decision import Decision
from restrike_cli.broker.ports import free_ports
from schemas import topics
from tests.console import browser
from tests.console.browser import AXE, DESKTOP, PASSWORD, PROXY, audit, tab_to
from tests.console.support import action, snapshot
from tests.operations.support import WAIT, lacking, restrike, until

expect.set_options(timeout=WAIT * 1000)


@pytest.fixture(scope="module")
def chromium():
    browser.program("nginx")
    if not AXE.exists():
        lacking("no axe-core, which `make test` fetches with npm")
    with browser.chromium() as it:
        yield it


@pytest.fixture(scope="module")
def guarded(chromium, site, tmp_path_factory):
    """A console with a login, at a venue that wants two approvers."""
    settings = {"bootstrap": site.cluster.bootstrap, "prefix": site.cluster.prefix}
    restrike(settings, "policy", "occ", "--approvers", 2, "--by", "operator", "--reason", "policy")
    console = site.start_console("--trusted-proxy", PROXY)
    folder = tmp_path_factory.mktemp("deploy")
    with (
        browser.nginx(folder, *free_ports(1), console.port) as (url, trust),
        httpx2.Client(base_url=url, verify=trust, timeout=WAIT, trust_env=False) as client,
    ):
        console.front, console.over_tls = url, client
        yield console


@pytest.fixture
def visit(chromium, guarded):
    """Open a page as a user. Call its `audit` in each state; all faults are told at the end."""
    faults = []
    with ExitStack() as contexts:

        def visit(user, path="/", origin=guarded.front, **options):
            login = {"username": user, "password": PASSWORD} if user else None
            context = chromium.new_context(
                base_url=origin,
                http_credentials=login,
                viewport=DESKTOP,
                ignore_https_errors=True,
                **options,
            )
            page = contexts.enter_context(context).new_page()
            browser.watch(page, origin, faults)
            page.audit = lambda name: faults.extend(audit(page, name))
            page.goto(path)
            return page

        yield visit
    assert not faults, "\n".join(map(str, faults))


def path_of(action_id):
    return "/action?" + urlencode({"key": f"occ:{action_id.partition('-')[0]}", "id": action_id})


def button(page, name):
    return page.get_by_role("button", name=name)


def decisions(site, ticker):
    found = (each for each in site.inputs(topics.DECISIONS) if isinstance(each, Decision))
    return [(d.by, d.verdict, d.reason) for d in found if d.underlying == ticker]


def sampled(site, action_id):
    return next(each for each in site.sample if isinstance(each, Action) and each.id == action_id)


def test_two_people_approve_a_doubted_action_and_its_instruction_goes_out(site, visit):
    def instructions():
        told = site.values(topics.ADJUSTMENTS)
        return [each for each in told if each["header"]["underlying"] == "HALD"]

    first = visit("first")
    first.audit("today")
    tab_to(first, first.locator("#needs-a-person a[href*=HALD-merger]"))
    first.keyboard.press("Enter")
    expect(first.locator("h1 .badge")).to_have_text("held")
    first.audit("held")
    tab_to(first, first.get_by_label("Reason"))
    first.keyboard.type("The memo gives this root")
    tab_to(first, button(first, "Approve"))
    first.keyboard.press("Enter")
    expect(first.locator("#standing")).to_contain_text("Approved by first.")
    assert not instructions()

    second = visit("second")
    second.locator("#needs-a-person a[href*=HALD-merger]").click()
    second.get_by_label("Reason").fill("So it does")
    site.stop_worker()
    try:
        button(second, "Approve").click()
        expect(second.locator("#standing")).to_contain_text("Pending until the processor takes it")
        second.audit("pending")
    finally:
        site.start_worker()
    for page in first, second:
        expect(page.locator("h1 .badge")).to_have_text("applied")
    (told,) = until(instructions)
    assert (told["header"]["cause"]["action_id"], len(told["series"])) == ("HALD-merger", 54)
    assert decisions(site, "HALD") == [
        ("first", "approve", "The memo gives this root"),
        ("second", "approve", "So it does"),
    ]


def test_a_viewer_has_no_buttons_and_is_refused_whatever_headers_they_send(site, visit):
    claimed = {"X-Forwarded-User": "first", "X-Forwarded-Groups": "restrike-approvers"}
    page = visit("viewer", extra_http_headers=claimed)
    for path in "/alerts", "/new", path_of("KSTL-dividend"):
        page.goto(path)
        expect(page.locator(".who")).to_have_text("viewer · viewer")
        expect(page.get_by_role("button")).to_have_count(0)
    page.audit("viewer")
    answer = page.evaluate(
        """async (body) => {
            const sent = await fetch(location, {method: "POST", body: new URLSearchParams(body)});
            return [sent.status, await sent.text()];
        }""",
        a_hold(site),
    )
    assert answer == [403, "viewer may look, but is not an approver.\n"]
    assert not decisions(site, "KSTL")


def a_hold(site):
    digest = site.console.api("action", key="occ:KSTL", id="KSTL-dividend")["digest"]
    return {"verdict": "hold", "reason": "not meant", "digest": digest}


def test_only_the_proxy_is_believed_and_it_wants_a_password(guarded):
    claimed = {"X-Forwarded-User": "first", "X-Forwarded-Groups": "restrike-approvers"}
    direct = guarded.get("/", headers=claimed)
    assert (direct.status_code, direct.text) == (
        403,
        "The console answers only through its proxy.\n",
    )
    assert guarded.over_tls.get("/", headers=claimed).status_code == 401
    assert guarded.over_tls.get("/", auth=("first", "wrong")).status_code == 401
    assert "first · approver" in guarded.over_tls.get("/", auth=("first", PASSWORD)).text


@pytest.mark.parametrize("method", ["GET", "POST"])
@pytest.mark.parametrize("auth", [None, ("first", PASSWORD), ("first", "wrong")])
def test_plain_http_is_only_sent_on_to_tls(guarded, method, auth):
    address = f"{guarded.front}/alerts?start=0"
    answer = guarded.over_tls.request(method, address.replace("https", "http"), auth=auth)
    assert (answer.status_code, answer.headers["location"]) == (302, address)
    assert "www-authenticate" not in answer.headers


def test_the_proxy_passes_the_largest_upload_from_its_own_origin_alone(guarded):
    def upload(size, origin=guarded.front):
        text = action("BIG").model_dump_json().ljust(size)
        request = {"files": {"files": ("big.json", text)}, "headers": {"origin": origin}}
        return guarded.over_tls.post("/new/files", auth=("first", PASSWORD), **request)

    assert "Publish 1 input" in upload(MOST_UPLOAD_BYTES - 1000).text
    assert upload(MOST_UPLOAD_BYTES).status_code == 413
    assert upload(0, "https://127.0.0.1:1").status_code == 403


def test_a_form_on_another_origin_cannot_post(site, guarded, visit):
    fields = "".join(f'<input name="{k}" value="{v}">' for k, v in a_hold(site).items())
    target = guarded.front + path_of("KSTL-dividend")
    html = f'<form method="post" action="{target}">{fields}<button>Send</button></form>'
    page = visit("first").context.new_page()
    with browser.other_origin(html) as port:
        for host in "127.0.0.1", "localhost":  # the same site, then another
            page.goto(f"http://{host}:{port}/")
            button(page, "Send").click()
            expect(page.locator("body")).to_contain_text("did not come from one of the console's")
    assert not decisions(site, "KSTL")


def test_a_page_follows_a_change_and_refuses_a_decision_begun_before_it(site, visit):
    page, today = visit("first", path_of("QLMR-reverse")), visit("viewer")
    link = today.locator("a[href*=QLMR-reverse]")
    link.focus()
    reason = page.get_by_label("Reason")
    reason.press_sequentially("One for")
    page.evaluate("window.neverReloaded = true")

    terms = [{"kind": "split", "new": 1, "old": 15}]
    before = sampled(site, "QLMR-reverse").model_dump(mode="json")
    site.publish(Action.model_validate(before | {"revision": 2, "terms": terms}))
    expect(link).to_contain_text("15")
    expect(link).to_be_focused()
    expect(page.locator("h1")).to_contain_text("15")
    expect(page.get_by_role("alert")).to_contain_text("changed since you began")
    page.keyboard.type(" twelve")
    expect(reason).to_have_value("One for twelve")
    assert page.evaluate("window.neverReloaded")

    button(page, "Approve").click()
    expect(page.get_by_role("alert")).to_contain_text("Nothing was sent: its terms")
    page.audit("changed")
    for _ in range(2):  # the second begins once the first has been shown
        page.wait_for_event("response")
    expect(reason).to_have_value("One for twelve")
    assert not decisions(site, "QLMR")


def test_files_are_chosen_or_dropped_and_nothing_is_sent_until_published(site, visit, tmp_path):
    def sent():
        return [each.id for each in site.inputs(topics.ACTIONS) if each.underlying == "NORVA"]

    page = visit("first", "/new")
    page.audit("new")
    (tmp_path / "notes.txt").write_text("Nothing about <b>any</b> company\n")
    page.locator("[name=files]").set_input_files(tmp_path / "notes.txt")
    button(page, "Read the files").click()
    expect(page.get_by_role("alert")).to_contain_text("notes.txt")
    page.audit("unread")

    action = {
        "id": "NORVA-split",
        "rulebook": "occ",
        "underlying": "NORVA",
        "ex_date": str(sampled(site, "TWNE-spin-off").ex_date),
        "terms": [{"kind": "split", "new": 2, "old": 1}],
    }
    dragged = page.evaluate_handle(
        """(text) => {
            const dragged = new DataTransfer();
            dragged.items.add(new File([text], "split.json"));
            return dragged;
        }""",
        json.dumps(action),
    )
    page.dispatch_event("h1", "drop", {"dataTransfer": dragged})
    button(page, "Read the files").click()
    expect(page.locator("main")).to_contain_text("54 series change")
    page.audit("draft")
    assert not sent()
    button(page, "Publish 1 input").click()
    expect(page.locator("h1")).to_contain_text("NORVA")
    expect(page.get_by_role("link", name="Member notice")).to_be_visible()
    assert sent() == ["NORVA-split"]


def test_the_form_shows_one_kind_of_event_and_keeps_what_it_refuses(site, visit):
    page = visit("first", "/new")
    form = page.get_by_role("form", name="From a form")
    form.locator("[name=rulebook]").select_option("occ")
    form.get_by_label("Ticker", exact=True).fill("mrdn")
    form.get_by_label("Ex-date").fill(str(sampled(site, "TWNE-spin-off").ex_date))
    form.locator("#kind").select_option("cash_dividend")
    expect(form.get_by_label("New shares")).to_be_hidden()
    form.get_by_label("Special amount").fill("three")
    button(page, "Show what it would do").click()
    expect(page.get_by_role("alert")).to_contain_text("special")
    expect(form.get_by_label("Special amount")).to_have_value("three")
    form.get_by_label("Special amount").fill("3")
    button(page, "Show what it would do").click()
    expect(button(page, "Publish 1 input")).to_be_visible()


def test_an_alert_is_acknowledged_though_another_comes_meanwhile(site, visit):
    page = visit("second", "/alerts")
    alerts = page.locator("#open-alerts li")
    box = alerts.filter(has_text="BRVT").get_by_role("checkbox").first
    page.get_by_label("Note").fill("Told the <i>vendor</i>")
    box.check()
    unlisted = {"id": "TWNE-late", "ex_date": sampled(site, "HALD-merger").ex_date}
    site.publish(sampled(site, "TWNE-spin-off").model_copy(update=unlisted))
    expect(alerts.filter(has_text="TWNE-late").first).to_be_visible()
    expect(page.locator(":checked")).to_be_focused()
    button(page, "Acknowledge those ticked").click()
    seen = page.locator("#closed-alerts li", has_text="Acknowledged by second")
    expect(seen).to_contain_text("Told the <i>vendor</i>")
    page.audit("alerts")
    assert decisions(site, "BRVT") == [("second", "acknowledge", "Told the <i>vendor</i>")]


def test_a_pasted_snapshot_that_lacks_series_is_set_aside_until_accepted(site, visit):
    expiry = site.console.api("class", key="occ:NORVA")["series"]["rows"][-1]["expiry"]
    page = visit("first", "/new")
    form = page.get_by_role("form", name="From files")
    form.get_by_label("Or paste").fill(f"root,expiry,right,strike\nNORVA,{expiry},C,80\n")
    form.get_by_text("What the files do not say").click()
    form.get_by_label("Rulebook").select_option("occ")
    button(page, "Read the files").click()
    button(page, "Publish 1 input").click()
    expect(page.locator("h1")).to_have_text("Published")
    page.audit("published")
    page.goto("/class?key=occ:NORVA")
    page.get_by_label("Reason").fill("The others are delisted")
    page.audit("snapshot")
    button(page, "Accept the snapshot").click()
    expect(page.locator("#series-rows tbody tr")).to_have_count(1)


def test_the_pages_that_only_show(visit):
    page = visit("viewer", "/classes")
    page.audit("classes")
    page.keyboard.press("/")
    page.keyboard.type("mrdn\n")
    expect(page.locator("h1")).to_have_text("MRDN")
    page.locator("#series-rows a").first.click()
    expect(page.locator("main")).to_contain_text("A series has this symbol now.")
    page.audit("class")
    page.goto(path_of("BRVT-split"))
    page.get_by_role("link", name="Member notice").click()
    page.wait_for_url("**/action/notice?*")
    page.audit("notice")
    assert page.goto(path_of("BRVT-unknown")).status == 404
    page.audit("missing")


def test_a_page_says_when_the_console_is_away_and_when_it_is_back(site, visit):
    page = visit(None, path_of("KSTL-dividend"), site.console.url)
    health = page.locator("#health")
    expect(health).to_have_text("Up to date")
    site.console.process.send_signal(signal.SIGSTOP)
    try:
        expect(health).to_contain_text("The console does not answer")
        page.audit("away")
    finally:
        site.console.process.send_signal(signal.SIGCONT)
    expect(health).to_have_text("Up to date")


def test_the_link_lets_a_browser_write_to_that_console_until_it_restarts(site, visit):
    def hold(page, reason):
        page.get_by_label("Your name").fill("ann")
        page.get_by_label("Reason").fill(reason)
        button(page, "Hold").click()
        expect(page.locator("#history")).to_contain_text(reason)

    site.send(snapshot("LINK"), action("LINK", id="LINK-1"))
    site.send(snapshot("NEXT"), action("NEXT", id="NEXT-1"))
    one, other, referers = site.console, site.start_console(), []
    page = visit(None, path_of("LINK-1"), one.url)
    expect(page.locator("#access")).to_contain_text("open the link that restrike console")
    expect(page.get_by_role("button")).to_have_count(0)
    page.audit("no-token")

    tab = page.context.new_page()
    tab.on("requestfinished", lambda it: referers.append(it.header_value("referer")))
    for console in one, other:
        tab.goto(console.link)
        expect(tab).to_have_url(f"{console.url}/")
    assert tab.goto(f"{one.url}/?token={other.token}").status == 403  # and the right one is kept
    hold(page, "In a page that was already open")

    heard = []  # a notification's link, on a page that any user of the machine might serve
    notice = f'<a target="_blank" href="{other.url}{path_of("NEXT-1")}">Open</a>'
    with browser.other_origin(notice, heard) as port:
        for host in "127.0.0.1", "localhost":
            tab.goto(f"http://{host}:{port}/")
        with page.context.expect_page() as opened:
            tab.get_by_role("link").click()
    hold(opened.value, "In a new tab")
    assert [len(decisions(site, ticker)) for ticker in ("LINK", "NEXT")] == [1, 1]
    assert "Cookie: restrike-" in heard[0] and f"{one.url}/" in referers
    assert one.token not in str([heard, referers]) and other.token not in str([heard, referers])

    page.goto("/new")
    page.get_by_label("Or paste").fill("Nothing that can be read")
    button(page, "Read the files").click()
    expect(page.get_by_role("alert")).to_contain_text("pasted")
    expect(page).to_have_url("/new")

    other.process.kill()
    other.process.wait()
    assert site.start_console(port=other.port).token != other.token
    expect(opened.value.locator("#access")).to_contain_text("can only look")
