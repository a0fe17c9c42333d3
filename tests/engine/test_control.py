from itertools import pairwise

import numpy as np
import pytest

from rig.engine import Command
from rig.engine.jack_link import JackLink
from rig.engine.leash import Move
from rig.workflows.reviewing.stored import findings_of
from tests.bench import DIAL, HAND_RIG, RIG, UNLOAD, kinds, limit, play, ramp, slope, truth

BRITTLE = '[simulation]\nbrittle = true\npeak_load = "20 kN"\npeak_displacement = "4 mm"\n'


def test_the_gauge_and_not_the_ram_keeps_the_rate_and_the_target(tmp_path):
    with play(tmp_path, ramp("5 mm") + UNLOAD) as run:
        assert run.status == "completed"
    time, ram, load, gauge = truth(tmp_path)
    assert gauge.max() == pytest.approx(5, abs=0.02)
    assert ram.max() - gauge.max() > 0.4
    assert slope(time, gauge, 5, 12) == pytest.approx(0.4, rel=0.03)
    assert abs(load[-1]) < 0.01 * load.max()
    assert gauge[-1] > 0.5


def test_the_ram_never_backs_off_within_a_ramp(tmp_path):
    play(tmp_path, ramp("6 mm")).close()
    _, ram, _, gauge = truth(tmp_path)
    assert np.diff(ram).min() > -1e-4
    assert gauge[-1] == pytest.approx(6, abs=0.02)


@pytest.mark.parametrize("rate", [0.05, 1.0])
def test_load_control_keeps_its_rate(tmp_path, rate):
    play(tmp_path, ramp("8 kN", control="load", rate=f"{rate} kN/s")).close()
    time, _, load, _ = truth(tmp_path)
    assert slope(time, load, time[load > 3][0], time[load > 7][0]) == pytest.approx(rate, rel=0.08)
    assert load.max() == pytest.approx(8, rel=0.01)


def test_every_move_ends_within_half_a_second_of_travel(tmp_path, monkeypatch):
    moves, send = [], JackLink.send

    def spy(link, order):
        if isinstance(order, Move):
            moves.append((link._clock(), *order))
        send(link, order)

    monkeypatch.setattr(JackLink, "send", spy)
    with play(tmp_path, ramp("3 mm") + ramp("-3 mm")) as run:
        times, positions, speeds = np.array(moves).T
        ram = run.read(["ram"], times - run.meta("start"))["ram"]
    assert len(moves) > 100
    assert (np.abs(positions - ram) <= 0.5 * speeds + 0.003).all()


def test_hold_freezes_the_program_and_resume_does_not_catch_up(tmp_path):
    with play(tmp_path, ramp("6 mm"), [(5, "hold"), (25, "resume")]) as run:
        assert run.status == "completed"
    time, ram, _, gauge = truth(tmp_path)
    assert np.ptp(ram[(time > 5.5) & (time < 24.5)]) < 0.002
    assert slope(time, gauge, 25, 28) < 0.45


def test_unload_ends_at_zero_load(tmp_path):
    with play(tmp_path, ramp("8 mm"), [(12, "unload")]) as run:
        assert (run.status, run.reason) == ("stopped", "Unloaded by the operator.")
    _, _, load, gauge = truth(tmp_path)
    assert abs(load[-1]) < 0.01 * load.max()
    assert gauge.max() < 5


def test_stop_is_latched(tmp_path):
    after = [(5.1, name) for name in ("resume", "arm", "start", "unload", "confirm")]
    with play(tmp_path, ramp("8 mm"), [(5, "stop"), *after]) as run:
        assert run.status == "stopped"
    time, ram, _, _ = truth(tmp_path)
    assert np.ptp(ram[time > 5]) < 0.05
    assert time[-1] > 7


@pytest.mark.parametrize(
    ("action", "status"), [("warn", "completed"), ("stop", "tripped"), ("unload", "tripped")]
)
def test_a_limit_takes_its_action(tmp_path, action, status):
    with play(tmp_path, ramp("6 mm") + limit("load", "6 kN", action)) as run:
        assert run.status == status
        assert any("load passed its limit of 6 kN" in event.text for event in run.events())
    time, ram, load, _ = truth(tmp_path)
    passed = (load > 6).argmax()
    stated_margin = 0.3 * slope(time, ram, time[passed] - 0.5, time[passed]) + 0.02
    assert (ram.max() - ram[passed] < stated_margin) == (action != "warn")
    assert (abs(load[-1]) < 0.06) == (action == "unload")


def test_a_hold_limit_waits_for_the_operator(tmp_path):
    with play(
        tmp_path, ramp("3 mm") + limit("displacement", "2 mm", "hold"), [(7.9, "resume")], attended=True
    ) as run:
        assert run.status == "completed"
        assert kinds(run).index("limit") < kinds(run).index("resume")
    time, _, _, gauge = truth(tmp_path)
    assert gauge[time < 7.7].max() == pytest.approx(2, abs=0.08)


@pytest.mark.parametrize("step", [ramp("10 mm"), ramp("40 kN", control="load", rate="2 kN/s")])
@pytest.mark.parametrize("seed", [1, 2])
def test_a_brittle_break_stops_the_ram(tmp_path, step, seed):
    with play(tmp_path, step + ramp("0 mm") + BRITTLE, seed=seed) as run:
        assert (run.status, run.reason) == ("completed", "The specimen broke.")
    _, ram, load, _ = truth(tmp_path)
    assert np.ptp(ram[load.argmax() :]) < 0.5


