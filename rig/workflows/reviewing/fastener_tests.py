"""The runs and files that a prediction takes its fastener from.

A test keeps each one's envelope as an attachment, so that its record needs neither the run nor the file.
"""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal
from zlib import crc32

import numpy as np
from pydantic import Field

from rig import evaluation, units
from rig.errors import InputError
from rig.evaluation.envelopes import without_slack
from rig.evaluation.record import Record
from rig.files import Section, read_text, validate
from rig.formulas import Model, Prediction
from rig.formulas.fasteners import Envelope
from rig.formulas.inputs import named_tests
from rig.messages import joined, phrase
from rig.record import open_run
from rig.samples import Array
from rig.spikes import without_spikes

_POINTS = 25
_SLACK = 0.2
"""Of the slip at 0.4 of the peak. Less is within what noise does to the secant."""
_NOTES = {
    "simulated": phrase("The fastener tests behind the prediction are simulated."),
    "unfinished": phrase("A fastener test behind the prediction ended early."),
}
_Numbers = Annotated[tuple[float, ...], Field(min_length=2, max_length=200)]


class _Kept(Section):
    """An attachment. `slip` is in mm and `load` in N, both of the whole tested joint."""

    format: Literal[1]
    source: str
    slip: _Numbers
    load: _Numbers
    marks: tuple[Literal["simulated", "unfinished"], ...] = ()
    remark: str = ""
    """What the file's reader had to say."""

    def envelope(self, name: str) -> Envelope:
        notes: list[str] = [_NOTES[mark] for mark in self.marks]
        notes += [joined(": ", [name, self.remark])] if self.remark else []
        return Envelope(name, self.slip, self.load, tuple(notes), self._tight(name))

    def _tight(self, name: str) -> Envelope | None:
        if len(self.slip) != len(self.load) or not max(self.load) > 0:
            return None  # A damaged attachment, which the model refuses.
        whole = evaluation.Envelope(np.array([0.0, *self.load]), np.array([0.0, *self.slip]), name)
        tight, slack = without_slack(whole)
        if not slack > _SLACK * whole.displacement_at(0.4 * whole.peak):
            return None
        return Envelope(name, tuple(tight.displacement.tolist()), tuple(tight.load.tolist()))


def attachment_name(name: str) -> str:
    """A plain file name on any system, and another for each `name`."""
    plain = re.sub(r"[^\w-]+", "_", name[-40:], flags=re.ASCII)
    return f"{plain}-{crc32(name.encode(errors='replace')):08x}.envelope.txt"


@dataclass
class Envelopes:
    """Gives what a test file names: from inside its `folder`, or else from the attachments in `kept`."""

    folder: Path | None = None
    kept: Mapping[str, str] = field(default_factory=dict)
    attachments: dict[str, str] = field(default_factory=dict, init=False)

    def __call__(self, name: str) -> Envelope:
        file = attachment_name(name)
        if path := self._inside(name):
            found = _read(path, name)
        elif file in self.kept:
            found = _parsed(self.kept[file], file)
        elif path := self._inside(file):
            found = _parsed(read_text(path), file)
        else:
            raise InputError(
                phrase("there is no run or file {name!r} in the test file's folder. Put it there.", name=name)
            )
        self.attachments[file] = found.model_dump_json()
        return found.envelope(name)

    def _inside(self, name: str) -> Path | None:
        # A path with a root is not even looked at: on Windows, looking at a share logs in to it.
        if self.folder is None or Path(name).anchor:
            return None
        try:
            folder = self.folder.resolve()
            path = (folder / name).resolve()
            return path if folder in path.parents and (path.is_file() or path.is_dir()) else None
        except (OSError, ValueError, RuntimeError):
            return None


def with_tests_read(model: Model, inputs: Mapping[str, Any]) -> dict[str, Any]:
    """The inputs, with the envelopes of the runs and files that they name, wherever those are."""

    def read(item: Any) -> Envelope:
        if isinstance(item, Envelope):
            return item
        path = getattr(item, "folder", item)
        name = os.fspath(path) if isinstance(path, os.PathLike) else str(path)
        if not name or not os.path.exists(name):  # noqa: PTH110, since Path.exists raises for a long name
            raise InputError(phrase("There is no run or file {name!r}. Check the path.", name=name[:200]))
        return _read(Path(name), name).envelope(name)

    return {
        key: [*map(read, named_tests(value))] if model.input(key).tests and value is not None else value
        for key, value in inputs.items()
    }


