"""The frame for a venue whose series go by OPRA codes, OSI symbols and ISE names."""

from collections.abc import Sequence
from datetime import date

from restrike.model.action import Overrides
from restrike.model.option_class import OptionClass
from restrike.model.refusal import Reason, Refusal
from restrike.model.series import Series
from restrike.naming import ise, opra, osi, roots
from restrike.rules.rulebook import Rulebook


class UsRulebook(Rulebook):
    def check_class(self, option_class: OptionClass, on: date) -> None:
        contracts = {line.root: line.contract for line in option_class.lines}
        for root, contract in option_class.lines:
            if contract != contracts[root]:
                raise Refusal(
                    Reason.SERIES_CLASH,
                    f"root {root} would stand for two contracts, "
                    f"'{contract.deliverable}' and '{contracts[root].deliverable}', "
                    "or for two multipliers or payouts; its symbols cannot tell them apart",
                )

    def takes_any_strike(self, root: str) -> bool:
        return bool(roots.split(root).flex)

    def home_of(self, root: str) -> str:
        return roots.split(root).stem or root

    def with_codes(
        self, series: Sequence[Series], on: date, overrides: Overrides | None = None
    ) -> Sequence[Series]:
        if on >= osi.SINCE:
            return series
        listed = [each for each in series if not roots.split(each.root).flex]
        overrides = overrides or Overrides.model_construct()
        coded = iter(opra.with_letters(listed, overrides.strike_codes, overrides.wrap_roots))
        return [each if roots.split(each.root).flex else next(coded) for each in series]

    def symbols(self, series: Sequence[Series], on: date) -> list[str]:
        if on >= osi.SINCE:
            return osi.symbols(series)
        # A FLEX series has no strike letter, and its exact expiry is part of what it is.
        return [opra.symbol(each) if each.code else osi.symbol(each) for each in series]

    def names(self, series: Sequence[Series], underlying: str) -> list[str]:
        return ise.names(series, underlying)
