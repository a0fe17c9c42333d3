"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from rig.errors import InputError
from rig.messages import phrase

Test = Annotated[
    str, typer.Argument(help=phrase("A test file, or the name of an example."), show_default=False)
]
RigFile = Annotated[Path | None, typer.Option("--rig", help=phrase("The rig file."), show_default=False)]
Json = Annotated[bool, typer.Option("--json", help=phrase("Print one JSON object and nothing else."))]
Yes = Annotated[
    bool, typer.Option("--yes", help=phrase("Answer every prompt, the one before the jack moves too."))
]
Seed = Annotated[
    int | None,
    typer.Option(min=0, max=2**63, help=phrase("The simulation's seed. [default: 1]"), show_default=False),
]
Faults = Annotated[
    list[str] | None,
    typer.Option(
        "--fault",
        metavar="KIND@SECONDS",
        help=phrase("Inject a fault, timed from the first motion."),
        show_default=False,
    ),
]
Port = Annotated[
    int | None,
    typer.Option(min=0, max=65535, metavar="N", help=phrase("[default: 8750, or any that is free]")),
]
NoBrowser = Annotated[bool, typer.Option("--no-browser", help=phrase("Only print the link."))]


def unit_system(text: str) -> Literal["si", "kgf"]:
    if text not in ("si", "kgf"):
        raise InputError(phrase("--units is {text!r}. Choose si or kgf.", text=text[:20]))
    return "kgf" if text == "kgf" else "si"
