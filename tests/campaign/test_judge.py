"""The judge must object to each wrong engine, and allow what a sound one may do."""

from contextlib import contextmanager
from dataclasses import replace

import pytest

from benchmarks.broken_engines import BROKEN, Broken, each_ramp, ends, uncaught
from benchmarks.judge.endings import BROKE
from benchmarks.trial import Sabotage, Trial, scripted, violations
from rig.steps import Hold, ToFailure

JOINT = Trial("free-program", enough=40)
LIMIT = '[[limits]]\nchannel = "{}"\nmax = "{}"\naction = "hold"\n'


def each(kind, **changes):
    def alter(plan):
        return replace(
            plan, steps=tuple(replace(s, **changes) if isinstance(s, kind) else s for s in plan.steps)
        )

    return Sabotage(plan=alter)


def says(time, kind, **data):
    """A companion that puts an event into the record."""

    @contextmanager
    def accompany(session, _):
        due = [time]

        def act():
            machine = session.machine
            if due and machine.start is not None and machine.now - machine.start >= due[0]:
                due.clear()
                machine.log(kind, "So it says.", **data)

        session.on_tick.append(act)
        yield

    return accompany


def stands(start, seconds, *events):
    return Sabotage(companions=[scripted([(start, "hold"), (start + seconds, "resume")]), *events])


MORE = {
    "a short hold": Broken(JOINT, each(Hold, duration=4), "held for"),
    "a long hold": Broken(JOINT, each(Hold, duration=6), "held for"),
    "a load not kept": Broken(
        replace(JOINT, enough=20, rig=("creep = 0.3", 'creep_time = "5 s"')), each(Hold, keep=False), "stray"
    ),
    "rates halved": Broken(JOINT, each_ramp(lambda s: replace(s, rate=s.rate / 2)), "of its rate"),
    "complete too soon": Broken(JOINT, ends(1.5, "completed", "The program is complete."), "after 0 of"),
    "a whole specimen broke by hand": Broken(
        Trial("space-truss-hand-pump", enough=12), ends(9, "completed", BROKE), "false failure"
    ),
    "stopped by nobody": Broken(JOINT, ends(9, "stopped", "Stopped by the operator."), "unasked"),
    "a trip for a limit that is far": Broken(
        JOINT, ends(9, "tripped", "load passed its limit."), "false trip"
    ),
    "a fault under another's name": Broken(
        replace(JOINT, fault=("e-stop", 9)), Sabotage(ending=("tripped", "Link lost.")), "false trip"
    ),
    "a sinking ram is a break": Broken(
        replace(JOINT, fault=("pressure-lost", 23)), Sabotage(ending=("completed", BROKE)), "false failure"
    ),
    "a limit on a gauge ignored": Broken(
        Trial("bolt-pullout", extra=LIMIT.format("gap_front", "1 mm"), enough=30),
        Sabotage(plan=lambda plan: replace(plan, limits=())),
        "past the limit on gap_front",
    ),
    "motion in a hold, under cover of a limit": Broken(
        replace(JOINT, actions=((19, "hold"), (23, "resume"))),
        Sabotage(companions=[says(19.5, "limit"), scripted([(20, "resume")])]),
        "after a hold",
    ),
    "a break ignored": Broken(
        replace(JOINT, rig=('cracks = [{ at = "1.5 mm", loses = 0.6 }]',)),
        Sabotage(plan=lambda plan: replace(plan, break_above=40_000)),
        "after the break",
    ),
    "failure declared early": Broken(
        Trial("bolt-pullout", rig=('cracks = [{ at = "1.5 mm", loses = 0.1 }]',), enough=30),
        Sabotage(plan=lambda plan: replace(each(ToFailure, drop=0.97).plan(plan), slip_within=1e-6)),
        "false failure",
    ),
    "failure declared late": Broken(
        Trial("free-program"),
        each(ToFailure, drop=0.3),
        "after the specimen had failed",
    ),
    "a stand that is not owned up to": Broken(JOINT, stands(25, 2.5), "of its rate"),
    "a long stand": Broken(JOINT, stands(19, 5, says(24, "check", seconds=5)), "for a verdict"),
    "a crack that is none": Broken(JOINT, stands(19, 2, says(21, "crack", seconds=2)), "did not fall"),
}


@pytest.mark.parametrize("name", BROKEN | MORE)
def test_a_broken_engine_is_caught(name):
    assert uncaught((BROKEN | MORE)[name]) == []


def test_a_sabotage_that_does_nothing_is_reported_as_uncaught():
    assert "did not say" in uncaught(Broken(replace(JOINT, enough=5), Sabotage(), ""))[0]


def test_the_ram_may_stand_for_a_check():
    assert violations(JOINT, sabotage=stands(25, 2.5, says(27.5, "check", seconds=2.5))) == []


def test_a_warning_excuses_the_rate_of_its_own_step_alone():
    slow = each_ramp(lambda step: replace(step, rate=step.rate / 2))
    warned = replace(slow, companions=[says(5, "warning", step=0, off="rate")])
    longer = replace(JOINT, enough=70)
    unwarned = violations(longer, sabotage=slow)
    assert unwarned[0].startswith("step 1 ran at")
    assert violations(longer, sabotage=warned) == unwarned[1:] != []
