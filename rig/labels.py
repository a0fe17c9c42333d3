"""What each result is called, with its symbol. The wording follows what was measured against what."""

from rig import words
from rig.messages import phrase, term
from rig.results import Findings

_LABELS = {
    "max_load": term("Maximum load"),
    "min_load": term("Maximum load, negative side"),
    "displacement_at_max_load": term("Displacement at maximum load"),
    "displacement_at_min_load": term("Displacement at maximum load, negative side"),
    "energy": term("Work done over the whole test"),
    "envelope_max_load": term("Maximum load Pmax of the envelope"),
    "yield_load": term("Yield load Py"),
    "yield_displacement": term("Yield displacement δy"),
    "stiffness": term("Stiffness K"),
    "ultimate_load": term("Ultimate load Pu"),
    "ultimate_displacement": term("Ultimate displacement δu"),
    "model_yield_displacement": term("Yield point of the model δv"),
    "ductility": term("Ductility μ"),
    "structural_characteristic_factor": term("Structural characteristic factor Ds"),
    "criterion_yield": term("Criterion (a): Py"),
    "criterion_ductility": term("Criterion (b): 0.2 Pu / Ds"),
    "criterion_max_load": term("Criterion (c): 2/3 Pmax"),
    "criterion_deformation": term("Criterion (d): load at the specified deformation"),
    "criterion_yield_lower_limit": term("Lower limit of criterion (a)"),
    "criterion_ductility_lower_limit": term("Lower limit of criterion (b)"),
    "criterion_max_load_lower_limit": term("Lower limit of criterion (c)"),
    "criterion_deformation_lower_limit": term("Lower limit of criterion (d)"),
    "base_capacity": term("Short-term base capacity P0"),
    "reduction_factor": term("Reduction factor α"),
    "allowable_capacity": term("Short-term allowable capacity Pa"),
    "joint_max_load": term("Maximum load Fmax of the joint"),
    "estimated_load": term("Estimated maximum load Fest"),
    "initial_slip": term("Initial slip vi"),
    "modified_initial_slip": term("Modified initial slip vi,mod"),
    "slip_modulus": term("Slip modulus ks"),
    "buckling_load": term("Buckling load Pcr"),
    "southwell_load": term("Buckling load by Southwell's plot"),
    "initial_bow": term("Initial bow by Southwell's plot"),
    "deflection_at_peak": term("Deflection at the buckling load"),
    "bending_rigidity": term("Bending rigidity EI in the pre-test"),
    "euler_load": term("Euler load from the pre-test's EI"),
    "modulus_of_rupture": term("Bending strength fm"),
    "modulus_of_elasticity": term("Modulus of elasticity E"),
    "apparent_modulus": term("Apparent modulus of elasticity Eapp"),
    "neutral_axis": term("Neutral axis below the compressed edge"),
    "strength_over_allowable": term("Failure load over allowable load"),
    "bulge_stiffness": term("Stiffness against the columns' bulge"),
    "mid_height_stiffness": term("Sway stiffness at mid-height"),
    "sway_stiffness": term("Sway stiffness at the knee"),
    "knee_moment": term("Moment at the knee at failure"),
    "peak_stress": term("Highest bending stress at failure"),
}
_OF_ANGLES = {
    "displacement_at_max_load": term("Angle at maximum load"),
    "displacement_at_min_load": term("Angle at maximum load, negative side"),
    "displacement_at_failure": term("Angle at failure"),
    "yield_displacement": term("Yield angle γy"),
    "ultimate_displacement": term("Ultimate angle γu"),
    "model_yield_displacement": term("Yield point of the model γv"),
}
_OF_ROTATIONS = {
    "displacement_at_max_load": term("Rotation at maximum moment"),
    "displacement_at_min_load": term("Rotation at maximum moment, negative side"),
    "displacement_at_failure": term("Rotation at failure"),
    "yield_displacement": term("Yield rotation θy"),
    "ultimate_displacement": term("Ultimate rotation θu"),
    "model_yield_displacement": term("Yield point of the model θv"),
}
_OF_MOMENTS = {
    "max_load": term("Maximum moment"),
    "max_moment": term("Maximum moment"),
    "min_load": term("Maximum moment, negative side"),
    "failure_load": term("Failure moment"),
    "envelope_max_load": term("Maximum moment Mmax of the envelope"),
    "joint_max_load": term("Maximum moment"),
    "estimated_load": term("Estimated maximum moment"),
    "yield_load": term("Yield moment My"),
    "ultimate_load": term("Ultimate moment Mu"),
    "criterion_yield": term("Criterion (a): My"),
    "criterion_ductility": term("Criterion (b): 0.2 Mu / Ds"),
    "criterion_max_load": term("Criterion (c): 2/3 Mmax"),
    "criterion_deformation": term("Criterion (d): moment at the specified rotation"),
    "base_capacity": term("Short-term base moment M0"),
    "allowable_capacity": term("Short-term allowable moment Ma"),
}
_MOMENT = "N*mm"
_OF_THE_PUSH = ("max_load", "displacement_at_max_load")


def label_of(name: str, findings: Findings) -> str:
    """Of the result `name`: its own label, or the one for its name and unit, or else its name as words."""
    result = findings.results[name]
    wording = _LABELS
    if result.unit == _MOMENT:
        wording = wording | _OF_MOMENTS
    elif result.unit == "rad":
        turned = any(each.unit == _MOMENT for key, each in findings.results.items() if key in _OF_MOMENTS)
        wording = wording | (_OF_ROTATIONS if turned else _OF_ANGLES)
    elif result.unit == f"{_MOMENT}/rad":
        wording = wording | {"stiffness": term("Rotational stiffness K")}
    if not result.label and name in _OF_THE_PUSH and _pull_is_larger(findings):
        return phrase("{drawn}, positive side", drawn=wording[name])
    return result.label or wording.get(name) or words.label(name)


def _pull_is_larger(findings: Findings) -> bool:
    """Then the highest push is not the test's maximum."""
    push, pull = (each and each.value for each in map(findings.results.get, ("max_load", "min_load")))
    return isinstance(push, float) and isinstance(pull, float) and -pull > push
