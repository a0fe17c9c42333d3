"""Talking to the operator during a calibration, and showing what it found."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rig import units
from rig.cli.display.output import console, print_json, print_table
from rig.cli.language import say, tell
from rig.errors import InputError
from rig.messages import phrase
from rig.results import Column, Table
from rig.workflows.commissioning.proposal import Proposal

_LISTED = {
    "scale": phrase("Scale"),
    "date": phrase("Date"),
    "due": phrase("Due"),
    "method": phrase("Method"),
    "state": phrase("State"),
}
_NEEDS_TERMINAL = phrase("Run it in a terminal.")


def ask(question: str, mend: str = _NEEDS_TERMINAL) -> str:
    tell(question, end=" ", file=sys.stderr)
    answer = sys.stdin.readline(1000)
    if not answer:
        print(file=sys.stderr)
        raise InputError(phrase("There is nobody to answer, and nothing was saved. {mend}", mend=mend))
    return answer.strip()


class TerminalOperator:
    """With `yes`, the sensor is ready and saving is agreed."""

    def __init__(self, yes: bool) -> None:
        self._yes = yes

    def prepare(self, instruction: str) -> None:
        if not self._yes:
            ask(
                phrase("{instruction} Then press Enter.", instruction=instruction),
                phrase("If that is done, add --yes."),
            )

    def act(self, instruction: str) -> None:
        ask(phrase("{instruction} Then press Enter.", instruction=instruction))

    def next_reference(self, unit: str) -> str:
        return ask(phrase('Apply a reference and type it, such as "0 {unit}". Enter alone ends:', unit=unit))

    def tell(self, text: str) -> None:
        print(" ", say(text), file=sys.stderr)

    def agrees_to_save(self, path: Path) -> bool:
        question = phrase("Save to {path}? [y/N]", path=path)
        return self._yes or units.plain(ask(question, phrase("To save, add --yes."))).lower() in ("y", "yes")


def print_calibrations(entries: Mapping[str, Mapping[str, Any]], json: bool) -> None:
    if json:
        print_json({"channels": entries})
        return
    rows = tuple((name, *(entry.get(key) or "" for key in _LISTED)) for name, entry in entries.items())
    print_table(
        Table(phrase("Calibrations"), tuple(map(Column, (phrase("Channel"), *_LISTED.values()))), rows)
    )


def print_proposal(proposal: Proposal) -> None:
    for table in proposal.tables:
        print_table(table)
    for note in proposal.notes:
        console().print(note, soft_wrap=True)


def print_ending(proposal: Proposal, backup: Path | None, json: bool) -> None:
    """`backup` is None if nothing was saved."""
    notes = []
    if backup:
        notes.append(phrase("Saved. The file as it was: {path}", path=backup))
    elif proposal.changes:
        notes.append(phrase("Nothing was saved."))
    if json:
        always = {
            "passed": proposal.passed,
            "saved": bool(backup),
            "results": proposal.results,
            "notes": [*proposal.notes, *notes],
        }
        some = {"backup": backup and str(backup), "residuals": proposal.residuals, "failed": proposal.failed}
        print_json(always | {key: value for key, value in some.items() if value is not None})
    elif notes:
        console().print(*notes, soft_wrap=True)
