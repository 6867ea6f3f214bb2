"""Business days, opens and closes. Holidays and half days come from the `holidays` package."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, cached_property, lru_cache
from typing import Annotated, Literal, NamedTuple, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import field_validator, model_validator

from restrike.model.values import Day, Few, Ticker, Value

DAY = timedelta(days=1)


class Hours(Value):
    """A trading session, in local time. An open after the close is on the evening before."""

    zone: str
    open: time
    close: time

    @field_validator("zone")
    @classmethod
    def _known_zone(cls, zone: str) -> str:
        try:
            ZoneInfo(zone)
        except (ZoneInfoNotFoundError, OSError, ValueError):
            raise ValueError(f"{zone[:40]!r} is not a time zone such as America/Chicago") from None
        return zone


class HoursChange(Value):
    """From a day on, for these classes or else the whole venue. No times means the usual ones."""

    since: Day
    classes: Annotated[tuple[Ticker, ...], Few] = ()
    open: time | None = None
    close: time | None = None

    @model_validator(mode="after")
    def _is_a_session(self) -> Self:
        if (self.open is None) != (self.close is None):
            raise ValueError("`open` and `close` go together")
        if self.open and self.close and (self.open.tzinfo or self.close.tzinfo):
            raise ValueError("`open` and `close` are times on the venue's clock, with no zone")
        if self.open and self.open == self.close:
            raise ValueError("a session cannot close as it opens")
        return self


class HoursFrom(NamedTuple):
    """An open and a close on the venue's clock, which hold from that day until the next such."""

    since: date
    times: tuple[time, time] | None  # None for those that would hold without it


class Session(Value):
    """A day that is not as the `holidays` package has it. `usual` takes such a change back."""

    day: Day
    kind: Literal["closed", "open", "usual"]
    close: time | None = None  # on the venue's clock, if it is not the usual one

    @model_validator(mode="after")
    def _closes_only_if_open(self) -> Self:
        if self.close and (self.kind != "open" or self.close.tzinfo):
            raise ValueError("a `close` is a local time, on a day that is open")
        return self


class BuiltIn(NamedTuple):
    """A `Session` in a rulebook's file, which costs nothing to validate at start-up."""

    day: date
    kind: Literal["closed", "open"]
    close: time | None = None


def closures(*days: str) -> tuple[BuiltIn, ...]:
    return tuple(BuiltIn(day, "closed") for day in dates(*days))


def extra_sessions(*days: str) -> tuple[BuiltIn, ...]:
    return tuple(BuiltIn(day, "open") for day in dates(*days))


def dates(*days: str) -> tuple[date, ...]:
    return tuple(map(date.fromisoformat, days))


