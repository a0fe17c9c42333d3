"""Refusing a test that the rig cannot run, before anything moves."""

import datetime
import math
from collections.abc import Iterator

from rig import units
from rig.engine.gauges import check_removable, feedback
from rig.engine.late_channels import check_late
from rig.engine.limits import SLOW_PERIOD
from rig.engine.pipeline import Pipeline
from rig.engine.preview import Preview, preview
from rig.engine.pump_checks import check_pump
from rig.engine.wiring import Wiring
from rig.errors import InputError, suggest
from rig.messages import phrase, term
from rig.plan import Plan
from rig.rigfile import Rig
from rig.steps import Prompt, Ramp, ToFailure

_BLIND, _BLIND_SHARE = (0.5, 2.0), 0.05
"""Between two readings the jack may go this share of the largest target, within these bounds in mm."""
_UNWITNESSED = 0.05
"""mm that the ram may go between two readings of a load cell that nothing faster backs."""


def check(plan: Plan, rig: Rig) -> Preview:
    """Raise `InputError` unless `rig` can run `plan`."""
    wiring = Wiring(plan, rig)
    named = [plan.load, plan.displacement, *plan.gearing, *(limit.channel for limit in plan.limits)]
    named += [*plan.pair, *(name for name in plan.reading_steps if name != "time")]
    for name in {*filter(None, named), *(channel for step in plan.steps for channel in feedback(step))}:
        wiring.unit(name)
    program = preview(wiring)
    check_late(wiring)
    if plan.is_recording:
        return program
    _check_limits(wiring)
    for index, step in enumerate(plan.steps):
        if isinstance(step, Prompt):
            _check_prompt(wiring, step, index)
        elif isinstance(step, Ramp | ToFailure) and rig.controller:
            _check_pace(program, step, program.legs[index].channel)
    check_pump(program)
    for name in program.controlled:
        _check_targets(program, name)
    if problem := next(_travel_problems(program, None), None):
        raise InputError(problem)
    return program


def warnings(rig: Rig, today: datetime.date) -> list[str]:
    dues = {
        name: c.calibration.due for name, c in rig.channels.items() if c.calibration and c.calibration.due
    }
    return [
        phrase("The calibration of {name} was due on {due}.", name=name, due=due)
        for name, due in dues.items()
        if due < today
    ]


def _check_limits(wiring: Wiring) -> None:
    rig = wiring.rig
    for name, what in (
        [(rig.jack.load, term("load")), (rig.jack.position, term("stroke"))] if rig.controller else []
    ):
        own = [limit for limit in rig.limits if limit.channel == name and limit.action == "stop"]
        if not (any(math.isfinite(x.low) for x in own) and any(math.isfinite(x.high) for x in own)):
            raise InputError(
                phrase(
                    "A powered jack needs a {what} limit. Add [[limits]] to the rig file with "
                    'channel = "{name}", a min, a max and action = "stop".',
                    what=what,
                    name=name,
                )
            )
    for limit in (*rig.limits, *wiring.plan.limits):
        if rig.controller and limit.action != "warn" and math.isinf(wiring.period(limit.channel)):
            raise InputError(
                phrase('{name} is typed in and cannot guard a jack. Use action = "warn".', name=limit.channel)
            )
    for limit in wiring.plan.limits:
        for own_limit in (x for x in rig.limits if x.channel == limit.channel and x.action == "stop"):
            for asked, bound, sign in [(limit.high, own_limit.high, 1), (limit.low, own_limit.low, -1)]:
                if math.isfinite(asked) and sign * asked > sign * bound:
                    shown = [wiring.show(limit.channel, value) for value in (asked, bound)]
                    raise InputError(
                        phrase(
                            "The test's limit of {asked} on {name} is looser than the rig's "
                            "{bound}. A test file can only tighten the rig's limits.",
                            asked=shown[0],
                            name=limit.channel,
                            bound=shown[1],
                        )
                    )


def _check_prompt(wiring: Wiring, step: Prompt, index: int) -> None:
    zeroable = [name for name, channel in wiring.rig.channels.items() if channel.zero]
    for name in step.zero:
        if name not in zeroable:
            raise InputError(
                phrase(
                    "Step {step} cannot zero {name!r}. {mend}",
                    step=index + 1,
                    name=name,
                    mend=suggest(name, zeroable),
                )
            )
    for name in step.remove:
        check_removable(wiring, name, index)


