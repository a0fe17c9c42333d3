"""Text for people: a template and its values, so that it can be shown in another language.

A plain `str` is the user's own text, or a name, and is never translated. See docs/translating.md.
"""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache, lru_cache, reduce
from string import Formatter
from typing import Any, Self

__all__ = ["Message", "phrase", "term"]
_LONGEST = 20_000


class Message(str):
    """The English text, which remembers what it was made from.

    `values` holds each slot's finished text under what stands between its braces, such as `rate:.4g`.
    So whoever shows a message only pastes, and a template from a stored run cannot evaluate anything.
    """

    template: str
    values: Mapping[str, str]

    def __new__(cls, template: str, values: Mapping[str, str]) -> Self:
        message = super().__new__(cls, fill(template, values))
        message.template, message.values = template, values
        return message

    def __str__(self) -> Self:
        # So that `str(error)` is still the message that the error was raised with.
        return self

    def __reduce__(self) -> tuple[type[Self], tuple[str, Mapping[str, str]]]:
        return type(self), (self.template, self.values)


def phrase(template: str, /, **values: object) -> Message:
    """`template` is a literal with `{name}` slots. A value that is itself a message is translated too."""
    return Message(template, {slot: _text(slot, values) for slot in slots(template)})


def _text(slot: str, values: Mapping[str, object]) -> str:
    if isinstance(value := values.get(slot), str | BaseException):
        return str(value)
    return f"{{{slot}}}".format_map(values)


def term(text: str, /) -> Message:
    """A fixed label, such as a heading. It has no slots, so braces are only braces."""
    return Message(text.replace("{", "{{").replace("}", "}}"), {})


def joined(separator: str, parts: Iterable[object]) -> Message:
    """`parts` with punctuation between them. Unlike `str.join`, this keeps them translatable."""
    values = {str(index): str(part) for index, part in enumerate(parts)}
    return Message(separator.join(f"{{{slot}}}" for slot in values), values)


def both(parts: Iterable[str]) -> str:
    """One or more `parts` with "and" between them."""
    return reduce(lambda first, second: phrase("{first} and {second}", first=first, second=second), parts)


@lru_cache(maxsize=4096)
def pieces(template: str) -> tuple[tuple[str, str], ...]:
    """Pairs of fixed text and the slot that follows it, which is empty if none does."""
    return tuple(
        (text, (name or "") + (f"!{conversion}" if conversion else "") + (f":{spec}" if spec else ""))
        for text, name, spec, conversion in Formatter().parse(template)
    )


def slots(template: str) -> list[str]:
    return [slot for _, slot in pieces(template) if slot]


def has_words(template: str) -> bool:
    """Slots with only punctuation between them need no translation."""
    return any(letter.isalpha() for text, _ in pieces(template) for letter in text)


def fill(template: str, values: Mapping[str, str]) -> str:
    return "".join([text + values[slot] if slot else text for text, slot in pieces(template)])


def matched(template: str, text: str) -> Message | None:
    """`text` as a message, if it fits `template`. For wording that came without its template."""
    match = _pattern(template).fullmatch(text)
    return Message(template, dict(zip(slots(template), match.groups(), strict=True))) if match else None


@cache
def _pattern(template: str) -> re.Pattern[str]:
    return re.compile("".join(re.escape(text) + "(.+?)" * bool(slot) for text, slot in pieces(template)))


def to_json(text: str) -> Any:
    """A message as `{"template": ..., "values": {slot: ...}}`. Plain text stays a string."""
    if not isinstance(text, Message):
        return text
    return {"template": text.template, "values": {slot: to_json(v) for slot, v in text.values.items()}}


def from_json(data: Any) -> str:
    """The reverse of `to_json`. Anything else raises `ValueError`."""
    if isinstance(data, str):
        return data
    try:
        template, values = data["template"], {slot: from_json(v) for slot, v in data["values"].items()}
        # Slots that repeat, one inside another, could fill the memory.
        if len(template) > _LONGEST or sum(len(values[slot]) for slot in slots(template)) > _LONGEST:
            raise ValueError("This message is too long.")
        return Message(template, values)
    except (AttributeError, KeyError, TypeError, RecursionError) as error:
        raise ValueError("This is not a message.") from error


def templates_of(entries: Mapping[str, object]) -> dict[str, Any]:
    """`to_json` of those entries that are messages, to send beside their English."""
    return {key: to_json(text) for key, text in entries.items() if isinstance(text, Message)}


def restored(text: str, data: Any) -> str:
    """The message in the JSON `data` if it reads as `text`, or else `text`."""
    with suppress(ValueError):
        if (message := from_json(data)) == text:
            return message
    return text


def with_templates(entries: Mapping[str, Any], templates: Mapping[str, Any] | None) -> dict[str, Any]:
    """The reverse of `templates_of`, for a status. The first release sent none, so its wording must do."""
    if templates is None:
        ours = ("reason", "alarm", "problem", "label", "level")
        return {key: term(v) if key in ours and isinstance(v, str) else v for key, v in entries.items()}
    return {key: restored(v, templates[key]) if key in templates else v for key, v in entries.items()}
