"""A memo that postpones or cancels an adjustment may still print the old terms.

So any word for stopping counts, unless its sentence shows that something else is what stops.
"""

import re
from datetime import date

from producers.actions.formats.occ_memo import prose, words
from producers.actions.formats.occ_memo.causes import sort_of
from producers.actions.formats.occ_memo.layout import Memo, before_heading
from producers.actions.formats.occ_memo.words import DATE

_FOR_GOOD = r"cancell?ed|rescinded|withdrawn|terminated|abandoned|revoked|called off"
_STOP = re.compile(
    rf"\b(?:{_FOR_GOOD}|cancell?ation|cancels?|re[sc]{{2}}is+ion|rescind\w*|withdrawal|withdrew"
    r"|terminat(?:e|ion)|retract\w*|postpon\w+|resched\w+|deferred|delay(?:ed)?|suspended|on hold"
    r"|put off|pushed back|void|disregard\w*|further notice"
    r"|no (?:contract )?adjustment (?:will|is|to)"
    r"|(?:not|no longer|won.t) (?:to |be |been |become |being ){0,2}(?:effective|in effect|valid"
    r"|tak\w+ (?:place|effect)|occur|proceed\w*|go\w* (?:ahead|forward|ex)|happen|made"
    r"|adjust(?:ed)?|implemented|appl(?:y|ies|ied)|consummated|completed|approved|paid))\b",
    re.I,
)
_EVENT = (
    r"(?:split|merger|adjustment|distribution|dividend|spin.?off|change|transaction|arrangement"
    r"|offering|acquisition|combination|consolidation|reorganization|action|event|date|memo)s?\b"
)
_OTHER = (
    r"(?:shares?|stock|units?|ad[rs]s?|rights|warrants|orders?|fees?|trad(?:e|ing)|settlements?"
    r"|program|facility|deposit(?:ary)? agreement|strikes?|multiplier|fraction\w*|futures"
    r"|exercises?)\b"
)
# The event as the setting of a sentence, and not as what it speaks of. Or a ticker, such as DATE.
_SETTING = re.compile(
    r"\b(?:in|under|upon|after|following|pursuant to|due to|with|(?:result|because|time) of|on)"
    rf" the (?:[\w-]+ ){{0,3}}?{_EVENT}(?: of the {_EVENT})?"
    r"|plan of reorganization ?[/-]"  # in a subject, before what the plan does
    rf"|{_EVENT} (?:(?:of|for) (?-i:[A-Z(][\w.,&'()-]* ){{1,8}})?"
    r"(?:was|has been|became|has|is) (?:\w+ ){0,3}?"
    r"(?:consummated|completed|effective|closed)[^;]{0,80}?\band\b"
    r"|\((?-i:[A-Z]{1,6})\)",
    re.I,
)
_OF_ANOTHER = re.compile(
    rf" (?:of |for )?(?:(?:the|all|its|any|existing|open|common|(?-i:[A-Z]{{1,6}})) ){{0,3}}"
    rf"(?:{_OTHER}(?! {_EVENT})|ordinary|regular)",
    re.I,
)
_SUPPOSED = re.compile(r"^(?:if|should|unless|in the event)\b|\b(?:may|could) (?:be )?$", re.I)
_NEW_DAY = re.compile(rf"\b(?:to|until|for) (?:[A-Z][a-z]+day, )?({DATE})")
_CERTAIN = re.compile(
    rf"the ((?:[\w-]+ ){{0,4}}{_EVENT}) (?:has been|was|is) (?:{_FOR_GOOD})|{_FOR_GOOD}", re.I
)
_MAY_GO_ON = re.compile(
    r"postpon|resched|deferred|delayed(?! settle)|further notice|new date|later date|instead"
    r"|replace|supersede|revised|reinstate",
    re.I,
)


def said(memo: Memo) -> list[str]:
    """The sentences that stop it. One that moves it to the day of the printed terms does not."""
    stops = [each for each in prose.sentences(memo.text) if _stops(each)]
    printed = _printed_days(memo)
    return [] if memo.blocks and all(_new_days(each) & printed for each in stops) else stops


def is_mentioned(memo: Memo) -> bool:
    return any(map(_stops, prose.sentences(memo.text)))


def is_for_good(memo: Memo, stops: list[str]) -> bool:
    """Whether the very event in the subject is cancelled, with nothing in its place."""
    sort = sort_of(memo.subject)
    if not sort or _MAY_GO_ON.search(prose.before_disclaimer(memo.text)):
        return False
    return any(
        sort_of(found[1]) == sort if found[1] else memo.subject.endswith(found[0])
        for found in filter(None, map(_CERTAIN.fullmatch, stops))
    )


def days(memo: Memo, stops: list[str]) -> list[date]:
    """Those on which an earlier memo may have it take effect."""
    named = {words.day(each) for stop in stops for each in re.findall(DATE, stop)}
    to_come = {day for day in named if day >= (memo.issued or date.min)}
    return sorted((_printed_days(memo) | to_come).difference(*map(_new_days, stops)))


def _stops(sentence: str) -> bool:
    for found in _STOP.finditer(sentence):
        before, after = sentence[: found.start()][-500:], sentence[found.end() :][:100]
        topic = _SETTING.sub("", before)
        is_event = re.search(rf"\b{_EVENT}", topic, re.I)
        is_another = re.search(rf"\b{_OTHER}", topic, re.I) and not is_event
        has_object = not (is_event and re.search(r"(?i)\b(?:been|is|was|be) $", before))
        is_excused = is_another or (has_object and _OF_ANOTHER.match(after))
        if not _SUPPOSED.search(before) and (not is_excused or "postpon" in found[0].lower()):
            return True
    return False


def _new_days(sentence: str) -> set[date]:
    moved = re.search(r"(?i)(?:postponed|rescheduled|deferred|delayed|pushed back)(.*)", sentence)
    return set(map(words.day, _NEW_DAY.findall(moved[1]))) if moved else set()


def _printed_days(memo: Memo) -> set[date]:
    tables = memo.head, *memo.blocks
    dated = [re.match(rf"(?:\w+day, )?({DATE})", each.get("date", "")) for each in tables]
    days = [found[1] for found in dated if found]
    for block, label in (
        (b, n) for b in memo.blocks for n in ("symbols", "strikes", "deliverable")
    ):
        days += re.findall(DATE, before_heading(block.get(label, "")))
    return set(map(words.day, days))
