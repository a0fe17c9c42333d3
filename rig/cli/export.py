"""`rig export`: a run as a file for other programs."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.language import say_choice, tell
from rig.messages import phrase

HELP = phrase("Export a run as CSV, xlsx, Parquet or TDMS.")


def export(
    run: Annotated[
        Path, typer.Argument(metavar="RUN", help=phrase("A run folder; the run may still be going."))
    ],
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help=phrase("Ends in .csv, .xlsx, .parquet or .tdms."))
    ],
    thin: Annotated[
        int | None,
        typer.Option(metavar="ROWS", help=phrase("Keep about this many rows, with peaks and gaps.")),
    ] = None,
    readings: Annotated[bool, typer.Option("--readings", help=phrase("One row for each reading."))] = False,
    instrument: Annotated[
        str | None,
        typer.Option(metavar="NAME", help=phrase("Every sample of one instrument, at its own rate.")),
    ] = None,
    raw: Annotated[
        bool, typer.Option("--raw", help=phrase("With --instrument: before calibration."))
    ] = False,
) -> None:
    from rig.record import open_run
    from rig.record.export import export as write

    with open_run(run) as opened:
        status = opened.status
        rows = write(opened, file, thin, readings, instrument=instrument, raw=raw)
        if opened.simulated:
            tell(phrase("Wrote {rows} rows of simulated data to {file}.", rows=rows, file=file))
        else:
            tell(phrase("Wrote {rows} rows to {file}.", rows=rows, file=file))
        if status != "completed":
            tell(
                phrase(
                    "The run's status is {status}. {reason}",
                    status=say_choice("status", status),
                    reason=opened.reason,
                )
            )
