"""Putting the apps together and serving them."""

import asyncio
import ipaddress
import socket
import ssl
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import ExitStack, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

import uvicorn
from fastapi import FastAPI

from dashboard import (
    drafts,
    import_routes,
    issuing_routes,
    prepare_routes,
    review_routes,
    rig_routes,
    run_routes,
)
from dashboard.access import Access, Tokens
from dashboard.app import base_app
from dashboard.broker import Broker
from dashboard.desk import new_desk
from dashboard.lab import Lab
from dashboard.language import Say
from dashboard.payloads import Json
from dashboard.publisher import Publisher
from dashboard.station import OWN_FOLDER, Station
from rig.errors import InputError
from rig.messages import phrase
from rig.workflows.running.signals import catching_signals

_USUAL_PORT = 8750
Announce = Callable[[dict[str, str]], None]
"""Is given the links by role, once the server is ready for them."""


@dataclass(frozen=True)
class Address:
    """Where to listen. With no `port`, the usual one or else any that is free."""

    host: str = "127.0.0.1"
    port: int | None = None
    names: Sequence[str] = ()
    """Host names, besides the computer's own, under which browsers may reach it."""
    certificate: Path | None = None
    key: Path | None = None


class _Listener:
    def __init__(self, address: Address, tokens: Tokens) -> None:
        _check_certificate(address)
        self.address = address
        self.socket = _listen(address)
        host, port = self.socket.getsockname()[:2]
        bound = ipaddress.ip_address(host)
        computer = socket.gethostname().lower()
        own = [] if bound.is_loopback else [computer, f"{computer}.local"]
        names = frozenset(name.lower() for name in ("localhost", address.host, *own, *address.names))
        # A name for a loopback server means a proxy or a tunnel, which others can reach.
        on_network = not bound.is_loopback or bool(address.names)
        self.access = Access(tokens, on_network, names, f"timber-rig-{port}")
        self._port = port
        self.local = "localhost" if bound.is_unspecified else address.host
        self.public = next(iter(address.names), computer if bound.is_unspecified else address.host)

    def link(self, host: str, token: str | None) -> str:
        scheme = "https" if self.address.certificate else "http"
        page = f"{scheme}://{f'[{host}]' if ':' in host else host}:{self._port}/"
        # The token is in the fragment, which no request and no log holds.
        return f"{page}#token={token}" if token else page

    def viewer_link(self) -> str:
        return self.link(self.public, self.access.tokens.viewer if self.access.on_network else None)

    def run(self, app: FastAPI) -> None:
        """Until Ctrl-C, a closed terminal or a shutdown."""
        config = uvicorn.Config(
            app,
            log_level="error",
            ws_max_size=1024,
            ws_per_message_deflate=False,
            timeout_graceful_shutdown=2,
            server_header=False,
            ssl_certfile=self.address.certificate,
            ssl_keyfile=self.address.key,
        )
        server = uvicorn.Server(config)

        def close(_: int) -> None:
            server.should_exit = True

        with self.socket, catching_signals(close):
            server.run([self.socket])


def _check_certificate(address: Address) -> None:
    if address.key and not address.certificate:
        raise InputError(phrase("A key needs its certificate. Give --tls-cert too."))
    if address.certificate:
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(address.certificate, address.key, "")
        except OSError:
            raise InputError(
                phrase(
                    "{certificate} and its key cannot be loaded. Give a PEM pair with no password.",
                    certificate=address.certificate,
                )
            ) from None


def _listen(address: Address) -> socket.socket:
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    for port in (_USUAL_PORT, 0) if address.port is None else (address.port,):
        try:
            listener = socket.create_server((address.host, port), family=family)
        except (OSError, UnicodeError, TypeError) as error:
            cause = getattr(error, "strerror", None) or error
        else:
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return listener
    raise InputError(
        phrase(
            "Cannot listen on {host}:{port}: {cause}. Choose another --host or --port.",
            host=address.host,
            port=port,
            cause=cause,
        )
    )


def serve_rig(
    station: Station,
    address: Address,
    announce: Announce,
    broker: Broker | None = None,
    demo: str | None = None,
) -> None:
    """Serve one rig's dashboard until Ctrl-C. `demo` names an example that runs by itself, simulated."""
    listener = _Listener(address, Tokens.kept_in(station.own_folder / "tokens.json"))
    desk = new_desk(station, listener.access)
    if demo and station.simulation:
        test = drafts.checked(station, drafts.Draft(kind="example", name=demo))
        station.begin(test.specimen, test.test_text, test.rig_text, unattended=True)
    station.refresh()

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        following = asyncio.create_task(desk.feed.follow())
        with ExitStack() as stack:
            if broker:
                desk.mqtt = Publisher(broker, desk.feed).link
                stack.enter_context(desk.mqtt.open())
            operator = listener.link(listener.local, listener.access.tokens.operator)
            announce({"operator": operator, "viewer": listener.viewer_link()})
            yield
        following.cancel()
        desk.heavy.close()
        # A test goes on without the page, unless it is a demo. One that only waits to be unloaded is
        # closed, so that it does not hold the rig unseen.
        view = desk.feed.view
        if demo or station.waits_loaded() or not (view and station.running and view.description["started"]):
            station.release()

    def about() -> Json:
        return {"rig": station.shown_name, "simulated": station.simulated}

    app = base_app(listener.access, "index.html", about, lifespan=lifespan)
    app.state.desk = desk
    app.include_router(prepare_routes.router)
    app.include_router(rig_routes.router)
    app.include_router(run_routes.router)
    app.include_router(review_routes.router)
    app.include_router(import_routes.router)
    app.include_router(issuing_routes.router)
    listener.run(app)


def serve_lab(broker: Broker, address: Address, announce: Announce, runs: Path) -> None:
    """Serve the page of all rigs that publish to `broker`, until Ctrl-C. Its token is kept in `runs`."""
    listener = _Listener(address, Tokens.kept_in(runs / OWN_FOLDER / "lab-tokens.json"))
    lab = Lab(broker)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with lab.link.open():
            announce({"viewer": listener.viewer_link()})
            yield

    app = base_app(listener.access, "lab.html", dict, lifespan=lifespan)

    @app.get("/api/lab", tags=["lab"], description=lab.overview.__doc__)
    def overview(say: Say) -> Json:
        return say(lab.overview())

    listener.run(app)
