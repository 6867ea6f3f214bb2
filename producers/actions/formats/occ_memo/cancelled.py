"""When shares are cancelled for nothing, the memo says so in prose and has no table."""

import re
from dataclasses import replace

from producers.actions.formats.occ_memo import prose, words
from producers.actions.formats.occ_memo.layout import Memo
from producers.actions.formats.occ_memo.words import DATE, ROOTS, Undecided
from restrike.naming.roots import split

PHRASE = r"no\s+longer\s+call\s+for\s+(?:the\s+)?delivery"

_LEAD = re.compile(
    rf"(?:(?i:effective) (?:on )?(?:[A-Z][a-z]+day, )?(?P<date>{DATE}),? )?"
    rf"(?i:(?:all |existing |outstanding |adjusted )*)(?<![\w/])(?P<roots>{ROOTS})\)? "
    r"(?i:options? (?:contracts )?(?:(?:are|were|will|be|have|been|adjusted|to) )*)$"
)
_CANCELLED = re.compile(r"\bcancell?(?:ed|ation)\b|\bextinguished\b|\bworthless\b", re.I)
_PAYS_THE_STRIKE = re.compile(r"(?:full|whole|entire) (?:aggregate )?(?:strike|exercise)", re.I)
_NAME = r"(?:[A-Z0-9][\w.,'&-]{0,20} |& |of ){0,8}"
# What may be said of shares and of their holders, and what else has names or figures in it.
_KNOWN = re.compile(
    rf"Court (?:for|of|in) the {_NAME}(?=confirmed|approved|entered)"
    rf"|(?<=the ){_NAME}Plan(?: of (?:Reorganization|Liquidation))?"
    rf"|(?i:{PHRASE} of (?:any |the )?(?:common |ordinary )?(?:shares|stock|units)"
    r"|(?:share|stock|unit)?holders (?:will |shall |do )?"
    r"(?:not (?:receive|get) any|(?:receive|get) no)"
    r"(?:thing| (?:distribution|recovery|consideration))"
    r"|(?:common |ordinary )?(?:shares|stock|units)(?: of(?: common stock)?)?"
    r"(?: (?:are|is|was|were|will|be|has|have|been|all|deemed)){0,4}"
    r" (?:cancell?ed|extinguished|worthless)"
    r"|(?:without(?: any)?|for no|with no) (?:distribution|recovery|consideration|payment|value)"
    r"|cancell?ation of (?:common )?shares|cash settlement|acceleration of expirations?"
    r"|contract adjustment|adjusted to call for (?:a )?cash.only delivery|\$ ?0?\.01\b"
    rf"|(?:rule|chapter|memo|page(?: [0-9] of)?) #?[0-9]+|# ?[0-9]{{4,6}}|\be\.g\.)|{DATE}"
)
# A sentence is about the plan or the options. Neither's words can give a shareholder anything.
_EITHER = (
    "a additionally adjusted after all an and any are as at be been before by date effective "
    "existing for has have in is it its of on outstanding pursuant s that the their this to under "
    "update was were will inc corp corporation co company ltd limited plc lp llc "
    "monday tuesday wednesday thursday friday"
)
_OF_THE_PLAN = (
    f"{_EITHER} approved bankruptcy became canceled cancelled confirmed court deemed "
    "extinguished force liquidation plan reorganization result states united worthless"
)
_OF_THE_OPTIONS = (
    f"{_EITHER} acceleration account activity advanced aggregate american amount assignee "
    "assignment automatic business call cash change continue contracts dates day days deliverables "
    "election entire equity ex exception exercisable exercise exercised exerciser exercisers "
    "exercises expiration expirations expire expiries expiring fashion first flex full holder "
    "including information later months next normal not occ occurring one option options or paid "
    "pay payment "
    "pays place price prior processing put receive remain second see series settle settlement "
    "since stays stock strike style subject symbol system take they third three threshold "
    "thresholds through two types unchanged upon utilize whoever whole whose writer"
)
_LEGAL_FORM = (
    r"(?i:,? (?:inc|corp(?:oration)?|co(?:mpany)?|ltd"
    r"|limited|plc|l\.?p|llc|n\.?v|s\.?a)\b\.?)"
)
_PAYS = {"paid", "pay", "payment", "pays", "receive"}


def with_its_table(memo: Memo) -> Memo:
    """The memo as if it had printed a deliverable of $0, which `check` has yet to confirm."""
    said = re.search(PHRASE, memo.text, re.I)
    if memo.blocks or not said or not _CANCELLED.search(memo.text):
        return memo
    lead = _LEAD.search(memo.text[: said.start()][-200:])
    if not lead:
        return memo
    # An adjusted root may lose one part of its basket, and keep the others.
    is_standard = not any(split(root).digit for root in words.roots_in(lead["roots"]))
    is_all_cash = is_standard and re.search("advanced to", memo.text, re.I)
    if not (is_all_cash or _PAYS_THE_STRIKE.search(memo.text)):
        return memo
    table = {"deliverable": f"{lead['roots']}: $0"}
    if "symbols" not in memo.head:
        table["symbols"] = lead["roots"]
    if lead["date"]:
        table["date"] = lead["date"]
    return replace(memo, blocks=[table], is_all_prose=True)


def check(memo: Memo, roots: list[str]) -> None:
    """Shares are worthless only if no sentence could be saying what they are exchanged for."""
    text = prose.before_disclaimer(memo.text)
    text = text[max(0, text.lower().find("subject:")) :]
    text = _own_names(memo, roots).sub("", prose.unlabelled(text))
    for sentence in prose.sentences(text):
        said = set(re.findall(r"[^\W_]+|[$%]", _KNOWN.sub(" ", " ".join(sentence.split())).lower()))
        pays_another = said & _PAYS and not said & {"put", "strike"}
        if said <= {*_OF_THE_PLAN.split()}:
            continue
        if pays_another or not said <= {*_OF_THE_OPTIONS.split()}:
            raise Undecided(
                "it has no table of contract terms, and the shares are not taken for worthless "
                f"since it also says {' '.join(sentence.split())[:200]!r}"
            )


def _own_names(memo: Memo, roots: list[str]) -> re.Pattern[str]:
    """The company's name and ticker, and its options' and futures' symbols."""
    named = re.search(rf"\b(?:for|of) (?=[A-Z])({_NAME})\(([A-Z.]{{1,7}})\)", memo.text)
    if named and not (named[2] in roots or f"{named[2]} shares" in memo.text):
        named = None
    names = [re.split(" -|- ", memo.subject)[0], named[1] if named else ""]
    spelt = (re.findall(r"\w+", re.sub(_LEGAL_FORM, "", name)) for name in names)
    forms = [r"\W{1,3}".join(name) for name in spelt if name]
    symbols = [*roots, *(named.groups()[1:] if named else ())]
    symbols += re.findall(r"\b[A-Z]{1,6}[0-9][A-Z]\b", memo.head.get("futures", ""))
    company = rf"(?i:{'|'.join(forms)})(?:{_LEGAL_FORM})?|" if forms else ""
    return re.compile(rf"\b(?:{company}{'|'.join(map(re.escape, symbols))})(?!\w)")
