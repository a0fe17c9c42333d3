"""Programs kept in files beside the test file: a history of targets, or steps written in Python."""

import sys
import traceback
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path
from types import ModuleType
from typing import Annotated

from pydantic import Field

from protocols.keys import Key
from protocols.programs.history import read_targets
from protocols.programs.stage import Context, Moving, Stage
from rig.errors import InputError, suggest
from rig.files import read_text
from rig.messages import joined, phrase, term
from rig.steps import MAX_STEPS, Action, Step, flatten
from rig.tables.formats import naming, open_tables

MAX_HISTORY_BYTES = 5_000_000


def _attach(name: str, context: Context, *, code: bool) -> str | None:
    """The named file's text, or `None` when a stored run's steps stand in for it."""
    if context.stored_steps is not None:
        context.attachments_skipped = True
        return None
    if isinstance(context.folder, Mapping) and not code:
        if name not in context.folder:
            raise InputError(phrase("file: {name!r} cannot be read from here. Choose the file.", name=name))
        context.attachments[name] = context.folder[name]
        return context.folder[name]
    if not isinstance(context.folder, Path):
        raise InputError(
            phrase("{name!r} cannot be read from here. Run this test from its file, with rig run.", name=name)
        )
    folder = context.folder.resolve()
    path = (folder / name.replace("\0", "")).resolve()
    if not path.is_relative_to(folder) or not path.is_file():
        raise InputError(
            phrase("there is no file {name!r} in the test file's folder. Put it there.", name=name)
        )
    if code:
        context.attachments[name] = read_text(path)
        return context.attachments[name]
    with naming(name):
        tables = open_tables(path, MAX_HISTORY_BYTES)
        if len(tables) > 1:
            sheets = ", ".join(map(str, list(tables)[:5]))
            raise InputError(phrase("it has the sheets {sheets}. Keep only the history's.", sheets=sheets))
    ((sheet, text),) = tables.items()
    # A run keeps text, so a workbook is kept as the cells that were read from it.
    context.attachments[name if sheet is None else f"{name}.tsv"] = text
    return text


class History(Moving):
    shown_as = term("History from a file")
    does = term("Goes through a column's turning points at the stage's rate.")
    file: Annotated[
        str, Field(min_length=1, max_length=200), Key(term("A CSV file of targets."), label=term("File"))
    ]
    column: Annotated[
        str | None,
        Key(term("A heading, or col2. Not needed with one column."), label=term("Column of the file")),
    ] = None
    unit: Annotated[str | None, Key(term("Not needed if the heading has it."), label=term("Unit"))] = None
    scale: Annotated[float, Key(label=term("Multiply by"))] = 1.0

    def steps(self, context: Context) -> Iterator[Action]:
        drive = self.drive(context)
        if (text := _attach(self.file, context, code=False)) is None:
            return
        with naming(self.file):
            targets, notes = read_targets(text, self.column, self.unit, drive.unit, self.scale)
            context.notes += [joined(": ", [self.file, note]) for note in notes]
            yield from map(drive.ramp, targets)


def _check(step: Action, context: Context) -> None:
    for key in ("target", "limit", "rate", "drop", "duration"):
        if not isinstance(getattr(step, key, 0.0), int | float):
            raise InputError(
                phrase("a step's {key} is no number. Give plain numbers in N, mm and s.", key=key)
            )
    if getattr(step, "until", None):
        raise InputError(
            phrase("a step's until would be lost if the run were resumed. Use [[limits]] instead.")
        )
    names = [getattr(step, key, None) for key in ("channel", "rate_channel")]
    for name in (*names, *getattr(step, "zero", ()), *getattr(step, "remove", ())):
        if name is not None and name not in context.units:
            raise InputError(
                phrase(
                    "there is no channel {name!r}. {mend}", name=name, mend=suggest(str(name), context.units)
                )
            )


class Script(Stage):
    shown_as = term("Steps in Python")
    does = term("Runs only from a terminal, with rig run.")
    file: Annotated[str, Field(min_length=1, max_length=200)]
    function: str = "program"

    def steps(self, context: Context) -> Iterator[Action]:
        if (text := _attach(self.file, context, code=True)) is None:
            return
        made = self._run(text, context)
        if not made or not all(isinstance(step, Step) for step in made):
            raise InputError(
                phrase(
                    "{function} in {file} must return or yield steps from rig.steps.",
                    function=self.function,
                    file=self.file,
                )
            )
        for step in flatten(made):
            try:
                _check(step, context)
            except InputError as error:
                raise InputError(phrase("{file}: {error}", file=self.file, error=error)) from None
            yield step

    def _run(self, text: str, context: Context) -> list[Step]:
        # Dataclasses in the script look their module up by name.
        module = sys.modules["timber_rig_program"] = ModuleType("timber_rig_program")
        try:
            exec(compile(text, self.file, "exec"), vars(module))
            if not callable(function := vars(module).get(self.function)):
                raise InputError(phrase("define a function {function}(test).", function=self.function))
            return list(islice(function(context) or (), MAX_STEPS + 1))
        except (Exception, SystemExit) as error:
            frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == self.file]
            where = (
                phrase("{file}, line {lineno}", file=self.file, lineno=frames[-1].lineno)
                if frames
                else self.file
            )
            cause = error if isinstance(error, InputError) else joined(": ", [type(error).__name__, error])
            raise InputError(phrase("{where}: {cause}", where=where, cause=cause)) from None


KINDS: dict[str, type[Stage]] = {"history": History, "python": Script}
