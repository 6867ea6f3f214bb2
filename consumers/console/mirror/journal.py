"""What was sent, decided and published, for as long as the topics hold it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

from consumers.history import companies
from consumers.queries.changes import PackedChanges, opened, packed, roots_changed
from consumers.queries.outline import outline
from consumers.reader import Incoming
from consumers.reports.messages import action_in_words, in_words
from producers.cluster import Place
from restrike.model.action import Action
from restrike.model.decision import Decision
from restrike.model.option_class import class_key
from restrike.stream.state.ledger import alert_digest
from schemas import topics
from schemas.codec import Codec
from schemas.codec.catalog import Record
from schemas.codec.state import from_millis

SENT_BY = "restrike-by"  # a header on what a person publishes from the console
NO_ACTION = ""  # in place of an id, for what is decided about a snapshot

Subject = tuple[str, str]  # a class's key and an action's id
K = TypeVar("K")


@dataclass(frozen=True, slots=True)
class Entry:
    at: datetime
    key: str
    topic: str
    partition: int
    offset: int
    what: str
    sequence: int = -1  # so that an input comes before what it causes in the same millisecond
    by: str = ""
    sent: Action | Decision | None = None
    changes: PackedChanges | None = None

    @property
    def order(self) -> tuple[datetime, int, int]:
        return self.at, self.sequence, self.offset


@dataclass(frozen=True, slots=True)
class Alert:
    """The latest of all that say the same of one class."""

    entry: Entry
    digest: str
    reason: str
    action_id: str | None
    times: int


class Journal:
    def __init__(self, codec: Codec, prefix: str) -> None:
        self._codec, self._prefix = codec, prefix
        self._about: dict[Subject, list[Entry]] = {}
        self.last_instruction: dict[Subject, Entry] = {}
        self.actions: dict[str, list[Entry]] = {}  # as they were sent, by class
        self.changes: dict[str, list[Entry]] = {}  # to series, by class
        self.former_names: dict[str, frozenset[str]] = {}  # the roots in those
        self.alerts: dict[tuple[str, str, str], Alert] = {}
        self.acknowledged: dict[str, Entry] = {}  # by the alert's digest
        self._refusals: dict[tuple[str, int, int], Entry] = {}  # by the input's place
        self._joined: dict[str, frozenset[str]] = {}  # by ticker changes

    def family(self, key: str) -> frozenset[str]:
        """A class's keys, under all its tickers."""
        return self._joined.get(key, frozenset([key]))

    def about(self, key: str, action_id: str) -> list[Entry]:
        lists = (self._about.get((each, action_id), ()) for each in self.family(key))
        found = {id(entry): entry for each in lists for entry in each}
        return sorted(found.values(), key=lambda entry: entry.order)

    def refusal_of(self, entry: Entry) -> str:
        alert = self._refusals.get((self._prefix + entry.topic, entry.partition, entry.offset))
        return alert.what if alert else ""

    def take(self, record: Incoming) -> None:
        if record.topic in topics.INPUTS:
            self._take_input(record)
        else:
            self._take_output(record, outline(record.topic, opened(self._codec, record)))

    def forget_before(self, firsts: Mapping[Place, int]) -> None:
        """Drop what the topics have, so that memory is bounded and a restart changes nothing."""

        def is_kept(entry: Entry) -> bool:
            return entry.offset >= firsts[entry.topic, entry.partition]

        def each_kept(index: dict[K, list[Entry]]) -> dict[K, list[Entry]]:
            return {k: kept for k, each in index.items() if (kept := [*filter(is_kept, each)])}

        def if_kept(index: dict[K, Entry]) -> dict[K, Entry]:
            return {k: entry for k, entry in index.items() if is_kept(entry)}

        self._about, self.changes = each_kept(self._about), each_kept(self.changes)
        self.actions = each_kept(self.actions)
        self.last_instruction = if_kept(self.last_instruction)
        self.acknowledged, self._refusals = if_kept(self.acknowledged), if_kept(self._refusals)
        self.alerts = {k: alert for k, alert in self.alerts.items() if is_kept(alert.entry)}

    def _take_input(self, record: Incoming) -> None:
        item = self._codec.decode_input(record.topic, record.value, record.headers)
        if isinstance(item, Action):
            earlier = self._about.setdefault((item.key, item.id), [])
            if item != next((e.sent for e in earlier[::-1] if isinstance(e.sent, Action)), None):
                by = (dict(record.headers).get(SENT_BY) or b"").decode(errors="replace")
                earlier.append(Entry(*_place(record), action_in_words(item), by=by, sent=item))
                self.actions.setdefault(item.key, []).append(earlier[-1])
        elif isinstance(item, Decision):
            what = f"{item.verdict}{f' ({item.release})' * bool(item.release)}: {item.reason}"
            entry = Entry(*_place(record), what, by=item.by, sent=item)
            if item.verdict == "acknowledge":
                self.acknowledged.setdefault(item.digest or "", entry)
            else:
                self._about.setdefault((item.key, item.action_id or NO_ACTION), []).append(entry)

    def _take_output(self, record: Incoming, value: Record) -> None:
        header, topic = value["header"], record.topic
        if topic == topics.ALERTS and header["part"] > 1:
            return  # more of a refused input's bytes
        what, roots = _in_brief(topic, value), roots_changed(topic, value)
        changes = packed(record, opened(self._codec, record), value) if roots else None
        if (parts := header["parts"].get(topic, 1)) > 1 and topic != topics.ALERTS:
            what += f" (part {header['part']} of {parts})"
        entry = Entry(*_place(record), what, header["sequence"], changes=changes)
        if cause := header["cause"]:
            for key in companies(record, value):
                self._about.setdefault((key, cause["action_id"]), []).append(entry)
            if topic not in (topics.PREVIEWS, topics.ALERTS):
                subject = entry.key, cause["action_id"]  # topics are read in no order
                both = self.last_instruction.get(subject, entry), entry
                self.last_instruction[subject] = max(both, key=lambda each: each.order)
        if changes:
            self.changes.setdefault(entry.key, []).append(entry)
            self.former_names[entry.key] = self.former_names.get(entry.key, frozenset()) | roots
        if topic == topics.SYMBOLS:
            self._join(entry.key, class_key(header["rulebook"], value["new_underlying"]))
        if topic == topics.ALERTS:
            self._take_alert(entry, value)

    def _take_alert(self, entry: Entry, value: Record) -> None:
        header, same = value["header"], (entry.key, value["reason"], value["message"])
        times = self.alerts[same].times + 1 if same in self.alerts else 1
        action_id = header["cause"] and header["cause"]["action_id"]
        self.alerts[same] = Alert(
            entry, alert_digest(*same, entry.at), value["reason"], action_id, times
        )
        if origin := value["origin"]:
            self._refusals[origin["topic"], origin["partition"], origin["offset"]] = entry

    def _join(self, old: str, new: str) -> None:
        if old != new:
            keys = self.family(old) | self.family(new)
            self._joined |= dict.fromkeys(keys, keys)


def _in_brief(topic: str, value: Record) -> str:
    """A preview's doubts are only named, since an alert beside it has their evidence."""
    if topic != topics.PREVIEWS or not value["doubts"]:
        return in_words(topic, value)
    stands = "held" if value["held"] else value["status"].lower()
    return f"{stands}: {', '.join(each['reason'].replace('_', ' ') for each in value['doubts'])}"


def _place(record: Incoming) -> tuple[datetime, str, str, int, int]:
    key = (record.key or b"")[:200].decode(errors="replace")
    return record.time or from_millis(0), key, record.topic, record.partition, record.offset
