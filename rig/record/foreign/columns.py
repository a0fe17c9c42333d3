"""Which columns make the load or the displacement, and in which unit."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rig import expressions, units
from rig.errors import InputError
from rig.messages import both, phrase, term
from rig.record.foreign.headings import Heading, Role, key, read_unit, tidy
from rig.samples import Array

_OWN_EXPORT = ("time", "load", "displacement")
_MOST_LISTED = 20
_ROLES = {"load": term("load"), "displacement": term("displacement")}
_EXAMPLES = {"load": term("kN, N, kgf or lbf"), "displacement": term("mm, in or rad")}


@dataclass(frozen=True)
class Recipe:
    """`compute` turns the columns `inputs`, as written, into values in `unit`: N, mm or rad."""

    inputs: tuple[int, ...]
    unit: str
    compute: Callable[[Sequence[Array]], Any]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Columns:
    """The headings of a block, and which of them are over numbers."""

    headings: tuple[Heading, ...]
    numeric: set[int]

    def describe(self, index: int) -> str:
        heading = str(self.headings[index])
        return f'col{index + 1} "{heading[:50]}"' if heading else f"col{index + 1}"

    def listing(self, indices: Sequence[int] = ()) -> str:
        indices = indices or sorted(self.numeric)
        return ", ".join(map(self.describe, indices[:_MOST_LISTED])) + ", ..." * (len(indices) > _MOST_LISTED)

    def candidates(self, role: Role) -> list[int]:
        if (
            tuple(heading.name for heading in self.headings[:3]) == _OWN_EXPORT
            and self.headings[0].unit == "s"
        ):
            return [_OWN_EXPORT.index(role)]
        return [index for index in sorted(self.numeric) if self.headings[index].may_be(role)]

    def find(self, role: Role) -> tuple[int, list[str]]:
        """The one column that the headings point to, with a note on any runners-up."""
        found = self.candidates(role)
        flags = f"--{role}" if any(h.unit for h in self.headings) else both([f"--{role}-unit", f"--{role}"])
        if not found:
            raise InputError(
                phrase(
                    "no heading names a {quantity}. Give {flags}, choosing from: {columns}.",
                    quantity=_ROLES[role],
                    flags=flags,
                    columns=self.listing(),
                )
            )
        top = max(self.headings[index].rank(role) for index in found)
        best, *rivals = (index for index in found if self.headings[index].rank(role) == top)
        if len(found) == 1:
            return best, []
        if rivals or not self.headings[best].is_main(role):
            raise InputError(
                phrase(
                    "several columns may be the {quantity}. Give {flags}, choosing from: {columns}.",
                    quantity=_ROLES[role],
                    flags=flags,
                    columns=self.listing(found),
                )
            )
        others = self.listing([index for index in found if index != best][:5])
        return best, [phrase("Other columns that --{role} could choose: {others}.", role=role, others=others)]

    def spell_out(self, text: str, role: Role) -> str:
        """`text` with every heading in it replaced by its `colN`."""
        text = tidy(text) if len(text) <= 200 else units.plain(text)
        if (
            not re.fullmatch(r"col\d+", text, re.IGNORECASE)
            and (index := self._named(text, role)) is not None
        ):
            return f"col{index + 1}"
        spellings = {
            s for heading in self.headings for s in _spellings(heading) if s.casefold() in text.casefold()
        }
        names = sorted(
            (s for s in spellings if not re.fullmatch(r"[\d\W]+|col\d+", s)), key=len, reverse=True
        )
        if names:
            pattern = rf"""(?<![\w.])["'`]?({"|".join(map(re.escape, names))})["'`]?(?!\w)"""
            text = re.sub(
                pattern, lambda m: f"col{(self._named(m[1], role) or 0) + 1}", text, flags=re.IGNORECASE
            )
        return re.sub(r"(?i)\bcol ?0*(\d)", r"col\1", text)

    def _named(self, text: str, role: Role) -> int | None:
        for normal in (str, key):
            found = [i for i, h in enumerate(self.headings) if normal(text) in map(normal, _spellings(h))]
            if len(found) > 1:
                raise InputError(
                    phrase(
                        "several columns are called {text!r}. Give --{role} one of: {columns}.",
                        text=text,
                        role=role,
                        columns=self.listing(found),
                    )
                )
            if found:
                return found[0]
        return None


def _spellings(heading: Heading) -> set[str]:
    with_unit = [form.format(heading.name, heading.unit) for form in ("{} [{}]", "{} ({})") if heading.unit]
    return {text for text in (heading.name, *heading.aliases, *with_unit) if key(text)}


def recipe(columns: Columns, role: Role, asked: str | None, flag: str | None) -> Recipe:
    """How to get the load or the displacement, from the flags where given and else from the headings."""
    notes: list[str] = []
    if asked is None:
        index, notes = columns.find(role)
        text = f"col{index + 1}"
    else:
        text = columns.spell_out(asked, role)
    inputs = _inputs(columns, text, asked or text, role)
    told = None if flag is None else _flag_unit(flag, role)
    as_written = {name: units.Quantity(1.0) for name in inputs}
    if told and not _has_units(text):
        sizes, factor, unit = as_written, told[1].value, told[0]
        overruled = list(inputs.values())
    else:
        sizes = {name: _column_unit(columns, index, role, told) for name, index in inputs.items()}
        factor, unit = 1.0, ""
        overruled = [index for name, index in inputs.items() if told and sizes[name] is told[1]]
    expression = expressions.parse(text, {name: size.dimension for name, size in sizes.items()})
    unit = unit or _result_unit(expression.dimension, text, role)
    for index in overruled:
        if told and columns.headings[index].full_unit != flag and _differs(columns.headings[index], told[1]):
            notes.append(
                phrase(
                    "The file heads {column}, but --{role}-unit {flag} overrules that unit.",
                    column=columns.describe(index),
                    role=role,
                    flag=flag,
                )
            )
    if not told and unit == "mm" and re.search(r"/ ?\d{3,}[\d.]*$", text):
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
    written = flag or (columns.headings[inputs[text]].full_unit if text in inputs else unit)
    chosen = phrase(
        "The {quantity} is {source}, in {written}.", quantity=_ROLES[role], source=source, written=written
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


def _flag_unit(flag: str, role: Role) -> tuple[str, units.Quantity]:
    """The base unit and the size of the unit that the user gave."""
    known, scale = read_unit(flag) or (flag, 1.0)
    if Heading(unit=known).kind == "mass" and role == "load":
        raise InputError(
            phrase(
                "{flag!r} is a mass, not a force. Give --load-unit {unit}.", flag=flag, unit=_force_for(known)
            )
        )
    size = units.unit(known)
    base = units.name_of(size.dimension) or "rad"
    if base not in (("N",) if role == "load" else ("mm", "rad")) or not known.strip():
        raise InputError(
            phrase(
                "--{role}-unit {flag!r} is not a unit of {quantity}. Give one such as {examples}.",
                role=role,
                flag=flag[:40],
                quantity=_ROLES[role],
                examples=_EXAMPLES[role],
            )
        )
    return base, units.Quantity(size.value * scale, size.dimension)


def _force_for(mass: str) -> str:
    return {"kg": "kgf", "g": "gf"}.get(mass, "tonf")


def _size(heading: Heading) -> units.Quantity | None:
    if heading.kind not in ("force", "length", "angle"):
        return None
    size = units.unit(heading.unit or "")
    return units.Quantity(size.value * heading.scale, size.dimension)


def _differs(heading: Heading, told: units.Quantity) -> bool:
    if heading.kind == "mass":
        return units.unit(_force_for(heading.unit or "")) != told
    return heading.unit is not None and _size(heading) != told


def _column_unit(
    columns: Columns, index: int, role: Role, told: tuple[str, units.Quantity] | None
) -> units.Quantity:
    heading, column = columns.headings[index], columns.describe(index)
    size = _size(heading)
    if told and (size is None or size.dimension == told[1].dimension):
        return told[1]
    if size:
        return size
    if heading.kind == "mass" and role == "load":
        force = _force_for(heading.unit or "")
        if force == "tonf":
            raise InputError(
                phrase(
                    "{column} is headed with a mass. Give --load-unit tonf if it means metric tonnes.",
                    column=column,
                )
            )
        raise InputError(
            phrase("{column} is headed with a mass. Give --load-unit {force}.", column=column, force=force)
        )
    if heading.unit:
        raise InputError(
            phrase(
                "{column} has no clear unit of {quantity}. Give --{role}-unit, such as {examples}.",
                column=column,
                quantity=_ROLES[role],
                role=role,
                examples=_EXAMPLES[role],
            )
        )
    raise InputError(
        phrase(
            "{column} has no unit. Give --{role}-unit, such as {examples}.",
            column=column,
            role=role,
            examples=_EXAMPLES[role],
        )
    )


def _result_unit(dimension: units.Dimension, text: str, role: Role) -> str:
    unit = units.name_of(dimension) or "rad"
    if unit not in (("N",) if role == "load" else ("mm", "rad")):
        raise InputError(
            phrase(
                "--{role} {text!r} comes out in {unit}, which is no {quantity}. "
                "Check the columns, or use plain numbers and give the result's unit with "
                "--{role}-unit.",
                role=role,
                text=text,
                unit=unit,
                quantity=_ROLES[role],
            )
        )
    return unit
