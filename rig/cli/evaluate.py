"""`rig evaluate`: results from a run, another maker's file, or a series of them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.cli.choices import with_choices
from rig.cli.options import unit_system
from rig.messages import phrase
from rig.workflows.reviewing.choices import Choices

if TYPE_CHECKING:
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
    json: Annotated[bool, typer.Option("--json", help=phrase("Print one JSON object."))] = False,
) -> None:
    from rig.cli.display.output import console, print_findings, print_json
    from rig.workflows.reviewing.series import series_of
    from rig.workflows.reviewing.sources import evaluate_source

    system = unit_system(units)
    sources = [evaluate_source(path, choices) for path in paths]
    if len(sources) == 1:
        findings, data = sources[0].findings, _as_json(sources[0])
    else:
        series = series_of(sources)
        findings = series.findings
        data = {
            "simulated": series.simulated,
            "results": findings.results,
            "statistics": series.statistics,
            "specimens": [_as_json(source) for source in sources],
            "notes": findings.notes,
        }
    if json:
        print_json(data)
    else:
        console().print(", ".join(f"{source.name} ({source.method})" for source in sources))
        print_findings(findings, system)


def _as_json(source: "Source") -> dict[str, Any]:
    found = source.findings
    about = {"source": str(source.path), "name": source.name, "method": source.method}
    run = {} if source.status is None else {"status": source.status, "simulated": source.simulated}
    return about | run | {"results": found.results, "tables": found.tables, "notes": found.notes}
