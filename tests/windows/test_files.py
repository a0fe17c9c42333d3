"""Paths, network drives, and files that other programs hold."""

import csv
import json
import os
import shutil
import subprocess
import threading
from contextlib import ExitStack
from datetime import date
from pathlib import Path

import pytest

import rig
from rig.record import store
from rig.record.export import export
from rig.workflows.commissioning import rig_edit
from rig.workflows.running.controls import watched_by
from rig.workflows.running.job import load_job
from rig.workflows.running.launch import launch
from rig.workflows.running.order import Launch
from rig.workflows.running.outcome import conclude
from rig.workflows.running.places import Simulation
from rig.workflows.running.resume import resuming
from tests.windows.desktop import held
from tests.windows.lab import BY_DAQ, RIG, SHORT, ending, write_test

KEYS = {"scale": "26 kN/(mV/V)", "calibration": {"date": date(2026, 1, 5), "method": "points"}}
SHARE, MAPPED = Path(r"\\server\share"), Path("N:/")


@pytest.fixture(scope="module")
def beam(tmp_path_factory):
    """The folder of a fast run, and what it printed into a Shift_JIS pipe."""
    folder = tmp_path_factory.mktemp("beam") / "梁 試験表"
    command = [RIG, "--language", "ja", "run", "beam-bending", "--simulate", "--fast", "--out", folder]
    env = os.environ | {"PYTHONIOENCODING": "cp932"}
    done = subprocess.run(command, input=b"", capture_output=True, env=env, check=False)
    assert done.returncode == 0, done.stderr.decode("cp932")
    return folder, done.stdout.decode("cp932")


@pytest.fixture
def copy(beam, folder):
    return Path(shutil.copytree(beam[0], folder / "run"))


def column(path, name):
    rows = csv.DictReader(path.read_text("utf-8-sig").splitlines())
    return [float(row[name]) for row in rows if row[name]]


def test_a_fast_run_finds_the_true_peak_and_writes_its_report(beam):
    folder, printed = beam
    peak = json.loads((folder / "results.json").read_bytes())["results"]["max_load"]["value"]
    assert peak / 1000 == pytest.approx(max(column(folder / "truth.csv", "load [kN]")), rel=0.01)
    assert "<svg" in (folder / "report.html").read_text("utf-8")
    assert "破壊荷重" in printed
    assert str(folder / "report.html") in printed


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet", "tdms"])
def test_an_export_reads_back(beam, folder, kind):
    export(beam[0], folder / f"結果.{kind}")
    ours, theirs = (rig.evaluate_run(each).results["max_load"].value for each in (beam[0], *folder.iterdir()))
    assert theirs == pytest.approx(ours, rel=1e-4)


def test_the_ending_is_whole_though_every_file_of_the_run_is_held(folder):
    run, job = folder / "run", load_job(str(write_test(folder, SHORT)), None)
    with ExitStack() as holds:

        def hold(_):
            for name in ("reserve", "control.json"):
                holds.enter_context(held(run / name))
            return ExitStack()

        simulation = Simulation(speed=1000)
        launch(Launch(job, run, simulation, yes=True, companions=[watched_by(hold)]))
        assert ending(run)[0] == "completed"
        assert (run / "reserve").stat().st_size == (run / "control.json").stat().st_size == 0
        launch(Launch(**vars(resuming(run, None, simulation, unload=True)) | {"yes": True}))
    with rig.open_run(run) as opened:
        assert [event.kind for event in opened.events()].count("end") == 2


def test_a_viewer_costs_neither_results_nor_report(copy):
    files = [copy / "results.json", copy / "report.html", *copy.glob("report-*.*"), *copy.glob("report-*/*")]
    with ExitStack() as holds:
        for path in files:
            path.write_bytes(b"old")
        for path in (*files[:3], files[-1]):
            holds.enter_context(held(path))
        assert conclude(copy).warning is None
    assert all(path.stat().st_size > 100 for path in files)
    assert not list(copy.rglob("*.part"))


def test_results_that_cannot_be_written_do_not_cost_the_report(copy):
    (copy / "report.html").unlink()
    with held(copy / "results.json", writable=False):
        outcome = conclude(copy)
    assert "results.json is not up to date" in outcome.warning
    assert outcome.report.exists()


def test_an_export_waits_for_a_scanner_and_spares_a_file_open_in_a_spreadsheet(beam, folder):
    (path := folder / "run.csv").write_bytes(b"old")
    with ExitStack() as hold:
        hold.enter_context(held(path, writable=False))
        with pytest.raises(rig.RigError, match="Close it if another program has it open"):
            export(beam[0], path, thin=50)
        assert [file.read_bytes() for file in folder.iterdir()] == [b"old"]
        # Let go only once the first try has failed.
        replace = Path.replace

        def then_let_go(*paths):
            try:
                return replace(*paths)
            finally:
                threading.Thread(target=hold.close).start()

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Path, "replace", then_let_go)
            export(beam[0], path, thin=50)
    assert column(path, "load [kN]")


def test_a_held_rig_file_is_left_as_it_was_with_nothing_beside_it(folder):
    write_test(folder, SHORT, BY_DAQ)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with held(folder / "rig.toml"), pytest.raises(rig.RigError, match="Close it if"):
        rig_edit.save(folder / "rig.toml", {"load": KEYS})
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.fixture
def network(monkeypatch, drive):
    """Windows resolves a path on a share to the share. Wine goes on to the folder behind it."""
    monkeypatch.setattr(Path, "resolve", lambda path, strict=False: path.absolute())
    yield
    shutil.rmtree(drive / "試験 1", ignore_errors=True)


@pytest.mark.parametrize("drive", [SHARE, MAPPED], ids=["share", "mapped"])
def test_a_run_on_the_network_opens_once_it_has_ended_and_none_is_recorded_there(beam, drive, network):
    run = drive / "試験 1"
    with pytest.raises(rig.InputError, match="on a network drive"):
        rig.run_test("beam-bending", simulate=True, fast=True, out=run)
    assert not run.exists()
    shutil.copytree(beam[0], run)
    assert export(run, run / "run.csv", thin=50) > 10
    with store.writer_lock(run, 1), pytest.raises(rig.InputError, match="recorded by another computer"):
        rig.open_run(run)
