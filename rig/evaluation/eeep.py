"""The equivalent energy elastic-plastic curve, in the terms of ASTM E2126."""

from rig.evaluation.bilinear import Drawing, construct, equal_area_load, secant
from rig.evaluation.curves import NoAnswer
from rig.evaluation.envelopes import Envelope
from rig.evaluation.options import Options
from rig.evaluation.record import Record
from rig.messages import phrase, term
from rig.results import Findings

_RESULTS = {
    "yield_load": "{p}",
    "yield_displacement": "{d}",
    "stiffness": "{p}/{d}",
    "ultimate_displacement": "{d}",
    "ductility": "",
}
_KEY = ("yield_load", "stiffness", "envelope_max_load", "ultimate_displacement", "ductility")


def eeep(record: Record, options: Options) -> Findings:
    title = term("Equivalent energy elastic-plastic curve")
    return construct(title, record, Drawing(options, _RESULTS), options.cap, _model) | Findings(key=_KEY)


def _model(found: Envelope, drawing: Drawing) -> None:
    stiffness = drawing.put("stiffness", secant(found, 0.0, 0.4)[0])
    ultimate = drawing.need("ultimate_displacement")
    load = equal_area_load(found, stiffness, ultimate)
    note = (
        None
        if load
        else phrase("Taken as 0.85 of the highest load, since no plateau gives the envelope's area.")
    )
    load = drawing.put("yield_load", load or 0.85 * found.peak, note)
    corner = drawing.put("yield_displacement", load / stiffness)
    if corner > ultimate * (1 + 1e-9):
        raise NoAnswer(phrase("The yield displacement lies beyond the ultimate displacement."))
    drawing.put("ductility", ultimate / corner, drawing.results["ultimate_displacement"].note)
    drawing.draw(term("EEEP curve"), (0.0, 0.0), (corner, load), (ultimate, load))
