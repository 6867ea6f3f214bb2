from dataclasses import asdict
from datetime import UTC, datetime
from typing import Annotated, Literal

import typer

from consumers.queries.companies import CompanyReader
from consumers.queries.lookup import Lookup, why_unknown
from consumers.queries.symbol import SymbolQuery
from consumers.queries.value import parse_prices
from consumers.reports.messages import json_line
from restrike_cli.errors import BAD_INPUT, CommandError
from restrike_cli.kafka_options import Bootstrap, Config, Prefix, Properties, connected
from restrike_cli.people import a_day
from restrike_cli.reports.lookup import lines
from restrike_cli.reports.output import say


def command(
    symbol: Annotated[
        str, typer.Argument(help="Old or new, in any spelling. It may start with a venue: occ:")
    ],
    on: Annotated[
        str | None, typer.Option(metavar="DATE", help="The day to give terms for. Default: now.")
    ] = None,
    prices: Annotated[
        list[str] | None,
        typer.Option("--price", metavar="TICKER=P", help="To value it at. Repeat for a basket."),
    ] = None,
    form: Annotated[Literal["text", "json"], typer.Option("--format")] = "text",
    bootstrap: Bootstrap = None,
    prefix: Prefix = None,
    config: Config = None,
    properties: Properties = None,
) -> None:
    """Say what has happened to an option, what it delivers, and its intrinsic value."""
    query, day = SymbolQuery.parse(symbol), None if on is None else a_day(on, "--on")
    if not query.text:
        raise CommandError("give a symbol, such as 'XYZ   270319C00050000'", BAD_INPUT)
    lookup = Lookup(query, datetime.now(UTC), day, parse_prices(prices or ()))
    with connected(config, properties, bootstrap=bootstrap, prefix=prefix) as settings:
        reader = CompanyReader(settings.cluster(), settings.codec(), lookup.now)
        for find_keys in reader.likely_keys, reader.all_keys:
            companies = reader.companies(find_keys(query))
            if contracts := [each for one in companies for each in lookup.contracts(one)]:
                break
    if not contracts:
        reasons = [line for each in companies for line in why_unknown(query, each)]
        if not query.readings:
            reasons.append("nor is it in a known form, such as 'XYZ   270319C00050000'")
        raise CommandError(
            "\n  ".join([f"no series has or had the symbol {query.text!r}", *reasons])
        )
    if form == "json":
        say(json_line({"symbol": query.text, "contracts": list(map(asdict, contracts))}))
    else:
        for line in lines(contracts):
            say(line)
    if missing := {name for each in contracts if each.value for name in each.value.missing_prices}:
        flags = " ".join(f"--price {name}=..." for name in sorted(missing))
        raise CommandError(f"a price is missing; add {flags}")
