import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rig.errors import InputError
from rig.record.foreign import read_curve
from rig.tables import formats
from tests.foreign.test_layouts import KN, LAYOUTS, MM, assert_curve

TABLE = [["Load", "Displacement"], ["kN", "mm"], *zip(KN, MM, strict=True)]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_workbook_with_notes_a_margin_and_dates(tmp_path):
    day = datetime.datetime(2024, 1, 31, 12)
    table = [[], ["Wall 3"], *([None, day if n > 1 else None, *row] for n, row in enumerate(TABLE))]
    curve = read_curve(workbook(tmp_path / "a.xlsx", Notes=[["by", "me"]], Data=table))
    assert_curve(curve)
    assert 'rows 5 to 10 of sheet "Data"' in curve.notes[2]


def test_stored_numbers_ignore_the_decimal_mark_of_typed_ones(tmp_path):
    table = [[str(f).replace(".", ",") if f == 1.5 else f, d] for f, d in TABLE]
    assert_curve(read_curve(workbook(tmp_path / "a.xlsx", Data=table)))


def test_a_sheet_for_each_specimen(tmp_path):
    path = workbook(tmp_path / "a.xlsx", A=TABLE, B=[TABLE[0], ["N", "mm"], *TABLE[2:]])
    with pytest.raises(InputError, match=r'--block.*sheet "A".*sheet "B"'):
        read_curve(path)
    assert_curve(read_curve(path, block="B"), load=1)


def tdms(path, **channels):
    from nptdms import ChannelObject, TdmsWriter

    with TdmsWriter(path) as writer:
        writer.write_segment(
            [ChannelObject("g", name, np.array(v), {"unit_string": u}) for name, (u, v) in channels.items()]
        )
    return path


def test_tdms(tmp_path):
    path = tdms(tmp_path / "a.tdms", ai0=("kN", KN), ai1=("mm", MM), ai2=("V", MM[:3]))
    assert_curve(read_curve(path))
    with pytest.raises(InputError, match="col1 has 6, col3 has 3"):
        read_curve(path, displacement="ai2", displacement_unit="mm")


def test_parquet_with_a_gap(tmp_path):
    import pyarrow
    import pyarrow.parquet

    table = {"note": ["a"] * 7, "load [kN]": [*KN, None], "slip [mm]": [*MM, 1]}
    pyarrow.parquet.write_table(pyarrow.table(table), tmp_path / "a.parquet")
    np.testing.assert_allclose(read_curve(tmp_path / "a.parquet").load, np.array([*KN, np.nan]) * 1000)


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (b"PK\x03\x04", "readable xlsx"),
        (b"PAR1", "readable Parquet"),
        (b"TDSm", "TDMS|no rows"),
        (b"\xd0\xcf\x11\xe0", "readable xls"),
    ],
)
def test_damaged_files(tmp_path, start, message):
    (tmp_path / "a").write_bytes(start + bytes(range(200)))
    with pytest.raises(InputError, match=message):
        read_curve(tmp_path / "a")


def test_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(formats, "MAX_BYTES", 50)
    (tmp_path / "a").write_text(LAYOUTS["plain"], encoding="utf-8")
    with pytest.raises(InputError, match="larger than the limit"):
        read_curve(tmp_path / "a")


@settings(max_examples=300)
@given(
    st.sampled_from(list(LAYOUTS.values())),
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 9), st.text(',;\t\n "-.1e(a#', max_size=4)), max_size=6
    ),
)
def test_damaged_text_is_read_or_refused(tmp_path_factory, text, edits):
    for share, removed, added in edits:
        at = int(share * len(text))
        text = text[:at] + added + text[at + removed :]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(text.encode())
    try:
        curve = read_curve(path)
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert len(curve.load) == len(curve.displacement) >= 2
