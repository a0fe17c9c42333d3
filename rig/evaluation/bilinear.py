"""What the bilinear models share: the envelope they work on, its ultimate point, and their figure."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from rig import units
from rig.evaluation.curves import NoAnswer, area, curve_figure, line, without_gaps
from rig.evaluation.doubts import doubt
from rig.evaluation.envelopes import Envelope, envelope, without_slack
from rig.evaluation.options import Options
from rig.evaluation.record import Record
from rig.messages import phrase, term
from rig.results import Findings, Line, Result
from rig.samples import Array

WRONG_SIDE = phrase(
    "On this side, load and displacement do not rise together. Check --side and the columns' signs."
)
_PARALLEL = 1e-3


class Drawing:
    """Collects the results and lines of a construction. What was not reached gets the reason why."""

    def __init__(self, options: Options, result_units: Mapping[str, str]) -> None:
        """In `result_units`, `{p}` and `{d}` stand for the units of the load and the displacement."""
        self.options = options
        self.units = {
            name: unit.format(p=options.load_unit, d=options.displacement_unit)
            for name, unit in result_units.items()
        }
        self.results: dict[str, Result] = {}
        self.lines: list[Line] = []
        self.notes: list[str] = []
        self.sign = -1.0 if options.side == "negative" else 1.0

    def put(self, name: str, value: float, note: str | None = None) -> float:
        if not math.isfinite(value):
            raise NoAnswer(phrase("The data give no finite value."))
        self.results[name] = Result(float(value), self.units[name], note=note)
        return float(value)

    def draw(self, label: str, *points: tuple[float, float]) -> None:
        x, y = self.sign * np.array(points).T
        self.lines.append(line(label, x, y))

    @contextmanager
    def giving(self, *names: str) -> Iterator[None]:
        """If the block finds no answer, those of `names` that are still open say why."""
        try:
            yield
        except NoAnswer as reason:
            for name in names:
                self.results.setdefault(name, Result(None, self.units[name], str(reason)))

    def need(self, name: str) -> float:
        result = self.results[name]
        if not isinstance(result.value, float):
            raise NoAnswer(result.why)
        return result.value

    def show(self, displacement: float) -> str:
        return units.show(displacement, self.options.displacement_unit)


def construct(
    title: str,
    record: Record,
    drawing: Drawing,
    cap: float | None,
    model: Callable[[Envelope, Drawing], None],
) -> Findings:
    """Run `model` on the chosen envelope, cut at `cap`."""
    drawing.units = {"envelope_max_load": drawing.options.load_unit} | drawing.units
    named = {}
    load, displacement = record.load, record.displacement
    origin = record.origin if drawing.options.remove_slack else 0.0
    with drawing.giving(*drawing.units):
        displacement = displacement - origin
        whole = envelope(load, displacement, drawing.options.side, drawing.options.envelope)
        named["envelope"] = Result(whole.name)
        if not origin and far_from_zero(record, drawing.sign):
            raise NoAnswer(
                phrase(
                    "The record starts at {offset}, so nothing can be measured from zero. "
                    "Give --remove-slack, or subtract that in --displacement.",
                    offset=drawing.show(record.origin),
                )
            )
        drawing.lines += envelope_lines(load, displacement, drawing.options)
        _check_side(whole, *without_gaps(load, displacement), drawing)
        if whole.leap and whole.leap[0] < min(cap or math.inf, whole.displacement[-1]):
            note = phrase(
                "The specimen breaks in a leap from {start} to {end}, with no reading between. The envelope "
                "falls where the leap starts, so the ultimate displacement is a lower bound.",
                start=drawing.show(whole.leap[0]),
                end=drawing.show(whole.leap[1]),
            )
            drawing.notes.append(doubt(note))
        if drawing.options.remove_slack:
            whole, shift = without_slack(whole)
            drawing.notes.append(
                phrase(
                    "Slack of {shift} is taken off the envelope.",
                    shift=drawing.show(shift + drawing.sign * origin),
                )
            )
            x, y = drawing.sign * whole.displacement, drawing.sign * whole.load
            drawing.lines.append(line(term("Envelope without slack"), x, y, "envelope"))
        cut = whole if cap is None else whole.cut(cap)
        if cut is not whole:
            drawing.notes.append(
                phrase(
                    "The envelope is cut at {displacement}.", displacement=drawing.show(cut.displacement[-1])
                )
            )
        drawing.put("envelope_max_load", cut.peak)
        if "ultimate_displacement" in drawing.units:
            _ultimate(cut, cut is not whole, drawing)
        model(cut, drawing)
    lines = [line(term("Measured"), displacement, load, "measured"), *drawing.lines]
    return Findings(
        named | {name: drawing.results[name] for name in drawing.units},
        figures=(curve_figure(title, lines, drawing.options.displacement_unit, drawing.options.load_unit),),
        notes=tuple(drawing.notes),
    )


def far_from_zero(record: Record, sign: float) -> bool:
    """Whether the gauge's offset exceeds its travel up to 0.4 of the peak, which halves a stiffness."""
    if not record.origin:
        return False
    found = envelope(record.load, record.displacement - record.origin, "positive" if sign > 0 else "negative")
    return found.peak > 0 and abs(record.origin) > found.displacement_at(0.4 * found.peak)


