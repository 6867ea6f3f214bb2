"""`restrike publish`."""

import warnings
from collections.abc import Iterable
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from producers.admin import require_topics
from producers.batch import Batch, checked, summary
from producers.cluster import Cluster, ClusterError
from producers.files.options import ReadOptions
from producers.publisher import publish
from producers.timestamps import check_age
from restrike.model.action import Action
from restrike_cli import file_options as files
from restrike_cli.errors import BAD_INPUT, CommandError
from restrike_cli.interrupts import interruptible
from restrike_cli.kafka_options import Bootstrap, Config, Prefix, Properties, connected
from restrike_cli.reports import output
from restrike_cli.reports.output import remarks
from restrike_cli.reports.progress import progress_bar
from restrike_cli.times import moment
from schemas import topics
from schemas.codec import Outgoing, inputs
from schemas.codec.state import to_millis


@files.reads_files
def command(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Actions, series, prices or strike requests."),
    ],
    as_of: Annotated[str | None, typer.Option(help="When a table was true. Default: now.")] = None,
    at: Annotated[str | None, typer.Option(help="Timestamp the records so, for a replay.")] = None,
    bootstrap: Bootstrap = None,
    prefix: Prefix = None,
    config: Config = None,
    properties: Properties = None,
    *,
    options: ReadOptions,
) -> None:
    """Send files to the input topics in one transaction. If any file is bad, none is sent.

    A class or entry that cannot be read is named and left out, and the command then exits 1.
    """
    sent_at, taken_at = moment(at, "--at"), moment(as_of, "--as-of")
    records: list[Outgoing] = []
    summaries: list[str] = []
    with connected(config, properties, bootstrap=bootstrap, prefix=prefix) as settings:
        cluster, codec = settings.cluster(), settings.codec()
        stamp = to_millis(sent_at) if sent_at else 0
        with progress_bar("classes") as progress:
            batch = Batch(options, taken_at or sent_at or datetime.now(UTC), bool(as_of), progress)
            items = chain(checked(batch.inputs(paths), taken_at), batch.manifests())
            for item in items:
                if isinstance(item, Action) and item.release:
                    message = "`release` has no effect in a file; give it to `restrike approve`"
                    warnings.warn(f"action {item.id}: {message}", stacklevel=1)
                records += (each._replace(timestamp=stamp) for each in codec.encode_input(item))
                summaries.append(f"{cluster.topic(inputs.topic_of(item))}: {summary(item)}")
        remarks(batch.remarks())
        used = {record.topic for record in records}
        require_topics(cluster, sorted({topics.ACTIONS, *used}))
        if sent_at:
            _check_time(cluster, used, stamp)
        with interruptible():  # so that the transaction is aborted, and holds up no reader
            publish(cluster, records)
    for line in summaries:
        output.say(line)
    if left_out := batch.left_out():
        raise CommandError(f"{left_out} were not sent, for the reasons above")


def _check_time(cluster: Cluster, names: Iterable[str], stamp: int) -> None:
    if stamp <= 0:  # the client takes 0 for now
        raise CommandError("--at must be after 1970 began, as Kafka's timestamps are", BAD_INPUT)
    try:
        doubts = check_age(cluster, names, to_millis(datetime.now(UTC)) - stamp)
    except ClusterError as error:
        raise CommandError(f"nothing was sent, because of --at: {error}", BAD_INPUT) from None
    for each in doubts:
        warnings.warn(f"--at: {each}", stacklevel=1)
