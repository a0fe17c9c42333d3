"""The method's geometry and read-offs on the ideal rig, and its guards through the engine."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import protocols
from benchmarks.examples import read_off_errors
from benchmarks.trial import Trial, violations
from benchmarks.true_joint import true_read_offs
from rig import open_run, run_test
from rig.errors import InputError
from rig.rigfile import parse_rig
from tests.protocols.bench import Bench, example, prepared, rig_of

JOINT, BY_HAND = "moment-joint", "moment-joint-hand-pump"
ARM = 1200.0
SHORT = ('"1/450 rad", "1/300 rad", "1/200 rad", "1/150 rad", "1/100 rad", "1/75 rad", ', '"1/150 rad", ')
EXACT = ("[simulation]", "[simulation]\nscatter = 0")
LEFT_IN = ('= "taken-out"', '= "left-in"')
ACROSS = ('mounting = "along"', 'mounting = "across"')
AS_ACROSS = (
    "[control]",
    '[channels]\n"far_{1..2}" = "left_{1..2}"\n"near_{1..2}" = "right_{1..2}"\n[control]',
)
FLOOR = ("pairs = 2", 'pairs = 2\nsupport_span = "2400 mm"\nsupport_depth = "300 mm"')
UNLIKE = ("pairs = 2", 'pairs = 2\nfurther_spacings = ["700 mm"]')


@cache
def tried(*edits):
    test = prepared(JOINT, SHORT, *edits)
    bench = Bench(test, rig_of(JOINT), stride=0.25)
    true, move = [], bench.move

    def noting(by, index):
        row = move(by, index)
        true.append(bench.specimen.displacement() / ARM)
        return row

    bench.move = noting
    return test, bench.run(), np.array(true)


@pytest.mark.parametrize(
    "edits",
    [(), (FLOOR,), (UNLIKE,), (ACROSS, AS_ACROSS), (ACROSS, AS_ACROSS, FLOOR, ('"460 mm"', '"1100 mm"'))],
    ids=["along", "floor", "unlike", "across", "across beyond the jack"],
)
def test_the_correction_leaves_the_joints_own_rotation(edits):
    _, record, true = tried(EXACT, *edits)
    assert np.abs(record.columns["rotation"] - true).max() < 1e-7
    assert np.abs(record.columns["apparent_rotation"] - true).max() > 5e-4


def test_the_members_rotation_against_a_hand_calculation():
    flexibility = prepared(JOINT).plan.constants["member.flexibility"].value
    assert flexibility == pytest.approx(260 * (1200 - 130) / (10_500 * 466.56e6))


def test_bending_that_is_left_in_lowers_the_stiffness_and_is_said():
    test, record, _ = tried(EXACT, LEFT_IN)
    found, (corrected, its_record, _) = test.findings(record), tried(EXACT)
    share = found.results["stiffness"].value / corrected.findings(its_record).results["stiffness"].value
    assert 0.9 < share < 0.97
    assert any("includes whatever the members bend" in note for note in found.notes)


@pytest.mark.parametrize(("way", "side"), [("push", "positive"), ("pull", "negative")])
def test_the_model_is_of_the_side_that_failed(way, side):
    test, record, true = tried(('fail_by = "push"', f'fail_by = "{way}"'))
    found = test.findings(record)
    values = {name: result.value for name, result in found.results.items()}
    errors = read_off_errors(values, true_read_offs(record.columns["load"] * ARM, true))
    assert max(error for error, _, _ in errors.values()) < 1
    assert side in values["envelope"]
    assert [found.results[name].unit for name in found.key] == ["N*mm", "N*mm/rad", "N*mm", "N*mm", ""]
    assert found.results["yield_load"].predicted == pytest.approx(values["yield_load"], rel=0.3)


def test_the_benchmarks_own_construction_meets_a_worked_example():
    angles = np.linspace(0, 0.07, 7001)
    loads = np.interp(angles, [0, 0.002, 0.005, 0.01, 0.02, 0.04, 0.06, 0.07], [0, 4, 7, 9, 11, 12, 9, 6])
    found = true_read_offs(-loads, -angles)
    wanted = {"yield_load": 6.78191, "stiffness": 1418.24, "ultimate_load": 10.7922}
    assert {name: found[name] for name in wanted} == pytest.approx(wanted, rel=1e-3)


def test_there_is_no_model_before_failure():
    test, record, _ = tried(EXACT)
    found = test.findings(record.until(int(record.columns["load"].argmax()))).results
    assert found["max_moment"].value > 0
    assert "neither failed nor reached" in found["yield_load"].why


def test_pairs_that_part_are_noted():
    test, record, _ = tried(EXACT)
    slipped = record.until(len(record.time))
    slipped.columns["rotation_2"] *= 0.4
    noted = [any("gauge slipped" in note for note in test.findings(run).notes) for run in (record, slipped)]
    assert noted == [False, True]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (('modulus = "10500 N/mm^2"', ""), r"specimen\.modulus: this key is missing"),
        (('gauge_distance = "260 mm"', ""), r"specimen\.gauge_distance: this key is missing"),
        (('"260 mm"', '"1300 mm"'), "beyond the jack"),
        (("pairs = 2", "pairs = 3"), "left_3, right_3"),
        (("pairs = 2", 'pairs = 2\nfurther_spacings = ["1 m", "2 m"]'), "which makes 1"),
        (("pairs = 2", 'pairs = 2\nsupport_span = "2 m"'), "support_depth: give both"),
        (("cycles = 2", 'cycles = 2\ncontrol = "sway"\nrate = "1 mm/s"'), "control an angle"),
        (('final = "1/15 rad"', 'final = "1/60 rad"'), "final must lie beyond"),
    ],
)
def test_a_wrong_description_is_refused(edit, message):
    with pytest.raises(InputError, match=message):
        prepared(JOINT, edit)


def test_the_least_test_file_needs_no_member_and_no_fastener():
    text = 'method = "moment-joint"\n[specimen]\nname = "J"\nlever_arm = "1 m"\ngauge_spacing = "300 mm"\n'
    text += '[channels]\nleft_1 = "dt1"\nright_1 = "dt2"\n[program]\nkind = "rotation-cycles"'
    plan = protocols.prepare(text, parse_rig(example(BY_HAND).rig_text)).plan
    assert (plan.steps[0].channel, plan.steps[0].target, plan.overlays) == ("rotation", 1 / 450, ())


@pytest.mark.parametrize("name", [JOINT, BY_HAND])
@pytest.mark.parametrize("fault", ["gauge-frozen", "gauge-fallen", "gauge-reversed", "gauge-dragging"])
def test_one_faulty_gauge_of_a_pair_ends_the_run(name, fault, tmp_path):
    assert violations(Trial(name, fault=(fault, 1.0), cut_off=40), tmp_path / "run") == []
    with open_run(tmp_path / "run") as run:
        assert run.status == "tripped"
        assert re.search(r"(left_1|dt1|rotation) (only|moved|jumped)", run.reason)


def test_a_load_cell_in_the_correction_is_not_called_a_gauge(tmp_path):
    assert violations(Trial(JOINT, fault=("load-nan", 1.0)), tmp_path / "run") == []
    with open_run(tmp_path / "run") as run:
        assert run.reason.startswith("load gives no valid reading")


def test_a_joint_that_rocks_on_its_edge_runs_with_the_rotation_alone_guarded():
    far = '[[program]]\nkind = "ramp"\nto = "1/50 rad"\n[control]'
    trial = Trial(JOINT, edit=("[control]", far), rig=("rocking = 0.45",), enough=8)
    assert "stuck or frozen" in violations(trial)[0]
    assert violations(replace(trial, edit=("[control]", f'guarded = "rotation"\n{far}'))) == []


@pytest.mark.parametrize(("name", "gauges"), [(JOINT, ("left_2", "right_2")), (BY_HAND, ("dt1", "dt2"))])
def test_a_pair_mounted_the_wrong_way_round_is_found_at_a_small_load(name, gauges, tmp_path):
    factors = "".join(f"factors.{gauge} = -1\n" for gauge in gauges)
    (tmp_path / "test.toml").write_text(example(name).test_text + factors, encoding="utf-8")
    (tmp_path / "rig.toml").write_text(example(name).rig_text, encoding="utf-8")
    with run_test(tmp_path / "test.toml", simulate=True, fast=True, out=tmp_path / "run") as run:
        assert run.status == "tripped"
        assert re.search(r"mm at the jack\).* mm: .*reversed\?", run.reason), run.reason
    truth = np.loadtxt(tmp_path / "run" / "truth.csv", delimiter=",", skiprows=1, encoding="utf-8-sig")
    assert np.abs(truth[:, 2]).max() < 2.5
