import gc
import time
from collections.abc import Callable
from functools import partial
from typing import Annotated

import structlog
import typer

from consumers.processor.assignment import Clock
from consumers.processor.clock import CheckedClock
from consumers.processor.monitor import Monitor
from consumers.processor.worker import Worker, WorkerOptions
from producers.admin import add_later_topics, check_cleanup, check_partitions
from producers.clocks import BrokerClocks
from restrike_cli.endpoints import port_option, serving
from restrike_cli.kafka_options import (
    Bootstrap,
    Config,
    Prefix,
    Properties,
    connected,
    stop_on_signal,
)
from restrike_cli.settings import Settings


def command(
    worker_id: Annotated[
        str | None, typer.Option(help="Unique, and the same after a restart. Default: host name.")
    ] = None,
    http_port: Annotated[int | None, port_option(9464)] = None,
    accept_input_gap: Annotated[
        bool,
        typer.Option(
            "--accept-input-gap", help="Go on, with an alert, if inputs have expired unread."
        ),
    ] = False,
    bootstrap: Bootstrap = None,
    prefix: Prefix = None,
    config: Config = None,
    properties: Properties = None,
) -> None:
    """Run one worker of the processor, until SIGTERM or Ctrl-C."""
    flags = {"worker_id": worker_id, "http_port": http_port}
    with connected(config, properties, bootstrap=bootstrap, prefix=prefix, **flags) as settings:
        serve(settings, accept_input_gap=accept_input_gap)


def serve(
    settings: Settings, *, accept_input_gap: bool = False, clock: Clock | None = None
) -> None:
    """A `clock` of the caller's is taken on trust."""
    should_stop, monitor, cluster = stop_on_signal(), Monitor(), settings.cluster()
    options = WorkerOptions(
        settings.worker_id, settings.session_timeout, settings.transaction_timeout, accept_input_gap
    )
    with serving(monitor, settings.http_host, settings.http_port):
        add_later_topics(cluster)
        check_partitions(cluster)
        for fault in check_cleanup(cluster):
            structlog.get_logger().warning("topic_unsafe", why=fault.what, mend=fault.mend)
        # Series are many small objects without cycles; collecting often only costs time.
        gc.freeze()
        gc.set_threshold(200_000, 20, 20)
        new_worker = partial(Worker, cluster, settings.codec(), options, monitor=monitor)
        if clock:
            new_worker(clock).run(should_stop)
        else:
            # A worker may have lost its partitions while its machine and clocks stood still.
            with BrokerClocks(cluster, is_urgent=lambda: not monitor.ready) as brokers:
                _work_while_sure(new_worker, CheckedClock(brokers.times), monitor, should_stop)
    structlog.get_logger().info("stopped")


def _work_while_sure(
    new_worker: Callable[[Clock], Worker],
    clock: CheckedClock,
    monitor: Monitor,
    should_stop: Callable[[], bool],
) -> None:
    """A worker that doubts the time gives up its partitions, as another may be sure of it."""

    def is_in_doubt() -> bool:
        if why := clock.check():
            monitor.waiting("clock", why)
        return why is not None

    while not should_stop():
        monitor.turned()
        if is_in_doubt():
            time.sleep(0.5)
        else:
            new_worker(clock).run(lambda: should_stop() or is_in_doubt())
