"""Answering in the reader's language. Only a request that asks for it gets anything but English."""

from functools import partial
from typing import Annotated, Protocol, TypeVar

from fastapi import Depends
from fastapi.responses import JSONResponse
from starlette.requests import HTTPConnection

from dashboard.translation import translated
from rig import words

_Data = TypeVar("_Data")


def language_named(name: str | None) -> words.Language:
    return "ja" if name == "ja" else "en"


def language_of(connection: HTTPConnection) -> words.Language:
    # Not Accept-Language, which clients send unasked.
    return language_named(connection.headers.get("x-language"))


def refusal(connection: HTTPConnection, status: int, text: str) -> JSONResponse:
    detail = words.translate(text, language_of(connection))
    return JSONResponse({"detail": detail.encode(errors="replace").decode()}, status)


class _Say(Protocol):
    def __call__(self, data: _Data, /) -> _Data: ...


async def _say(connection: HTTPConnection) -> _Say:
    return partial(translated, language=language_of(connection))


Say = Annotated[_Say, Depends(_say)]
"""Puts a route's answer into the language of its request."""
