"""Findings, series and previews as the JSON that the page reads."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from dashboard import payloads
from dashboard.payloads import Json
from dashboard.translation import translated
from rig import evaluation, showing
from rig.errors import InputError
from rig.labels import label_of
from rig.messages import phrase, term
from rig.record import open_run
from rig.results import Figure, Findings, to_json
from rig.units import System
from rig.words import Language
from rig.workflows.reviewing import reading_form
from rig.workflows.reviewing.choice_form import LABELS
from rig.workflows.reviewing.choices import Choices
from rig.workflows.reviewing.imports import Import
from rig.workflows.reviewing.picks import Pick, all_evaluated, evaluated
from rig.workflows.reviewing.sources import Source

_MOST_ROWS = 1000
"""Of a table. A page that is busy laying out more would not hear the stop key."""
_CURVE_ROWS = 2000


def encoded(payload: Callable[[], Json], language: Language) -> bytes:
    return json.dumps(translated(payload(), language), separators=(",", ":"), allow_nan=False).encode()


def findings(found: Findings) -> Json:
    """Every result is there, but only some are `reported` to people, and of those the `key` ones lead."""
    data: Json = payloads.with_units(found)
    reported = {each.name for each in showing.reported(found)}
    data["results"] = [
        {"name": name, "label": label_of(name, found), "reported": name in reported} | result
        for name, result in data["results"].items()
    ]
    return data | {"key": [each.name for each in showing.key_results(found)]}


def single(pick: Pick, choices: Choices) -> Json:
    found = evaluated(pick, choices).findings
    cut = [
        phrase("{title}: only the first {most} rows are shown here.", title=table.title, most=_MOST_ROWS)
        for table in found.tables
        if len(table.rows) > _MOST_ROWS
    ]
    tables = tuple(replace(table, rows=table.rows[:_MOST_ROWS]) for table in found.tables)
    return findings(replace(found, tables=tables, notes=(*found.notes, *cut)))


def series(picks: Sequence[Pick], choices: Choices, language: Language, system: System) -> Json:
    from rig import report
    from rig.workflows.reviewing.series import series_of
    from rig.workflows.reviewing.specimens import labels

    sources = all_evaluated(picks, choices)
    specimens = sorted(
        map(_specimen, labels(sources), picks, sources), key=lambda each: evaluation.natural(each["label"])
    )
    try:
        found = series_of(sources)
    except InputError as error:
        return {"specimens": specimens, "series": None, "refusal": str(error)}
    grid, summary = report.series_grid(found.table, report.Wording(language, system)), found.summary
    table = {"headings": grid.headings, "numeric": grid.numeric, "rows": grid.rows, "kinds": grid.kinds}
    notes = (*summary.findings.notes, *summary.specimen_notes)
    results = {each.name: replace(each.result, label=each.label) for each in summary.answer}
    # Without envelopes, the series' figure only repeats the specimens' curves.
    roles = {line.role for each in sources for figure in each.findings.figures for line in figure.lines}
    figures = summary.findings.figures if "envelope" in roles else ()
    whole = findings(Findings(results, figures=figures, notes=notes, key=tuple(results)))
    return {
        "specimens": specimens,
        "series": whole | {"table": table, "warnings": (*found.warnings, *found.cautions)},
        "refusal": "",
    }


def _specimen(label: str, pick: Pick, source: Source) -> Json:
    from rig.report import alone

    measured = (
        replace(figure, lines=(line,))
        for figure in source.findings.figures
        for line in figure.lines
        if line.role == "measured"
    )
    curve: Figure | None = next(measured, None)
    about: Json = {"file": pick.imported.key} if pick.imported else {"run": pick.path.name}
    if pick.imported:
        about["failure_mode"] = pick.remarks and pick.remarks.failure_mode
    else:
        with open_run(pick.path) as run:
            about["failure_mode"] = payloads.failure_mode(run.events())
            if source.method == run.method:
                rows, (load, displacement) = run.outline(_CURVE_ROWS)[0], run.pair_units
                line = evaluation.line(term("Measured"), rows.displacement, rows.load, "measured")
                curve = evaluation.curve_figure("", [line], displacement, load) if line.x else None
    found = findings(replace(alone(source.findings), tables=(), figures=(), structures=()))
    results = sorted(found["results"], key=lambda result: result["name"] not in found["key"])
    own = {"label": label, "simulated": source.simulated, "results": results}
    return about | own | {"curve": payloads.with_units(curve)}


def imported(entry: Import) -> Json:
    reading = entry.reading
    about = {name: getattr(entry, name) for name in ("key", "file", "specimen", "created", "size", "sha256")}
    peak = reading and payloads.with_units({"value": reading.peak, "unit": reading.load_unit})
    return about | {"choices": reading and reading.choices, "peak": peak}


def preview(pick: Pick, typed: Mapping[str, str]) -> Json:
    found = reading_form.preview_of(pick, typed)
    pair = {"load": found.load, "displacement": found.displacement}
    roles = {name: role for role, text in pair.items() for name in re.findall(r"col\d+", text or "")}
    return {
        "fields": to_json(reading_form.fields_of(found, typed)),
        "labels": LABELS,
        "columns": [
            {"name": column.key, "heading": reading_form.heading_of(column), "role": roles.get(column.key)}
            | {"unit": column.unit}
            for column in found.columns
        ],
        "rows": found.rows,
        "figure": found.curve and payloads.with_units(reading_form.figure_of(found.curve)),
        "notes": found.notes,
        "problem": found.problem or "",
    }
