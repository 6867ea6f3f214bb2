"""Publish each file that is dropped into a folder, exactly once.

A file is claimed, sent with its receipt, and put away. If a crash or an outage leaves one claimed,
whether its receipt is in Kafka says which of those steps remain.
"""

import time
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from pathlib import Path, PurePosixPath

import structlog

from consumers.watch.receipts import Receipts, receipt_for
from producers.cluster import Cluster
from producers.files.text import bad_file
from producers.inbox import arrivals
from producers.inbox.contents import read_file
from producers.inbox.folder import Claim, Folder
from producers.inbox.names import day_of
from producers.inbox.rules import FILE_NAME, FileRules
from producers.vitals import Vitals
from restrike.model.action import Action
from restrike.model.manifest import Receipt
from restrike.model.refusal import Refusal
from schemas.codec import Codec, Outgoing
from schemas.codec.framing import RegistryRefuses, RegistryUnavailable

log = structlog.get_logger()

_MAY_GROW_FOR = timedelta(hours=1)  # after it is put away, if its writer had only paused
_RULES = PurePosixPath(FILE_NAME)


class WatchVitals(Vitals):
    def __init__(self) -> None:
        super().__init__()
        self.files = self.counter("watch_files", "Files put away.", "outcome")
        for outcome in "archived", "refused":
            self.files.labels(outcome)
        self.first_seen: dict[PurePosixPath, float] = {}  # of each file that waits
        waiting = self.gauge("watch_waiting_files", "Files that have yet to be put away.")
        waiting.set_function(lambda: len(self.first_seen))
        # Worked out when it is scraped, so that it grows while Kafka keeps the loop waiting.
        waited = self.gauge("watch_waiting_seconds", "Since the first of them was seen.")
        waited.set_function(
            lambda: time.monotonic() - min(self.first_seen.values(), default=time.monotonic())
        )

    def waiting_are(self, names: Iterable[PurePosixPath]) -> None:
        self.first_seen = {name: self.first_seen.get(name, time.monotonic()) for name in names}


