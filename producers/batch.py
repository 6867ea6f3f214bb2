"""Turn a mixed set of files into the inputs that they hold, all checked before any is sent."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import partial
from pathlib import Path

from producers import manifests
from producers.actions.crosscheck import differences
from producers.actions.reading import OWN, Reading, layout_of, read_source
from producers.files.content import Content
from producers.files.options import ReadOptions
from producers.files.text import bad_file, doubt
from producers.series.market import Market, Picked, holds_series, read_market
from producers.series.settlements import is_settlements, read_settlements
from producers.typed import validated_document
from restrike.model.action import Action
from restrike.model.calendar import DAY
from restrike.model.inputs import Input, Price, Snapshot, StrikeRequest
from restrike.model.manifest import Manifest
from restrike.model.refusal import Reason, Refusal
from restrike.rulebooks import calendar_of, rulebook

Progress = Callable[[Path, int, int], None]  # of a file's classes: done, and in all


@dataclass
class Batch:
    options: ReadOptions
    as_of: datetime  # of a table, which does not say
    as_of_is_given: bool = False  # so it outranks the day that a download's rows bear
    progress: Progress = lambda path, done, total: None
    sends_unread: bool = True  # events that a source names with no usable terms
    named_day: date | None = None  # in the name of a file whose rows may bear none
    readings: list[Reading] = field(default_factory=list)
    markets: dict[Path, Market] = field(default_factory=dict)
    _whole: dict[Path, manifests.Classes] = field(default_factory=dict)  # files not cut down

    def inputs(self, paths: Sequence[Path]) -> Iterator[Input]:
        """In the order of the files. A table's class may be that of an action among them."""
        files = [Content(path, self.options) for path in paths]
        small = [self._small(file) for file in files]
        actions = [action for reading in self.readings for action in reading.actions]
        for file, items in zip(files, small, strict=True):
            if items is not None:
                yield from items
                continue
            for picked in self._classes(file, actions):
                if picked.lot_missing:
                    key = picked.snapshot.key
                    raise bad_file(file.path, f"gives no lot for {key}; pass --multiplier")
                snapshot = picked.snapshot
                if not self.as_of_is_given:
                    snapshot = self._as_dated(picked, file.path)
                if file.path in self._whole:
                    self._whole[file.path].add(snapshot)
                yield snapshot

    def manifests(self) -> Iterator[Manifest]:
        """What the files listed, to send once all their inputs have been taken."""
        for path, classes in self._whole.items():
            yield from classes.manifests(self.markets[path].refused)
        if self._whole and (given := self.options.deliverables):  # the snapshots have its figures
            report = manifests.of_report(read_settlements(Content(given, self.options)))
            yield report.model_copy(update={"deliverables": {}})
        # Another file of that source may be the last page, which does not show that it is one.
        in_part = {reading.layout for reading in self.readings if reading.missing_pages}
        for reading in self.readings if self.options.ex_date is None else ():
            if reading.layout not in in_part:
                yield from manifests.of_actions(reading, self.as_of)

    def remarks(self) -> Iterator[str]:
        """What a person should know of the files, once all their inputs have been taken."""
        for path, market in self.markets.items():
            yield from market.report()
            yield from (
                f"{path}: {name} is left out: {why}" for name, why in market.refused.items()
            )
        for reading in self.readings:
            yield from reading.what_was_read()
            yield from reading.what_was_skipped(harmless_too=not reading.found)
            for difference in (each for found in reading.found for each in differences(found)):
                doubt(reading.path, difference)
            events = self._events(reading)
            for each in (each for each in events if each.unread and reading.layout != OWN):
                sent = f"{each.underlying} {each.ex_date} is sent as an unread event, {each.id}"
                yield f"{reading.path}: {sent}"
            is_wanting = reading.lost or any(each.unread for each in reading.skipped)
            if is_wanting and not events:
                raise bad_file(reading.path, "gives no action, for the reasons above")

    def left_out(self) -> str:
        """What the files hold, or should, that is not among their inputs. Empty if nothing."""
        lost = sum(len(each.lost) for each in self.readings)
        pages = sum(len(each.missing_pages) for each in self.readings)
        counts = {
            "classes": sum(len(market.refused) for market in self.markets.values()),
            "entries that could adjust a class": lost - pages,
            "pages of a feed": pages,
        }
        return " and ".join(f"{count:,} {what}" for what, count in counts.items() if count)

    def _as_dated(self, picked: Picked, path: Path) -> Snapshot:
        """Friday's file, sent on Monday, does not have Monday's terms."""
        snapshot, whole = picked.snapshot, picked.snapshot.option_class
        calendar = calendar_of(whole)
        today = calendar.day_of(snapshot.stamp.as_of)
        if picked.dated and picked.dated > today:
            doubt(path, f"its rows are dated {picked.dated}, but it is sent as of {today}")
        dated = picked.dated or (self.named_day if snapshot.stamp.as_of == self.as_of else None)
        if dated is None or dated >= today:
            return snapshot
        as_of = calendar.close_before(dated + DAY)
        return replace(snapshot, stamp=snapshot.stamp.model_copy(update={"as_of": as_of}))

    def _events(self, reading: Reading) -> list[Action]:
        return reading.events if self.sends_unread else reading.actions

    def _small(self, file: Content) -> Sequence[Input] | None:
        """None for series, which are read a class at a time."""
        if is_settlements(file):
            report = read_settlements(file)
            report.warn_of(*report.faults)
            return [manifests.of_report(report)]
        if layout_of(file) is None:
            if holds_series(file):
                return None
            fields = file.documents[0].keys()
            if "ex_date" not in fields and fields & {"at", "price", "strike"}:
                read = partial(validated_document, source=file.path, options=self.options)
                model = StrikeRequest if "strike" in fields else Price
                return [read(model, each) for each in file.documents]  # type: ignore[misc]
        reading = read_source(file)
        if reading.layout != OWN and self.options.underlying:
            reading = reading.about(self.options.underlying)
        self.readings.append(reading := reading.with_options(self.options))
        return self._events(reading)

    def _classes(self, file: Content, actions: Sequence[Action]) -> Iterator[Picked]:
        options = self.options
        market = self.markets[file.path] = read_market(file, options.rulebook)
        venue = options.rulebook or market.rulebook or _only({each.rulebook for each in actions})
        listed = [] if options.underlying else market.underlyings()
        ticker = options.underlying
        if not ticker and len(listed) <= 1:
            ticker = _only({each.underlying for each in actions if not each.is_market_wide})
            ticker = _only(set(market.marked())) or ticker
        if venue is None or not (ticker or listed):
            wanted = " and ".join(["--rulebook"] * (not venue) + ["--underlying"] * (not listed))
            raise bad_file(file.path, f"does not say which class it is: give {wanted}")
        if listed and not options.underlying and ticker in (None, *listed):
            self._whole[file.path] = manifests.Classes(market.layout)
        if ticker:
            yield market.pick(ticker, venue, self.as_of)
            return
        yield from market.each(venue, self.as_of, partial(self.progress, file.path))
        for action in actions:
            if not action.is_market_wide and (why := market.refused.get(action.underlying)):
                raise bad_file(file.path, f"the class of action {action.id} is unusable: {why}")


