"""The arguments and options of commands that read users' files."""

import functools
import gc
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from producers.files.options import DateOrder, DecimalMark
from producers.read_options import read_options

Command = Callable[..., None]

ActionFile = Annotated[
    Path,
    typer.Argument(metavar="ACTION", help="An action file, OCC memo, MT564, seev or feed."),
]
SeriesFile = Annotated[
    Path, typer.Argument(metavar="SERIES", help="One class or a whole market, as downloaded.")
]
ActionId = Annotated[str | None, typer.Option("--id", help="Which action, if several fit.")]


def _reading(flag: str, text: str, **more: Any) -> Any:
    return typer.Option(flag, help=text, rich_help_panel="Reading files", **more)


def _unsaid(flag: str, text: str, **more: Any) -> Any:
    return typer.Option(flag, help=text, rich_help_panel="What a file does not say", **more)


DateOrderOption = Annotated[DateOrder | None, _reading("--date-order", "How to read 03/04/2027.")]
DecimalMarkOption = Annotated[
    DecimalMark | None, _reading("--decimal-mark", "How to read 1,010 or 1.010.")
]
EncodingOption = Annotated[str | None, _reading("--encoding", "If not Unicode or Windows-1252.")]
SheetOption = Annotated[str | None, _reading("--sheet", "Which sheet of a workbook to read.")]


def _flags(
    date_order: DateOrderOption = None,
    decimal_mark: DecimalMarkOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    layout: Annotated[
        list[str] | None, _reading("--layout", "The source's or vendor's, if not recognised.")
    ] = None,
    rulebook: Annotated[str | None, _unsaid("--rulebook", "The venue.")] = None,
    underlying: Annotated[str | None, _unsaid("--underlying", "The company's ticker.")] = None,
    securities: Annotated[
        Path | None, _unsaid("--securities", "A table of id (ISIN or CUSIP) and ticker.")
    ] = None,
    reference_price: Annotated[
        str | None, _unsaid("--reference-price", "The last cum price.", metavar="PRICE")
    ] = None,
    ex_date: Annotated[str | None, _unsaid("--ex-date", "The ex-date.", metavar="DATE")] = None,
    multiplier: Annotated[str | None, _unsaid("--multiplier", "The lot.", metavar="LOT")] = None,
    deliverables: Annotated[
        Path | None,
        _unsaid("--deliverables", "OCC's Equity Special Settlements report.", metavar="FILE"),
    ] = None,
) -> None:
    """The flags. `read_options` takes the same names."""


def reads_files(command: Command) -> Command:
    """Give a command the options above, as flags in the place of its `options` parameter."""
    flags = inspect.signature(_flags).parameters
    own = [
        each for each in inspect.signature(command).parameters.values() if each.name != "options"
    ]

    @functools.wraps(command)
    def with_flags(**given: Any) -> None:
        gc.set_threshold(200_000)  # rows make no cycles, and such a command soon ends
        options = read_options(**{name: given.pop(name) for name in flags})
        command(options=options, **given)

    parameters = [*own, *flags.values()]
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags
