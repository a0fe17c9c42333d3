"""A main pair other than the load cell and its gauge: moment against rotation, and a wall in its angle."""

import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pyarrow.parquet
import pytest
from nptdms import TdmsFile
from openpyxl import load_workbook

import protocols
import rig
from dashboard import payloads
from rig import units
from rig.engine.checks import check
from rig.errors import InputError
from rig.record.export import export
from rig.rigfile import parse_rig
from rig.workflows.preparing.edits import Change, edited
from rig.workflows.preparing.sheet import Sheet
from rig.workflows.preparing.survey import Survey
from rig.workflows.reviewing.stored import findings_of
from tests.own_rig import OWN_RIG
from tests.protocols.bench import example, rig_of
from tests.protocols.test_docs import blocks

SAMPLE = Path(__file__).parents[1] / "record" / "format-2.zip"
ARM = 1500.0
JOINT = """method = "general"
[specimen]
name = "M-1"
[derived]
moment = { expression = "load * 1500 mm", unit = "kN*m" }
rotation = { expression = "(dt1 - dt2) / 400 mm", unit = "rad" }
[pair]
load = "moment"
displacement = "rotation"
[control]
gearing = { rotation = "1 rad / 1500 mm" }
[[predictions]]
label = "Design"
points = [["0 rad", "0 kN*m"], ["1/300 rad", "20 kN*m"], ["1/100 rad", "28 kN*m"]]
[[program]]
kind = "levels"
levels = ["1/900 rad"]
cycles = 1
reversed = true
[[program]]
kind = "to-failure"
limit = "1/50 rad"
"""
FLAWS = """[simulation]
cracks = [{ at = "4 mm", loses = 0.25 }]
gauge_spikes = [{ at = "3 s", size = "30 mm" }]
"""


def plan_of(text, rig_text=OWN_RIG):
    return protocols.prepare(text, parse_rig(rig_text)).plan


def simulate(folder, text, rig_text):
    (folder / "test.toml").write_text(text, encoding="utf-8")
    (folder / "rig.toml").write_text(rig_text, encoding="utf-8")
    return rig.run_test(
        folder / "test.toml", rig_file=folder / "rig.toml", simulate=True, fast=True, out=folder / "run"
    )


@pytest.fixture(scope="module")
def joint(tmp_path_factory):
    one_module = re.sub(r'(?s)\[channels."sg.*?(?=\[\[)', "", OWN_RIG).replace(
        "Dev2/ai{0..3}", "Dev1/ai{1..4}"
    )
    with simulate(tmp_path_factory.mktemp("joint"), JOINT + FLAWS, one_module) as run:
        yield run


def test_the_curve_is_the_moment_and_the_guards_keep_the_cell(joint):
    assert (joint.status, joint.pair_units) == ("completed", ("N*mm", "rad"))
    assert [(c.name, c.unit) for c in joint.guarded.values()] == [("load", "kN"), ("rotation_at_jack", "mm")]
    curve = joint.curve()
    read = joint.read(["load", "dt1", "dt2"], curve.time)
    np.testing.assert_allclose(curve.load, read["load"] * ARM)
    np.testing.assert_allclose(curve.displacement, (read["dt1"] - read["dt2"]) / 400, atol=1e-12)
    assert joint.meta("overlays")[0]["y"] == [0, 20e6, 28e6]


def test_the_results_are_in_the_pairs_units_and_leave_out_a_spike(joint):
    results = findings_of(joint).results
    truth = np.loadtxt(joint.folder / "truth.csv", delimiter=",", skiprows=1)
    assert results["failure_load"].value == pytest.approx(truth[:, 2].max() * 1e3 * ARM, rel=0.01)
    wanted = {"failure_load": "N*mm", "stiffness": "N*mm/rad", "displacement_at_failure": "rad"}
    assert {name: results[name].unit for name in wanted} == wanted
    assert np.nanmax(joint.curve().displacement) > 0.07 > 0.02 > np.nanmax(joint.outline()[0].displacement)


