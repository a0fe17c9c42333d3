"""`rig check`."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.options import Json, RigFile, Test

_MOST_ROWS = 400
_UNKNOWN = "up to the specimen, because every target is a load"


def check(
    test: Test,
    rig: RigFile = None,
    draw: Annotated[Path | None, typer.Option(help="Draw the program to this .svg, .png or .pdf.")] = None,
    json: Json = False,
) -> None:
    """Validate a test and preview its program. Touches no instrument."""
    import datetime

    from rig import steps
    from rig.cli.output import clock_time, console, print_json, print_table
    from rig.engine.checks import warnings
    from rig.results import Result
    from rig.workflows.running.job import load_job

    job = load_job(test, rig)
    program = job.program
    notes = [*job.plan.notes, *warnings(job.rig, datetime.date.today())]
    back, ahead = program.stroke
    if draw:
        from rig.report import save_figures

        save_figures(program.figures(), draw)
    if json:
        stroke = Result(ahead - back, "mm") if ahead > back else Result(None, "mm", _UNKNOWN)
        results = {"duration": Result(program.duration, "s"), "stroke": stroke}
        print_json(
            {"results": results, "steps": [steps.to_json(step) for step in job.plan.steps], "notes": notes}
        )
        return
    print_table(program.table(_MOST_ROWS))
    out = console()
    out.print(f"{job.plan.specimen} on {job.rig.name}: {len(program.wiring.channels)} channels.")
    out.print(f"Duration: about {clock_time(program.duration)}, if the specimen lasts to the end.")
    known = f"{back:.4g} to {ahead:.4g} mm, plus the frame's flex and slack"
    out.print(f"Stroke needed: {known if ahead > back else _UNKNOWN}.")
    for note in notes:
        out.print(f"Note: {note}")
    out.print("The test is valid for this rig.")
