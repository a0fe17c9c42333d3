"""Other labs' records against values computed with other software."""

import csv

import numpy as np
import pytest

from rig import units
from rig.evaluation import evaluate, find_cycles
from rig.record.foreign import read_curve
from tests.evaluation import rough

BRACE = {"load": "荷重0", "displacement": "変位計1 - 変位計2", "load_unit": "kgf", "displacement_unit": "mm"}
WALL = {"load": "col1", "displacement": "col2", "load_unit": "kgf", "displacement_unit": "rad"}
BRACE_ANGLE = BRACE | {"displacement": "(col3 - col4) / 2425", "displacement_unit": "rad"}
FLAGS = {
    "jp_brace_AS2R1.csv": BRACE,
    "jp_brace_AS2M2.csv": BRACE,
    "jp_brace_AS1C2.csv": BRACE,
    "jp_mudwall_No4a.dat": WALL,
    "jp_nukiframe_No1a.dat": WALL,
    "jp_boardwall_No1b.dat": WALL,
    "clt_connection_SPC1.csv": {},
    "cyclic_trial2.csv": {},
    "jp_logger_steel_H300CP_No1.csv": {},
    "mts793_concrete_cube_M01_W04.dat": {},
    "instron_bluehill_flexure.csv": {},
    "zwick_style_tensile.csv": {},
}
KGF = 9.80665


def evaluated(path, method, flags, **options):
    curve = read_curve(path, **flags)
    return evaluate(
        method, curve.load, curve.displacement, displacement_unit=curve.displacement_unit, **options
    )


@pytest.mark.parametrize("name", FLAGS)
def test_rows_extremes_energy_and_eeep(records, name):
    with (records / "expected.csv").open(encoding="utf-8") as file:
        row = next(row for row in csv.DictReader(file) if row["file"] == name)
    force, length = (units.unit(row[f"{role}_unit"]).value for role in ("load", "displacement"))
    expected = {
        "rows": ("data_rows", 1),
        "max_load": ("max_load", force),
        "min_load": ("min_load", force),
        "displacement_at_max_load": ("disp_at_max_load", length),
        "displacement_at_min_load": ("disp_at_min_load", length),
        "energy": ("energy_trapezoid", force * length),
    }
    if row["eeep_envelope"].startswith("hull"):
        expected |= {
            "stiffness": ("hysteresis_eeep_Ke", force / length),
            "yield_load": ("hysteresis_eeep_Pyield", force),
            "ultimate_displacement": ("hysteresis_eeep_du", length),
        }
    results = evaluated(records / name, "eeep", FLAGS[name]).results
    wanted = {result: float(row[column]) * size for result, (column, size) in expected.items() if row[column]}
    assert {result: results[result].value for result in wanted} == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        ("jp_brace_AS2R1.csv", BRACE_ANGLE, (502.347, 85961.8, 0.0233438, 808.293, 2.48261)),
        ("jp_brace_AS2M2.csv", BRACE_ANGLE, (467.715, 65520.0, 0.0281645, 843.363, 2.18807)),
        ("jp_mudwall_No4a.dat", WALL, (1118.97, 105743, 0.0626557, 1234.10, 5.36861)),
        ("jp_boardwall_No1b.dat", WALL, (785.802, 167064, 0.0657723, 1312.53, 8.37173)),
    ],
)
def test_japanese_method(records, name, flags, expected):
    results = evaluated(records / name, "elastoplastic", flags).results
    sizes = {
        "yield_load": KGF,
        "stiffness": KGF,
        "ultimate_displacement": 1,
        "ultimate_load": KGF,
        "ductility": 1,
    }
    assert [results[result].value / size for result, size in sizes.items()] == pytest.approx(
        expected, rel=1e-5
    )


@pytest.mark.parametrize(("envelope", "load"), [("hull", 624.59), ("running-maximum", 604.64)])
def test_load_at_one_in_120(records, envelope, load):
    found = evaluated(
        records / "jp_brace_AS2R1.csv", "elastoplastic", BRACE, height=2425.0, envelope=envelope
    )
    assert found.results["criterion_deformation"].value / KGF == pytest.approx(load, abs=0.005)


def test_a_frame_that_never_yields_has_no_yield_load(records):
    results = evaluated(records / "jp_nukiframe_No1a.dat", "elastoplastic", WALL, length=1820.0).results
    assert results["yield_load"].value is results["wall_factor"].value is None
    assert "no yield point" in results["yield_load"].why


@pytest.mark.parametrize(
    ("name", "per_step"),
    [("clt_connection_SPC1.csv", [5, 5, 5, 3, 3, 3, 3]), ("cyclic_trial2.csv", [5] + [3] * 7)],
)
def test_cycles_per_step_are_those_the_labs_state(records, name, per_step):
    """The labs count a primary cycle and its smaller trailing cycles as one step."""
    peaks = np.array([row[2] for row in evaluated(records / name, "cycles", {}).tables[0].rows])
    primaries = np.flatnonzero(peaks[1:] > 1.1 * np.maximum.accumulate(peaks)[:-1]) + 1
    assert np.diff([0, *primaries]).tolist() == per_step


@pytest.mark.parametrize(
    ("name", "count"),
    [("jp_mudwall_No4a.dat", 16), ("jp_boardwall_No1b.dat", 13), ("jp_nukiframe_No1a.dat", 18)],
)
def test_a_real_wall_keeps_its_cycles_when_roughened(records, name, count):
    curve, random = read_curve(records / name, **WALL), np.random.default_rng(0)
    angle = rough.spiked(rough.noisy(curve.displacement, 5e-5, random), 0.1, random) + 0.3
    assert len(find_cycles(curve.load, curve.displacement)) == len(find_cycles(curve.load, angle)) == count


def test_a_published_evaluation(records):
    """Another program's output for a real wall, from github.com/Arkhitek/hyouka at 74dd993."""
    path = records.parent / "inputs" / "published" / "jp_wall_hyouka.csv"
    if not path.exists():
        pytest.skip("The published wall record is not beside the other labs' records.")
    flags = {"load": "Load", "displacement": "gamma", "load_unit": "kN", "displacement_unit": "rad"}
    results = {name: each.value for name, each in evaluated(path, "elastoplastic", flags).results.items()}
    loads = [results[name] for name in ("envelope_max_load", "yield_load", "ultimate_load")]
    assert loads == pytest.approx([13400, 6200, 10700], rel=0.01)
    angles = [1 / results[f"{name}_displacement"] for name in ("yield", "model_yield", "ultimate")]
    assert angles == pytest.approx([113, 65, 26], rel=0.01, abs=0.5)
