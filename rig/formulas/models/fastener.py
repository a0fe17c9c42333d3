"""The inputs that describe one fastener, in any of five ways, and the curve that they give."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rig import units
from rig.errors import InputError
from rig.formulas import columns, diaphragms, dowels, fasteners
from rig.formulas.fasteners import Envelope, LoadSlip
from rig.formulas.inputs import Given, Input, unusual
from rig.formulas.numbers import CM, TONF, Array
from rig.messages import phrase, term

Keys = tuple[tuple[str, ...], tuple[str, ...]]
"""The inputs that one way of describing needs, and those that it may have."""

_SHAPE = ("fastener_strength", "fastener_intercept", "fastener_hardening", "fastener_softening")
KINDS: dict[str, Keys] = {
    "parameters": (("fastener_stiffness", "fastener_peak_slip"), _SHAPE),
    "points": (("fastener_slips", "fastener_loads"), ()),
    "tests": (("fastener_tests", "tested_fasteners"), ("tested_planes", "tested_slack")),
    "nail": (("nail_diameter", "timber_modulus"), ("fastener_peak_slip", *_SHAPE)),
    "dowel": (("dowel_diameter", "dowel_embedment", "dowel_modulus", "bond_strength", "bond_stiffness"), ()),
}
# Our own round figures for what the nail formulas do not give.
_STRENGTH_OVER_ALLOWABLE, _PEAK_SLIP_IN_DIAMETERS = 3.0, 4.0
_HARDENING_SHARE, _SLIP_AT_FALL = 1 / 3, 1.5
_PEAK_SLIPS, _PEAK_LOADS = (0.01, 1000.0), (1.0, 1e8)
_USUAL_SLIPS = (0.1, 80.0)


def optional(name: str, unit: str, meaning: str, **more: object) -> Input:
    return Input(name, unit, meaning, optional=True, **more)  # type: ignore[arg-type]


DOWEL = (
    optional("dowel_diameter", "mm", term("dowel diameter"), checked=(10.6, 16)),
    optional("dowel_embedment", "mm", term("glued length of the dowel")),
    optional("dowel_modulus", "N/mm^2", term("modulus of the dowel")),
    optional("bond_strength", "N/mm^2", term("shear strength of the glue line")),
    optional("bond_stiffness", "N/mm^3", term("shear stress per slip of the glue line")),
)
INPUTS = (
    optional("fastener_stiffness", "N/mm", term("first slope K0, for one fastener and shear plane")),
    optional("fastener_strength", "N", term("peak load of one fastener and shear plane")),
    optional("fastener_intercept", "N", term("F0 of Foschi's curve, in place of the peak load")),
    optional("fastener_peak_slip", "mm", term("slip at the peak load"), most=_PEAK_SLIPS[1]),
    optional(
        "fastener_hardening", "", term("r1: slope before the peak over K0"), sign="not negative", most=0.5
    ),
    optional("fastener_softening", "", term("r2 without its sign: slope of the fall over K0"), most=100),
    optional("fastener_slips", "mm", term("slips of the curve's points"), listed=True, sign="not negative"),
    optional(
        "fastener_loads",
        "N",
        term("loads at those slips, for one fastener and shear plane"),
        listed=True,
        sign="not negative",
    ),
    optional("fastener_tests", "", term("runs or files of tested joints"), listed=True, tests=True),
    optional(
        "tested_fasteners", "", term("fasteners that shared a tested joint's load"), whole=True, most=1000
    ),
    optional("tested_planes", "", term("shear planes of each of those; 1 if left out"), whole=True, most=20),
    optional(
        "tested_slack",
        "",
        term("initial slack of those tests; kept if left out"),
        choices=("kept", "taken-out"),
    ),
    optional("nail_diameter", "mm", term("nail diameter"), checked=(2.87, 3.76), most=20),
    optional(
        "timber_modulus",
        "N/mm^2",
        term("modulus of the timber"),
        checked=(58 * TONF / CM**2, 141 * TONF / CM**2),
    ),
    optional(
        "fastener_scatter",
        "",
        term("coefficient of variation of its load, for the band; several tests give their own"),
        sign="not negative",
        most=0.6,
    ),
)


class Fastener(NamedTuple):
    curves: list[LoadSlip]
    """The mean, and then the 5 % and 95 % curves if there is scatter."""
    warnings: list[str]


def chosen(given: Given, choice: str, kinds: Mapping[str, Keys]) -> str:
    """The way that the input `choice` names, or else that the other inputs fit best. They must fit it."""
    known = dict.fromkeys(name for needed, others in kinds.values() for name in (*needed, *others))
    present = [name for name in known if getattr(given, name, None) is not None]
    if not (kind := getattr(given, choice)) and not present:
        ways = "; ".join(", ".join(needed) for needed, _ in kinds.values())
        raise InputError(
            phrase("{choice}: it is not described. Give one of: {ways}.", choice=choice, ways=ways)
        )
    kind = kind or max(kinds, key=lambda k: len({*present} & {*kinds[k][0], *kinds[k][1]}))
    needed, others = kinds[kind]
    for name in present:
        if name not in (*needed, *others):
            raise InputError(
                phrase(
                    '{name}: this has no use with {choice} = "{kind}". Remove it.',
                    name=name,
                    choice=choice,
                    kind=kind,
                )
            )
    for name in needed:
        if name not in present:
            raise InputError(
                phrase('{name}: {choice} = "{kind}" needs this. Add it.', name=name, choice=choice, kind=kind)
            )
    return str(kind)


def fastener_of(given: Given, kinds: Sequence[str], usual_peak: tuple[float, float]) -> Fastener:
    kind, warnings = chosen(given, "fastener", {name: KINDS[name] for name in kinds}), list[str]()
    curves = _CURVES[kind](given, warnings)
    for curve in curves:
        real = _PEAK_LOADS[0] <= curve.peak <= _PEAK_LOADS[1] and np.all(np.diff(curve.slip) > 0)
        if not (real and _PEAK_SLIPS[0] <= curve.peak_slip <= _PEAK_SLIPS[1]):
            raise InputError(
                phrase(
                    "fastener: a peak of {load} at {slip} is beyond any real fastener. Check the units.",
                    load=units.show(curve.peak, "N"),
                    slip=units.show(curve.peak_slip, "mm"),
                )
            )
    mean, own = fasteners.mean_curve(curves)
    doubts = (
        unusual(term("The peak load of one fastener"), mean.peak, usual_peak, "N"),
        unusual(term("The slip at a fastener's peak"), mean.peak_slip, _USUAL_SLIPS, "mm"),
    )
    warnings += filter(None, doubts)
    variation: float | Array = given.otherwise("fastener_scatter", own)
    if own.max() > 0.5:
        warnings.append(
            phrase(
                "The fastener tests differ by over 50 %. Check that they are alike, and their "
                "zeros and units."
            )
        )
    return Fastener([mean, *(mean.band(variation) if np.any(variation) else ())], warnings)


def _foschi(given: Given, stiffness: float, peak_slip: float, strength: float | None) -> LoadSlip:
    intercept, hardening, elastic = given.fastener_intercept, given.fastener_hardening, stiffness * peak_slip
    if (strength is None) == (intercept is None):
        raise InputError(phrase("fastener_strength: give either this or fastener_intercept."))
    if strength is None and hardening is None:
        raise InputError(phrase("fastener_hardening: fastener_intercept needs this. Add it."))
    if strength is not None:
        hardening = given.otherwise("fastener_hardening", _HARDENING_SHARE * strength / elastic)
        if not hardening * elastic < strength < elastic:
            raise InputError(
                phrase(
                    "fastener_strength: this stiffness, hardening and peak slip need a peak "
                    "between {low} and "
                    "{high}. Correct one of them.",
                    low=units.show(given.otherwise("fastener_hardening", 0.0) * elastic, "N"),
                    high=units.show(elastic, "N"),
                )
            )
        intercept = fasteners.foschi_intercept(
            stiffness=stiffness, strength=strength, hardening=hardening, peak_slip=peak_slip
        )
    shape = {"stiffness": stiffness, "intercept": intercept, "hardening": hardening, "peak_slip": peak_slip}
    usual = 0.2 * fasteners.foschi(**shape, softening=1.0).peak / ((_SLIP_AT_FALL - 1) * elastic)
    return fasteners.foschi(**shape, softening=given.otherwise("fastener_softening", usual))


def _parameters(given: Given, warnings: list[str]) -> list[LoadSlip]:
    if given.fastener_softening is None:
        warnings.append(
            phrase(
                "Without fastener_softening, the load is assumed to fall to 0.8 at 1.5 times the peak's slip."
            )
        )
    return [_foschi(given, given.fastener_stiffness, given.fastener_peak_slip, given.fastener_strength)]


def _nail(given: Given, warnings: list[str]) -> list[LoadSlip]:
    diameter, strength = given.nail_diameter, given.fastener_strength
    if strength is None and given.fastener_intercept is None:
        strength = _STRENGTH_OVER_ALLOWABLE * float(diaphragms.nail_capacity(diameter))
    stiffness = float(columns.nail_slip_modulus(modulus=given.timber_modulus, nail_diameter=diameter))
    peak_slip = given.otherwise("fastener_peak_slip", _PEAK_SLIP_IN_DIAMETERS * diameter)
    curve = _foschi(given, stiffness, peak_slip, strength)
    warnings.append(
        phrase(
            "The nail formulas give only a first slope and an allowable load. The peak of "
            "{load} at {slip} and "
            "the fall after it are assumed: test a nail for better.",
            load=units.show(curve.peak, "N"),
            slip=units.show(peak_slip, "mm"),
        )
    )
    return [curve]


def _dowel(given: Given, warnings: list[str]) -> list[LoadSlip]:
    bond = given.apply(dowels.pullout, diameter=given.dowel_diameter, embedment=given.dowel_embedment)
    warnings.append(
        phrase(
            "The dowel formula is for pull-out. It holds only where each glued dowel lies along its own slip."
        )
    )
    return [fasteners.through([float(bond.strength / bond.slip_modulus)], [float(bond.strength)])]


def _through(name: str, slip: Sequence[float], load: Sequence[float], warnings: list[str]) -> LoadSlip:
    if len(slip) != len(load):
        raise InputError(phrase("{name}: the slips and the loads differ in number. Give pairs.", name=name))
    usable = len(slip) and np.isfinite([slip, load]).all() and min(*slip, *load) >= 0 and max(load) > 0
    if not usable or np.any(np.diff(slip) <= 0) or (slip[0] == 0 and load[0] != 0):
        raise InputError(
            phrase(
                "{name}: the slips must rise, and the load must start from zero and rise. Correct them.",
                name=name,
            )
        )
    if not fasteners.has_fallen(load):
        warnings.append(
            phrase(
                "{name}: the curve ends at {slip} before its load has fallen, so the fastener "
                "is taken to break there.",
                name=name,
                slip=units.show(slip[-1], "mm"),
            )
        )
    return fasteners.through(slip, load)


def _points(given: Given, warnings: list[str]) -> list[LoadSlip]:
    return [_through("fastener_slips", given.fastener_slips, given.fastener_loads, warnings)]


def _tests(given: Given, warnings: list[str]) -> list[LoadSlip]:
    share = 1 / (given.tested_fasteners * given.otherwise("tested_planes", 1))
    warnings += dict.fromkeys(note for test in given.fastener_tests for note in test.notes)
    tests = [_as_asked(test, given.tested_slack, warnings) for test in given.fastener_tests]
    if len({(test.slip, test.load) for test in tests}) < len(tests):
        warnings.append(phrase("fastener_tests: one test is listed twice, so the scatter is too small."))
    return [_through(test.name, test.slip, test.load, warnings).times(share) for test in tests]


def _as_asked(test: Envelope, slack: str | None, warnings: list[str]) -> Envelope:
    if test.tight is None or slack == "kept":
        return test
    values = {"name": test.name, "slack": units.show(test.slip[-1] - test.tight.slip[-1], "mm", 2)}
    warnings.append(
        phrase("{name}: slack of {slack} is taken off.", **values)
        if slack
        else phrase(
            "{name} starts with about {slack} of slack, which lowers the predicted stiffness. Take it off "
            'with tested_slack = "taken-out", or say "kept" if the specimen has it too.',
            **values,
        )
    )
    return test.tight if slack else test


_CURVES: dict[str, Callable[[Given, list[str]], list[LoadSlip]]] = {
    "parameters": _parameters,
    "points": _points,
    "tests": _tests,
    "nail": _nail,
    "dowel": _dowel,
}
