from typing import Annotated, Literal

import typer

from consumers import following
from consumers.queries.outline import without_rows
from consumers.reader import Incoming, all_places, read
from consumers.reports.messages import in_words, json_line
from restrike.model.refusal import Reason, Refusal
from restrike_cli.errors import CommandError
from restrike_cli.interrupts import until_interrupted
from restrike_cli.kafka_options import Bootstrap, ClassKey, Config, Prefix, Properties, connected
from restrike_cli.reports.output import say
from schemas import topics
from schemas.codec import Codec

_ROW = "{:20}  {:16}  {:>8}  {}"


def command(
    topic: Annotated[str, typer.Argument(help=f"One of: {', '.join(topics.PUBLIC)}.")],
    form: Annotated[Literal["table", "json"], typer.Option("--format")] = "table",
    key: ClassKey = None,
    follow: Annotated[bool, typer.Option("--follow", "-f", help="Wait for more.")] = False,
    bootstrap: Bootstrap = None,
    prefix: Prefix = None,
    config: Config = None,
    properties: Properties = None,
) -> None:
    """Print a topic's committed records from its start, as a table or as JSON lines."""
    unread, first = 0, ""
    with (
        until_interrupted(follow),
        connected(config, properties, bootstrap=bootstrap, prefix=prefix) as settings,
    ):
        cluster, codec = settings.cluster(), settings.codec()
        name = topic if topic in topics.PUBLIC else topic.removeprefix(cluster.prefix)
        if name not in (*topics.PUBLIC, topics.STATE, topics.LINKS):
            raise Refusal(Reason.INVALID, f"unknown topic; choose from {', '.join(topics.PUBLIC)}")
        places = all_places(cluster, [name])
        if form == "table":
            say(_ROW.format("TIME (UTC)", "CLASS", "SEQUENCE", "MESSAGE"))
        for record in following.follow(cluster, name) if follow else read(cluster, places):
            if key is None or _is_about(record, key, len(places)):
                line, is_read = _line(record, codec, form)
                if not is_read:
                    unread += 1
                    first = first or f"partition {record.partition}, offset {record.offset}"
                say(line, flush=follow)
    if unread:
        raise CommandError(f"{unread:,} of the records could not be read; the first is at {first}")


def _is_about(record: Incoming, key: str, partitions: int) -> bool:
    if record.topic == topics.HEARTBEATS:
        return record.partition == topics.partition_for(key.encode(), partitions)
    is_later_part = record.topic == topics.TERMS and (record.key or b"").startswith(
        f"{key}#".encode()
    )
    return is_later_part or record.key == key.encode()


def _line(record: Incoming, codec: Codec, form: str) -> tuple[str, bool]:
    """And whether the record could be read."""
    key, at = (record.key or b"").decode(errors="replace"), record.time
    value, words = None, f"{len(record.value or b''):,} bytes of the processor's own"
    is_read = at is not None
    if at is None:
        words = f"cannot be read: its timestamp, {record.timestamp}, is no date"
    elif record.topic == topics.TERMS and record.value is None:
        words = "this part is no longer needed"
    elif record.topic in topics.PUBLIC:
        try:
            if form == "table":
                value = without_rows(codec, record)
            else:
                value = codec.read(record.topic, record.value, record.headers)
            words = in_words(record.topic, value)
        except Refusal as refusal:
            words, is_read = f"cannot be read: {refusal}", False
    if form == "table":
        sequence = value.get("header", value).get("sequence", "") if value else ""
        when = f"{at:%Y-%m-%d %H:%M:%S}" if at else ""
        return _ROW.format(when, key, sequence, words), is_read
    place = {"partition": record.partition, "offset": record.offset, "timestamp": at, "key": key}
    return json_line({**place, "value": value} if value else {**place, "note": words}), is_read