def predict_specimen(model: Model, inputs: Mapping[str, Any], **options: Any) -> Prediction:
    """`Model.predict`, with its fastener tests read and its curve evaluated."""
    return model.predict(with_tests_read(model, inputs), evaluate=evaluation.evaluate, **options)


def _parsed(text: str, origin: str) -> _Kept:
    try:
        return validate(_Kept, json.loads(text), origin)
    except (json.JSONDecodeError, RecursionError):
        raise InputError(
            phrase("{name} is damaged. Put the run or file back in its place.", name=origin)
        ) from None


def _read(path: Path, name: str) -> _Kept:
    marks: list[Any] = []
    notes: tuple[str, ...] = ()
    if path.is_dir():
        with open_run(path) as run:
            if run.status == "running":
                raise InputError(phrase("{folder} is still running. Let it end first.", folder=name))
            curve = without_spikes(run.curve(), run.events())
            load, slip = curve.load, curve.displacement
            kinds = [units.base_unit(run.pair[role].unit) for role in ("load", "displacement")]
            marks = ["simulated"] * run.simulated + ["unfinished"] * (run.status != "completed")
    else:
        from rig.record.foreign import read_curve

        try:
            file = read_curve(path)
        except InputError as error:
            if "--" not in str(error):
                raise
            # The reader's advice is about flags that a prediction does not have.
            raise InputError(
                phrase(
                    "The load and the slip of {name} cannot be told. Save them as two columns headed "
                    "load [kN] and displacement [mm].",
                    name=name,
                )
            ) from None
        load, slip, notes = file.load, file.displacement, file.notes
        kinds = [file.load_unit, file.displacement_unit]
    if kinds != ["N", "mm"]:
        raise InputError(phrase("{name} is no test of load against slip. Name a fastener's test.", name=name))
    slips, loads = _thinned(_loaded_side(load, slip, name))
    kept = _Kept(format=1, source=name, slip=slips, load=loads, marks=tuple(marks))
    # Validation would make plain text of a message, which could then not be translated.
    return kept.model_copy(update={"remark": joined(" ", notes)})


def _loaded_side(load: Array, slip: Array, name: str) -> evaluation.Envelope:
    """The side that was taken further, without spikes. In a reversed test it is the one that failed."""
    if (np.isfinite(load) & np.isfinite(slip)).sum() > 2:
        record = Record(load, slip)
        load, slip = record.load, record.displacement - record.origin
    highest = np.abs(load[np.isfinite(load)]).max(initial=0.0)
    sides = [evaluation.envelope(load, slip, "positive"), evaluation.envelope(load, slip, "negative")]
    if not (sides := [side for side in sides if side.peak > 0.5 * highest and len(side.load) > 2]):
        raise InputError(
            phrase("In {name}, load and slip do not rise together. Check their signs and zeros.", name=name)
        )
    longest = max(side.displacement[-1] for side in sides)
    return next(side for side in sides if side.displacement[-1] > 0.9 * longest)


def _thinned(found: evaluation.Envelope) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Even steps of load and of slip to the peak, and of slip after it. Below 0.1 of the peak is noise."""
    top, end = found.displacement_at(found.peak), found.displacement[-1]
    rising = [found.displacement_at(share * found.peak) for share in np.linspace(0.1, 1, _POINTS)[:-1]]
    # A break is kept sharp by the places where the load passes each level on its way down.
    falling = [found.fall_to(share) or end for share in np.linspace(0.98, 0.02, _POINTS)]
    slips = np.concatenate(
        [rising, np.linspace(rising[0], top, _POINTS), falling, np.linspace(top, end, _POINTS)]
    )
    slips = np.unique([float(f"{slip:.7g}") for slip in slips])
    loads = np.interp(slips, found.displacement, found.load)
    return tuple(slips.tolist()), tuple(float(f"{load:.7g}") for load in loads)
