"""What a backtest found. Its fields are those of the JSON report."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import get_args

from consumers.backtest.scoring import Score

SCORES: tuple[Score, ...] = get_args(Score)


@dataclass(frozen=True)
class ScoredEvent:
    day: date
    rulebook: str
    underlying: str
    score: Score
    actions: list[str]  # the ids under which sources reported it
    terms: str
    detail: str
    file: str = ""  # that it was scored against
    restarted: bool = False  # the class then needed a person, and went on from that file


@dataclass
class Interruption:
    """An alert, or a cancellation of resting orders."""

    at: datetime
    day: date  # of an alert; or the first that a cancellation is for
    rulebook: str
    underlying: str
    action: str
    detail: str
    needless: bool | None = None  # None while no file has shown


@dataclass(frozen=True)
class PlayedFile:
    name: str
    at: datetime
    fault: str
    remarks: list[str]


@dataclass
class Scorecard:
    archive: str
    events: list[ScoredEvent] = field(default_factory=list)
    alerts: list[Interruption] = field(default_factory=list)
    cancellations: list[Interruption] = field(default_factory=list)
    files: list[PlayedFile] = field(default_factory=list)

    def totals(self, day: date | None = None) -> dict[str, int]:
        """Of one day, or of all."""
        scores = Counter(each.score for each in self.events if day in (None, each.day))
        totals: dict[str, int] = {score: scores[score] for score in SCORES}
        for name, every in ("alerts", self.alerts), ("cancellations", self.cancellations):
            needless = [bool(each.needless) for each in every if day in (None, each.day)]
            totals |= {name: len(needless), f"needless_{name}": sum(needless)}
        return totals

    def by_day(self) -> dict[date, dict[str, int]]:
        """Each day with a file, or with anything that was judged."""
        days = {each.at.date() for each in self.files}
        days |= {each.day for each in self.events if each.score != "unjudged"}
        days |= {each.day for each in (*self.alerts, *self.cancellations)}
        return {day: self.totals(day) for day in sorted(days)}

    @property
    def unread(self) -> list[PlayedFile]:
        return [each for each in self.files if each.fault]
