"""How columns make the load or the displacement, and in which unit."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from rig import expressions, units
from rig.errors import InputError
from rig.messages import phrase
from rig.record.foreign import advice
from rig.record.foreign.columns import QUANTITIES, Columns
from rig.samples import Array
from rig.tables.headings import Heading, Role
from rig.tables.spellings import read_unit, size_of
from rig.units import Quantity

_BASES = {"load": ("N", "N*mm"), "displacement": ("mm", "rad")}
_MEASURES = ("force", "moment", "length", "angle", "ratio")


@dataclass(frozen=True)
class Recipe:
    """`compute` turns the columns `inputs`, as written, into values in `unit`: N, N*mm, mm or rad."""

    inputs: tuple[int, ...]
    unit: str
    compute: Callable[[Sequence[Array]], Any]
    notes: tuple[str, ...]


def recipe(
    columns: Columns, role: Role, asked: str | None, flag: str | None, turning: bool = False
) -> Recipe:
    """From the flags where given, and else from the headings. With `turning` the load is a moment."""
    notes: list[str] = []
    if asked is None:
        index, notes = columns.find(role, turning)
        text = f"col{index + 1}"
    else:
        text = columns.spell_out(asked, role)
    inputs = _inputs(columns, text, asked or text, role)
    told = None if flag is None else _flag_unit(flag, role)
    if told and not _has_units(text):
        sizes, factor, unit = dict.fromkeys(inputs, Quantity(1.0)), told.value, _base(told.dimension)
        overruled = list(inputs.values())
    else:
        sizes, unit = _sizes(columns, text, inputs, role, told)
        factor, overruled = 1.0, [index for name, index in inputs.items() if sizes[name] is told]
    expression = expressions.parse(text, {name: size.dimension for name, size in sizes.items()})
    notes += [
        phrase(
            "The file heads {column}, but --{role}-unit {flag} overrules that unit.",
            column=columns.describe(index),
            role=role,
            flag=flag,
        )
        for index in overruled
        if told and columns.headings[index].full_unit != flag and _differs(columns.headings[index], told)
    ]
    if unit == "mm" and re.search(r"/ ?\d{3,}[\d.]*$", text):
        notes.append(
            phrase("The result is still a length. For an angle, divide by a length such as 2425 mm.")
        )

    def compute(values: Sequence[Array]) -> Any:
        with np.errstate(all="ignore"):
            scaled = [each * sizes[name].value for name, each in zip(expression.inputs, values, strict=True)]
            return factor * expression.compute(scaled)

    source = (
        columns.describe(inputs[text])
        if text in inputs
        else f"{text} ({columns.listing(list(inputs.values()))})"
    )
    headed = columns.headings[inputs[text]].full_unit if text in inputs else unit
    written = flag if flag and not _has_units(text) else headed
    chosen = phrase(
        "The {quantity} is {source}, in {written}.", quantity=QUANTITIES[role], source=source, written=written
    )
    return Recipe(tuple(inputs[name] for name in expression.inputs), unit, compute, (chosen, *notes))


def _inputs(columns: Columns, text: str, asked: str, role: Role) -> Mapping[str, int]:
    inputs = {name: int(name[3:]) - 1 for name in re.findall(r"\bcol\d{1,6}\b", text)}
    if not inputs or not all(0 <= index < len(columns.headings) for index in inputs.values()):
        raise InputError(
            phrase(
                "it has no column {asked!r}. Give --{role}, choosing from: {columns}.",
                asked=asked[:60],
                role=role,
                columns=columns.listing(),
            )
        )
    return inputs


def _has_units(text: str) -> bool:
    return bool(re.search(rf"(?<![\w.])(?>{units.NUMBER})\s*[^\W\d_]", text))


def _base(dimension: units.Dimension) -> str:
    return units.name_of(dimension) or "rad"


def _flag_unit(flag: str, role: Role) -> Quantity:
    known, scale = read_unit(flag) or (flag, 1.0)
    heading = Heading(unit=known, scale=scale)
    if heading.kind == "mass" and role == "load":
        raise InputError(
            phrase(
                "{flag!r} is a mass, not a force. Give --load-unit {unit}.",
                flag=flag,
                unit=advice.force_for(heading),
            )
        )
    size = size_of(known) or units.unit(known)
    if _base(size.dimension) not in _BASES[role] or not known.strip():
        raise InputError(
            phrase(
                "--{role}-unit {flag!r} is not a unit of {quantity}. Give one such as {examples}.",
                role=role,
                flag=flag[:40],
                quantity=QUANTITIES[role],
                examples=advice.examples(Heading(), role),
            )
        )
    return Quantity(size.value * scale, size.dimension)


def _differs(heading: Heading, told: Quantity) -> bool:
    if heading.kind == "mass":
        return _flag_unit(advice.force_for(heading), "load") != told
    return heading.unit is not None and heading.size != told


def _sizes(
    columns: Columns, text: str, inputs: Mapping[str, int], role: Role, told: Quantity | None
) -> tuple[dict[str, Quantity], str]:
    """What 1 in each column amounts to, and the result's base unit."""
    headings = {name: columns.headings[index] for name, index in inputs.items()}
    sizes = {}
    for name, heading in headings.items():
        size = heading.size
        if not (size := told if told and (size is None or size.dimension == told.dimension) else size):
            raise InputError(advice.for_unit(columns, inputs[name], role, text, _has_units(text)))
        sizes[name] = size
    signals = [name for name, heading in headings.items() if heading.kind not in _MEASURES]
    # Uncalibrated, a strain or a bridge's mV/V would pass for an angle.
    if signals and not _has_units(text):
        raise InputError(advice.for_unit(columns, inputs[signals[0]], role, text, False))

    def unit_of(sizes: Mapping[str, Quantity]) -> str:
        return _base(expressions.parse(text, {name: s.dimension for name, s in sizes.items()}).dimension)

    with suppress(InputError):
        if (unit := unit_of(sizes)) in _BASES[role]:
            return sizes, unit
    if told:
        # A logger may head a calibrated channel with its input's volts.
        sizes |= dict.fromkeys(signals, told)
    if (unit := unit_of(sizes)) not in _BASES[role]:
        raise InputError(
            phrase(
                "--{role} {text!r} comes out in {unit}, which is no {quantity}. "
                "Check the columns, and write each number with its unit: {columns}.",
                role=role,
                text=text,
                unit=unit,
                quantity=QUANTITIES[role],
                columns=columns.listing(),
            )
        )
    return sizes, unit