def checked(items: Iterable[Input], as_of: datetime | None) -> Iterator[Input]:
    snapshots: Counter[tuple[str, datetime, int]] = Counter()
    for item in items:
        rulebook(item.key.partition(":")[0])
        if isinstance(item, Snapshot):
            snapshots[item.key, item.stamp.as_of, item.stamp.part] += 1
        yield item
    for (key, *_), count in snapshots.items():
        if count > 1:
            message = f"{count} files each stand for all of {key}; put its series in one table"
            raise Refusal(Reason.INVALID, message)
    if as_of and snapshots and all(taken != as_of for _, taken, _ in snapshots):
        raise Refusal(Reason.INVALID, "--as-of is for a table; this snapshot has its own `as_of`")


def summary(item: Input) -> str:
    match item:
        case Action():
            version = f"from {item.source}" if item.is_unnumbered else f"revision {item.revision}"
            return f"{item.key} {item.id} {version}, {item}"
        case Snapshot():
            taken = item.stamp.as_of.isoformat(timespec="seconds")
            return f"{item.key} {len(item.option_class.table):,} series as of {taken}"
        case Price():
            return f"{item.key} price {item.price:f}"
        case StrikeRequest():
            return f"{item.key} strike {item.strike:f}"
        case Manifest():
            return (
                f"{item.rulebook} {item.source}, {len(item.deliverables or item.entries):,} entries"
            )
    return item.key


def _only(values: set[str]) -> str | None:
    return values.pop() if len(values) == 1 else None
