"""Runs, curves and findings as the JSON that the page reads. Numbers stay in base units."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from rig import units
from rig.errors import InputError, RigError
from rig.failures import DAMAGE, can_be_overruled
from rig.record import Run
from rig.results import to_json
from rig.samples import Array, Curve, Event
from rig.workflows.reviewing.stored import stored_test
from rig.workflows.running.controls import THRESHOLD_UNITS, controlled, pulls, reverses
from rig.workflows.running.outcome import left_loaded

Json = dict[str, Any]
MAX_EVENTS = 500


@lru_cache(maxsize=512)
def _shown(unit: str, own: bool, small: bool = False) -> Json:
    """Per system, the unit to show and its size. A channel keeps its `own` unit where it can."""
    try:
        base = units.base_unit(unit) if own else unit
        size = 0.0 if small else math.inf
        si, kgf = units.shown_unit(base, "si", size), units.shown_unit(base, "kgf", size)
        if si == kgf:
            si = kgf = unit
        elif own and "f" not in unit:
            si = unit
        in_tonf = base in ("N", "N/mm", "N/rad", "N*mm", "N*mm/rad") and not small
        names = {"si": si, "kgf": kgf, "tonf": kgf.replace("kgf", "tonf") if in_tonf else kgf}
        return {system: [name, units.unit(name).value] for system, name in names.items()}
    except InputError:
        return {system: [unit, 1.0] for system in ("si", "kgf", "tonf")}


def channel_unit(unit: str) -> Json:
    return {"unit": unit, "shown": _shown(unit, True)}


def pair_member(name: str, unit: str) -> Json:
    """Its `base` unit tells a force from a moment, and a length from an angle."""
    try:
        base = units.base_unit(unit)
    except InputError:
        base = ""
    return {"name": name, "base": base} | channel_unit(unit)


def _is_small(item: Json) -> bool:
    value, unit = item.get("value"), item["unit"]
    return isinstance(value, float) and units.shown_unit(unit, size=value) != units.shown_unit(unit)


def with_units(value: Any) -> Any:
    """As JSON data, with `shown` beside every `unit`."""

    def walk(item: Any) -> Any:
        if isinstance(item, list):
            return [walk(entry) for entry in item] if item and isinstance(item[0], dict) else item
        if not isinstance(item, dict):
            return item
        has_unit = isinstance(item.get("unit"), str)
        shown = {"shown": _shown(item["unit"], False, _is_small(item))} if has_unit else {}
        return {key: walk(entry) for key, entry in item.items()} | shown

    return walk(to_json(value))


def numbers(values: Array, decimals: int = 9) -> list[float | None]:
    listed: list[float | None] = np.where(np.isfinite(values), values.round(decimals), None).tolist()  # type: ignore[call-overload,unused-ignore]
    return listed


def curve(rows: Curve, skip: int = 0) -> Json:
    return {
        "time": numbers(rows.time[skip:], 3),
        "load": numbers(rows.load[skip:], 4),
        "displacement": numbers(rows.displacement[skip:], 7),
    }


def events(found: Iterable[Event], about: Json) -> list[Json]:
    """Those that a person wants to read: steps show as progress instead. `about` is the run's heading."""
    pair = [about[role]["name"] for role in ("load", "displacement")]
    return [
        {"time": event.time, "kind": event.kind, "text": event.text}
        | ({"file": event.data.get("file")} if event.kind == "photo" else {})
        | ({"pair": [event.data["values"].get(name) for name in pair]} if event.kind == "reading" else {})
        | ({"at": [event.data["from_load"], event.data["displacement"]]} if event.kind in DAMAGE else {})
        | ({"span": _span(event)} if event.kind == "spike" else {})
        for event in found
        if not event.kind.startswith("step_")
    ]


def _span(spike: Event) -> list[float]:
    """Rounded as the curve's times are."""
    return [round(spike.time + seconds - 1e-6, 3) for seconds in (0.0, spike.data["seconds"])]


def latest(listed: list[Json]) -> list[Json]:
    """Older cracks and slips stay too, since the chart marks them."""
    return [event for event in listed[:-MAX_EVENTS] if event["kind"] in DAMAGE] + listed[-MAX_EVENTS:]


def failure_mode(found: Iterable[Event]) -> str:
    """The last one entered."""
    return ["", *(event.text for event in found if event.kind == "failure_mode")][-1]


def outcome(run: Run) -> Json:
    return {"status": run.status, "reason": run.reason, "duration": run.duration}


def left(run: Run) -> Json:
    """How the specimen was left, under the keys of the engine's status."""
    return {"loaded": left_loaded(run), "failed": can_be_overruled(run.events())}


def heading(run: Run) -> Json:
    """What names a run in a list, and the units of its main pair and its load `cell`."""
    keys = ("specimen", "series", "method", "created", "simulated", "rig_name")
    members = run.pair | {"cell": run.guarded["load"]}
    return (
        {"name": run.folder.name}
        | {key: run.meta(key) for key in keys}
        | {role: pair_member(channel.name, channel.unit) for role, channel in members.items()}
    )


def _drift_angle(run: Run) -> Json | None:
    """The `name` of the angle that is the displacement over a length, and its size `per` mm."""
    drift = run.pair["displacement"].name
    for name, channel in run.channels.items() if run.pair_units.displacement == "mm" and drift else ():
        over = re.fullmatch(rf"{re.escape(drift)} */ *([\w.]+)", channel.expression or "")
        if channel.unit == "rad" and over and over[1] not in run.channels:
            with suppress(RigError, KeyError):
                return {"name": name, "per": 1 / stored_test(run)[0].plan.constants[over[1]].value}
    return None


def earlier(run: Run, rows: int) -> Json:
    """A run to draw behind another. `angle_per` is its `drift_angle` per mm."""
    per = (_drift_angle(run) or {}).get("per")
    return {"specimen": run.specimen, "curve": curve(run.outline(rows)[0]), "angle_per": per}


def _angles(run: Run) -> Json:
    """The `angle` that is controlled, and with one the `drift_angle`."""
    angle = next((name for name in controlled(run.steps) if run.channels[name].unit == "rad"), None)
    return {"angle": angle} | ({"drift_angle": found} if angle and (found := _drift_angle(run)) else {})


def description(run: Run) -> Json:
    """All about a run that does not change from sample to sample."""
    zeros = (run.meta("gauges") or {}).get("zeros", {})
    calibrations = run.meta("calibrations") or {}
    channels = []
    for name, channel in run.channels.items():
        ends = calibrations.get(name, {}).get("range") or [None]
        travel = None if None in ends else [end - (zeros.get(name) or 0.0) for end in ends]
        kind = (
            "derived"
            if channel.expression
            else "typed"
            if channel.source.startswith("typed:")
            else "measured"
        )
        channels.append(
            {"name": name, "source": channel.source, "kind": kind, "range": travel}
            | {"description": calibrations.get(name, {}).get("description", "")}
            | channel_unit(channel.unit)
        )
    own = {key: run.meta(key) for key in ("jack", "details", "overlays", "notes")}
    own |= {"pulls": pulls(run.steps), "reverses": reverses(run.steps), "thresholds": THRESHOLD_UNITS}
    own |= _angles(run)
    return heading(run) | own | {"channels": channels, "started": run.started}
