"""What to tell someone whose column has no usable unit. Followed to the letter, it gives the right number."""

import math
import re

from rig.messages import phrase, term
from rig.record.foreign.columns import QUANTITIES, Columns
from rig.tables.headings import Heading, Role
from rig.tables.spellings import respelled

_DENOMINATORS = re.compile(r"(?<![\w/])1 ?/ ?(?:rad|[xnrγθ?])(?!\w)", re.IGNORECASE)


def examples(heading: Heading, role: Role) -> str:
    if role == "load":
        return term("kN-m, N-m or kgf-m") if heading.is_moment else term("kN, N, kgf or lbf")
    return term("rad, mrad, deg, % or mm") if heading.is_angle else term("mm, in, rad or %")


def force_for(mass: Heading) -> str:
    """The unit that a heading in kilograms or tonnes means, with its arm and its multiplier."""
    weight, _, arm = str(mass.unit).partition("*")
    multiplier = f"1e{round(math.log10(mass.scale))}" if mass.scale != 1 else ""
    return multiplier + {"kg": "kgf", "g": "gf"}.get(weight, "tonf") + (f"-{arm}" if arm else "")


def for_unit(columns: Columns, index: int, role: Role, text: str, with_units: bool) -> str:
    """`text` is the column or the expression that it stands in, `with_units` on its numbers or not."""
    heading, column, name = columns.headings[index], columns.describe(index), f"col{index + 1}"
    if heading.kind == "mass" and role == "load":
        force = force_for(heading)
        if "tonf" in force:
            return phrase(
                "{column} is headed with a mass. Give --load-unit {force} if it means metric tonnes.",
                column=column,
                force=force,
            )
        return phrase("{column} is headed with a mass. Give --load-unit {force}.", column=column, force=force)
    if role == "displacement" and _DENOMINATORS.search(str(heading)):
        return phrase(
            '{column} may hold 450 for 1/450 rad. If so, give --displacement "1 / {name}" '
            "--displacement-unit rad.",
            column=column,
            name=name,
        )
    if heading.has_multiplier:
        return phrase(
            '{column} has a multiplier in its heading. Give --{role} "{name} * X" and --{role}-unit, '
            "where X turns its numbers into that unit.",
            column=column,
            role=role,
            name=name,
        )
    if heading.unit and " or " not in heading.unit:
        return _for_signal(heading, column, name, role)
    if text != name and not with_units:
        return phrase(
            "{column} has no clear unit. Give --{role}-unit with the unit that {text!r} comes out in.",
            column=column,
            role=role,
            text=text,
        )
    if heading.unit:
        return phrase(
            "{column} has no clear unit of {quantity}. Give --{role}-unit, such as {examples}.",
            column=column,
            quantity=QUANTITIES[role],
            role=role,
            examples=examples(heading, role),
        )
    return phrase(
        "{column} has no unit. Give --{role}-unit with the unit that its numbers are in, such as {examples}.",
        column=column,
        role=role,
        examples=examples(heading, role),
    )


def _for_signal(heading: Heading, column: str, name: str, role: Role) -> str:
    """Volts, counts or a load per metre need a factor. A unit alone would only relabel them."""
    wanted = "kN" if role == "load" else "mm"
    if heading.size and heading.scale == 1:
        unit = respelled("microstrain" if heading.unit == "μ" else str(heading.unit))
        flags = f'--{role} "{name} * X {wanted} / (1 {unit})"'
    else:
        flags = f'--{role} "{name} * X" --{role}-unit {wanted}'
    return phrase(
        "{column} is not in a unit of {quantity} that we know. Choose another column, or give {flags}, "
        "where X is the {wanted} that a reading of 1 stands for.",
        column=column,
        quantity=QUANTITIES[role],
        flags=flags,
        wanted=wanted,
    )
