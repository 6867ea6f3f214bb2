"""`restrike console`."""

from typing import Annotated, Any

import typer

from restrike_cli.kafka_options import Bootstrap, Config, Prefix, Properties, connected


def _login(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Behind an authenticating proxy")


def command(
    port: Annotated[int | None, typer.Option(help="Default: 8470.")] = None,
    host: Annotated[
        str | None, typer.Option(help="Default: 127.0.0.1. Any other needs --trusted-proxy.")
    ] = None,
    trusted_proxy: Annotated[
        list[str] | None, _login("Its address or network. Only these may connect.")
    ] = None,
    allowed_host: Annotated[
        list[str] | None, _login("The console's name in users' address bars, with any port.")
    ] = None,
    user_header: Annotated[str | None, _login("Default: X-Forwarded-User.")] = None,
    groups_header: Annotated[str | None, _login("Default: X-Forwarded-Groups.")] = None,
    viewer_group: Annotated[str | None, _login("Default: restrike-viewers.")] = None,
    approver_group: Annotated[str | None, _login("Default: restrike-approvers.")] = None,
    bootstrap: Bootstrap = None,
    prefix: Prefix = None,
    config: Config = None,
    properties: Properties = None,
) -> None:
    """Serve the analyst's web console, until SIGTERM or Ctrl-C.

    With no proxy, it prints a link with a new token, which every write needs.
    """
    from restrike_cli.console_server import serve  # FastAPI is slow to import

    flags = {
        "console_port": port,
        "console_host": host,
        "console_trusted_proxy": ",".join(trusted_proxy) if trusted_proxy else None,
        "console_allowed_host": ",".join(allowed_host) if allowed_host else None,
        "console_user_header": user_header,
        "console_groups_header": groups_header,
        "console_viewer_group": viewer_group,
        "console_approver_group": approver_group,
    }
    with connected(config, properties, bootstrap=bootstrap, prefix=prefix, **flags) as settings:
        serve(settings)
