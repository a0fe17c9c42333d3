"""Names and units that stand among the numbers, not above them."""

import re
from collections.abc import Sequence
from dataclasses import replace

from rig.errors import InputError
from rig.messages import both, phrase
from rig.tables.cells import FRACTION, Cell, Share, is_word, unit_beside
from rig.tables.header import Header
from rig.tables.headings import Heading, read_heading
from rig.tables.runs import Run
from rig.tables.spellings import read_unit

_INCHES = ("in", "inch", "inches")


def with_cells(header: Header, run: Run) -> tuple[Heading, ...]:
    """A heading for each column: the header's, with what the cells add."""
    width = max(len(header.headings), max(run.numeric) + 1)
    headings = [*header.headings, *[Heading()] * (width - len(header.headings))]
    headings = _labelled(run.sample[-1], run.numeric, width) or headings
    for index in run.numeric:
        beside = headings[index + 1].name if index + 1 < width else ""
        if not headings[index].unit and re.fullmatch(r"(?i)|units?|einheit|単位", beside):
            headings[index] = _with_next_cell(
                headings[index], [row[index + 1 : index + 2] for row in run.sample]
            )
    return tuple(
        with_unit_of(heading, [row[index] for row in run.sample if index < len(row)])
        for index, heading in enumerate(headings)
    )


def _with_next_cell(heading: Heading, after: list[Sequence[Cell]]) -> Heading:
    """With the unit that follows each of its numbers in a cell of its own, as in `1.2,kN`."""
    written = {str(cells[0]).rstrip(",;") if cells else "" for cells in after}
    text = written.pop()
    # Other lone letters are an indicator's flags.
    unit = read_unit(text) if not written and is_word(text) and (len(text) > 1 or text == "N") else None
    return replace(heading, unit=unit[0], scale=unit[1]) if unit else heading


def with_unit_of(heading: Heading, cells: Sequence[Cell]) -> Heading:
    if heading.unit in (None, "%") and any(isinstance(cell, Share) for cell in cells):
        return replace(heading, unit="ratio", scale=1.0)
    if heading.unit or not cells:
        return heading
    if unit := read_unit(unit_beside(cells[-1]) or ""):
        return replace(heading, unit=unit[0])
    if FRACTION in map(unit_beside, cells) and (heading.is_angle or not heading.name):
        return replace(heading, unit="rad")
    return heading


def _labelled(cells: Sequence[Cell], numeric: set[int], width: int) -> list[Heading] | None:
    """From a row such as `Load: 1.2 kN Slip: 0.5 mm`, in which every number has a label before it."""
    texts, headings, start = [*map(str, cells), "", ""], [Heading()] * width, 0
    for index in sorted(numeric):
        if not 0 < index < len(cells) or not texts[index - 1].endswith((":", "=")):
            return None
        label = " ".join(text for text in texts[start:index] if is_word(text) and not re.match(r"\[\d", text))
        heading = read_heading(label.rstrip(":= "))
        unit = read_unit(texts[index + 1].rstrip(",;")) if texts[index + 2] not in (":", "=") else None
        headings[index] = replace(heading, unit=unit[0], scale=unit[1]) if unit else heading
        start = index + 1 + bool(unit)
    return headings


def may_hold_fractions(heading: Heading) -> bool:
    """Elsewhere `1/450` is a remark, such as the step that begins there."""
    return heading.kind in (None, "angle", "ratio") or heading.unit in _INCHES


def check_suffixes(suffixes: set[str], heading: Heading, index: int) -> None:
    """Units typed beside the numbers must agree with each other, and with the heading."""
    found = {(read_unit(suffix) or (suffix,))[0] for suffix in suffixes}
    if FRACTION in found and heading.full_unit in ("", "rad", "ratio", *_INCHES):
        found.remove(FRACTION)
    if found and len(found := found | {heading.full_unit} - {""}) > 1:
        raise InputError(
            phrase(
                "col{column} mixes the units {names}. Convert it to one.",
                column=index + 1,
                names=both(sorted(found)),
            )
        )
