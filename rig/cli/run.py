"""`rig run`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.options import Faults, Json, RigFile, Seed, Yes
from rig.errors import InputError


def run(
    test: Annotated[
        str | None, typer.Argument(help="A test file, or the name of an example.", show_default=False)
    ] = None,
    rig: RigFile = None,
    simulate: Annotated[bool, typer.Option("--simulate", help="Use simulated instruments.")] = False,
    fast: Annotated[
        bool, typer.Option("--fast", help="Simulate in virtual time, as fast as possible.")
    ] = False,
    speed: Annotated[
        float | None, typer.Option(help="Simulate in virtual time, this many times real time.")
    ] = None,
    seed: Seed = None,
    fault: Faults = None,
    out: Annotated[Path | None, typer.Option(help="The run folder. [default: runs/DATE-SPECIMEN]")] = None,
    resume: Annotated[Path | None, typer.Option(help="Carry on this run after a trip or a crash.")] = None,
    unload: Annotated[bool, typer.Option("--unload", help="With --resume: only take the load off.")] = False,
    remote: Annotated[
        bool, typer.Option("--remote", help="Take commands from the dashboard, not the keys.")
    ] = False,
    yes: Yes = False,
    json: Json = False,
) -> None:
    """Run one test."""
    from dataclasses import replace

    from rig.cli.finish import default_folder, finish
    from rig.cli.terminal import Terminal
    from rig.workflows.running.job import load_job
    from rig.workflows.running.launch import Launch, launch
    from rig.workflows.running.places import Simulation
    from rig.workflows.running.resume import resuming

    if speed is not None and (fast or not 0.1 <= speed <= 1000):
        raise InputError("Give --speed a number from 0.1 to 1000, or use --fast alone.")
    if fast and remote:
        raise InputError("Nobody can operate a --fast run. Use --speed with --remote.")
    simulation = Simulation(1 if seed is None else seed, fault or (), fast, speed)
    if resume:
        if test or out or seed is not None:
            raise InputError("A resumed run keeps its test, folder and seed. Give --resume without them.")
        order = resuming(resume, rig, simulation)
        if simulate and not order.simulation:
            raise InputError(f"{resume} was not run with --simulate. Resume it without.")
    else:
        if test is None or unload:
            raise InputError("Name a test file or an example (see rig examples), or give --resume RUN.")
        if not simulate and (rig is None or simulation.virtual or fault or seed is not None):
            raise InputError(
                "Give --rig FILE for a real rig, or --simulate. "
                "The options --fast, --speed, --seed and --fault need --simulate."
            )
        job = load_job(test, rig)
        order = Launch(job, out or default_folder(job.plan.specimen), simulation if simulate else None)
    keys = sys.stdin is not None and sys.stdin.isatty() and not remote and not fast
    # A simulation hurts nobody, so it needs no go-ahead; a rig always does.
    yes = yes or (order.simulation is not None and not remote and not keys)
    if not (yes or keys or remote):
        raise InputError("There is no terminal in which to confirm the start. Use one, or give --yes.")
    terminal = Terminal(keys=keys, quiet=json and not keys, starts_with="unload" if unload else "start")
    launch(replace(order, yes=yes, unload=unload, remote=remote, companions=[terminal.accompany]))
    raise typer.Exit(finish(order.folder, json))
