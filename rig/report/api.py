"""Putting a report together."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from rig.errors import InputError
from rig.messages import phrase, term
from rig.record import Run
from rig.record.export.saving import replacing
from rig.report import addresses
from rig.report.canvas import Gallery, save
from rig.report.chapter import chapter_of
from rig.report.charts import chart
from rig.report.issuing import Issuing, head_of
from rig.report.observations import Remarks
from rig.report.page import render
from rig.report.series import series_page
from rig.report.specimen import Specimen, check_added
from rig.report.wording import Wording
from rig.results import Figure, Findings
from rig.units import System
from rig.words import Language

_Place = str | os.PathLike[str]
_MAX_STACKED = 40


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
    issuing: Issuing | None = None,
    full: bool = False,
) -> Path:
    """The report of one specimen or a series, with its figures in a folder beside it.

    `remarks` and `issuing` add to what a run keeps, for this report alone.
    With `full`, each specimen of a series has its whole report in place of one page.
    """
    path, remarks, issuing = Path(path), remarks or Remarks(), issuing or Issuing()
    names = frozenset(specimen.name for specimen in specimens)
    if not specimens or len(names) < len(specimens):
        raise InputError(phrase("A report needs specimens with different names. Give one or more."))
    if language not in ("en", "ja") or system not in ("si", "kgf"):
        raise InputError(
            phrase("A report is in the language en or ja, and in the units si or kgf. Choose from them.")
        )
    remarks.check()
    issuing.check()
    say = Wording(language, system, addresses.pattern_of(each.run for each in specimens if each.run))
    with replacing(path) as draft:
        if len(specimens) == 1:
            page = _single_page(specimens[0], remarks, issuing, path, say)
        else:
            page = series_page(specimens, remarks, issuing, figures_of(path), say, full)
        draft.write_text(page, encoding="utf-8")
    return path


def figures_of(report: Path) -> Path:
    """The folder that holds a report's figures."""
    return report.with_name(f"{report.stem}-figures")


def _single_page(specimen: Specimen, remarks: Remarks, issuing: Issuing, path: Path, say: Wording) -> str:
    check_added(specimen.run, issuing)
    issuing = issuing.over(specimen.kept())
    head = head_of(issuing, specimen.folders)
    gallery = Gallery(figures_of(path), say, specimen.simulated)
    chapter = chapter_of(specimen, remarks, issuing, term("Test report"), gallery)
    gallery.copy_beside(path)
    return render([chapter], specimen.simulated, say, head)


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
