"""The pages and the JSON API, over one desk."""

from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp

from consumers.console.desk import Desk
from consumers.console.errors import ConsoleError
from consumers.console.web import api, downloads, forms, pages
from consumers.console.web.access import Access
from consumers.console.web.guard import Guard
from consumers.console.web.rendering import compile_templates, page
from restrike.model.refusal import Refusal
from restrike.model.values import Value


def console(desk: Desk, access: Access) -> ASGIApp:
    for model in Value.__subclasses__():  # now, and not by several threads on first use
        model.model_rebuild()
    compile_templates()
    app = FastAPI(
        title="Restrike console",
        version=version("restrike"),
        description="What the pages show, and all that they can do. With no proxy, a POST needs "
        "`Authorization: Bearer TOKEN`, with the token that the console printed at its start.",
        docs_url=None,  # FastAPI's own pages load scripts from elsewhere
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.desk = desk
    app.include_router(api.router)
    for router in pages.router, forms.router, downloads.router:
        app.include_router(router, include_in_schema=False)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for kind in ConsoleError, Refusal, HTTPException, RequestValidationError:
        app.add_exception_handler(kind, _say_why)
    return Guard(app, access)


def _say_why(request: Request, error: Exception) -> Response:
    status, why = 400, str(error)
    headers: Mapping[str, str] | None = None
    match error:
        case ConsoleError():
            status = error.status
        case HTTPException():
            status, why, headers = error.status_code, error.detail, error.headers
        case RequestValidationError():
            faults = (f"{fault['loc'][-1]}: {fault['msg']}" for fault in error.errors())
            status, why = 422, "; ".join(faults)
    why = why.encode(errors="backslashreplace").decode()  # JSON can bring half a character
    if request.url.path.startswith("/api/") or not hasattr(request.state, "user"):
        return JSONResponse({"detail": why}, status, headers)
    return page(request, "error.html", status, why=why)
