"""Showing messages in the reader's language."""

import re
from typing import Literal

from rig import locale
from rig.messages import Message, fill, has_words, term

Language = Literal["en", "ja"]
_SENTENCE_END = re.compile(r"(?<=\. )|(?<=。)")
_FLAG = re.compile(r"(?<![A-Za-z-])--[a-z]")


def translate(text: str, language: Language, advice: bool = True) -> str:
    """A message in `language`, as far as that has words for it. Plain text stays as it is.

    Without `advice`, it lacks the sentences after its first that name a flag, which mean nothing to a client.
    """
    if (language == "en" and advice) or not isinstance(text, Message):
        return text
    template = text.template
    if language != "en":
        known = locale.translations(language)
        if template not in known and has_words(template):
            from rig.locale import stored

            text, known = stored.recognise(text), stored.translations()
        template = known.get(text.template, text.template)
    if not advice and _FLAG.search(template):
        first, *others = _SENTENCE_END.split(template)
        template = "".join([first, *(each for each in others if not _FLAG.search(each))]).rstrip()
    return fill(template, {slot: translate(value, language, advice) for slot, value in text.values.items()})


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
