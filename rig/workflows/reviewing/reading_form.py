"""How an imported file is to be read: a preview, its form, and what is kept when it is confirmed."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rig import evaluation
from rig.errors import InputError
from rig.messages import phrase, term
from rig.results import Figure
from rig.workflows.reviewing.choice_form import Field, menu
from rig.workflows.reviewing.choices import choices_from
from rig.workflows.reviewing.imports import Reading
from rig.workflows.reviewing.picks import READING, Pick

if TYPE_CHECKING:
    from rig.record.foreign import ForeignCurve, Preview, PreviewColumn

_UNITS = {
    "load": ("N", "kN", "kgf", "tonf", "lbf", "kip", "N-mm", "N-m", "kN-m", "kgf-cm", "kgf-m", "tonf-m"),
    "displacement": ("mm", "cm", "m", "um", "in", "rad", "mrad", "deg", "%"),
}
_EXPRESSIONS = {
    "load": (term("Load, as an expression"), term("Such as -col2, or col2 + col3.")),
    "displacement": (term("Displacement, as an expression"), term("Such as (col3 - col4) / 2425 mm.")),
}


def preview_of(pick: Pick, typed: Mapping[str, str]) -> "Preview":
    from rig.record.foreign import preview_file

    choices = choices_from({name: text for name, text in typed.items() if text})
    given: dict[str, Any] = {name: getattr(choices, name) for name in READING}
    with pick.naming():
        return preview_file(pick.path, **given)


def heading_of(column: "PreviewColumn") -> str:
    return f"{column.name} [{column.unit}]".strip() if column.unit else column.name


def figure_of(curve: "ForeignCurve") -> Figure:
    line = evaluation.line(term("Measured"), curve.displacement, curve.load, "measured")
    return evaluation.curve_figure(term("Preview"), [line], curve.displacement_unit, curve.load_unit)


def fields_of(preview: "Preview", typed: Mapping[str, str]) -> list[Field]:
    def filled(field: Field, value: str | None) -> Field:
        return replace(field, value=value or "")

    blocks = {
        block.key: phrase("{place} ({rows} rows)", place=block.place, rows=block.rows)
        for block in preview.blocks
    }
    several = sum(block.is_curve for block in preview.blocks) > 1
    # Where several could be meant, the one on show has not been chosen yet.
    block = typed.get("block") or ("" if several and not preview.curve else preview.block)
    captions = blocks | ({"all": term("All curves, joined in order")} if several else {})
    fields = [filled(menu("block", captions), block)] if len(blocks) > 1 else []
    columns = {c.key: f"{c.key} {heading_of(c)}".strip() for c in preview.columns if c.numeric}
    for role, (label, help_) in _EXPRESSIONS.items():
        taken = getattr(preview, role) or ""
        headed = next((column.unit for column in preview.columns if column.key == taken), "")
        unit = menu(f"{role}_unit", {name: name.replace("-", "·") for name in _UNITS[role]}, headed)
        written = "" if taken in columns else taken
        fields += [
            filled(menu(role, columns), taken),
            filled(unit, typed.get(unit.key)),
            Field(f"{role}_expression", label, help_, "text", "", (), "", False, written, folded=True),
        ]
    marks = {"point": "1234.5", "comma": "1234,5"}
    asked_for = "--decimal" in (preview.problem or "")
    return [*fields, filled(menu("decimal", marks, folded=not asked_for), typed.get("decimal"))]


def reading_of(pick: Pick, typed: Mapping[str, str]) -> Reading:
    """The columns that were guessed are written down, so that the file is always read as it was seen."""
    preview = preview_of(pick, typed)
    if (curve := preview.curve) is None:
        raise InputError(preview.problem)
    choices = {name: typed[name] for name in READING if typed.get(name)}
    choices |= {role: column for role in _UNITS if (column := getattr(preview, role))}
    choices |= {"block": preview.block} if len(preview.blocks) > 1 else {}
    peak = float(curve.load[np.nanargmax(np.abs(curve.load))])
    return Reading(choices, curve.load_unit, curve.displacement_unit, peak)
