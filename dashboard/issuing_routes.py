"""The routes for a report's issuing details and the lab's letterhead. All of them are the operator's."""

import threading
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field

from dashboard.desk import OPERATOR, Desk
from dashboard.language import Say
from dashboard.payloads import Json
from dashboard.review_routes import Picks
from rig.results import to_json
from rig.workflows.reviewing import letterheads

router = APIRouter(prefix="/api/review", tags=["review"], dependencies=OPERATOR)
_ONE_AT_A_TIME = threading.Lock()
_Choice = Annotated[str, Field(max_length=2000)]


class Entered(BaseModel):
    details: Annotated[dict[str, str], Field(description="By the keys of the form's `details`.")] = {}
    letterhead: Annotated[dict[str, str | list[str]], Field(description="Likewise.")] = {}
    choices: Annotated[dict[str, _Choice] | None, Field(description="Of the evaluation, as in a query.")] = (
        None
    )


@router.get("/issuing")
def issuing(desk: Desk, picks: Picks, say: Say) -> Json:
    """The fields of a report's `details` and of the `letterhead`, and that letterhead's `logo`."""
    head = letterheads.letterhead_of(desk.station.archive.root)
    fields = {"details": desk.details.fields(picks), "letterhead": letterheads.fields_of(head)}
    found: Json = say(to_json(fields))
    return found | {"logo": head.logo, "own_letterhead": letterheads.has_its_own(picks)}


@router.post("/issuing", status_code=204)
def enter(desk: Desk, picks: Picks, entered: Entered) -> None:
    """Keep the details and choices for every later report on these runs and files; the letterhead for all."""
    with _ONE_AT_A_TIME:
        if entered.details:
            desk.details.keep(picks, entered.details)
        if entered.choices is not None:
            desk.details.keep_choices(picks, entered.choices)
        if entered.letterhead:
            letterheads.reword(desk.station.archive.root, entered.letterhead)


@router.post(
    "/logo",
    status_code=204,
    openapi_extra={
        "requestBody": {"content": {"image/*": {"schema": {"type": "string", "format": "binary"}}}}
    },
)
async def logo(desk: Desk, request: Request) -> None:
    """Give the letterhead a logo of up to 5 MB. An empty body takes it out."""
    change = partial(letterheads.change_logo, desk.station.archive.root, await request.body())
    await desk.heavy.answer(request, change)
