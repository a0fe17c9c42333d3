"""`rig jog`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.language import say, tell
from rig.cli.options import Json, Yes
from rig.errors import InputError
from rig.messages import phrase

HELP = phrase("Move the ram a little: slow, leashed and load-limited. Nothing is recorded.")


def jog(
    distance: Annotated[
        str, typer.Argument(help=phrase('Such as "2 mm". Negative goes back: rig jog --rig FILE -- -2mm'))
    ],
    rig: Annotated[Path, typer.Option(help=phrase("The rig file."))],
    yes: Yes = False,
    json: Json = False,
) -> None:
    import asyncio

    from rig.cli.display.output import print_json, print_results
    from rig.rigfile import load_rig
    from rig.workflows.commissioning.jog import check_jog, jog_rig

    program = check_jog(load_rig(rig), distance)
    if not yes and not sys.stdin.isatty():
        raise InputError(phrase("There is no terminal in which to confirm the move. Use one, or give --yes."))
    if not yes and not typer.confirm(
        say(phrase("Is the rig clear? Move the ram by {distance}?", distance=distance)), err=True
    ):
        raise typer.Exit(3)
    status, reason, results = asyncio.run(jog_rig(program, distance))
    if json:
        print_json({"status": status, "reason": reason, "results": results})
    else:
        print_results(results)
        tell(reason)
    raise typer.Exit(0 if status == "completed" else 3)
