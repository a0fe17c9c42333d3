"""A report's issuing details as a form. A run keeps its own; those of a file or a series are kept here."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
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
from rig.report.specimen import MATERIAL, check_added
from rig.workflows.reviewing.picks import Pick

FORMAT = 1
_WORDING: Wording = {
    "client": (term("Client"), ""),
    "number": (term("Report number"), ""),
    "date": (term("Date of issue"), ""),
    "operator": (term("Tested by"), term("Gets a line to sign on.")),
    "approver": (term("Approved by"), term("Gets a line to sign on.")),
    "standard": (term("Standard followed"), ""),
} | {key: (label, "") for key, label in MATERIAL.items()}


def text_field(key: str, label_and_help: tuple[str, str], value: str) -> FormField:
    return FormField(key, *label_and_help, "text", "", (), "", False, value)


def _issuing(typed: Mapping[str, str]) -> Issuing:
    texts: dict[str, Any] = {name: text for name, text in typed.items() if name in TEXTS}
    return Issuing(**texts, specimen={key: text for key, text in typed.items() if key in MATERIAL})


def _open_facts(run: Run) -> Iterator[str]:
    """Not one that the results rest on."""
    for key in MATERIAL:
        with suppress(InputError):
            check_added(run, Issuing(specimen={key: ""}))
            yield key


def _is_one_run(picks: Sequence[Pick]) -> bool:
    return len(picks) == 1 and not picks[0].imported


class Details:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def _path(self, paths: Sequence[Path]) -> Path:
        names = json.dumps(sorted(path.name for path in paths))
        return self._folder / f"{hashlib.sha256(names.encode()).hexdigest()[:32]}.json"

    def _kept(self, picks: Sequence[Pick]) -> dict[str, str]:
        path = self._path([pick.path for pick in picks])
        if not path.exists():
            return {}
        with suppress(ValueError, TypeError, KeyError):
            if (stored := json.loads(path.read_bytes()))["format"] <= FORMAT:
                return TypeAdapter(dict[str, str]).validate_python(stored["details"])
        raise InputError(
            phrase(
                "{path} is damaged, or from a newer release. Delete it and enter the details again.",
                path=path,
            )
        )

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
            runs = [open_run(pick.path) for pick in picks if not pick.imported]
            try:
                issuing = self.for_report(picks).over(shared_by(runs))
            finally:
                for run in runs:
                    run.close()
            keys, facts = list(MATERIAL) if len(picks) == 1 else [], dict(issuing.specimen)
        return {name: getattr(issuing, name) or "" for name in TEXTS} | {
            k: str(facts.get(k, "")) for k in keys
        }

    def fields(self, picks: Sequence[Pick]) -> list[FormField]:
        return [text_field(key, _WORDING[key], value) for key, value in self._values(picks).items()]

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
            paths = [pick.path for pick in picks]
            stored = {"format": FORMAT, "of": [p.name for p in paths], "details": self._kept(picks) | changed}
            with replacing(self._path(paths)) as draft:
                draft.write_text(json.dumps(stored, indent=1), encoding="utf-8")

    def forget(self, imported: Path) -> None:
        self._path([imported]).unlink(missing_ok=True)
