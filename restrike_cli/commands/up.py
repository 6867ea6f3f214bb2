"""`restrike up`."""

import os
import signal
import socket
import time
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from http.client import HTTPConnection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from restrike_cli.errors import BAD_INPUT, CommandError
from restrike_cli.reports.output import remark, remarks, say

if TYPE_CHECKING:
    from restrike_cli.broker import LocalBroker
    from restrike_cli.services import Service

_HOST = "127.0.0.1"
_DURABLE = {"log.flush.interval.messages": "1"}  # a lone node has no replica to recover from
_URLS = "RESTRIKE_NOTIFY_URLS"


def command(
    sample: Annotated[
        bool,
        typer.Option("--sample", help="Run a small made-up market, apart from your own topics."),
    ] = False,
    watch: Annotated[
        Path | None,
        typer.Option(
            exists=True, file_okay=False, metavar="FOLDER", help="Publish the files that land here."
        ),
    ] = None,
    notify: Annotated[
        list[str] | None,
        typer.Option(
            metavar="URL", help="Send alerts here. `env` stands for RESTRIKE_NOTIFY_URLS."
        ),
    ] = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The console's.")] = 8470,
    kafka_port: Annotated[int, typer.Option(min=1, max=65535, help="The broker's.")] = 9092,
    data_dir: Annotated[
        Path | None,
        typer.Option(
            help="Keep topics here between runs.",
            show_default="in your data folder; a sample's is temporary",
        ),
    ] = None,
) -> None:
    """Run a local broker, a worker, the console and any other service, until Ctrl-C."""
    from restrike_cli.broker import LocalBroker, home  # so that --help loads no Maven client

    for name in "SIGINT", "SIGTERM", "SIGHUP":
        signal.signal(getattr(signal, name, signal.SIGINT), signal.default_int_handler)
    if port == kafka_port:
        raise CommandError("--port and --kafka-port must differ", BAD_INPUT)
    urls = _checked_urls(notify) if notify else []
    services = _services(port, watch, urls)
    folder = data_dir or (None if sample else home.default_folder("up"))
    with suppress(KeyboardInterrupt), home.claimed(folder, sample=sample):
        for flag, number in ("--port", port), ("--kafka-port", kafka_port):
            _require_free(number, flag)
        broker = LocalBroker(kafka_port, folder, _DURABLE if folder else {}, report=remark)
        say(home.whereabouts(broker.data_dir, is_kept=bool(folder)))
        say("Starting Kafka.")
        with broker:
            _prepare(broker.bootstrap, sample)
            try:
                _run(broker, services, port)
            except CommandError as error:
                _send_last_word(urls, str(error))
                raise
    say("All has stopped.")


def _prepare(bootstrap: str, sample: bool) -> None:
    from producers.admin import create_topics
    from producers.cluster import Cluster, ClusterError
    from producers.publisher import publish
    from restrike_cli.sample import market
    from schemas.codec import Codec
    from schemas.topics import ACTIONS

    try:
        cluster, codec = Cluster(bootstrap), Codec()
        is_new = ACTIONS in create_topics(cluster)  # an upgrade creates others
        if sample and is_new:
            items = market(datetime.now(UTC))
            publish(cluster, (record for item in items for record in codec.encode_input(item)))
        elif sample:
            say("The sample carries on from where it stopped.")
    except ClusterError as error:
        raise CommandError(str(error)) from None


def _checked_urls(given: list[str]) -> list[str]:
    from consumers.notify.destination import BadUrl, destinations

    urls = " ".join(os.environ.get(_URLS, "") if each == "env" else each for each in given).split()
    try:
        if not destinations(urls):
            raise BadUrl(f"no URL is given, in {_URLS} or otherwise")
    except BadUrl as error:
        raise CommandError(f"--notify: {error}", BAD_INPUT) from None
    return urls


def _services(port: int, watch: Path | None, urls: list[str]) -> list["Service"]:
    from producers.inbox.rules import FileRules
    from restrike_cli.services import Service

    services = [
        Service("worker", ["run", "--worker-id", "local", "--http-port", "0"]),
        Service("console", ["console", "--port", str(port)]),
    ]
    if watch:
        FileRules.load(watch)  # so that a fault shows before Kafka is started
        services.append(Service("watcher", ["watch", str(watch.resolve()), "--http-port", "0"]))
    if urls:
        line = ["notify", "--console-url", f"http://{_HOST}:{port}", "--http-port", "0"]
        services.append(Service("notifier", line, {_URLS: " ".join(urls)}))
    return services


def _run(broker: "LocalBroker", services: list["Service"], port: int) -> None:
    _, console, *unattended = services
    with ExitStack() as running:
        for service in services:
            running.callback(service.stop)
        link = None  # each start of the console has another
        while broker.pid:
            for service in services:
                if why := service.keep_running(broker.bootstrap, broker.data_dir):
                    remark(f"{why}; starting it again")
            link = next((e for e in console.new_lines() if e.startswith("The console is")), link)
            if link and _is_up_to_date(port):
                say(f"Kafka is on {broker.bootstrap}.")
                say(f"{link}  Ctrl-C stops everything.")
                link = None
            remarks(line for service in unattended for line in service.new_lines())
            time.sleep(0.25)
        raise CommandError("Kafka has stopped")


def _send_last_word(urls: list[str], why: str) -> None:
    from consumers.notify.bulletins import stopped
    from consumers.notify.destination import NotSent, destinations

    for each in destinations(urls):
        try:
            each.send(stopped(why))
        except NotSent as error:
            remark(f"URL {each.number} was not told: {error}")


def _is_up_to_date(port: int) -> bool:
    connection = HTTPConnection(_HOST, port, timeout=2)
    try:
        connection.request("GET", "/api/health")
        return b'"state":"current"' in connection.getresponse().read()
    except OSError:
        return False
    finally:
        connection.close()


def _require_free(port: int, flag: str) -> None:
    try:
        socket.create_server((_HOST, port)).close()
    except OSError as error:
        raise CommandError(f"cannot use port {port} ({error.strerror}); see {flag}") from None
