"""Put the console on a socket, with the access that its settings give."""

import ctypes
import gc
import socket
from contextlib import suppress
from ipaddress import ip_address, ip_network

import uvicorn

from consumers.console.desk import Desk
from consumers.console.mirror import FOLLOWED
from consumers.console.web import console
from consumers.console.web.access import Access, Login, Token, host_name
from consumers.processor.assignment import Clock
from consumers.processor.worker import wall_clock
from producers.admin import require_topics
from restrike_cli.errors import BAD_INPUT, CommandError
from restrike_cli.kafka_options import stop_on_signal
from restrike_cli.reports.output import say
from restrike_cli.settings import Settings

_M_ARENA_MAX = -8


def serve(settings: Settings, clock: Clock = wall_clock) -> None:
    host, port = settings.console_host, settings.console_port
    access = access_of(settings)
    _share_one_heap()
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise CommandError(
            f"cannot listen on {host}:{port} ({error.strerror}); see --port"
        ) from None
    with listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        require_topics(settings.cluster(), FOLLOWED)
        desk = Desk(settings.cluster, settings.codec(), clock)
        config = uvicorn.Config(
            console(desk, access),
            proxy_headers=False,  # or a header could choose the address that is checked
            server_header=False,
            lifespan="off",
            ws="none",
            log_level="warning",
            timeout_graceful_shutdown=5,
        )
        gc.set_threshold(20_000, 20, 100)  # the mirror is many small objects without cycles
        stop_on_signal()  # uvicorn passes a signal on once it has stopped
        with desk.watcher:
            query = f"?token={access.login.secret}" if isinstance(access.login, Token) else ""
            say(f"The console is at http://{_in_url(host)}:{port}/{query}")
            uvicorn.Server(config).run([listener])


def access_of(settings: Settings) -> Access:
    host, hosts = settings.console_host, _listed(settings.console_allowed_host.lower())
    try:
        proxies = tuple(map(ip_network, _listed(settings.console_trusted_proxy)))
    except ValueError as error:
        raise CommandError(f"--trusted-proxy: {error}", BAD_INPUT) from None
    if any(network.prefixlen == 0 for network in proxies):
        raise CommandError("--trusted-proxy cannot be every address", BAD_INPUT)
    if any(not host_name(name) or "*" in name or " " in name for name in hosts):
        raise CommandError("--allowed-host takes a name, such as desk.example:8443", BAD_INPUT)
    if not proxies:
        if hosts or not _is_loopback(host):
            raise CommandError(
                "beyond this machine the console needs a login: put an authenticating proxy in "
                "front of it, and give that proxy's address as --trusted-proxy",
                BAD_INPUT,
            )
        return Access((f"{_in_url(host)}:{settings.console_port}",), Token())
    login = Login(
        proxies,
        settings.console_user_header,
        settings.console_groups_header,
        settings.console_viewer_group,
        settings.console_approver_group,
    )
    return Access(hosts, login)


def _share_one_heap() -> None:
    """glibc gives each thread a heap of its own, and one cannot use what another has freed."""
    with suppress(OSError, AttributeError, TypeError):  # other systems have no such setting
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def _listed(text: str) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, text.split(","))))


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _in_url(host: str) -> str:
    return f"[{host}]" if ":" in host else host
