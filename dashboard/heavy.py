"""Evaluations, reports and exports. Other processes do them, so the live feed and a stop never wait."""

import asyncio
import shutil
import tempfile
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from fastapi import HTTPException, Request
from fastapi.responses import FileResponse
from starlette.background import BackgroundTask

from rig.messages import phrase
from rig.workflows.reviewing.worker import Worker

_Answer = TypeVar("_Answer")
_MOST_WAITING = 4
"""For one browser. It opens six connections at most, and a stop must find one. A script may queue more."""
_REPORT_POLICY = "sandbox allow-modals; default-src 'none'; style-src 'unsafe-inline'; img-src data:"


class Heavy:
    def __init__(self) -> None:
        # Two, so that a long download does not hold up the results on a page.
        self._evaluating, self._writing = Worker(), Worker()
        self._waiting = Counter[tuple[str, str]]()

    def close(self) -> None:
        self._evaluating.close()
        self._writing.close()

    async def answer(self, request: Request, job: Callable[[], _Answer]) -> _Answer:
        return await self._done_by(self._evaluating, request, job)

    async def file(self, request: Request, name: str, write: Callable[[Path], object]) -> FileResponse:
        """A file written for one response. A report is shown, and anything else is saved."""
        folder = Path(tempfile.mkdtemp(prefix="timber-rig-"))
        path = folder / f"made{Path(name).suffix}"
        try:
            await self._done_by(self._writing, request, partial(write, path))
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        shown: dict[str, Any] = {
            "headers": {"Content-Security-Policy": _REPORT_POLICY},
            "content_disposition_type": "inline",
        }
        remove = BackgroundTask(shutil.rmtree, folder, ignore_errors=True)
        return FileResponse(path, filename=name, background=remove, **shown if path.suffix == ".html" else {})

    async def _done_by(self, worker: Worker, request: Request, job: Callable[[], _Answer]) -> _Answer:
        agent = request.headers.get("user-agent", "")
        asker = (request.client.host if request.client else "", agent)
        if agent.startswith("Mozilla/") and self._waiting[asker] >= _MOST_WAITING:
            raise HTTPException(
                429, phrase("Other results and reports are still being made. Try again when they are done.")
            )
        self._waiting[asker] += 1
        future = worker.submit(job)
        done, gone = asyncio.wrap_future(future), asyncio.create_task(_left(request))
        try:
            await asyncio.wait(list[asyncio.Future[Any]]((done, gone)), return_when=asyncio.FIRST_COMPLETED)
        finally:
            self._waiting -= Counter([asker])
            gone.cancel()
            worker.abandon(future)
        if done.done():
            return done.result()
        await asyncio.gather(done, return_exceptions=True)
        raise HTTPException(408, phrase("The request was given up."))


async def _left(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass
