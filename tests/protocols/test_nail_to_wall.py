"""Fastener tests feed a prediction: the walk-through, files, the record, and a test from the browser."""

import json
import os
import re
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import tomlkit
from pytest import approx

import protocols
import rig.plugins
from dashboard import drafts
from dashboard.station import Station
from rig.cli.main import main
from rig.errors import InputError
from rig.formulas import find_model
from rig.workflows.preparing.edits import Change, edited
from rig.workflows.preparing.sheet import Sheet
from rig.workflows.preparing.survey import Survey
from rig.workflows.reviewing.fastener_tests import attachment_name
from rig.workflows.reviewing.predict import predict_table
from rig.workflows.running import outcome
from rig.workflows.running.job import prepare_job
from rig.workflows.running.places import Simulation
from rig.workflows.running.resume import resuming
from tests.protocols.bench import Bench, example, prepared, rig_of
from tests.protocols.test_docs import DOCS, blocks

PAGE = "nail-to-wall.md"
NAIL, WALL = blocks(PAGE, "toml")
NAMES = '["nail-1", "nail-2", "nail-3"]'
COMMANDS = [shlex.split(line) for line in "".join(blocks(PAGE, "sh")).replace("\\\n", "").splitlines()]
RING = {"ring_radii": [100], "ring_fasteners": [6], "tested_fasteners": 1}
SLIP = np.linspace(0, 16, 321)
LOAD = np.interp(SLIP, (0, 1, 10, 16), (0, 0.6, 1.2, 0.6))


def write(path, load=LOAD, slip=SLIP, header="load [kN],displacement [mm]"):
    path.parent.mkdir(exist_ok=True)
    np.savetxt(path, np.column_stack([load, slip]), "%.5f", ",", header=header, comments="")
    return path


def job_of(names, folder=None, **more):
    return prepare_job(WALL.replace(NAMES, json.dumps(names)), rig_of("shear-wall"), folder=folder, **more)


