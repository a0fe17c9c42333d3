"""The ram stands on any doubt, and what happened is judged from all witnesses."""

import numpy as np
import pytest

from rig.engine import Command
from rig.workflows.reviewing.stored import findings_of
from tests.bench import (
    HAND_RIG,
    NO_FORCE,
    RIG,
    TO_FAILURE,
    UNLOAD,
    events,
    kinds,
    limit,
    load_ramp,
    operator,
    play,
    ramp,
    truth,
    unkind,
)

FELL = "The load fell to 80 % of its peak."


def spikes(key, *pairs):
    return f"{key} = [" + ", ".join(f'{{ at = "{at} s", size = "{size}" }}' for at, size in pairs) + "]"


@pytest.mark.parametrize("drift", ["-20 N", "20 N"])
@pytest.mark.parametrize("step", [ramp("12 mm"), load_ramp("30 kN"), TO_FAILURE])
@pytest.mark.parametrize("delay", ["0 ms", "150 ms"])
def test_a_clean_break_is_seen_whatever_the_cell_then_reads(tmp_path, drift, step, delay):
    world = unkind(
        'break_at = "3 mm"', f'zero_drift = "{drift}"', 'zero_drift_time = "2 s"', f'delay = "{delay}"'
    )
    with play(tmp_path, step + world) as run:
        assert (run.status, run.reason) == ("completed", "The specimen broke.")
    _, ram, load, _ = truth(tmp_path)
    assert load[-1] == 0
    assert np.ptp(ram[load.argmax() :]) < 0.3


@pytest.mark.parametrize("rig", [RIG, NO_FORCE])
@pytest.mark.parametrize(
    ("world", "stands"),
    [
        (spikes("load_spikes", (1.5, "1 kN"), (6, "18 kN")), 0),
        (spikes("load_spikes", (6, "-4 kN"), (14, "-15 kN")), 2),
        (spikes("gauge_spikes", (3, "0.4 mm"), (12, "-2 mm")), 2),
    ],
)
def test_a_spike_ends_nothing(tmp_path, rig, world, stands):
    with play(tmp_path, TO_FAILURE + unkind(world), rig=rig) as run:
        assert run.reason == FELL
        assert (kinds(run).count("check"), events(run, "crack", "slip")) == (stands, [])
        results = findings_of(run).results
        assert kinds(run).count("spike") == 2
    assert (results["max_load"].value, results["failure_load"].value) == pytest.approx((20_000,) * 2, abs=20)
    load = truth(tmp_path)[2]
    assert (load.max(), load[-1]) == pytest.approx((20, 16), abs=0.2)


def test_a_spike_does_not_pass_for_the_proof_load(tmp_path):
    play(tmp_path, load_ramp("8 kN") + unkind(spikes("load_spikes", (14, "4 kN"), (16, "4 kN")))).close()
    assert truth(tmp_path)[2][-1] == pytest.approx(8, rel=0.01)


def test_a_spike_over_a_limit_stands_the_ram_and_passes(tmp_path):
    body = ramp("3 mm") + limit("load", "18 kN", "stop") + unkind(spikes("load_spikes", (4, "15 kN")))
    with play(tmp_path, body) as run:
        assert run.status == "completed"
        assert "touched its limit" in events(run, "check")[0].text
    time, ram, _, _ = truth(tmp_path)
    assert np.ptp(ram[(time > 4.35) & (time < 4.55)]) < 0.005


def test_too_many_doubts_are_unexplained(tmp_path):
    world = unkind(spikes("gauge_spikes", *((2 + 2 * n, "1 mm") for n in range(8))))
    with play(tmp_path, ramp("9 mm") + world) as run:
        assert (run.status, "doubts = 5" in run.reason, kinds(run).count("check")) == ("tripped", True, 6)


@pytest.mark.parametrize(("frame", "loses"), [(60, 0.15), (60, 0.3), (3, 0.3)])
def test_a_specimen_that_cracks_is_pushed_on_to_its_real_failure(tmp_path, frame, loses):
    world = unkind(f'cracks = [{{ at = "1.5 mm", loses = {loses} }}]', f'frame_stiffness = "{frame} kN/mm"')
    with play(tmp_path, TO_FAILURE + world) as run:
        assert run.reason == FELL
        (crack,) = events(run, "crack")
    assert (crack.data["displacement"], crack.data["from_load"]) == pytest.approx((1.5, 11_000), rel=0.05)
    assert truth(tmp_path)[2].max() == pytest.approx(20 * (1 - loses), rel=0.01)


