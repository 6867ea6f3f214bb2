"""Play an archive a moment at a time, and score each class once its file has had its effect."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import groupby
from typing import NamedTuple
from zoneinfo import ZoneInfo

from consumers.backtest import filing
from consumers.backtest.archive import Archive
from consumers.backtest.drops import DroppedFile, drops, is_end_of_day
from consumers.backtest.scorecard import Interruption, PlayedFile, Scorecard, ScoredEvent
from consumers.backtest.scoring import EventCheck, Judgement, TimedMessage
from consumers.backtest.shadow import ShadowRun
from producers.files.text import bad_file
from restrike.model.action import Action
from restrike.model.inputs import Snapshot
from restrike.model.option_class import OptionClass
from restrike.stream.context import Context
from restrike.stream.messages import Alert, GtcCancellation
from restrike.stream.snapshots import reports

_SETTLES_IN = timedelta(minutes=5)  # all that follows from a file, such as a class that it lacks
_LAST_MINUTE = timedelta(minutes=1)


class _Unscored(NamedTuple):
    """A class's latest file. A memo may yet explain it before the open, so it waits until then."""

    until: datetime
    file: Snapshot
    place: str
    is_listed: bool  # under the class's own ticker


def play(archive: Archive, progress: Callable[[int], None] = lambda done: None) -> Scorecard:
    backtest = _Backtest(Scorecard(str(archive.folder)))
    for at, together in groupby(drops(archive), lambda each: each.at):
        backtest.take(at, list(together))
        progress(len(backtest.card.files))
    if not (backtest.first_days or backtest.card.unread):
        raise bad_file(archive.folder, "has no file of series, so nothing can be scored")
    return backtest.finish()


