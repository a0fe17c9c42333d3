"""A gauge behind a controlled channel is guarded, or said to stand still, or warned of."""

import re

import pytest

import rig
from rig.engine.wiring import Wiring
from rig.errors import InputError
from rig.rigfile import parse_rig
from rig.workflows.preparing.edits import Change, edited
from tests.own_rig import OWN_RIG
from tests.protocols.bench import example
from tests.protocols.test_docs import blocks
from tests.protocols.test_pair import JOINT, plan_of, simulate

GEARING = 'gearing = { rotation = "1 rad / 1500 mm" }'
SMALL_RIG = re.sub(r'(?s)\[channels."sg.*?(?=\[\[)', "", OWN_RIG).replace("Dev2/ai{0..3}", "Dev1/ai{1..4}")
STUCK = "[simulation]\nfactors = { dt1 = 0.133, dt2 = 0 }\n"


def geared(*keys):
    return JOINT.replace(GEARING, "\n".join(['gearing.rotation = "1 rad / 1500 mm"', *keys]))


def unseen(plan):
    return [re.match("If one of (.*) sticks", text)[1] for text in plan.unguarded]


def test_the_manuals_recipe_trips_on_a_stuck_gauge(tmp_path):
    (text,) = (block for block in blocks("test-file.md", "toml") if "[pair]" in block)
    assert not plan_of(text).unguarded
    with simulate(tmp_path, text + STUCK, SMALL_RIG) as run:
        assert run.status == "tripped"
        assert re.search("dt2 .*stuck", run.reason)


def test_a_run_warns_and_its_mend_guards_without_a_false_trip(tmp_path):
    with simulate(tmp_path, JOINT.replace("1/50 rad", "1/800 rad"), SMALL_RIG) as run:
        (warning,) = (event.text for event in run.events() if "sticks" in event.text)
    keys = re.findall(r"gearing\.\w+ = -?\d\.\d+", warning)
    assert keys == ["gearing.dt1 = 0.133", "gearing.dt2 = -0.133"]
    (tmp_path / "mended").mkdir()
    with simulate(tmp_path / "mended", geared(*keys), SMALL_RIG) as run:
        assert run.status == "completed"
        assert not any("sticks" in event.text for event in run.events())
    assert any("sticks" in note for note in rig.check_test(tmp_path / "test.toml").notes)


def test_a_gauge_may_be_said_to_stand_still():
    assert unseen(plan_of(geared("gearing.dt1 = 0.27"))) == ["dt2"]
    plan = plan_of(geared("gearing.dt1 = 0.27", "gearing.dt2 = 0"))
    assert (plan.unguarded, list(plan.gearing)) == ((), ["rotation", "dt1"])
    wall = example("shear-wall")
    with pytest.raises(InputError, match="needs top to follow"):
        plan_of(wall.test_text.replace("[control]", "[control]\ngearing.top = 0"), wall.rig_text)


@pytest.mark.parametrize(
    ("expression", "warned", "watched"),
    [
        ("mean(dt1, dt2)", [], ["dt1", "dt2"]),
        ("mean(dt1, dt2) - dt3", ["dt3"], ["dt1", "dt2"]),
        ("dt1 + dt2", ["dt1, dt2"], []),
        ("max(dt1, dt2)", ["dt1, dt2"], []),
        ("both", ["dt1, dt2"], []),
        ("2 * dt1", [], []),
    ],
)
def test_what_the_engine_watches_unasked_is_not_warned_of(expression, warned, watched):
    plan = plan_of(f"""method = "general"
specimen.name = "S"
derived.both = {{ expression = "mean(dt1, dt2)", unit = "mm" }}
derived.displacement = {{ expression = "{expression}", unit = "mm" }}
program = [{{ kind = "ramp", to = "2 mm", rate = "0.1 mm/s" }}]""")
    assert unseen(plan) == warned
    assert Wiring(plan, parse_rig(OWN_RIG)).averaged("displacement") == watched


def test_a_methods_sill_may_stand_but_not_the_gauges_that_play_its_top():
    wall = example("shear-wall")
    assert not plan_of(wall.test_text, wall.rig_text).unguarded
    own = '[derived]\nhead = { expression = "mean(top, foot_left)", unit = "mm" }\n[channels]\ntop = "head"\n'
    assert unseen(plan_of(wall.test_text + own, wall.rig_text)) == ["top, foot_left"]


def test_the_form_keeps_the_gauges_gearings():
    change = Change(do="set", place=["control"], key="gearing", value="0.001")
    plan = plan_of(edited(geared("gearing.dt1 = 0.2"), parse_rig(OWN_RIG), str, change))
    assert plan.gearing == pytest.approx({"rotation": 0.001, "dt1": 0.2})
