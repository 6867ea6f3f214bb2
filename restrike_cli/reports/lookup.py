"""The answer to `restrike lookup`, for a terminal."""

from collections.abc import Iterator, Sequence

from consumers.queries.lookup import ContractHistory, ContractStep
from consumers.queries.value import Valuation

_KINDS = {"C": "call", "P": "put", "F": "future"}


def lines(contracts: Sequence[ContractHistory]) -> Iterator[str]:
    if len(contracts) > 1:
        yield f"The symbol has {len(contracts)} meanings, each a different contract."
    for number, each in enumerate(contracts, 1):
        if len(contracts) > 1:
            yield ""
        lead = f"{number}. " * (len(contracts) > 1)
        yield f"{lead}{each.symbol} ({each.key}, {each.status})"
        yield from (f"  {line}" for line in _contract(each))


def _contract(contract: ContractHistory) -> Iterator[str]:
    yield contract.meaning
    for step in contract.steps:
        yield from _step(step)
    if terms := contract.terms:
        if not contract.steps:
            yield "No action on record has changed it."
        kind = _KINDS[terms.right] + (f" at {terms.strike}" if terms.strike else "")
        yield f"On {contract.on}, one contract is {terms.contracts} × {terms.symbol}:"
        yield f"  a {kind} that expires on {terms.expiry}, with a multiplier of {terms.multiplier}"
        yield f"  each delivers {terms.deliverable}"
        if contract.value:
            yield from _value(contract.value, terms.contracts)
    yield from contract.notes


def _step(step: ContractStep) -> Iterator[str]:
    origin = "; ".join(filter(None, [step.action_id, step.source or "no source named"]))
    yield f"{step.ex_date}  {step.status:11}  {step.what}" + f" ({origin})" * bool(step.action_id)
    if step.new:
        yield f"{'':25}{step.old or 'with the events before it'} -> {step.new}, {step.terms}"
    elif step.status == "included":
        yield f"{'':25}It took place before the class's first snapshot, which has the new terms."


def _value(value: Valuation, contracts: str) -> Iterator[str]:
    if value.intrinsic:
        total = f", and {value.currency} {value.total} for all {contracts}"
        total *= bool(value.total) and contracts != "1"
        yield f"Intrinsic value: {value.currency} {value.intrinsic} a contract{total}"
    else:
        yield "Intrinsic value: not given"
    if value.deliverable:
        strike = f", against a strike amount of {value.strike_amount}" * bool(value.strike_amount)
        yield f"  what one delivers is worth {value.deliverable}{strike}"
    if value.note:
        yield f"  {value.note}"
