"""The Japanese perfect elasto-plastic model (完全弾塑性モデル), its four criteria and the wall factor."""

import math

from rig.evaluation.bilinear import Drawing, construct, crossing, equal_area_load, secant, tangent
from rig.evaluation.curves import NoAnswer
from rig.evaluation.envelopes import Envelope
from rig.evaluation.options import Options
from rig.evaluation.record import Record
from rig.messages import phrase, term
from rig.results import Findings, Result

CRITERIA = {
    "criterion_yield": term("(a) yield load"),
    "criterion_ductility": term("(b) ultimate load and ductility"),
    "criterion_max_load": term("(c) two thirds of the highest load"),
    "criterion_deformation": term("(d) load at the specified deformation"),
}
_OF_MOMENTS = {
    "criterion_yield": term("(a) yield moment"),
    "criterion_ductility": term("(b) ultimate moment and ductility"),
    "criterion_max_load": term("(c) two thirds of the highest moment"),
    "criterion_deformation": term("(d) moment at the specified rotation"),
}
_JOINT_CRITERIA = ("criterion_yield", "criterion_max_load")
_WALL_CAP, _SPECIFIED_ANGLE, _JOINT_CAP = 1 / 15, 1 / 120, 30.0
_UNIT_WALL = 1.96
"""N per mm of length that a wall of factor 1 carries."""
_MODEL = {
    "yield_load": "{p}",
    "yield_displacement": "{d}",
    "stiffness": "{p}/{d}",
    "ultimate_displacement": "{d}",
    "ultimate_load": "{p}",
    "model_yield_displacement": "{d}",
    "ductility": "",
    "structural_characteristic_factor": "",
}


def elastoplastic(record: Record, options: Options) -> Findings:
    criteria = _JOINT_CRITERIA if options.joint else tuple(CRITERIA)
    drawing = Drawing(options, _MODEL | dict.fromkeys(criteria, "{p}"))
    cap = options.cap or (
        _JOINT_CAP if options.joint and options.displacement_unit == "mm" else _at_angle(_WALL_CAP, options)
    )
    if cap is None:
        drawing.notes.append(
            phrase("No cap is applied. Give --height for 1/15 rad, --joint for 30 mm, or --cap.")
        )
    found = construct(term("Perfect elasto-plastic model"), record, drawing, cap, _model)
    length = None if options.joint else options.length
    results = capacity({name: found.results[name] for name in criteria}, options.alpha, length)
    # Without a length nobody asked for a wall factor. Its reason stays among the other results.
    first = "wall_factor" if length and options.load_unit == "N" else None
    key = (first, "base_capacity", "yield_load", "stiffness", "envelope_max_load", "ductility")
    unasked = ("wall_factor",) if options.load_unit != "N" and not length else ()
    same = ("allowable_capacity",) if options.alpha == 1 else ()
    return found | Findings(results, key=tuple(filter(None, key))[:5], unreported=(*unasked, *same))


def capacity(criteria: dict[str, Result], alpha: float, length: float | None) -> dict[str, Result]:
    """The smallest criterion and what follows from it. With one criterion missing there is no smallest."""
    values = {name: result.value for name, result in criteria.items() if isinstance(result.value, float)}
    why = next((result.why for name, result in criteria.items() if name not in values), None)
    least = min(values, key=lambda name: values[name]) if len(values) == len(criteria) else None
    unit = next(iter(criteria.values())).unit
    names = CRITERIA if unit == "N" else _OF_MOMENTS
    results = {
        "base_capacity": Result(
            values[least], unit, note=phrase("Governed by {criterion}.", criterion=names[least])
        )
        if least
        else Result(None, unit, why),
        "reduction_factor": Result(float(alpha)),
        "allowable_capacity": Result(alpha * values[least] if least else None, unit, why),
    }
    if unit != "N":
        if len(criteria) == len(CRITERIA):
            results["wall_factor"] = Result(
                None, why=phrase("A wall factor needs a force, and this is a moment.")
            )
    elif length is not None:
        # The small term keeps 2.9999999999 from being cut down to 2.9.
        factor = math.floor(10 * alpha * values[least] / (_UNIT_WALL * length) + 1e-9) / 10 if least else None
        results |= {"wall_length": Result(float(length), "mm"), "wall_factor": Result(factor, why=why)}
    elif len(criteria) == len(CRITERIA):
        results["wall_factor"] = Result(None, why=phrase("The wall's length is not known. Give --length."))
    return results


def _at_angle(angle: float, options: Options) -> float | None:
    if options.displacement_unit == "rad":
        return angle
    return None if options.height is None else angle * options.height


def _model(found: Envelope, drawing: Drawing) -> None:
    drawing.put("criterion_max_load", 2 / 3 * found.peak)
    with drawing.giving(*_MODEL, "criterion_yield"):
        _yield_point(found, drawing)
        _plateau(found, drawing)
    if drawing.options.joint:
        return
    with drawing.giving("criterion_ductility"):
        factor = drawing.need("structural_characteristic_factor")
        drawing.put("criterion_ductility", 0.2 * drawing.need("ultimate_load") / factor)
    with drawing.giving("criterion_deformation"):
        at = drawing.options.specified or _at_angle(_SPECIFIED_ANGLE, drawing.options)
        if at is None:
            raise NoAnswer(phrase("1/120 rad is not known in millimetres. Give --height or --specified."))
        if (load := found.load_at(at)) is None:
            raise NoAnswer(phrase("The envelope ends before {at}.", at=drawing.show(at)))
        drawing.put("criterion_deformation", load, phrase("At {at}.", at=drawing.show(at)))


def _yield_point(found: Envelope, drawing: Drawing) -> None:
    peak = found.peak
    first, second = secant(found, 0.1, 0.4), secant(found, 0.4, 0.9)
    third = tangent(found, second[0])
    for label, (slope, intercept) in {
        term("Line I"): first,
        term("Line II"): second,
        term("Line III"): third,
    }.items():
        low = max(intercept, 0.0)
        drawing.draw(label, ((low - intercept) / slope, low), ((peak - intercept) / slope, peak))
    _, load = crossing(first, third, peak)
    usual = 0.4 * peak * (1 - 1e-9) <= load <= 0.9 * peak
    drawing.put(
        "yield_load", load, None if usual else phrase("Doubtful: outside 0.4 to 0.9 of the highest load.")
    )
    drawing.put("criterion_yield", load)
    at = drawing.put("yield_displacement", found.displacement_at(load))
    drawing.put("stiffness", load / at)
    drawing.draw(term("Line IV"), (0.0, load), (at, load))


def _plateau(found: Envelope, drawing: Drawing) -> None:
    stiffness, ultimate = drawing.need("stiffness"), drawing.need("ultimate_displacement")
    load = equal_area_load(found, stiffness, ultimate)
    if not load:
        raise NoAnswer(phrase("No elastic-plastic line of this stiffness has the envelope's area."))
    drawing.put("ultimate_load", load)
    corner = drawing.put("model_yield_displacement", load / stiffness)
    ductility = drawing.put("ductility", ultimate / corner, drawing.results["ultimate_displacement"].note)
    drawing.put("structural_characteristic_factor", 1 / math.sqrt(2 * ductility - 1))
    drawing.draw(term("Line V"), (0.0, 0.0), (corner, load))
    drawing.draw(term("Line VI"), (corner, load), (ultimate, load), (ultimate, 0.0))
