"""Arguments that the commands at the rig share."""

from pathlib import Path
from typing import Annotated

import typer

Test = Annotated[str, typer.Argument(help="A test file, or the name of an example.", show_default=False)]
RigFile = Annotated[Path | None, typer.Option("--rig", help="The rig file.", show_default=False)]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Yes = Annotated[bool, typer.Option("--yes", help="Answer every prompt, the one before the jack moves too.")]
Seed = Annotated[
    int | None, typer.Option(min=0, max=2**63, help="The simulation's seed. [default: 1]", show_default=False)
]
Faults = Annotated[
    list[str] | None,
    typer.Option(
        "--fault",
        metavar="KIND@SECONDS",
        help="Inject a fault, timed from the first motion.",
        show_default=False,
    ),
]
