"""The report of a series."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rig import evaluation
from rig.messages import phrase, term
from rig.report import findings_part, observations, run_part
from rig.report.canvas import Gallery
from rig.report.chapter import chapter_of
from rig.report.issuing import Issuing, head_of, issuing_of, shared_by
from rig.report.observations import Remarks
from rig.report.page import Chapter, Facts, render
from rig.report.specimen import SIMULATED, Specimen
from rig.report.wording import Wording


def series_page(
    specimens: Sequence[Specimen], remarks: Remarks, issuing: Issuing, figures: Path, say: Wording
) -> str:
    """The whole HTML. Its figures are saved into the folder `figures`."""
    issuing = issuing.over(shared_by([each.run for each in specimens if each.run]))
    head = head_of(issuing, [folder for each in specimens for folder in each.folders])
    chapters = [_summary(specimens, remarks, issuing, figures, say)]
    for number, each in enumerate(specimens, 1):
        own = issuing_of(each.run) if each.run else Issuing()
        gallery = Gallery(figures, say, each.simulated, f"{number}-")
        chapters.append(chapter_of(each, Remarks(), own, term("Specimen"), gallery))
    return render(chapters, any(each.simulated for each in specimens), say, head)


def _summary(
    specimens: Sequence[Specimen], remarks: Remarks, issuing: Issuing, figures: Path, say: Wording
) -> Chapter:
    simulated = [specimen.name for specimen in specimens if specimen.simulated]
    unfinished = [each.name for each in specimens if each.run and each.run.status != "completed"]
    warnings = [say(SIMULATED)] if len(simulated) == len(specimens) else []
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
    drawn = [replace(s, findings=run_part.with_curve(s.run, s.findings)) if s.run else s for s in specimens]
    findings = evaluation.series({specimen.name: specimen.findings for specimen in drawn})
    series = {specimen.run.meta("series") if specimen.run else "" for specimen in specimens}
    name = series.pop() if len(series) == 1 else ""
    gallery = Gallery(figures, say, bool(simulated))
    facts = {term("Client"): issuing.client, term("Specimen"): ", ".join(each.name for each in specimens)}
    answer = findings_part.answer(findings, gallery)
    return Chapter(
        ": ".join(filter(None, [say(term("Series report")), name])),
        Facts([(say(label), text) for label, text in facts.items() if text]),
        {
            **findings_part.sections(findings, gallery),
            term("Observations"): observations.parts(remarks, None, say),
        },
        warnings,
        answer,
    )
