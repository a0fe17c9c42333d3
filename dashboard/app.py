"""What the rig's app and the lab's have in common: the gate, the page's files and errors."""

import mimetypes
from collections.abc import Callable
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from dashboard.access import Access, Gate
from dashboard.archive import NoSuchRunError
from dashboard.language import Say, refusal
from dashboard.payloads import Json
from rig import complaints, locale
from rig.errors import InputError, RigError
from rig.locale import stored
from rig.messages import phrase
from rig.workflows.commissioning.rig_draft import StaleError
from rig.workflows.reviewing.imports import NoSuchFileError

PAGE = Path(__file__).parent / "page"
_STATUSES = ((NoSuchRunError, 404), (NoSuchFileError, 404), (StaleError, 409), (InputError, 400))


def base_app(access: Access, page: str, about: Callable[[], Json], **options: Any) -> FastAPI:
    # The interactive API pages would load their scripts from outside hosts.
    app = FastAPI(
        title="timber-rig",
        version=version("timber-rig"),
        description="Numbers are in N, mm, s and rad. A refusal is an object whose `detail` says why.",
        openapi_url="/api/openapi.json",
        docs_url=None,
        redoc_url=None,
        **options,
    )
    app.add_middleware(Gate, access=access)
    for kind in (RigError, OSError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, _refuse)
    # The Windows registry can call a script plain text, which browsers refuse to run.
    mimetypes.add_type("text/javascript", ".js")
    app.mount("/page", StaticFiles(directory=PAGE))

    @app.get("/", include_in_schema=False)
    async def index() -> FileResponse:
        return FileResponse(PAGE / page)

    @app.get("/plotly.js", include_in_schema=False)
    async def plotly() -> FileResponse:
        package = find_spec("plotly")
        assert package and package.origin
        script = Path(package.origin).parent / "package_data" / "plotly.min.js"
        return FileResponse(script, headers={"Cache-Control": "max-age=86400"})

    @app.get("/api/words", tags=["page"])
    def japanese() -> dict[str, str]:
        """Japanese by English template, in which braces stand for the parts that vary."""
        return stored.translations() | locale.translations("ja")

    @app.post("/api/session", tags=["page"])
    async def session(request: Request, response: Response, say: Say) -> Json:
        """The `role` of the bearer token. A valid one gets a cookie that allows viewing and nothing else."""
        if (role := access.role(request)) is None:
            return {"role": None}
        if access.on_network:
            secure = request.url.scheme == "https"
            response.set_cookie(
                access.cookie, access.tokens.viewer, httponly=True, samesite="strict", secure=secure
            )
        return {"role": role} | say(about())

    return app


async def _refuse(request: Request, error: Exception) -> JSONResponse:
    text: str
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))[:200]
        status, text = 422, phrase("{key}: {problem}.", key=key, problem=first["msg"])
    elif isinstance(error, HTTPException):
        status, text = error.status_code, error.detail
    elif isinstance(error, OSError):
        status, text = (
            503,
            phrase(
                "The runs folder cannot be used: {cause}. Check the disk.", cause=complaints.of_system(error)
            ),
        )
    else:
        status = next((code for kind, code in _STATUSES if isinstance(error, kind)), 503)
        text = str(error)
    return refusal(request, status, text)
