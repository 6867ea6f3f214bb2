"""A copy of the topics. It can be thrown away and read again at any time."""

from collections.abc import Mapping
from datetime import datetime

from consumers.console.errors import Unavailable
from consumers.console.mirror.classes import Classes
from consumers.console.mirror.entries import Entry
from consumers.console.mirror.journal import Journal
from consumers.reader import Incoming
from restrike.model.refusal import Refusal
from schemas import topics
from schemas.codec import Codec
from schemas.codec.catalog import Record

# Each is read to its end before the next is begun, so that the pages need not wait for history.
STAGES = (topics.STATE, topics.HEARTBEATS), (topics.ACTIONS, topics.DECISIONS), topics.OUTPUTS
FOLLOWED = tuple(name for names in STAGES for name in names)


class Mirror:
    """One thread writes it. Others read without a lock, so they copy what they loop over."""

    def __init__(self, codec: Codec, prefix: str, partitions: int) -> None:
        self._codec = codec
        self.classes = Classes(partitions)
        self.journal = Journal(codec, prefix)
        self.beats: dict[int, Record | None] = dict.fromkeys(range(partitions))
        self.unreadable = ""  # the last output that was
        self.stages_read = 0

    @property
    def has_inputs(self) -> bool:
        return self.stages_read > 1

    @property
    def has_history(self) -> bool:
        return self.stages_read == len(STAGES)

    def require_history(self) -> None:
        """For an answer that would be wrong without it, or that has no place to say so."""
        if not self.has_history:
            raise Unavailable("This can be answered once the console has read its history.")

    def take(self, record: Incoming, now: datetime) -> None:
        try:
            if record.topic == topics.STATE:
                self.classes.take(record, now)
            elif record.topic == topics.HEARTBEATS:
                beat = self._codec.read(record.topic, record.value, record.headers)
                # One from a clock that is fast must grow old all the same.
                self.beats[record.partition] = beat | {"complete_to": min(beat["complete_to"], now)}
            else:
                self.journal.take(record, now)
        except Refusal as refusal:
            if record.topic not in topics.INPUTS:  # or else the processor raises an alert for it
                place = f"{record.topic}, partition {record.partition}, offset {record.offset}"
                self.unreadable = f"{place}: {refusal}"

    def is_unread(self, entry: Entry) -> bool:
        """Whether it is an input that the processor has yet to take."""
        checkpoint = self.classes.checkpoints.get(entry.partition)
        offsets: Mapping[str, int] = checkpoint.offsets if checkpoint else {}
        return entry.topic in topics.INPUTS and offsets.get(entry.topic, 0) <= entry.offset
