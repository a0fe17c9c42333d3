"""`rig sim`."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.language import tell
from rig.cli.options import Faults, Json, RigFile, Seed, Test
from rig.messages import phrase

HELP = phrase("Serve simulated instruments on free loopback ports until ended.")


def sim(
    test: Test,
    write_rig: Annotated[
        Path, typer.Option(help=phrase("Write a rig file that points at the simulators here."))
    ],
    rig: RigFile = None,
    seed: Seed = None,
    fault: Faults = None,
    truth: Annotated[Path | None, typer.Option(help=phrase("Write truth.csv into this folder."))] = None,
    json: Json = False,
) -> None:
    from rig.cli.display.output import print_json
    from rig.workflows.running.job import load_job
    from rig.workflows.running.loopback import serve_until_ended

    def announce(jack: str | None) -> None:
        if json:
            print_json({"rig": str(write_rig), "jack": jack})
        elif jack:
            tell(
                phrase(
                    "Simulators are ready (jack at {jack}). Use --rig {path}. Ctrl-C ends.",
                    jack=jack,
                    path=write_rig,
                ),
            )
        else:
            tell(phrase("Simulators are ready. Use --rig {path}. Ctrl-C ends.", path=write_rig))

    serve_until_ended(
        load_job(test, rig), write_rig, 1 if seed is None else seed, fault or [], truth, announce
    )
