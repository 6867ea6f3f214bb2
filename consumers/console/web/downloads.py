"""An action's notice, and series as CSV."""

import re
from base64 import b64encode
from hashlib import sha256

from fastapi import APIRouter
from fastapi.responses import HTMLResponse, Response

from consumers.console.errors import NotFound
from consumers.console.views.action import locate
from consumers.console.views.outcome import worked_out
from consumers.console.views.symbols import listed_class
from consumers.console.web.given import ActionId, Key, TheDesk
from consumers.console.web.guard import POLICY
from consumers.found import Found, standing
from consumers.reports import notice
from consumers.reports.records import as_csv, csv_text
from restrike.adjustment import Adjustment

router = APIRouter()

_COLUMNS = (
    *("symbol", "root", "expiry", "right", "strike", "multiplier", "deliverable", "payout"),
    *("version", "open_interest", "adjusted", "lepo", "price"),
)


@router.get("/action/notice")
def member_notice(desk: TheDesk, key: Key, action_id: ActionId) -> Response:
    """It is one file, to be saved or printed, so the policy names its style sheet by hash."""
    result, found = _result(desk, key, action_id)
    own = found.assessment
    is_settled = not (own.is_doubted or own.is_unconfirmed or own.problem)
    text = notice.render(result, "html", "" if is_settled else "Draft: this action is not settled")
    style = text.partition("<style>")[2].partition("</style>")[0]
    allowed = b64encode(sha256(style.encode()).digest()).decode()
    policy = f"{POLICY}; form-action 'none'; style-src 'sha256-{allowed}'"
    return HTMLResponse(text, headers={"content-security-policy": policy})


@router.get("/action/series.csv")
def changes(desk: TheDesk, key: Key, action_id: ActionId) -> Response:
    return _csv(as_csv(_result(desk, key, action_id)[0], explain=True), action_id)


@router.get("/class/series.csv")
def series(desk: TheDesk, key: Key) -> Response:
    version = desk.mirror.classes.by_key.get(key)
    if not version or not (whole := version.state.ledger.book):
        raise NotFound(f"{key} has no series")
    symbols = listed_class(version, desk.clock()).symbols
    rows = (
        (
            *(symbol, each.root, each.expiry, each.right, each.strike or None),
            *(each.contract.multiplier, each.contract.deliverable, each.contract.payout),
            *(each.version, each.open_interest, each.adjusted, each.lepo, each.price),
        )
        for symbol, each in zip(symbols, whole.table[:], strict=True)
    )
    return _csv(csv_text(_COLUMNS, rows), key)


def _result(desk: TheDesk, key: str, action_id: str) -> tuple[Adjustment, Found]:
    if not (located := locate(desk.mirror, key, action_id, desk.clock())):
        raise NotFound(f"{key} has no open action {action_id}")
    version, found = located
    if found.changes_nothing:
        raise NotFound(f"{action_id} has no result. {standing(found)}")
    return worked_out(version, found.version.key), found


def _csv(text: str, name: str) -> Response:
    name = re.sub("[^A-Za-z0-9_-]+", "-", name).strip("-")[:80] or "series"
    headers = {"content-disposition": f'attachment; filename="{name}.csv"'}
    return Response(text, media_type="text/csv", headers=headers)
