"""Opening and evaluating a RUN_OR_FILE, with the flags that `rig evaluate` and `rig report` share."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from rig.record import Run
    from rig.results import Findings
    from rig.samples import Array


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


@dataclass(frozen=True)
class Flags:
    """As typed. None is a flag that was not given."""

    method: Annotated[
        str | None,
        _option("M", "basic, cycles, elastoplastic, eeep, en12512 or en26891. A run has its own by default."),
    ] = None
    load: Annotated[str | None, _option("COL", 'A heading, col3, or an expression: "col3 - col4".')] = None
    displacement: Annotated[str | None, _option("COL", "Likewise; a length or an angle.")] = None
    load_unit: Annotated[str | None, _option("U", "Where the file gives none: kN, kgf, lbf, ...")] = None
    displacement_unit: Annotated[str | None, _option("U", "Likewise: mm, in, rad, ...")] = None
    block: Annotated[str | None, _option("N|SHEET|all", "Which curve, in a file with several.")] = None
    decimal: Annotated[str | None, _option("point|comma", "The decimal mark, where 1,234 is in doubt.")] = (
        None
    )
    side: Annotated[str | None, _option("SIDE", "positive (default), negative or average.")] = None
    envelope: Annotated[str | None, _option("NAME", "hull (default), running-maximum or turning-points.")] = (
        None
    )
    remove_slack: Annotated[
        bool, typer.Option("--remove-slack", help="Take initial slack off the envelope.")
    ] = False
    cap: Annotated[str | None, _option("D", 'Cut the envelope here, such as "1/30 rad" or "30 mm".')] = None
    specified: Annotated[
        str | None, _option("D", "The deformation of criterion (d); 1/120 rad by default.")
    ] = None
    height: Annotated[str | None, _option("H", "Gauge spacing, to relate angles to a record in mm.")] = None
    length: Annotated[str | None, _option("L", 'Wall length for the wall factor, such as "1.82 m".')] = None
    alpha: Annotated[float | None, _option("A", "Reduction factor on the capacity; 1 by default.")] = None
    joint: Annotated[bool, typer.Option("--joint", help="Use the elastoplastic rules for a joint.")] = False
    estimated_load: Annotated[str | None, _option("F", "Fest of en26891.")] = None
    reversal: Annotated[str | None, _option("D", "The least return that counts as a reversal.")] = None


_FILE_FLAGS = ("load_unit", "displacement_unit", "block", "decimal")


def shared_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command every field of `Flags` as an option, handed to its parameter `flags`."""

    @wraps(command)
    def with_flags(**given: Any) -> None:
        flags = Flags(**{field.name: given.pop(field.name) for field in fields(Flags)})
        command(flags=flags, **given)

    parameters = [
        each.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, own in inspect.signature(command, eval_str=True).parameters.items()
        for each in (inspect.signature(Flags).parameters.values() if name == "flags" else [own])
    ]
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags


@dataclass(frozen=True)
class Source:
    """An evaluated run or file. `name` is the user's own text. `status` is None for a file."""

    path: Path
    name: str
    method: str
    findings: "Findings"
    status: str | None = None
    simulated: bool = False


def evaluate_source(path: Path, flags: Flags) -> Source:
    from rig.record import open_run

    if not path.is_dir():
        return _file(path, flags)
    with open_run(path) as run:
        return _run(run, flags)


def by_name(sources: Sequence[Source]) -> "dict[str, Findings]":
    """For `rig.evaluation.series`: by specimen name, or by path where the names repeat."""
    from rig.errors import InputError

    paths = [source.path.resolve() for source in sources]
    if twice := next((path for path in paths if paths.count(path) > 1), None):
        raise InputError(f"{twice} is given twice, which would understate the scatter. Give it once.")
    distinct = len({source.name for source in sources}) == len(sources)
    return {source.name if distinct else str(source.path): source.findings for source in sources}


