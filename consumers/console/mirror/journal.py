"""What was sent, decided and published, for as long as the topics hold it."""

from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from itertools import count

from consumers.console.mirror.entries import Entry, EntryFile, Label
from consumers.history import companies
from consumers.queries.changes import PackedChanges, packed, roots_changed
from consumers.queries.outline import first_fields, opened, outline
from consumers.reader import Incoming
from consumers.reports.messages import action_in_words, in_words
from producers.cluster import Place
from restrike import rulebooks
from restrike.model.action import Action
from restrike.model.decision import Decision
from restrike.model.option_class import class_key
from restrike.model.refusal import Refusal
from schemas import topics
from schemas.codec import Codec
from schemas.codec.catalog import Record
from schemas.codec.state import from_millis

SENT_BY = "restrike-by"  # a header on what a person publishes from the console
NO_ACTION = ""  # in place of an id, for what is decided about a snapshot
_RECENT = timedelta(days=2)  # longer than any venue's day
_NOT_KEPT = topics.STATE, topics.HEARTBEATS
# Of other outputs only the first fields are read, until a page needs more.
_READ_AT_ONCE = topics.CANCELLATIONS, topics.LISTINGS, topics.ALERTS

Subject = tuple[str, str]  # a class's key and an action's id


class Journal:
    """What it has in memory grows with the listed classes and the day's work, and nothing else."""

    def __init__(self, codec: Codec, prefix: str) -> None:
        self._codec, self._prefix, self._ids = codec, prefix, count()
        self.entries = EntryFile()
        self.last_instruction: dict[Subject, Entry] = {}  # if it is recent
        self.former_names: dict[str, frozenset[str]] = {}  # the roots in a class's changes
        self._joined: dict[str, frozenset[str]] = {}  # by ticker changes
        self._firsts: dict[Place, int] = {}

    def family(self, key: str) -> frozenset[str]:
        """A class's keys, under all its tickers."""
        return self._joined.get(key, frozenset([key]))

    def about(self, key: str, action_id: str) -> list[Entry]:
        family = self.family(key)
        labels = [(kind, each, action_id) for kind in ("sent", "about") for each in family]
        return sorted(self.entries.under(labels), key=lambda entry: entry.order)

    def actions(self, key: str) -> list[Action]:
        """As they were sent."""
        sent = (entry.sent for entry in self.entries.under([("actions", key)]))
        return [each for each in sent if isinstance(each, Action)]

    def changes(self, key: str) -> list[PackedChanges]:
        found = (self._read(entry)[1] for entry in self.entries.under([("changes", key)]))
        return list(filter(None, found))

    def acknowledgements(self, digests: Iterable[str]) -> dict[str, Entry]:
        """The first of each alert that has any."""
        found = reversed(self.entries.under(("acknowledges", each) for each in digests))
        return {e.sent.digest or "": e for e in found if isinstance(e.sent, Decision)}

    def refusal_of(self, entry: Entry) -> str:
        place = self._prefix + entry.topic, entry.partition, entry.offset
        alert = self.entries.last_under(("refuses", *place))
        return alert.what if alert else ""

    def words(self, entry: Entry) -> str:
        try:
            return entry.what or self._read(entry)[0]
        except Refusal as refusal:
            return f"it cannot be read: {refusal}"

    def take(self, record: Incoming, now: datetime) -> None:
        if record.topic in topics.INPUTS:
            self._take_input(record)
        else:
            self._take_output(record, now)

    def forget(self, firsts: Mapping[Place, int], now: datetime) -> None:
        """Drop what the topics have, so that a restart changes nothing."""
        kept = {place: at for place, at in firsts.items() if place[0] not in _NOT_KEPT}
        if moved := {place: at for place, at in kept.items() if at > self._firsts.get(place, 0)}:
            self.entries.forget_before(moved)
        self._firsts = kept
        self.last_instruction = {
            subject: entry
            for subject, entry in self.last_instruction.items()
            if entry.at > now - _RECENT and entry.offset >= kept[entry.topic, entry.partition]
        }

    def _read(self, entry: Entry) -> tuple[str, PackedChanges | None]:
        """An output's words and its changes to series, which then take the place of its record."""
        entry, detail = self.entries.with_detail(entry)
        if not isinstance(detail, Incoming):
            return entry.what, detail
        value = outline(entry.topic, body := opened(self._codec, detail))
        changes = packed(detail, body, value) if roots_changed(entry.topic, value) else None
        self.entries.revise(entry := entry._replace(what=_in_brief(entry.topic, value)), changes)
        return entry.what, changes

    def _take_input(self, record: Incoming) -> None:
        item = self._codec.decode_input(record.topic, record.value, record.headers)
        if isinstance(item, Action):
            earlier = self.entries.last_under(label := ("sent", item.key, item.id))
            if not earlier or earlier.sent != item:
                by = (dict(record.headers).get(SENT_BY) or b"").decode(errors="replace")
                entry = Entry(*self._place(record), action_in_words(item), by=by, sent=item)
                self.entries.add(entry, [label, ("actions", item.key)])
        elif isinstance(item, Decision):
            what = f"{item.verdict}{f' ({item.release})' * bool(item.release)}: {item.reason}"
            entry = Entry(*self._place(record), what, by=item.by, sent=item)
            if item.verdict == "acknowledge":
                self.entries.add(entry, [("acknowledges", item.digest or "")])
            else:
                self.entries.add(entry, [("about", item.key, item.action_id or NO_ACTION)])

    def _take_output(self, record: Incoming, now: datetime) -> None:
        topic, value = record.topic, self._enough_of(record)
        header, cause = value["header"], value["header"]["cause"]
        if topic == topics.ALERTS and header["part"] > 1:
            return  # more of a refused input's bytes
        what = _in_brief(topic, value) if topic in (topics.CANCELLATIONS, topics.ALERTS) else ""
        entry = Entry(
            *self._place(record),
            what,
            header["sequence"],
            action_id=cause and cause["action_id"],
            is_correction=topic != topics.PREVIEWS and bool(header["supersedes"]),
        )
        labels: list[Label] = []
        if cause:
            labels += (("about", key, cause["action_id"]) for key in companies(record, value))
        if roots := _roots(topic, value):
            self.former_names[entry.key] = self.former_names.get(entry.key, frozenset()) | roots
        if topic == topics.ADJUSTMENTS or (topic == topics.LISTINGS and roots):
            labels.append(("changes", entry.key))
        if origin := value.get("origin"):
            labels.append(("refuses", origin["topic"], origin["partition"], origin["offset"]))
        if labels or topic == topics.ALERTS:
            self.entries.add(entry, labels, None if what else record)
        if topic == topics.ALERTS:
            self.entries.count_alert((entry.key, what), entry)
        elif cause and topic != topics.PREVIEWS and entry.at > now - _RECENT:
            subject = entry.key, cause["action_id"]  # topics are read in no order
            both = self.last_instruction.get(subject, entry), entry
            self.last_instruction[subject] = max(both, key=lambda each: each.order)
        if topic == topics.SYMBOLS:
            self._join(entry.key, class_key(header["rulebook"], value["new_underlying"]))

    def _enough_of(self, record: Incoming) -> Record:
        topic = record.topic
        if topic not in _READ_AT_ONCE:
            value = first_fields(self._codec, record)
            if topic != topics.ADJUSTMENTS or _has_roots_elsewhere(value["header"]):
                return value
        return outline(topic, opened(self._codec, record))

    def _join(self, old: str, new: str) -> None:
        if old != new:
            keys = self.family(old) | self.family(new)
            self._joined |= dict.fromkeys(keys, keys)

    def _place(self, record: Incoming) -> tuple[int, datetime, str, str, int, int]:
        key = (record.key or b"")[:200].decode(errors="replace")
        return next(self._ids), record.time or from_millis(0), key, *record[:3]


