"""`restrike notify`."""

import time
from typing import Annotated

import typer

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
from restrike_cli.reports.output import remark, say
from restrike_cli.settings import Settings

_HTTP_PORT = 9466


def command(
    urls: Annotated[
        list[str] | None,
        typer.Argument(metavar="URL...", help="Apprise's URLs. Default: RESTRIKE_NOTIFY_URLS."),
    ] = None,
    console_url: Annotated[
        str | None, typer.Option(help="For links. Default: http://127.0.0.1:8470.")
    ] = None,
    test: Annotated[
        bool, typer.Option("--test", help="Send each URL one trial message, and stop.")
    ] = False,
    http_port: Annotated[int | None, port_option(_HTTP_PORT)] = None,
    bootstrap: Bootstrap = None,
    prefix: Prefix = None,
    config: Config = None,
    properties: Properties = None,
) -> None:
    """Tell people what needs them, by mail, chat, pager or webhook, until SIGTERM or Ctrl-C."""
    flags = {"notify_urls": urls or None, "console_url": console_url, "http_port": http_port}
    with connected(config, properties, bootstrap=bootstrap, prefix=prefix, **flags) as settings:
        (_send_trial if test else _serve)(settings)


def _checked_urls(settings: Settings) -> list[str]:
    from consumers.notify.destination import BadUrl, destinations  # Apprise is slow to import

    if not (urls := [each.get_secret_value() for each in settings.notify_urls]):
        raise CommandError("give a URL to send to, or set RESTRIKE_NOTIFY_URLS", BAD_INPUT)
    try:
        destinations(urls)
    except BadUrl as error:
        raise CommandError(str(error), BAD_INPUT) from None
    return urls


def _serve(settings: Settings) -> None:
    from consumers.notify.notifier import Notifier

    should_stop, urls = stop_on_signal(), _checked_urls(settings)
    with (
        Notifier(settings.cluster(), settings.codec(), urls, settings.console_url) as notifier,
        serving(notifier.vitals, settings.http_host, settings.http_port_or(_HTTP_PORT)),
    ):
        while not should_stop():
            notifier.turn()
            time.sleep(1)


def _send_trial(settings: Settings) -> None:
    from consumers.notify.bulletins import trial
    from consumers.notify.destination import NotSent, destinations

    failed, urls = 0, _checked_urls(settings)
    for each in destinations(urls):
        name = f"URL {each.number} ({each.service_name})"
        try:
            each.send(trial(settings.console_url))
        except NotSent as error:
            failed += 1
            remark(f"{name}: {error}")
        else:
            say(f"{name}: sent")
    if failed:
        raise CommandError(f"{failed} of {len(urls)} URLs did not take the message")
