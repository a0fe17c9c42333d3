"""Commands and accidents at the worst moment: during a check, a hold, or after an ending."""

import asyncio
from contextlib import nullcontext, suppress

import numpy as np
import pytest

from rig import InputError
from rig.engine import Command
from rig.samples import Block
from tests.bench import (
    HAND_RIG,
    TO_FAILURE,
    UNLOAD,
    events,
    kinds,
    limit,
    operator,
    play,
    ramp,
    resume,
    truth,
    unkind,
)

LEAVE = [(60, "stop"), (65, "finish")]
HOLDS = limit("load", "10 kN", "hold")


def once(condition, act):
    def accompany(session, _):
        due = [act]

        def watch():
            if due and condition(session.machine):
                with suppress(InputError):
                    due.pop()(session)

        session.on_tick.append(watch)
        return nullcontext()

    return accompany


def after(seconds):
    return lambda machine: machine.start is not None and machine.now - machine.start > seconds


def gives(name, **keys):
    return lambda session: session.command(Command(name=name, **keys))


def knocked(seconds, column, raw):
    """From then on a channel of the DAQ is off by so much, and still follows."""

    def knock(session):
        on_block = session.machine.on_block

        def shifted(name, block, now):
            values = block.values + raw * (np.arange(2) == column) * (name == "daq")
            on_block(name, Block(block.times, values), now)

        session.machine.on_block = shifted

    return once(after(seconds), knock)


def test_unloading_during_the_verdict_on_a_failure_unloads(tmp_path):
    failing = once(lambda m: m.check and m.check.fall and m.check.fall.lasts, gives("unload"))
    with play(tmp_path, TO_FAILURE + ramp("30 mm") + unkind(), LEAVE, companions=[failing]) as run:
        assert (run.reason, events(run, "step_end")[0].data["cause"]) == ("Unloaded by the operator.", "drop")
    _, _, load, gauge = truth(tmp_path)
    assert (gauge.max() < 14, abs(load[-1]) < 0.06) == (True, True)


def test_a_ram_that_runs_away_during_a_hold_is_halted(tmp_path):
    runs = once(after(8), lambda session: asyncio.ensure_future(session._drivers["controller"].move(12, 0.5)))
    with play(tmp_path, ramp("6 mm") + HOLDS + unkind(), LEAVE, companions=[operator, runs]) as run:
        assert (run.status, "ram_drift" in run.reason) == ("tripped", True)
    time, ram, _, _ = truth(tmp_path)
    assert 0.5 < np.ptp(ram[time > 7]) < 0.7


@pytest.mark.parametrize(
    ("body", "actions"),
    [(HOLDS, [(15, "resume")]), ("", [(5, "stop"), (12, "carry_on"), (13, "arm"), (13, "start")])],
)
def test_a_gauge_that_is_knocked_while_the_jack_stands_blocks_carrying_on(tmp_path, body, actions):
    company = [operator, knocked(8, 1, -0.6)]
    with play(tmp_path, ramp("6 mm") + body + unkind(), actions + LEAVE, companions=company) as run:
        assert events(run, "resume", "resumed") == []
    assert truth(tmp_path)[3].max() < 2


def test_a_gauge_that_is_released_during_its_check_is_re_set_afterwards(tmp_path):
    release, restore = (
        Command(name=f"{verb}_gauge", channel="displacement") for verb in ("release", "restore")
    )
    actions = [(5, "hold"), (8.6, release), (12, release), (13, restore), (16, "resume")]
    with play(
        tmp_path, ramp("6 mm") + UNLOAD + unkind(), actions, companions=[operator, knocked(8, 1, -0.6)]
    ) as run:
        assert (run.status, kinds(run).count("gauge_released")) == ("completed", 1)
    assert truth(tmp_path)[3].max() == pytest.approx(6, abs=0.05)


def test_a_trip_stays_in_the_record_after_carrying_on(tmp_path):
    actions = [(3, "freeze"), (9, "carry_on"), (10, "arm"), (10, "start"), *LEAVE]
    with play(tmp_path, ramp("4 mm") + UNLOAD + unkind(), actions, companions=[operator]) as run:
        assert [end.data["status"] for end in events(run, "end")] == ["tripped", "completed"]


@pytest.mark.parametrize("fault", ["load-gain-lost", "load-frozen", "load-nan"])
def test_a_specimen_is_unloaded_although_its_load_cell_has_failed(tmp_path, fault):
    with play(
        tmp_path, ramp("8 mm") + unkind(), [(14, "unload"), *LEAVE], [f"{fault}@6"], companions=[operator]
    ) as run:
        assert any("Unloading on ram_force" in warning.text for warning in events(run, "warning"))
        assert run.last_time < 50
    load = truth(tmp_path)[2]
    assert (load.max() > 12, load.min() > -0.2, abs(load[-1]) < 0.1) == (True, True, True)


def test_a_cell_that_has_drifted_past_zero_never_makes_unloading_push(tmp_path):
    actions = [(5, "hold"), (45, "unload"), *LEAVE]
    with play(tmp_path, ramp("8 mm") + unkind(), actions, ["load-drift@6"], companions=[operator]) as run:
        assert "load cell" in events(run, "unexplained")[0].text
    time, ram, _, _ = truth(tmp_path)
    assert ram.max() == pytest.approx(ram[time > 6][0], abs=0.002)


@pytest.mark.parametrize("action", ["hold", "unload"])
def test_a_jog_into_a_stiff_specimen_and_its_limit_just_ends(tmp_path, action):
    world = unkind("stiffness = 8", 'frame_stiffness = "300 kN/mm"', 'slack = "1 mm"')
    states = []

    def jogs(session, _):
        def look():
            states.append(session.machine.state)
            if states[-1] == "ready" and "jogging" not in states:
                session.command(Command(name="jog", value="5 mm"))
            elif session.machine.now > 8:
                session.command(Command(name="stop"))

        session.on_tick[:] = [look]
        return nullcontext()

    with play(tmp_path, ramp("0.05 mm") + limit("load", "0.95 kN", action) + world, companions=[jogs]) as run:
        assert run.status == "stopped"
    assert states[states.index("ending") - 1] == "ready"
    assert 0.9 < truth(tmp_path)[2].max() < 5


def test_unloading_a_tripped_run_does_not_make_it_complete(tmp_path):
    world = unkind('cracks = [{ at = "3.9 mm", loses = 0.7 }]', 'frame_stiffness = "10 kN/mm"')
    with play(tmp_path, ramp("4.1 mm") + limit("displacement", "4.2 mm", "stop") + world) as run:
        assert (run.status, kinds(run).count("break")) == ("tripped", 1)
    with resume(tmp_path, unload=True) as run:
        assert run.status == "stopped"


def test_a_limit_still_sounds_after_the_end(tmp_path):
    body = ramp("6 mm") + limit("load", "19 kN", "stop") + unkind()
    company = [operator, knocked(7.5, 0, 0.001)]
    with play(tmp_path, body, [(6, "stop"), (9, "finish")], rig=HAND_RIG, companions=company) as run:
        assert kinds(run).index("loaded") < kinds(run).index("limit")
