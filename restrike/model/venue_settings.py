"""What an operator sets for every class of a venue. It can change outputs, so it is an input."""

from typing import Annotated

from pydantic import AfterValidator, Field

from restrike.model import bounds
from restrike.model.calendar import HoursChange, HoursFrom, Session
from restrike.model.values import Few, Identifier, Remark, Value, not_blank

WHOLE_VENUE = ""

Approvers = Annotated[int, Field(ge=0, le=2)]


class VenueChange(Value):
    """Each partition needs a copy, so that none fires a step before it has read the change."""

    rulebook: Identifier
    partition: Annotated[int, Field(ge=0, lt=2**31)]
    by: Annotated[Identifier, AfterValidator(not_blank)]
    reason: Remark
    sessions: Annotated[tuple[Session, ...], Few] = ()
    approvers: Approvers | None = None
    trust: Annotated[dict[Identifier, bool], Few] = {}  # by source; False takes it back
    follow_venue: bool | None = None
    hours: Annotated[tuple[HoursChange, ...], Few] = ()

    @property
    def key(self) -> str:
        return self.rulebook


class VenueSettings(Value):
    sessions: tuple[Session, ...] = ()
    approvers: Approvers = 0  # how many people must approve each action that changes terms
    trusted: tuple[str, ...] = ()  # sources whose word alone is enough, in lower case
    follow_venue: bool = False  # a break's proposal, where it is certain, needs no person
    hours: dict[str, tuple[HoursFrom, ...]] = {}  # by ticker, or `WHOLE_VENUE`; the earliest first

    def after(self, change: VenueChange) -> "VenueSettings":
        by_day = {each.day: each for each in (*self.sessions, *change.sessions)}
        sessions = tuple(each for _, each in sorted(by_day.items()) if each.kind != "usual")
        bounds.check_count(len(sessions), bounds.OVERRIDE_ENTRIES, "changed days at one venue")
        trust = dict.fromkeys(self.trusted, True)
        trust |= {name.casefold(): is_trusted for name, is_trusted in change.trust.items()}
        trusted = tuple(sorted(filter(trust.get, trust)))
        bounds.check_count(len(trusted), bounds.OVERRIDE_ENTRIES, "trusted sources at one venue")
        given = change.model_dump(include={"approvers", "follow_venue"}, exclude_none=True)
        derived = {"sessions": sessions, "trusted": trusted, "hours": self._hours_after(change)}
        return self.model_copy(update=derived | given)

    def _hours_after(self, change: VenueChange) -> dict[str, tuple[HoursFrom, ...]]:
        """Each holds from its day on, so it replaces any that was to begin later."""
        hours = dict(self.hours)
        for each in sorted(change.hours, key=lambda each: each.since):
            times = (each.open, each.close) if each.open and each.close else None
            new = HoursFrom(each.since, times)
            for name in each.classes or [WHOLE_VENUE]:
                earlier = tuple(old for old in hours.pop(name, ()) if old.since < new.since)
                is_news = new.times != (earlier[-1].times if earlier else None)
                if kept := (*earlier, new) if is_news else earlier:
                    hours[name] = kept
        bounds.check_count(sum(map(len, hours.values())), bounds.HOURS_SET, "changes of hours")
        return dict(sorted(hours.items()))


USUAL = VenueSettings.model_construct()  # validating would build the model at every start