def _file(path: Path, flags: Flags) -> Source:
    from rig.record.foreign import read_curve
    from rig.results import Findings

    curve = read_curve(
        path, **{name: getattr(flags, name) for name in ("load", "displacement", *_FILE_FLAGS)}
    )
    found = _evaluate(curve.load, curve.displacement, curve.displacement_unit, flags)
    return Source(path, path.stem, flags.method or "basic", Findings(notes=curve.notes) | found)


def _run(run: "Run", flags: Flags) -> Source:
    from rig.results import Findings
    from rig.workflows.reviewing.stored import findings_of

    status = run.status
    notes = ["The data are simulated."] * run.simulated
    if status != "completed":
        state = "is still going" if status == "running" else "ended early"
        notes.append(f"The run {state}, so the specimen may not have reached its capacity.")
    given = [field.name for field in fields(flags) if getattr(flags, field.name) != field.default]
    if {"method", "load", "displacement"}.isdisjoint(given):
        method, found = run.method, findings_of(run)
        notes += [f"--{name.replace('_', '-')} has no effect on a run without --method." for name in given]
    else:
        curve = run.curve()
        load, _ = _channel(run, "load", flags.load, curve.time, curve.load)
        displacement, unit = _channel(run, "displacement", flags.displacement, curve.time, curve.displacement)
        method, found = flags.method or "basic", _evaluate(load, displacement, unit, flags)
        notes += [
            f"--{name.replace('_', '-')} has no effect on a run." for name in given if name in _FILE_FLAGS
        ]
    name = run.specimen or run.folder.resolve().name
    return Source(run.folder, name, method, Findings(notes=tuple(notes)) | found, status, run.simulated)


def _channel(run: "Run", role: str, text: str | None, times: "Array", main: "Array") -> "tuple[Array, str]":
    """The run's own load or displacement, or an expression of its channels; and its base unit."""
    import numpy as np

    from rig import expressions, units
    from rig.errors import InputError

    if text is None or text == role:
        return main, units.base_unit(run.channels[run.meta(role)].unit) or "rad"
    dimensions = {name: units.unit(channel.unit).dimension for name, channel in run.channels.items()}
    expression = expressions.parse(text, dimensions)
    unit = units.name_of(expression.dimension) or "rad"
    if not expression.inputs or unit not in (("N",) if role == "load" else ("mm", "rad")):
        raise InputError(
            f"--{role} {text!r} is not a {role} of this run. Choose from: {', '.join(list(dimensions)[:20])}."
        )
    with np.errstate(all="ignore"):
        return expression.compute(list(run.read(expression.inputs, times).values())), unit


def _evaluate(load: "Array", displacement: "Array", unit: str, flags: Flags) -> "Findings":
    from rig import evaluation

    height = _quantity(flags, "height", "mm")
    return evaluation.evaluate(
        flags.method or "basic",
        load,
        displacement,
        displacement_unit=unit,
        side=flags.side,
        envelope=flags.envelope,
        remove_slack=flags.remove_slack or None,
        joint=flags.joint or None,
        alpha=flags.alpha,
        height=height,
        length=_quantity(flags, "length", "mm"),
        estimated_load=_quantity(flags, "estimated_load", "kN"),
        **{name: _deformation(flags, name, unit, height) for name in ("cap", "specified", "reversal")},
    )


def _quantity(flags: Flags, name: str, like: str) -> float | None:
    from rig import units
    from rig.errors import InputError

    text = getattr(flags, name)
    try:
        return None if text is None else units.parse(text, like)
    except InputError as error:
        raise InputError(f"--{name.replace('_', '-')}: {error}") from None


def _deformation(flags: Flags, name: str, unit: str, height: float | None) -> float | None:
    """In the unit of the record. An angle and a length convert through the height."""
    from rig.errors import InputError

    text = getattr(flags, name)
    is_angle = text is not None and text.strip().endswith(("rad", "deg", "%", "°"))
    if unit == "mm" and is_angle:
        if not height:
            raise InputError(f"--{name} is an angle, but the record is in mm. Give --height as well.")
        return (_quantity(flags, name, "rad") or 0.0) * height
    if unit == "rad" and height and text is not None and text.strip().endswith(("m", "in")):
        return (_quantity(flags, name, "mm") or 0.0) / height
    return _quantity(flags, name, unit)
