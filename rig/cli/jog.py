"""`rig jog`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.options import Json, Yes
from rig.errors import InputError


def jog(
    distance: Annotated[
        str, typer.Argument(help='Such as "2 mm". Negative goes back: rig jog --rig FILE -- -2mm')
    ],
    rig: Annotated[Path, typer.Option(help="The rig file.")],
    yes: Yes = False,
    json: Json = False,
) -> None:
    """Move the ram a little: slow, leashed and load-limited. Nothing is recorded."""
    import asyncio

    from rig.cli.output import print_json, print_results
    from rig.rigfile import load_rig
    from rig.workflows.commissioning.nudge import check_jog, jog_rig

    program = check_jog(load_rig(rig), distance)
    if not yes and not sys.stdin.isatty():
        raise InputError("There is no terminal in which to confirm the move. Use one, or give --yes.")
    if not yes and not typer.confirm(f"Is the rig clear? Move the ram by {distance}?", err=True):
        raise typer.Exit(3)
    status, reason, results = asyncio.run(jog_rig(program, distance))
    if json:
        print_json({"status": status, "reason": reason, "results": results})
    else:
        print_results(results)
        print(reason)
    raise typer.Exit(0 if status == "completed" else 3)
