"""The routes that evaluate runs and imported files, as `rig evaluate` and `rig report` do.

Each takes any number of `run` and `file`. The rest of its query are those commands' choices, such as
`method=eeep&cap=30 mm&remove_slack=true`. A query without any takes those that are kept for these runs and
files, unless it has `kept=false`.
"""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import FileResponse

from dashboard import review_payloads
from dashboard.app import PAGE
from dashboard.desk import Desk, check_operator
from dashboard.language import Say, language_of
from dashboard.payloads import Json
from rig import units, words
from rig.errors import InputError
from rig.messages import phrase
from rig.results import to_json
from rig.workflows.reviewing import documents
from rig.workflows.reviewing.choice_form import LABELS, choices_typed, form_for
from rig.workflows.reviewing.choices import Choices
from rig.workflows.reviewing.picks import Pick

router = APIRouter(tags=["review"])
_MOST_PICKS = 40
_NO_CHOICES = ("run", "file", "language", "system", "detail", "kept")


def _picks(
    desk: Desk,
    request: Request,
    run: Annotated[list[str] | None, Query(description="A run's name.")] = None,
    file: Annotated[list[str] | None, Query(description="An imported file's key.")] = None,
) -> list[Pick]:
    runs, files = run or [], file or []
    if files:
        check_operator(desk, request)
    if not 0 < len(runs) + len(files) <= _MOST_PICKS:
        raise InputError(phrase("Choose from 1 to {most} runs and files.", most=_MOST_PICKS))
    return [Pick(desk.station.archive.folder(name)) for name in runs] + [
        desk.details.with_own(Pick(desk.imports.path(key), desk.imports.get(key))) for key in files
    ]


Picks = Annotated[list[Pick], Depends(_picks)]


def _typed(desk: Desk, request: Request, picks: Picks, kept: bool = True) -> dict[str, str]:
    named = {key: text for key, text in request.query_params.items() if key not in _NO_CHOICES}
    return named if named or not kept else desk.details.choices(picks)


Typed = Annotated[dict[str, str], Depends(_typed)]


async def _choices(typed: Typed) -> Choices:
    return choices_typed(typed)


Chosen = Annotated[Choices, Depends(_choices)]


async def answer(desk: Desk, request: Request, payload: Callable[[], Json]) -> Response:
    """Worked out, translated and encoded in another process."""
    job = partial(review_payloads.encoded, payload, language_of(request))
    return Response(await desk.heavy.answer(request, job), media_type="application/json")


@router.get("/report", include_in_schema=False)
async def report_page() -> FileResponse:
    return FileResponse(PAGE / "report.html")


@router.get("/api/review/form")
def form(desk: Desk, picks: Picks, typed: Typed, say: Say) -> Json:
    """The `fields` that apply, the values `suggested` by the runs' tests or `kept`, and all `labels`."""
    fields, suggested = form_for(picks, typed)
    found: Json = say({"fields": to_json(fields), "suggested": suggested, "labels": LABELS})
    return found | {"kept": desk.details.choices(picks)}


@router.get("/api/review/findings")
async def findings(desk: Desk, request: Request, picks: Picks, choices: Chosen) -> Response:
    """Of one run or file: its `results`, the names of the `key` ones, `tables`, `figures` and `notes`."""
    if len(picks) > 1:
        raise InputError(phrase("Give one run or file. Several make a series."))
    return await answer(desk, request, partial(review_payloads.single, picks[0], choices))


@router.get("/api/review/series")
async def series(
    desk: Desk, request: Request, picks: Picks, choices: Chosen, system: units.System = "si"
) -> Response:
    """The `specimens` in ascending order with their curves, and the `series` or else its `refusal`."""
    payload = partial(review_payloads.series, picks, choices, language_of(request), system)
    return await answer(desk, request, payload)


async def _wording(
    language: words.Language = "en", system: units.System = "si"
) -> tuple[words.Language, units.System]:
    return language, system


Worded = Annotated[tuple[words.Language, units.System], Depends(_wording)]


@router.get("/api/review/series.xlsx", response_class=FileResponse)
async def workbook(
    desk: Desk, request: Request, picks: Picks, choices: Chosen, worded: Worded
) -> FileResponse:
    """The series as a workbook."""
    issuing = await run_in_threadpool(desk.details.for_report, picks)
    write = partial(documents.workbook, picks, choices, *worded, issuing)
    return await desk.heavy.file(request, "series.xlsx", write)


@router.get("/api/review/report", response_class=FileResponse)
async def report(
    desk: Desk,
    request: Request,
    picks: Picks,
    choices: Chosen,
    worded: Worded,
    detail: Literal["short", "full"] = "short",
) -> FileResponse:
    """The report on one run or file, or on a series, as one HTML file."""
    issuing = await run_in_threadpool(desk.details.for_report, picks)
    write = partial(documents.report, picks, choices, *worded, issuing, detail == "full")
    return await desk.heavy.file(request, "report.html", write)
