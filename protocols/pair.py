"""The main pair: the two channels that are drawn, read off and exported first."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from protocols.method import Method
from protocols.programs import Context
from rig import expressions, units
from rig.errors import InputError, MissingKeyError, suggest
from rig.files import Section, located
from rig.messages import phrase
from rig.plan import Derived, Pair
from rig.results import Line
from rig.samples import Array, Curve, Event, Recorded
from rig.steps import Action

KINDS = {"load": ("N", "N*mm"), "displacement": ("mm", "rad")}
_PROBES = np.array([1.0, -1.0, 1e-3, 1e3, -1e5])


class PairSection(Section):
    """The `[pair]` table. What it leaves out is the method's own."""

    load: str | None = None
    displacement: str | None = None


def choose(
    method: Method[Any], asked: PairSection, known: Mapping[str, str], roles: Mapping[str, str], origin: str
) -> Pair:
    """The test's pair, from channels or roles. `known` has every channel's unit."""
    names = {}
    for key, own in method.pair._asdict().items():
        written = getattr(asked, key)
        names[key] = name = own if written is None else roles.get(written, written)
        fitting = [each for each, unit in known.items() if units.base_unit(unit) in KINDS[key]]
        with located(origin, f"pair.{key}"):
            if name not in known:
                mend = suggest(name, fitting)
                raise InputError(phrase("there is no channel {name!r}. {mend}", name=name, mend=mend))
            if written is not None and name not in fitting:
                values = {"name": name, "mend": suggest("", fitting)}
                raise InputError(
                    phrase("{name} is neither a force nor a moment. {mend}", **values)
                    if key == "load"
                    else phrase("{name} is neither a length nor an angle. {mend}", **values)
                )
    return Pair(**names)


def guarded_gauge(method: Method[Any], context: Context) -> tuple[str, tuple[Derived, ...]]:
    """The length that the guards watch, and the channel to derive for it where the method has only an angle.

    That is the angle as mm at the jack; or, where its gearing is not known, the ram.
    """
    angle = method.displacement
    if not method.shown or units.base_unit(context.units[angle]) != "rad":
        return angle, ()
    if gearing := context.gearing.get(angle):
        name = f"{angle}_at_jack"
        while name in context.units or name in context.constants:
            name += "_"
        return name, (Derived(name, f"{angle} * ({1 / gearing:.15g} mm)", "mm"),)
    if context.rig and context.rig.jack.position:
        return context.rig.jack.position, ()
    raise MissingKeyError(
        phrase(
            "{origin}: control.gearing.{angle}: this key is missing. The guards need to know how far the "
            'jack moves for an angle. For a lever arm of 1500 mm, add gearing.{angle} = "1 rad / 1500 mm" '
            "under [control].",
            origin=context.origin,
            angle=angle,
        )
    )


def converted(
    lines: Sequence[Line], method: Method[Any], pair: Pair, derived: Sequence[Derived], context: Context
) -> tuple[Line, ...]:
    """Lines over the method's own pair, over `pair` instead. A note tells if they cannot be."""
    own = method.pair
    if pair == own or not lines:
        return tuple(lines)
    y, x = (_factor(new, old, derived, context) for new, old in zip(pair, own, strict=True))
    if x is None and pair.displacement in method.gearing:
        x = method.gearing[pair.displacement] / method.gearing.get(own.displacement, 1.0)
    if x is None or y is None:
        context.notes.append(
            phrase(
                "The method's predictions are of {load} against {displacement}, so they are not drawn.",
                load=own.load,
                displacement=own.displacement,
            )
        )
        return ()

    def times(values: tuple[float, ...], factor: float) -> tuple[float, ...]:
        return tuple(value * factor for value in values)

    return tuple(
        replace(line, x=times(line.x, x), y=times(line.y, y), upper=line.upper and times(line.upper, y))
        for line in lines
    )


def _factor(new: str, old: str, derived: Sequence[Derived], context: Context) -> float | None:
    """What `old` is multiplied by to give `new`, if either is computed from the other in that way."""
    if factor := _multiple(new, old, derived, context):
        return factor
    return 1 / inverse if (inverse := _multiple(old, new, derived, context)) else None


def _multiple(name: str, of: str, derived: Sequence[Derived], context: Context) -> float | None:
    dimensions = {channel: units.unit(unit).dimension for channel, unit in context.units.items()}
    values = {of: _PROBES}
    with np.errstate(all="ignore"):
        for entry in (entry for entry in derived if entry.name != of):
            expression = expressions.parse(entry.expression, dimensions, context.constants)
            if values.keys() >= set(expression.inputs):
                values[entry.name] = expression.compute([values[part] for part in expression.inputs])
        ratios = values.get(name, np.nan) / _PROBES
    return float(ratios[0]) if np.isfinite(ratios).all() and np.allclose(ratios, ratios[0], atol=0) else None


class InOwnPair:
    """A run whose test file chose another pair, as its method expects it."""

    def __init__(self, run: Recorded, pair: Pair) -> None:
        self._run, self._pair = run, pair

    def curve(self) -> Curve:
        shown = self._run.curve()
        found = self._run.read(self._pair, shown.time)
        return Curve(shown.time, found[self._pair.load], found[self._pair.displacement], shown.step)

    def read(self, names: Sequence[str], times: Array) -> dict[str, Array]:
        return self._run.read(names, times)

    def events(self) -> list[Event]:
        return self._run.events()

    @property
    def steps(self) -> Sequence[Action]:
        return self._run.steps
