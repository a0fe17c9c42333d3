"""Which of a file's blocks make the curve."""

import re
from collections.abc import Mapping
from contextlib import suppress

from rig.errors import InputError
from rig.messages import joined, phrase
from rig.record.foreign.columns import Columns
from rig.tables.blocks import Block
from rig.tables.cells import Decimal
from rig.tables.headings import Heading, Role, key

_MOST_LISTED = 10
Chain = list[Block]
"""Blocks that follow on from each other."""


def columns_of(block: Block) -> Columns:
    headings = tuple(Heading() for _ in block.headings) if block.misaligned else block.headings
    return Columns(headings, block.numeric)


class Chains:
    """`all` that a file holds, and those of them that may be the curve asked for."""

    def __init__(
        self, blocks: list[Block], asked: Mapping[Role, str | None], decimal: Decimal | None
    ) -> None:
        blocks = [block for block in blocks if block.size and block.numeric]
        if not blocks:
            raise InputError(
                phrase("it has no rows with two or more numbers. Give a file with one sample in each row.")
            )
        self.all = _chains(blocks, decimal)
        self._numbers = {id(chain[0]): number for number, chain in enumerate(self.all, 1)}
        longest = max(map(_size, self.all))
        # A table of results or of peaks is short beside the curve.
        long = [c for c in self.all if _size(c) == longest or _size(c) > max(3, min(30, 0.05 * longest))]
        serving = [chain for chain in long if _may_serve(chain[0], asked)]
        self.curves = (
            [chain for chain in serving if not chain[0].gathered]
            or serving
            or [max(self.all, key=lambda chain: (_size(chain), chain[0].gathered))]
        )

    def number(self, chain: Chain) -> int:
        return self._numbers[id(chain[0])]

    def choose(self, wanted: str | None) -> Chain:
        if wanted is not None:
            return self._joined() if wanted == "all" else self._named(wanted)
        if len(self.curves) > 1:
            raise InputError(
                phrase(
                    "it holds several curves. Give --block with one of: {blocks}. "
                    "If they are parts of one test, --block all joins them in order.",
                    blocks=self._listing(self.curves),
                )
            )
        return self.curves[0]

    def notes(self, chain: Chain) -> list[str]:
        """Where `chain` lies, and what is left out beside it."""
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
        others = [c for c in self.all if id(c[0]) not in taken and not (c[0].gathered or chain[0].gathered)]
        notes += [
            phrase(
                "Block {number} is left out: {place}. --block chooses it.",
                number=self.number(each),
                place=each[0].place,
            )
            for each in others[:3]
        ]
        if others[3:]:
            notes.append(phrase("{count} more blocks are left out.", count=len(others) - 3))
        return notes

    def _listing(self, shown: list[Chain]) -> str:
        entries = [
            phrase("{number} ({place})", number=self.number(chain), place=chain[0].place)
            for chain in shown[:_MOST_LISTED]
        ]
        return joined(", ", entries + ["..."] * (len(shown) > _MOST_LISTED))

    def _joined(self) -> Chain:
        if len({_names(chain[0]) for chain in self.curves}) > 1:
            raise InputError(
                phrase(
                    "its blocks have different columns. Give --block with one of: {blocks}.",
                    blocks=self._listing(self.curves),
                )
            )
        return [block for chain in self.curves for block in chain]

    def _named(self, wanted: str) -> Chain:
        numbered = {str(number): chain for number, chain in enumerate(self.all, 1)}
        if key(wanted) in numbered:
            return numbered[key(wanted)]
        for among in (self.curves, self.all):
            named = [chain for chain in among if chain[0].sheet and key(chain[0].sheet) == key(wanted)]
            if len(named) == 1:
                return named[0]
        raise InputError(
            phrase(
                "--block {wanted!r} names no single block. Give one of: {blocks}.",
                wanted=wanted[:40],
                blocks=self._listing(self.all),
            )
        )


def _size(chain: Chain) -> int:
    return sum(block.size for block in chain)


def _names(block: Block) -> tuple[str, ...]:
    return tuple(map(str, block.headings))


def _chains(blocks: list[Block], decimal: Decimal | None) -> list[Chain]:
    """Blocks under the same header belong together while their time goes on rising."""
    chains: list[Chain] = []
    latest: dict[tuple[Heading, ...], Chain] = {}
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


def _may_serve(block: Block, asked: Mapping[Role, str | None]) -> bool:
    columns = columns_of(block)

    def has(text: str, role: Role) -> bool:
        numbers = re.findall(r"\bcol(\d{1,6})\b", columns.spell_out(text, role))
        return bool(numbers) and max(map(int, numbers)) <= len(columns.headings)

    try:
        return all(
            columns.candidates(role) if text is None else has(text, role) for role, text in asked.items()
        )
    except InputError:
        return True
