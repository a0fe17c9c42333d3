"""From a file to its curve: choosing the block, reading the columns, and saying what was done."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rig.errors import InputError
from rig.messages import joined, phrase
from rig.record.foreign.blocks import Block
from rig.record.foreign.cells import Decimal
from rig.record.foreign.columns import Columns, Recipe, recipe
from rig.record.foreign.formats import open_blocks
from rig.record.foreign.headings import Heading, Role, key
from rig.samples import Array

_MOST_NOTES = 12
_MOST_LISTED = 10
_Chain = list[Block]


@dataclass(frozen=True, eq=False)
class ForeignCurve:
    """Load in N and displacement in `displacement_unit`, mm or rad. NaN marks a row without a number.

    `notes` say which columns, units and rows were taken. Show them with any result.
    """

    load: Array
    displacement: Array
    displacement_unit: str
    notes: tuple[str, ...]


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
    """Read a text, xlsx, Parquet or TDMS file. What it leaves open raises `InputError`, naming the flag."""
    if decimal not in (None, "point", "comma"):
        raise InputError(phrase("--decimal is {decimal!r}. Give point or comma.", decimal=decimal))
    asked: dict[Role, str | None] = {"load": load, "displacement": displacement}
    try:
        chain, notes = _choose(open_blocks(Path(path)), block, asked, decimal)
        recipes = _recipes(chain[0], asked, {"load": load_unit, "displacement": displacement_unit})
        remarks = [note for part in chain for note in part.remarks()]
        values = np.concatenate([_read(part, recipes, decimal, remarks) for part in chain], axis=1)
        if np.isfinite(values).all(axis=0).sum() < 2:
            raise InputError(
                phrase(
                    "fewer than two rows have both a load and a displacement. "
                    "{names} Check --load and --displacement.",
                    names=joined(" ", remarks[:3]),
                )
            )
    except InputError as error:
        raise InputError(phrase("{path}: {error}", path=path, error=error)) from None
    remarks = list(dict.fromkeys(remarks))
    if len(remarks) > _MOST_NOTES:
        remarks[_MOST_NOTES:] = [
            phrase("{count} more remarks of these kinds are not shown.", count=len(remarks) - _MOST_NOTES)
        ]
    chosen = [note for each in recipes for note in each.notes]
    return ForeignCurve(values[0], values[1], recipes[1].unit, (*chosen, *notes, *remarks))


def _columns(block: Block) -> Columns:
    headings = tuple(Heading() for _ in block.headings) if block.misaligned else block.headings
    return Columns(headings, block.numeric)


def _recipes(block: Block, asked: dict[Role, str | None], flags: dict[Role, str | None]) -> list[Recipe]:
    """Both at once, so that one message names every flag that is needed."""
    recipes, faults = [], []
    for role, text in asked.items():
        try:
            recipes.append(recipe(_columns(block), role, text, flags[role]))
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


def _choose(
    blocks: list[Block], wanted: str | None, asked: dict[Role, str | None], decimal: Decimal | None
) -> tuple[_Chain, list[str]]:
    blocks = [block for block in blocks if block.size and block.numeric]
    if not blocks:
        raise InputError(
            phrase("it has no rows with two or more numbers. Give a file with one sample in each row.")
        )
    chains = _chains(blocks, decimal)
    longest = max(map(_size, chains))
    # A table of results or of peaks is short beside the curve.
    long = [c for c in chains if _size(c) == longest or _size(c) > max(3, min(30, 0.05 * longest))]
    curves = [chain for chain in long if _may_serve(chain[0], asked)] or [max(chains, key=_size)]
    if wanted is not None:
        chain = _wanted(chains, curves, wanted)
    elif len(curves) > 1:
        raise InputError(
            phrase(
                "it holds several curves. Give --block with one of: {blocks}. "
                "--block all joins them in order.",
                blocks=_listing(chains, curves),
            )
        )
    else:
        chain = curves[0]
    several = phrase(
        "The curve joins {count} blocks, from {first} until {last}.",
        count=len(chain),
        first=chain[0].place,
        last=chain[-1].place,
    )
    notes: list[str] = [
        several if len(chain) > 1 else phrase("The curve is read from {place}.", place=chain[0].place)
    ]
    taken = set(map(id, chain))
    others = [(number, each[0]) for number, each in enumerate(chains, 1) if id(each[0]) not in taken]
    notes += [
        phrase("Block {number} is left out: {place}. --block chooses it.", number=number, place=each.place)
        for number, each in others[:3]
    ]
    if others[3:]:
        notes.append(phrase("{count} more blocks are left out.", count=len(others) - 3))
    return chain, notes


def _size(chain: _Chain) -> int:
    return sum(block.size for block in chain)


def _listing(chains: list[_Chain], shown: list[_Chain]) -> str:
    numbers = {id(chain): number for number, chain in enumerate(chains, 1)}
    entries = [
        phrase("{number} ({place})", number=numbers[id(chain)], place=chain[0].place)
        for chain in shown[:_MOST_LISTED]
    ]
    return joined(", ", entries + ["..."] * (len(shown) > _MOST_LISTED))


def _chains(blocks: list[Block], decimal: Decimal | None) -> list[_Chain]:
    """Blocks under the same header belong together while their time goes on rising."""
    chains: list[_Chain] = []
    latest: dict[tuple[Heading, ...], _Chain] = {}
    for block in blocks:
        chain = latest.get(block.headings)
        if chain and _time_goes_on(chain[-1], block, decimal):
            chain.append(block)
        else:
            chains.append([block])
            latest[block.headings] = chains[-1]
    return chains


def _time_goes_on(earlier: Block, later: Block, decimal: Decimal | None) -> bool:
    index = next((index for index in sorted(earlier.numeric) if earlier.headings[index].is_time), None)
    if index is not None:
        with suppress(InputError, IndexError):
            before, after = earlier.read(index, decimal)[0], later.read(index, decimal)[0]
            return bool(before[0] <= before[-1] <= after[0] and before[0] < after[0])
    return False


def _may_serve(block: Block, asked: dict[Role, str | None]) -> bool:
    columns = _columns(block)
    try:
        return all(
            columns.candidates(role) if text is None else "col" in columns.spell_out(text, role)
            for role, text in asked.items()
        )
    except InputError:
        return True


def _wanted(chains: list[_Chain], curves: list[_Chain], wanted: str) -> _Chain:
    if wanted == "all":
        if len({tuple(map(str, chain[0].headings)) for chain in curves}) > 1:
            raise InputError(
                phrase(
                    "its blocks have different columns. Give --block with one of: {blocks}.",
                    blocks=_listing(chains, curves),
                )
            )
        return [block for chain in curves for block in chain]
    numbered = {str(number): chain for number, chain in enumerate(chains, 1)}
    if key(wanted) in numbered:
        return numbered[key(wanted)]
    for among in (curves, chains):
        named = [chain for chain in among if chain[0].sheet and key(chain[0].sheet) == key(wanted)]
        if len(named) == 1:
            return named[0]
    raise InputError(
        phrase(
            "--block {wanted!r} names no single block. Give one of: {blocks}.",
            wanted=wanted[:40],
            blocks=_listing(chains, chains),
        )
    )