def test_the_walk_through(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("nail.toml").write_text(NAIL, encoding="utf-8")
    Path("wall.toml").write_text(WALL, encoding="utf-8")
    # Only the last command's report is read, and drawing the others would double this test's time.
    monkeypatch.setattr(outcome, "_report", lambda run, _: run.folder / "report.html")
    answers = []
    for command in COMMANDS:
        monkeypatch.setattr(sys, "argv", command if command[1] == "report" else [*command, "--json"])
        with pytest.raises(SystemExit) as ended:
            main()
        assert not ended.value.code, command
        answers.append(capsys.readouterr().out)
    predicted, measured = (json.loads(answer) for answer in answers[3:5])
    page = (DOCS / PAGE).read_text(encoding="utf-8")
    for name, scale in (("yield_load", 1000), ("stiffness", 1000), ("wall_factor", 1)):
        value, band, result = (
            predicted["results"][name]["value"],
            predicted["bands"][name],
            measured["results"][name],
        )
        assert result["predicted"] == value
        row = re.search(rf"\| `{name}`.*", page)[0]
        found = np.array([value, band["low"], band["high"], result["value"]]) / scale
        assert [*map(float, re.findall(r"\d[\d.]*", row))] == approx(found, rel=0.01)
    report = Path("wall-1/report.html").read_text(encoding="utf-8")
    assert "not validated against a real wall" in report
    assert "behind the prediction are simulated" in report

    # The record needs neither the nails' runs nor the copies beside it.
    Path("wall-1/attachments").rename("kept")
    for name in ("nail-1", "nail-2", "nail-3"):
        shutil.rmtree(name)
    assert (
        rig.evaluate_run("wall-1").results["yield_load"].predicted
        == measured["results"]["yield_load"]["predicted"]
    )
    again = resuming(Path("wall-1"), None, Simulation(), unload=True).job.plan
    with rig.open_run("wall-1") as run:
        assert [list(line.y) for line in again.overlays] == [line["y"] for line in run.meta("overlays")]
    assert [line.role for line in again.overlays] == ["prediction", "band"]
    Path("kept").rename("wall-1/attachments")
    station = Station(tmp_path, None)
    assert len(drafts.checked(station, drafts.Draft(kind="run", name="wall-1")).histories) == 3


def test_the_simulated_wall_does_not_follow_the_prediction(tmp_path):
    peaks = []
    for factor in (1, 2):
        write(tmp_path / "n.csv", factor * LOAD)
        plan = job_of(["n.csv"], tmp_path).plan
        wall = rig.plugins.load("specimens", "shear-wall")(plan.simulation, np.random.default_rng(1))
        peaks.append((max(plan.overlays[0].y), wall.force(40.0)))
    assert peaks[1] == approx((2 * peaks[0][0], peaks[0][1]), rel=0.01)


@pytest.mark.parametrize("kind", ["plain", "pulled", "noisy", "reversed", "broke", "not zeroed", "spike"])
def test_a_file_gives_its_envelope(tmp_path, kind):
    load, slip = LOAD, SLIP
    if kind == "pulled":
        load, slip = -load, -slip
    elif kind == "noisy":
        load, slip = np.array([load, slip]) + np.random.default_rng(1).normal(0, 0.004, (2, len(slip)))
    elif kind == "reversed":
        there_and_back = np.r_[0:100, 100:0:-1]
        load, slip = (np.append(each[there_and_back], -each) for each in (load, slip))
    elif kind == "not zeroed":
        slip = slip + 40
    elif kind == "spike":
        load = np.where(np.arange(len(load)) == 90, 1.6, load)
    elif kind == "broke":
        load = np.where(slip > 10, 0.0, load)
    found = rig.predict("fastener-joint", **RING, fastener_tests=write(tmp_path / "n.csv", load, slip))
    slips = (1, 5, 9.9, 10.3)
    loads = np.interp(slips, 100 * np.array(found.curve.angle), found.curve.load, right=0) / 600e3
    assert loads[:3] == approx(np.interp(slips[:3], SLIP, LOAD), rel=0.03)
    assert loads[3] < 0.5 if kind == "broke" else loads[3] == approx(1.17, rel=0.03)


@pytest.mark.parametrize(
    ("header", "load", "message"),
    [
        ("moment [kN*m],rotation [rad]", LOAD, "no test of load against slip"),
        ("load [kN],displacement [mm]", -LOAD, "do not rise together"),
        ("a,b", LOAD, "two columns headed"),
    ],
)
def test_a_file_that_is_no_fastener_test_is_refused(tmp_path, header, load, message):
    write(tmp_path / "n.csv", load, header=header)
    with pytest.raises(InputError, match=f"specimen.fastener_tests: .*{message}"):
        job_of(["n.csv"], tmp_path)


def test_a_test_reads_inside_its_folder_alone_and_carries_what_it_read(tmp_path):
    home, outside = tmp_path / "lab", write(tmp_path / "outside.csv")
    home.mkdir()
    write(home / "nails" / "n.csv")
    names = ["../outside.csv", str(outside), "nails/../../outside.csv", ".", "a\0b"]
    if os.name != "nt":
        (home / "link.csv").symlink_to(outside)
        names.append("link.csv")
    for name in names:
        for place in ({"folder": home}, {"folder": {}, "home": home}):
            with pytest.raises(InputError, match="no run or file"):
                job_of([name], **place)
    plan = job_of(["nails/n.csv"], {}, home=home).plan
    # As the dashboard starts it: in a new folder, with only its attachments.
    ((name, text),) = plan.attachments.items()
    (tmp_path / name).write_text(text, encoding="utf-8")
    started = job_of(["nails/n.csv"], tmp_path).plan
    assert (started.overlays, started.notes) == (plan.overlays, plan.notes)


def test_a_kept_envelope_of_format_1_is_read_and_a_damaged_one_is_refused():
    kept = (
        '{"format":1,"source":"n","slip":[1.0,10.0,15.0],"load":[600.0,1200.0,700.0],"marks":["unfinished"]}'
    )
    assert attachment_name("runs/釘 1") == "runs_1-27099269.envelope.txt"
    assert any("ended early" in note for note in job_of(["n"], {attachment_name("n"): kept}).plan.notes)
    for damaged in (
        kept[:30],
        "[" * 9999,
        kept.replace("10.0", "NaN"),
        kept.replace(":1,", ":2,"),
        kept.replace("1.0,", ""),
    ):
        with pytest.raises(InputError, match=": specimen"):
            job_of(["n"], {attachment_name("n"): damaged})


def test_a_prediction_table_draws_a_curve_over_a_pair_that_fits(tmp_path):
    write(tmp_path / "n.csv")
    specimen = tomlkit.parse(WALL.replace(NAMES, '["n.csv"]')).unwrap()["specimen"]
    inputs = {
        key: value for key, value in specimen.items() if key not in ("name", "foot_spacing", "gauge_height")
    }

    def overlays(model, inputs, **tables):
        test = tomlkit.parse(example("shear-wall").test_text).unwrap() | tables
        text = tomlkit.dumps(test | {"predictions": [{"model": model, "inputs": inputs}]})
        return prepare_job(text, rig_of("shear-wall"), folder=tmp_path).plan.overlays

    drift = overlays("nailed-wall", inputs)[-1]
    angle = overlays("nailed-wall", inputs, pair={"displacement": "true_angle"})[-1]
    assert (drift.x, drift.y) == (approx(2425 * np.array(angle.x)), angle.y)
    assert drift.y[:50] == job_of(["n.csv"], tmp_path).plan.overlays[0].y[:50]
    with pytest.raises(InputError, match="cannot be drawn over"):
        overlays("fastener-joint", RING | {"ring_radii": "100 mm", "fastener_tests": "n.csv"})


def test_a_table_of_joints_takes_its_tests_from_a_column(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for factor in (1, 2):
        write(tmp_path / f"{factor}.csv", factor * LOAD)
    options = {"variation": {}, "seed": 0, "system": "si"}
    arguments = find_model("fastener-joint"), Path("joints.csv"), RING
    Path("joints.csv").write_text("fastener_tests,shear_planes\n1.csv,2\n2.csv,1\n", encoding="utf-8")
    first, second = predict_table(*arguments, **options).predictions
    assert first["yield_load"] == approx(second["yield_load"], rel=1e-4)
    Path("joints.csv").write_text("fastener_tests,shear_planes\n" + "1.csv,2\n" * 201, encoding="utf-8")
    with pytest.raises(InputError, match="from 1 to 200"):
        predict_table(*arguments, **options)


def test_the_form_asks_only_for_what_the_fastener_needs():
    text, lab = example("shear-wall").test_text, rig_of("shear-wall")

    def choose(text, kind):
        return edited(text, lab, str, Change(do="set", place=["specimen"], key="fastener", value=kind))

    def form(text):
        return Sheet(Survey(text, lab), str).specimen

    assert [key for key in form(text).fields if key.startswith(("fastener", "panel"))] == ["fastener"]
    nailed = form(choose(text, "nail"))
    assert {"nail_diameter", "timber_modulus", "height", "edge_spacing"} <= {*nailed.missing}
    assert "fastener_tests" not in nailed.fields
    assert all(field.help for key, field in nailed.fields.items() if key not in form(text).fields)
    assert protocols.prepare(choose(WALL, ""), lab).plan.overlays == ()
    with pytest.raises(InputError, match="panel_widths describes the fasteners"):
        prepared("shear-wall", ("[control]", 'panel_widths = ["910 mm"]\n[control]'))


@pytest.mark.parametrize(
    "simulation", ["", "[simulation]\nstiffness = 0.5\n"], ids=["failed", "reached 1/15"]
)
def test_a_wall_taken_to_the_negative_side_is_evaluated_there(simulation):
    factors = []
    for sign in ("", "-"):
        text = example("shear-wall").test_text.split("[[program]]")[0] + simulation
        text += '[[program]]\nkind = "levels"\nlevels = ["1/100 rad"]\nreversed = true\n'
        text += f'[[program]]\nkind = "to-failure"\nlimit = "{sign}1/15 rad"\n'
        test = protocols.prepare(text, rig_of("shear-wall"))
        found = test.findings(Bench(test, rig_of("shear-wall"), stride=0.8).run())
        assert found.key[0] == "wall_factor"
        factors.append(found.results["base_capacity"].value)
    assert factors[1] == approx(factors[0], rel=0.02)
