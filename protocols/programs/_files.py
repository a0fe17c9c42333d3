"""Programs kept in files beside the test file: a history of targets, or steps written in Python."""

import csv
import io
import math
import re
import sys
import traceback
from collections.abc import Iterator
from itertools import islice
from types import ModuleType
from typing import Annotated

from pydantic import Field

from protocols.programs._stage import Context, Moving, Stage
from rig import units
from rig.errors import InputError, suggest
from rig.files import read_text
from rig.steps import MAX_STEPS, Action, Prompt, Ramp, Step, ToFailure, flatten

_MAX_HISTORY_BYTES = 5_000_000
_NUMBER = re.compile(rf"[-+]?{units.NUMBER}")
_UNIT_IN_HEADER = re.compile(r"(.*?)\s*[\[(]([^\[\]()]*)[\])]")


def _attach(name: str, context: Context, max_bytes: int = 1_000_000) -> str | None:
    """The named file's text, or `None` when a stored run's steps stand in for it."""
    if context.stored_steps is not None:
        context.attachments_skipped = True
        return None
    if context.folder is None:
        raise InputError(f"{name!r} cannot be read from here. Run this test from its file, with rig run.")
    folder = context.folder.resolve()
    path = (folder / name.replace("\0", "")).resolve()
    if not path.is_relative_to(folder) or not path.is_file():
        raise InputError(f"there is no file {name!r} in the test file's folder. Put it there.")
    context.attachments[name] = read_text(path, max_bytes)
    return context.attachments[name]


class History(Moving):
    file: Annotated[str, Field(min_length=1, max_length=200)]
    column: str | None = None
    unit: str | None = None
    scale: float = 1.0

    def steps(self, context: Context) -> Iterator[Action]:
        drive = self.drive(context)
        if (text := _attach(self.file, context, _MAX_HISTORY_BYTES)) is None:
            return
        try:
            header, values = _column(text, self.column)
        except (InputError, csv.Error) as error:
            raise InputError(f"{self.file}: {error}") from None
        named = _UNIT_IN_HEADER.fullmatch(header)
        if not (unit := self.unit or (named and named[2])):
            raise InputError(f'the unit of {self.file} is not known. Add it, such as unit = "{drive.unit}".')
        size = units.parse(f"1 {unit}", drive.unit) * self.scale
        if named and self.unit and units.unit(named[2]) != units.unit(self.unit):
            raise InputError(f"{self.file} is in {named[2]}, not {self.unit}. Leave out the unit.")
        targets = _turning_points([value * size for value in values])
        if not targets:
            raise InputError(f"{self.file} never leaves zero. Check the column and the scale.")
        yield from map(drive.ramp, targets)


def _column(text: str, wanted: str | None) -> tuple[str, list[float]]:
    """The header, if any, and the numbers of one column."""
    numbered = enumerate(units.plain(text.replace("\t\n", "\n")).split("\n"), 1)
    lines = [(n, line.strip(" ")) for n, line in numbered if line.strip(" ,;\t") and line.lstrip()[0] != "#"]
    if not lines:
        raise InputError("it is empty. Give one target a row.")
    delimiter = next((mark for mark in "\t;," if mark in lines[0][1]), "\t")
    rows = csv.reader(
        io.StringIO("\n".join(line for _, line in lines)), delimiter=delimiter, skipinitialspace=True
    )

    def number(cell: str) -> float | None:
        cell = cell.strip() if delimiter == "," else cell.strip().replace(",", ".")
        return float(cell) if _NUMBER.fullmatch(cell) and math.isfinite(float(cell)) else None

    first = [cell.strip() for cell in next(rows)]
    while len(first) > 1 and not first[-1]:
        first.pop()
    titled = all(number(cell) is None for cell in first)
    index = _column_index(first if titled else [""] * len(first), wanted)
    values = []
    for (line, _), row in zip(lines[titled:], rows if titled else [first, *rows], strict=False):
        value = (
            number(row[index]) if index < len(row) and not any(map(str.strip, row[len(first) :])) else None
        )
        if value is None:
            raise InputError(f"line {line} is not a row of numbers like the first. Correct or remove it.")
        values.append(value)
    return first[index] if titled else "", values


def _column_index(headers: list[str], wanted: str | None) -> int:
    names = {f"col{index + 1}": index for index in range(len(headers))}
    for index, header in enumerate(headers):
        named = _UNIT_IN_HEADER.fullmatch(header)
        names |= {name: index for name in (header, named and named[1]) if name}
    if wanted is None and len(headers) == 1:
        return 0
    if wanted is None:
        raise InputError('it has several columns. Name the one with the targets, such as column = "col2".')
    if units.plain(wanted) not in names:
        raise InputError(f"it has no column {wanted!r}. {suggest(wanted, names)}")
    return names[units.plain(wanted)]


def _turning_points(values: list[float]) -> list[float]:
    """Where a history that starts from zero reverses, and where it ends."""
    points = [0.0]
    for value in values:
        if len(points) > 1 and (value - points[-1]) * (points[-1] - points[-2]) > 0:
            points[-1] = value
        elif value != points[-1]:
            points.append(value)
    return points[1:]


class Script(Stage):
    file: Annotated[str, Field(min_length=1, max_length=200)]
    function: str = "program"

    def steps(self, context: Context) -> Iterator[Action]:
        if (text := _attach(self.file, context)) is None:
            return
        made = self._run(text, context)
        if not made or not all(isinstance(step, Step) for step in made):
            raise InputError(f"{self.function} in {self.file} must return or yield steps from rig.steps.")
        for step in flatten(made):
            named: list[str | None] = [step.channel] if isinstance(step, Ramp | ToFailure) else []
            named += [step.rate_channel] if isinstance(step, Ramp) else []
            named += [*step.zero, *step.remove] if isinstance(step, Prompt) else []
            for name in named:
                if name is not None and name not in context.units:
                    raise InputError(
                        f"{self.file} names no channel with {name!r}. {suggest(str(name), context.units)}"
                    )
            yield step

    def _run(self, text: str, context: Context) -> list[Step]:
        # Dataclasses in the script look their module up by name.
        module = sys.modules["timber_rig_program"] = ModuleType("timber_rig_program")
        try:
            exec(compile(text, self.file, "exec"), vars(module))
            if not callable(function := vars(module).get(self.function)):
                raise InputError(f"define a function {self.function}(test).")
            return list(islice(function(context) or (), MAX_STEPS + 1))
        except (Exception, SystemExit) as error:
            frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == self.file]
            where = f"{self.file}, line {frames[-1].lineno}" if frames else self.file
            cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            raise InputError(f"{where}: {cause}") from None


KINDS: dict[str, type[Stage]] = {"history": History, "python": Script}
