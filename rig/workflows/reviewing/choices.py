"""How a user wants a record read and evaluated. It imports nothing heavy, since `rig --help` lists it."""

from dataclasses import dataclass, fields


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


def flag(name: str) -> str:
    """What messages and the command line call a choice."""
    return f"--{name.replace('_', '-')}"
