"""The pages' data as JSON. Decimals are strings, and times are in UTC."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request

from consumers.console.desk import Body, Verdict
from consumers.console.drafts.files import Hints
from consumers.console.drafts.trial import Draft
from consumers.console.views import action, alerts, health, option_class, symbols, today
from consumers.console.views.rows import Page
from consumers.console.web import given
from consumers.console.web.given import ActionId, Key, Start, Text, TheDesk, TheForm
from consumers.queries.value import parse_prices
from restrike.model.values import Remark


@dataclass
class Problem:
    detail: str


router = APIRouter(
    prefix="/api",
    responses={
        "4XX": {"model": Problem, "description": "It was refused. 409: what you saw has changed."},
        503: {"model": Problem, "description": "The console is loading, or Kafka is away."},
    },
)

PriceList = Annotated[tuple[str, ...], Query(max_length=50)]

_FILE = {"type": "string", "format": "binary"}
_FIELDS = {
    "files": {"type": "array", "items": _FILE},
    "text": {"type": "string"},
    "securities": _FILE,
    **{name: {"type": "string"} for name in Hints.model_fields},
}
_UPLOAD = {"multipart/form-data": {"schema": {"type": "object", "properties": _FIELDS}}}


class Acknowledgement(Body):
    digests: list[str]
    reason: Remark = "seen"
    by: str = ""


class Publication(Body):
    parcel: str
    by: str = ""


@dataclass
class Sent:
    """It is in Kafka. The action's history says when the processor has taken or refused it."""

    sent: int


async def _require_history(desk: TheDesk) -> None:
    desk.mirror.require_history()


_WHOLE = [Depends(_require_history)]  # a page can say what it lacks, but a program would not notice


@router.get("/health")
def get_health(desk: TheDesk) -> health.Health:
    """Unless `state` is current, every other answer may be out of date."""
    return health.health(desk.watcher, desk.clock())


@router.get("/today", dependencies=_WHOLE)
def get_today(
    desk: TheDesk,
    needs_a_person: Start = 0,
    tonight: Start = 0,
    coming: Start = 0,
    went_out: Start = 0,
) -> today.Today:
    starts = dict(zip(today.SECTIONS, (needs_a_person, tonight, coming, went_out), strict=True))
    return today.today(desk.mirror, desk.clock(), starts)


@router.get("/action", dependencies=_WHOLE)
def get_action(desk: TheDesk, key: Key, action_id: ActionId, start: Start = 0) -> action.ActionView:
    return action.action_view(desk.mirror, key, action_id, desk.clock(), start)


@router.get("/classes", dependencies=_WHOLE)
def search(desk: TheDesk, q: Text = "", start: Start = 0) -> Page[symbols.Match]:
    """By ticker, root, or any old or new symbol."""
    return symbols.search(desk.mirror, q, desk.clock(), start)


@router.get("/class", dependencies=_WHOLE)
def get_class(
    desk: TheDesk,
    key: Key,
    symbol: Text = "",
    start: Start = 0,
    on: date | None = None,
    price: PriceList = (),
) -> option_class.ClassView:
    """`symbol`, `on` and each `price`, as `XYZ=41.50`, are those of `restrike lookup`."""
    prices = parse_prices(price)
    return option_class.class_view(desk.mirror, key, desk.clock(), symbol, start, on, prices)


@router.get("/alerts", dependencies=_WHOLE)
def get_alerts(desk: TheDesk, start: Start = 0, closed: Start = 0) -> alerts.Alerts:
    return alerts.alerts(desk.mirror, start, closed)


@router.post("/decisions", status_code=202)
def decide(desk: TheDesk, request: Request, verdict: Verdict) -> Sent:
    """Give the `digest` of the action, or of the doubted snapshot, as you saw it."""
    desk.decide(verdict, given.name_of(request, verdict.by))
    return Sent(1)


@router.post("/acknowledgements", status_code=202)
def acknowledge(desk: TheDesk, request: Request, seen: Acknowledgement) -> Sent:
    desk.acknowledge(seen.digests, given.name_of(request, seen.by), seen.reason)
    return Sent(len(set(seen.digests)))


@router.post("/drafts", openapi_extra={"requestBody": {"required": True, "content": _UPLOAD}})
def draft(desk: TheDesk, form: TheForm) -> Draft:
    """Read files and say what they would do. Nothing is sent."""
    return given.draft_of_files(desk, form)


@router.post("/inputs", status_code=202)
def publish(desk: TheDesk, request: Request, wanted: Publication) -> Sent:
    """Publish a draft's `parcel`: all of it, or none."""
    return Sent(len(given.publish(desk, wanted.parcel, given.name_of(request, wanted.by)).inputs))
