import json
import tracemalloc

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.csv
import pyarrow.parquet
import pytest
from nptdms import TdmsFile

from rig.errors import InputError, RigError
from rig.record import open_run
from rig.record.export import arrays, export, frame, sheets, writers
from tests.export import records

FORMATS = [".csv", ".xlsx", ".parquet", ".tdms"]
HEADINGS = [
    *("time [s]", "load [kN]", "displacement [mm]", "cell [kgf]", "node_1 [mm]", "load_channel [kN]"),
    *("twice [m]", "strain [microstrain]", "crack [mm]", "step [-]", "quality [-]"),
]
NOTE = '=HYPERLINK("x") 割れ'


def read(path):
    if path.suffix == ".tdms":
        channels = TdmsFile.read(path)["data"].channels()
        return pd.DataFrame({f"{c.name} [{c.properties['unit_string']}]": c[:] for c in channels})
    if path.suffix == ".csv":
        return pyarrow.csv.read_csv(path).to_pandas()
    return pd.read_excel(path) if path.suffix == ".xlsx" else pd.read_parquet(path)


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    """70 rows of the main table, so that every test crosses the joins between chunks."""
    monkeypatch.setattr(sheets, "_CHUNK_CELLS", 770)
    monkeypatch.setattr(sheets, "_THINNING_ROWS", 900)


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    times, raw, fast, strains = records.signals(400)
    raw[68:72, 0] = np.nan
    raw[150, 1] = np.inf
    strains[1002] = np.inf  # Between two rows.
    heard = (fast < 12.005) | (fast > 14.995)
    events = [
        (-5.0, "overload", "Before the start.", {"channels": ["cell"]}),
        (10.02, "overload", "strain is overloaded.", {"channels": ["strain"]}),
        (12.01, "overrun", "fast: overrun.", {"source": "fast"}),
        (14.99, "gap_end", "fast is back.", {"source": "fast"}),
        (16.0, "note", NOTE, {}),
        (16.0, "note", "bell\a", {}),
        (25.0, "overrun", "daq: overrun.", {"source": "daq"}),
    ]
    folder = tmp_path_factory.mktemp("export") / "run"
    return records.write(folder, (times, raw, fast[heard], strains[heard]), events)


@pytest.mark.parametrize("suffix", FORMATS)
def test_each_format_read_back_equals_the_record(faulty, tmp_path, suffix):
    path = tmp_path / f"試験 1{suffix}"
    with open_run(faulty) as run:
        assert export(run, path) == 400
        curve = run.curve()
        others = run.read(["cell", "node_1", "load", "twice", "strain"], curve.time)
    table = read(path)
    assert list(table) == HEADINGS
    sizes = [1, 1e3, 1, 9.80665, 1, 1e3, 1e3, 1e-6]
    for heading, values, size in zip(HEADINGS, [*curve[:3], *others.values()], sizes, strict=False):
        np.testing.assert_array_equal(table[heading], values / size, heading)
    np.testing.assert_array_equal(table["step [-]"], curve.step)
    np.testing.assert_array_equal(table["quality [-]"], arrays(faulty)["quality"])
    assert list(tmp_path.iterdir()) == [path]


def test_every_fault_is_flagged_and_nothing_is_filled_in(faulty):
    found = arrays(faulty)
    expected = np.zeros(400, dtype=int)
    expected[68:72] = 1
    expected[[150, 201]] = 4
    expected[241:300] = 2
    expected[243:300] |= 1
    expected[399] = 2  # It ended the rows, so the last one tells.
    np.testing.assert_array_equal(found["quality"], expected)
    assert np.flatnonzero(np.isnan(found["load"])).tolist() == [68, 69, 70, 71]
    assert np.flatnonzero(np.isnan(found["displacement"])).tolist() == [150]
    assert np.flatnonzero(np.isnan(found["strain"])).tolist() == list(range(243, 300))


def test_a_typed_value_stands_in_one_row(faulty):
    assert frame(faulty)["crack [mm]"].dropna().to_dict() == {21: 0.3}


def test_csv_has_a_byte_order_mark_one_header_and_blanks(faulty, tmp_path):
    export(faulty, tmp_path / "a.CSV")
    lines = (tmp_path / "a.CSV").read_bytes().splitlines()
    assert lines[0] == b"\xef\xbb\xbf" + ",".join(HEADINGS).encode()
    assert lines[69].split(b",")[1] == b""
    assert set(b"".join(lines[1:])) <= set(b"0123456789.,-+e")


def test_richer_formats_carry_the_events_and_say_simulated(faulty, tmp_path):
    for suffix in FORMATS[1:]:
        export(faulty, tmp_path / f"a{suffix}")
    about = json.loads(pyarrow.parquet.read_schema(tmp_path / "a.parquet").metadata[b"timber_rig"])
    assert about["simulated"] is True
    assert about["events"][4] == {"time": 16.0, "kind": "note", "text": NOTE}
    tdms = TdmsFile.read(tmp_path / "a.tdms")
    assert tdms.properties["simulated"]
    assert tdms["events"]["text"][4] == NOTE
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.sheetnames == ["Data (simulated)", "Events", "About"]
    assert (book["Events"]["C6"].value, book["Events"]["C6"].data_type) == (NOTE, "s")


