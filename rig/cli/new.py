"""`rig new`."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.language import tell
from rig.messages import phrase

HELP = phrase("Write an example's test.toml and rig.toml to edit. Never overwrites.")


def new(
    example: Annotated[str, typer.Argument(metavar="EXAMPLE", help=phrase("A name from `rig examples`."))],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help=phrase("Where to write; made if need be."))],
) -> None:
    from rig.workflows.running.examples import copy_example

    test, rig = copy_example(example, folder)
    tell(phrase("Wrote {test} and {rig}. Edit them, then try:", test=test, rig=rig))
    print(f'  rig check "{test}" --rig "{rig}"')
    print(f'  rig run "{test}" --simulate --fast')
