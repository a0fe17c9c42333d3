"""Japanese for text that an earlier release stored in a run, which only its wording can identify."""

import tomllib
from functools import cache
from importlib.resources import files

from rig.messages import Message, matched, slots, term

# Matching takes more than linear time, and no sentence of ours is longer.
_LONGEST = 600


@cache
def translations() -> dict[str, str]:
    tables = tomllib.loads((files("rig.locale") / "stored.toml").read_text(encoding="utf-8"))
    return {english: japanese for table in tables.values() for english, japanese in table.items()}


@cache
def _templates() -> list[str]:
    """Whole sentences first, then the templates with the most words."""
    return sorted(translations(), key=lambda key: (bool(slots(key)), -len(key)))


def recognise(message: Message) -> Message:
    """The same English under a template of stored.toml, or else `message` itself."""
    if message.template not in translations() and len(message) <= _LONGEST:
        for template in _templates():
            if found := matched(template, message):
                kept = {str(value): value for value in message.values.values() if isinstance(value, Message)}
                return Message(template, {slot: kept.get(v) or _part(v) for slot, v in found.values.items()})
    return message


def _part(text: str) -> str:
    """A sentence within a sentence, or else a name or a number."""
    found = recognise(term(text))
    return found if found.template in translations() else text
