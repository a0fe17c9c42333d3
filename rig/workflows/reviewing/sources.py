"""Evaluating one run, or one file of another maker."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rig import evaluation, expressions, units
from rig.errors import InputError
from rig.evaluation.program import Program, program_of
from rig.messages import phrase
from rig.record import Run, open_run
from rig.results import Findings
from rig.samples import Array
from rig.spikes import without_spikes
from rig.workflows.reviewing.choices import Choices, flag
from rig.workflows.reviewing.stored import findings_of

if TYPE_CHECKING:
    from rig.report import Issuing, Remarks

_FOR_FILES = ("load_unit", "displacement_unit", "block", "decimal")
_UNITS = {"load": ("N", "N*mm"), "displacement": ("mm", "rad")}


@dataclass(frozen=True)
class Source:
    """An evaluated run or file. `name` is the user's own text. `status` is None for a file."""

    path: Path
    name: str
    method: str
    findings: Findings
    status: str | None = None
    simulated: bool = False
    file: str = ""
    """The name that a file came with, if it is kept under another."""
    choices: Choices = field(default_factory=Choices)
    issuing: "Issuing | None" = None
    remarks: "Remarks | None" = None
    """What was entered for an imported file. A run keeps its own."""


def evaluate_source(path: Path, choices: Choices) -> Source:
    if not path.is_dir():
        return _file(path, choices)
    with open_run(path) as run:
        return _run(run, choices)


def _file(path: Path, choices: Choices) -> Source:
    from rig.record.foreign import read_curve

    curve = read_curve(
        path, **{name: getattr(choices, name) for name in ("load", "displacement", *_FOR_FILES)}
    )
    found = _evaluate(curve.load, curve.displacement, curve.load_unit, curve.displacement_unit, choices)
    return Source(
        path, path.stem, choices.method or "basic", Findings(notes=curve.notes) | found, choices=choices
    )


def _run(run: Run, choices: Choices) -> Source:
    status = run.status
    notes: list[str] = [phrase("The data are simulated.")] if run.simulated else []
    if status == "running":
        notes.append(phrase("The run is still going, so the specimen may not have reached its capacity."))
    elif status != "completed":
        notes.append(phrase("The run ended early, so the specimen may not have reached its capacity."))
    given = choices.given()
    if {"method", "load", "displacement"}.isdisjoint(given):
        method, found = run.method, findings_of(run)
        notes += [
            phrase("{flag} has no effect on a run without --method.", flag=flag(name)) for name in given
        ]
    else:
        events = run.events()
        curve = without_spikes(run.curve(), events)
        program = program_of(run.steps, events, curve.step)
        load, load_unit = _channel(run, "load", choices.load, curve.time, curve.load)
        displacement, unit = _channel(
            run, "displacement", choices.displacement, curve.time, curve.displacement
        )
        method, found = (
            choices.method or "basic",
            _evaluate(load, displacement, load_unit, unit, choices, program),
        )
        notes += [
            phrase("{flag} has no effect on a run.", flag=flag(name)) for name in given if name in _FOR_FILES
        ]
    name = run.specimen or run.folder.resolve().name
    return Source(
        run.folder, name, method, Findings(notes=tuple(notes)) | found, status, run.simulated, choices=choices
    )


def _channel(run: Run, role: str, text: str | None, times: Array, main: Array) -> tuple[Array, str]:
    """The run's own load or displacement, or an expression of its channels; and its base unit."""
    # Beside a moment, `load` is still the cell's channel.
    if text is None or (text == role and (role not in run.channels or run.pair == run.guarded)):
        if not run.pair[role].name:
            raise InputError(
                phrase(
                    "This recording has no main channel for {flag}. Name one of: {known}.",
                    flag=flag(role),
                    known=", ".join(list(run.channels)[:20]),
                )
            )
        return main, units.base_unit(run.pair[role].unit) or "rad"
    dimensions = {name: units.unit(channel.unit).dimension for name, channel in run.channels.items()}
    expression = expressions.parse(text, dimensions)
    unit = units.name_of(expression.dimension) or "rad"
    if not expression.inputs or unit not in _UNITS[role]:
        fitting = [
            name for name, each in dimensions.items() if (units.name_of(each) or "rad") in _UNITS[role]
        ]
        known = ", ".join(fitting[:20])
        if role == "load":
            raise InputError(
                phrase(
                    "--load {text!r} is not a load of this run. Choose from: {known}.", text=text, known=known
                )
            )
        raise InputError(
            phrase(
                "--displacement {text!r} is not a displacement of this run. Choose from: {known}.",
                text=text,
                known=known,
            )
        )
    with np.errstate(all="ignore"):
        return expression.compute(list(run.read(expression.inputs, times).values())), unit


def _evaluate(
    load: Array,
    displacement: Array,
    load_unit: str,
    unit: str,
    choices: Choices,
    program: Program | None = None,
) -> Findings:
    height = _quantity(choices, "height", "mm")
    return evaluation.evaluate(
        choices.method or "basic",
        load,
        displacement,
        displacement_unit=unit,
        load_unit=load_unit,
        program=program,
        side=choices.side,
        envelope=choices.envelope,
        remove_slack=choices.remove_slack or None,
        joint=choices.joint or None,
        alpha=choices.alpha,
        height=height,
        length=_quantity(choices, "length", "mm"),
        estimated_load=_quantity(choices, "estimated_load", "kN" if load_unit == "N" else "kN*m"),
        **{name: _deformation(choices, name, unit, height) for name in ("cap", "specified", "reversal")},
    )


def _quantity(choices: Choices, name: str, like: str) -> float | None:
    text = getattr(choices, name)
    try:
        return None if text is None else units.parse(text, like)
    except InputError as error:
        raise InputError(phrase("{flag}: {problem}", flag=flag(name), problem=str(error))) from None


def _deformation(choices: Choices, name: str, unit: str, height: float | None) -> float | None:
    """In the unit of the record. An angle and a length convert through the height."""
    text = getattr(choices, name)
    written = str(text).strip()
    is_angle = written.endswith(("rad", "deg", "%", "°"))
    if unit == "mm" and is_angle:
        if not height:
            raise InputError(
                phrase("{flag} is an angle, but the record is in mm. Give --height as well.", flag=flag(name))
            )
        return (_quantity(choices, name, "rad") or 0.0) * height
    if unit == "rad" and height and written.endswith(("m", "in")):
        return (_quantity(choices, name, "mm") or 0.0) / height
    return _quantity(choices, name, unit)
