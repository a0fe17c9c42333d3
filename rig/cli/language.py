"""The language of the terminal: the flag's, or else the system's."""

import os
import sys
from collections.abc import Sequence
from typing import TextIO

from rig import words
from rig.errors import InputError
from rig.messages import phrase

_FLAG = "--language"
_WINDOWS_JAPANESE, _WINDOWS_PRIMARY = 0x11, 0x3FF
_chosen: words.Language = "en"


def say(text: str) -> str:
    return words.translate(text, _chosen)


def say_choice(key: str, value: str) -> str:
    return words.choice(key, value, _chosen)


def tell(text: str, *, file: TextIO | None = None, end: str = "\n") -> None:
    print(say(text), file=file, end=end, flush=True)


def chosen() -> words.Language:
    return _chosen


def choose(arguments: Sequence[str]) -> list[str]:
    """Set the language, and give the command line without its flag."""
    global _chosen
    asked, rest = _take_flag(arguments)
    known = asked in ("en", "ja")
    japanese = asked == "ja" if known else system_language() == "ja"
    _chosen = "ja" if japanese and all(map(_shows_japanese, (sys.stdout, sys.stderr))) else "en"
    # Reads the catalogue now, and not while a jack moves.
    say(phrase("Error: {message}", message=""))
    if asked is not None and not known:
        raise InputError(phrase("--language is {language!r}. Give en or ja.", language=asked[:20]))
    return rest


def _take_flag(arguments: Sequence[str]) -> tuple[str | None, list[str]]:
    asked, rest, left = None, list[str](), iter(arguments)
    for argument in left:
        name, equals, value = argument.partition("=")
        if name == _FLAG:
            asked = value if equals else next(left, "")
            continue
        rest.append(argument)
        # After `report`, the flag is that command's own, and names the language of the report.
        if argument == "--" or rest == ["report"]:
            rest += left
    return asked, rest


def system_language() -> words.Language:
    """As gettext reads the environment. Where that is silent, Windows has its display language."""
    locale = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_MESSAGES", "LANG"))), "")
    preferred = "" if locale in ("C", "POSIX") else os.environ.get("LANGUAGE", "")
    for name in [*preferred.split(":"), locale]:
        if name[:2] in ("en", "ja") and not name[2:3].isalpha():
            return "ja" if name[:2] == "ja" else "en"
    if sys.platform == "win32" and not locale:
        import ctypes

        if ctypes.windll.kernel32.GetUserDefaultUILanguage() & _WINDOWS_PRIMARY == _WINDOWS_JAPANESE:
            return "ja"
    return "en"


def _shows_japanese(stream: TextIO | None) -> bool:
    """English is of more use than a line of question marks."""
    try:
        "試験".encode(getattr(stream, "encoding", None) or "utf-8")
    except (UnicodeError, LookupError):
        return False
    return True
