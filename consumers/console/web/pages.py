"""The pages that only show. Each is the API's answer, in a template."""

from datetime import date

import yaml
from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse, RedirectResponse, Response

from consumers.console.errors import NotFound
from consumers.console.views.action import locate
from consumers.console.web import api
from consumers.console.web.given import ActionId, Key, Start, Text, TheDesk
from consumers.console.web.rendering import page
from consumers.console.web.wording import link

router = APIRouter()


@router.get("/")
def today(
    desk: TheDesk,
    request: Request,
    needs_a_person: Start = 0,
    tonight: Start = 0,
    coming: Start = 0,
    went_out: Start = 0,
) -> Response:
    view = api.get_today(desk, needs_a_person, tonight, coming, went_out)
    return page(request, "today.html", view=view)


@router.get("/action")
def action(
    desk: TheDesk, request: Request, key: Key, action_id: ActionId, start: Start = 0
) -> Response:
    return page(request, "action.html", view=api.get_action(desk, key, action_id, start))


@router.get("/classes")
def classes(desk: TheDesk, request: Request, q: Text = "", start: Start = 0) -> Response:
    view = api.search(desk, q, start)
    if q.strip() and view.total == 1:
        return RedirectResponse(
            link("/class", key=view.rows[0].key, symbol=view.rows[0].symbol), 303
        )
    return page(request, "classes.html", view=view, q=q)


@router.get("/class")
def option_class(
    desk: TheDesk,
    request: Request,
    key: Key,
    symbol: Text = "",
    start: Start = 0,
    on: date | None = None,
    price: api.PriceList = (),
) -> Response:
    return page(request, "class.html", view=api.get_class(desk, key, symbol, start, on, price))


@router.get("/alerts")
def alerts(desk: TheDesk, request: Request, start: Start = 0, closed: Start = 0) -> Response:
    return page(request, "alerts.html", view=api.get_alerts(desk, start, closed))


@router.get("/new")
def new(desk: TheDesk, request: Request, key: Text = "", revise: Text = "") -> Response:
    """To revise an action, it starts from that action's text at its next revision."""
    typed = {}
    if revise:
        if not (located := locate(desk.mirror, key, revise, desk.clock())):
            raise NotFound(f"{key} has no open action {revise}")
        now = located[1].action
        data = now.model_dump(mode="json", exclude_defaults=True, exclude={"release"})
        data["terms"] = [
            {"kind": term.kind, **term.model_dump(mode="json", exclude_defaults=True)}
            for term in now.terms
        ]
        data["revision"] = max(now.revision, 1) + 1  # only one above 1 outranks its source
        typed["text"] = yaml.safe_dump(data, sort_keys=False, allow_unicode=True)
    return page(request, "new.html", typed=typed)


@router.get("/livez")
def livez() -> Response:
    return PlainTextResponse("OK\n")


@router.get("/readyz")
def readyz(desk: TheDesk) -> Response:
    """Ready once loaded. It stays so while Kafka is away, as the pages must then say so."""
    is_ready = desk.watcher.mirror is not None and desk.watcher.mirror.has_history
    return PlainTextResponse("OK\n" if is_ready else "Loading\n", 200 if is_ready else 503)
