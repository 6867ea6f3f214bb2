"""The real processor with no broker, and a console's mirror of what it has written."""

from collections import defaultdict
from datetime import date

from consumers.console.mirror import STAGES, Mirror
from consumers.console.views.symbols import look_up, search
from consumers.processor.store import Checkpoint
from consumers.queries.changes import roots_changed
from consumers.queries.lookup import Lookup
from consumers.queries.outline import opened, outline
from consumers.queries.symbol import SymbolQuery
from consumers.queries.value import parse_prices
from consumers.reader import Incoming
from restrike_cli.reports.lookup import lines
from schemas import topics
from tests.stream.market import Market


def osi(strike, root="XYZ", right="C"):
    return f"{root:6}270917{right}{round(strike * 1000):08}"


class AskedMarket(Market):
    def handle(self, record):
        if record.topic == topics.ACTIONS:
            self.records.append(record)
        super().handle(record)

    def mirror(self):
        mirror, end = Mirror(self.codec, "", 1), self.store.set_checkpoint(Checkpoint(1, {}, 0))
        for key, value in *self.topic.items(), (end.key, end.value):
            mirror.take(Incoming(topics.STATE, 0, 0, 0, key, value), self.now)
        for offset, each in enumerate(self.records):
            mirror.take(Incoming(each.topic, 0, offset, each.timestamp, *each[1:4]), self.now)
        assert not mirror.unreadable
        # The console takes these from cancellations, and reads rows only where there is none.
        roots = defaultdict(set)
        for each in (each for each in self.records if each.topic in topics.OUTPUTS):
            if found := roots_changed(each.topic, outline(each.topic, opened(self.codec, each))):
                roots[each.key.decode()] |= found
        assert mirror.journal.former_names == roots
        mirror.stages_read = len(STAGES)
        return mirror

    def ask(self, symbol, *prices, on=None):
        """As a person does: search, then open each class that has the symbol."""
        mirror, day = self.mirror(), on and date.fromisoformat(f"2027-{on}")
        lookup = Lookup(SymbolQuery.parse(symbol), self.now, day, parse_prices(prices))
        keys = [each.key for each in search(mirror, symbol, self.now).rows if each.symbol]
        companies = sorted({min(mirror.journal.family(key)) for key in keys})
        found = [each for key in companies for each in look_up(mirror, key, lookup)]
        print(*lines(found), sep="\n")  # shown if the test fails
        return found

    def one(self, symbol, *prices, on=None):
        (contract,) = self.ask(symbol, *prices, on=on)
        return contract


def story(contract):
    return [(each.status, each.action_id, each.new) for each in contract.steps]


def held(contract):
    """What one contract is on the day that was asked about."""
    terms = contract.terms
    return terms and (terms.contracts, terms.symbol, terms.deliverable)
