"""The choices of an evaluation as the fields of a form: only those that apply, each with its unit."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from rig import units
from rig.errors import InputError
from rig.evaluation.envelopes import CONSTRUCTIONS
from rig.evaluation.methods import METHODS, options_of
from rig.forms import FormField, Kind
from rig.messages import joined, phrase, term
from rig.record import Run, open_run
from rig.workflows.reviewing.choices import Choices, choices_from, flag
from rig.workflows.reviewing.picks import Pick

LABELS = {
    "method": term("Method"),
    "side": term("Side"),
    "envelope": term("Envelope"),
    "length": term("Wall length"),
    "height": term("Gauge height"),
    "estimated_load": term("Estimated load Fest"),
    "joint": term("Rules for a joint"),
    "cap": term("Cut the envelope at"),
    "specified": term("Deformation of criterion (d)"),
    "alpha": term("Reduction factor α"),
    "reversal": term("Least reversal"),
    "remove_slack": term("Remove initial slack"),
    "load": term("Load"),
    "displacement": term("Displacement"),
    "load_unit": term("Unit of the load"),
    "displacement_unit": term("Unit of the displacement"),
    "block": term("Block"),
    "decimal": term("Decimal mark"),
}
"""In the form's order."""
_FIRST = ("method", "side", "envelope", "length", "height", "estimated_load", "joint")
_CAPTIONS: dict[str, Mapping[str, str]] = {
    "method": {
        "basic": term("Peaks and energy only"),
        "cycles": term("Cycles and loops"),
        "elastoplastic": term("Perfect elasto-plastic model"),
        "eeep": "EEEP (ASTM E2126)",
        "en12512": "EN 12512",
        "en26891": "EN 26891",
    },
    "side": {"positive": term("Positive"), "negative": term("Negative"), "average": term("Average of both")},
    "envelope": CONSTRUCTIONS,
}
_UNITS = {"load": ("N", "N*mm"), "displacement": ("mm", "rad")}
_SWITCHES = ("joint", "remove_slack")
_WALL_ONLY = {"length", "height", "specified"}
_DEFORMATIONS = {"cap", "specified", "reversal"}


@dataclass(frozen=True)
class Field(FormField):
    captions: Mapping[str, str] = field(default_factory=dict)
    folded: bool = False


def menu(key: str, captions: Mapping[str, str], default: str = "", folded: bool = False) -> Field:
    """`default` is one of the captions' keys, or else what to call it."""
    return Field(
        key, LABELS[key], "", "choice", "", tuple(captions), default, False, "", False, captions, folded
    )


def choices_typed(typed: Mapping[str, str]) -> Choices:
    """From an address, where every value is text."""
    given: dict[str, object] = {name: text for name, text in typed.items() if text.strip()}
    for name, text in typed.items():
        if name in given and name in _SWITCHES:
            given[name] = {"true": True, "false": False}.get(text, text)
    if "alpha" in given:
        try:
            given["alpha"] = float(units.plain(typed["alpha"]))
        except ValueError:
            problem = phrase("Give a number, such as 0.8.")
            raise InputError(phrase("{flag}: {problem}", flag=flag("alpha"), problem=problem)) from None
    return choices_from(given)


def in_words(choices: Choices, method: str, of_run: bool) -> str:
    """For a report: the options that were given and that `method` took. The wall's length is a result."""
    if method not in METHODS:
        return ""
    taken = {*options_of(method), *(_UNITS if of_run else ())} - {"length"}
    # Whatever the method, a height turns one kind of deformation into the other.
    taken |= {"height"} if taken & _DEFORMATIONS & {*choices.given()} else set()
    given = {name: str(getattr(choices, name)) for name in LABELS if name in taken & {*choices.given()}}
    parts = [
        LABELS[name]
        if name in _SWITCHES
        else phrase("{name}: {note}", name=LABELS[name], note=_CAPTIONS.get(name, {}).get(text, text))
        for name, text in given.items()
    ]
    return joined("; ", parts) if parts else ""


@dataclass(frozen=True)
class _Offer:
    """What one run or file brings. `channels` gives, by role, the base unit of each that could serve."""

    units: dict[str, str]
    channels: dict[str, dict[str, str]] | None = None
    main: dict[str, str] = field(default_factory=dict)
    suggested: dict[str, str] = field(default_factory=dict)


