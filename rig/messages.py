"""Text for people: a template and its values, so that it can be shown in another language."""

from collections.abc import Mapping
from typing import Self


class Message(str):
    """The English text, which remembers what it was made from."""

    template: str
    values: Mapping[str, object]

    def __new__(cls, template: str, values: Mapping[str, object]) -> Self:
        message = super().__new__(cls, template.format_map(values))
        message.template, message.values = template, values
        return message

    def __reduce__(self) -> tuple[type[Self], tuple[str, Mapping[str, object]]]:
        return type(self), (self.template, self.values)


def phrase(template: str, /, **values: object) -> Message:
    """`template` is a literal with `{name}` slots. A value that is itself a message is translated too."""
    return Message(template, values)
