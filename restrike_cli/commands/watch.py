"""`restrike watch`."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated

import structlog
import typer
import watchfiles
from confluent_kafka import KafkaException
from filelock import FileLock, Timeout

from consumers.processor.worker import wall_clock
from consumers.watch.service import FolderWatch
from producers.admin import require_topics
from producers.cluster import ClusterError
from producers.inbox.arrivals import QUIET_SECONDS
from restrike_cli.endpoints import port_option, serving
from restrike_cli.errors import BAD_INPUT, CommandError
from restrike_cli.kafka_options import (
    Bootstrap,
    Config,
    Prefix,
    Properties,
    connected,
    stop_on_signal,
)
from schemas import topics
from schemas.codec.framing import RegistryRefuses, RegistryUnavailable

_HTTP_PORT = 9465
_PASSING = ClusterError, KafkaException, RegistryUnavailable, RegistryRefuses, OSError


def command(
    folder: Annotated[Path, typer.Argument(exists=True, file_okay=False, help="Where files land.")],
    poll: Annotated[
        bool, typer.Option("--poll", help="Do not ask the system for changes: for a network mount.")
    ] = False,
    quiet_seconds: Annotated[
        float, typer.Option(min=0, max=3600, help="How long a file must stay the same.")
    ] = QUIET_SECONDS,
    http_port: Annotated[int | None, port_option(_HTTP_PORT)] = None,
    bootstrap: Bootstrap = None,
    prefix: Prefix = None,
    config: Config = None,
    properties: Properties = None,
) -> None:
    """Publish and archive each file that lands in a folder, until SIGTERM or Ctrl-C."""
    flags = {"bootstrap": bootstrap, "prefix": prefix, "http_port": http_port}
    with connected(config, properties, **flags) as settings, _only_watcher(folder):
        cluster, should_stop = settings.cluster(), stop_on_signal()
        watch = FolderWatch(folder, cluster, settings.codec(), wall_clock, quiet_seconds)
        with serving(watch.vitals, settings.http_host, settings.http_port_or(_HTTP_PORT)):
            require_topics(cluster, topics.FEEDS)
            structlog.get_logger().info("watching", folder=str(folder))
            while not should_stop():
                try:
                    _follow(watch, folder, should_stop, poll=poll)
                except _PASSING as error:
                    watch.vitals.ready = False
                    watch.vitals.turned()
                    structlog.get_logger().warning("files_wait", why=str(error))
                    time.sleep(2)
    structlog.get_logger().info("stopped")


def _follow(
    watch: FolderWatch, folder: Path, should_stop: Callable[[], bool], *, poll: bool
) -> None:
    """A change only wakes it early. It looks every second, in case none is reported."""
    changes = watchfiles.watch(
        folder,
        recursive=False,  # or the whole archive would be watched
        force_polling=poll or None,
        rust_timeout=1000,
        yield_on_timeout=True,
    )
    while True:
        watch.turn(should_stop)
        watch.vitals.turned()
        if should_stop():
            return
        try:
            next(changes)
        except RuntimeError as error:  # as for a name that is not UTF-8
            structlog.get_logger().debug("changes_not_reported", why=str(error))
            time.sleep(1)
            return


def _only_watcher(folder: Path) -> AbstractContextManager[object]:
    try:
        return FileLock(folder / ".watch.lock").acquire(blocking=False)
    except Timeout:
        raise CommandError(f"another `restrike watch` has {folder}", BAD_INPUT) from None
    except OSError as error:
        raise CommandError(f"cannot write in {folder}: {error.strerror}", BAD_INPUT) from None
