"""Every rig of the lab, as heard from the broker. Anyone may publish there, so each message is checked."""

import time
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import aiomqtt
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from dashboard import payloads
from dashboard.broker import ROOT, Broker, Link
from dashboard.payloads import Json
from rig.messages import with_templates

_MAX_RIGS = 200
_MAX_BYTES = 300_000
_STATUS_LIFE, _LIVE_LIFE = 6.0, 1.0
_Text = Annotated[str, Field(max_length=2000)]
_Column = Annotated[list[float | None], Field(max_length=3000)]


class _Message(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    format: Literal[1]
    rig: _Text
    run: _Text | None = None


class _Channel(BaseModel):
    name: _Text
    unit: Annotated[str, Field(max_length=40)]


class _Status(_Message):
    online: bool
    simulated: bool = False
    state: _Text = "idle"
    status: _Text = ""
    reason: _Text = ""
    checking: bool = False
    loaded: bool = False
    specimen: _Text = ""
    label: _Text = ""
    step: int = 0
    steps: int = 0
    alarm: _Text | None = None
    prompt: _Text | None = None
    load: _Channel | None = None
    displacement: _Channel | None = None
    messages: dict[str, Any] | None = None


class _Live(_Message):
    time_left: float | None
    values: dict[str, float | None]


class _Curve(_Message):
    load: _Column
    displacement: _Column


@dataclass(frozen=True)
class _Heard:
    status: _Status | None = None
    live: _Live | None = None
    curve: _Curve | None = None
    status_until: float = 0.0
    live_until: float = 0.0


class Lab:
    def __init__(self, broker: Broker) -> None:
        self.link = Link(broker, self._listen)
        self._rigs: dict[str, _Heard] = {}

    async def _listen(self, client: aiomqtt.Client) -> None:
        await client.subscribe([(f"{ROOT}/+/{leaf}", 0) for leaf in ("status", "live", "curve")])
        async for message in client.messages:
            _, key, leaf = message.topic.value.split("/")
            if isinstance(message.payload, bytes) and len(message.payload) <= _MAX_BYTES:
                self._hear(key, leaf, message.payload, message.retain)

    def _hear(self, key: str, leaf: str, payload: bytes, retained: bool) -> None:
        if leaf == "status" and not payload:
            self._rigs.pop(key, None)
        if key not in self._rigs and len(self._rigs) >= _MAX_RIGS:
            return
        heard = self._rigs.get(key, _Heard())
        # A retained message may be of any age, so it never makes a rig look live.
        now = -_STATUS_LIFE if retained else time.monotonic()
        try:
            if leaf == "status":
                heard = replace(
                    heard, status=_Status.model_validate_json(payload), status_until=now + _STATUS_LIFE
                )
            elif leaf == "live":
                heard = replace(heard, live=_Live.model_validate_json(payload), live_until=now + _LIVE_LIFE)
            else:
                heard = replace(heard, curve=_Curve.model_validate_json(payload))
        except ValidationError:
            return
        self._rigs[key] = heard

    def overview(self) -> Json:
        """`problem` says why the broker cannot be reached. A rig's values are null unless they are live."""
        rigs = [
            self._card(key, heard, heard.status) for key, heard in self._rigs.copy().items() if heard.status
        ]
        return {"problem": self.link.problem, "rigs": sorted(rigs, key=lambda rig: rig["rig"])}

    def _card(self, key: str, heard: _Heard, status: _Status) -> Json:
        now, connected = time.monotonic(), self.link.problem is None
        online = status.online and connected and now < heard.status_until
        live = heard.live if online and heard.live and heard.live.run == status.run else None
        live = live if now < heard.live_until else None
        curve = heard.curve if heard.curve and heard.curve.run == status.run else None
        card: Json = with_templates(status.model_dump(exclude={"messages"}), status.messages) | {
            "key": key,
            "online": online,
            "state": status.state if online else "silent" if status.online else "offline",
            "live": live is not None,
            "time_left": live and live.time_left,
            "curve": curve and curve.model_dump(include={"load", "displacement"}),
        }
        for role, channel in (("load", status.load), ("displacement", status.displacement)):
            if channel:
                card[role] |= payloads.pair_member(channel.name, channel.unit) | {
                    "value": live and live.values.get(channel.name)
                }
        return card
