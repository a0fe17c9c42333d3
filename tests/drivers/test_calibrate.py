import datetime
import json
import math

import pytest
import typer
from typer.testing import CliRunner

from rig import calibration
from rig.cli.calibrate import calibrate
from rig.cli.display import calibrate as display
from rig.errors import DeviceError, InputError
from rig.rigfile import load_rig

TODAY = datetime.date.today()


@pytest.fixture
def run(lab):
    app = typer.Typer()
    app.command()(calibrate)

    def invoke(*arguments, typed=""):
        options = ["--rig", str(lab.path), "--seconds", "0.1", "--json"]
        done = CliRunner().invoke(app, [*options, *arguments], input=typed, catch_exceptions=False)
        return done.exit_code, json.loads(done.stdout)

    return invoke


def channel(lab, name):
    return load_rig(lab.path).channels[name]


def test_a_fit_worked_by_hand():
    line = calibration.fit([(0, 0), (1, 10.3), (2, 20)])
    assert (line.scale, line.offset) == pytest.approx((10, 0.1))
    assert line.residuals == pytest.approx((0.1, -0.2, 0.1))
    assert (line.worst_residual, line.worst_share) == pytest.approx((-0.2, 0.01))


def test_a_table_of_points_is_fitted_dated_and_backed_up(cli, lab):
    before = lab.path.read_bytes()
    points = ["0.01 mV/V = 0 kN", "1.01 mV/V = 40.1 kN", "2.01 mV/V = 80 kN"]
    done = cli("calibrate", "load", "--rig", lab.path, *(f"--point={point}" for point in points), input="y\n")
    assert done.returncode == 0
    assert "other way round" in done.stdout
    load = channel(lab, "load")
    assert (load.scale, load.offset) == pytest.approx((4e7, -400 + 100 / 3))
    assert (load.calibration.due - load.calibration.date).days == 365
    assert load.calibration.points[1] == ("1.01 mV/V", "40.1 kN")
    assert load.calibration.worst_residual == "-0.06667 kN"
    assert "# compression is positive" in lab.path.read_text(encoding="utf-8")
    assert [path.read_bytes() for path in lab.path.parent.glob("*.bak")] == [before]


@pytest.mark.parametrize("listed", [True, False])
def test_points_are_measured_as_the_operator_applies_them(run, lab, monkeypatch, listed):
    steps = [(1.0, "0 mm"), (11.0, "10.2 mm"), (21.0, "20.4 mm")]
    answers = iter(steps if listed else [steps[0], (1.0, "ten"), *steps[1:], (0, "")])

    def operator(question):
        lab.dials.signal[1], answer = next(answers)
        return answer

    monkeypatch.setattr(display, "ask", operator)
    _, found = run("dial_2", "--yes", "--seconds=0.3", *(f"--point={text}" for _, text in steps if listed))
    assert len(found["residuals"]) == 3
    assert (channel(lab, "dial_2").scale, channel(lab, "dial_2").offset) == pytest.approx(
        (1.02, -1.02), abs=0.003
    )
    assert channel(lab, "dial_1").scale == 1


def test_nulling_then_a_certificate_keeps_the_zero_and_the_sign(run, lab):
    run("load", "--null", typed="\ny\n")
    assert channel(lab, "load").offset == pytest.approx(5000, abs=5)
    run(
        "load",
        "--rated-output=2.5 mV/V",
        "--capacity=100 kN",
        "--date=2020/4/1",
        "--certificate=検-17",
        "--yes",
    )
    run("load", "--null", "--yes")
    load = channel(lab, "load")
    assert (load.scale, load.offset) == pytest.approx((-4e7, 4000), abs=5)
    assert (load.calibration.date, load.calibration.certificate) == (datetime.date(2020, 4, 1), "検-17")
    assert load.calibration.method == f"rated output 2.5 mV/V at 100 kN; nulled {TODAY}"
    assert {name: entry["state"] for name, entry in run()[1]["channels"].items()}["load"] == "overdue"


def test_a_shunt_is_stored_checked_and_catches_a_changed_bridge(run, lab):
    _, found = run("load", "--store-shunt", "--yes")
    assert found["results"]["load_shunt"]["value"] == pytest.approx(350 / 400_700, rel=1e-3)
    saved = lab.path.read_bytes()
    assert run("load", "--shunt", "--yes")[0] == 0
    lab.daq.simulator.hookup.inputs[0]["resistance"] = 357
    status, found = run("load", "--shunt", "--yes")
    assert (status, found["failed"]) == (1, ["load"])
    assert found["results"]["load_shunt_deviation"]["value"] == pytest.approx(0.02, abs=0.001)
    assert lab.path.read_bytes() == saved


def test_a_shunt_that_the_driver_cannot_switch_is_asked_for(run, lab, monkeypatch):
    monkeypatch.setattr(display, "ask", lambda _: lab.dials.signal.__setitem__(0, 6.0))
    _, found = run("dial_1", "--store-shunt", "--yes")
    assert found["results"]["dial_1_shunt"]["value"] == pytest.approx(5, abs=0.005)


def test_a_poor_fit_or_a_no_saves_nothing(run, lab):
    before = lab.path.read_bytes()
    points = ["dial_1", "--point=0 mm=0 mm", "--point=10 mm=11 mm", "--point=20 mm=20 mm"]
    status, found = run(*points, "--yes")
    assert (status, found["passed"], found["saved"]) == (1, False, False)
    assert not run(*points, "--tolerance=5 %", typed="n\n")[1]["saved"]
    assert lab.path.read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["laod", "--null"], "Did you mean 'load'"),
        (["ram", "--null"], "scaled in its controller"),
        (["--null"], "Name the channel"),
        (["load", "--null", "--shunt"], "only one"),
        (["load", "--shunt"], "no stored shunt"),
        (["load", "--rated-output=2 mV/V"], "go together"),
        (["load", "--rated-output=2", "--capacity=10 kN"], "has no unit"),
        (["load", "--rated-output=2 mV/V", "--capacity=10 kg"], "kgf"),
        (["load", "--rated-output=0 mV/V", "--capacity=10 kN"], "cannot be zero"),
        (["load", "--rated-output=2 mV/V", "--capacity=10 kN"], "add --yes"),
        (["load", "--point=1 kN"], "from 2 to 200"),
        (["load", "--point=1 kN", "--point=1 kN"], "same reference"),
        (["load", "--point=1 kN", "--point=1 mV/V=2 kN"], "all or for none"),
        (["load", "--due=01/02/2027"], "not a date"),
        (["load", "--due=2001-01-01"], "must come after"),
        (["load", "--tolerance=0.5"], "has no unit"),
        (["dial_{1..2}"], "one channel at a time"),
    ],
)
def test_bad_input_changes_nothing(run, lab, arguments, message):
    before = lab.path.read_bytes()
    with pytest.raises(InputError, match=message):
        run(*arguments)
    assert [path.read_bytes() for path in lab.path.parent.iterdir()] == [before]


def test_a_sensor_that_does_not_respond_or_is_overloaded_is_not_calibrated(run, lab):
    with pytest.raises(InputError, match="hardly changed"):
        run("load", "--point=0 kN", "--point=9 kN", "--yes", typed="\n\n")
    lab.daq.signal = [math.inf]
    with pytest.raises(DeviceError, match="load is overloaded"):
        run("load", "--null", "--yes")
    assert channel(lab, "load").calibration is None
