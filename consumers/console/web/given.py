"""What a request brings, for the pages and the API alike."""

from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import Depends, Query, Request
from starlette.datastructures import FormData, UploadFile

from consumers.console.desk import Desk
from consumers.console.drafts import files, parcel
from consumers.console.drafts.trial import Draft, try_out
from consumers.console.errors import ConsoleError
from consumers.console.web.guard import MOST_UPLOAD_BYTES
from restrike.model.action import Action
from restrike.model.validation import validated
from restrike.model.values import Identifier, Value


class _Sender(Value):
    by: Identifier


async def _desk(request: Request) -> Desk:
    desk: Desk = request.app.state.desk
    request.state.has_history = bool((mirror := desk.watcher.mirror) and mirror.has_history)
    return desk


async def _form(request: Request) -> AsyncIterator[FormData]:
    limits = {"max_files": files.MOST_FILES + 2, "max_part_size": MOST_UPLOAD_BYTES}
    async with request.form(**limits) as form:  # which deletes its temporary files
        yield form


TheDesk = Annotated[Desk, Depends(_desk)]
TheForm = Annotated[FormData, Depends(_form)]
Key = Annotated[str, Query(description="A class, such as occ:XYZ.", max_length=200)]
ActionId = Annotated[str, Query(alias="id", max_length=200)]
Text = Annotated[str, Query(max_length=200)]
Start = Annotated[int, Query(ge=0, description="The first row wanted, from 0.")]


def texts(form: FormData) -> dict[str, str]:
    return {name: value for name, value in form.items() if isinstance(value, str)}


def name_of(request: Request, given: str) -> str:
    """A login outranks whatever the request says."""
    if not (name := request.state.user.name or given.strip()):
        raise ConsoleError("Nothing was sent: give your name, for the record.")
    return validated(_Sender, {"by": name}).by


def draft_of_files(desk: Desk, form: FormData) -> Draft:
    def uploads(field: str) -> list[files.Upload]:
        chosen = (each for each in form.getlist(field) if isinstance(each, UploadFile))
        return [(each.filename, each.file.read()) for each in chosen if each.filename]

    said = {name: text for name, text in texts(form).items() if text.strip()}
    hints = {name: said[name].strip() for name in files.Hints.model_fields if name in said}
    if "underlying" in hints:
        hints["underlying"] = hints["underlying"].upper()
    pasted = [("pasted", said["text"].encode())] if "text" in said else []
    securities = next(iter(uploads("securities")), None)
    mirror, now = desk.mirror, desk.clock()
    read = files.read(uploads("files") + pasted, securities, validated(files.Hints, hints), now)
    if read.error:
        return Draft("", read.remarks, read.warnings, refusals=[read.error])
    draft = Draft(read.parcel, read.remarks, read.warnings)
    return try_out(mirror, parcel.unpack(read.parcel), desk.clock(), draft)


def draft_of(desk: Desk, action: Action) -> Draft:
    return try_out(desk.mirror, [action], desk.clock(), Draft(parcel.pack([action])))


def publish(desk: Desk, text: str, by: str) -> Draft:
    items = parcel.unpack(text)
    draft = try_out(desk.mirror, items, desk.clock(), Draft(text))
    if draft.refusals:
        raise ConsoleError(f"Nothing was sent: {'; '.join(draft.refusals)}")
    desk.publish(items, by)
    return draft
