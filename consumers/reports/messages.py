"""Records from Kafka, as JSON lines or in a line of words each."""

import base64
import json
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date

from restrike.model.action import Action
from restrike.model.numbers import plain
from schemas import topics
from schemas.codec.catalog import Record

_MOST_OUTCOMES = 6  # at some venues each strike has its own


def json_line(data: object) -> str:
    return json.dumps(data, default=_plain, separators=(",", ":"))


def _plain(value: object) -> str:
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    return value.isoformat() if isinstance(value, date) else str(value)


def in_words(topic: str, record: Record) -> str:
    words = _WORDS[topic](record)
    corrects = topic != topics.PREVIEWS and record.get("header", record).get("supersedes")
    return f"correction: {words}" if corrects else words


def _counted(record: Record, noun: str = "series") -> str:
    """Futures travel beside a record's `series`."""
    futures = len(record["futures"])
    also = f" and {futures:,} future{'s' * (futures != 1)}" * bool(futures)
    return f"{len(record['series']):,} {noun}{also}"


def action_in_words(action: Action) -> str:
    version = "" if action.is_unnumbered else f" revision {action.revision}"
    source = f" from {action.source}" if action.source else ""
    words = [f"sent{version}{source}: {action}"]
    if not action.withdrawn:
        words.append(f"ex-date {action.ex_date}")
    if action.reference_price:
        words.append(f"reference price {plain(action.reference_price)}")
    if action.overrides.given():
        words.append(f"overrides {action.overrides.model_dump_json(exclude_defaults=True)}")
    words += (f"{name} {it}" for name in ("priority", "release") if (it := getattr(action, name)))
    return ", ".join(words)


def _action(record: Record) -> str:
    kinds = "withdrawn" if record["withdrawn"] else ", ".join(t["kind"] for t in record["terms"])
    return f"{record['id']} revision {record['revision']}: {kinds}, ex-date {record['ex_date']}"


def _snapshot(record: Record) -> str:
    part = f", part {record['part']} of {record['parts']}" if record["parts"] > 1 else ""
    return f"{_counted(record)} as of {record['as_of']:%Y-%m-%d %H:%M %Z}{part}"


def _preview(record: Record) -> str:
    note = record["note"]  # it has each doubt's message
    if record["status"] != "EXPECTED":
        words = f"{'held' if record['held'] else record['status'].lower()} {note}".strip()
    else:
        terms = ", then ".join(record["basis"]["terms"])
        words = f"{_counted(record)} will change: {terms}" + f"; {note}" * bool(note)
    words += "".join(f"; assumed: {rule}" for rule in record["assumptions"] if rule not in note)
    if reasons := ", ".join(doubt["reason"] for doubt in record["doubts"]):
        words += f" (doubts: {reasons}; digest {record['digest']})"
    return words


def _decision(record: Record) -> str:
    other = "an alert" if record["verdict"] == "acknowledge" else "the doubted snapshot"
    what = record["action_id"] or other
    release = f" (release: {record['release']})" if record["release"] else ""
    return f"{record['verdict']} {what}{release}, by {record['by']}: {record['reason']}"


def session_in_words(session: Record) -> str:
    until = f" until {str(session['close'])[:5]}" if session["close"] else ""
    return f"{session['day']} {session['kind']}{until}"


def hours_in_words(classes: Sequence[str], since: date, times: Sequence[object] | None) -> str:
    """An open and a close, each a time or its text."""
    span = " to ".join(str(each)[:5] for each in times) if times else "the usual hours"
    return f"{span} from {since}" + f" for {', '.join(classes)}" * bool(classes)


def _venue_change(record: Record) -> str:
    changes = list(map(session_in_words, record["sessions"]))
    for each in record["hours"]:
        times = each["open"] and (each["open"], each["close"])
        changes.append(hours_in_words(each["classes"], each["since"], times))
    if record["approvers"] is not None:
        changes.append(f"approvers {record['approvers']}")
    changes += (f"{'dis' * (not yes)}trust {name}" for name, yes in record["trust"].items())
    if record["follow_venue"] is not None:
        changes.append("follow the venue" if record["follow_venue"] else "do not follow the venue")
    who = f"by {record['by']}: {record['reason']}"
    return ", ".join([f"partition {record['partition']}", *changes, who])


def _orders(orders: Record) -> str:
    usual = orders["other_roots"]
    sentences = [f"resting orders: {usual.lower().replace('_', ' ')}"]
    for root in orders["roots"]:
        if root["treatment"] != usual:
            again = f", re-enter as {'/'.join(root['reenter_as'])}" if root["reenter_as"] else ""
            sentences.append(
                f"{root['root']}: {root['treatment'].lower().replace('_', ' ')}{again}"
            )
    return "; ".join(sentences)


def _cancellation(record: Record) -> str:
    return _orders(record["orders"]) + "; the class is held, with no new terms" * bool(
        record["held"]
    )


