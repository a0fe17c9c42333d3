"""Which columns may be the load or the displacement, and how a flag calls them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from rig import units
from rig.errors import InputError
from rig.messages import both, phrase, term
from rig.tables.headings import Heading, Role, key
from rig.tables.spellings import tidy

QUANTITIES = {"load": term("load"), "displacement": term("displacement")}
_OWN_EXPORT = ("time", "load", "displacement")
_OWN_EXPORTS = (_OWN_EXPORT, ("time", "moment", "rotation"), ("time", "moment", "displacement"))
_MOST_LISTED = 20
_NEVER = {"load": ("time", "length", "angle"), "displacement": ("time", "force", "moment", "mass")}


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

    @property
    def _is_own_export(self) -> bool:
        return tuple(h.name for h in self.headings[:3]) in _OWN_EXPORTS and self.headings[0].unit == "s"

    def candidates(self, role: Role, turning: bool = False) -> list[int]:
        """With `turning` the load is a moment, so an angle goes before a length."""
        if self._is_own_export:
            return [_OWN_EXPORT.index(role)]
        claims = {index: self.headings[index].claim(role) for index in sorted(self.numeric)}
        if turning and (angles := [i for i, claim in claims.items() if claim and self.headings[i].is_angle]):
            return angles
        best = max(claims.values(), default=0)
        return [index for index, claim in claims.items() if claim == best > 0]

    def find(self, role: Role, turning: bool = False) -> tuple[int, list[str]]:
        """The one column that the headings point to, with a note on any runners-up."""
        found = self.candidates(role, turning)
        flags = f"--{role}" if any(h.unit for h in self.headings) else both([f"--{role}-unit", f"--{role}"])
        if not found:
            raise InputError(self._none_named(role, flags))
        top = max(self.headings[index].rank(role) for index in found)
        best, *rivals = (index for index in found if self.headings[index].rank(role) == top)
        if len(found) > 1 and (rivals or not self.headings[best].is_main(role)):
            raise InputError(
                phrase(
                    "several columns may be the {quantity}. Give {flags}, choosing from: {columns}.",
                    quantity=QUANTITIES[role],
                    flags=flags,
                    columns=self.listing(found),
                )
            )
        others = [i for i in sorted(self.numeric) if i != best and self.headings[i].claim(role)]
        if not others or self._is_own_export:
            return best, []
        listed = self.listing(others[:5])
        return best, [phrase("Other columns that --{role} could choose: {others}.", role=role, others=listed)]

    def _none_named(self, role: Role, flags: str) -> str:
        possible = [index for index in sorted(self.numeric) if self.headings[index].kind not in _NEVER[role]]
        if not possible:
            return phrase(
                "no heading names a {quantity}, and the units of {columns} rule them out. "
                "Export the file again with that channel.",
                quantity=QUANTITIES[role],
                columns=self.listing(),
            )
        return phrase(
            "no heading names a {quantity}. Give {flags}, choosing from: {columns}.",
            quantity=QUANTITIES[role],
            flags=flags,
            columns=self.listing(possible),
        )

    def spell_out(self, text: str, role: Role) -> str:
        """`text` with every heading in it replaced by its `colN`."""
        text = tidy(text) if len(text) <= 200 else units.plain(text)
        if (
            not re.fullmatch(r"col\d+", text, re.IGNORECASE)
            and (index := self._named(text, role)) is not None
        ):
            return f"col{index + 1}"
        spellings = {
            s for heading in self.headings for s in heading.spellings if s.casefold() in text.casefold()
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
            found = [i for i, h in enumerate(self.headings) if normal(text) in map(normal, h.spellings)]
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
