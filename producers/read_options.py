"""Check what a person says of a file, whether with flags or in a watched folder's settings."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import TypeVar

from producers.files.dates import parse_date
from producers.files.numbers import parse_number
from producers.files.options import DateOrder, DecimalMark, ReadOptions
from restrike.model.refusal import Reason, Refusal
from restrike.rulebooks import rulebook as find_rulebook

T = TypeVar("T")


def read_options(
    date_order: DateOrder | None = None,
    decimal_mark: DecimalMark | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    layout: Sequence[str] | None = None,
    rulebook: str | None = None,
    underlying: str | None = None,
    securities: Path | None = None,
    reference_price: str | None = None,
    ex_date: str | None = None,
    multiplier: str | None = None,
    deliverables: Path | None = None,
) -> ReadOptions:
    def amount(text: str) -> Decimal:
        if (number := parse_number(text, decimal_mark, "point")) <= 0:
            raise ValueError(f"must be above zero, not {text}")
        return number

    options = ReadOptions(
        date_order,
        decimal_mark,
        encoding,
        sheet,
        layouts=_known_layouts(layout or []),
        rulebook=rulebook and rulebook.lower(),
        underlying=underlying and underlying.upper(),
        reference_price=_parsed("--reference-price", reference_price, amount),
        ex_date=_parsed("--ex-date", ex_date, lambda text: parse_date(text, date_order)),
        multiplier=_parsed("--multiplier", multiplier, amount),
        deliverables=deliverables,
    )
    if options.rulebook:
        find_rulebook(options.rulebook)
    if securities:
        from producers.actions.securities import read_securities

        return replace(options, securities=read_securities(securities, options))
    return options


def _parsed(flag: str, text: str | None, parse: Callable[[str], T]) -> T | None:
    try:
        return None if text is None else parse(text)
    except ValueError as error:
        raise Refusal(Reason.INVALID, f"{flag}: {error}") from None


def _known_layouts(names: Sequence[str]) -> tuple[str, ...]:
    from producers.actions import reading
    from producers.series import market

    for name in names:
        if name not in (*reading.layouts(), *market.layouts()):
            raise Refusal(
                Reason.INVALID,
                f"unknown layout {name[:40]!r}. For actions: {', '.join(reading.layouts())}. "
                f"For series: {', '.join(market.layouts())}",
            )
    return tuple(names)
