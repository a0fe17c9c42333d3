"""A report's issuing details as a form. A run keeps its own; those of a file or a series are kept here.

So are the choices of the evaluation, since a report's number stands for one result.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from rig.errors import InputError
from rig.forms import FormField, Wording
from rig.messages import phrase, term
from rig.record import Run, open_run
from rig.record.export.saving import replacing
from rig.report import Issuing, issuing_of
from rig.report.issuing import TEXTS, shared_by
from rig.report.specimen import MATERIAL, USUAL_UNITS, check_added
from rig.workflows.reviewing.choice_form import choices_typed
from rig.workflows.reviewing.file_remarks import FileRemarks
from rig.workflows.reviewing.picks import Pick

FORMAT = 1
_TESTED = "test_date"
_FACTS = {_TESTED: "date"} | {key: key for key in MATERIAL}
"""By its key in the form, a fact's key among the specimen's."""
_WORDING: Wording = {
    "client": (term("Client"), ""),
    "number": (term("Report number"), ""),
    "date": (term("Date of issue"), ""),
    "operator": (term("Tested by"), term("Gets a line to sign on.")),
    "approver": (term("Approved by"), term("Gets a line to sign on.")),
    "standard": (term("Standard followed"), ""),
    _TESTED: (term("Test date"), ""),
} | {key: (label, "") for key, label in MATERIAL.items()}


def text_field(key: str, label_and_help: tuple[str, str], value: str) -> FormField:
    return FormField(key, *label_and_help, "text", "", (), "", False, value)


def _issuing(typed: Mapping[str, str]) -> Issuing:
    texts: dict[str, Any] = {name: text for name, text in typed.items() if name in TEXTS}
    return Issuing(**texts, specimen={_FACTS[key]: text for key, text in typed.items() if key in _FACTS})


def _open_facts(run: Run) -> Iterator[str]:
    """Not one that the results rest on."""
    for key in MATERIAL:
        with suppress(InputError):
            check_added(run, Issuing(specimen={key: ""}))
            yield key


def _own(pick: Pick) -> Issuing:
    if pick.imported:
        return pick.issuing or Issuing()
    with open_run(pick.path) as run:
        return issuing_of(run)


def _is_one_run(picks: Sequence[Pick]) -> bool:
    return len(picks) == 1 and not picks[0].imported


class Details:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def _path(self, paths: Sequence[Path]) -> Path:
        names = json.dumps(sorted(path.name for path in paths))
        return self._folder / f"{hashlib.sha256(names.encode()).hexdigest()[:32]}.json"

    def _kept(self, picks: Sequence[Pick], part: str = "details") -> dict[str, str]:
        path = self._path([pick.path for pick in picks])
        if not path.exists():
            return {}
        with suppress(ValueError, TypeError, KeyError):
            if (stored := json.loads(path.read_bytes()))["format"] <= FORMAT:
                return TypeAdapter(dict[str, str]).validate_python(stored.get(part, {}))
        raise InputError(
            phrase(
                "{path} is damaged, or from a newer release. Delete it and enter the details again.",
                path=path,
            )
        )

    def _write(self, picks: Sequence[Pick], **changed: Mapping[str, str]) -> None:
        paths = [pick.path for pick in picks]
        parts = {part: changed.get(part, self._kept(picks, part)) for part in ("details", "choices")}
        with replacing(self._path(paths)) as draft:
            stored = {"format": FORMAT, "of": [path.name for path in paths], **parts}
            draft.write_text(json.dumps(stored, indent=1), encoding="utf-8")

    def with_own(self, file: Pick) -> Pick:
        """An imported file with all that was entered for it alone."""
        return replace(file, issuing=self.for_report([file]), remarks=FileRemarks(file.path).for_report())

    def choices(self, picks: Sequence[Pick]) -> dict[str, str]:
        """As they were typed."""
        return self._kept(picks, "choices")

    def keep_choices(self, picks: Sequence[Pick], typed: Mapping[str, str]) -> None:
        """A run that has no details yet is only being looked at, and opens with its test's own results."""
        choices_typed(typed)
        kept = self.choices(picks)
        if typed != kept and (kept or not _is_one_run(picks) or _own(picks[0]) != Issuing()):
            self._write(picks, choices=typed)

    def for_report(self, picks: Sequence[Pick]) -> Issuing:
        """What the report would not find by itself."""
        return _issuing(self._kept(picks))

    def _values(self, picks: Sequence[Pick]) -> dict[str, str]:
        """Of every field, as the report would have it."""
        if _is_one_run(picks):
            with open_run(picks[0].path) as run:
                issuing, keys = issuing_of(run), list(_open_facts(run))
                facts = (run.meta("details") or {}) | dict(issuing.specimen)
        else:
            issuing = self.for_report(picks).over(shared_by(list(map(_own, picks))))
            keys, facts = list(_FACTS) if len(picks) == 1 else [], dict(issuing.specimen)
        return {name: getattr(issuing, name) or "" for name in TEXTS} | {
            k: str(facts.get(_FACTS[k], "")) for k in keys
        }

    def fields(self, picks: Sequence[Pick]) -> list[FormField]:
        return [
            replace(text_field(key, _WORDING[key], value), unit=USUAL_UNITS.get(key, ""))
            for key, value in self._values(picks).items()
        ]

    def keep(self, picks: Sequence[Pick], typed: Mapping[str, str]) -> None:
        before = self._values(picks)
        if unknown := typed.keys() - before.keys():
            raise InputError(phrase("This report takes no detail {name!r}.", name=min(unknown)[:40]))
        changed = {key: text.strip() for key, text in typed.items() if text.strip() != before[key]}
        _issuing(changed).check()
        if _is_one_run(picks):
            with open_run(picks[0].path) as run:
                if run.status == "running":
                    raise InputError(phrase("The test is still running. Add this when it has ended."))
                _issuing(changed).add_to(run)
        elif changed:
            self._write(picks, details=self._kept(picks) | changed)

    def forget(self, imported: Path) -> None:
        self._path([imported]).unlink(missing_ok=True)
