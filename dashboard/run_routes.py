"""The routes that read stored runs, and add a failure mode, a note or a photo to them."""

import io
import re
import secrets
from functools import partial
from typing import Annotated, Literal

import numpy as np
from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import FileResponse
from pydantic import BaseModel, StringConstraints

from dashboard import payloads, review_payloads
from dashboard.desk import OPERATOR, Desk
from dashboard.language import Say
from dashboard.payloads import Json
from rig import units, words
from rig.errors import InputError
from rig.messages import phrase
from rig.record import Run, thin_by_shape
from rig.workflows.reviewing import documents

router = APIRouter(prefix="/api/runs", tags=["runs"])
_EARLIER = 6
_DENSE_DURATION = 3600.0
_SERIES_ROWS = 3000
_MAX_PHOTOS = 100
_PHOTO_TYPES = {"JPEG": "jpg", "MPO": "jpg", "PNG": "png", "WEBP": "webp"}


class Annotation(BaseModel):
    kind: Literal["note", "failure_mode"]
    text: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)]


class Caption(BaseModel):
    file: Annotated[str, StringConstraints(max_length=200)]
    text: Annotated[str, StringConstraints(strip_whitespace=True, max_length=200)]


@router.get("")
def runs(desk: Desk, say: Say) -> list[Json]:
    """Every run that was started, the newest first."""
    return say(desk.station.archive.summaries())


@router.get("/{name}")
def run(desk: Desk, name: str, say: Say) -> Json:
    """A run's description and outcome, whether it was left `loaded` or `failed`, and its thinned `curve`."""
    with desk.station.archive.open(name) as found:
        curve = payloads.curve(found.outline()[0])
        return (
            say(payloads.description(found) | payloads.outcome(found))
            | payloads.left(found)
            | {"curve": curve}
        )


@router.get("/{name}/events")
def events(desk: Desk, name: str, say: Say) -> Json:
    """A run's latest `events`, its `photos` and its `failure_mode`."""
    with desk.station.archive.open(name) as found:
        recorded = found.events()
        listed = payloads.events(recorded, payloads.heading(found))
    captions = {e.data.get("file"): e.text for e in recorded if e.kind in ("photo", "caption")}
    return {
        "events": say(payloads.latest(listed)),
        "photos": [event | {"text": captions[event["file"]]} for event in listed if event.get("file")],
        "failure_mode": payloads.failure_mode(recorded),
    }


@router.get("/{name}/findings")
def findings(desk: Desk, name: str, say: Say) -> Json:
    """The test method's `results`, `tables`, `figures`, `structures` and `notes`, so far."""
    return say(review_payloads.findings(desk.station.archive.findings(name)))


@router.get("/{name}/earlier")
def earlier(desk: Desk, name: str) -> list[Json]:
    """The curves of the latest earlier specimens in the same series."""
    archive = desk.station.archive
    with archive.open(name) as this:
        own = payloads.heading(this)
    curves: list[Json] = []
    for other in archive.summaries() if own["series"] else []:
        alike = all(
            other[key] == own[key] for key in ("series", "method", "simulated", "load", "displacement")
        )
        if alike and other["created"] < own["created"] and len(curves) < _EARLIER:
            with archive.open(other["name"]) as found:
                curves.append(payloads.earlier(found, 1000))
    return curves


@router.get("/{name}/series")
def series(desk: Desk, name: str, channel: Annotated[list[str], Query(min_length=1, max_length=8)]) -> Json:
    """`time` and the `values` of some channels, thinned with their peaks kept.

    A run longer than an hour is `sampled` at the main curve's turning points instead.
    """
    with desk.station.archive.open(name) as found:
        sampled = found.duration > _DENSE_DURATION
        times = np.sort((found.outline(_SERIES_ROWS)[0] if sampled else found.curve()).time)
        columns = found.read(channel, times)
    kept = thin_by_shape(list(columns.values()), _SERIES_ROWS)
    values = {key: payloads.numbers(column[kept], 10) for key, column in columns.items()}
    return {"time": payloads.numbers(times[kept], 3), "values": values, "sampled": sampled}


