"""One specimen of a series on one page. What does not fit is counted, and left to the full report."""

from collections.abc import Sequence
from functools import partial

from rig import showing
from rig.messages import joined, phrase, term
from rig.report import findings_part, observations, run_part
from rig.report import series_room as room
from rig.report.canvas import Gallery
from rig.report.charts import chart
from rig.report.page import Chapter, Facts, Notes, Part, Photos
from rig.report.specimen import Specimen
from rig.report.wording import Wording, typeset
from rig.results import Figure, Findings

Pairs = Sequence[tuple[str, str]]

_CURVE_INCHES, _BESIDE_PHOTOS = 2.8, 1.7
_FOOT = 16
"""The checksum, the count of what is left out, and the report's last line, in mm."""
_MOST_PHOTOS = 2
_SPARED = ("wall_length", "reduction_factor", "allowable_capacity", "displacement_at_min_load", "energy")
"""The first page has them for the series, or they say little of one specimen."""


def sheet_of(specimen: Specimen, own: Pairs, gallery: Gallery) -> Chapter:
    """`own` are the facts in which this specimen differs from the others, already in words."""
    run, say, findings = specimen.run, gallery.say, specimen.findings
    title, warnings = f"{say(term('Specimen'))}: {specimen.name}", run_part.warnings(run, say) if run else []
    mode = observations.failure_mode(specimen.remarks, run)
    pairs = [*own, *[(say(term("Failure mode")), mode)] * bool(mode)]
    facts = Facts([(name, room.shortened(text)) for name, text in pairs])
    seen = observations.parts(specimen.remarks, run, say, with_mode=False)
    photos = [photo for part in seen if isinstance(part, Photos) for photo in part.captioned]
    written = [line for part in seen if isinstance(part, Notes) for line in part.lines]
    key = showing.key_results(findings)
    leading = findings_part.key_results(key, say)
    height = _BESIDE_PHOTOS if photos else _CURVE_INCHES
    curve = [gallery.add(each.title, partial(chart, [each], height=height)) for each in _curve(findings)]
    notes = [say.authored(n) for n in dict.fromkeys(findings.notes) if n != "The data are simulated."]
    spare = room.PAGE - _FOOT - room.of_heading(title, warnings)
    spare -= room.of_parts([facts, *leading, *curve, Notes(notes)])

    # What room is left goes to the photos, the further results and the operator's notes, in that order.
    shown = Photos([(room.shortened(text, 100), data) for text, data in photos[:_MOST_PHOTOS]])
    pictures = [shown] if photos and room.of_parts([shown]) <= spare else []
    spare -= room.of_parts(pictures)
    further, qualifying = _further(findings, key, say)
    needed = room.of_results(further) + room.of_parts([Notes(qualifying)])
    if fits := needed <= spare:
        spare, notes = spare - needed, [*qualifying, *notes]
    kept = [line for count, line in enumerate(written, 1) if room.of_parts([Notes(written[:count])]) <= spare]
    left_out = {
        term("photos"): len(photos) - len(shown.captioned) * len(pictures),
        term("notes"): len(written) - len(kept),
        term("results"): 0 if fits else len(further),
    }
    if counts := [phrase("{what} ({count})", what=what, count=n) for what, n in left_out.items() if n]:
        kept.append(say(phrase("Only in the full report: {what}.", what=joined(", ", counts))))
    answer: list[Part] = [*leading, Facts(further if fits else ()), *curve]
    answer += [*([Notes([*notes, *kept])] if notes or kept else []), *pictures]
    return Chapter(title, facts, {}, warnings, answer, {}, specimen.checksum(), of_file=not run)


def _curve(findings: Findings) -> Sequence[Figure]:
    """The load against the displacement: with construction lines if there are any."""
    constructed = [
        figure
        for figure in findings.figures
        if figure.x.unit in ("mm", "rad")
        and figure.y.unit in ("N", "N*mm")
        and {"measured", "construction"} <= {line.role for line in figure.lines}
    ]
    return (constructed or findings.figures)[:1]


def _further(findings: Findings, key: Sequence[showing.Shown], say: Wording) -> tuple[Pairs, list[str]]:
    """The other results that have a number, and the notes that qualify them."""
    pairs, noted = [], dict[str, list[str]]()
    for each in showing.reported(findings):
        said = each in key or each.name in _SPARED or each.name.startswith("criterion_")
        if not said and (value := showing.number_of(each.result)) is not None:
            unit = each.unit(say.system)
            pairs.append((say(each.label), f"{say.cells([value], unit)[0]} {typeset(unit)}".strip()))
            if each.result.note:
                noted.setdefault(say.authored(each.result.note), []).append(each.label)
    return pairs, [
        say(phrase("{name}: {note}", name=joined(", ", labels), note=note)) for note, labels in noted.items()
    ]
