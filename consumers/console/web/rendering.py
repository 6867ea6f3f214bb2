"""Templates, and what every page is given."""

from collections.abc import Mapping, Sequence

from fastapi import Request
from fastapi.responses import HTMLResponse

from consumers.console.desk import Desk
from consumers.console.drafts.form import KINDS
from consumers.console.views.alerts import count_open
from consumers.console.views.health import health
from consumers.console.web import picture, wording
from consumers.console.web.guard import MOST_UPLOAD_BYTES
from consumers.reports.html import templates_of
from restrike import rulebooks

_templates = templates_of(__package__)
_templates.filters |= wording.FILTERS
_templates.globals |= {
    "link": wording.link,
    "strike_picture": picture.strikes,
    "kinds": KINDS,
    "venues": {name: rulebooks.rulebook(name).title for name in rulebooks.names()},
    "most_megabytes": MOST_UPLOAD_BYTES // 10**6,
}


def compile_templates() -> None:
    """So that no page's first reader waits for it."""
    for name in _templates.list_templates():
        _templates.get_template(name)


def page(
    request: Request,
    template: str,
    status: int = 200,
    typed: Mapping[str, str] | None = None,
    refused: Sequence[str] = (),
    **more: object,
) -> HTMLResponse:
    desk: Desk = request.app.state.desk
    now, mirror = desk.clock(), desk.watcher.mirror
    text = _templates.get_template(template).render(
        now=now,
        user=request.state.user,
        health=health(desk.watcher, now, getattr(request.state, "has_history", True)),
        open_alerts=count_open(mirror) if mirror else 0,
        path=request.url.path,
        query={name: text for name, text in request.query_params.items() if name != "token"},
        status=status,
        typed=typed or {},
        refused=refused,
        **more,
    )
    return HTMLResponse(text, status)
