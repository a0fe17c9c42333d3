"""`rig evaluate`: results from a run, another maker's file, or a series of them."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rig.cli.sources import Flags, Source, by_name, evaluate_source, shared_flags


@shared_flags
def evaluate(
    paths: Annotated[list[Path], typer.Argument(metavar="RUN_OR_FILE...", help="Several make a series.")],
    flags: Flags,
    units: Annotated[
        str, typer.Option(metavar="si|kgf", help="Units shown. JSON is always in N, mm and rad.")
    ] = "si",
    json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Evaluate a run or another maker's file, or a series of them."""
    from rig import evaluation
    from rig.cli.output import console, print_findings, print_json
    from rig.errors import InputError
    from rig.results import Findings

    if units not in ("si", "kgf"):
        raise InputError(f"--units is {units!r}. Give si or kgf.")
    sources = [evaluate_source(path, flags) for path in paths]
    if len(sources) == 1:
        findings, data = sources[0].findings, _as_json(sources[0])
    else:
        specimens = by_name(sources)
        remarks = tuple(f"{name}: {note}" for name, each in specimens.items() for note in each.notes)
        findings = Findings(notes=remarks) | evaluation.series(specimens)
        data = {
            "simulated": any(source.simulated for source in sources),
            "results": findings.results,
            "statistics": evaluation.statistics(list(specimens.values())),
            "specimens": [_as_json(source) for source in sources],
            "notes": findings.notes,
        }
    if json:
        print_json(data)
    else:
        console().print(", ".join(f"{source.name} ({source.method})" for source in sources))
        print_findings(findings, "kgf" if units == "kgf" else "si")


def _as_json(source: Source) -> dict[str, Any]:
    found = source.findings
    about = {"source": str(source.path), "name": source.name, "method": source.method}
    run = {} if source.status is None else {"status": source.status, "simulated": source.simulated}
    return about | run | {"results": found.results, "tables": found.tables, "notes": found.notes}
