"""A stored run's own test, and what it finds."""

from dataclasses import replace
from functools import lru_cache

import protocols
from rig import evaluation, units
from rig.errors import RigError
from rig.jack_section import CANNOT_STOP
from rig.messages import phrase
from rig.plan import RECORDING
from rig.record import Run
from rig.results import Findings
from rig.rigfile import Rig, parse_rig
from rig.spikes import without_spikes
from rig.steps import Action
from rig.workflows.reviewing.fastener_tests import Envelopes
from rig.workflows.reviewing.recordings import recording_findings


@lru_cache(maxsize=8)
def _prepared(
    test_text: str, rig_text: str, steps: tuple[Action, ...], envelopes: tuple[tuple[str, str], ...]
) -> tuple[protocols.Test, Rig]:
    rig = parse_rig(rig_text)
    return protocols.prepare(
        test_text, rig, stored_steps=steps, envelopes=Envelopes(kept=dict(envelopes))
    ), rig


def stored_test(run: Run) -> tuple[protocols.Test, Rig]:
    """From the copies inside the record, which nobody can have edited since."""
    envelopes = tuple((run.meta("envelopes") or {}).items())
    return _prepared(run.meta("test_file"), run.meta("rig_file"), run.planned, envelopes)


def findings_of(run: Run) -> Findings:
    """The basic results and the test method's read-offs."""
    if run.method == RECORDING:
        return recording_findings(run)
    spikes = [event for event in run.events() if event.kind == "spike"]
    curve = without_spikes(run.curve(), spikes)
    load_unit, unit = (units.base_unit(run.pair[role].unit) for role in ("load", "displacement"))
    found = evaluation.basic(
        curve.load, curve.displacement, displacement_unit=unit or "rad", load_unit=load_unit
    )
    basic = replace(found, figures=(), notes=())
    if spikes:
        note = phrase(
            "Single readings that were spikes are left out of the results: {count}.", count=len(spikes)
        )
        basic |= Findings(notes=(note,))
    if run.meta("planned"):
        basic |= Findings(notes=(phrase("The operator changed the program during the test."),))
    if run.meta("jack") == "machine" and not run.meta("interlock"):
        basic |= Findings(notes=(CANNOT_STOP,))
    if shift := (run.meta("picture") or {}).get("zero_shift"):
        note = phrase(
            "The load cell's zero shifted by {shift} during the test. The loads are not corrected for that.",
            shift=units.show(shift, run.pair["load"].unit),
        )
        basic |= Findings(notes=(note,))
    del curve  # The method reads its own, and a long one is large.
    try:
        return basic | stored_test(run)[0].findings(run)
    except RigError as error:
        # A run must still open where its plug-in driver or method is not installed.
        return basic | Findings(
            notes=(phrase("The method's read-offs are not available: {cause}", cause=str(error)),)
        )
