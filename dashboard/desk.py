"""What the routes share, and the checks that stand before a command."""

from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Header, HTTPException
from fastapi.security import HTTPBearer
from starlette.requests import HTTPConnection

from dashboard.access import Access, Control
from dashboard.broker import Link
from dashboard.feed import Feed
from dashboard.heavy import Heavy
from dashboard.payloads import Json
from dashboard.station import Station
from rig.messages import phrase
from rig.workflows.reviewing.details import Details
from rig.workflows.reviewing.imports import Imports

_BEARER = HTTPBearer(auto_error=False, description="The operator's token.")


@dataclass
class _Desk:
    station: Station
    feed: Feed
    access: Access
    imports: Imports
    details: Details
    heavy: Heavy = field(default_factory=Heavy)
    control: Control = field(default_factory=Control)
    viewers: int = 0
    mqtt: Link | None = None

    def rig(self) -> Json:
        station, view = self.station, self.feed.view
        state = station.state()
        # Until a new process first reports, the status at hand is that of the one before.
        status = view.status if view and view.description["name"] == station.current else None
        state["connecting"] |= state["running"] and not (status and status["clock"] >= station.launched_at)
        return state | {"mqtt_problem": self.mqtt and self.mqtt.problem}


def new_desk(station: Station, access: Access) -> _Desk:
    own = station.own_folder
    return _Desk(station, Feed(station), access, Imports(own / "imports"), Details(own / "reports"))


# These are async so that a stop never waits for a thread that is busy with a viewer's download.
async def _desk(connection: HTTPConnection) -> _Desk:
    desk: _Desk = connection.app.state.desk
    return desk


Desk = Annotated[_Desk, Depends(_desk)]


def check_operator(desk: Desk, connection: HTTPConnection) -> None:
    if desk.access.role(connection) != "operator":
        raise HTTPException(403, phrase("Only the operator can do this. Open the operator's link."))


async def _operator(
    connection: HTTPConnection,
    desk: Desk,
    _: Annotated[object, Depends(_BEARER)],
    x_operator: Annotated[
        str, Header(min_length=1, max_length=64, description="Tells one operator from another.")
    ] = "script",
) -> str:
    check_operator(desk, connection)
    return x_operator


Operator = Annotated[str, Depends(_operator)]


async def claim_control(desk: Desk, operator: Operator) -> None:
    if desk.control.standing(operator) == "taken":
        raise HTTPException(409, phrase("Another operator has control. Take control first."))
    desk.control.take(operator)


OPERATOR = [Depends(_operator)]
IN_CONTROL = [Depends(claim_control)]
