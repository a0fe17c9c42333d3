"""`rig sim`."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.options import Faults, Json, RigFile, Seed, Test


def sim(
    test: Test,
    write_rig: Annotated[Path, typer.Option(help="Write a rig file that points at the simulators here.")],
    rig: RigFile = None,
    seed: Seed = None,
    fault: Faults = None,
    truth: Annotated[Path | None, typer.Option(help="Write truth.csv into this folder.")] = None,
    json: Json = False,
) -> None:
    """Serve simulated instruments on free loopback ports until ended."""
    from rig.cli.job import load_job
    from rig.cli.served import serve_until_ended

    serve_until_ended(load_job(test, rig), write_rig, 1 if seed is None else seed, fault or [], truth, json)
