"""Joint tests after EN 12512 (cyclic) and EN 26891 (monotonic)."""

from itertools import pairwise

import numpy as np

from rig import units
from rig.errors import InputError
from rig.evaluation.bilinear import WRONG_SIDE, Drawing, construct, crossing, far_from_zero, secant, tangent
from rig.evaluation.curves import NoAnswer, curve_figure, first_crossing, line, without_gaps
from rig.evaluation.envelopes import Envelope
from rig.evaluation.hysteresis import impairment
from rig.evaluation.noise import NOISE_SPAN, deviation, noise_of, steady
from rig.evaluation.options import Options
from rig.evaluation.record import Record
from rig.evaluation.strokes import reversals
from rig.messages import phrase, term
from rig.results import Findings
from rig.samples import Array

_CYCLIC_CAP, _MONOTONIC_CAP = 30.0, 15.0
_NOISY = 0.005
"""Of the highest load. More noise than this reaches a level well before the load does."""
_ROWS_OF_NOISE = 40
_MOST_UNLOADINGS = 4
"""With more, the test is a cyclic one, and its small first cycles are no preload."""
_CYCLIC = {
    "yield_load": "{p}",
    "yield_displacement": "{d}",
    "stiffness": "{p}/{d}",
    "ultimate_displacement": "{d}",
    "ultimate_load": "{p}",
    "ductility": "",
}
_MONOTONIC = {
    "joint_max_load": "{p}",
    "estimated_load": "{p}",
    "initial_slip": "{d}",
    "modified_initial_slip": "{d}",
    "slip_modulus": "{p}/{d}",
}
_CYCLIC_KEY = ("yield_load", "yield_displacement", "envelope_max_load", "ultimate_displacement", "ductility")
_MONOTONIC_KEY = ("joint_max_load", "slip_modulus", "initial_slip")


def en12512(record: Record, options: Options) -> Findings:
    cap = options.cap or (_CYCLIC_CAP if options.displacement_unit == "mm" else None)
    found = construct(term("Yield point after EN 12512"), record, Drawing(options, _CYCLIC), cap, _yield)
    return found | impairment(record, options) | Findings(key=_CYCLIC_KEY)


def _yield(found: Envelope, drawing: Drawing) -> None:
    ultimate = drawing.need("ultimate_displacement")
    drawing.put("ultimate_load", np.interp(ultimate, found.displacement, found.load))
    first = secant(found, 0.1, 0.4)
    drawing.put("stiffness", first[0])
    second = tangent(found, first[0] / 6)
    at, load = crossing(first, second, found.peak)
    if at <= 0 or at >= ultimate * (1 - 1e-6):
        raise NoAnswer(phrase("The envelope is straight or stiffens, so the lines give no yield point."))
    drawing.put("yield_load", load)
    drawing.put("yield_displacement", at)
    drawing.put("ductility", ultimate / at, drawing.results["ultimate_displacement"].note)
    drawing.draw(
        term("Line through 0.1 and 0.4 of the highest load"), (-first[1] / first[0], 0.0), (at, load)
    )
    drawing.draw(
        term("Tangent of one sixth the slope"), (at, load), ((found.peak - second[1]) / second[0], found.peak)
    )


def en26891(record: Record, options: Options) -> Findings:
    if options.side == "average":
        raise InputError(
            phrase("en26891 reads one first loading, which has no average. Give --side positive or negative.")
        )
    drawing = Drawing(options, _MONOTONIC)
    measured = line(term("Measured"), record.displacement, record.load, "measured")
    load, displacement = (drawing.sign * each for each in without_gaps(record.load, record.displacement))
    with drawing.giving(*_MONOTONIC):
        if len(load) < 3 or load.max() <= 0.05 * np.abs(load).max():
            raise NoAnswer(WRONG_SIDE)
        if far_from_zero(record, drawing.sign):
            raise NoAnswer(
                phrase(
                    "The record starts at {offset}, so slips cannot be measured from zero. "
                    "Subtract that in --displacement.",
                    offset=drawing.show(record.origin),
                )
            )
        _slip_modulus(load, displacement, _joint_max_load(load, displacement, drawing), drawing)
    figure = curve_figure(
        term("Slip modulus after EN 26891"),
        [measured, *drawing.lines],
        options.displacement_unit,
        options.load_unit,
    )
    results = {name: drawing.results[name] for name in _MONOTONIC}
    return Findings(results, figures=(figure,), notes=tuple(drawing.notes), key=_MONOTONIC_KEY)


