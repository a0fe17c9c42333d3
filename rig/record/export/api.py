"""Choosing the rows and the format."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from rig import units
from rig.errors import InputError, suggest
from rig.messages import phrase
from rig.record.export import sheets
from rig.record.export.saving import replacing
from rig.record.export.writers import WRITERS
from rig.record.run import Run, open_run
from rig.samples import Array

_Opened = Run | str | os.PathLike[str]
_FEWEST_ROWS = 10


def export(
    run: _Opened,
    path: str | os.PathLike[str],
    thin: int | None = None,
    readings: bool = False,
    *,
    instrument: str | None = None,
    raw: bool = False,
) -> int:
    """Write the run in the format of the path's extension. Returns the number of rows.

    `thin` keeps about that many rows, `readings` the readings alone, and `instrument` every sample of one
    instrument, uncalibrated with `raw`. An older file is replaced only by a whole new one.
    """
    path = Path(path)
    if (suffix := path.suffix.lower()) not in WRITERS:
        raise InputError(
            phrase(
                "{name} does not end in a known format. {mend}", name=path.name, mend=suggest(suffix, WRITERS)
            )
        )
    with _opened(run) as opened:
        sheet = _choose(opened, thin, readings, instrument, raw)
        with replacing(path) as draft:
            WRITERS[suffix](sheet, draft)
    return sheet.delivered


def arrays(
    run: _Opened, *, thin: int | None = None, readings: bool = False, instrument: str | None = None
) -> dict[str, Array]:
    """The columns of an export by plain name, in N, mm, s and rad. A missing value is NaN."""
    with _opened(run) as opened:
        sheet = _choose(opened, thin, readings, instrument, raw=False)
        table = np.hstack(list(sheet.chunks()))
    for values, unit in zip(table, sheet.units.values(), strict=True):
        values *= units.unit(unit).value
    return dict(zip(sheet.units, table, strict=True))


def frame(
    run: _Opened, *, thin: int | None = None, readings: bool = False, instrument: str | None = None
) -> Any:
    """A pandas data frame with the headings and units of an export. `attrs` describes the run."""
    import pandas

    with _opened(run) as opened:
        sheet = _choose(opened, thin, readings, instrument, raw=False)
        columns = sheet.typed(np.hstack(list(sheet.chunks())))
        table = pandas.DataFrame(dict(zip(sheet.headings, columns, strict=True)))
        table.attrs = sheet.about
    return table


@contextmanager
def _opened(run: _Opened) -> Iterator[Run]:
    if isinstance(run, Run):
        yield run
    else:
        with open_run(run) as opened:
            yield opened


def _choose(run: Run, thin: int | None, readings: bool, instrument: str | None, raw: bool) -> sheets.Sheet:
    if (thin is not None) + readings + (instrument is not None) > 1:
        raise InputError(
            phrase("--thin, --readings and --instrument each choose the rows. Give one of them.")
        )
    if thin is not None and thin < _FEWEST_ROWS:
        raise InputError(
            phrase(
                "--thin is the number of rows to keep. Give {fewest_rows} or more.", fewest_rows=_FEWEST_ROWS
            )
        )
    if instrument is not None:
        return sheets.samples(run, instrument, raw)
    if raw:
        raise InputError(phrase("Raw samples are those of one instrument. Name it with --instrument."))
    return sheets.readings(run) if readings else sheets.curve(run, thin)
