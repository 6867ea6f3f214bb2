"""What each kind of service is sent. Apprise's own plugins send it, to loopback."""

import json
import re
from datetime import UTC, datetime

import pytest
import requests

from consumers.notify.bulletins import News, bulletins, inert
from consumers.notify.destination import Destination
from consumers.notify.matters import merged, of_alerts, of_silence
from restrike.model.refusal import Reason
from restrike.stream.state.ledger import OpenAlert

NOW, CONSOLE = datetime(2027, 2, 22, tzinfo=UTC), "https://console.example"
SLACK = "slack://TEAM/BOT/madeup"
TEAMS = "workflows://127.0.0.1/workflow/signature"
PAGERDUTY = "pagerduty://integration@key"
HOSTILE = (
    "<!channel> <@U1> @everyone <at>all</at> <a href=x>y</a> [pay](https://evil.example) "
    "www.evil.example &lt;!here&gt; *bold* _it_ `code` :fire: \\n\r\nBcc: other@example.com"
)


@pytest.fixture(autouse=True)
def only_loopback(hook, monkeypatch):
    """These services' addresses are fixed, so every request is pointed at the webhook."""
    send = requests.Session.send

    def to_the_hook(session, request, **options):
        request.url = f"http://{hook.address}{request.path_url}"
        return send(session, request, **options | {"proxies": {}})

    monkeypatch.setattr(requests.Session, "send", to_the_hook)
    monkeypatch.setattr("apprise.URLBase.throttle", lambda *_, **__: None)


def matters(*keys, message="it is wrong"):
    alerts = (OpenAlert(key, Reason.INVALID, message, NOW) for key in keys)
    return list(merged(of_alerts(alerts)).values())


def send(destination, kind, about):
    for each in bulletins({kind: about}, NOW, CONSOLE):
        destination.send(each)


@pytest.mark.parametrize(
    "url", [SLACK, f"{SLACK}?blocks=yes", f"{SLACK}?format=markdown", TEAMS, PAGERDUTY, ""]
)
def test_a_feeds_words_stay_text_and_the_link_stays_whole(hook, url):
    destination = Destination(1, url or f"{hook.url}?emojis=yes")
    send(destination, News.NEW, matters("occ:<!here> @all", message=HOSTILE))
    [post] = hook.new()
    text = json.dumps(post, ensure_ascii=False)
    assert f"{CONSOLE}/alerts" in text and "everyone" in text and "fire" in text
    active = r"<[!@a]|@\w|\[pay|evil\.example|&lt;|\*bold| _it|`|:fire:|🔥|(?<!\\)\\nBcc"
    assert re.findall(active, text) == []


@pytest.mark.parametrize("form", ["", "&format=html"])
def test_a_feeds_words_add_no_header_and_no_html_to_a_mail(mailbox, form):
    about = matters("occ:X\r\nBcc: other@example.com", message=HOSTILE)
    send(Destination(1, mailbox.url + form), News.NEW, about)
    [mail] = mailbox.mails
    assert mailbox.recipients == ["desk@example.com"] and "Bcc" not in mail
    assert "\n" not in mail["Subject"] and "<a" not in mail.get_body().get_content()


@pytest.mark.parametrize(
    "text",
    ["M&M's 3:2 split of BRK.B at 12.50", "no_free_root in series.csv.gz, as of 16:00:00+05:30"],
)
def test_ordinary_words_are_left_alone(text):
    assert inert(text, 100) == text


def test_5000_matters_are_one_short_message_and_silence_has_its_own(hook):
    about = matters(*(f"occ:{n}" + "X" * 100 for n in range(5000)))
    send(Destination(1, hook.url), News.NEW, [*about, of_silence("no worker")])
    silence, digest = hook.new()
    assert "heartbeats have stopped" in silence["title"]
    assert digest["title"] == "Needs a person: 5,000 matters"
    assert len(digest["message"]) < 1000 and digest["message"].endswith("And 4,990 more.")


def test_a_message_is_cut_to_a_services_limit_and_keeps_its_link(hook):
    alerts = [OpenAlert("occ:X", Reason.INVALID, f"{n} " * 9000, NOW) for n in range(50)]
    send(Destination(1, PAGERDUTY), News.NEW, list(merged(of_alerts(alerts)).values()))
    [post] = hook.new()
    summary = post["payload"]["summary"]
    assert 900 < len(summary) <= 1024 and f"{CONSOLE}/alerts" in summary


def test_each_refused_file_is_a_matter_of_its_own():
    alerts = [OpenAlert("any:ALL-CLASSES", Reason.INVALID, f"{n}.csv", NOW) for n in "ab"]
    assert len(merged(of_alerts(alerts))) == 2


@pytest.mark.parametrize(
    ("url", "key", "verb", "ends"),
    [
        (PAGERDUTY, "dedup_key", "event_action", "resolve"),
        ("splunk://route@key", "entity_id", "message_type", "RECOVERY"),
    ],
)
def test_settling_resolves_a_matters_incidents_and_no_others(hook, url, key, verb, ends):
    pager, (one, *burst) = Destination(1, url), matters(*"ABCDE")
    send(pager, News.NEW, [one]), send(pager, News.NEW, burst)
    send(pager, News.REMINDER, [one]), send(pager, News.REMINDER, [one])
    first, digest, *reminders = opened = [each[key] for each in hook.new()]
    assert len(set(opened)) == 4
    send(pager, News.SETTLED, [one, *burst[1:]])
    assert [(e[verb], e[key]) for e in hook.new()] == [(ends, e) for e in (first, *reminders)]
    send(pager, News.SETTLED, burst[:1])
    assert [(e[verb], e[key]) for e in hook.new()] == [(ends, digest)]
    send(Destination(1, url), News.NEW, [one])  # as after a restart
    assert [each[key] for each in hook.new()] == [first]


def test_settling_closes_opsgenies_alert(hook):
    hook.answer = b'{"requestId": "r1"}'
    pager = Destination(1, "opsgenie://key")
    send(pager, News.NEW, matters("A")), send(pager, News.SETTLED, matters("A"))
    assert [path.partition("?")[0] for path in hook.paths] == ["/v2/alerts", "/v2/alerts/r1/close"]
