"""A calibration goes into the user's file, however that is written, and nothing else changes."""

import codecs
import datetime
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rig.errors import RigError
from rig.files import read_text
from rig.rigfile import load_rig, parse_rig
from rig.workflows.commissioning import rig_edit

DAY = datetime.date(2026, 4, 1)
KEYS = {
    "scale": "2 mm/V",
    "calibration": {"date": DAY, "points": [["0 V", "0 mm"], ["1 V", "2 mm"]], "shunt": None},
}
HEAD = """\
# 木造試験機
[jack]
kind = "hand-pump"
[instruments.daq]
driver = "ni-daq"
"""
LOAD = '[channels.load]\ntyped = true\nunit = "kN"\n'
SHARED = 'instrument = "daq"\nkind = "voltage"\nunit = "mm"\nscale = "5 mm/V"  # by the label\n'
INLINE = 'instrument = "daq", kind = "voltage", unit = "mm", scale = "5 mm/V"'
OLD = 'date = 2020-01-01  # sent away\nshunt = "1 V"\npoints = [\n["0 V", "1 mm"]\n]\n'
ONE = f'[channels.g_2]\n{SHARED}input = "D/ai2"\n'
FOUR = f'[channels."g_{{1..4}}"]  # row A\n{SHARED}input = "D/ai{{1..4}}"\n'
DOTTED = "".join(f"g_2.{line}\n" for line in ONE.splitlines()[1:])
STYLES = {
    "table": f'[channels.g_2]  # mid-span\n{SHARED}input = "D/ai2"\n\n# The cell.\n{LOAD}',
    "last, unended": LOAD + ONE.rstrip(),
    "spaced header": f'{LOAD}  [ channels . "g_2" ]\n{SHARED}input = "D/ai2"\n',
    "full-width": f'{LOAD}［channels.g_2］\n{SHARED}　input　＝　"D/ai2"\n',
    "old record": f"{ONE}# Record:\n[channels.g_2.calibration]\n{OLD}# Cell.\n{LOAD}",
    "distant record": f"{ONE}# Cell.\n{LOAD}[channels.g_2.calibration]\n{OLD}",
    "inline record": f'{LOAD}{ONE}calibration = {{date = 2020-01-01, shunt = "1 V"}}\n',
    "dotted record": f"{LOAD}{ONE}calibration.date = 2020-01-01\n",
    "pattern": f'{FOUR}measures = "{{a,b,c,d}}"\n# Cell.\n{LOAD}',
    "pattern and record": f'{LOAD}{FOUR}[channels."g_{{1..4}}".calibration]\n{OLD}',
    "pattern of one": f'{LOAD}[channels."g_{{2}}"]\n{SHARED}input = "D/ai2"\n',
    "inline": f'[channels]\ng_2 = {{{INLINE}, input = "D/ai2"}}  # mid-span\n{LOAD}',
    "inline pattern": f'[channels]\n"g_{{1..4}}" = {{{INLINE}, input = "D/ai{{1..4}}"}}\n{LOAD}',
    "dotted": f"[channels]\n{DOTTED}{LOAD}",
}


@pytest.mark.parametrize("style", STYLES)
def test_each_way_of_writing_a_channel(tmp_path, style):
    path = tmp_path / "rig.toml"
    path.write_text(HEAD + STYLES[style], encoding="utf-8")
    before = load_rig(path)
    for _ in range(2):
        rig_edit.save(path, {"g_2": KEYS})
    after = load_rig(path)
    changed = after.channels["g_2"]
    assert (changed.scale, changed.calibration.date, changed.calibration.shunt) == (2, DAY, None)
    assert changed.calibration.points == (("0 V", "0 mm"), ("1 V", "2 mm"))
    assert after.channels == before.channels | {"g_2": changed}
    assert set(re.findall("#.*", before.text)) == set(re.findall("#.*", after.text))
    assert re.findall(r"(?i)cell\.\n.*", after.text) == re.findall(r"(?i)cell\.\n.*", before.text)
    assert len(list(tmp_path.glob("*.bak"))) == 2


@settings(max_examples=25)
@given(st.sets(st.integers(1, 24), min_size=1, max_size=5))
def test_splitting_a_pattern_keeps_every_channel_on_its_input_and_in_its_place(numbers):
    text = f'{HEAD}[channels."g_{{1..24}}"]\n{SHARED}input = "Mod{{9..11}}/ai{{0..7}}"\n{LOAD}'
    before, after = parse_rig(text), parse_rig(rig_edit.edited(text, {f"g_{n}": KEYS for n in numbers}))
    assert after.instruments == before.instruments
    assert {name for name, each in after.channels.items() if each.scale == 2} == {f"g_{n}" for n in numbers}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932"])
def test_a_file_from_windows_keeps_its_words_and_line_ends(tmp_path, encoding):
    path = tmp_path / "rig.toml"
    original = (HEAD + STYLES["table"]).replace("\n", "\r\n").encode(encoding)
    path.write_bytes(original)
    assert rig_edit.save(path, {"g_2": KEYS}).read_bytes() == original
    saved = path.read_bytes()
    assert read_text(path).startswith(HEAD)
    assert saved.count(b"\n") == saved.count(b"\r\n")
    assert saved.startswith(codecs.BOM_UTF8) == (encoding == "utf-8-sig")


def test_an_edit_that_would_change_anything_else_is_refused(tmp_path):
    path = tmp_path / "rig.toml"
    path.write_text(HEAD + STYLES["table"], encoding="utf-8")
    with pytest.raises(RigError, match="unchanged"):
        rig_edit.save(path, {"g_2": KEYS | {"input": "D/ai3"}})
    assert [read_text(each) for each in tmp_path.iterdir()] == [HEAD + STYLES["table"]]


def test_a_full_disk_leaves_the_file_whole(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "rig.toml"
    path.write_text(HEAD + STYLES["table"], encoding="utf-8")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(RigError, match="No space left"):
        rig_edit.save(path, {"g_2": KEYS})
    assert [read_text(each) for each in tmp_path.iterdir()] == [HEAD + STYLES["table"]]