@dataclass(frozen=True)
class Calendar:
    market: str  # the ISO 10383 code by which `holidays` knows it
    zone: str
    open: time
    close: time
    half_day_shorter_by: timedelta = timedelta(0)
    # Days that are closed (None), or open with a close that is so much earlier than usual.
    exceptions: frozenset[tuple[date, timedelta | None]] = frozenset()
    last_of_year_shorter_by: timedelta = timedelta(0)
    # Holidays of the share on which options traded. They count for a cut-off, not for an ex-date.
    options_only: tuple[date, ...] = ()
    later_hours: tuple[tuple[date, Hours], ...] = ()  # each from its day on, the earliest first

    def __hash__(self) -> int:  # quick, as each cached answer below is looked up by it
        return hash((self.market, self.close))

    @cached_property
    def _first_hours(self) -> Hours:
        return Hours.model_construct(zone=self.zone, open=self.open, close=self.close)

    def hours_on(self, day: date) -> Hours:
        begun = (hours for since, hours in reversed(self.later_hours) if since <= day)
        return next(begun, self._first_hours)

    @lru_cache(maxsize=256)  # noqa: B019
    def with_changes(self, changes: tuple[HoursFrom, ...], zone: str) -> Self:
        def hours_on(day: date) -> Hours:
            begun = (each.times for each in reversed(changes) if each.since <= day)
            if times := next(begun, None):
                return Hours.model_construct(zone=zone, open=times[0], close=times[1])
            return self.hours_on(day)

        days = sorted({day for day, _ in (*self.later_hours, *changes)})
        return replace(self, later_hours=tuple((day, hours_on(day)) for day in days))

    @lru_cache(maxsize=64)  # noqa: B019
    def closing_later(self, by: timedelta) -> Self:
        def longer(hours: Hours) -> Hours:
            close = datetime.combine(date.min, hours.close) + by
            return hours.model_copy(update={"close": close.time()})

        later = tuple((day, longer(hours)) for day, hours in self.later_hours)
        return replace(self, close=longer(self._first_hours).close, later_hours=later)

    @lru_cache(maxsize=64)  # noqa: B019  # calendars are few, and last
    def with_sessions(self, sessions: tuple[Session | BuiltIn, ...]) -> Self:
        days = dict(self.exceptions)
        for each in sessions:
            if each.kind != "usual":
                usual = self.hours_on(each.day).close
                close = datetime.combine(each.day, each.close or usual)
                earlier = datetime.combine(each.day, usual) - close
                days[each.day] = earlier if each.kind == "open" else None
        return replace(self, exceptions=frozenset(days.items()))

    @cached_property
    def _exceptions(self) -> dict[date, timedelta | None]:
        return dict(self.exceptions)

    def with_hours(self, hours: Hours | None) -> Self:
        if hours is None:
            return self
        return replace(self, zone=hours.zone, open=hours.open, close=hours.close, later_hours=())

    def is_business_day(self, day: date) -> bool:
        if day in self._exceptions:
            return self._exceptions[day] is not None
        return day.weekday() < 5 and day not in _days(self.market, day.year, "public")

    def next_business_day(self, day: date) -> date:
        while not self.is_business_day(day := day + DAY):
            pass
        return day

    def previous_business_day(self, day: date) -> date:
        while not self.is_business_day(day := day - DAY):
            pass
        return day

    @lru_cache(maxsize=4096)  # noqa: B019
    def start_of(self, day: date) -> datetime:
        return _moment(day, time.min, self.zone)

    @lru_cache(maxsize=4096)  # noqa: B019
    def open_on(self, day: date) -> datetime:
        """That of the first session on or after `day`, which may open on the evening before."""
        hours = self.hours_on(day := self.next_business_day(day - DAY))
        return _moment(day - DAY * (hours.open > hours.close), hours.open, hours.zone)

    def session_of(self, moment: datetime) -> date:
        """The first that has not closed by then."""
        day = self.day_of(moment)
        return self.next_business_day(day) if moment >= self.close_before(day + DAY) else day

    @lru_cache(maxsize=4096)  # noqa: B019
    def close_before(self, day: date) -> datetime:
        """The options' last close before `day`: for an ex-date, the cut-off."""
        traded = (each for each in self.options_only if each < day and each not in self._exceptions)
        last = max([self.previous_business_day(day), *traded])
        hours = self.hours_on(last)
        return _moment(last, hours.close, hours.zone) - self._shorter_by(last)

    def _shorter_by(self, day: date) -> timedelta:
        if (earlier := self._exceptions.get(day)) is not None:
            return earlier
        if self.last_of_year_shorter_by and self._ends_the_year(day):
            return self.last_of_year_shorter_by
        half_day = day in _days(self.market, day.year, "half_day")
        return self.half_day_shorter_by if half_day else timedelta(0)

    def _ends_the_year(self, day: date) -> bool:
        """A closure at short notice does not move the short day to the one before."""
        return replace(self, exceptions=frozenset()).next_business_day(day).year > day.year

    def business_days_after(self, day: date, count: int) -> date:
        for _ in range(count):
            day = self.next_business_day(day)
        return day

    def day_of(self, moment: datetime) -> date:
        return moment.astimezone(ZoneInfo(self.zone)).date()


def _moment(day: date, at: time, zone: str) -> datetime:
    return datetime.combine(day, at, ZoneInfo(zone)).astimezone(UTC)


@cache
def _days(market: str, year: int, category: str) -> frozenset[date]:
    import holidays  # slow, so only when a day is asked about

    public = holidays.financial_holidays(market, years=year)
    if category == "public":
        return frozenset(public)
    if category not in public.supported_categories:
        return frozenset()
    return frozenset(holidays.financial_holidays(market, years=year, categories=(category,)))
