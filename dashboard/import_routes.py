"""The routes that take in other makers' files. All of them are the operator's."""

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
from rig.messages import phrase
from rig.workflows.reviewing import imports
from rig.workflows.reviewing.picks import Pick
from rig.workflows.reviewing.reading_form import reading_of

router = APIRouter(prefix="/api/imports", tags=["imports"], dependencies=OPERATOR)
_Text = Annotated[str, Field(max_length=500)]


class Confirmation(BaseModel):
    specimen: _Text = ""
    choices: Annotated[dict[_Text, _Text], Field(max_length=20, description="As for the preview.")] = {}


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


@router.post("/{name}/remove", status_code=204)
def remove(desk: Desk, name: str) -> None:
    """Delete our copy of a file."""
    desk.imports.remove(name)
    desk.details.forget(desk.imports.path(name))
