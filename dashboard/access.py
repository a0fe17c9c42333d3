"""Who may look, who may command, and which requests are let in at all."""

import hmac
import ipaddress
import json
import os
import secrets
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dashboard import language
from rig.errors import InputError
from rig.messages import phrase
from rig.workflows.reviewing import imports

Role = Literal["operator", "viewer"]
MAX_BODY = 400_000
MAX_PHOTO = 25_000_000
_LARGER_BODIES = {
    "photos": MAX_PHOTO,
    "histories": 5_000_000,
    "logo": 5_000_000,
    "imports": imports.MAX_BYTES,
}
_LEASE = 10.0
_OPEN_ROUTES = ("/api/session", "/api/words")
_HEADERS = {
    # Plotly writes style attributes, and saves a picture through a blob.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


@dataclass(frozen=True)
class Tokens:
    operator: str
    viewer: str

    @staticmethod
    def kept_in(path: Path) -> "Tokens":
        """The same tokens after a restart, so that an open page can still stop the jack."""
        if not path.exists():
            fresh = {"format": 1, "operator": secrets.token_urlsafe(18), "viewer": secrets.token_urlsafe(18)}
            path.parent.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
            with os.fdopen(descriptor, "w", encoding="utf-8") as file:
                json.dump(fresh, file)
        try:
            stored = json.loads(path.read_bytes())
            tokens = Tokens(stored["operator"], stored["viewer"])
            both = {tokens.operator, tokens.viewer}
            if len(both) == 2 and all(len(t) >= 16 and t.isascii() for t in both):
                return tokens
        except (ValueError, KeyError, TypeError, AttributeError):
            pass
        raise InputError(
            phrase("{path} does not hold two usable tokens. Delete it to get new ones.", path=path)
        )


@dataclass(frozen=True)
class Access:
    tokens: Tokens
    on_network: bool
    host_names: frozenset[str]
    cookie: str
    """The cookie's name. It carries the viewer's token alone, so no request can command by cookie."""

    def role(self, connection: HTTPConnection) -> Role | None:
        bearer = connection.headers.get("authorization", "").removeprefix("Bearer ")
        if _same(bearer, self.tokens.operator):
            return "operator"
        given = (bearer, connection.cookies.get(self.cookie, ""))
        known = any(_same(token, self.tokens.viewer) for token in given)
        return "viewer" if known or not self.on_network else None

    def knows_host(self, host: str) -> bool:
        """A foreign name that resolves to this computer is how another site would reach it."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return name in self.host_names or ipaddress.ip_address(name).is_loopback or self.on_network
        except ValueError:
            return False

    def refusal(self, connection: HTTPConnection) -> tuple[int, str] | None:
        headers, path = connection.headers, connection.scope["path"]
        host, origin = headers.get("host", ""), headers.get("origin")
        if not self.knows_host(host):
            return 403, phrase("This host name is not known here. Start rig serve with --allow-host NAME.")
        foreign = origin is not None and origin not in (f"http://{host}", f"https://{host}")
        embedded = path.startswith("/api/") and headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if foreign or embedded:
            return 403, phrase("Requests from other sites are refused.")
        if path.startswith("/api/") and path not in _OPEN_ROUTES and self.role(connection) is None:
            return 401, phrase("A token is needed. Open the link that rig serve printed.")
        return None


def _same(given: str, token: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), token.encode())


class Gate:
    """Stands before every HTTP request and WebSocket."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        connection = HTTPConnection(scope)
        refusal = self._access.refusal(connection)
        if scope["type"] == "websocket":
            return await (send({"type": "websocket.close"}) if refusal else self._app(scope, receive, send))

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        if refusal:
            return await language.refusal(connection, *refusal)(scope, receive, send_with_headers)
        limit = _LARGER_BODIES.get(scope["path"].rpartition("/")[2], MAX_BODY)
        declared = int(connection.headers.get("content-length", 0))
        return await self._app(scope, _bounded(receive, declared, limit), send_with_headers)


def _bounded(receive: Receive, declared: int, limit: int) -> Receive:
    received = 0

    async def receive_within_limit() -> Message:
        nonlocal received
        if declared <= limit:
            message = await receive()
            received += len(message.get("body", b""))
            if received <= limit:
                return message
        raise HTTPException(413, phrase("This is larger than the limit of {limit:g} MB.", limit=limit / 1e6))

    return receive_within_limit


class Control:
    """One operator has control at a time. It lapses soon after that operator's page has gone."""

    def __init__(self) -> None:
        self._holder = ""
        self._until = 0.0

    def standing(self, operator: str) -> Literal["yours", "taken", "free"]:
        """Asking keeps the holder's control alive."""
        if time.monotonic() > self._until:
            return "free"
        if operator != self._holder:
            return "taken"
        self.take(operator)
        return "yours"

    def take(self, operator: str) -> None:
        self._holder, self._until = operator, time.monotonic() + _LEASE
