"""`rig export`: a run as a file for other programs."""

from pathlib import Path
from typing import Annotated

import typer


def export(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder; the run may still be going.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Ends in .csv, .xlsx, .parquet or .tdms.")],
    thin: Annotated[
        int | None, typer.Option(metavar="ROWS", help="Keep about this many rows, with peaks and gaps.")
    ] = None,
    readings: Annotated[bool, typer.Option("--readings", help="One row for each reading.")] = False,
    instrument: Annotated[
        str | None, typer.Option(metavar="NAME", help="Every sample of one instrument, at its own rate.")
    ] = None,
    raw: Annotated[bool, typer.Option("--raw", help="With --instrument: before calibration.")] = False,
) -> None:
    """Export a run as CSV, xlsx, Parquet or TDMS."""
    from rig.record import open_run
    from rig.record.export import export as write

    with open_run(run) as opened:
        status = opened.status
        rows = write(opened, file, thin, readings, instrument=instrument, raw=raw)
        print(f"Wrote {rows} rows{' of simulated data' if opened.simulated else ''} to {file}.")
        if status != "completed":
            print(f"The run's status is {status}. {opened.reason}".strip())