def test_a_crack_is_marked_on_the_curve(joint):
    (crack,) = (event for event in joint.events() if event.kind in ("crack", "slip"))
    before, after = (float(kn) * 1e3 * ARM for kn in re.findall(r"([\d.]+) kN", crack.text))
    assert (crack.data["from_load"], crack.data["load"]) == pytest.approx((before, after), rel=0.02)
    assert crack.data["displacement"] == pytest.approx(4 / ARM, rel=0.05)
    first = next(event for event in joint.events() if event.kind == "step_end")
    assert first.data["displacement"] == pytest.approx(1 / 900, rel=0.1)


def test_no_export_heads_a_moment_as_a_load(joint, tmp_path):
    first = ["time [s]", "moment [kN*m]", "rotation [rad]", "load [kN]"]
    for suffix in ("csv", "xlsx", "parquet", "tdms"):
        export(joint, tmp_path / f"joint.{suffix}", thin=None if suffix != "xlsx" else 50)
    assert (tmp_path / "joint.csv").read_text(encoding="utf-8-sig").split(",")[:4] == first
    assert [cell.value for cell in load_workbook(tmp_path / "joint.xlsx").worksheets[0][1][:4]] == first
    table, data = (
        pyarrow.parquet.read_table(tmp_path / "joint.parquet"),
        TdmsFile(tmp_path / "joint.tdms")["data"],
    )
    np.testing.assert_allclose(table["moment [kN*m]"], joint.curve().load / 1e6)
    np.testing.assert_allclose(data["moment"][:], data["load"][:] * ARM / 1000)
    assert data["moment"].properties["unit_string"] == "kN*m"


def test_an_export_evaluates_to_the_runs_own_numbers(tmp_path):
    shutil.unpack_archive(SAMPLE, tmp_path / "run")
    export(tmp_path / "run", tmp_path / "joint.csv")
    own, read = (rig.evaluate_run(tmp_path / name).results for name in ("run", "joint.csv"))
    for name in ("max_load", "displacement_at_max_load", "energy"):
        assert (read[name].value, read[name].unit) == (pytest.approx(own[name].value), own[name].unit)
    force = rig.evaluate_run(tmp_path / "run", load="load").results["max_load"]
    assert (force.value, force.unit) == (pytest.approx(own["max_load"].value / ARM), "N")


def test_the_page_is_told_of_the_pair_and_of_the_cell(joint):
    about = payloads.description(joint)
    shown = {system: unit for system, (unit, _) in about["load"]["shown"].items()}
    assert shown == {"si": "kN*m", "kgf": "kgf*m", "tonf": "tonf*m"}
    assert "drift_angle" not in about
    assert [about[role]["base"] for role in ("load", "displacement", "cell")] == ["N*mm", "rad", "N"]


def test_a_small_moment_keeps_a_small_unit():
    shown = [units.shown_unit("N*mm", "si", size) for size in (5e3, -2e7)]
    assert [*shown, units.shown_unit("N*mm/rad", "kgf")] == ["kN*mm", "kN*m", "kgf*m/rad"]


def test_a_run_of_format_2_opens_whole_and_resumes(tmp_path, joint, cli):
    """The sample is never regenerated: it stands for what users have stored."""
    shutil.unpack_archive(SAMPLE, tmp_path)
    for folder in (tmp_path, joint.folder):
        with closing(sqlite3.connect(folder / "record.sqlite")) as database:
            assert database.execute("PRAGMA user_version").fetchone() == (2,)
    with rig.open_run(tmp_path) as run:
        assert (run.status, run.pair_units, run.guarded["load"].name) == ("tripped", ("N*mm", "rad"), "load")
        before = np.nanmax(run.curve().load)
    assert cli("run", "--resume", tmp_path, "--fast", "--yes").returncode == 0
    with rig.open_run(tmp_path) as run:
        assert findings_of(run).results["failure_load"].value > before > 1e6