def envelope_lines(load: Array, displacement: Array, options: Options) -> list[Line]:
    """The envelope of each side that was loaded, under its name."""
    sides = {"positive": 1.0, "negative": -1.0} | ({"average": 1.0} if options.side == "average" else {})
    found = {side: envelope(load, displacement, side, options.envelope) for side in sides}  # type: ignore[arg-type]
    highest = max(each.peak for each in found.values())
    return [
        line(
            phrase("Envelope: {name}", name=each.name),
            sides[side] * each.displacement,
            sides[side] * each.load,
            "envelope",
        )
        for side, each in found.items()
        if each.peak > 0.05 * highest
    ]


def _check_side(found: Envelope, load: Array, displacement: Array, drawing: Drawing) -> None:
    """Refuse a side that holds only noise, and say where the envelope misses part of the record."""
    if len(found.load) < 3 or found.peak <= 0.05 * np.abs(load).max():
        raise NoAnswer(WRONG_SIDE)
    highest = (drawing.sign * load).max()
    if drawing.options.side != "average" and found.peak < 0.98 * highest:
        drawing.notes.append(
            phrase(
                "The envelope reaches {peak:.0f} % of this side's highest load, which came at a "
                "displacement already passed.",
                peak=100 * found.peak / highest,
            )
        )
    offset = displacement[0]
    if not drawing.options.remove_slack and abs(offset) > 0.2 * found.displacement_at(0.4 * found.peak):
        drawing.notes.append(
            phrase(
                "The record starts at {offset}, but stiffness is measured from zero. "
                "--remove-slack moves the origin.",
                offset=drawing.show(offset),
            )
        )


def _ultimate(found: Envelope, capped: bool, drawing: Drawing) -> None:
    fall, note = found.fall_to(0.8), None
    if fall is None:
        note = (
            phrase("Limited by the cap.")
            if capped
            else phrase("A lower bound: the load never falls to 0.8 of its peak.")
        )
    drawing.put("ultimate_displacement", found.displacement[-1] if fall is None else fall, note)


def secant(found: Envelope, low: float, high: float) -> tuple[float, float]:
    """Slope and intercept of the line through the envelope at two shares of its peak."""
    start, end = found.displacement_at(low * found.peak), found.displacement_at(high * found.peak)
    if not end > start:
        raise NoAnswer(phrase("The envelope carries no load."))
    slope = (high - low) * found.peak / (end - start)
    return slope, low * found.peak - slope * start


def tangent(found: Envelope, slope: float) -> tuple[float, float]:
    """Slope and intercept of the line with `slope` that touches the envelope from above."""
    return slope, float((found.load - slope * found.displacement).max())


def crossing(first: tuple[float, float], second: tuple[float, float], peak: float) -> tuple[float, float]:
    """Displacement and load where the initial line meets the flatter one: the yield point."""
    if second[0] >= first[0] * (1 - _PARALLEL):
        raise NoAnswer(phrase("The envelope is straight or stiffens, so the lines give no yield point."))
    at = (second[1] - first[1]) / (first[0] - second[0])
    load = first[0] * at + first[1]
    if not 0 < load <= peak * (1 + 1e-9):
        raise NoAnswer(phrase("The lines cross outside the range of the load, so they give no yield point."))
    return at, min(load, peak)


def equal_area_load(found: Envelope, stiffness: float, ultimate: float) -> float | None:
    """The plateau of the elastic-plastic line that has the envelope's area up to `ultimate`."""
    part = found.cut(ultimate)
    square = ultimate * ultimate - 2 * area(part.load, part.displacement) / stiffness
    if square < -1e-9 * ultimate * ultimate:
        return None
    return stiffness * (ultimate - math.sqrt(max(square, 0.0)))
