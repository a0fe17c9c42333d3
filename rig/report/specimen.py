"""The specimen that a report is about: what it is made of, how it was set up, and where its data lie."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rig import plugins, units, words
from rig.errors import InputError, RigError
from rig.messages import phrase, term
from rig.plan import RECORDING
from rig.record import Run
from rig.record.checksum import checksum_of
from rig.report import pictures
from rig.report.issuing import OF_A_TEST_FILE, Issuing, issuing_of
from rig.report.observations import Remarks
from rig.report.page import Facts, Notes, Part, Setup
from rig.report.wording import Wording, typeset
from rig.results import Findings

SIMULATED = phrase("Simulated data: no real specimen was tested.")
OF_A_FILE = ("name", "date")
"""Facts that a run has of itself, and that another maker's file must be told."""
_LENGTH = re.compile(r"[\d.]+ ?(mm|cm|m|in|ft)")
_MOST_SIZES = 4
_OF_NO_SPECIMEN = ("unknown.svg", "general.svg")
"""Sketches that only stand for a method, and would show a client something that was not tested."""
MATERIAL = {
    "species": term("Species"),
    "grade": term("Grade"),
    "density": term("Density"),
    "moisture": term("Moisture content"),
    "climate": term("Climate"),
}
USUAL_UNITS = {"density": "kg/m^3", "moisture": "%"}
_LEAST_IN_USUAL_UNIT = {"density": 50, "moisture": 1}
"""A bare number below this may be a ratio, such as a specific gravity, and is left as it was typed."""


@dataclass(frozen=True)
class Specimen:
    """An evaluated `run`, or else another maker's `file`. `evaluation` names the method, if not the run's.

    `path` is where that file lies, for its checksum and the nearest letterhead. `settings` are the
    evaluation's options in words. `issuing` and `remarks` are a file's own, as a run has them in its record.
    """

    name: str
    findings: Findings
    run: Run | None = None
    file: str = ""
    evaluation: str = ""
    path: Path | None = None
    settings: str = ""
    issuing: Issuing = field(default_factory=Issuing)
    remarks: Remarks = field(default_factory=Remarks)

    def kept(self) -> Issuing:
        """The details that were entered for this specimen."""
        return self.issuing.over(issuing_of(self.run)) if self.run else self.issuing

    @property
    def simulated(self) -> bool:
        return bool(self.run and self.run.simulated)

    @property
    def folders(self) -> list[Path]:
        return [self.run.folder] if self.run else [self.path.parent] if self.path else []

    def checksum(self) -> str:
        """Empty while a run still grows, and for findings that came without their data."""
        if self.run:
            return "" if self.run.status == "running" else checksum_of(self.run)
        return checksum_of(self.path) if self.path else ""


def method_of(run: Run | None) -> Any:
    """The class of the run's test method, or None: a run must still open where that is not installed."""
    with suppress(RigError):
        return plugins.load("methods", run.method) if run and run.method != RECORDING else None
    return None


def method_title(run: Run) -> str:
    method = method_of(run)
    return "" if run.method == RECORDING else (method and method.card.title) or _as_words(run.method)


def _as_words(name: str) -> str:
    return words.label(name.replace("-", " "))


def details(run: Run | None, issuing: Issuing, say: Wording) -> list[tuple[str, str]]:
    """The test file's [specimen] table and what was added since: timber first, then sizes, then the rest."""
    method = method_of(run)
    fields = method.specimen_model.model_fields if method else {}
    written = {**((run and run.meta("details")) or {}), **issuing.specimen}
    pairs = []
    for key in sorted(written, key=lambda key: (key not in MATERIAL, key == "notes")):
        text = str(written[key])
        if not text.strip() or key in (OF_A_TEST_FILE if run else OF_A_FILE):
            continue
        if key in MATERIAL:
            text = _with_unit(key, text)
            pairs.append((say(MATERIAL[key]), typeset(text) if key in ("density", "climate") else text))
        elif key in fields or (run and not method and key not in issuing.specimen):
            title = key in fields and fields[key].title
            label = say.authored(title) if title else words.choice("specimen", words.label(key), say.language)
            value = text if key == "notes" else typeset(words.choice(key, text, say.language))
            pairs.append((say(label), value))
        else:
            pairs.append((key[:1].upper() + key[1:].replace("_", " "), text))
    return pairs


def _with_unit(key: str, text: str) -> str:
    number = units.plain(text).strip()
    bare = key in USUAL_UNITS and re.fullmatch(r"[0-9]+(\.[0-9]+)?", number)
    return f"{number} {USUAL_UNITS[key]}" if bare and float(number) >= _LEAST_IN_USUAL_UNIT[key] else text


def sizes(run: Run, say: Wording) -> str:
    """The first few lengths of the test file, in one line."""
    lengths = [f"{label} {text}" for label, text in details(run, Issuing(), say) if _LENGTH.fullmatch(text)]
    return ", ".join(lengths[:_MOST_SIZES])


def check_added(run: Run | None, issuing: Issuing) -> None:
    """A size that the results were worked out from must not be shown as another."""
    method = method_of(run)
    for key in issuing.specimen:
        known = method.specimen_model.model_fields.get(key.lower()) if method else None
        if known and (known.is_required() or key.lower() not in (*MATERIAL, "notes")):
            raise InputError(
                phrase(
                    "The specimen's {key} comes from the test file, and a report cannot change it.", key=key
                )
            )


def parts(run: Run | None, issuing: Issuing, say: Wording) -> list[Part]:
    pairs, method = details(run, issuing, say), method_of(run)
    if issuing.setup:
        try:
            shown = pictures.address(issuing.setup, drawing=True)
        except InputError:
            lost = phrase("The photo {file} is missing or cannot be read.", file=issuing.setup.name)
            return [Facts(pairs), Notes([say(lost)])]
        return [Setup(pairs, shown, say(term("Test set-up")))]
    if method and method.card.sketch.is_file() and method.card.sketch.name not in _OF_NO_SPECIMEN:
        sketch = pictures.svg_address(method.card.drawing().encode())
        return [Setup(pairs, sketch, say(term("Test set-up in principle, not to scale")))]
    return [Facts(pairs)] if pairs else []
