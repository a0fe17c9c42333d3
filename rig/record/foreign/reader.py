"""From a file to its curve: reading the columns, and saying what was done."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rig.errors import InputError
from rig.messages import joined, phrase
from rig.record.foreign.chains import Chain, Chains, columns_of
from rig.record.foreign.recipes import Recipe, recipe
from rig.samples import Array
from rig.tables.blocks import Block
from rig.tables.cells import Decimal
from rig.tables.formats import open_blocks
from rig.tables.headings import Role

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


@contextmanager
def naming(path: str | Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(phrase("{path}: {error}", path=path, error=error)) from None


def curve_of(chains: Chains, chain: Chain, request: Request) -> ForeignCurve:
    recipes = _recipes(chain[0], request)
    remarks = [note for part in chain for note in part.remarks()]
    values = np.concatenate([_read(part, recipes, request.decimal, remarks) for part in chain], axis=1)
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


def _read(block: Block, recipes: list[Recipe], decimal: Decimal | None, remarks: list[str]) -> Array:
    columns = {}
    for index in dict.fromkeys(index for each in recipes for index in each.inputs):
        columns[index], notes = block.read(index, decimal)
        remarks += notes
    if len({len(values) for values in columns.values()}) > 1:
        lengths = joined(
            ", ",
            (
                phrase("col{column} has {count}", column=index + 1, count=len(values))
                for index, values in columns.items()
            ),
        )
        raise InputError(
            phrase(
                "the channels differ in their number of samples ({lengths}). Export them at one rate.",
                lengths=lengths,
            )
        )
    pair = np.array([each.compute([columns[index] for index in each.inputs]) for each in recipes])
    if all(map(_ends_with_total, columns.values())):
        remarks.append(phrase("The last row is left out, since it is the sum of the others."))
        return pair[:, :-1]
    return pair


def _ends_with_total(values: Array) -> bool:
    if len(values) < 6:
        return False
    total = np.nansum(values[:-1])
    return bool(total and abs(values[-1] - total) <= 1e-4 * abs(total) and abs(total) > 2 * abs(values[-2]))
