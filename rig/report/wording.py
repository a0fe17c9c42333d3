"""Labels, units and numbers in the report's language and unit system."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from rig import showing, units, words
from rig.messages import Message, term
from rig.results import Column

NOTHING = "–"
_UNPRINTABLE = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_SIGNS = {"*": "·", "^2": "²", "^3": "³", "^4": "⁴", "microstrain": "με", "degC": "°C"}


def printable(text: str) -> str:
    return _UNPRINTABLE.sub(" ", text)


def typeset(unit: str) -> str:
    for written, sign in _SIGNS.items():
        unit = unit.replace(written, sign)
    return unit


@dataclass(frozen=True)
class Wording:
    """Calling it translates a message for a client, and leaves plain text as it is."""

    language: words.Language = "en"
    system: units.System = "si"
    addresses: re.Pattern[str] | None = None
    """Those of the lab's instruments, which are kept from the client."""

    def __call__(self, text: str) -> str:
        said = words.translate(text, self.language, advice=False)
        if self.addresses and self.addresses.search(said):
            return self.addresses.sub(words.translate(term("[network address]"), self.language), said)
        return said

    def authored(self, text: str) -> str:
        """For a title, a heading or a remark, which code wrote. A plug-in may give ours as plain text."""
        return self(text if isinstance(text, Message) else term(text))

    def unit(self, base: str) -> str:
        return units.shown_unit(base, self.system)

    def fitted(self, column: Column, values: Iterable[object]) -> Column:
        """With the unit that suits these values, which the other calls then leave as it is."""
        sizes = [abs(v) for v in values if isinstance(v, float | int) and math.isfinite(v)]
        return replace(column, unit=units.shown_unit(column.unit, self.system, max(sizes, default=math.inf)))

    def size(self, base: str) -> float:
        """What to divide a value in `base` by, to show it."""
        return units.unit(self.unit(base)).value

    def heading(self, column: Column) -> str:
        unit = typeset(self.unit(column.unit))
        return f"{self.authored(column.label)} [{unit}]" if unit else self.authored(column.label)

    def cells(self, values: Sequence[float | str | None], base: str = "") -> list[str]:
        """A column's values, with one number of decimals where their sizes allow."""
        size = self.size(base)
        numbers = [v / size for v in values if isinstance(v, float | int)]
        decimals = showing.decimals(numbers, self.unit(base))
        return [self._cell(value, base, size, decimals) for value in values]

    def _cell(self, value: float | str | None, base: str, size: float, decimals: int) -> str:
        if isinstance(value, str):
            return self(value)
        if value is None or not math.isfinite(value):
            return NOTHING
        if isinstance(value, int) and not base:
            return str(value)
        return showing.written(value / size, decimals)

    def quantity(self, value: float | None, like: str, measured: bool = False, digits: int = 4) -> str:
        """A value in base units with its unit, for a channel in `like`. A `measured` one loses its noise."""
        if value is None or not math.isfinite(value):
            return NOTHING
        base = units.base_unit(like)
        unit = self.unit(base) if base.startswith("N") else like
        size = units.unit(unit).value
        places = showing.FINEST.get(unit) if measured else None
        value = value if places is None else round(value / size, places) * size
        return typeset(units.show(value, unit, digits))
