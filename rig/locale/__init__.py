"""The gettext catalogues. They are read as they are, on first use, so there is nothing to compile."""

from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING

from rig.messages import slots

if TYPE_CHECKING:
    from babel.messages import Catalog


def read(language: str) -> "Catalog":
    from babel.messages.pofile import read_po

    with (files(__name__) / f"{language}.po").open("rb") as file:
        return read_po(file)


@cache
def translations(language: str) -> dict[str, str]:
    """Templates by their English, without those that are empty, fuzzy or have the wrong slots."""
    pairs = ((str(entry.id), str(entry.string or "")) for entry in read(language) if not entry.fuzzy)
    return {english: other for english, other in pairs if english and other and _fits(english, other)}


def _fits(english: str, other: str) -> bool:
    try:
        return set(slots(english)) == set(slots(other))
    except ValueError:
        return False
