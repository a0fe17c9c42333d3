"""Following the run on the rig. One reader serves every viewer and MQTT."""

import asyncio
import json
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count

import numpy as np

from dashboard import payloads
from dashboard.payloads import Json
from dashboard.station import Station
from dashboard.translation import translated
from rig.errors import RigError
from rig.record import Run
from rig.samples import Curve
from rig.words import Language

_LIVE_PERIOD, _IDLE_PERIOD, _STATION_PERIOD = 0.008, 0.1, 0.2
_OUTLINE_ROWS, _MOST_ROWS = 3000, 6000
_NEW_ZEROS = ("zero", "gauge_restored")


@dataclass(frozen=True)
class View:
    """Within one `epoch` the curve and the events only grow."""

    epoch: int
    description: Json
    curve: Curve
    events: list[Json] = field(default_factory=list)
    status: Json | None = None

    @cached_property
    def _status_texts(self) -> dict[Language, str]:
        return {}

    def status_text(self, language: Language) -> str:
        if language not in self._status_texts:
            self._status_texts[language] = json.dumps(
                translated(self.status, language), separators=(",", ":")
            )
        return self._status_texts[language]

    @property
    def is_void(self) -> bool:
        return not self.description["started"] and (self.status or {}).get("state") == "ended"

    @property
    def age(self) -> float | None:
        """Seconds since the control process last reported."""
        return abs(time.time() - self.status["clock"]) if self.status else None


class Feed:
    def __init__(self, station: Station) -> None:
        self.station = station
        self.view: View | None = None
        """Replaced whole, so that other threads may read it."""
        self.changed = asyncio.Event()
        self._run: Run | None = None
        self._cursor = self._events_read = 0
        self._epochs = count()

    async def follow(self) -> None:
        try:
            await asyncio.gather(self._watch_station(), self._watch_run())
        finally:
            self._close()
            self.station.close()

    async def _watch_station(self) -> None:
        while True:
            with suppress(RigError, OSError):
                await asyncio.to_thread(self.station.refresh)
            with suppress(RigError, OSError):
                await asyncio.to_thread(self.station.read_live)
            await asyncio.sleep(_STATION_PERIOD)

    async def _watch_run(self) -> None:
        while True:
            try:
                view = await asyncio.to_thread(self._read)
            except (RigError, OSError):
                # The last view grows old, which every page shows.
                self._close()
                await asyncio.sleep(_STATION_PERIOD)
                continue
            if view is not self.view:
                self.view = view
                self.changed.set()
                self.changed = asyncio.Event()
            await asyncio.sleep(_LIVE_PERIOD if self.station.running else _IDLE_PERIOD)

    def _close(self) -> None:
        if self._run:
            self._run.close()
        self._run = None

    def _read(self) -> View | None:
        name, view = self.station.current, self.view
        if name is None:
            return None
        if view and view.description["name"] == name and view.is_void:
            # A recording that was never started deletes its folder, which Windows refuses while it is open.
            self._close()
            return view
        if self._run is None or view is None or self._run.folder.name != name:
            self._close()
            self._run = self.station.archive.open(name)
            view = self._whole(self._run)
        run = self._run
        status = run.live()
        events = run.events(self._events_read)
        rows, cursor = run.curve_after(self._cursor)
        # Starting moves the origin of every time, and new zeros move each gauge's range.
        if run.started != view.description["started"] or any(e.kind in _NEW_ZEROS for e in events):
            return replace(self._whole(run), status=status)
        if status == view.status and not events and cursor == self._cursor:
            return view
        self._cursor, self._events_read = cursor, self._events_read + len(events)
        curve = Curve._make(map(np.concatenate, zip(view.curve, rows, strict=True)))
        listed = view.events + payloads.events(events, view.description)
        view = replace(view, status=status, curve=curve, events=listed)
        if len(curve.time) > _MOST_ROWS:
            # Thinned afresh from the record: thinning the thinned would wear the early cycles away.
            curve, self._cursor = run.outline(_OUTLINE_ROWS)
            view = replace(view, epoch=next(self._epochs), curve=curve, events=payloads.latest(view.events))
        return view

    def _whole(self, run: Run) -> View:
        description = payloads.description(run)
        curve, self._cursor = run.outline(_OUTLINE_ROWS)
        events = run.events()
        self._events_read = len(events)
        listed = payloads.latest(payloads.events(events, description))
        return View(next(self._epochs), description, curve, listed)


def frame(view: View | None, sent: View | None, extra: Json, language: Language) -> str:
    """What a viewer who has `sent` needs in order to have `view`."""
    extra = translated(extra, language) | {"language": language}
    if view is None:
        return json.dumps(extra | {"run": None, "status": None})
    if sent is None or sent.epoch != view.epoch:
        news = {"run": view.description, "curve": payloads.curve(view.curve), "events": view.events}
    else:
        news = {
            "curve": payloads.curve(view.curve, len(sent.curve.time)),
            "events": view.events[len(sent.events) :],
        }
    whole = extra | translated(news, language) | {"age": view.age}
    # The status is most of a frame, and is encoded once for all viewers.
    return f'{json.dumps(whole)[:-1]},"status":{view.status_text(language)}}}'
