"""Who may reach the console, under which names, and as whom."""

import secrets
from dataclasses import dataclass, field
from ipaddress import IPv4Network, IPv6Network, ip_address
from typing import NamedTuple
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.requests import Request

from consumers.console.errors import ConsoleError, Forbidden

_LOOPBACK_NAMES = "localhost", "127.0.0.1", "::1"
_ADDED_BY_A_PROXY = "forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip"
_HOW_TO_WRITE = (
    "Open the link that the console printed when it last started, "
    "or send that link's token as `Authorization: Bearer TOKEN`."
)
READS = "GET", "HEAD"


class NoLogin(ConsoleError):
    status = 401


class User(NamedTuple):
    name: str | None  # None where there is no login, and people give their own
    may_decide: bool
    token_id: str | None = None  # where there is no login


@dataclass(frozen=True)
class Login:
    """An authenticating proxy, which says in two headers who the user is."""

    proxies: tuple[IPv4Network | IPv6Network, ...]
    user_header: str = "X-Forwarded-User"
    groups_header: str = "X-Forwarded-Groups"
    viewer_group: str = "restrike-viewers"
    approver_group: str = "restrike-approvers"

    def user(self, peer: str, headers: Headers) -> User:
        address = ip_address(peer)
        address = getattr(address, "ipv4_mapped", None) or address
        if not any(address in network for network in self.proxies):
            raise Forbidden("The console answers only through its proxy.")
        name = _one(headers, self.user_header)
        if not name:
            raise NoLogin(f"The proxy gave no user in {self.user_header}.")
        groups = {each.strip() for each in _one(headers, self.groups_header).split(",")}
        if groups.isdisjoint([self.viewer_group, self.approver_group]):
            raise Forbidden(f"{name} is in neither {self.viewer_group} nor {self.approver_group}.")
        return User(name, self.approver_group in groups)


@dataclass(frozen=True)
class Token:
    """With no proxy, this keeps the machine's other users from writing with our Kafka login.

    A cookie goes to every port of a host, so console.js keeps the secret in the origin's own
    storage, and adds it to each form's address. Its cookie has only the `id`, which is public:
    that gets a page its forms, and never allows a write.
    """

    secret: str = field(default_factory=secrets.token_urlsafe, repr=False)
    id: str = field(default_factory=secrets.token_hex)

    def user(self, request: Request) -> User:
        if any(name in request.headers for name in _ADDED_BY_A_PROXY):
            raise Forbidden("A proxy is in front of the console, which has no --trusted-proxy.")
        scheme, _, bearer = _one(request.headers, "authorization").partition(" ")
        given = bearer if scheme.lower() == "bearer" else request.query_params.get("token")
        if given is None:
            if request.method not in READS:
                raise Forbidden(f"Nothing was sent: it needs the console's token. {_HOW_TO_WRITE}")
            return User(None, self.id in request.cookies.values(), self.id)
        if not secrets.compare_digest(given.encode(), self.secret.encode()):
            raise Forbidden(f"The token is wrong, or from an earlier start. {_HOW_TO_WRITE}")
        return User(None, may_decide=True, token_id=self.id)


@dataclass(frozen=True)
class Access:
    hosts: tuple[str, ...]  # as in users' address bars, besides this machine's own names
    login: Login | Token

    def user(self, request: Request) -> User:
        if isinstance(self.login, Token):
            return self.login.user(request)
        return self.login.user(request.scope["client"][0], request.headers)

    def check_host(self, headers: Headers) -> None:
        """Or another site could point its own name here, and read the answers."""
        known = {*_LOOPBACK_NAMES, *filter(None, map(host_name, self.hosts))}
        if host_name(_one(headers, "host")) not in known:
            raise ConsoleError("The console is not known by that host name; see --allowed-host.")

    def check_origin(self, headers: Headers, *, is_api: bool) -> None:
        """Browsers say where a request comes from. Other programs, which use the API, do not."""
        site, origin = headers.get("sec-fetch-site"), headers.get("origin")
        if site is not None:
            is_ours = site == "same-origin"
        elif origin is not None:
            is_ours = origin.partition("://")[2].lower() in {headers["host"].lower(), *self.hosts}
        else:
            is_ours = is_api
        if not is_ours:
            raise Forbidden("The request did not come from one of the console's own pages.")


def _one(headers: Headers, name: str) -> str:
    """A second copy may be the user's own, which the proxy should have dropped."""
    values = headers.getlist(name)
    if len(values) > 1:
        raise ConsoleError(f"The request has more than one {name} header.")
    return "".join(values).encode("latin-1").decode(errors="replace").strip()


def host_name(host: str) -> str | None:
    """Without its port. None if it is anything more than those two."""
    try:
        parts = urlsplit(f"//{host}")
    except ValueError:
        return None
    return parts.hostname if parts.netloc == host and "@" not in host else None
