"""What a form needs to know of a key beyond its type: `span: Annotated[Length, Key(term("..."))]`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from rig import units
from rig.messages import phrase


@dataclass(frozen=True)
class Key:
    help: str = ""
    label: str = ""
    when: tuple[str, ...] = ()
    """Another key, and then the values of it under which this one applies."""
    needed: bool = False
    """It must be given wherever it applies, although the model has a default."""
    usual: tuple[str, str] | None = None
    """A value outside these bounds is allowed, with a warning."""
    like: str = ""
    """The unit of a target or a rate, where that is not the controlled channel's."""
    channel: bool = False
    """Its value names a channel or a role."""
    seldom: bool = False
    """The form folds it away while it is empty."""

    def applies(self, model: type[BaseModel], table: Mapping[str, Any]) -> bool:
        if not self.when:
            return True
        other, *values = self.when
        info = model.model_fields[other]
        return table.get(other, info.default) in values and key_of(info).applies(model, table)

    def doubt(self, value: object) -> str:
        """A warning if `value`, in base units, looks like a slip of the unit. Else empty."""
        if self.usual is None or not isinstance(value, float):
            return ""
        low, high = (units.quantity(end).value for end in self.usual)
        if low <= value <= high:
            return ""
        return phrase(
            "{value} is unusual: {low} to {high} is expected. Check the number and its unit.",
            value=units.show(value, self.usual[0].partition(" ")[2], 6),
            low=self.usual[0],
            high=self.usual[1],
        )


def key_of(info: FieldInfo) -> Key:
    return next((part for part in reversed(info.metadata) if isinstance(part, Key)), Key())


def doubts(table: BaseModel) -> dict[str, str]:
    """The warnings of a checked table, by key."""
    fields = type(table).model_fields
    return {name: text for name, info in fields.items() if (text := key_of(info).doubt(getattr(table, name)))}
