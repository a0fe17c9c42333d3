"""A model's inputs: how each is read, and which values are impossible or merely untested."""

import inspect
import math
import re
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from types import SimpleNamespace
from typing import Any, Literal, TypeVar

import numpy as np

from rig import units
from rig.errors import InputError, suggest
from rig.formulas.fasteners import Envelope
from rig.formulas.numbers import ROUNDING
from rig.messages import joined, phrase

MAX_ITEMS = 50
MAX_TESTS = 20
# Within these sizes no power in a formula overflows.
SMALLEST, LARGEST = 1e-30, 1e30
Answer = TypeVar("Answer")


class Given(SimpleNamespace):
    """Inputs by name in base units: numbers, or arrays while they vary. One that was left out is `None`."""

    def apply(self, formula: Callable[..., Answer], **others: Any) -> Answer:
        """Call `formula` with `others` and with the inputs that are named like its parameters."""
        known = vars(self) | others
        names = inspect.signature(formula).parameters
        return formula(**{name: known[name] for name in names if known.get(name) is not None})

    def otherwise(self, name: str, fallback: Any) -> Any:
        """The input `name`, or `fallback` if it was left out."""
        value = getattr(self, name)
        return fallback if value is None else value


def canonical(name: str) -> str:
    """`Nail spacing` and `nail-spacing` as `nail_spacing`."""
    return re.sub(r"[\s_-]+", "_", units.plain(name).lower())


def within(value: Any, low: float, high: float) -> Any:
    """Whether `value` lies in a range of sizes, ends included even after a change of units."""
    return (value >= low * (1 - ROUNDING)) & (value <= high * (1 + ROUNDING))


def unusual(
    name: str, value: float, usual: tuple[float, float], unit: str, system: units.System = "si"
) -> str | None:
    """A warning if `value` looks like a slip of the unit, or like the value of another input."""
    if within(value, *usual):
        return None
    found, low, high = (units.show(each, units.shown_unit(unit, system)) for each in (value, *usual))
    text = phrase(
        "{value} is unusual: {low} to {high} is expected. Check the number and its unit.",
        value=found,
        low=low,
        high=high,
    )
    return joined(": ", [name, text])


@dataclass(frozen=True)
class Input:
    """`unit` is a unit of the right kind, empty for a plain number. All numbers here are in base units.

    A value of the wrong `sign` or above `most` is refused; one outside `checked` gives a warning.
    So does one outside `usual`, which only says what real specimens have.
    `inferred` marks a factor that the source does not state. With `tests`, the value is the envelopes
    of tested joints, which a workflow reads from the runs or files that the user names.
    """

    name: str
    unit: str
    meaning: str
    _: KW_ONLY
    default: float | str | None = None
    optional: bool = False
    aliases: tuple[str, ...] = ()
    sign: Literal["positive", "not negative", "any"] = "positive"
    most: float = LARGEST
    checked: tuple[float, float] | None = None
    usual: tuple[float, float] | None = None
    whole: bool = False
    listed: bool = False
    choices: tuple[str, ...] = ()
    inferred: bool = False
    tests: bool = False
    most_items: int = MAX_ITEMS

    @property
    def required(self) -> bool:
        return self.default is None and not self.optional

    def read(self, written: Any) -> Any:
        """Text with its unit, or a number in base units, as a checked value."""
        try:
            if self.choices:
                return self._choice(written)
            if self.tests:
                return _envelopes(written)
            if self.listed:
                return tuple(map(self._number, _items(written, self.most_items)))
            return self._number(written)
        except InputError as error:
            raise InputError(phrase("{name}: {error}", name=self.name, error=error)) from None

    def allows(self, value: Any) -> Any:
        above = {"positive": value > 0, "not negative": value >= 0, "any": value >= -LARGEST}[self.sign]
        return above & (value <= self.most)

    def show(self, value: float, system: units.System = "si") -> str:
        return units.show(value, units.shown_unit(self.unit, system))

    def warning(self, value: Any, system: units.System) -> str | None:
        if self.usual and value is not None:
            doubts = (unusual(self.name, item, self.usual, self.unit, system) for item in np.ravel(value))
            return next(filter(None, doubts), None)
        if self.checked is None or value is None:
            return None
        for item in np.ravel(value):
            if not within(item, *self.checked):
                found, low, high = (self.show(number, system) for number in (item, *self.checked))
                return phrase(
                    "{name} is {found}, outside the checked range of {low} to {high}.",
                    name=self.name,
                    found=found,
                    low=low,
                    high=high,
                )
        return None

    def _choice(self, written: Any) -> str:
        for choice in self.choices:
            if canonical(str(written)) == canonical(choice):
                return choice
        raise InputError(
            phrase(
                "{written!r} is not a choice. {mend}",
                written=str(written)[:40],
                mend=suggest(str(written), self.choices),
            )
        )

    def _number(self, written: Any) -> np.float64:
        if isinstance(written, str):
            value = units.parse(written, self.unit)
        elif isinstance(written, Real) and not isinstance(written, bool) and math.isfinite(written):
            value = float(written)
        else:
            raise InputError(
                phrase("{written!r} is not a finite number. Give one number.", written=str(written)[:40])
            )
        if value and not SMALLEST <= abs(value) <= LARGEST:
            raise InputError(
                phrase("{written!r} is beyond any real size. Check the value and its unit.", written=written)
            )
        if value > self.most:
            raise InputError(
                phrase(
                    "{written!r} is too large. Give at most {most}.",
                    written=written,
                    most=self.show(self.most),
                )
            )
        if not self.allows(value):
            if self.sign == "positive":
                raise InputError(
                    phrase("{written!r} is impossible. Give a value above zero.", written=written)
                )
            raise InputError(
                phrase("{written!r} is impossible. Give a value of zero or more.", written=written)
            )
        if self.whole and not value.is_integer():
            raise InputError(phrase("{written!r} is a count. Give a whole number.", written=written))
        return np.float64(value)


def named_tests(written: Any) -> list[Any]:
    """A sequence, or names with commas or semicolons between them. Their spelling is left alone."""
    if isinstance(written, str):
        written = [name.strip() for name in written.split(";" if ";" in written else ",")]
    return _items(written, MAX_TESTS)


def _envelopes(written: Any) -> tuple[Envelope, ...]:
    tests = named_tests(written)
    if not all(isinstance(test, Envelope) for test in tests):
        raise InputError(
            phrase("runs and files cannot be read from here. Use rig predict, or rig.predict in Python.")
        )
    return tuple(tests)


def _items(written: Any, most: int) -> list[Any]:
    """A sequence, or text such as `268, 252 mm`, whose last unit also serves the bare numbers before it."""
    if isinstance(written, str):
        text = units.plain(written)
        parts = [item.strip() for item in text.split(";" if ";" in text else ",")]
        unit = re.sub(rf"^[-+]?{units.NUMBER}", "", parts[-1])
        parts = [item + unit if re.fullmatch(rf"[-+]?{units.NUMBER}", item) else item for item in parts]
    else:
        parts = list(written) if np.iterable(written) else [written]
    if not 1 <= len(parts) <= most:
        raise InputError(
            phrase(
                "the list has {count} values. Give from 1 to {max_items}.",
                count=len(parts),
                max_items=most,
            )
        )
    return parts
