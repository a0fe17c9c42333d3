"""Japanese for the English labels and messages that reach a page or a report."""

import re
import tomllib
from functools import cache, lru_cache
from importlib.resources import files
from typing import Literal

Language = Literal["en", "ja"]
_SLOT = re.compile(r"\\\{(\d)\\\}")
_MAX_TEXT = 600


@cache
def catalogue() -> dict[str, str]:
    """English to Japanese. `{0}` to `{9}` stand for the parts of a message that vary."""
    entries: dict[str, str] = {}
    for file in sorted((files("rig") / "japanese").iterdir(), key=lambda file: file.name):
        entries |= tomllib.loads(file.read_text(encoding="utf-8"))
    return entries


@cache
def _patterns() -> list[tuple[re.Pattern[str], str]]:
    slotted = sorted((key for key in catalogue() if "{0}" in key), key=len, reverse=True)
    return [(re.compile(_SLOT.sub(r"(?P<s\1>.+?)", re.escape(key))), catalogue()[key]) for key in slotted]


@lru_cache(maxsize=4096)
def translate(text: str, language: Language) -> str:
    """`text` in `language`, or unchanged where the catalogue has no entry. Not for users' own text."""
    if language == "en" or len(text) > _MAX_TEXT:
        return text
    if text in catalogue():
        return catalogue()[text]
    for pattern, japanese in _patterns():
        if match := pattern.fullmatch(text):
            parts = match.groupdict()
            return japanese.format(*(translate(parts[name], language) for name in sorted(parts)))
    return text


def label(name: str) -> str:
    """A result's name as a label: `max_load` gives `Max load`."""
    return name[:1].upper() + name[1:].replace("_", " ")
