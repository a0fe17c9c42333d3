"""What a run stores about itself when it is created, and what a later process needs to carry it on."""

import datetime
from collections.abc import Mapping
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import numpy as np

from rig import steps, units
from rig.engine.course import Course
from rig.engine.intake import BROKE, Ending, Intake, Resume
from rig.engine.thresholds import JACK_KEYS
from rig.errors import InputError
from rig.messages import phrase
from rig.record import Run
from rig.rigfile import Rig


def describe_run(machine: Intake, test_text: str, identities: Mapping[str, str]) -> dict[str, Any]:
    wiring = machine.wiring
    plan, rig = wiring.plan, wiring.rig
    calibrations = {
        name: {
            key: getattr(channel, key)
            for key in ("instrument", "unit", "raw_unit", "scale", "offset", "range")
        }
        | {"calibration": channel.calibration and channel.calibration.model_dump(mode="json")}
        | ({"description": channel.description} if channel.description else {})
        for name, channel in rig.channels.items()
    }
    return {
        "version": version("timber-rig"),
        "created": datetime.datetime.now().astimezone().isoformat(timespec="milliseconds"),
        "status": "running",
        "simulated": rig.simulated,
        "rig_name": rig.name,
        "jack": rig.jack.kind,
        "interlock": rig.jack.interlock,
        "test_file": test_text,
        **({"envelopes": dict(plan.envelopes)} if plan.envelopes else {}),
        "rig_file": rig.text,
        "steps": [steps.to_json(step) for step in plan.steps],
        "limits": wiring.limits,
        "channels": list(wiring.channels.values()),
        "sources": {
            name: {"channels": source.names, "period": wiring.sample_periods[name]}
            | ({"lateness": late} if (late := wiring.lateness[name]) else {})
            for name, source in machine.values.sources.items()
        },
        "instruments": {
            n: {"driver": i.driver, "identity": identities[n]} for n, i in rig.instruments.items()
        },
        "calibrations": calibrations,
        **plan.pair._asdict(),
        **({"guarded": {"load": plan.load, "displacement": plan.displacement}} if plan.shown else {}),
    } | {key: getattr(plan, key) for key in ("specimen", "series", "method", "details", "overlays", "notes")}


def describe_course(course: Course) -> dict[str, Any]:
    """What a change of the program stores. Every step number in the record counts in `steps`."""
    listed = {key: list(map(steps.to_json, getattr(course, key))) for key in ("steps", "planned")}
    return listed | {"origins": list(course.origins)}


def stored_course(run: Run, planned: tuple[steps.Action, ...]) -> Course | None:
    """Of a run that was changed. A record cannot hold a step's stop condition, so `planned` supplies it."""
    if (origins := run.meta("origins")) is None:
        return None

    def whole(step: steps.Action, origin: int | None) -> steps.Action:
        until = None if origin is None else getattr(planned[origin], "until", None)
        return replace(step, until=until) if isinstance(step, steps.Ramp | steps.ToFailure) else step

    return Course(planned, tuple(map(whole, run.steps, origins)), origins)


def resume_point(run: Run) -> Resume:
    """The step that was under way. Steps that have ended are never run again."""
    if run.status == "running":
        raise InputError(phrase("{folder} is still running. Let it end first.", folder=str(run.folder)))
    if not run.started:
        raise InputError(
            phrase(
                "{folder} never started, so there is nothing to resume. Start a new run.",
                folder=str(run.folder),
            )
        )
    index, direction, failed = 0, 0, None
    for event in run.events():
        if event.kind in ("step_start", "overruled"):
            index, direction = event.data["step"], event.data["direction"]
            failed = None if event.kind == "overruled" else failed
        elif event.kind == "step_end":
            index, direction = event.data["step"] + (event.data["cause"] != "break"), 0
            failed = event.data["step"] if event.data["cause"] in ("drop", "break") else failed
    curve = run.curve()
    # A little before the end, because the last samples may hold the fault itself.
    cut_short = max(0.0, min(float(curve.time[curve.step >= 0].max(initial=0.0)), run.duration) - 0.3)
    if failed is not None:
        # A specimen that fails throws its gauges forward, and they are right to stay there.
        cut_short = max(0.0, run.last_time - 0.3)
    read = run.read(list(run.meta("calibrations")), np.array([cut_short]))
    readings = {name: float(values[0]) for name, values in read.items()}
    # A process that died after a break has left the specimen no less broken.
    broke = failed == index and run.status == "interrupted"
    status: Any = "completed" if broke else run.status
    ending = Ending(status, BROKE if broke else run.reason, run.meta("start") + run.duration)
    learnt = run.meta("picture") or {}, run.meta("thresholds") or {}
    return Resume(run.meta("start"), index, direction, run.meta("gauges"), readings, ending, failed, *learnt)


def changed_thresholds(stored: Rig, given: Rig) -> dict[str, str]:
    """Addresses and thresholds may change for a resume. What the numbers mean, and the limits, may not."""

    def meaning(rig: Rig) -> object:
        wiring = {name: (i.driver, i.inputs, i.make().sample_period) for name, i in rig.instruments.items()}
        jack = rig.jack.model_dump(exclude=set(JACK_KEYS))
        return list(rig.channels.items()), wiring, rig.limits, jack, rig.simulated

    if meaning(stored) != meaning(given):
        raise InputError(
            phrase(
                "The rig file differs from the run's in its channels, rates, limits or jack. "
                "Copy the run's rig.toml and change only ports, addresses and the guards' thresholds."
            )
        )
    values = {key: getattr(given.jack, key) for key in JACK_KEYS}
    return {
        key: f"{value!r} {units.base_unit(JACK_KEYS[key].unit)}".strip()
        for key, value in values.items()
        if value is not None and value != getattr(stored.jack, key)
    }
