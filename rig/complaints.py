"""What pydantic and the operating system complain of, in their own words but as messages."""

import re
from collections.abc import Mapping
from typing import Any

from rig.messages import phrase, term

_SYSTEM = (
    term("No such file or directory"),
    term("Permission denied"),
    term("Is a directory"),
    term("Not a directory"),
    term("No space left on device"),
    term("Read-only file system"),
    term("read failed: socket disconnected"),
)


def familiar(complaint: str) -> str:
    return next((text for text in _SYSTEM if text == complaint), complaint)


def of_system(error: OSError) -> str:
    return familiar(error.strerror or str(error))


def of_value(error: Mapping[str, Any]) -> str:
    """One of a `ValidationError`'s errors. A rare kind keeps pydantic's English inside the sentence."""
    complaint, found = str(error["msg"]).replace("Input should", "should"), repr(str(error["input"])[:60])
    english = phrase("{complaint}, not {found}.", complaint=complaint, found=found)
    return next((text for text in _wordings(complaint, found) if text == english), english)


def _wordings(complaint: str, found: str) -> list[str]:
    bound, *more = re.findall(r"-?\d[\d.]*", complaint) or [""]
    count = more[0] if more else ""
    choices = complaint.removeprefix("should be ")
    others, _, last = choices.rpartition(" or ")
    pattern = complaint.partition(" pattern ")[2]
    model = complaint.partition(" instance of ")[2]
    wordings: list[str] = [
        phrase("should be greater than {bound}, not {found}.", bound=bound, found=found),
        phrase("should be greater than or equal to {bound}, not {found}.", bound=bound, found=found),
        phrase("should be less than {bound}, not {found}.", bound=bound, found=found),
        phrase("should be less than or equal to {bound}, not {found}.", bound=bound, found=found),
        phrase("should be a finite number, not {found}.", found=found),
        phrase("should be a valid number, not {found}.", found=found),
        phrase("should be a valid number, unable to parse string as a number, not {found}.", found=found),
        phrase("should be a valid integer, not {found}.", found=found),
        phrase("should be a valid integer, unable to parse string as an integer, not {found}.", found=found),
        phrase("should be a valid integer, got a number with a fractional part, not {found}.", found=found),
        phrase("should be a valid boolean, not {found}.", found=found),
        phrase("should be a valid boolean, unable to interpret input, not {found}.", found=found),
        phrase("should be a valid string, not {found}.", found=found),
        phrase("should be a valid tuple, not {found}.", found=found),
        phrase("should be a valid list, not {found}.", found=found),
        phrase("should be a valid dictionary, not {found}.", found=found),
        phrase("should be a valid dictionary or instance of {model}, not {found}.", model=model, found=found),
        phrase("should be a valid date, not {found}.", found=found),
        phrase(
            "should be a valid date or datetime, {why}, not {found}.",
            why=complaint.partition(", ")[2],
            found=found,
        ),
        phrase("String should have at least 1 character, not {found}.", found=found),
        phrase("String should have at most {bound} characters, not {found}.", bound=bound, found=found),
        phrase("String should match pattern {pattern}, not {found}.", pattern=pattern, found=found),
        phrase("Tuple should have at least 1 item after validation, not 0, not {found}.", found=found),
        phrase(
            "Tuple should have at least {bound} items after validation, not {count}, not {found}.",
            bound=bound,
            count=count,
            found=found,
        ),
        phrase(
            "Tuple should have at most {bound} items after validation, not {count}, not {found}.",
            bound=bound,
            count=count,
            found=found,
        ),
    ]
    if re.match(r"['\d]", choices):
        wordings += [
            phrase("should be {others} or {last}, not {found}.", others=others, last=last, found=found),
            phrase("should be {choice}, not {found}.", choice=choices, found=found),
        ]
    return wordings
