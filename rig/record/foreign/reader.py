"""From a file to its curve: reading the columns, and saying what was done."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rig.errors import InputError
from rig.messages import joined, phrase
from rig.record.foreign.chains import Chain, Chains, columns_of
from rig.record.foreign.recipes import Recipe, recipe
from rig.record.foreign.wild import screened
from rig.samples import Array
from rig.tables.blocks import Block
from rig.tables.cells import Decimal
from rig.tables.formats import naming, open_blocks
from rig.tables.headings import Role
from rig.tables.markers import ends_with_total

_MOST_NOTES = 12


@dataclass(frozen=True, eq=False)
class ForeignCurve:
    """Load in `load_unit`, N or N*mm, and displacement in `displacement_unit`, mm or rad.

    NaN marks a row without a number. `notes` say which columns, units and rows were taken. Show them with
    any result.
    """

    load: Array
    displacement: Array
    displacement_unit: str
    notes: tuple[str, ...]
    load_unit: str = "N"


@dataclass(frozen=True)
class Request:
    """The flags of `read_curve`."""

    load: str | None
    displacement: str | None
    load_unit: str | None
    displacement_unit: str | None
    block: str | None
    decimal: Decimal | None

    def __post_init__(self) -> None:
        if self.decimal not in (None, "point", "comma"):
            raise InputError(phrase("--decimal is {decimal!r}. Give point or comma.", decimal=self.decimal))

    @property
    def asked(self) -> dict[Role, str | None]:
        return {"load": self.load, "displacement": self.displacement}


def read_curve(
    path: str | Path,
    *,
    load: str | None = None,
    displacement: str | None = None,
    load_unit: str | None = None,
    displacement_unit: str | None = None,
    block: str | None = None,
    decimal: Decimal | None = None,
) -> ForeignCurve:
    """Read a text, Excel, Parquet or TDMS file. What it leaves open raises `InputError`, naming the flag."""
    request = Request(load, displacement, load_unit, displacement_unit, block, decimal)
    with naming(path):
        chains = Chains(open_blocks(Path(path)), request.asked, decimal)
        return curve_of(chains, chains.choose(block), request)


def curve_of(chains: Chains, chain: Chain, request: Request) -> ForeignCurve:
    recipes = _recipes(chain[0], request)
    remarks = [note for part in chain for note in part.remarks()]
    values = _pair(chain, recipes, request.decimal, remarks)
    if np.isfinite(values).all(axis=0).sum() < 2:
        raise InputError(
            phrase(
                "fewer than two rows have both a load and a displacement. "
                "{names} Check --load and --displacement.",
                names=joined(" ", remarks[:3]),
            )
        )
    remarks = list(dict.fromkeys(remarks))
    if len(remarks) > _MOST_NOTES:
        remarks[_MOST_NOTES:] = [
            phrase("{count} more remarks of these kinds are not shown.", count=len(remarks) - _MOST_NOTES)
        ]
    notes = (*recipes[0].notes, *recipes[1].notes, *chains.notes(chain), *remarks)
    return ForeignCurve(values[0], values[1], recipes[1].unit, notes, recipes[0].unit)


def _recipes(block: Block, request: Request) -> list[Recipe]:
    """Both at once, so that one message names every flag that is needed."""
    recipes: list[Recipe] = []
    faults = []
    flags = (request.load_unit, request.displacement_unit)
    for (role, text), flag in zip(request.asked.items(), flags, strict=True):
        turning = any(each.unit == "N*mm" for each in recipes)
        try:
            recipes.append(recipe(columns_of(block), role, text, flag, turning))
        except InputError as error:
            faults.append(str(error))
    if faults and block.misaligned:
        raise InputError(
            phrase(
                "the names in the header do not line up with the values below. "
                "If commas both separate cells and stand inside numbers, save it with semicolons. "
                "Otherwise give --load and --displacement as col1, col2, ..., with --load-unit and "
                "--displacement-unit."
            )
        )
    if faults:
        raise InputError(
            phrase("{first} Also, {second}", first=faults[0], second=faults[1]) if faults[1:] else faults[0]
        )
    if len(recipes[0].inputs) == 1 and recipes[0].inputs == recipes[1].inputs:
        raise InputError(
            phrase("the load and the displacement are the same column. Check --load and --displacement.")
        )
    return recipes


def _read(
    block: Block, recipes: list[Recipe], decimal: Decimal | None, remarks: list[str]
) -> dict[int, Array]:
    indices = list(dict.fromkeys(index for each in recipes for index in each.inputs))
    rows, notes = block.shared_rows(indices)
    columns = {}
    for index in indices:
        values, said = block.read(index, decimal)
        columns[index] = values[:rows]
        notes = notes + said
    remarks += notes
    if all(map(ends_with_total, columns.values())):
        remarks.append(phrase("The last row is left out, since it is the sum of the others."))
        return {index: values[:-1] for index, values in columns.items()}
    return columns


def _pair(chain: Chain, recipes: list[Recipe], decimal: Decimal | None, remarks: list[str]) -> Array:
    """The load and the displacement, with gaps for what is no reading."""
    parts = [_read(block, recipes, decimal, remarks) for block in chain]
    columns = {index: np.concatenate([part[index] for part in parts]) for index in parts[0]}
    starts = np.cumsum([0, *(len(part[recipes[0].inputs[0]]) for part in parts)])

    def row_number(at: int) -> int:
        part = int(np.searchsorted(starts, at, side="right")) - 1
        return chain[part].row_number(at - starts[part])

    columns, notes = screened(columns, recipes[0].inputs, row_number)
    # These come first: they must not be among the remarks that are not shown.
    remarks[:0] = notes
    return np.array([each.compute([columns[index] for index in each.inputs]) for each in recipes])
