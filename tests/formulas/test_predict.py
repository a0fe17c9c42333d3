"""`rig predict` as a user runs it."""

import csv
import io
import json
import sys

import pytest
from pytest import approx

from rig.cli.main import main
from rig.formulas.catalogue import MODELS
from tests.formulas.examples import NL1
from tests.formulas.papers import KGF

COLUMN = ["layered-column", *(f"{name}={value}" for name, value in NL1.items())]
PLYWOOD = ["plywood-diaphragm", "edge_length=1820mm"]
HEADER = "specimen,nail_capacity [kgf],nail_spacing [mm],nail_rows"
TABLE = f"{HEADER}\n床1,42.0,150,1\n床2,42.0,75,2\n"


@pytest.fixture
def predict(monkeypatch, capsys):
    """The command within this process, which is far quicker: gives its status, output and errors."""

    def run(*arguments):
        monkeypatch.delenv("RIG_DEBUG", raising=False)
        monkeypatch.setattr(sys, "argv", ["rig", "predict", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return ["--table", tmp_path / "table.csv"]

    return write


def test_json_is_in_base_units_whatever_is_shown(cli):
    done = cli("predict", *COLUMN, "--units", "kgf", "--json")
    answer = json.loads(done.stdout)
    assert (done.returncode, done.stderr, answer["warnings"]) == (0, "", [])
    assert answer["results"]["rassam"] == {"value": approx(8267 * KGF, rel=1e-4), "unit": "N"}


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (
            "portal-frame span=150 cm height = 1.5m Beta=1.5 beam-rigidity=5.86e7 kgf cm2 "
            "column_rigidity＝４.３５e7kgf·cm² load=100kgf",
            {"vertical_bending_deflection": 0.867, "sway": 29.3},
        ),
        (
            "dowel-pullout diameter=16mm embedment=384mm dowel_modulus=12.7GPa bond_strength=10MPa "
            "bond_stiffness=20N/mm3",
            {"strength": 25333, "slip_modulus": 50666},
        ),
        (
            "plywood-diaphragm nail_capacity=42kgf nail_spacing=75mm nail_rows=2 edge_length=1.82m",
            {"allowable_shear": 1.131 * KGF},
        ),
    ],
)
def test_the_fixed_models_as_people_type_them(predict, arguments, expected):
    results = json.loads(predict(*arguments.split(), "--json")[1])["results"]
    assert {name: results[name]["value"] for name in expected} == approx(expected, rel=2e-3)


def test_people_get_their_units_bands_and_warnings(predict):
    status, out, _ = predict(*COLUMN, "--units", "kgf", "--cov", "modulus=10%")
    assert status == 0
    assert "rassam 8267 kgf 7080 to 9564" in " ".join(out.split())
    _, out, errors = predict(*PLYWOOD, "nail_capacity=42kgf", "nail_spacing=40mm", "nail_rows=1")
    assert "allowable_shear 10.41 kN/m" in " ".join(out.split())
    assert errors.startswith("Warning: nail_spacing is 40 mm")