def _instruction(record: Record) -> str:
    orders, ticker = record["orders"], record["new_underlying"]
    words = [_orders(orders)] if orders["roots"] or orders["other_roots"] != "KEEP" else []
    if record["listings"]:
        words.append(_listing({**record, "series": record["listings"]}))
    elif record["terms"]:
        words.append(_adjustment(record))
    if ticker != record["underlying"]:
        words.append(f"the class is now {record['rulebook']}:{ticker}")
    if record["limits"]:
        words.append(f"limit {_limit(record['limits'])}")
    if record["delayed_settlement"]:
        words.append(f"settlement of {', '.join(record['delayed_settlement'])} is delayed")
    if record["held"] or not words:
        words.append("the class is held" if record["held"] else "the class is not held")
    if record["parts"] > 1:
        words.append(f"part {record['part']} of {record['parts']}")
    return "; ".join(words)


def _adjustment(record: Record) -> str:
    outcomes = dict.fromkeys(
        f"{terms['contracts_numerator']}"
        + (f"/{terms['contracts_denominator']}" if terms["contracts_denominator"] > 1 else "")
        + f" × {terms['new']['deliverable']}"
        for terms in record["terms"]
    )
    fractions = [
        f"{f['root']} {f['old']} → {f['new']} of the index" for f in record["index_fractions"]
    ]
    shown = " or ".join(list(outcomes)[:_MOST_OUTCOMES])
    more = f" or {len(outcomes) - _MOST_OUTCOMES:,} more" * (len(outcomes) > _MOST_OUTCOMES)
    paid = sum(each["equalisation"] is not None for each in record["details"])
    words = [_counted(record), f"each contract becomes {shown}{more}", *fractions]
    return "; ".join(words + [f"cash equalisation in {paid:,} series"] * bool(paid))


def _symbols(record: Record) -> str:
    roots = ", ".join(f"{root['old']} → {root['new']}" for root in record["roots"])
    words = f"{_counted(record, 'symbols')}{': ' if roots else ''}{roots}"
    if record["new_underlying"] != record["header"]["underlying"]:
        words += f"; the class is now {record['header']['rulebook']}:{record['new_underlying']}"
    return words


def _limit(record: Record) -> str:
    limit = record["limit"]
    words = [f"{limit['position']:,} {limit['unit'].lower()}"]
    if limit["through"]:
        words[0] += f" through {limit['through']}"
    if limit["near_term"]:
        words.append(f"near term {limit['near_term']:,}")
    if limit["exercise"] != limit["position"]:
        words.append(f"exercise {limit['exercise']:,}")
    for root, most in limit["root_limits"].items():
        words.append(
            f"{root} {most:,} at weight {record['weights'].get(root, record['other_weight'])}"
        )
    for other in record["other_classes"]:
        words.append(f"{other['underlying']}'s {other['root']} counts {other['weight']}")
    return ", ".join(words)


def _terms(record: Record) -> str:
    if record["moved_to"]:
        return f"the class is now {record['rulebook']}:{record['moved_to']}"
    words = [f"{_counted(record)} at sequence {record['sequence']}"]
    if record["parts"] > 1:
        words.append(f"part {record['part']} of {record['parts']}")
    if record["limits"]:
        words.append(_limit(record["limits"]))
    return "; ".join(words + ["held"] * record["held"])


def _heartbeat(record: Record) -> str:
    until = f"{record['complete_to']:%Y-%m-%d %H:%M:%S}"
    return f"complete to {until}; {record['held_classes']:,} classes held"


def _listing(record: Record) -> str:
    words = []
    for event, count in Counter(row["event"] for row in record["series"]).items():
        rows = [row for row in record["series"] if row["event"] == event]
        roots = ", ".join(dict.fromkeys(row["series"]["root"] for row in rows))
        sizes = dict.fromkeys(record["contracts"][row["contract"]]["deliverable"] for row in rows)
        words.append(f"{count} {event.lower().replace('_', ' ')} in {roots} ({', '.join(sizes)})")
    return "; ".join(words)


def _manifest(record: Record) -> str:
    if receipt := record["receipt"]:
        return receipt["refusal"] or f"{receipt['file']} gave {receipt['records']:,} records"
    return f"{record['source']} lists {len(record['deliverables'] or record['entries']):,}"


_WORDS: dict[str, Callable[[Record], str]] = {
    topics.ACTIONS: _action,
    topics.SNAPSHOTS: _snapshot,
    topics.PRICES: lambda record: f"price {record['price']}",
    topics.REQUESTS: lambda record: f"strike {record['strike']} for {record['source']}",
    topics.MANIFESTS: _manifest,
    topics.DECISIONS: _decision,
    topics.SETTINGS: _venue_change,
    topics.INSTRUCTIONS: _instruction,
    topics.PREVIEWS: _preview,
    topics.CANCELLATIONS: _cancellation,
    topics.ADJUSTMENTS: _adjustment,
    topics.SYMBOLS: _symbols,
    topics.LIMITS: _limit,
    topics.LISTINGS: _listing,
    topics.TERMS: _terms,
    topics.HEARTBEATS: _heartbeat,
    topics.ALERTS: lambda record: f"{record['reason']}: {record['message']}",
}
