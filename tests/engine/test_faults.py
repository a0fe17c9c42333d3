import json
import re

import numpy as np
import pytest

from benchmarks import campaign, numbering
from benchmarks.trial import CAUSES, job_for, scripted, violations
from rig import InputError, open_run
from rig.engine import Command
from rig.words import translate
from rig.workflows.running.launch import launch
from rig.workflows.running.order import Launch
from rig.workflows.running.places import Simulation
from tests.bench import NO_FORCE, RIG, UNLOAD, kinds, load_ramp, play, ramp, resume, truth, unkind


@pytest.mark.parametrize("kind", sorted(CAUSES.keys() - {"load-drift"}))
def test_a_fault_trips_the_truss_within_a_millimetre(tmp_path, kind):
    launch(Launch(job_for("space-truss"), tmp_path, Simulation(1, [f"{kind}@10"], fast=True), yes=True))
    with open_run(tmp_path) as run:
        assert run.status == "tripped"
        assert re.search(CAUSES[kind], run.reason)
        assert run.curve().time[-1] > 9.9
        for event in run.events():
            assert not re.search(r"[a-z]+ [a-z]+ [a-z]+", translate(event.text, "ja"))
    time, ram, _, _ = truth(tmp_path)
    assert np.ptp(ram[time >= 10]) < 1
    assert np.ptp(ram[time >= time[-1] - 2]) < 0.001


@pytest.mark.parametrize("number", numbering.numbers(numbering.examples(), runs=16, clean=0))
def test_a_slice_of_the_campaign(number):
    assert campaign.judge_drawn(number)[1] == []


@pytest.mark.parametrize("name", campaign.GUARDS)
def test_the_campaign_fails_without_each_guard(name):
    take_out, trial = campaign.GUARDS[name]
    assert violations(trial) == []
    with take_out():
        assert violations(trial)


def test_a_tripped_run_carries_on_with_its_zeros_and_repeats_no_cycle(tmp_path):
    body = ramp("3 mm") + UNLOAD + ramp("5 mm") + UNLOAD
    with play(tmp_path, body, faults=["e-stop@19"]) as run:
        assert run.status == "tripped"
        assert run.curve().step.max() == 2
    with resume(tmp_path) as run:
        assert run.status == "completed"
        assert [event.data["step"] for event in run.events() if event.kind == "step_end"] == [0, 1, 2, 3]
        assert kinds(run).count("zero") == 1
        curve = run.curve()
    assert np.isnan(curve.load).sum() == 1
    assert (np.diff(curve.time) > 0).all()
    assert np.abs(np.diff(curve.load[~np.isnan(curve.load)])).max() < 400
    assert truth(tmp_path)[3].max() == pytest.approx(5, abs=0.02)
    with pytest.raises(InputError, match="is complete"):
        resume(tmp_path)


def test_after_passing_a_limit_a_run_may_unload_but_go_no_further(tmp_path):
    play(tmp_path, ramp("8 mm") + '[[limits]]\nchannel = "load"\nmax = "6 kN"\naction = "stop"').close()
    tripped_at = truth(tmp_path)[1][-1]
    with resume(tmp_path) as run:
        assert run.status == "tripped"
    assert truth(tmp_path)[1].max() - tripped_at < 0.3 * 0.4 + 0.02  # The stated margin, at 0.4 mm/s.
    with resume(tmp_path, unload=True) as run:
        assert run.status == "stopped"
    assert abs(truth(tmp_path)[2][-1]) < 0.06


def test_a_fallen_gauge_blocks_the_resume_until_it_is_re_set(tmp_path):
    play(tmp_path, ramp("6 mm"), faults=["gauge-fallen@7"]).close()
    still_fallen = json.loads((tmp_path / "simulation.json").read_text()) | {
        "mountings": {"displacement": -8}
    }
    (tmp_path / "simulation.json").write_text(json.dumps(still_fallen))
    for _ in range(2):
        with pytest.raises(InputError, match=r"should read about 2\.\d+ mm"):
            resume(tmp_path)
    with open_run(tmp_path) as run:
        now = run.last_time + 1
    gauge = [Command(name=name, channel="displacement") for name in ("release_gauge", "restore_gauge")]
    operator = scripted([(now + 2, gauge[0]), (now + 3, gauge[1]), (now + 6, "arm"), (now + 6, "start")])
    with resume(tmp_path, yes=False, companions=[operator]) as run:
        assert run.status == "completed"
    assert truth(tmp_path)[3].max() == pytest.approx(6, abs=0.05)


@pytest.mark.parametrize(("body", "most"), [(load_ramp("15 kN"), 1.5), (ramp("20 mm"), 7.0)])
def test_with_no_force_a_dead_cell_that_still_flickers_stops_the_ram(tmp_path, body, most):
    with play(tmp_path, body + unkind('load_noise = "5 N"'), faults=["load-frozen@10"], rig=NO_FORCE) as run:
        assert (run.status, "but load did not" in run.reason) == ("tripped", True)
    time, ram, _, _ = truth(tmp_path)
    assert np.ptp(ram[time > 10]) < most


def test_a_stuck_gauge_of_a_controlled_pair_stops_the_ram(tmp_path):
    twin = '[channels.twin]\ninstrument = "daq"\ninput = "cDAQ1Mod2/ai1"\nkind = "voltage"\n'
    twin += 'scale = "5 mm/V"\nunit = "mm"\nmeasures = "displacement"\n'
    body = '[derived]\nslip = { expression = "mean(displacement, twin)", unit = "mm" }\n' + ramp("8 mm")
    options = {"rig": RIG + twin, "control": 'channel = "slip"'}
    with play(tmp_path / "sound", body, **options) as run:
        assert run.status == "completed"
    with play(tmp_path / "stuck", body, faults=["gauge-frozen@8"], **options) as run:
        assert (run.status, "but displacement did not" in run.reason) == ("tripped", True)
    assert truth(tmp_path / "stuck")[3].max() < 6