def test_python_gets_base_units_as_arrays_and_the_file_as_a_frame(faulty, tmp_path):
    with open_run(faulty) as run:
        np.testing.assert_allclose(arrays(run)["load"], run.curve().load, rtol=1e-15)
        export(run, tmp_path / "a.parquet")
    pd.testing.assert_frame_equal(frame(str(faulty)), read(tmp_path / "a.parquet"))
    assert frame(faulty).attrs["specimen"] == "W-1"


def test_thinning_keeps_peaks_ends_and_gaps(tmp_path):
    times, raw, fast, strains = records.signals(5000)
    raw[1234, 0], raw[4321, 1], raw[2000:2003, 2] = 99.0, -99.0, np.nan
    folder = records.write(tmp_path / "run", (times, raw, fast, strains))
    whole, thinned = frame(folder).set_index("time [s]"), frame(folder, thin=100).set_index("time [s]")
    assert 90 <= len(thinned) <= 110
    assert set(whole.index[[0, 1234, 2000, 2003, 4321, 4999]]) <= set(thinned.index)
    pd.testing.assert_frame_equal(thinned, whole.loc[thinned.index])


def test_readings_have_the_values_noted_then(tmp_path):
    values = {"cell": 1500.0, "node_1": 2.5, "load": None, "twice": 5.0, "strain": 1e-4, "crack": 0.3}
    folder = records.write(tmp_path / "run", events=[(3.0, "reading", "", {"step": 1, "values": values})])
    (row,) = frame(folder, readings=True).to_numpy()
    np.testing.assert_allclose(row, [3, 1.5, 2.5, 1500 / 9.80665, 2.5, np.nan, 0.005, 100, 0.3, 1, 1])


def test_an_instruments_samples_come_at_their_own_rate(faulty, tmp_path):
    fast = arrays(faulty, instrument="fast")
    with open_run(faulty) as run:
        times, strains = run.samples("strain")
        volts = run.samples("cell", raw=True)[1]
    np.testing.assert_array_equal(fast["time"], times)
    np.testing.assert_allclose(fast["strain"], np.where(np.isinf(strains), np.nan, strains), rtol=1e-15)
    assert (fast["quality"][1002], fast["quality"][1201], fast["quality"][-1]) == (4, 3, 0)
    export(faulty, tmp_path / "raw.csv", instrument="daq", raw=True)
    table = read(tmp_path / "raw.csv")
    assert list(table) == ["time [s]", "cell [V]", "node_1 [V]", "load [N]", "quality [-]"]
    np.testing.assert_array_equal(table["cell [V]"], volts)


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_run_without_rows_gives_the_headings(tmp_path, suffix):
    folder = records.write(tmp_path / "run", records.signals(0), start=None, status="running")
    assert export(folder, tmp_path / f"a{suffix}", thin=10) == 0
    assert list(read(tmp_path / f"a{suffix}")) == HEADINGS


def test_a_growing_run_exports_what_it_has_and_so_does_an_interrupted_one(tmp_path, cli):
    recorder = records.begin(tmp_path / "run", status="running", reason="")
    times, raw, fast, strains = records.signals(200)
    records.add(recorder, times[:100], raw[:100], fast, strains)
    assert frame(tmp_path / "run").attrs["status"] == "running"
    assert export(tmp_path / "run", tmp_path / "a.csv") == 100
    records.add(recorder, times[100:], raw[100:], fast[:0], strains[:0])
    recorder.close()
    done = cli("export", tmp_path / "run", tmp_path / "a.csv")
    assert done.returncode == 0
    assert "200 rows of simulated data" in done.stdout
    assert "interrupted" in done.stdout
    assert len(read(tmp_path / "a.csv")) == 200


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.xls", {}, "Did you mean '.xlsx'"),
        ("a.csv", {"thin": 0}, "10 or more"),
        ("a.csv", {"thin": 50, "readings": True}, "Give one of them"),
        ("a.csv", {"readings": True}, "no readings"),
        ("a.csv", {"raw": True}, "--instrument"),
        ("a.csv", {"instrument": "dac"}, "Did you mean 'daq'"),
    ],
)
def test_bad_requests_write_nothing(faulty, tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        export(faulty, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("thin", [None, 300])
def test_a_failed_export_leaves_the_older_file(faulty, tmp_path, monkeypatch, thin):
    monkeypatch.setattr(writers, "XLSX_ROWS", 100)
    path = tmp_path / "a.xlsx"
    path.write_bytes(b"older")
    with pytest.raises(InputError, match="takes 100 rows"):
        export(faulty, path, thin)
    assert path.read_bytes() == b"older"
    assert list(tmp_path.iterdir()) == [path]


def test_a_file_that_cannot_be_replaced_is_explained(faulty, tmp_path, monkeypatch):
    def locked(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(type(tmp_path), "replace", locked)
    with pytest.raises(RigError, match="another program has it open"):
        export(faulty, tmp_path / "a.csv")


def test_memory_does_not_grow_with_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "_CHUNK_CELLS", 11_000)
    peaks = []
    for rows in (100, 8_000, 48_000):  # The first pays for the imports.
        recorder = records.begin(tmp_path / str(rows))
        times, raw, fast, strains = records.signals(rows)
        for first in range(0, rows, 50):
            slow, quick = slice(first, first + 50), slice(5 * first, 5 * first + 250)
            records.add(recorder, times[slow], raw[slow], fast[quick], strains[quick])
        recorder.close()
        tracemalloc.start()
        export(tmp_path / str(rows), tmp_path / "a.csv")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]
