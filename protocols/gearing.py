"""`[control] gearing`, and the gauges behind a controlled channel that could stick unseen for lack of one."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from protocols.method import Method
from protocols.programs import Context
from protocols.programs.values import Written
from rig import expressions, units
from rig.errors import InputError
from rig.files import located
from rig.messages import phrase
from rig.plan import Derived
from rig.rigfile import Rig
from rig.steps import Action, Ramp, ToFailure, pace_of

_NUDGE = 1e-3
_NAMED = 8


def read_gearing(written: Mapping[str, Written], method: Method[Any], context: Context) -> dict[str, float]:
    """By channel. Zero says that a gauge may stand still, but takes no guard of the method away."""
    gearing = {}
    for key, ratio in written.items():
        with located(context.origin, f"control.gearing.{key}"):
            name = context.channel(key)
            gearing[name] = context.value(ratio, _per_mm(context.units[name]))
            if gearing[name] == 0 and name in method.gearing:
                raise InputError(
                    phrase("the method needs {name} to follow the ram. Leave it out.", name=name)
                )
            if gearing[name] == 0 and not (context.rig and name in context.rig.channels):
                raise InputError(
                    phrase("a channel that does not follow the ram has no gearing. Leave it out.")
                )
    return gearing


def _per_mm(unit: str) -> str:
    return units.name_of(units.unit(f"{units.base_unit(unit) or 1}/mm").dimension)


class Gauges:
    """What a test's derived channels are made of.

    No expression tells which gauge must move: `(a - b) / s` is a pair about a joint, and a wall's top less
    its sill. So only a method or the test file can say, and the check asks where neither has.
    """

    def __init__(self, method: Method[Any], derived: Sequence[Derived], rig: Rig, context: Context) -> None:
        self._method, self._rig, self._context = method, rig, context
        self._own = {entry.name for entry in method.derived}
        dimensions = {name: units.unit(unit).dimension for name, unit in context.units.items()}
        self._made = {d.name: expressions.parse(d.expression, dimensions, context.constants) for d in derived}

    def warnings(self, steps: Sequence[Action], stated: Mapping[str, float]) -> Iterator[str]:
        moves = (step for step in steps if isinstance(step, Ramp | ToFailure))
        for name in dict.fromkeys(name for step in moves for name in (step.channel, pace_of(step))):
            gauges = [part for part in self._behind(name) if self._is_gauge(part)]
            known = {*self._context.gearing, *stated, *self._averaged(name)}
            unseen = [part for part in self._behind(name, True) if part in gauges and part not in known]
            if len(gauges) > 1 and unseen:
                yield self._warning(name, gauges, unseen[:_NAMED])

    def _warning(self, name: str, gauges: list[str], unseen: list[str]) -> str:
        context, names = self._context, ", ".join(unseen)
        if units.base_unit(context.units[name]) in ("N", "N*mm", "N/mm", "N/mm^2"):
            return phrase(
                "If one of {names} sticks, no guard sees it, and the jack goes too far for {name}. "
                "Control on the rig's load cell, or give that a limit under [[limits]].",
                names=names,
                name=name,
            )
        gearing = context.gearing_of(name)
        if not gearing:
            return phrase(
                "If one of {names} sticks, no guard sees it, and the jack goes too far for {name}. Under "
                "[control], give {name} and each gauge a gearing, or 0 to a gauge that may stand still.",
                names=names,
                name=name,
            )
        # The least movements that give the channel its own gearing.
        free = [part for part in gauges if part in unseen or part in context.gearing or len(unseen) == _NAMED]
        slopes = dict(zip(free, self._slopes(name, free, 0.0, _NUDGE), strict=True))
        total = sum(slope**2 for slope in slopes.values())
        keys = []
        for part in unseen:
            share = gearing * slopes[part] / total if total and math.isfinite(total) else 1.0
            unit = _per_mm(context.units[part])
            keys.append(f'gearing.{part} = "{share:.3g} {unit}"' if unit else f"gearing.{part} = {share:.3g}")
        return phrase(
            "If one of {names} sticks, no guard sees it, and the jack goes too far for {name}. Under "
            "[control], say how far each moves per mm of ram. If they share the movement evenly: {keys}. "
            "Give 0 to one that may stand still.",
            names=names,
            name=name,
            keys=", ".join(keys),
        )

    def _is_gauge(self, name: str) -> bool:
        jack = self._rig.jack
        return bool(self._rig.channels[name].instrument) and name not in (
            jack.load,
            jack.position,
            jack.force,
        )

    def _behind(self, name: str, moving: bool = False) -> list[str]:
        """The measured channels. With `moving`, less those that the method lets stand still, as a sill."""
        # A method that has geared one of its gauges has geared all that must move.
        geared = self._method.gearing
        chosen = moving and any(part in geared for part in self._roles(name))
        reached = {name}
        for made in reversed(self._made):
            if made in reached:
                parts = self._made[made].inputs
                if chosen and made in self._own:
                    parts = tuple(part for part in parts if part in geared or part in self._own)
                reached.update(parts)
        return [part for part in self._rig.channels if part in reached]

    def _roles(self, name: str) -> set[str]:
        """The channels behind `name` that the method's own expressions take in."""
        reached, roles = {name}, set[str]()
        for made in reversed(self._made):
            if made in reached:
                reached.update(self._made[made].inputs)
                roles.update(self._made[made].inputs if made in self._own else ())
        return roles - self._own

    def _averaged(self, name: str) -> list[str]:
        """The gauges of a mean of lengths, which the engine watches unasked."""
        parts = list(self._made[name].inputs) if name in self._made else []
        if not parts or {units.base_unit(self._context.units[each]) for each in (name, *parts)} != {"mm"}:
            return []
        slopes = self._slopes(name, parts, 1.0, 1.0)
        return [part for part, slope in zip(parts, slopes, strict=True) if 0 < slope < 1 - 1e-9]

    def _slopes(self, name: str, parts: list[str], level: float, step: float) -> list[float]:
        """Of `name`, as each of `parts` in turn rises by `step` from the `level` of all."""
        values = dict.fromkeys(self._rig.channels, np.full(len(parts) + 1, level))
        values |= zip(parts, level + step * np.eye(len(parts), len(parts) + 1, 1), strict=True)
        with np.errstate(all="ignore"):
            for made, expression in self._made.items():
                if made not in parts:
                    values[made] = expression.compute([values[part] for part in expression.inputs])
            return [float(slope) for slope in (values[name][1:] - values[name][0]) / step]