class _Backtest:
    def __init__(self, card: Scorecard) -> None:
        self.card, self._shadow = card, ShadowRun()
        self.first_days: dict[str, date] = {}  # of each class's files
        self._latest: dict[str, datetime] = {}  # when each class's newest file was taken
        self._scored_to: dict[str, date] = {}
        self._previous: dict[str, OptionClass] = {}
        self._unscored: dict[str, _Unscored] = {}
        self._actions: dict[tuple[str, str], Action] = {}  # the latest of each id
        self._scored: set[tuple[str, str, date]] = set()  # class, action id and ex-date
        self._checked: set[tuple[str, str, date, str]] = set()  # and the terms that were applied
        self._needless: dict[int, bool | None] = {}  # by the identity of an output

    def take(self, at: datetime, files: Sequence[DroppedFile]) -> None:
        self._run_to(at)
        items = [(f, r, self._shadow.decoded(r)) for f in files for r in f.records]
        snapshots = [(item, f.place) for f, _, item in items if isinstance(item, Snapshot)]
        places = {each.key: place for each, place in snapshots}
        active = self._active() if snapshots else ()
        owners = filing.owners(ctx.state for ctx in active)
        for key, file in filing.by_class((each for each, _ in snapshots), owners).items():
            self._await(key, file, places.get(key, snapshots[0][1]), key in places)
        for _, record, item in items:
            self._shadow.send(record, item)
            if isinstance(item, Action):
                self._actions[item.key, item.id] = item
        for each in files:
            key = next((item.key for f, _, item in items if f is each), "")
            local = self._local(key, at) if key else at
            self.card.files.append(PlayedFile(each.place, local, each.fault, [*each.remarks]))

    def finish(self) -> Scorecard:
        """The clock stops with the last file, or every feed would be alerted as late."""
        self._shadow.run_to(self._shadow.now + _SETTLES_IN)
        self._await_breaks()
        self._score(list(self._unscored))
        self.card.events = [*map(self._with_hindsight, self.card.events), *self._unjudged()]
        self.card.events.sort(key=lambda each: (each.day, each.rulebook, each.underlying))
        every = [(key, each) for key, own in self._shadow.outputs.items() for each in own]
        for key, output in sorted(every, key=lambda each: each[1].at):
            self._list(key, output)
        return self.card

    def _run_to(self, at: datetime) -> None:
        self._shadow.run_to(min(at, self._shadow.now + _SETTLES_IN))
        self._await_breaks()
        for until in sorted({each.until for each in self._unscored.values() if each.until < at}):
            self._shadow.run_to(until)
            self._score([key for key, each in self._unscored.items() if each.until == until])
        self._shadow.run_to(at)

    def _active(self) -> list[Context]:
        """The classes that have published anything, each under its present ticker."""
        found = [self._shadow.context(key) for key in self._shadow.outputs]
        moves = ((ctx.state.rulebook, ctx.state.published.moved_to) for ctx in found)
        return found + [self._shadow.context(f"{venue}:{to}") for venue, to in moves if to]

    def _await(self, key: str, file: Snapshot, place: str, is_listed: bool) -> None:
        calendar, taken = self._shadow.context(key).calendar, file.stamp.as_of
        day, latest = calendar.day_of(taken), self._latest.get(key, taken)
        if taken < latest or day < self._scored_to.get(key, day):  # an old file, sent again
            return
        if key in self._unscored and calendar.day_of(latest) != day:
            self._score([key])
        self._latest[key] = taken
        self.first_days.setdefault(key, day)
        opens = calendar.open_on(calendar.session_of(taken))
        until = max(self._shadow.now + _SETTLES_IN, opens - _LAST_MINUTE)
        self._unscored[key] = _Unscored(until, file, place, is_listed)

    def _await_breaks(self) -> None:
        """Those that no file of the class's own has shown, as when it has another ticker."""
        for ctx in self._active():
            if ctx.state.key not in self._unscored and (file := ctx.files.found("break")):
                place = self.card.files[-1].name
                self._await(ctx.state.key, file.snapshot, place, not file.is_successor)

    def _score(self, keys: Iterable[str]) -> None:
        for key in keys:
            unscored, ctx = self._unscored.pop(key), self._shadow.context(key)
            if not ctx.ledger.listed and (moved := ctx.state.published.moved_to):
                ctx = self._shadow.context(f"{ctx.state.rulebook}:{moved}")
            self._score_class(ctx, unscored, self._previous.get(key))

    def _score_class(self, ctx: Context, unscored: _Unscored, previous: OptionClass | None) -> None:
        key, file = ctx.state.key, reports.completed(ctx, unscored.file)
        day = ctx.calendar.day_of(file.stamp.as_of)
        if previous is None and not ctx.ledger.applied:
            self._previous[key] = file.option_class
            if _is_stuck(ctx, day):  # for an event from before the archive
                self._shadow.restart(key, day, file)
            return
        check = self._check(ctx, file, previous, day)
        judgement, session = check.judgement(), ctx.calendar.session_of(file.stamp.as_of)
        if judgement and judgement.score in ("wrong", "missed") and session > day:
            # An evening's file may have the next day's terms already.
            early = self._check(ctx, file, previous, session)
            other = early.judgement() if len(early.outputs) > len(check.outputs) else None
            if other and (other.score == "exact" or not is_end_of_day(file)):
                check, judgement, day = early, other, session
        if judgement:
            self._previous[key] = judgement.shown
            self._enter(check, judgement, day, unscored)
        elif ctx.files.last and ctx.files.last.as_of == file.stamp.as_of:  # it has prevailed
            self._previous[key] = file.option_class

    def _check(
        self, ctx: Context, file: Snapshot, previous: OptionClass | None, day: date
    ) -> EventCheck:
        key, since = ctx.state.key, ctx.files.first
        applied = [
            each
            for each in ctx.ledger.applied
            if ctx.effective_day(each.action) <= day
            if (key, *_terms(each.action)) not in self._checked
        ]
        versions = [
            each
            for each in ctx.facts.in_order()
            if each.origin != "file" and ctx.effective_day(each.action) <= day
            if ctx.ledger.applied_for(each.key) in applied
            or not (self._is_scored(key, each.action) or ctx.is_after(since, each.action))
        ]
        ids = {each.action.id for each in versions}
        outputs = [
            e for e in self._outputs(ctx) if e.header.cause and e.header.cause.action_id in ids
        ]
        before = previous or ctx.ledger.applied[0].before
        return EventCheck(ctx, file, before, versions, applied, outputs)

    def _is_scored(self, key: str, action: Action) -> bool:
        return (key, action.id, action.ex_date) in self._scored

    def _outputs(self, ctx: Context) -> list[TimedMessage]:
        return [each for key in _keys(ctx) for each in self._shadow.outputs.get(key, ())]

    def _enter(
        self, check: EventCheck, judgement: Judgement, day: date, unscored: _Unscored
    ) -> None:
        ctx, key = check.ctx, check.ctx.state.key
        actions = [each.action for each in check.versions]
        needs_person = _is_stuck(ctx, day) or judgement.score in ("wrong", "missed")
        self._note_needless(check, judgement, day, needs_person=needs_person)
        is_news = any(each.ex_date > self._scored_to.get(key, date.min) for each in actions)
        if is_news or judgement.score != "unchanged":
            ticker = (check.applied[0].before if check.applied else check.previous).underlying
            about = check.day, ctx.state.rulebook, ticker, judgement.score, *_described(actions)
            event = ScoredEvent(*about, judgement.detail, unscored.place, needs_person)
            self.card.events.append(event)
        self._scored |= {(key, each.id, each.ex_date) for each in actions}
        self._checked |= {(key, *_terms(each.action)) for each in check.applied}
        self._scored_to |= dict.fromkeys(_keys(ctx), day)
        if needs_person:
            file = Snapshot(judgement.shown, check.file.stamp) if unscored.is_listed else None
            self._shadow.restart(key, day, file)
            if not file:
                del self._previous[key]

    def _note_needless(
        self, check: EventCheck, judgement: Judgement, day: date, *, needs_person: bool
    ) -> None:
        """The first file to speak on an alert or a cancellation has the last word."""
        ctx, changed = check.ctx, judgement.has_changed
        breaks = (each for each in ctx.facts.versions.values() if each.origin == "file")
        ids = {each.action.id for each in (*check.versions, *breaks)}
        is_fine = not needs_person and (judgement.score == "exact" or not changed)
        for output in self._outputs(ctx):
            _, header, body = output
            is_cancellation = isinstance(body, GtcCancellation)
            is_past = is_cancellation and ctx.calendar.day_of(header.effective_at) <= day
            if is_past or (header.cause and header.cause.action_id in ids):
                needless = not changed if is_cancellation else is_fine
                self._needless.setdefault(id(output), None if changed is None else needless)

    def _with_hindsight(self, event: ScoredEvent) -> ScoredEvent:
        """An event that was missed may have been reported after all, but too late."""
        own = event.day, event.rulebook, event.underlying
        reported = () if event.actions else self._actions.values()
        if late := [e for e in reported if (e.ex_date, e.rulebook, e.underlying) == own]:
            ids, terms = _described(late)
            return replace(event, actions=ids, terms=f"reported too late: {terms}")
        return event

    def _unjudged(self) -> Iterable[ScoredEvent]:
        """A feed for a whole market also has past events, and those of shares with no options."""
        events: dict[tuple[date, str, str, str], list[Action]] = defaultdict(list)
        for each in self._actions.values():
            first = self.first_days.get(each.key)
            is_covered = first is not None and first < each.ex_date
            is_ahead = each.ex_date > self._scored_to.get(each.key, date.min)
            if not each.withdrawn and (is_ahead if is_covered else not each.is_market_wide):
                why = f"no {'later' if is_covered else 'earlier'} file shows the class"
                events[each.ex_date, each.rulebook, each.underlying, why].append(each)
        for (day, venue, ticker, why), actions in events.items():
            yield ScoredEvent(day, venue, ticker, "unjudged", *_described(actions), why)

    def _list(self, key: str, output: TimedMessage) -> None:
        at, header, body = output
        local, needless = self._local(key, at), self._needless.get(id(output))
        about = header.rulebook, header.underlying, header.cause.action_id if header.cause else ""
        if isinstance(body, Alert) and header.part == 1:
            detail = f"{body.reason}: {body.message}"
            self.card.alerts.append(Interruption(local, local.date(), *about, detail, needless))
        elif isinstance(body, GtcCancellation):
            day = self._local(key, header.effective_at).date()
            detail = "the class is held" if body.held else "terms change"
            self.card.cancellations.append(Interruption(local, day, *about, detail, needless))

    def _local(self, key: str, at: datetime) -> datetime:
        return at.astimezone(ZoneInfo(self._shadow.context(key).calendar.zone))


def _keys(ctx: Context) -> set[str]:
    return {ctx.state.key, *(each.before.key for each in ctx.ledger.applied)}


def _is_stuck(ctx: Context, day: date) -> bool:
    """Whether the class is still held for something that a file of that day should have settled."""
    held = (each for each in ctx.facts.versions.values() if ctx.ledger.sent_for(each.key).is_held)
    return any(ctx.effective_day(each.action) <= day for each in held)


def _terms(action: Action) -> tuple[str, date, str]:
    return action.id, action.ex_date, action.effect


def _described(actions: Sequence[Action]) -> tuple[list[str], str]:
    terms = "; ".join(dict.fromkeys(map(str, actions)))
    return [each.id for each in actions], terms or "no source reported it"