def _has_roots_elsewhere(header: Record) -> bool:
    """A cancellation names every root of its result, but for a correction's and a future's."""
    venue = header["rulebook"]
    has_options_only = venue in rulebooks.names() and not rulebooks.rulebook(venue).lists_futures
    return has_options_only and topics.CANCELLATIONS in header["parts"] and not header["supersedes"]


def _roots(topic: str, value: Record) -> set[str]:
    """Those whose series change, and those that they change to."""
    if topic != topics.CANCELLATIONS:
        return roots_changed(topic, value) if "series" in value else set()
    changed = (each for each in value["orders"]["roots"] if each["reenter_as"])
    return {root for each in changed for root in (each["root"], *each["reenter_as"])}


def _in_brief(topic: str, value: Record) -> str:
    """A preview's doubts are only named, since an alert beside it has their evidence."""
    header = value["header"]
    if topic == topics.PREVIEWS and value["doubts"]:
        reasons = (each["reason"].replace("_", " ") for each in value["doubts"])
        what = f"{'held' if value['held'] else value['status'].lower()}: {', '.join(reasons)}"
    else:
        what = in_words(topic, value)
    if (parts := header["parts"].get(topic, 1)) > 1 and topic != topics.ALERTS:
        what += f" (part {header['part']} of {parts})"
    return what
