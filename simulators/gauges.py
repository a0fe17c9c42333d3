"""What each channel of a rig reads on a simulated specimen.

In this order: the signal of the role that the test gives it; that which `measures`, or its own name, names;
whatever makes a derived channel play its role, or a controlled channel follow the ram; else nothing.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from rig import expressions, units
from rig.errors import InputError, suggest
from rig.messages import joined, phrase
from rig.plan import Plan
from rig.rigfile import Rig
from rig.samples import Array
from rig.steps import Ramp, ToFailure, pace_of
from simulators.frame import Frame

_OF_THE_FRAME = ("travel", "load", "ram")
"""Signals that every specimen has. The travel is that of the loading point."""
_TRAVEL, _LOAD = -3, -2
_MOST_LISTED = 40
_NUDGE = 1e-7


class Gauges:
    """Each of `names` reads a sum of signals."""

    def __init__(self, plan: Plan, rig: Rig, frame: Frame) -> None:
        self._plan, self._rig, self._frame = plan, rig, frame
        signals = (*frame.specimen.signals, *_OF_THE_FRAME)
        one = np.eye(len(signals))
        # Where a specimen has a signal of the same name as the frame's, its own counts.
        self._signals = dict(reversed([*zip(signals, one, strict=True)]))
        self._travel, self._load = one[_TRAVEL], one[_LOAD]
        jack = rig.jack
        own = {jack.force: self._load, jack.load: self._load, jack.position: one[-1]}
        self._own = {name: row for name, row in own.items() if name}
        self._roles = {name: role for role, name in plan.simulation.get("channels", {}).items() if name}
        known = rig.channel_units | {entry.name: entry.unit for entry in plan.derived}
        self._dimensions = {name: units.unit(unit).dimension for name, unit in known.items()}
        self._derived = {entry.name: entry.expression for entry in plan.derived}
        self._rows = self._named()
        self._apply_factors(plan.simulation.get("factors") or {})
        known_rows = self._rows | self._own
        self.misnamed = [n for n, c in rig.channels.items() if c.measures != n and n not in known_rows]
        """Channels whose `measures` names no signal of this specimen, and of which nothing else tells."""
        listed = [signal for signal in reversed(self._signals) if signal not in self._roles]
        self.choices = ", ".join(listed[:_MOST_LISTED] + ["..."] * (len(listed) > _MOST_LISTED))
        self._check_needed()
        self._solve()
        self.names = tuple(self._rows)
        self._sums = np.array([*self._rows.values()]).reshape(-1, len(signals))
        plain = (np.count_nonzero(self._sums, axis=1) == 1).all() and np.isin(self._sums, (0, 1)).all()
        self._places = self._sums.argmax(axis=1) if plain else None
        self._state = np.zeros(len(signals))

    def read(self) -> Array:
        frame, state = self._frame, self._state
        state[:_TRAVEL] = frame.specimen.read()
        state[-3], state[-2], state[-1] = frame.travel, frame.load, frame.ram
        values: Array = self._sums @ state if self._places is None else state[self._places]
        return values

    def _role_of(self, name: str) -> Array | None:
        return self._signals.get(self._roles.get(name, name))

    def _named(self) -> dict[str, Array]:
        rows = {}
        for name, channel in self._rig.channels.items():
            row = self._role_of(name)
            if row is None and channel.measures != name:
                row = self._signals.get(channel.measures)
            if row is not None and name not in self._own:
                rows[name] = row
        return rows

    def _check_needed(self) -> None:
        """A rig file serves many methods, so a `measures` meant for another matters only if it is needed."""
        plan = self._plan
        if plan.is_recording or not self.misnamed:
            return
        used = [plan.load, plan.displacement, *self._controlled(), *(limit.channel for limit in plan.limits)]
        needed = {part for name in used for part in self._slopes(name)}
        if name := next((name for name in self.misnamed if name in needed), None):
            raise InputError(
                phrase(
                    "channels.{name}.measures: the simulated specimen has no signal {signal!r}. "
                    "Leave the key out of the rig file, so that the channel reads the role that the "
                    "test gives it, or choose from: {signals}.",
                    name=name,
                    signal=self._rig.channels[name].measures[:60],
                    signals=self.choices,
                )
            )

    def _controlled(self) -> list[str]:
        moving = [step for step in self._plan.steps if isinstance(step, Ramp | ToFailure)]
        return list(dict.fromkeys(name for step in moving for name in (step.channel, pace_of(step))))

    def _apply_factors(self, factors: Mapping[str, str | float]) -> None:
        gauges = [name for name in self._rig.channels if name not in (*self._own, *self._rig.jack_channels)]
        for name, written in factors.items():
            try:
                if name not in gauges:
                    mend = suggest(name, gauges)
                    raise InputError(phrase("the rig has no gauge {name!r}. {mend}", name=name, mend=mend))
                self._rows[name] = self._scaled(name, written)
            except InputError as error:
                raise InputError(joined(": ", [f"simulation.factors.{name}", error])) from None

    def _scaled(self, name: str, written: str | float) -> Array:
        factor, own = units.quantity(written), self._dimensions[name]
        if factor.dimension == units.NONE and name in self._rows:
            return factor.value * self._rows[name]
        for per, row in (("mm", self._travel), ("N", self._load)):
            if not factor.value or own == tuple(np.add(factor.dimension, units.unit(per).dimension)):
                return np.array(factor.value * row)
        raise InputError(
            phrase(
                'give it per travel or per load, such as "2 {unit}/mm" or "30 {unit}/kN".',
                unit=self._rig.channels[name].unit,
            )
        )

    def _slopes(self, name: str) -> dict[str, float]:
        """The change of a channel per change of each measured one behind it, near zero."""
        if name not in self._derived:
            return {name: 1.0}
        expression = expressions.parse(self._derived[name], self._dimensions, self._plan.constants)
        # Unequal values keep clear of the corners of abs, min and max.
        near = 1e-3 * np.arange(len(expression.inputs), 0, -1)
        slopes: dict[str, float] = {}
        for part, nudge in zip(expression.inputs, _NUDGE * np.eye(len(near)), strict=True):
            with np.errstate(all="ignore"):
                rise = expression.compute([*(near + nudge)]) - expression.compute([*(near - nudge)])
            slope = float(np.nan_to_num(rise / (2 * _NUDGE), posinf=0, neginf=0))
            for measured, inner in self._slopes(part).items():
                slopes[measured] = slopes.get(measured, 0.0) + slope * inner
        return slopes

    def _sum(self, slopes: Mapping[str, float]) -> Array:
        rows = self._rows | self._own
        return sum((slope * rows[name] for name, slope in slopes.items() if name in rows), 0 * self._load)

    def _solve(self) -> None:
        """Give the channels that still read nothing the least movements that the test asks of them."""
        plan, controlled = self._plan, self._controlled()
        playing = {name: row for name in self._derived if (row := self._role_of(name)) is not None}
        wanted = []
        drawn = [plan.shown.displacement] if plan.shown else []
        for name in dict.fromkeys([*playing, *controlled, *plan.gearing, *drawn]):
            slopes = self._slopes(name)
            if free := self._free(slopes):
                steepest = max(abs(slopes[part]) for part in free)
                is_length = self._dimensions[name] == units.unit("mm").dimension
                gearing = plan.gearing.get(name, 1.0 if is_length else max(map(abs, slopes.values())))
                row = playing.get(name, gearing * self._travel) - self._sum(slopes)
                wanted.append(({part: slopes[part] / steepest for part in free}, row / steepest))
        if unknown := list(dict.fromkeys(name for slopes, _ in wanted for name in slopes)):
            left = [[slopes.get(name, 0.0) for name in unknown] for slopes, _ in wanted]
            found = np.linalg.lstsq(np.array(left), np.array([row for _, row in wanted]), rcond=1e-6)[0]
            self._rows |= zip(unknown, found.round(9), strict=True)
        self._check_moving(controlled)

    def _free(self, slopes: Mapping[str, float]) -> list[str]:
        return [name for name, slope in slopes.items() if slope and name not in self._rows | self._own]

    def _check_moving(self, controlled: Iterable[str]) -> None:
        for name in controlled:
            slopes = self._slopes(name)
            if np.abs(self._sum(slopes)).max() <= 1e-6 * max(map(abs, slopes.values())):
                raise InputError(
                    phrase(
                        "{name} is controlled, but would stand still on the simulated specimen. Give "
                        "{gauges} other factors under [simulation], such as factors.{gauge} = -1.",
                        name=name,
                        gauges=", ".join(slopes),
                        gauge=[*slopes][-1],
                    )
                )
