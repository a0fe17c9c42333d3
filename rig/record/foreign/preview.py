"""A look into a file, for confirming its columns before it is evaluated."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rig.errors import InputError
from rig.record.foreign.chains import Chain, Chains, columns_of
from rig.record.foreign.reader import ForeignCurve, Request, curve_of
from rig.tables.cells import Decimal
from rig.tables.formats import naming, open_blocks
from rig.tables.headings import Role

_FIRST_ROWS = 8
_MOST_BLOCKS = 200
_MOST_COLUMNS = 500


@dataclass(frozen=True)
class PreviewBlock:
    """`key` is what `block=` takes. `is_curve` is false for a short table of results or settings."""

    key: str
    place: str
    rows: int
    is_curve: bool


@dataclass(frozen=True)
class PreviewColumn:
    """`key`, such as `col2`, is what `load=` and `displacement=` take. `unit` is empty if it has none."""

    key: str
    name: str
    unit: str
    numeric: bool


@dataclass(frozen=True, eq=False)
class Preview:
    """`columns` and `rows`, the first few as written, are those of the block with the key `block`.

    `load` and `displacement` are the columns asked for or guessed; None where the headings leave a doubt.
    Either there is a `curve` with its `notes`, or a `problem`: what `read_curve` would raise, less the path.
    """

    blocks: tuple[PreviewBlock, ...]
    block: str
    columns: tuple[PreviewColumn, ...]
    rows: tuple[tuple[str, ...], ...]
    load: str | None
    displacement: str | None
    notes: tuple[str, ...]
    problem: str | None
    curve: ForeignCurve | None


def preview_file(
    path: str | Path,
    *,
    load: str | None = None,
    displacement: str | None = None,
    load_unit: str | None = None,
    displacement_unit: str | None = None,
    block: str | None = None,
    decimal: Decimal | None = None,
) -> Preview:
    """Takes what `read_curve` takes. Raises `InputError` only for a file in which no table can be found."""
    request = Request(load, displacement, load_unit, displacement_unit, block, decimal)
    with naming(path):
        chains = Chains(open_blocks(Path(path)), request.asked, decimal)
    shown, curve, problem = chains.curves[0], None, None
    try:
        shown = chains.choose(block)
        curve = curve_of(chains, shown, request)
    except InputError as error:
        problem = str(error)
    first = shown[0]
    headings = columns_of(first).headings[:_MOST_COLUMNS]
    curves = set(map(id, chains.curves))
    blocks = [
        PreviewBlock(str(number), chain[0].place, sum(part.size for part in chain), id(chain) in curves)
        for number, chain in enumerate(chains.all, 1)
    ]
    loaded = load or _guess(shown, "load", False)
    turning = curve.load_unit != "N" if curve else _is_moment(shown, loaded)
    return Preview(
        tuple(each for each in blocks if each.is_curve or len(blocks) <= _MOST_BLOCKS)[:_MOST_BLOCKS],
        "all" if block == "all" and curve else str(chains.number(shown)),
        tuple(
            PreviewColumn(f"col{index + 1}", heading.name, heading.full_unit, index in first.numeric)
            for index, heading in enumerate(headings)
        ),
        tuple(zip(*(first.head(index, _FIRST_ROWS) for index in range(len(headings))), strict=True)),
        loaded,
        displacement or _guess(shown, "displacement", turning),
        curve.notes if curve else (),
        problem,
        curve,
    )


def _guess(chain: Chain, role: Role, turning: bool) -> str | None:
    with suppress(InputError):
        return f"col{columns_of(chain[0]).find(role, turning)[0] + 1}"
    return None


def _is_moment(chain: Chain, load: str | None) -> bool:
    return any(h.is_moment and load == f"col{index + 1}" for index, h in enumerate(chain[0].headings))
