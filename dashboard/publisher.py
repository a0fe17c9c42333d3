"""Publishing a rig over MQTT. It subscribes to nothing, so nothing from the broker can reach the jack."""

import asyncio
import json
import time
from contextlib import suppress

import aiomqtt

from dashboard import payloads
from dashboard.broker import Broker, Link, topic
from dashboard.feed import Feed, View
from dashboard.payloads import Json
from rig.errors import RigError
from rig.messages import templates_of
from rig.results import to_json

FORMAT = 1
_LIVE_PERIOD, _SLOW_PERIOD = 0.25, 2.0
_FRESH = 1.0
_CURVE_ROWS = 1200
_RUN_KEYS = ("specimen", "series", "method", "load", "displacement", "cell")
_STATUS_KEYS = ("state", "status", "reason", "label", "step", "steps", "alarm", "prompt")
_FLAGS = ("checking", "loaded", "failed")
"""A run of the first release has none of these."""


class Publisher:
    def __init__(self, broker: Broker, feed: Feed) -> None:
        self._feed = feed
        self._station = feed.station
        self._offline = self._message({"online": False})
        will = aiomqtt.Will(topic(self._station.name, "status"), self._offline, qos=1, retain=True)
        self.link = Link(broker, self._publish, will)
        self._events_sent = ("", 0)

    def _message(self, data: Json) -> str:
        return json.dumps(to_json({"format": FORMAT, "rig": self._station.name} | data))

    async def _send(self, client: aiomqtt.Client, leaf: str, data: Json) -> None:
        message = self._message({"clock": time.time()} | data)
        retain = leaf not in ("live", "events")
        await client.publish(topic(self._station.name, leaf), message, int(leaf != "live"), retain)

    async def _publish(self, client: aiomqtt.Client) -> None:
        try:
            await self._keep_publishing(client)
        except asyncio.CancelledError:
            # A broker drops the will of a client that leaves politely.
            with suppress(aiomqtt.MqttError):
                await client.publish(topic(self._station.name, "status"), self._offline, 1, True, timeout=1)
            raise

    async def _keep_publishing(self, client: aiomqtt.Client) -> None:
        """Each connection starts with everything retained, since the broker may have forgotten it."""
        last_status, due, reported = None, 0.0, None
        while True:
            view, running = self._feed.view, self._station.running
            status = self._status(view, running)
            if status != last_status or time.monotonic() >= due:
                last_status, due = status, time.monotonic() + _SLOW_PERIOD
                await self._send(client, "status", status)
                if view and running:
                    await self._send(client, "curve", self._curve(view))
            if view and view.status:
                name = view.description["name"]
                if running and (view.age or 0.0) < _FRESH:
                    live = {key: view.status[key] for key in ("clock", "time", "time_left", "values")}
                    await self._send(client, "live", {"run": name} | live)
                with suppress(RigError):
                    await self._send_events(client, name)
                    ending = (name, self._events_sent, view.status["clock"])
                    if not running and view.description["started"] and ending != reported:
                        await self._send(client, "curve", self._curve(view))
                        await self._send(client, "results", await asyncio.to_thread(self._results, name))
                        reported = ending
            await asyncio.sleep(_LIVE_PERIOD)

    def _status(self, view: View | None, running: bool) -> Json:
        status: Json = {"online": True, "simulated": self._station.simulated, "state": "idle", "run": None}
        if view and view.status and (running or view.description["started"]):
            status |= {"run": view.description["name"]} | {key: view.description[key] for key in _RUN_KEYS}
            status |= {key: view.status[key] for key in _STATUS_KEYS}
            status |= {key: view.status.get(key, False) for key in _FLAGS}
            if not running and status["state"] != "ended":
                status |= {"state": "ended", "status": "interrupted"}
        return status | {"messages": templates_of(status | {"rig": self._station.name})}

    async def _send_events(self, client: aiomqtt.Client, name: str) -> None:
        """From the record, so that those of an outage follow when the broker is back."""
        sent = self._events_sent[1] if self._events_sent[0] == name else 0
        with self._station.archive.open(name) as run:
            events = run.events(sent)
        for number, event in enumerate(events, sent + 1):
            await self._send(client, "events", {"run": name, "number": number} | vars(event))
            self._events_sent = (name, number)

    def _results(self, name: str) -> Json:
        with self._station.archive.open(name) as run:
            outcome = {"run": name, "specimen": run.specimen} | payloads.outcome(run)
        return outcome | {"results": self._station.archive.findings(name).results}

    def _curve(self, view: View) -> Json:
        with self._station.archive.open(view.description["name"]) as run:
            about = {"run": run.folder.name, "units": run.pair_units._asdict()}
            return about | payloads.curve(run.outline(_CURVE_ROWS)[0])
