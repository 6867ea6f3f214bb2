"""What every request passes through, before any of its body is read."""

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from consumers.console.errors import ConsoleError, Forbidden, TooLarge
from consumers.console.web.access import READS, Access

MOST_UPLOAD_BYTES = 20_000_000
_MOST_BYTES = 100_000
_UPLOADS = "/new/files", "/new/publish", "/api/drafts", "/api/inputs"
_PROBES = "/livez", "/readyz"  # which say nothing of the market
POLICY = "default-src 'none'; base-uri 'none'; frame-ancestors 'none'"
_HEADERS = {
    "content-security-policy": f"{POLICY}; form-action 'self'; script-src 'self'; "
    "style-src 'self'; img-src 'self'; connect-src 'self'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "strict-origin",  # an address may have the token in it
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "no-store",
}


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        most, received = MOST_UPLOAD_BYTES if scope["path"] in _UPLOADS else _MOST_BYTES, 0

        async def bounded() -> Message:
            nonlocal received
            message = await receive()
            if (received := received + len(message.get("body", b""))) > most:
                raise HTTPException(TooLarge.status, _too_large(most))
            return message

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        app = self._app
        try:
            if scope["path"] not in _PROBES or scope["method"] != "GET":
                self._admit(scope, most)
        except ConsoleError as error:
            app = PlainTextResponse(f"{error}\n", error.status)
            if scope["path"].startswith("/api/"):
                app = JSONResponse({"detail": str(error)}, error.status)
        await app(scope, bounded, with_headers)

    def _admit(self, scope: Scope, most: int) -> None:
        request = Request(scope)
        headers = request.headers
        self._access.check_host(headers)
        user = self._access.user(request)
        scope["state"] = {"user": user}
        if request.method not in READS:
            self._access.check_origin(headers, is_api=scope["path"].startswith("/api/"))
            if not user.may_decide:
                raise Forbidden(f"{user.name} may look, but is not an approver.")
            if int(headers.get("content-length", 0)) > most:
                raise TooLarge(_too_large(most))


def _too_large(most: int) -> str:
    return f"The console takes {most:,} bytes here. For larger files, use `restrike publish`."
