"""Which example a trial's number belongs to. A new example changes the meaning of no number."""

import math
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import protocols

CLEAN_FROM = 100_000
"""Within a block, trials from this number on have no fault, no added limit and no operator's action."""
BLOCK = 1_000_000
_SHARING = (
    "beam-bending",
    "bolt-pullout",
    "column-buckling",
    "diaphragm",
    "dowel-bending",
    "dowel-pullout",
    "free-program",
    "joint-en26891",
    "joint-testing-machine",
    "lateral-buckling",
    "portal-frame",
    "shear-wall",
    "space-truss",
    "space-truss-hand-pump",
    "wall-analog-command",
    "wall-valve-pump",
)
"""These take turns in the first block."""
_ALONE = ("moment-joint", "moment-joint-hand-pump")
"""These have a block each. Add new ones at the end; until then they follow in the order of their names."""


class Place(NamedTuple):
    example: str
    nth: int
    """Counts the example's own trials."""
    clean: bool


@cache
def _blocks() -> list[tuple[str, ...]]:
    unlisted = [each.name for each in protocols.examples() if each.name not in (*_SHARING, *_ALONE)]
    return [_SHARING, *((name,) for name in (*_ALONE, *unlisted))]


def examples() -> list[str]:
    return [name for block in _blocks() for name in block]


def place_of(number: int) -> Place:
    block, within = divmod(number, BLOCK)
    names = _blocks()[block % len(_blocks())]
    nth, turn = divmod(within, len(names))
    return Place(names[turn], nth, within >= CLEAN_FROM)


def numbers(chosen: Iterable[str], runs: int, clean: int) -> list[int]:
    """The chosen examples' trials. The counts are the first block's, and a later example has a like share."""
    wanted, found = set(chosen), []
    for block, names in enumerate(_blocks()):
        for start, count in ((block * BLOCK, runs), (block * BLOCK + CLEAN_FROM, clean)):
            end = start + math.ceil(count * len(names) / len(_SHARING))
            found += [number for number in range(start, end) if place_of(number).example in wanted]
    return found
