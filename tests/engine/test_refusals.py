import datetime

import pytest

from rig import InputError
from rig.engine.checks import warnings
from rig.rigfile import parse_rig
from simulators import sensors
from tests.bench import DIAL, NO_FORCE, RIG, job, limit, play, ramp

NO_LIMITS, LOAD_LIMIT, STROKE_LIMIT = RIG.split("[[limits]]")


@pytest.mark.parametrize(
    ("body", "rig", "words"),
    [
        (ramp("1 mm"), f"{NO_LIMITS}[[limits]]{STROKE_LIMIT}", "needs a load limit"),
        (ramp("1 mm"), f"{NO_LIMITS}[[limits]]{LOAD_LIMIT}", "needs a stroke limit"),
        (ramp("1 mm"), RIG.replace('action = "stop"', 'action = "warn"'), "needs a load limit"),
        (ramp("1 mm") + limit("load", "48 kN", "stop"), RIG, "looser than the rig's 45 kN"),
        (ramp("1 mm") + limit("laod", "4 kN", "stop"), RIG, "Did you mean 'load'"),
        (ramp("47 kN", control="load", rate="1 kN/s"), RIG, "beyond its limit or capacity of 45 kN"),
        (ramp("130 mm"), RIG, "130 mm of travel on ram"),
        (ramp("110 mm"), RIG, "110 mm of travel on displacement"),
        (ramp("5 mm", rate="3 mm/s"), RIG, "max_speed"),
        (ramp("5 mm", control="dial", rate="0.6 mm/s"), RIG + DIAL, "too slowly to control.*0.5 mm/s"),
        (
            ramp("5 mm"),
            NO_FORCE.replace('"ni-daq"\nrate = "20 Hz"', '"ni-daq"\nrate = "1 Hz"'),
            "guard its limit",
        ),
        (
            ramp("5 mm", control="eye", rate="0.2 mm/s"),
            RIG + '[channels.eye]\ntyped = true\nunit = "mm"',
            "typed in",
        ),
    ],
)
def test_a_test_that_the_rig_cannot_run_is_refused(body, rig, words):
    with pytest.raises(InputError, match=words):
        job(body, rig)


@pytest.mark.parametrize("rate", ["0.04 mm/s", "0.5 mm/s"])
def test_a_slow_gauge_may_control_a_test(tmp_path, rate):
    with play(tmp_path, ramp("1.5 mm", control="dial", rate=rate), rig=RIG + DIAL) as run:
        assert run.status == "completed"
        assert run.curve().displacement.max() == pytest.approx(1.5, abs=0.03)


def test_a_load_cell_is_not_zeroed_under_load(tmp_path, monkeypatch):
    monkeypatch.setattr(sensors, "_rest_reading", lambda channel, _: 3000.0 * (channel.name == "load"))
    with pytest.raises(InputError, match="load reads 3 kN before zeroing"):
        play(tmp_path / "run", ramp("1 mm"))
    assert not (tmp_path / "run").exists()


def test_a_gauge_without_room_from_where_it_stands_is_refused(tmp_path):
    with pytest.raises(InputError, match="needs 55 mm of travel on displacement"):
        play(tmp_path / "run", ramp("55 mm"))


def test_a_disk_without_room_is_refused(tmp_path, monkeypatch):
    import shutil

    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=5e7))
    with pytest.raises(InputError, match="has 50 MB free"):
        play(tmp_path / "run", ramp("1 mm"))


def test_an_overdue_calibration_is_warned_of_and_copied_into_the_run(tmp_path):
    rig = RIG + "[channels.load.calibration]\ndate = 2020-01-10\ndue = 2021-01-10\n"
    assert warnings(parse_rig(rig), datetime.date(2021, 1, 10)) == []
    with play(tmp_path, ramp("0.2 mm"), rig=rig) as run:
        assert run.events()[0].text == "The calibration of load was due on 2021-01-10."
        assert run.meta("calibrations")["load"]["calibration"]["date"] == "2020-01-10"