def _base(unit: str) -> str:
    """Nothing for a strain, which has an angle's dimension."""
    return units.base_unit(unit) if "strain" not in unit else ""


def _offer(pick: Pick) -> _Offer:
    if pick.imported:
        return _Offer({"load": pick.reading.load_unit, "displacement": pick.reading.displacement_unit})
    with open_run(pick.path) as run:
        bases = {name: _base(channel.unit) for name, channel in run.channels.items()}
        return _Offer(
            {role: _base(channel.unit) for role, channel in run.pair.items()},
            {role: {n: base for n, base in bases.items() if base in fit} for role, fit in _UNITS.items()},
            {role: channel.name for role, channel in run.pair.items()},
            _of_the_test(run),
        )


def _of_the_test(run: Run) -> dict[str, str]:
    """The choices under which an evaluation reads a wall or a joint as its own test method does."""
    details = run.meta("details") or {}
    angle, alpha = details.get("angle", "apparent"), details.get("reduction_factor")
    specified = "1/150 rad" if angle == "true" else None
    wall = {"displacement": f"{angle}_angle", "length": details.get("length"), "specified": specified}
    own = {"shear-wall": wall, "moment-joint": {"joint": "true", "cap": details.get("cap")}}.get(run.method)
    return {name: value for name, value in (own | {"alpha": alpha} if own else {}).items() if value}


def form_for(picks: Sequence[Pick], typed: Mapping[str, str]) -> tuple[list[Field], dict[str, str]]:
    """The fields, and the values that all the runs' own tests suggest for them."""
    offers = [_offer(pick) for pick in picks]
    runs = [offer for offer in offers if offer.channels]
    method = typed.get("method") or ("" if runs else "basic")
    own = term("The test's own") if runs else "basic"
    fields = {"method": menu("method", {name: _CAPTIONS["method"].get(name, name) for name in METHODS}, own)}
    if method not in METHODS:
        return list(fields.values()), {}
    suggested = {
        name: value
        for name, value in offers[0].suggested.items()
        if all(offer.suggested.get(name) == value for offer in offers)
    }
    bases = dict(offers[0].units)
    for role in _UNITS if len(runs) == len(offers) else ():
        each = [(offer.channels or {})[role] for offer in runs]
        shared = {name: base for name, base in each[0].items() if all(name in other for other in each)}
        main = {offer.main[role] for offer in runs}
        fields[role] = menu(role, {name: name for name in shared}, ", ".join(sorted(main)), all(main))
        bases[role] = shared.get(typed.get(role, ""), bases[role])
    fields |= {name: _option(name, bases) for name in _applying(method, typed, bases)}
    return [fields[name] for name in LABELS if name in fields], suggested


def _applying(method: str, typed: Mapping[str, str], bases: Mapping[str, str]) -> set[str]:
    names, unit = set(options_of(method) & LABELS.keys()), bases["displacement"]
    if bases["load"] != "N":
        names.discard("length")
    if typed.get("joint") == "true" and "joint" in names:
        names -= _WALL_ONLY
    if unit == "rad":
        names.discard("height")
    # Whatever the method, a height turns a deformation of the other kind into the record's.
    for name in names & _DEFORMATIONS:
        with suppress(InputError):
            if units.quantity(typed.get(name, "")).dimension != units.unit(unit).dimension:
                names.add("height")
    return names


def _option(name: str, bases: Mapping[str, str]) -> Field:
    folded = name not in _FIRST
    if name in _CAPTIONS:
        return menu(name, _CAPTIONS[name], "hull" if name == "envelope" else term("Automatic"))
    deformation = bases["displacement"]
    kind: Kind = "flag" if name in _SWITCHES else "quantity"
    unit, default, help_ = {
        "length": ("mm", "", term("For the wall factor.")),
        "height": ("mm", "", term("Turns millimetres into an angle.")),
        "estimated_load": (units.shown_unit(bases["load"], "si"), "", term("Empty: found from the curve.")),
        "cap": (deformation, "", term("Empty: the method's own.")),
        "specified": (deformation, "1/120 rad", ""),
        "reversal": (deformation, "", term("Empty: found from the curve.")),
        "alpha": ("", "1", ""),
    }.get(name, ("", "false", ""))
    choices = ("true",) if name in _SWITCHES else ()
    return Field(name, LABELS[name], help_, kind, unit, choices, default, False, "", folded=folded)
