"""`restrike up`."""

import os
import re
import signal
import socket
import sys
import time
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from http.client import HTTPConnection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from restrike_cli.errors import BAD_INPUT, CommandError
from restrike_cli.reports.output import remark, say

if TYPE_CHECKING:
    from restrike_cli.broker import LocalBroker

_HOST = "127.0.0.1"
_STOP_SECONDS = 10
_DURABLE = {"log.flush.interval.messages": "1"}  # a lone node has no replica to recover from
_URLS = "RESTRIKE_NOTIFY_URLS"


class _Service(NamedTuple):
    arguments: list[str]
    secrets: dict[str, str] = {}  # for its environment, where other users cannot see them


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
    services = _services(port, watch, notify or [])
    folder = data_dir or (None if sample else home.default_folder("up"))
    with suppress(KeyboardInterrupt), home.claimed(folder, sample=sample):
        for flag, number in ("--port", port), ("--kafka-port", kafka_port):
            _require_free(number, flag)
        broker = LocalBroker(kafka_port, folder, _DURABLE if folder else {}, report=remark)
        say(home.whereabouts(broker.data_dir, is_kept=bool(folder)))
        say("Starting Kafka.")
        with broker:
            _prepare(broker.bootstrap, sample)
            _run(broker, services, port)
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


def _services(port: int, watch: Path | None, notify: list[str]) -> dict[str, _Service]:
    """What they are given is checked now, before Kafka is started."""
    from consumers.notify.destination import BadUrl, destinations
    from producers.inbox.rules import FileRules

    services = {
        "worker": _Service(["run", "--worker-id", "local", "--http-port", "0"]),
        "console": _Service(["console", "--port", str(port)]),
    }
    if watch:
        FileRules.load(watch)
        services["watcher"] = _Service(["watch", str(watch.resolve()), "--http-port", "0"])
    if notify:
        urls = " ".join(os.environ.get(_URLS, "") if each == "env" else each for each in notify)
        try:
            if not destinations(urls.split()):
                raise BadUrl(f"no URL is given, in {_URLS} or otherwise")
        except BadUrl as error:
            raise CommandError(f"--notify: {error}", BAD_INPUT) from None
        line = ["notify", "--console-url", f"http://{_HOST}:{port}", "--http-port", "0"]
        services["notifier"] = _Service(line, {_URLS: urls})
    return services


def _run(broker: "LocalBroker", services: dict[str, _Service], port: int) -> None:
    from restrike_cli.broker.process import TetheredProcess

    # A user's settings are for their own cluster, which must not be reached from here.
    environment = {k: v for k, v in os.environ.items() if not k.upper().startswith("RESTRIKE_")}
    logs = {name: broker.data_dir / f"{name}.log" for name in services}
    with ExitStack() as running:
        children, shown = {}, []
        for name, (arguments, secrets) in services.items():
            line = [sys.executable, "-P", "-m", "restrike_cli", *arguments]
            line += ["--bootstrap", broker.bootstrap]
            children[name] = TetheredProcess(line, logs[name], environment | secrets)
            running.callback(children[name].stop, _STOP_SECONDS)
            if name in ("watcher", "notifier"):  # the console shows the rest
                shown.append(running.enter_context(logs[name].open(errors="replace")))
        is_ready = False
        while broker.pid:
            for name, child in children.items():
                if child.exit_code(wait=0) is not None:
                    said = logs[name].read_text(errors="replace").strip()
                    raise CommandError(f"the {name} has stopped: {said.rpartition(os.linesep)[2]}")
            if not is_ready and (is_ready := _is_up_to_date(port)):
                said = logs["console"].read_text(errors="replace")
                say(f"Kafka is on {broker.bootstrap}.")
                say(f"{re.findall('The console is at .*', said)[0]}  Ctrl-C stops everything.")
            for text in (text for log in shown for text in log):
                remark(text.rstrip())
            time.sleep(0.25)
        raise CommandError("Kafka has stopped")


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
