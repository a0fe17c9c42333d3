"""Through the real engine, drivers and simulated instruments. The benchmark does every example."""

import numpy as np
import pytest

from benchmarks.examples import run_once
from tests.protocols.bench import example


def run(test, folder):
    report, errors = run_once(str(test), 1, folder / "run")
    assert not {name: error for name, (error, most, _) in errors.items() if error > most}
    assert report["status"] == "completed"
    return errors


def test_the_truss_meets_its_program_and_the_published_test(tmp_path):
    assert "peak load against published" in run("space-truss", tmp_path)


def test_a_dowel_breaks_and_the_ram_stops(tmp_path):
    assert "ram travel after the break" in run("dowel-pullout", tmp_path)


def test_the_swing_at_an_almost_constant_load_is_no_frozen_load_cell(tmp_path):
    text = example("lateral-buckling").test_text.replace(', "6500 mm", "6000 mm"', "")
    (tmp_path / "test.toml").write_text(text, encoding="utf-8")
    assert "intercept_load_1" in run(tmp_path / "test.toml", tmp_path)


def test_the_ram_stops_after_a_break_under_load_control(tmp_path):
    text = example("dowel-pullout").test_text.split("[control]")[0]
    text += '[[program]]\nkind = "ramp"\ncontrol = "load"\nto = "40 kN"\nrate = "1 kN/s"\n'
    (tmp_path / "test.toml").write_text(text, encoding="utf-8")
    assert "ram travel after the break" in run(tmp_path / "test.toml", tmp_path)


def test_en26891_changes_to_slip_control_without_a_jump(tmp_path):
    text = example("joint-en26891").test_text.replace("share_per_minute = 0.2", "share_per_minute = 1")
    (tmp_path / "test.toml").write_text(
        text.replace('"30 s"', '"3 s"').replace("0.05 mm/s", "0.2 mm/s"), encoding="utf-8"
    )
    run(tmp_path / "test.toml", tmp_path)
    time, _, load, slip = np.loadtxt(
        tmp_path / "run" / "truth.csv", delimiter=",", skiprows=1, encoding="utf-8-sig"
    ).T
    change = time[np.argmax(load > 13.9)]
    speeds = np.diff(np.interp(change + np.arange(-3, 8, 0.25), time, slip)) / 0.25
    assert speeds.min() >= 0
    assert speeds.max() < 1.5 * 0.2
    assert speeds[-1] == pytest.approx(0.2, rel=0.2)
