"""`rig probe`: what is plugged in, and what it reads."""

from pathlib import Path
from typing import Annotated

import typer


def probe(
    rig: Annotated[Path | None, typer.Option(help="Read the instruments of this rig file.")] = None,
    channel: Annotated[
        list[str] | None, typer.Option(help='Only these channels, such as "node_{1..4}". Repeatable.')
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(help="How long to listen. Default: until Ctrl-C in a terminal, else 3.")
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """List serial ports and NI devices, or show a rig's live readings. Never moves anything."""
    from rig.cli import probing
    from rig.errors import InputError

    if rig is None:
        if channel or seconds is not None:
            raise InputError("--channel and --seconds need a rig file. Add --rig FILE.")
        probing.show_hardware(json)
    elif seconds is not None and not 0 < seconds <= 86_400:
        raise InputError("--seconds must be more than 0 and at most a day. Correct it.")
    elif not probing.show_rig(rig, channel or [], seconds, json):
        raise typer.Exit(1)