class FolderWatch:
    def __init__(
        self,
        folder: Path,
        cluster: Cluster,
        codec: Codec,
        clock: Callable[[], datetime],
        quiet_seconds: float = arrivals.QUIET_SECONDS,
    ) -> None:
        self.vitals = WatchVitals()
        self._folder, self._receipts = Folder(folder.resolve()), Receipts(cluster, codec, clock)
        self._codec, self._clock = codec, clock
        self._arrivals = arrivals.Arrivals(quiet_seconds)
        self._edits = arrivals.Arrivals(quiet_seconds)  # of the rules
        self._rules_file = self._folder.path / FILE_NAME
        self._rules_shape = arrivals.shape_of(self._rules_file)
        self._rules = FileRules.load(self._folder.path)
        self._put_away: dict[Path, tuple[arrivals.Shape | None, PurePosixPath, datetime]] = {}
        # Alerts that may be open, by file. Each is closed when its cause has gone.
        self._alerted = dict.fromkeys([_RULES] * self._rules_file.exists(), "")

    def turn(self, should_stop: Callable[[], bool] = lambda: False) -> None:
        """Do all that is ready. If Kafka or the disk raises, the next turn carries on."""
        self._take_back_what_grew()
        now = self._clock()
        faults = self._load_rules(now)
        dropped = [name for name in self._folder.dropped() if self._rules.is_input(name)]
        self.vitals.waiting_are([*dropped, *(each.name for each in self._folder.claims())])
        whole = self._arrivals.whole(map(self._path, dropped), now)
        if self._rules_shape == arrivals.shape_of(self._rules_file):
            for claim in list(self._folder.claims()):
                self._finish(claim, may_be_sent=True)
            for name, at in self._oldest_first([n for n in dropped if self._path(n) in whole], now):
                if not should_stop() and self._arrivals.is_quiet(self._path(name), self._clock()):
                    faults |= self._take(name, at)
        self._follow_alerts(faults)
        self.vitals.ready = not faults

    def _path(self, name: PurePosixPath) -> Path:
        return self._folder.path / name

    def _load_rules(self, now: datetime) -> dict[PurePosixPath, str]:
        """While they are being edited, or are faulty, files wait."""
        shape = arrivals.shape_of(self._rules_file)
        if shape != self._rules_shape and self._edits.is_quiet(self._rules_file, now):
            try:
                self._rules, self._rules_shape = FileRules.load(self._folder.path), shape
            except Refusal as refusal:
                return {_RULES: f"{refusal}; no file is read until this is mended"}
        return {}

    def _oldest_first(
        self, names: list[PurePosixPath], now: datetime
    ) -> list[tuple[PurePosixPath, datetime]]:
        """With when each came. Several days' files may be copied in at once, in any order."""
        real_now = time.time()
        came = [(n, now - arrivals.age_of(self._path(n), real_now)) for n in sorted(names)]
        return sorted(came, key=lambda each: (day_of(each[0]) or each[1].date(), each[1]))

    def _take(self, name: PurePosixPath, at: datetime) -> dict[PurePosixPath, str]:
        try:
            claim = self._folder.claim(name, at)
        except OSError as error:
            return {name: f"{name}: cannot be moved ({error.strerror}), so it is not read"}
        self._finish(claim, may_be_sent=False)
        self.vitals.turned()
        return {}

    def _finish(self, claim: Claim, *, may_be_sent: bool) -> None:
        shape, sha256 = arrivals.shape_of(claim.path), claim.sha256()
        receipt = None
        if may_be_sent:
            receipt = self._receipts.find(receipt_for(claim.name, sha256=sha256 or ""), claim.at)
        if receipt is None:
            records: list[Outgoing] = []
            if sha256 is None:
                refusal = f"{claim.name}: is not a plain file that this user may read"
            elif claim.path in arrivals.open_for_writing():
                refusal = f"{claim.name}: is still open for writing, so it may not be whole"
            else:
                records, refusal = self._read(claim)
            receipt = receipt_for(claim.name, refusal, sha256 or "", len(records))
            log.info("sending", file=receipt.file, records=receipt.records)
            self.vitals.ready = False  # until Kafka answers, which may take minutes
            self._receipts.send(receipt, claim.at, records)
            self.vitals.ready = True
        home = self._folder.put_away(claim, receipt.refusal, is_sent=receipt.records > 0)
        self._put_away[home] = shape, claim.name, self._clock()
        self._log(receipt)

    def _read(self, claim: Claim) -> tuple[list[Outgoing], str]:
        """Its records, and why any of it is left out."""
        try:
            inputs, remarks, left_out = read_file(claim.path, claim.name, self._rules, claim.at)
            is_download = any(isinstance(each, Action) and each.is_market_wide for each in inputs)
            if later := is_download and self._folder.later_version(claim):
                advice = "to send it all the same, take the date out of its name"
                raise bad_file(claim.name, f"would undo {later}, which has been sent; {advice}")
            records = [record for item in inputs for record in self._codec.encode_input(item)]
        except Refusal as refusal:
            return [], str(refusal)
        except (RegistryUnavailable, RegistryRefuses):
            raise
        except Exception as error:  # one file must not hold up all that come after it
            log.error("internal_error", file=str(claim.name), exc_info=error)
            return [], f"{claim.name}: an unforeseen fault, {type(error).__name__}; see the log"
        for remark in remarks:
            log.info("remark", file=str(claim.name), why=remark)
        conclusion = f"{claim.name}: {left_out} were not sent, for the reasons above; the rest was"
        return records, "\n".join([*remarks, conclusion]) if left_out else ""

    def _log(self, receipt: Receipt) -> None:
        self.vitals.files.labels("refused" if receipt.refusal else "archived").inc()
        if receipt.refusal:
            log.warning("refused", file=receipt.file, records=receipt.records, why=receipt.refusal)
        else:
            log.info("archived", file=receipt.file, records=receipt.records)

    def _take_back_what_grew(self) -> None:
        for path, (shape, name, at) in list(self._put_away.items()):
            found = arrivals.shape_of(path)
            if found is None or self._clock() - at > _MAY_GROW_FOR:
                del self._put_away[path]
            elif found != shape and self._folder.take_back(path, name):
                log.warning("changed_after_it_was_read", file=str(name))
                del self._put_away[path]

    def _follow_alerts(self, faults: dict[PurePosixPath, str]) -> None:
        reasons = self._folder.reasons_left()
        unfinished = (each.name for each in self._folder.claims())
        causes = dict.fromkeys([*self._folder.refused(), *unfinished], "") | faults
        for name in {*self._alerted, *reasons.values()} - causes.keys():
            self._receipts.send(receipt_for(name), self._clock())
        for name, why in faults.items() - self._alerted.items():
            self._receipts.send(receipt_for(name, why), self._clock())
            log.error("refused", file=str(name), why=why)
        self._alerted = causes
        for reason in reasons:
            reason.unlink(missing_ok=True)
