"""`rig checksum`: whether a run or a file is the one that a report was made from."""

import re
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.language import tell
from rig.errors import InputError, RigError
from rig.messages import phrase

HELP = phrase("Print the checksum that a report names, or compare it with one.")


def checksum(
    path: Annotated[Path, typer.Argument(metavar="RUN_OR_FILE", help=phrase("What was reported on."))],
    expected: Annotated[
        str | None,
        typer.Argument(
            metavar="[CHECKSUM]", help=phrase("From the report; its first 16 characters will do.")
        ),
    ] = None,
) -> None:
    from rig.record import checksum_of

    wanted = "".join((expected or "").split()).lower()
    if expected is not None and not re.fullmatch("[0-9a-f]{16,64}", wanted):
        raise InputError(phrase("A checksum is 16 to 64 of the characters 0-9 and a-f. Copy it again."))
    found = checksum_of(path)
    if expected is None:
        print(found)
    elif found.startswith(wanted):
        tell(phrase("{path} holds the data that the report was made from.", path=path))
    else:
        raise RigError(
            phrase(
                "{path} has the checksum {found}. It is another test, or it was resumed or changed since.",
                path=path,
                found=found,
            )
        )
