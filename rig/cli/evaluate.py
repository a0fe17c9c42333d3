"""`rig evaluate`: results from a run, another maker's file, or a series of them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.cli.choices import with_choices
from rig.cli.language import chosen
from rig.cli.options import unit_system
from rig.errors import InputError
from rig.messages import phrase
from rig.workflows.reviewing.choices import Choices

if TYPE_CHECKING:
    from rig.workflows.reviewing.series import Series
    from rig.workflows.reviewing.sources import Source

HELP = phrase("Evaluate a run or another maker's file, or a series of them.")


@with_choices
def evaluate(
    paths: Annotated[
        list[Path], typer.Argument(metavar="RUN_OR_FILE...", help=phrase("Several make a series."))
    ],
    choices: Choices,
    units: Annotated[
        str, typer.Option(metavar="si|kgf", help=phrase("Units shown. JSON is always in N, mm and rad."))
    ] = "si",
    xlsx: Annotated[
        Path | None, typer.Option(metavar="FILE", help=phrase("Also write the series' table as a workbook."))
    ] = None,
    json: Annotated[bool, typer.Option("--json", help=phrase("Print one JSON object."))] = False,
) -> None:
    from rig.cli.display.output import console, print_findings, print_json
    from rig.cli.display.series import print_series
    from rig.workflows.reviewing.series import series_of
    from rig.workflows.reviewing.sources import evaluate_source

    system = unit_system(units)
    sources = [evaluate_source(path, choices) for path in paths]
    if xlsx and any(xlsx.exists() and xlsx.samefile(path) for path in paths):
        raise InputError(phrase("--xlsx {path} would overwrite a record. Give another name.", path=xlsx))
    series = series_of(sources) if len(sources) > 1 else None
    if xlsx:
        (series or series_of(sources)).write_xlsx(xlsx, chosen(), system)
    if json:
        print_json(_series_as_json(series, sources) if series else _as_json(sources[0]))
        return
    if series:
        console().print(
            phrase("A series of {count} ({method})", count=len(sources), method=sources[0].method)
        )
        print_series(series.summary, system)
    else:
        console().print(f"{sources[0].name} ({sources[0].method})")
        print_findings(sources[0].findings, system)
    if xlsx:
        console().print(phrase("Wrote {path}.", path=xlsx))


def _series_as_json(series: "Series", sources: list["Source"]) -> dict[str, Any]:
    return {
        "simulated": series.simulated,
        "results": series.findings.results,
        "statistics": series.statistics,
        "table": series.table,
        "specimens": [_as_json(source) for source in sources],
        "warnings": series.warnings,
        "notes": series.findings.notes,
    }


def _as_json(source: "Source") -> dict[str, Any]:
    found = source.findings
    about = {"source": str(source.path), "name": source.name, "method": source.method}
    run = {} if source.status is None else {"status": source.status, "simulated": source.simulated}
    return about | run | {"results": found.results, "tables": found.tables, "notes": found.notes}