@router.get("/{name}/report", response_class=FileResponse)
async def report(
    desk: Desk, request: Request, name: str, language: words.Language = "en", system: units.System = "si"
) -> FileResponse:
    """The report as one HTML file, made now so that it has every note and photo."""
    archive = desk.station.archive
    found = await run_in_threadpool(archive.findings, name)
    write = partial(documents.run_report, archive.root / name, found, language, system)
    return await desk.heavy.file(request, f"{name}.html", write)


@router.get("/{name}/export", response_class=FileResponse)
async def export(
    desk: Desk, request: Request, name: str, format: Literal["csv", "xlsx", "parquet", "tdms"] = "csv"
) -> FileResponse:
    """Every channel, as `rig export` writes it."""
    folder = await run_in_threadpool(desk.station.archive.folder, name)
    return await desk.heavy.file(request, f"{name}.{format}", partial(documents.run_export, folder))


def _ended(desk: Desk, name: str) -> Run:
    found = desk.station.archive.open(name)
    if found.status == "running":
        found.close()
        raise InputError(phrase("The test is still running. Add this when it has ended."))
    return found


@router.post("/{name}/annotations", dependencies=OPERATOR, status_code=204)
def annotate(desk: Desk, name: str, annotation: Annotation) -> None:
    """Add a note or the failure mode to a run that has ended."""
    with _ended(desk, name) as found:
        found.annotate(annotation.kind, annotation.text)


@router.post(
    "/{name}/photos",
    dependencies=OPERATOR,
    status_code=204,
    openapi_extra={
        "requestBody": {"content": {"image/*": {"schema": {"type": "string", "format": "binary"}}}}
    },
)
async def add_photo(
    desk: Desk, name: str, request: Request, caption: Annotated[str, Query(max_length=200)] = ""
) -> None:
    """Add a JPEG, PNG or WebP picture of up to 25 MB to a run that has ended."""
    await run_in_threadpool(_keep_photo, desk, name, await request.body(), caption)


def _keep_photo(desk: Desk, name: str, data: bytes, caption: str) -> None:
    from PIL import Image

    try:
        with Image.open(io.BytesIO(data), formats=["JPEG", "PNG", "WEBP"]) as image:
            extension = _PHOTO_TYPES[image.format or ""]
            image.draft("RGB", (256, 256))
            image.load()
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        raise InputError(
            phrase("This is not a whole JPEG, PNG or WebP picture. Choose another file.")
        ) from None
    with _ended(desk, name) as found:
        folder = found.folder / "photos"
        folder.mkdir(exist_ok=True)
        count = len(list(folder.iterdir()))
        if count >= _MAX_PHOTOS:
            raise InputError(phrase("A run holds up to {most} photos.", most=_MAX_PHOTOS))
        file = f"{count + 1:03}-{secrets.token_hex(4)}.{extension}"
        (folder / file).write_bytes(data)
        found.annotate("photo", caption, file=f"photos/{file}")


@router.post("/{name}/captions", dependencies=OPERATOR, status_code=204)
def caption(desk: Desk, name: str, caption: Caption) -> None:
    """Give one of the `photos` in a run's events another caption."""
    with _ended(desk, name) as found:
        if not any(e.kind == "photo" and e.data.get("file") == caption.file for e in found.events()):
            raise HTTPException(404, phrase("There is no such photo."))
        found.annotate("caption", caption.text, file=caption.file)


@router.get("/{name}/photos/{file}", response_class=FileResponse)
def photo(desk: Desk, name: str, file: str) -> FileResponse:
    """A photo that was added to the run."""
    folder = desk.station.archive.folder(name).resolve() / "photos"
    path = folder / file
    named = re.fullmatch(r"[\w. -]{1,100}\.(jpe?g|png|webp)", file, re.IGNORECASE)
    if not (named and path.resolve().parent == folder and path.is_file()):
        raise HTTPException(404, phrase("There is no such photo."))
    return FileResponse(path)