def _joint_max_load(load: Array, displacement: Array, drawing: Drawing) -> float:
    cap = drawing.options.cap or (_MONOTONIC_CAP if drawing.options.displacement_unit == "mm" else np.inf)
    if displacement[0] >= cap:
        raise NoAnswer(
            phrase("The record starts beyond {cap}. Subtract its first displacement.", cap=drawing.show(cap))
        )
    at_cap = first_crossing(displacement, load, cap)
    if at_cap is None:
        return drawing.put("joint_max_load", load.max())
    highest = max(at_cap, load[: np.argmax(displacement >= cap)].max())
    return drawing.put("joint_max_load", highest, phrase("Up to a slip of {cap}.", cap=drawing.show(cap)))


def _slip_modulus(load: Array, displacement: Array, highest: float, drawing: Drawing) -> None:
    # Noise shows both in the first rise and in the whole record. In a few rows, unevenness is shape.
    rows = int(np.argmax(load >= 0.4 * highest))
    noise = min(deviation(load[:rows], rows / 40), noise_of(load)) if rows >= _ROWS_OF_NOISE else 0.0
    force, gauge = steady(load, displacement) if noise > _NOISY * highest else (None, None)
    if force and gauge and force.values is not load:
        load, displacement, noise = force.values, gauge.values, force.noise
        drawing.notes.append(phrase("The load is noisy, so the slips are read from a running mean."))
    start, turn = _first_loading(load, highest, noise, drawing)
    estimate, note = drawing.options.estimated_load, None
    if estimate is None and turn is not None and load[turn] < 0.7 * highest:
        estimate, note = load[turn] / 0.4, phrase("Taken from the first unloading. --estimated-load sets it.")
    elif estimate is None:
        estimate, note = highest, phrase("Taken as the highest load. --estimated-load sets it.")
    estimate = drawing.put("estimated_load", estimate, note)
    if abs(highest - estimate) > 0.2 * estimate:
        drawing.notes.append(
            phrase("The highest load is more than 20 % from the estimate. Revise the estimate.")
        )
    rise = slice(start, None if turn is None else turn + 1)
    low, high = (_slip(load[rise], displacement[rise], share * estimate) for share in (0.1, 0.4))
    if high <= low:
        raise NoAnswer(phrase("The slip does not grow between 0.1 and 0.4 of the estimated load."))
    drawing.put("initial_slip", high)
    modified = drawing.put("modified_initial_slip", 4 / 3 * (high - low))
    drawing.put("slip_modulus", 0.4 * estimate / modified)
    drawing.draw(term("Slip modulus"), (high - modified, 0.0), (high, 0.4 * estimate))


def _first_loading(load: Array, highest: float, noise: float, drawing: Drawing) -> tuple[int, int | None]:
    """Its first row, which follows any seating preload, and the row of its unloading if it has one."""
    turns = reversals(load[: load.argmax() + 1], max(0.1 * highest, NOISE_SPAN * noise)).tolist()
    returns = [
        (top, back) for top, back in pairwise(turns) if load[top] > max(load[0], 0.1 * highest, load[back])
    ]
    estimate = drawing.options.estimated_load
    low = 0.3 * estimate if estimate else 0.25 * highest
    start = 0
    # A preload is taken off again, where the standard's own unloading stops at a quarter.
    while 0 < len(returns) <= _MOST_UNLOADINGS:
        top, back = returns[0]
        if load[top] >= low or not -0.15 <= load[back] / load[top] <= 0.15 + max(load[0], 0) / load[top]:
            break
        drawing.notes.append(
            phrase(
                "A preload of {load} is passed over. The slips are those of the loading after it.",
                load=units.show(load[top], drawing.options.load_unit),
            )
        )
        start, returns = back, returns[1:]
    return start, returns[0][0] if returns else None


def _slip(load: Array, displacement: Array, level: float) -> float:
    """The slip on arriving at `level`, before any creep of a hold there."""
    if 0.97 * level <= load.max() <= 1.03 * level:
        near, far = (first_crossing(load, displacement, share * level) for share in (0.95, 0.75))
        if near is not None and far is not None:
            return near + (near - far) / 4
    slip = first_crossing(load, displacement, level)
    if slip is None:
        raise NoAnswer(phrase("The first loading does not span 0.1 to 0.4 of the estimated load."))
    return slip
