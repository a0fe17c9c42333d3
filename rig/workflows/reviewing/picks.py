"""Runs and imported files that were picked on a page, evaluated as the command line would."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from rig.errors import InputError
from rig.messages import Message, phrase
from rig.workflows.reviewing.choices import Choices
from rig.workflows.reviewing.imports import Import, Reading
from rig.workflows.reviewing.sources import Source, evaluate_source

if TYPE_CHECKING:
    from rig.report import Issuing, Remarks

READING = ("block", "load", "load_unit", "displacement", "displacement_unit", "decimal")
"""The choices that say how a file is read. Each imported file keeps its own."""


@dataclass(frozen=True)
class Pick:
    """A run's folder, or where an imported file is kept."""

    path: Path
    imported: Import | None = None
    issuing: "Issuing | None" = None
    remarks: "Remarks | None" = None
    """What was entered for the file."""

    @property
    def reading(self) -> Reading:
        assert self.imported
        if self.imported.reading is None:
            raise InputError(
                phrase("The columns of {file} are not confirmed. Open it first.", file=self.imported.file)
            )
        return self.imported.reading

    def named(self, text: str) -> str:
        """`text` with the file's own name for the place where it is kept."""
        if isinstance(text, Message):
            return Message(text.template, {slot: self.named(value) for slot, value in text.values.items()})
        if self.imported is None:
            return text
        return text.replace(str(self.path), self.imported.file).replace(self.path.name, self.imported.file)

    @contextmanager
    def naming(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(self.named(str(error))) from None


def evaluated(pick: Pick, choices: Choices) -> Source:
    if pick.imported is None:
        return evaluate_source(pick.path, choices)
    own = {name: pick.reading.choices.get(name) for name in READING}
    with pick.naming():
        source = evaluate_source(pick.path, replace(choices, **own))  # type: ignore[arg-type]
    return replace(
        source,
        name=pick.imported.specimen,
        file=pick.imported.file,
        issuing=pick.issuing,
        remarks=pick.remarks,
    )


def all_evaluated(picks: Sequence[Pick], choices: Choices) -> list[Source]:
    """An imported file that has a namesake is told from it by when it came, since its key says nothing."""
    sources = [evaluated(pick, choices) for pick in picks]
    names = [source.name for source in sources]
    return [
        replace(source, name=f"{source.name} / {pick.imported.created[:19].replace('T', ' ')}")
        if pick.imported and names.count(source.name) > 1
        else source
        for pick, source in zip(picks, sources, strict=True)
    ]