def _check_pace(program: Preview, step: Ramp | ToFailure, pace: str) -> None:
    wiring = program.wiring
    for name in feedback(step):
        if math.isinf(wiring.period(name)):
            raise InputError(
                phrase(
                    "{name} is typed in, so it cannot control a jack. Control on a measured channel.",
                    name=name,
                )
            )
        gearing = wiring.gearing(name)
        if gearing is None and units.base_unit(wiring.unit(name)) not in ("N", "N*mm", "N/mm", "N/mm^2"):
            raise InputError(
                phrase(
                    "It is not known how {name} moves with the ram. Control on a length or the load.",
                    name=name,
                )
            )
        if gearing is not None and gearing <= 0:
            raise InputError(
                phrase("{name} falls as the jack loads. Turn its sign round to control on it.", name=name)
            )
    gearing, period = wiring.gearing(pace), wiring.period(pace)
    rate = f"{wiring.show(pace, step.rate)}/s"
    if gearing and step.rate / gearing > wiring.rig.jack.max_speed * (1 + 1e-9):
        raise InputError(
            phrase(
                "{rate} is beyond the jack's max_speed of {most:g} mm/s. Lower the rate.",
                rate=rate,
                most=wiring.rig.jack.max_speed,
            )
        )
    # The furthest the jack may go between two readings of its feedback. In between, it steers on the ram.
    largest = max(map(abs, program.extent(pace)))
    blind = min(max(_BLIND_SHARE * largest, _BLIND[0] * gearing), _BLIND[1] * gearing) if gearing else 0.0
    blind = blind or (_BLIND_SHARE if period > SLOW_PERIOD else 0.1) * largest or math.inf
    if step.rate * period > blind * (1 + 1e-9):
        raise InputError(
            phrase(
                "{pace} reports every {period:g} s, too slowly to control at {rate}. "
                "Control on a faster instrument, or lower the rate to {most}/s.",
                pace=pace,
                period=period,
                rate=rate,
                most=wiring.show(pace, blind / period),
            )
        )
    jack, period = wiring.rig.jack, wiring.period(wiring.rig.jack.load)
    if (
        gearing
        and not jack.force
        and period > SLOW_PERIOD
        and step.rate / gearing * period > _UNWITNESSED * 1.001
    ):
        text = phrase(
            "{name} reports every {period:g} s, too slowly to guard its limit at {rate}. Name the "
            "controller's force under [jack], use a faster cell, or lower the rate to {most}/s.",
            name=jack.load,
            period=period,
            rate=rate,
            most=wiring.show(pace, _UNWITNESSED * gearing / period),
        )
        raise InputError(text)


def _check_targets(program: Preview, name: str) -> None:
    wiring = program.wiring
    (lowest, highest), (low, high) = program.extent(name), wiring.stop_bounds(name)
    if name in wiring.rig.channels and wiring.gearing(name) is None:
        ends = wiring.rig.channels[name].range
        low, high = max(low, ends[0]), min(high, ends[1])
    for target, bound in [(highest, high)] * (highest > high) + [(lowest, low)] * (lowest < min(low, 0)):
        raise InputError(
            phrase(
                "The program takes {name} to {target}, beyond its limit or capacity of "
                "{bound}. Lower the target, or use a larger rig.",
                name=name,
                target=wiring.show(name, target),
                bound=wiring.show(name, bound),
            )
        )


def travel_problem(program: Preview, values: Pipeline, gone: float = 0.0) -> str | None:
    """Whether the ram and the gauges have room for the program from where they stand now.

    In a test under way, the ram has `gone` some of the way to its targets.
    """
    return next(_travel_problems(program, values, gone), None)


def _travel_problems(program: Preview, values: Pipeline | None, gone: float = 0.0) -> Iterator[str]:
    wiring = program.wiring
    rig = wiring.rig
    needs: list[tuple[str, list[float], tuple[float, float], float, str]] = []
    mend: str
    if rig.controller and rig.jack.position and rig.jack.position not in program.controlled:
        name, mend = (
            rig.jack.position,
            phrase("Lower the targets, or start with the ram further from its stroke limit."),
        )
        needs.append(
            (name, list(program.stroke), wiring.stop_bounds(name), values[name] - gone if values else 0, mend)
        )
    for control in [] if wiring.plan.reset_gauges else program.controlled:
        for name in (name for name in wiring.followers(control) if name in rig.channels):
            ratio = (wiring.gearing(name) or 1.0) / (wiring.gearing(control) or 1.0)
            need = sorted(end * ratio for end in program.extent(control))
            mend = phrase("Lower the targets, use a gauge with more range, or set reset_gauges = true.")
            needs.append((name, need, rig.channels[name].range, values.zeros[name] if values else 0, mend))
    for name, (back, ahead), (low, high), at, mend in needs:
        room = [(ahead - back, high - low)]
        if values is not None:
            room += [(ahead, high - at), (-back, at - low)]
        for needed, there in room:
            if needed > max(there, 0):
                shown = [wiring.show(name, value) for value in (needed, there)]
                yield phrase(
                    "The program needs {needed} of travel on {name}, which has {there}. {mend}",
                    needed=shown[0],
                    name=name,
                    there=shown[1],
                    mend=mend,
                )
