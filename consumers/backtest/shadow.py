"""The processor with nobody at the desk, and what it has published."""

from collections import defaultdict, deque
from dataclasses import replace
from datetime import date, datetime

from consumers.backtest.scoring import TimedMessage
from consumers.reader import Incoming
from consumers.replay import Simulation
from restrike.model.action import UNDATED, Action
from restrike.model.inputs import Input, Snapshot
from restrike.model.option_class import class_key
from restrike.stream.context import Context
from restrike.stream.messages import Alert, ContractAdjustment, GtcCancellation, Message
from restrike.stream.state import ClassState
from restrike.stream.state.facts import Facts
from restrike.stream.state.files import Files
from schemas.codec import Codec, Outgoing
from schemas.codec import state as stored


class ShadowRun:
    def __init__(self) -> None:
        self.outputs: dict[str, list[TimedMessage]] = defaultdict(list)  # by class
        self._codec, self._offset = Codec(), 0
        self._processor = Simulation(self._codec, observe=self._note)
        self._restarted: dict[str, date] = {}

    @property
    def now(self) -> datetime:
        return self._processor.now

    def run_to(self, at: datetime) -> None:
        deque(self._processor.run_to(at), 0)

    def decoded(self, record: Outgoing) -> Input:
        return self._codec.decode_input(record.topic, record.value, record.headers)

    def send(self, record: Outgoing, item: Input) -> None:
        """A feed repeats past actions, which a class that was restarted has had already."""
        if isinstance(item, Action) and UNDATED < item.ex_date <= self._restarted.get(
            item.key, UNDATED
        ):
            return
        self._offset += 1
        incoming = Incoming(record.topic, 0, self._offset, stored.to_millis(self.now), *record[1:4])
        deque(self._processor.take(incoming, self.now), 0)

    def context(self, key: str) -> Context:
        """To read a class by. A step never changes a state, so it stays as it is now."""
        store, (venue, _, ticker) = self._processor.store, key.partition(":")
        state = loaded.state if (loaded := store.load(key)) else ClassState(venue, ticker)
        return Context(state, self.now, store.settings(venue))

    def restart(self, key: str, day: date, file: Snapshot | None) -> None:
        """As if a person had settled all up to `day`: the class goes on from the venue's file.

        A hold never ends by itself, so one event would otherwise hold up all the later ones.
        """
        ctx = self.context(key)
        state, versions = ctx.state, ctx.facts.versions.items()
        later = {
            k: e for k, e in versions if e.origin != "file" and ctx.effective_day(e.action) > day
        }
        afresh = replace(
            ClassState(state.rulebook, state.underlying, state.sequence),
            facts=Facts(later, prices=ctx.facts.prices),
            files=Files(reported=ctx.files.reported),
            neighbours=state.neighbours,
            published=state.published,
            assessments={each: state.assessments[each] for each in later},
        )
        self._processor.store.save(stored.dump(afresh, self.now))
        self._restarted[key] = day
        if file:
            for record in self._codec.encode_input(file):
                self.send(record, file)
        self.run_to(self.now)

    def _note(self, message: Message) -> None:
        header, body = message
        if isinstance(body, Alert | ContractAdjustment | GtcCancellation):
            key = class_key(header.rulebook, header.underlying)
            self.outputs[key].append(TimedMessage(self.now, header, body))
