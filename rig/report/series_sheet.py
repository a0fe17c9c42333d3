"""One specimen of a series on one page. What does not fit is counted, and left to the full report."""

import math
import unicodedata
from collections.abc import Sequence
from functools import partial

from rig import showing
from rig.messages import phrase, term
from rig.report import findings_part, observations, run_part
from rig.report.canvas import Gallery
from rig.report.charts import chart
from rig.report.observations import Remarks
from rig.report.page import Chapter, Facts, Notes, Part, Photos
from rig.report.specimen import Specimen
from rig.report.wording import Wording, typeset
from rig.results import Figure, Findings

Pairs = Sequence[tuple[str, str]]

# Heights in mm, with room for a wider font than ours. They follow page.css and series.css.
_PAGE, _FIXED, _LINE, _KEY_ROW, _PHOTOS = 260, 30, 4.6, 7.5, 52
_CURVE_INCHES, _CURVE = 2.2, 92
_LETTERS = 105
"""On a line across the page."""
_MOST_PHOTOS, _LONGEST_FACT = 2, 240


def sheet_of(specimen: Specimen, own: Pairs, gallery: Gallery) -> Chapter:
    """`own` are the facts in which this specimen differs from the others, already in words."""
    run, say, findings = specimen.run, gallery.say, specimen.findings
    mode = observations.failure_mode(Remarks(), run)
    pairs = [*own, *[(say(term("Failure mode")), mode)] * bool(mode)]
    facts = [(name, shortened(text)) for name, text in pairs]
    warnings = run_part.warnings(run, say) if run else []
    key = showing.key_results(findings)
    notes = [
        say.authored(note) for note in dict.fromkeys(findings.notes) if note != "The data are simulated."
    ]
    curve = [
        gallery.add(each.title, partial(chart, [each], height=_CURVE_INCHES)) for each in _curve(findings)
    ]
    title = f"{say(term('Specimen'))}: {specimen.name}"
    texts = [*warnings, *notes, *map(say, showing.reasons(key))]
    spare = _PAGE - _FIXED - _CURVE * len(curve) - _KEY_ROW * (len(key) + _lines(title, 45) - 1)
    spare -= _height(texts) + _facts_height(facts)
    further = _further(findings, key, say)
    seen = observations.parts(Remarks(), run, say, with_mode=False)
    photos = [photo for part in seen if isinstance(part, Photos) for photo in part.captioned]
    written = [line for part in seen if isinstance(part, Notes) for line in part.lines]
    shown = photos[:_MOST_PHOTOS] if spare >= _PHOTOS else []
    spare -= _PHOTOS * bool(shown)
    kept = [line for count, line in enumerate(written, 1) if _height(written[:count]) <= spare]
    fitting = further if _facts_height(further) <= spare - _height(kept) else []
    counts = {
        term("photos"): len(photos) - len(shown),
        term("notes"): len(written) - len(kept),
        term("results"): len(further) - len(fitting),
    }
    if left := [f"{say(what)} {count}" for what, count in counts.items() if count]:
        kept.append(say(phrase("Only in the full report: {what}.", what=", ".join(left))))
    answer: list[Part] = [*findings_part.key_results(key, say), Facts(fitting), *curve]
    answer += [Notes([*notes, *kept])] if notes or kept else []
    answer += [Photos([(shortened(text, 100), data) for text, data in shown])] if shown else []
    return Chapter(title, Facts(facts), {}, warnings, answer, {}, specimen.checksum(), of_file=not run)


def shortened(text: str, most: int = _LONGEST_FACT) -> str:
    line = " ".join(text.split())
    return line if len(line) <= most else f"{line[: most - 1]}…"


def _curve(findings: Findings) -> Sequence[Figure]:
    """The load against the displacement: with construction lines if there are any."""
    constructed = [
        figure
        for figure in findings.figures
        if figure.x.unit in ("mm", "rad")
        and figure.y.unit == findings.figures[0].y.unit
        and {"measured", "construction"} <= {line.role for line in figure.lines}
    ]
    return (constructed or findings.figures)[:1]


def _further(findings: Findings, key: Sequence[showing.Shown], say: Wording) -> Pairs:
    """The other results that have a number."""
    return [
        (
            say(each.label),
            f"{say.cells([value], each.result.unit)[0]} {typeset(say.unit(each.result.unit))}".strip(),
        )
        for each in showing.reported(findings)
        if each not in key and (value := showing.number_of(each.result)) is not None
    ]


def _lines(text: str, letters: int = _LETTERS) -> int:
    widths = (sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in line) for line in text.split("\n"))
    return sum(max(1, math.ceil(width / letters)) for width in widths)


def _height(texts: Sequence[str]) -> float:
    return _LINE * sum(map(_lines, texts))


def _facts_height(pairs: Pairs) -> float:
    """Two short facts share a line."""
    return _LINE * math.ceil(sum(_lines(text, 80) if len(text.encode()) > 34 else 0.55 for _, text in pairs))
