"""What makes a report a document that a laboratory issues: for whom, by whom, under which number."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from rig.errors import InputError
from rig.messages import phrase, term
from rig.record import Run
from rig.report import letterhead, pictures
from rig.report.page import Head
from rig.report.wording import printable

MAX_DETAIL = 200
_MOST_KEYS = 50
_FORMAT = 1
TEXTS = ("client", "number", "date", "operator", "approver", "standard")
OF_A_TEST_FILE = ("client", "operator")
"""As keys of a lab's own under [specimen], these count as issuing details."""


@dataclass(frozen=True)
class Issuing:
    """All is the user's own text. None leaves a detail as the run has it, and "" takes it out."""

    client: str | None = None
    number: str | None = None
    date: str | None = None
    """Of issue."""
    operator: str | None = None
    approver: str | None = None
    standard: str | None = None
    """What the laboratory says that it worked after."""
    specimen: Mapping[str, str] = field(default_factory=dict)
    """Further facts of the specimen by key, such as `moisture`. No result rests on them."""
    setup: Path | None = None
    """A picture, in place of the method's sketch."""
    letterhead: Path | None = None
    """In place of the nearest letterhead.toml."""

    def check(self) -> None:
        texts = {name: getattr(self, name) or "" for name in TEXTS} | dict(self.specimen)
        for name, text in texts.items():
            if not name.strip() or max(len(name), len(text)) > MAX_DETAIL:
                raise InputError(
                    phrase(
                        "{name!r}: a detail has a name and up to {most} characters. Correct it.",
                        name=name[:40],
                        most=MAX_DETAIL,
                    )
                )
        if len(self.specimen) > _MOST_KEYS:
            raise InputError(phrase("A specimen takes up to {most} further facts.", most=_MOST_KEYS))
        if self.setup:
            pictures.address(self.setup, drawing=True)
        if self.letterhead:
            letterhead.read(self.letterhead)

    def over(self, earlier: "Issuing") -> "Issuing":
        """These details, and the `earlier` ones where these say nothing."""
        given: dict[str, Any] = {name: value for name, value in vars(self).items() if value is not None}
        given["specimen"] = {**earlier.specimen, **self.specimen}
        return replace(earlier, **given)

    def add_to(self, run: Run) -> None:
        """Keep them with the run, for every later report."""
        self.check()
        if self.letterhead:
            letterhead.keep(self.letterhead, run.folder)
        before = _stored(run)
        now = before | {name: printable(text) for name in TEXTS if (text := getattr(self, name)) is not None}
        if self.specimen:
            now["specimen"] = before.get("specimen", {}) | dict(self.specimen)
        if self.setup:
            now["setup"] = pictures.keep(self.setup, run.folder)
        if now != before:
            run.annotate("issuing", term("The report's details were entered."), **now | {"format": _FORMAT})


def _stored(run: Run) -> dict[str, Any]:
    return next((dict(event.data) for event in reversed(run.events()) if event.kind == "issuing"), {})


def issuing_of(run: Run) -> Issuing:
    """The details that are kept with a run."""
    details = run.meta("details") or {}
    kept = {key: details[key] for key in OF_A_TEST_FILE if key in details} | _stored(run)
    setup = pictures.inside(run.folder, str(kept["setup"])) if "setup" in kept else None
    texts: dict[str, Any] = {name: str(kept[name]) for name in TEXTS if name in kept}
    return Issuing(**texts, specimen=kept.get("specimen", {}), setup=setup)


def shared_by(each: Sequence[Issuing]) -> Issuing:
    """What all specimens of a series agree on. A series has a number and a date of its own."""
    names = ("client", "operator", "approver", "standard")
    found = {name: {getattr(one, name) for one in each} for name in names}
    return Issuing(**{name: texts.pop() for name, texts in found.items() if len(texts) == 1})


def head_of(issuing: Issuing, folders: Sequence[Path]) -> Head:
    """`folders` are those of the runs or files, from where a letterhead is looked for."""
    path = issuing.letterhead or letterhead.find(folders)
    lab = letterhead.read(path) if path else letterhead.Letterhead()
    texts = (issuing.number, issuing.date, issuing.operator, issuing.approver)
    return Head(lab, *((text or "").strip() for text in texts))
