"""`restrike convert`."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from producers.actions.crosscheck import differences
from producers.actions.reading import Reading, read_source
from producers.files.content import Content
from producers.files.options import ReadOptions
from producers.files.text import bad_file, doubt
from restrike.model.action import UNDATED, Action
from restrike_cli import file_options as files
from restrike_cli.reports.output import remarks, write


@files.reads_files
def command(
    paths: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Memos, messages or feeds.")
    ],
    form: Annotated[Literal["json", "yaml"], typer.Option("--format")] = "json",
    *,
    options: ReadOptions,
) -> None:
    """Print a source's events as Restrike's own actions, and say what was skipped and why."""
    readings = [_read(path, options) for path in paths]
    documents = [_document(action) for reading in readings for action in reading.actions]
    if form == "yaml":
        import yaml

        dumper = yaml.CSafeDumper if yaml.__with_libyaml__ else yaml.SafeDumper
        write(yaml.dump_all(documents, Dumper=dumper, sort_keys=False, allow_unicode=True))
    else:
        write(json.dumps(documents, indent=2) + "\n")
    for reading in readings:
        if not reading.found and not all(each.harmless for each in reading.skipped):
            raise bad_file(reading.path, "gives no action, for the reasons above")
        if reading.missing_pages:
            raise bad_file(reading.path, "is only part of its feed, for the reason above")


def _read(path: Path, options: ReadOptions) -> Reading:
    reading = read_source(Content(path, options))
    if options.underlying:
        reading = reading.about(options.underlying)
    reading = reading.with_options(options)
    remarks(reading.what_was_read())
    remarks(reading.what_was_skipped(harmless_too=True))
    for found in reading.found:
        for difference in differences(found):
            doubt(path, difference)
    return reading


def _document(action: Action) -> dict[str, Any]:
    document = action.model_dump(mode="json", exclude_defaults=True)
    if action.ex_date == UNDATED:
        del document["ex_date"]
    for place, term in enumerate(action.terms):
        document["terms"][place] = {"kind": term.kind, **document["terms"][place]}
    return document
