"""Which channels a test has, what each depends on, and which source's clock each follows."""

import math
from collections.abc import Iterable

import numpy as np

from rig import expressions, units
from rig.errors import InputError, suggest
from rig.messages import phrase
from rig.plan import Plan
from rig.rigfile import Rig, check_name
from rig.samples import Channel


class Wiring:
    """The channels of `plan` on `rig`, checked. It touches no instrument."""

    def __init__(self, plan: Plan, rig: Rig) -> None:
        self.plan = plan
        self.rig = rig
        self.limits = (*rig.limits, *plan.limits)
        drivers = {name: instrument.make() for name, instrument in rig.instruments.items()}
        self.sample_periods = {name: driver.sample_period for name, driver in drivers.items()}
        self.block_periods = {name: driver.block_period for name, driver in drivers.items()}
        self.lateness = {name: driver.lateness for name, driver in drivers.items()}
        self.channels: dict[str, Channel] = {}
        self.expressions: dict[str, expressions.Expression] = {}
        self._measured: dict[str, tuple[str, ...]] = {}
        for name, channel in rig.channels.items():
            source = channel.instrument or f"typed:{name}"
            self.sample_periods.setdefault(source, math.inf)
            self.block_periods.setdefault(source, math.inf)
            self.lateness.setdefault(source, 0.0)
            self.channels[name] = Channel(name, channel.unit, source)
            self._measured[name] = (name,)
        dimensions = {name: units.unit(channel.unit).dimension for name, channel in self.channels.items()}
        for derived in plan.derived:
            dimensions[derived.name] = self._derive(
                derived.name, derived.expression, derived.unit, dimensions
            )

    def _derive(self, name: str, text: str, unit: str, known: dict[str, units.Dimension]) -> units.Dimension:
        check_name(name)
        if name in self.channels:
            raise InputError(
                phrase("The derived channel {name} has the name of another channel. Rename one.", name=name)
            )
        expression = expressions.parse(text, known, self.plan.constants)
        if not expression.inputs:
            raise InputError(
                phrase("The derived channel {name} uses no channel. Name one in its expression.", name=name)
            )
        if expression.dimension != units.unit(unit).dimension:
            found = units.name_of(expression.dimension) or phrase("a plain number")
            raise InputError(
                phrase(
                    "The derived channel {name} gives {found}, not {unit}. Correct its unit.",
                    name=name,
                    found=found,
                    unit=unit,
                )
            )
        self.expressions[name] = expression
        self.channels[name] = Channel(name, unit, self.home(expression.inputs), text)
        self._measured[name] = self.measured(expression.inputs)
        return expression.dimension

    def home(self, names: Iterable[str]) -> str:
        """The source on whose time stamps these channels are combined.

        A late one, since the others' past is known by then; or a typed one; or else the fastest.
        """
        names = list(names)
        sources = list(dict.fromkeys(self.channels[name].source for name in names))
        late = [source for source in sources if self.lateness[source]]
        typed = [source for source in sources if math.isinf(self.sample_periods[source])]
        if late and len(late + typed) > 1:
            text = phrase(
                "{names} cannot be combined: {late} comes late, and so does {other} or it is typed in. "
                "Take them from one instrument, or read one of them live.",
                names=", ".join(names),
                late=late[0],
                other=(late + typed)[1].removeprefix("typed:"),
            )
            raise InputError(text)
        return (late or typed or [min(sources, key=self.sample_periods.__getitem__)])[0]

    def is_late(self, name: str) -> bool:
        return self.lateness[self.channels[name].source] > 0

    @property
    def curve_home(self) -> str:
        """The source whose time stamps the main curve takes. A recording's takes the fastest of all."""
        pair = [name for name in reversed(self.plan.pair) if name]
        if not self.plan.is_recording or any(map(self.is_late, pair)):
            return self.home(pair)
        streamed = [name for name, channel in self.rig.channels.items() if channel.instrument]
        live = [name for name in streamed if not self.is_late(name)]
        return self.home(live or streamed[:1] or self.channels)

    def measured(self, names: Iterable[str]) -> tuple[str, ...]:
        """The measured channels behind these."""
        return tuple(dict.fromkeys(part for name in names for part in self._measured[name]))

    def period(self, name: str) -> float:
        """Seconds between news of a channel; infinite if it is typed in."""
        return max(self.block_periods[self.channels[part].source] for part in self._measured[name])

    def unit(self, name: str) -> str:
        if name not in self.channels:
            raise InputError(
                phrase(
                    "The rig has no channel {name!r}. {mend}", name=name, mend=suggest(name, self.channels)
                )
            )
        return self.channels[name].unit

    def show(self, name: str, value: float) -> str:
        return units.show(value, self.unit(name))

    def show_change(self, name: str, change: float) -> str:
        """With its mm of ram where that is another number, since the thresholds are in those."""
        size, gearing = self.show(name, change), abs(self.gearing(name) or 1.0)
        if gearing == 1:
            return size
        return phrase(
            "{size} ({travel} at the jack)", size=size, travel=units.show(change / gearing, "mm", 3)
        )

    def gearing(self, name: str) -> float | None:
        """Change of a channel per mm of ram on a rigid rig; None for a load."""
        return self.plan.gearing.get(name, 1.0 if units.base_unit(self.unit(name)) == "mm" else None)

    def followers(self, name: str) -> list[str]:
        """The gauges that must move with the ram while `name` is controlled."""
        if name == self.rig.jack.position or self.gearing(name) is None:
            return []
        return [name, *(part for part in self._measured[name] if part != name and part in self.plan.gearing)]

    def averaged(self, name: str) -> list[str]:
        """The gauges that each give a share of a derived length, as those of a mean do."""
        expression = self.expressions.get(name)
        if expression is None or {units.base_unit(self.unit(n)) for n in (name, *expression.inputs)} != {
            "mm"
        }:
            return []
        count = len(expression.inputs)
        with np.errstate(all="ignore"):
            # All gauges at 1 mm, and then each in turn at 2 mm.
            level, *raised = expression.compute(list(1 + np.eye(count, count + 1, 1))).tolist()
        shares = zip(expression.inputs, raised, strict=True)
        parts = [part for part, value in shares if 0 < value - level < 1 - 1e-9]
        return [part for part in parts if math.isfinite(self.period(part))]

    def stop_bounds(self, name: str | None) -> tuple[float, float]:
        """The tightest limits on a channel that end the test."""
        ending = [x for x in self.limits if x.channel == name and x.action in ("stop", "unload")]
        return max([-math.inf, *(x.low for x in ending)]), min([math.inf, *(x.high for x in ending)])

    @property
    def capacity(self) -> float:
        """The rig's size in N, from which defaults are scaled; zero if the rig file does not tell."""
        load = self.rig.jack.load
        ends = [end for limit in self.rig.limits if limit.channel == load for end in (limit.low, limit.high)]
        for candidates in (ends, self.rig.channels[load].range if load else ()):
            if finite := [abs(end) for end in candidates if math.isfinite(end)]:
                return max(finite)
        return 0.0
