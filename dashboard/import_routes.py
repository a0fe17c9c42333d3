"""The routes that take in other makers' files. All of them are the operator's."""

from dataclasses import asdict
from functools import partial
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.concurrency import contextmanager_in_threadpool, run_in_threadpool
from pydantic import BaseModel, Field
from starlette.requests import ClientDisconnect

from dashboard import review_payloads
from dashboard.desk import OPERATOR, Desk
from dashboard.payloads import Json
from dashboard.review_routes import answer
from dashboard.run_routes import Caption
from rig.messages import phrase
from rig.workflows.reviewing import imports
from rig.workflows.reviewing.file_remarks import FileRemarks, for_print
from rig.workflows.reviewing.picks import Pick
from rig.workflows.reviewing.reading_form import reading_of

router = APIRouter(prefix="/api/imports", tags=["imports"], dependencies=OPERATOR)
_Text = Annotated[str, Field(max_length=500)]


class Confirmation(BaseModel):
    specimen: _Text = ""
    choices: Annotated[dict[_Text, _Text], Field(max_length=20, description="As for the preview.")] = {}


class Remarked(BaseModel):
    failure_mode: str | None = None
    notes: Annotated[list[str] | None, Field(description="All of them, in place of those before.")] = None


def _pick(desk: Desk, key: str) -> Pick:
    return Pick(desk.imports.path(key), desk.imports.get(key))


@router.get("")
def listed(desk: Desk) -> Json:
    """The imported `files`, the newest first, and the `limit` on the bytes of one."""
    return {"files": list(map(review_payloads.imported, desk.imports.listed())), "limit": imports.MAX_BYTES}


@router.post(
    "",
    status_code=201,
    openapi_extra={"requestBody": {"content": {"*/*": {"schema": {"type": "string", "format": "binary"}}}}},
)
async def add(desk: Desk, request: Request, name: Annotated[str, Query(max_length=1000)]) -> Json:
    """Keep a file of up to 100 MB, sent as the body. Other routes name it by its `key`."""
    declared = int(request.headers.get("content-length", 0))
    if declared > imports.MAX_BYTES:
        raise HTTPException(413, imports.TOO_LARGE)
    try:
        async with contextmanager_in_threadpool(desk.imports.receiving(name, declared)) as (key, take):
            async for piece in request.stream():
                await run_in_threadpool(take, piece)
    except ClientDisconnect:
        raise HTTPException(408, phrase("The request was given up.")) from None
    return {"key": key}


@router.get("/{name}")
def one(desk: Desk, name: str) -> Json:
    """What is kept about a file."""
    return review_payloads.imported(desk.imports.get(name))


@router.get("/{name}/preview")
async def preview(desk: Desk, request: Request, name: str) -> Response:
    """A file's first `rows`, its curve as a `figure` and the reader's `notes`, or else the `problem`.

    The query may give `block`, `load`, `displacement`, `load_unit`, `displacement_unit` and `decimal`.
    """
    pick = await run_in_threadpool(_pick, desk, name)
    return await answer(desk, request, partial(review_payloads.preview, pick, dict(request.query_params)))


@router.post("/{name}/reading", status_code=204)
async def confirm(desk: Desk, request: Request, name: str, confirmation: Confirmation) -> None:
    """Say how a file is read from now on. Choices that give no curve are refused."""
    pick = await run_in_threadpool(_pick, desk, name)
    reading = await desk.heavy.answer(request, partial(reading_of, pick, confirmation.choices))
    await run_in_threadpool(desk.imports.confirm, name, confirmation.specimen, reading)


def _remarks(desk: Desk, key: str) -> FileRemarks:
    return FileRemarks(_pick(desk, key).path)


@router.get("/{name}/remarks")
def remarks(desk: Desk, name: str) -> Json:
    """A file's `failure_mode`, its `notes`, and the captions of its `photos` by their names."""
    return asdict(_remarks(desk, name).read())


@router.post("/{name}/remarks", status_code=204)
def remark(desk: Desk, name: str, remarked: Remarked) -> None:
    """Change a file's failure mode or its notes."""
    _remarks(desk, name).reword(remarked.failure_mode, remarked.notes)


@router.post(
    "/{name}/photos",
    status_code=204,
    openapi_extra={
        "requestBody": {"content": {"image/*": {"schema": {"type": "string", "format": "binary"}}}}
    },
)
async def add_photo(
    desk: Desk, request: Request, name: str, caption: Annotated[str, Query(max_length=200)] = ""
) -> None:
    """Add a picture of up to 25 MB to a file."""
    kept = await run_in_threadpool(_remarks, desk, name)
    jpeg = await desk.heavy.answer(request, partial(for_print, await request.body()))
    await run_in_threadpool(kept.add_photo, jpeg, caption)


@router.get("/{name}/photos/{file}")
def photo(desk: Desk, name: str, file: str) -> Response:
    """A photo that was added to the file."""
    return Response(_remarks(desk, name).photo(file), media_type="image/jpeg")


@router.post("/{name}/captions", status_code=204)
def caption(desk: Desk, name: str, caption: Caption) -> None:
    """Give one of a file's photos another caption."""
    _remarks(desk, name).change_photo(caption.file, caption.text)


@router.post("/{name}/photos/{file}/remove", status_code=204)
def remove_photo(desk: Desk, name: str, file: str) -> None:
    """Delete one of a file's photos."""
    _remarks(desk, name).change_photo(file, None)


@router.post("/{name}/remove", status_code=204)
def remove(desk: Desk, name: str) -> None:
    """Delete our copy of a file, with all that was entered for it."""
    desk.imports.remove(name)
    desk.details.forget(desk.imports.path(name))
