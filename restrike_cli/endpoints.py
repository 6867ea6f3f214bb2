"""A service's HTTP endpoints: /metrics, /livez and /readyz."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any

import structlog
import typer
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from producers.vitals import Vitals
from restrike_cli.errors import CommandError

log = structlog.get_logger()


def port_option(usual: int) -> Any:
    return typer.Option(help=f"For metrics and probes; 0 for none. Default: {usual}.")


@contextmanager
def serving(vitals: Vitals, host: str, port: int) -> Iterator[None]:
    if not port:
        yield
        return

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            path = self.path.partition("?")[0]
            checks = {"/livez": vitals.alive, "/readyz": vitals.alive and vitals.ready}
            if path == "/metrics":
                self._answer(HTTPStatus.OK, generate_latest(vitals.registry), CONTENT_TYPE_LATEST)
            elif path in checks:
                self._answer(HTTPStatus.OK if checks[path] else HTTPStatus.SERVICE_UNAVAILABLE)
            else:
                self._answer(HTTPStatus.NOT_FOUND)

        def _answer(self, status: HTTPStatus, body: bytes = b"", kind: str = "text/plain") -> None:
            self.send_response(status)
            self.send_header("Content-Type", kind)
            self.end_headers()
            self.wfile.write(body or f"{status.phrase}\n".encode())

        def log_message(self, format: str, *args: object) -> None:
            """Probes come every few seconds, and would drown the log."""

    class Server(ThreadingTCPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        allow_reuse_address = daemon_threads = True

        def handle_error(self, request: object, client_address: object) -> None:
            """Usually a scraper that hung up, which is not worth a traceback."""
            log.debug("http_request_failed", exc_info=True)

    try:
        server = Server((host, port), Handler)
    except OSError as error:
        raise CommandError(
            f"cannot serve metrics on {host}:{port} ({error.strerror}); "
            "check http_host, or pick another --http-port"
        ) from None
    threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
    try:
        yield
    finally:
        server.shutdown()
        server.server_close()