def test_the_angle_may_play_the_role_and_the_ram_is_guarded_without_gearing():
    text = JOINT.replace('displacement = "rotation"', '[channels]\ndisplacement = "rotation"')
    assert plan_of(text).pair == ("moment", "rotation")
    text = text.replace("(dt1 - dt2)", "displacement").replace("gearing = {", 'rate = "0.001 rad/s" # {')
    plan = plan_of(text, example("free-program").rig_text)
    assert (plan.load, plan.displacement, plan.pair) == ("load", "ram", ("moment", "rotation"))
    with pytest.raises(InputError, match="not known how rotation moves with the ram"):
        check(plan, rig_of("free-program"))


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('load = "moment"', 'load = "dt1"', r"pair.load: dt1 is neither a force nor a moment.*moment"),
        ('load = "moment"', 'load = "momnt"', r"pair.load: there is no channel 'momnt'.*'moment'"),
        ('ment = "rotation"', 'ment = "sg1"', "pair.displacement: sg1 is neither a length nor an angle"),
        ("[pair]", "[channels]", r"channels.load: .*under \[pair\]"),
        ("gearing =", "# ", r'control.gearing.rotation: .*gearing.rotation = "1 rad / 1500 mm"'),
        ('"20 kN*m"', '"20 kN"', r"predictions\[1\].*Give it in kN\*m"),
    ],
)
def test_a_wrong_pair_is_refused_with_its_mend(old, new, complaint):
    with pytest.raises(InputError, match=complaint):
        plan_of(JOINT.replace(old, new))


def test_the_manuals_example_is_valid():
    (text,) = (block for block in blocks("test-file.md", "toml") if "[pair]" in block)
    assert check(plan_of(text), parse_rig(OWN_RIG)).controlled[0] == "rotation"


def wall(pair):
    text = example("shear-wall").test_text.split("[[program]]")[0]
    program = '[[program]]\nkind = "to-failure"\nlimit = "1/15 rad"\nrate = "2 mm/s"\n'
    return f"{text}{program}[pair]\n{pair}\n", example("shear-wall").rig_text


def test_a_methods_predictions_follow_the_pair_or_are_left_out():
    own = plan_of(*wall(""))
    assert own.shown is None
    for angle in ("apparent_angle", "true_angle"):
        plan = plan_of(*wall(f'displacement = "{angle}"'))
        assert (plan.displacement, plan.overlays[0].y) == ("drift", own.overlays[0].y)
        assert plan.overlays[0].x[-1] == pytest.approx(own.overlays[0].x[-1] / own.constants["H"].value)
    plan = plan_of(*wall('displacement = "foot_left"'))
    assert not plan.overlays
    assert "of load against drift, so they are not drawn" in plan.notes[-1]


def test_a_wall_in_its_angle_keeps_its_methods_read_offs(tmp_path):
    with simulate(tmp_path, *wall('displacement = "true_angle"')) as run:
        results, curve = findings_of(run).results, run.curve()
        at_peak = run.read(["drift", "true_angle"], curve.time[[np.nanargmax(curve.load)]])
    found = [results[name] for name in ("displacement_at_max_load", "displacement_at_failure")]
    assert [(r.value, r.unit) for r in found] == [(*at_peak["true_angle"], "rad"), (*at_peak["drift"], "mm")]


def test_a_walls_angle_per_mm_is_known_to_the_page(tmp_path):
    text, rig_text = wall("")
    with simulate(tmp_path, text.replace("1/15 rad", "1/2000 rad"), rig_text) as run:
        per = 1 / plan_of(text, rig_text).constants["H"].value
        assert payloads.description(run)["drift_angle"] == {"name": "apparent_angle", "per": per}
        assert payloads.earlier(run, 100)["angle_per"] == per
        with closing(sqlite3.connect(run.folder / "record.sqlite")) as database:
            assert database.execute("PRAGMA user_version").fetchone() == (1,)


def test_the_form_offers_the_pair_and_writes_it():
    own, text = parse_rig(OWN_RIG), JOINT.replace('load = "moment"\n', "")
    sheet = Sheet(Survey(text, own), str)
    assert set(sheet.pair.fields["load"].choices) == {"load", "moment"}
    assert "rotation" in sheet.roles.fields["displacement"].choices
    assert sheet.control.fields["gearing"].required
    text = edited(text, own, str, Change(do="set", place=["pair"], key="load", value="moment"))
    text = edited(text, own, str, Change(do="set", place=["derived", 0], key="name", value="M"))
    assert plan_of(text).pair == ("M", "rotation")
