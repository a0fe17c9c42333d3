"""Finding and checking the test and the rig that a user names."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import protocols
from protocols.programs.stage import Folder
from rig import implausible, units
from rig.engine import check, checks
from rig.engine.late_channels import late_notes
from rig.engine.preview import Preview
from rig.errors import InputError, suggest
from rig.files import read_text
from rig.jack_section import CANNOT_STOP
from rig.messages import phrase
from rig.plan import RECORDING, Plan
from rig.rigfile import Rig, load_rig, parse_rig
from rig.steps import Watch
from rig.workflows.reviewing.fastener_tests import Envelopes
from rig.workflows.running.controls import pulls

_LONGEST = 366 * 86400.0


@dataclass(frozen=True)
class Job:
    """A test that its rig can run."""

    test_text: str
    program: Preview

    @property
    def plan(self) -> Plan:
        return self.program.wiring.plan

    @property
    def rig(self) -> Rig:
        return self.program.wiring.rig

    @property
    def warnings(self) -> tuple[str, ...]:
        """Of the rig and the guards, for a check and for the start of a run."""
        drivers = [instrument.make() for instrument in self.rig.instruments.values()]
        assumed = [text for driver in drivers for text in driver.warnings]
        one_way = implausible.one_way_cell(self.rig) if pulls(self.plan.steps) else ()
        due = checks.warnings(self.rig, datetime.date.today())
        return (*self.rig.doubtful, *one_way, *assumed, *due, *self.plan.unguarded)

    @property
    def caveats(self) -> tuple[str, ...]:
        """What the limits cannot do on this rig."""
        unguarded = self.rig.jack.kind == "machine" and not self.rig.jack.interlock
        return (*([CANNOT_STOP] if unguarded else []), *late_notes(self.program.wiring))


def load_job(test: str, rig_file: Path | None) -> Job:
    """Without `rig_file`: the rig.toml beside the test file, or else the rig of the method's example."""
    path = Path(test)
    path = path / "test.toml" if (path / "test.toml").is_file() and not _example(test) else path
    example = None if path.is_file() else _example(test)
    if example is None and not path.is_file():
        mend = suggest(test, [example.name for example in protocols.examples()])
        raise InputError(
            phrase("{test!r} is neither a test file nor an example. {mend}", test=test, mend=mend)
        )
    text, origin = (example.test_text, test) if example else (read_text(path), str(path))
    beside = path.with_name("rig.toml")
    if rig_file is None and example is None and beside.is_file() and not beside.samefile(path):
        rig_file = beside
    if rig_file:
        rig = load_rig(rig_file)
    else:
        rig = parse_rig((example or protocols.example_for(text, origin)).rig_text, phrase("the example rig"))
    return prepare_job(text, rig, origin, None if example else path.parent)


def prepare_job(
    text: str, rig: Rig, origin: str = "test.toml", folder: Folder | None = None, home: Path | None = None
) -> Job:
    """With no `folder`, a program that names a file or a Python script is refused.

    Where `folder` holds only texts, a prediction may take its fastener tests from inside `home`.
    """
    envelopes = Envelopes(home, folder) if isinstance(folder, Mapping) else Envelopes(folder)
    plan = protocols.prepare(text, rig, origin=origin, folder=folder, envelopes=envelopes).plan
    kept = envelopes.attachments
    return Job(text, check(replace(plan, attachments={**plan.attachments, **kept}, envelopes=kept), rig))


def recording_job(rig: Rig, seconds: float | None = None, displacement: str | None = None) -> Job:
    """Every channel of `rig`, with no test file and no motion."""
    if seconds is not None and not 0 < seconds <= _LONGEST:
        raise InputError(phrase("Give --seconds a number above 0, up to {most:.0f}.", most=_LONGEST))
    gauges = [
        name for name, channel in rig.channels.items() if units.base_unit(channel.unit) in ("mm", "rad")
    ]
    if displacement is not None and displacement not in gauges:
        raise InputError(
            phrase(
                "--displacement {name!r} is no length or angle of this rig. {mend}",
                name=displacement,
                mend=suggest(displacement, gauges),
            )
        )
    plan = Plan(
        method=RECORDING,
        specimen=phrase("Recording"),
        steps=(Watch(label=phrase("Record"), duration=seconds),),
        load=rig.jack.load,
        displacement=displacement or _displacement(rig, gauges),
    )
    return Job("", check(plan, rig))


def _displacement(rig: Rig, gauges: list[str]) -> str:
    """The channel of that name, or the only gauge. Among several there is no telling, and a ram is none."""
    gauges = [name for name in gauges if name not in rig.jack_channels and rig.channels[name].instrument]
    gauges = [name for name in gauges if name != rig.jack.position] or gauges
    return "displacement" if "displacement" in gauges else gauges[0] if len(gauges) == 1 else ""


def _example(name: str) -> protocols.Example | None:
    return next((example for example in protocols.examples() if example.name == name), None)
