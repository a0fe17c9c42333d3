"""The report of one specimen: a first page that answers the client, the detail, and an appendix."""

from concurrent.futures import ThreadPoolExecutor

from rig.messages import joined, phrase, term
from rig.plan import RECORDING
from rig.report import findings_part, observations, run_part
from rig.report import specimen as specimen_part
from rig.report.canvas import Gallery
from rig.report.issuing import Issuing
from rig.report.observations import Remarks
from rig.report.page import Chapter, Facts
from rig.report.specimen import SIMULATED, Specimen
from rig.report.wording import Wording

_EVALUATIONS = {
    "basic": term("Peaks and energy only"),
    "cycles": term("Cycles and envelopes"),
    "elastoplastic": term("Perfect elasto-plastic model"),
    "eeep": term("Equivalent energy elastic-plastic curve, after ASTM E2126"),
    "en12512": term("After EN 12512"),
    "en26891": term("After EN 26891"),
}


def chapter_of(
    specimen: Specimen, remarks: Remarks, issuing: Issuing, heading: str, gallery: Gallery
) -> Chapter:
    """`issuing` is complete already: what the run keeps is not looked up again."""
    run, say, remarks = specimen.run, gallery.say, remarks.after(specimen.remarks)
    findings = run_part.with_curve(run, specimen.findings) if run else specimen.findings
    # Hashing lets go of the interpreter, so a long record is read while the figures are drawn.
    with ThreadPoolExecutor(1) as pool:
        checksum = pool.submit(specimen.checksum)
        answer, found = findings_part.answer(findings, gallery), findings_part.sections(findings, gallery)
        appendix = run_part.sections(run, gallery) if run else {}
    name = specimen.name if run else issuing.specimen.get("name") or specimen.name
    mode = observations.failure_mode(remarks, run)
    return Chapter(
        f"{say(heading)}: {name}",
        Facts([*facts(specimen, issuing, say), *[(say(term("Failure mode")), mode)] * bool(mode)]),
        {
            term("Specimen and set-up"): specimen_part.parts(run, issuing, say),
            **found,
            term("Cracks and slips"): run_part.damage(run, say) if run else [],
            term("Observations"): observations.parts(remarks, run, say, with_mode=False),
        },
        [say(SIMULATED)] * specimen.simulated + (run_part.warnings(run, say) if run else []),
        answer,
        appendix,
        checksum.result(),
        of_file=not run,
    )


def procedure(specimen: Specimen, issuing: Issuing) -> list[tuple[str, str]]:
    """After what the test was run and evaluated. It never says that a standard was met."""
    run, name = specimen.run, specimen.evaluation
    name = name or "elastoplastic" * ("criterion_yield" in specimen.findings.results)
    own = (
        "" if not run else _EVALUATIONS["basic"] if run.method == RECORDING else term("The test method's own")
    )
    pairs = {
        term("Test method"): specimen_part.method_title(run) if run else "",
        term("Procedure"): issuing.standard and phrase("After {standard}", standard=issuing.standard),
        term("Loading sequence"): joined("; ", dict.fromkeys(specimen.findings.after)),
        term("Evaluation method"): _EVALUATIONS.get(name, name) or own,
        term("Evaluation settings"): specimen.settings,
    }
    return [(label, text) for label, text in pairs.items() if text]


def facts(specimen: Specimen, issuing: Issuing, say: Wording) -> list[tuple[str, str]]:
    run = specimen.run
    given = {**((run and run.meta("details")) or {}), **issuing.specimen}
    before = {
        term("Client"): issuing.client,
        term("Specimen"): run.specimen if run and run.specimen != specimen.name else "",
        term("Main sizes"): specimen_part.sizes(run, say) if run else "",
        term("Timber"): ", ".join(filter(None, (given.get(key) for key in ("species", "grade")))),
    }
    of_file = {term("Test date"): given.get("date"), term("Source file"): specimen.file}
    return [
        *((say(label), text) for label, text in before.items() if text),
        *((say(label), say(text)) for label, text in procedure(specimen, issuing)),
        *(
            run_part.facts(run, say)
            if run
            else [(say(label), text) for label, text in of_file.items() if text]
        ),
    ]
