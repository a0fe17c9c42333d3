"""Showing messages in the reader's language."""

import re
from typing import Literal

from rig import locale
from rig.messages import Message, fill, has_words, term

Language = Literal["en", "ja"]


def translate(text: str, language: Language) -> str:
    """A message in `language`, as far as that has words for it. Plain text stays as it is."""
    if language == "en" or not isinstance(text, Message):
        return text
    known = locale.translations(language)
    if text.template not in known and has_words(text.template):
        from rig.locale import stored

        text, known = stored.recognise(text), stored.translations()
    values = {slot: translate(value, language) for slot, value in text.values.items()}
    return fill(known.get(text.template, text.template), values)


def label(name: str) -> Message:
    """A key as a label: `max_load` gives `Max load`. rig/locale/names.txt lists those to translate."""
    text = name[:1].upper() + name[1:].replace("_", " ")
    whole = term(text)
    # Numbered results share one entry.
    if number := re.search(r"(?<= )\d+", whole):
        return Message(re.sub(r"(?<= )\d+", "{number}", whole.template, count=1), {"number": number[0]})
    return whole


def choice(key: str, value: str, language: Language) -> str:
    """The value of a file's `key` in `language` if it is one of our choices, such as `supports = held`."""
    return value if language == "en" else locale.translations(language).get(f"{key} = {value}", value)
