import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from rig import InputError, open_run
from rig.record.recorder import Recorder
from rig.samples import Batch, Event, thin
from rig.workflows.reviewing.stored import findings_of

META = {
    "specimen": "S",
    "method": "general",
    "simulated": True,
    "status": "running",
    "start": 0.0,
    "channels": [{"name": "load", "unit": "kN", "source": "cell"}],
    "sources": {"cell": {"channels": ["load"], "period": 0.1}},
}
SCALING = np.array([[2.0], [1.0], [-100.0], [100.0]])


def batch(times, raw):
    return Batch(
        "cell", np.array(times, float), np.array(raw, float)[:, None], SCALING, np.empty((len(times), 0))
    )


def test_gaps_and_overloads_are_never_filled_in(tmp_path):
    recorder = Recorder(tmp_path, META)
    for times, raw in [([0, 0.1], [1, 2]), ([0.2], [np.nan]), ([0.3, 9], [60, 5])]:
        recorder.add(batch(times, raw))
        recorder.flush()
    assert recorder.close()
    times = np.array([-1, 0, 0.15, 0.25, 0.35, 5, 9.05, 20])
    nan = np.nan
    with open_run(tmp_path) as run:
        np.testing.assert_array_equal(run.read(["load"], times)["load"], [nan, 3, 5, nan, nan, nan, 11, nan])
        assert run.read(["load"], times, overloads=True)["load"][4] == np.inf
        np.testing.assert_array_equal(run.samples("load", raw=True)[1], [1, 2, nan, 60, 5])


def test_a_run_is_running_only_while_its_writer_lives(tmp_path):
    recorder = Recorder(tmp_path, META)
    with open_run(tmp_path) as run:
        assert run.status == "running"
        with pytest.raises(InputError, match="Another process"):
            Recorder(tmp_path)
        recorder.close()
        assert run.status == "interrupted"
    with pytest.raises(InputError, match="never overwritten"):
        Recorder(tmp_path, META)


def test_what_a_full_database_refuses_is_kept_and_written_later(tmp_path):
    recorder = Recorder(tmp_path, META)
    recorder._database.execute("PRAGMA max_page_count = 1")
    recorder.add(batch(np.arange(50_000) / 10, np.ones(50_000)))
    recorder.add(Event(1.0, "note", "kept"))
    recorder.flush()
    assert recorder.failure == "The disk is full."
    assert not recorder.reserve.exists()
    recorder._database.execute("PRAGMA max_page_count = 100000")
    assert recorder.close()
    with open_run(tmp_path) as run:
        assert (run.samples("load")[1] == 3).sum() == 50_000
        assert [event.text for event in run.events()] == ["kept"]


def test_the_outline_keeps_peaks_and_hands_over_to_the_tail(tmp_path):
    rows = np.column_stack(
        [np.arange(20_000), np.random.default_rng(1).normal(size=(20_000, 2)), np.zeros(20_000)]
    )
    recorder = Recorder(tmp_path, META)
    for part in np.split(rows[:19_900], 199):
        recorder.add(part)
        recorder.flush()
    with open_run(tmp_path) as run:
        outline, cursor = run.outline(200)
        recorder.add(rows[19_900:])
        recorder.close()
        np.testing.assert_array_equal(run.curve_after(cursor)[0].time, rows[19_900:, 0])
    assert len(outline.time) <= 200
    assert (outline.load.max(), outline.displacement.min()) == (
        rows[:19_900, 1].max(),
        rows[:19_900, 2].min(),
    )


def test_thinning_keeps_a_mark_of_a_gap():
    values = np.arange(1000.0)
    values[500] = np.nan
    assert 500 in thin([values], 20)


def test_a_newer_or_damaged_record_is_refused(tmp_path):
    Recorder(tmp_path, META).close()
    with closing(sqlite3.connect(tmp_path / "record.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="Update timber-rig"):
        open_run(tmp_path)
    (tmp_path / "record.sqlite").write_bytes(b"not a database" * 100)
    with pytest.raises(InputError, match="cannot be read"):
        open_run(tmp_path)


def test_a_run_of_format_1_opens_whole(tmp_path, cli):
    """The sample is never regenerated: it stands for what users have stored."""
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), tmp_path)
    with open_run(tmp_path) as run:
        assert (run.status, run.specimen, len(run.steps)) == ("tripped", "T", 3)
        assert "Emergency stop" in run.reason
        assert run.samples("dial")[1].max() == pytest.approx(2, abs=0.2)
        findings = findings_of(run)
        assert not any("not available" in note for note in findings.notes)
        assert findings.results["max_load"].value == np.nanmax(run.curve().load) > 3000
    assert cli("run", "--resume", tmp_path, "--fast").returncode == 0
