"""`rig run` in one process against `rig sim` in another."""

import csv
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from rig import open_run
from rig.record.run import is_run
from tests.bench import DIAL, RIG, UNLOAD, ramp, text_of, truth

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals or a pseudo-terminal")


def until(condition, patience=60):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


@pytest.fixture
def lab(tmp_path, simulated_rig):
    """A short test with its simulators; gives the arguments that run it."""
    (tmp_path / "test.toml").write_text(text_of(ramp("2 mm") + UNLOAD))
    (tmp_path / "rig.toml").write_text(RIG + DIAL)
    served = simulated_rig(tmp_path / "test.toml")
    return served, ["run", tmp_path / "test.toml", "--rig", served.rig_file, "--out", tmp_path / "run"]


@pytest.fixture
def moving(lab):
    """The process of a run whose ram is under way."""
    served, arguments = lab
    command = [sys.executable, "-m", "rig", *map(str, arguments), "--yes", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        until(lambda: served.truth_file.exists() and truth(served.truth_file.parent)[3].max(initial=0) > 0.3)
        yield process
        process.kill()


def last_motion(served):
    """Waits until the ram has stood for a second and a half, and gives when it last moved."""

    def standing():
        times, ram, _, _ = truth(served.truth_file.parent)
        moved = times[np.abs(ram - ram[-1]) > 0.001][-1]
        return times[-1] - moved > 1.5 and moved

    return until(standing)


def last_recorded(folder):
    with open_run(folder) as run:
        return run.curve().time[-1]


def test_the_program_runs_with_no_simulator_code_loaded(lab, tmp_path):
    served, arguments = lab
    command = [sys.executable, "-X", "importtime", "-m", "rig", *map(str, arguments), "--yes", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert json.loads(done.stdout)["status"] == "completed"
    assert " drivers." in done.stderr
    assert " simulators" not in done.stderr
    assert truth(served.truth_file.parent)[3].max() == pytest.approx(2, abs=0.05)


def test_a_killed_run_stops_the_ram_opens_and_resumes(lab, moving, tmp_path, cli):
    served, _ = lab
    with open_run(tmp_path / "run") as run:
        moving.kill()
        killed = time.time()
        moving.wait()
        live = run.live()
        assert run.status == "interrupted"
    end = live["time"] + killed - live["clock"]
    assert end - last_recorded(tmp_path / "run") <= 0.25
    assert last_motion(served) < end + 1
    assert cli("export", tmp_path / "run", tmp_path / "run.csv").returncode == 0
    assert len(list(csv.reader((tmp_path / "run.csv").read_text("utf-8-sig").splitlines()))) > 30
    assert cli("run", "--resume", tmp_path / "run", "--yes").returncode == 0
    assert truth(served.truth_file.parent)[3].max() == pytest.approx(2, abs=0.05)


def test_a_frozen_run_stops_the_ram_and_trips_when_it_thaws(lab, moving, tmp_path, cli):
    served, _ = lab
    psutil.Process(moving.pid).suspend()
    stopped = last_motion(served)
    assert stopped < last_recorded(tmp_path / "run") + 1
    assert cli("export", tmp_path / "run", tmp_path / "run.csv").returncode == 0
    psutil.Process(moving.pid).resume()
    assert json.loads(moving.communicate(timeout=60)[0])["status"] == "tripped"
    assert last_motion(served) == pytest.approx(stopped, abs=0.2)


@posix
def test_ctrl_c_stops_the_jack_and_ends_in_good_order(lab, moving):
    moving.send_signal(signal.SIGINT)
    answer = json.loads(moving.communicate(timeout=60)[0])
    assert (answer["status"], moving.returncode) == ("stopped", 3)
    times, ram, _, _ = truth(lab[0].truth_file.parent)
    assert np.ptp(ram[times > answer["duration_s"]]) < 0.08


def test_one_process_owns_a_rig_and_a_jog_is_load_limited(lab, cli):
    from rig.engine.ownership import own
    from rig.rigfile import load_rig

    served, arguments = lab
    with own(load_rig(served.rig_file)):
        refused = cli(*arguments, "--yes")
    assert (refused.returncode, "Another process is using" in refused.stderr) == (2, True)
    assert "give --yes" in cli(*arguments).stderr
    assert not served.truth_file.exists()
    answer = json.loads(cli("jog", "10 mm", "--rig", served.rig_file, "--yes", "--json").stdout)
    assert "load limit of 0.9 kN" in answer["reason"]
    assert 0.85 < truth(served.truth_file.parent)[2].max() < 1.4


@posix
def test_an_operator_at_the_keys(tmp_path):
    import pty
    import threading

    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "rig", "run", "free-program", "--simulate", "--out", str(tmp_path)]
    with subprocess.Popen(command, stdin=theirs, stdout=subprocess.PIPE, stderr=theirs) as process:
        threading.Thread(target=lambda: until(lambda: not os.read(ours, 9999), 300), daemon=True).start()
        try:
            until(lambda: is_run(tmp_path))
            with open_run(tmp_path) as run:
                for state, keys in [
                    ("ready", "y"),
                    ("running", ":note a crack\nh"),
                    ("held", "r"),
                    ("running", " "),
                ]:
                    until(lambda state=state: (run.live() or {}).get("state") == state)
                    os.write(ours, keys.encode())
                assert b"Stopped by the operator" in process.communicate(timeout=60)[0]
                assert "a crack" in [event.text for event in run.events()]
        finally:
            process.kill()
    assert (tmp_path / "truth.csv").exists()