def test_load_control_gives_up_on_a_specimen_that_yields(tmp_path):
    with play(tmp_path, ramp("40 kN", control="load", rate="2 kN/s")) as run:
        assert run.reason == "The specimen broke."
    load = truth(tmp_path)[2]
    assert load[-1] > 0.7 * load.max()


def test_a_re_set_gauge_carries_on_without_a_jump(tmp_path):
    short = RIG.replace('["-50 mm", "50 mm"]', '["-1 mm", "5 mm"]')
    gauge = {"channel": "displacement"}
    actions = [(11, "hold"), (12, Command(name="release_gauge", **gauge)), (13, "resume")]
    actions += [(15, Command(name="restore_gauge", **gauge)), (18, "resume")]
    with play(tmp_path, ramp("7.5 mm"), actions, rig=short, control="reset_gauges = true") as run:
        assert run.status == "completed"
        assert kinds(run).count("resume") == 1
        assert {"gauge_released", "gauge_restored"} <= set(kinds(run))
        curve = run.curve()
    assert np.isnan(curve.displacement[(curve.time > 12.2) & (curve.time < 15)]).all()
    assert np.abs(np.diff(curve.displacement[~np.isnan(curve.displacement)])).max() < 0.05
    assert truth(tmp_path)[3].max() == pytest.approx(7.5, abs=0.03)


def test_a_control_gauge_is_not_run_into_its_stop(tmp_path):
    short = RIG.replace('["-50 mm", "50 mm"]', '["-1 mm", "5 mm"]')
    with play(tmp_path, ramp("7.5 mm"), rig=short, control="reset_gauges = true") as run:
        assert "end of its range" in run.reason
        assert any("near the end" in event.text for event in run.events())
    assert truth(tmp_path)[3].max() < 5


def test_a_gauge_can_be_taken_off_but_not_the_control_gauge(tmp_path):
    actions = [(4, Command(name="remove_gauge", channel=name)) for name in ("dial", "displacement", "load")]
    with play(tmp_path, ramp("4 mm"), actions, rig=RIG + DIAL) as run:
        assert run.status == "completed"
        assert [e.data["channels"] for e in run.events() if e.kind == "gauge_removed"] == [["dial"]]
        before, after = run.read(["dial"], np.array([3.9, 8]))["dial"]
    assert before > 0.3
    assert np.isnan(after)


def test_losing_a_side_channel_marks_a_gap_and_reconnects(tmp_path):
    with play(tmp_path, ramp("8 mm"), faults=["serial-unplugged@5"], rig=RIG + DIAL) as run:
        assert run.status == "completed"
        assert kinds(run).index("gap") < kinds(run).index("gap_end")
        before, during, after = run.read(["dial"], np.array([4.5, 8.5, 16]))["dial"]
    assert np.isnan(during)
    assert after > before + 3


def test_a_hand_pump_is_guided_through_the_program(tmp_path):
    body = ramp("4 mm") + UNLOAD + ramp("6 mm") + '[readings]\nload = "2 kN"\n'
    with play(tmp_path, body, rig=HAND_RIG) as run:
        assert run.status == "completed"
        loads = [event.data["values"]["load"] for event in run.events() if event.kind == "reading"]
        peaks = [event.data["displacement"] for event in run.events() if event.kind == "step_end"]
    assert peaks[0] == pytest.approx(4, abs=0.03)
    assert 6 < truth(tmp_path)[3].max() < 6.3
    assert [round(b - a, -3) for a, b in pairwise(loads[:4])] == [2000] * 3


def test_over_a_limit_a_hand_pump_is_told_to_release_and_the_record_goes_on(tmp_path):
    with play(tmp_path, ramp("8 mm") + limit("load", "6 kN", "stop"), rig=HAND_RIG) as run:
        assert run.status == "tripped"
        assert abs(run.curve().load[-1]) < 100
    assert 6 < truth(tmp_path)[2].max() < 8


def test_a_value_read_by_eye_is_recorded(tmp_path):
    rig = HAND_RIG + '[channels.crack]\ntyped = true\nunit = "mm"\n'
    entries = [(2, "0.3"), (4, "0.05 cm"), (5, "3 kN")]
    actions = [(time, Command(name="enter", channel="crack", value=value)) for time, value in entries]
    with play(tmp_path, ramp("2 mm"), actions, rig=rig) as run:
        assert run.samples("crack")[1] == pytest.approx([0.3, 0.5])


def test_a_seed_gives_the_same_samples(tmp_path):
    curves = []
    for name, seed in [("a", 5), ("b", 5), ("c", 6)]:
        with play(tmp_path / name, ramp("1 mm"), seed=seed, rig=RIG + DIAL) as run:
            curves.append(b"".join(run.samples(channel)[1].tobytes() for channel in run.channels))
    assert curves[0] == curves[1] != curves[2]


def test_a_reversed_cycle_has_its_residual_where_the_load_passes_zero(tmp_path):
    body = '[[program]]\nkind = "levels"\nlevels = ["5 mm"]\nreversed = true\n' + UNLOAD
    with play(tmp_path, body) as run:
        residual = findings_of(run).tables[0].rows[0][4]
    _, _, load, gauge = truth(tmp_path)
    assert residual == pytest.approx(gauge[load.argmax() :][load[load.argmax() :] <= 0][0], abs=0.03)
