"""Inputs of the fastener models that can be computed, but that no real specimen has."""

import numpy as np
import pytest

import rig
from tests.protocols.bench import example
from tests.protocols.test_pair import plan_of

NAIL = {"fastener_slips": "1, 8, 15 mm", "fastener_loads": "0.6, 1.2, 0.6 kN"}
WALL = {
    "height": 2400,
    "panel_widths": "1200, 300 mm",
    "panel_thickness": 12,
    "panel_shear_modulus": 500,
    "edge_spacing": 150,
}
GRID = {"grid_columns": 2, "grid_rows": 2, "column_spacing": 90, "row_spacing": 70}


@pytest.mark.parametrize(
    ("model", "change", "said"),
    [
        ("nailed-wall", {}, []),
        ("nailed-wall", {"edge_spacing": 350}, ["larger than a panel"]),
        ("nailed-wall", {"panel_thickness": 100, "edge_spacing": 12}, ["panel_thickness", "edge_spacing"]),
        ("nailed-wall", {"stud_spacing": 150, "field_spacing": 455}, ["stud_spacing"]),
        ("nailed-wall", {"panel_shear_modulus": "500 GPa"}, ["panel_shear_modulus"]),
        ("nailed-wall", {"panel_heights": [1200]}, ["part of the wall's height"]),
        ("nailed-wall", {"length": 3000}, ["part of the wall's length"]),
        ("nailed-wall", {"fastener_loads": "6, 12, 6 kN"}, ["peak load of one fastener"]),
        ("fastener-joint", {"fastener_loads": "6, 12, 6 kN"}, []),
        ("fastener-joint", {"fastener_loads": "600, 1200, 600 kN"}, ["peak load of one fastener"]),
        ("fastener-joint", {"row_spacing": 7}, ["between two fasteners"]),
        ("fastener-joint", {"row_spacing": "70 cm", "grid_rows": 6}, ["between two fasteners"]),
    ],
)
def test_an_unusual_input_is_named(model, change, said):
    found = rig.predict(model, **(WALL if model == "nailed-wall" else GRID) | NAIL | change).warnings
    found = [text for text in found if "still rises" not in text]
    assert len(found) == len(said), found
    assert all(part in text for part, text in zip(said, found, strict=True))


@pytest.mark.parametrize(("depth", "warned"), [(105, True), (200, False)])
def test_a_pattern_must_fit_its_member(depth, warned):
    text = f"""method = "moment-joint"
program = [{{ kind = "ramp", to = "0.01 rad", rate = "0.001 rad/s" }}]
[specimen]
name = "J"
lever_arm = "1.65 m"
gauge_spacing = "400 mm"
gauge_distance = "300 mm"
member_bending = "taken-out"
member_width = "120 mm"
member_depth = "{depth} mm"
modulus = "9.5 GPa"
fastener = "points"
fastener_slips = ["1 mm", "8 mm", "15 mm"]
fastener_loads = ["4 kN", "8 kN", "4 kN"]
layout = "grid"
grid_columns = 3
grid_rows = 4
column_spacing = "90 mm"
row_spacing = "70 mm"
"""
    notes = plan_of(text, example("moment-joint").rig_text).notes
    assert any(note.startswith("specimen.member_depth") and "180 mm" in note for note in notes) == warned


def test_slack_in_a_test_is_named_and_can_be_taken_off(tmp_path):
    slip = np.linspace(0, 16, 321)
    for name, slack in (("tight", 0.0), ("loose", 0.8)):
        load = np.interp(slip - slack, (0, 1, 10, 15), (0, 0.6, 1.2, 0.6))
        rows, header = np.c_[load, slip], "load [kN],displacement [mm]"
        np.savetxt(tmp_path / f"{name}.csv", rows, delimiter=",", header=header, comments="")

    def joint(*names, **more):
        tests = [tmp_path / f"{name}.csv" for name in names]
        found = rig.predict("fastener-joint", **GRID, fastener_tests=tests, tested_fasteners=1, **more)
        said = [text.replace(str(tmp_path), "")[1:] for text in found.warnings]
        return found["stiffness"], [text for text in said if "of slack" in text or "slack of" in text], said

    right, said, _ = joint("tight")
    assert not said
    low, (said,), _ = joint("tight", "loose")
    assert low < 0.9 * right
    assert said.startswith("loose.csv starts with about 0.8 mm of slack")
    assert joint("tight", "loose", tested_slack="kept")[:2] == (low, [])
    mended, said, _ = joint("tight", "loose", tested_slack="taken-out")
    assert mended == pytest.approx(right, rel=0.01)
    assert said == ["loose.csv: slack of 0.8 mm is taken off."]
    assert any("listed twice" in text for text in joint("tight", "tight")[2])