@pytest.mark.parametrize(
    ("faults", "rig", "named"),
    [
        (["load-gain-lost@8"], RIG, "controller's force is still"),
        (["load-gain-lost@12"], NO_FORCE, "frame did not spring back"),
        (["pressure-lost@8"], RIG, "hydraulics"),
        (["load-gain-lost@8", "e-stop@8.4"], RIG, "Emergency stop"),
        (["gauge-dragging@5"], RIG, "follow_within = 0.4 mm"),
    ],
)
def test_a_fault_of_the_rig_is_no_failure_of_the_specimen(tmp_path, faults, rig, named):
    with play(tmp_path, TO_FAILURE + unkind('frame_stiffness = "6 kN/mm"'), faults=faults, rig=rig) as run:
        assert (run.status, events(run, "break", "crack", "step_end")) == ("tripped", [])
        assert named in run.reason


def test_a_slow_load_cell_is_backed_by_the_force(tmp_path):
    slow = RIG.replace('"ni-daq"\nrate = "20 Hz"', '"ni-daq"\nrate = "1 Hz"')
    assert slow != RIG
    body = ramp("8 mm", control="ram", rate="0.5 mm/s") + limit("load", "5 kN", "stop") + unkind()
    with play(tmp_path, body, rig=slow) as run:
        assert "passed its limit of 5 kN" in run.reason
    assert 5 < truth(tmp_path)[2].max() < 5.8


def test_a_stop_pressed_at_the_bang_still_records_the_break(tmp_path):
    with play(tmp_path / "first", ramp("6 mm") + unkind('break_at = "3 mm"')) as run:
        bang = run.duration
    with play(tmp_path / "then", ramp("6 mm") + unkind('break_at = "3 mm"'), [(bang + 0.4, "stop")]) as run:
        assert (run.status, kinds(run).count("break")) == ("completed", 1)


def test_an_operator_is_asked_about_the_unexplained_and_may_change_its_threshold(tmp_path):
    rig = RIG.replace("[jack]", '[jack]\nslack = "1 mm"')
    actions = [(9, Command(name="set", channel="slack", value="3 mm")), (10, "resume")]
    body = ramp("2 mm") + unkind('slack = "2 mm"')
    with play(tmp_path, body, [*actions, (40, "finish")], rig=rig, companions=[operator]) as run:
        assert run.status == "completed"
        (asked,), (changed,) = events(run, "unexplained"), events(run, "threshold")
        assert run.meta("thresholds") == {"slack": 3}
    assert ("slack = 1 mm" in asked.text, "slack = 3 mm" in changed.text) == (True, True)
    time, ram, _, gauge = truth(tmp_path)
    assert np.ptp(ram[(time > asked.time) & (time < 9.8)]) < 0.002
    assert gauge[-1] == pytest.approx(2, abs=0.02)


def test_no_prompt_asks_for_hands_on_a_loaded_specimen(tmp_path):
    prompt = '[[program]]\nkind = "prompt"\ntext = "Move the gauge"\nzero = ["displacement"]\n'
    with play(tmp_path / "script", ramp("1 mm") + prompt + UNLOAD) as run:
        assert (run.status, "still carries" in run.reason, events(run, "confirm")) == ("tripped", True, [])
    with play(
        tmp_path / "asked", ramp("1 mm") + prompt + UNLOAD, [(10, "resume")], companions=[operator]
    ) as run:
        assert run.status == "completed"
        confirmed = events(run, "confirm")[0].time
    time, _, load, _ = truth(tmp_path / "asked")
    assert (load[time < 9.9][-1] > 8, abs(load[time < confirmed][-1]) < 0.1) == (True, True)


def test_a_gauge_that_freezes_in_a_very_slow_test_is_caught(tmp_path):
    with play(tmp_path, ramp("2 mm", rate="0.01 mm/s") + unkind(), faults=["gauge-frozen@45"]) as run:
        assert (run.status, "frozen" in run.reason, events(run, "check")) == ("tripped", True, [])
    time, ram, _, _ = truth(tmp_path)
    assert np.ptp(ram[time > 45]) < 0.5


def test_a_noisy_gauge_on_a_stiff_joint_does_not_hold_a_hand_pump(tmp_path):
    body = ramp("0.4 mm") + UNLOAD + ramp("-0.4 mm") + unkind("stiffness = 4", 'gauge_noise = "0.015 mm"')
    with play(tmp_path, body, rig=HAND_RIG) as run:
        assert (run.status, events(run, "check")) == ("completed", [])
