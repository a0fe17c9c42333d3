"""Reaching an MQTT broker, from a thread that nothing else waits for."""

import asyncio
import logging
import re
import secrets
import ssl
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

import aiomqtt

from rig.errors import InputError
from rig.messages import phrase

ROOT = "timber-rig"
_PORTS = {"mqtt": 1883, "mqtts": 8883}
_RETRY_PAUSE = 1.0
_PATIENCE = 5
# A lost broker is shown on the page; the client library would also print every retry.
_QUIET = logging.Logger("mqtt", logging.CRITICAL)


@dataclass(frozen=True)
class Broker:
    host: str
    port: int = 1883
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    @staticmethod
    def parse(address: str, password: str | None = None, authority: Path | None = None) -> "Broker":
        """From `[mqtt[s]://][USER@]HOST[:PORT]`. `authority` is the certificate that signed the broker's."""
        try:
            url = urlsplit(address if "://" in address else f"mqtt://{address}")
            port = _PORTS[url.scheme] if url.port is None else url.port
            if not (url.hostname and url.hostname.encode("idna") and _PORTS[url.scheme] and port):
                raise ValueError
        except (ValueError, KeyError):
            raise InputError(
                phrase("Write the broker as HOST, mqtt://USER@HOST:PORT or mqtts://USER@HOST:PORT.")
            ) from None
        if url.password:
            raise InputError(
                phrase("Others can read a command line. Put the password in TIMBER_RIG_MQTT_PASSWORD.")
            )
        if password and not url.username:
            raise InputError(phrase("A password needs a user. Write the broker as mqtt://USER@HOST."))
        if authority and url.scheme != "mqtts":
            raise InputError(phrase("A certificate is only used with TLS. Write the broker as mqtts://HOST."))
        try:
            tls = ssl.create_default_context(cafile=authority) if url.scheme == "mqtts" else None
        except OSError:
            raise InputError(
                phrase("{authority} cannot be read as a certificate. Give a PEM file.", authority=authority)
            ) from None
        return Broker(url.hostname, port, url.username and unquote(url.username), password, tls)


def topic(rig_name: str, leaf: str) -> str:
    """A rig's name is one level of the topic, whatever is in it."""
    level = re.sub(r"[^\w-]", lambda match: quote(match[0], safe="", errors="replace"), rig_name)
    return f"{ROOT}/{level}/{leaf}"


class Link:
    """Runs `work` on a connection, and again on a new one whenever that is lost."""

    def __init__(
        self,
        broker: Broker,
        work: Callable[[aiomqtt.Client], Awaitable[None]],
        will: aiomqtt.Will | None = None,
    ) -> None:
        self.problem: str | None = phrase("Connecting")
        """Why there is no connection."""
        self._broker, self._work, self._will = broker, work, will
        self._identifier = f"rig-{secrets.token_hex(8)}"

    @contextmanager
    def open(self) -> Iterator[None]:
        # The client needs a selector loop, which is not the default on Windows.
        loop = asyncio.SelectorEventLoop()
        task = loop.create_task(self._stay_connected())

        def run() -> None:
            with suppress(asyncio.CancelledError):
                loop.run_until_complete(task)

        thread = threading.Thread(target=run, name="mqtt", daemon=True)
        thread.start()
        try:
            yield
        finally:
            loop.call_soon_threadsafe(task.cancel)
            thread.join(2.0)

    async def _stay_connected(self) -> None:
        broker = self._broker
        asyncio.get_running_loop().set_exception_handler(lambda *_: None)
        while True:
            try:
                async with aiomqtt.Client(
                    broker.host,
                    broker.port,
                    username=broker.username,
                    password=broker.password,
                    tls_context=broker.tls,
                    identifier=self._identifier,
                    will=self._will,
                    keepalive=_PATIENCE,
                    timeout=_PATIENCE,
                    max_queued_incoming_messages=2000,
                    logger=_QUIET,
                ) as client:
                    self.problem = None
                    await self._work(client)
            except Exception as error:  # Whatever it was, the page shows it and the link is tried again.
                self.problem = str(error) or type(error).__name__
            await asyncio.sleep(_RETRY_PAUSE)
