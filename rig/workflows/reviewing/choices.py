"""How a user wants a record read and evaluated. It imports nothing heavy, since `rig --help` lists it."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from rig.errors import InputError, suggest
from rig.messages import phrase

# A bare number is an angle in rad, and is otherwise refused for its lack of a unit.
_QUANTITIES = ("cap", "specified", "height", "length", "estimated_load", "reversal")


@dataclass(frozen=True)
class Choices:
    """As typed, so quantities are text with a unit. None leaves the choice to the method."""

    method: str | None = None
    load: str | None = None
    displacement: str | None = None
    load_unit: str | None = None
    displacement_unit: str | None = None
    block: str | None = None
    decimal: str | None = None
    side: str | None = None
    envelope: str | None = None
    remove_slack: bool = False
    cap: str | None = None
    specified: str | None = None
    height: str | None = None
    length: str | None = None
    alpha: float | None = None
    joint: bool = False
    estimated_load: str | None = None
    reversal: str | None = None

    def given(self) -> list[str]:
        return [field.name for field in fields(self) if getattr(self, field.name) != field.default]


def choices_from(keywords: Mapping[str, Any]) -> Choices:
    """From a script, where no command line has checked the names and the types."""
    known = [field.name for field in fields(Choices)]
    for name, value in keywords.items():
        if name == "units":
            raise InputError(
                phrase("Results in Python are always in N, mm and rad. Leave out units, and convert them.")
            )
        if name not in known:
            raise InputError(
                phrase("There is no choice {name!r}. {mend}", name=name, mend=suggest(name, known))
            )
        if value is not None:
            _check_type(name, value)
    return Choices(**keywords)


def _check_type(name: str, value: object) -> None:
    shown = repr(value)[:40]
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if isinstance(getattr(Choices, name), bool):
        if not (isinstance(value, Hashable) and value in {True, False}):
            raise InputError(phrase("{name} is {value}. Give True or False.", name=name, value=shown))
    elif name == "alpha":
        if not is_number:
            raise InputError(
                phrase(
                    "{name} is {value}. Give a number without quotes, such as 0.8.", name=name, value=shown
                )
            )
    elif not (isinstance(value, str) or (is_number and name in _QUANTITIES)):
        raise InputError(
            phrase(
                '{name} is {value}. Give text in quotes, as for {flag}, such as load="col2" or block="1".',
                name=name,
                value=shown,
                flag=flag(name),
            )
        )


def flag(name: str) -> str:
    """What messages and the command line call a choice."""
    return f"--{name.replace('_', '-')}"