def test_models_are_listed_and_described(predict):
    listing, listed = predict()[1], json.loads(predict("--json")[1])["models"]
    for model, entry in zip(MODELS, listed, strict=False):
        assert model.name in listing
        assert json.loads(predict(model.name, "--json")[1]) == entry
        described = predict(model.name)[1]
        assert all(part.name in described for part in model.inputs + model.outputs)
    assert "default 0.5; inferred" in " ".join(predict("dowel-joint")[1].split())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["layerd-column"], "Did you mean 'layered-column'"),
        ([*COLUMN, "width=5cm"], "width is given twice"),
        (["layered-column", "10cm"], "not NAME=VALUE"),
        (["layered-column", "width=", "length=2m"], "not NAME=VALUE"),
        ([*COLUMN, "--cov", "10%"], "--cov modulus=10%"),
        ([*COLUMN, "--cov", "modulus=10%", "--seed", "-1"], "seed"),
        ([*COLUMN, "--units", "imperial"], "si or kgf"),
        ([*COLUMN, "--out", "a.csv"], "Add --table"),
        (["--table", "a.csv"], "Name a model"),
        ([*PLYWOOD, "--table", "absent.csv"], "absent.csv: cannot be read"),
    ],
)
def test_bad_arguments_exit_with_2(predict, arguments, message):
    status, out, errors = predict(*arguments)
    assert (status, out) == (2, "")
    assert message in errors


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TABLE, "utf-8"),
        (TABLE.replace("\n", "\n,-,mm,-\n", 1), "utf-8"),
        (TABLE.replace("\n", "\r\n"), "utf-8-sig"),
        (
            TABLE.replace(" [", "（").replace("]", "）").replace("150", "１５０").replace("床", "試験体"),
            "cp932",
        ),
        (TABLE.replace(",", "\t"), "utf-16"),
        ("sep=;\n" + TABLE.replace(",", ";").replace(".", ","), "utf-8"),
        ("Floors of May,,,\n,,,\n" + TABLE + ",,,\n\n", "utf-8"),
        ("Nail capacity,Nail spacing,Nail rows\nkgf,[cm],-\n42,15,1\n42,7.5,2", "utf-8"),
        ("nail_capacity,nail_spacing [m],nail_rows,\n42 kgf,0.15,1.0,\n0.042tonf,75 mm,2,\n", "utf-8"),
    ],
)
def test_tables_as_spreadsheets_save_them(predict, table, text, encoding):
    rows = json.loads(predict(*PLYWOOD, *table(text, encoding), "--json")[1])["rows"]
    shears = [row["results"]["allowable_shear"]["value"] * 1000 / KGF for row in rows]
    assert shears == approx([300, 1131], abs=0.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header"),
        ("a,b\n1,2\n", "no header"),
        ("PK\x03\x04", "not a readable xlsx"),
        (HEADER, "0 rows"),
        (HEADER + "\n,kgf,cm,-\nA,42,15,1", "has 'cm' below it"),
        (HEADER + "\nA,42,150,1" * 10_001, "10001 rows"),
        (TABLE + "C,42,-5,1\n", "line 4: nail_spacing"),
        (TABLE + "C,42,,1\n", "line 4: plywood-diaphragm needs nail_spacing"),
        (TABLE + "C,42,5,150,1\n", "line 4 has more cells"),
        (TABLE + '"C,42,150,1\n', "quotes"),
        (TABLE.replace(" [mm]", ""), "nail_spacing: '150' has no unit"),
        (TABLE.replace("specimen", "panel_thicknes"), "Did you mean 'panel_thickness'"),
        (TABLE.replace("specimen", "nail_rows"), "two columns"),
        (TABLE.replace("specimen", "edge_length"), "both a column"),
        ("nail_capacity [N];nail_spacing [mm];nail_rows\n1.200;150;1", "thousands separator"),
        ("nail_capacity [N];nail_spacing [mm];nail_rows\n1.200;7,5;1", "thousands separator"),
        ('nail_capacity [N],nail_spacing [mm],nail_rows\n"1,200",150,1', "ambiguous"),
    ],
    ids=lambda text: text[-25:],
)
def test_a_bad_table_is_refused_with_its_line(predict, table, text, message):
    status, out, errors = predict(*PLYWOOD, *table(text))
    assert (status, out) == (2, "")
    assert message in errors


def test_the_written_table_keeps_text_as_text_and_overwrites_nothing(predict, table, tmp_path):
    text = (
        "@id;nail_capacity [kgf];nail_spacing [mm];nail_rows;offset\n=1+1;42,0;40;1;-2,5\n -A1;42;150;1;+B2\n"
    )
    out = tmp_path / "out.csv"
    arguments = [*PLYWOOD, *table(text), "--out", out, "--units", "kgf", "--cov", "nail_capacity=10%"]
    assert predict(*arguments)[0] == 0
    written = out.read_bytes()
    assert written.startswith(b"\xef\xbb\xbf")
    first, second = csv.DictReader(io.StringIO(written.decode("utf-8-sig")), delimiter=";")
    assert [first["'@id"], second["'@id"], first["offset"], second["offset"]] == [
        "'=1+1",
        "'-A1",
        "-2,5",
        "'+B2",
    ]
    assert first["allowable_shear [kgf/m]"] == "1061,538"
    assert first["allowable_shear_p5 [kgf/m]"].startswith("896,")
    assert ("outside the checked range" in first["warnings"], second["warnings"]) == (True, "")
    assert predict(*arguments)[0] == 2
    assert out.read_bytes() == written


def test_a_table_may_hold_lists_and_measured_columns_named_like_results(predict, table):
    text = (
        "ring_radii [mm],ring_dowels,ring_embedments [cm],neutral_axis [mm]\n"
        "178.8;161.3;144;126.7,27;22;27;22,25.6;29.9;34.1;38.4,139\n"
    )
    common = "joint_diameter=400mm dowel_diameter=10.6mm timber_modulus=6120MPa dowel_modulus=12.7GPa"
    bond = ["bond_strength=10MPa", "bond_stiffness=20N/mm^3"]
    _, out, errors = predict("dowel-joint", *common.split(), *bond, *table(text))
    (row,) = csv.DictReader(io.StringIO(out))
    assert (row["neutral_axis [mm]"], float(row["predicted_neutral_axis [mm]"])) == (
        "139",
        approx(175.2, abs=0.05),
    )
    assert "not used as inputs: neutral_axis [mm]" in errors
