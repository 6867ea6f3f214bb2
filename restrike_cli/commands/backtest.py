"""`restrike backtest`."""

from pathlib import Path
from typing import Annotated

import typer

from consumers.backtest import report
from consumers.backtest.archive import Archive, When
from consumers.backtest.play import play
from restrike_cli.destinations import Force, writes
from restrike_cli.errors import BAD_INPUT, FAILED, CommandError
from restrike_cli.interrupts import interruptible
from restrike_cli.reports.output import deliver, remark, say, write
from restrike_cli.reports.progress import progress_bar


@writes("output")
@writes("json")
def command(
    folder: Annotated[
        Path,
        typer.Argument(metavar="ARCHIVE", help="A watched folder, or any folder of dated files."),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="Write the HTML report to this file.")
    ] = Path("backtest.html"),
    json: Annotated[
        Path | None,
        typer.Option(help="Write the JSON report to this file.", show_default="beside the HTML"),
    ] = None,
    arrives: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATTERN=WHEN",
            help="When such files came: a day, a time on the venue's clock, or both.",
        ),
    ] = None,
    force: Force = False,
) -> None:
    """Play past files through the rules, with no broker, and score each event.

    Exits 1 if an event is wrong or missed, and 2 if a file cannot be read.
    """
    if json is None:  # its place is checked like one that is given, before the long run
        return command(
            folder=folder,
            output=output,
            json=output.with_suffix(".json"),
            arrives=arrives,
            force=force,
        )
    archive = Archive.open(folder, dict(map(_arrival, arrives or ())), [output, json])
    with interruptible(), progress_bar("files") as progress:
        progress(folder, 0, len(archive.files))
        card = play(archive, lambda done: progress(folder, done, len(archive.files)))
    deliver(report.as_html(card), output, force=force)
    deliver(report.as_json(card), json, force=force)
    write(report.summary(card))
    say(f"Reports: {output} and {json}")
    for each in card.unread:
        remark(f"cannot use all of {each.name}:", *each.fault.split("\n  "))
    totals = card.totals()
    if totals["wrong"] or totals["missed"] or card.unread:
        raise typer.Exit(FAILED if totals["wrong"] or totals["missed"] else BAD_INPUT)
    return None


def _arrival(text: str) -> tuple[str, When]:
    pattern, _, when = text.rpartition("=")
    try:
        if Path(pattern).parts:
            return pattern, When.parse(when)
    except ValueError:
        pass
    message = f"--arrives takes PATTERN=WHEN, as '*.csv=07:30' or 'a.csv=2025-02-03', not {text!r}"
    raise CommandError(message, BAD_INPUT)
