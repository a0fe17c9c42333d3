"""Putting a report together."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from rig import evaluation
from rig.errors import InputError
from rig.messages import phrase, term
from rig.record import Run
from rig.record.export.saving import replacing
from rig.report import findings_part, observations, run_part
from rig.report.canvas import Gallery, save
from rig.report.charts import chart
from rig.report.observations import Remarks
from rig.report.page import Chapter, Facts, Part, render
from rig.report.wording import Wording
from rig.results import Figure, Findings
from rig.units import System
from rig.words import Language

_Place = str | os.PathLike[str]
_SIMULATED = phrase("Simulated data: no real specimen was tested.")
_MAX_STACKED = 40


@dataclass(frozen=True)
class Specimen:
    """An evaluated `run`, or else another maker's `file`. `evaluation` names the method, if not the run's."""

    name: str
    findings: Findings
    run: Run | None = None
    file: str = ""
    evaluation: str = ""


def write_run_report(
    run: Run, findings: Findings, path: _Place | None = None, language: Language = "en", system: System = "si"
) -> Path:
    """The report of a run in any state; by default report.html in its folder."""
    specimen = Specimen(run.specimen, findings, run)
    return write_report([specimen], path or run.folder / "report.html", language, system)


def write_report(
    specimens: Sequence[Specimen],
    path: _Place,
    language: Language = "en",
    system: System = "si",
    remarks: Remarks | None = None,
) -> Path:
    """The report of one specimen or a series, with its figures beside it. `remarks` go on its first pages."""
    path, remarks = Path(path), remarks or Remarks()
    names = frozenset(specimen.name for specimen in specimens)
    if not specimens or len(names) < len(specimens):
        raise InputError(phrase("A report needs specimens with different names. Give one or more."))
    if language not in ("en", "ja") or system not in ("si", "kgf"):
        raise InputError(
            phrase("A report is in the language en or ja, and in the units si or kgf. Choose from them.")
        )
    remarks.check()
    say = Wording(language, system)
    specimens = [
        replace(s, findings=run_part.with_curve(s.run, s.findings)) if s.run else s for s in specimens
    ]
    prefix = path.with_suffix("")
    with replacing(path) as draft:
        if len(specimens) == 1:
            chapters = [_chapter(specimens[0], remarks, term("Test report"), prefix, say)]
        else:
            chapters = [_series(specimens, remarks, prefix, say)] + [
                _chapter(specimen, Remarks(), term("Specimen"), Path(f"{prefix}-{number}"), say)
                for number, specimen in enumerate(specimens, 1)
            ]
        draft.write_text(render(chapters, any(map(_simulated, specimens)), say), encoding="utf-8")
    return path


def _simulated(specimen: Specimen) -> bool:
    return bool(specimen.run and specimen.run.simulated)


def _chapter(specimen: Specimen, remarks: Remarks, heading: str, prefix: Path, say: Wording) -> Chapter:
    run, gallery = specimen.run, Gallery(prefix, say, _simulated(specimen))
    origin = {
        term("Specimen"): run.specimen if run and run.specimen != specimen.name else "",
        term("Source file"): specimen.file,
        term("Evaluation method"): specimen.evaluation,
    }
    facts = [(say(name), value) for name, value in origin.items() if value]
    found = findings_part.sections(specimen.findings, gallery)
    sections: dict[str, list[Part]] = {
        term("Results"): found.pop("Results"),
        term("Specimen"): run_part.specimen(run, say) if run else [],
        term("Observations"): observations.parts(remarks, run, say),
    }
    return Chapter(
        f"{say(heading)}: {specimen.name}",
        Facts((run_part.facts(run, say) if run else []) + facts),
        {**sections, **found, **(run_part.sections(run, gallery) if run else {})},
        [say(_SIMULATED)] * gallery.simulated + (run_part.warnings(run, say) if run else []),
    )


def _series(specimens: Sequence[Specimen], remarks: Remarks, prefix: Path, say: Wording) -> Chapter:
    simulated = [specimen.name for specimen in specimens if _simulated(specimen)]
    unfinished = [each.name for each in specimens if each.run and each.run.status != "completed"]
    warnings = [say(_SIMULATED)] if len(simulated) == len(specimens) else []
    if 0 < len(simulated) < len(specimens):
        warnings.append(say(phrase("These specimens are simulated: {names}", names=", ".join(simulated))))
    if unfinished:
        warnings.append(
            say(
                phrase(
                    "These tests did not finish, yet count in the statistics: {names}",
                    names=", ".join(unfinished),
                )
            )
        )
    findings = evaluation.series({specimen.name: specimen.findings for specimen in specimens})
    series = {specimen.run.meta("series") if specimen.run else "" for specimen in specimens}
    name = series.pop() if len(series) == 1 else ""
    return Chapter(
        ": ".join(filter(None, [say(term("Series report")), name])),
        Facts([(say(term("Specimen")), ", ".join(specimen.name for specimen in specimens))]),
        {
            **findings_part.sections(findings, Gallery(prefix, say, bool(simulated))),
            term("Observations"): observations.parts(remarks, None, say),
        },
        warnings,
    )


def save_figures(
    figures: Sequence[Figure], path: _Place, language: Language = "en", system: System = "si"
) -> Path:
    """The figures one above the other, as one .svg, .png or .pdf picture."""
    path = Path(path)
    if path.suffix.lower() not in (".svg", ".png", ".pdf"):
        raise InputError(
            phrase(
                "{name} is not a kind of picture that can be drawn. Use .svg, .png or .pdf.", name=path.name
            )
        )
    if not 0 < len(figures) <= _MAX_STACKED:
        raise InputError(
            phrase(
                "There are {count} figures to draw. One picture takes 1 to {max_stacked}.",
                count=len(figures),
                max_stacked=_MAX_STACKED,
            )
        )
    save(partial(chart, figures, height=2.4, titled=True), Wording(language, system), path)
    return path
