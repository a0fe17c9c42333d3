import json

import numpy as np
import pytest

from rig import words
from rig.errors import InputError
from rig.workflows.reviewing.choices import Choices
from rig.workflows.reviewing.series import by_name
from rig.workflows.reviewing.sources import evaluate_source
from tests.evaluation.test_methods import ANGLE, LOAD, values
from tests.foreign.test_layouts import LAYOUTS


@pytest.fixture
def walls(tmp_path):
    paths = [tmp_path / f"wall {number}.csv" for number in (10, 11, 12)]
    for path, scale in zip(paths, (1.0, 1.1, 1.2), strict=True):
        table = np.column_stack([scale * LOAD / 1000, 2400 * ANGLE + 1, np.ones(len(LOAD))])
        np.savetxt(path, table, delimiter=",", header="Load [kN],Top [mm],Sill [mm]", comments="")
    return paths


def test_series_as_json(cli, walls):
    flags = ["--displacement", "(Top - Sill) / 2.4 m", "--method", "elastoplastic", "--length", "910 mm"]
    data = json.loads(cli("evaluate", *walls, *flags, "--json").stdout)
    assert data["specimens"][0]["results"]["stiffness"] == {
        "value": pytest.approx(1418240, rel=1e-5),
        "unit": "N/rad",
    }
    assert data["statistics"]["max_load"]["deviation"] == pytest.approx(1200)
    assert data["results"]["base_capacity"]["value"] == pytest.approx(678.191 * 10.529, rel=1e-4)


def test_for_people_in_kgf(cli, walls):
    done = cli("evaluate", walls[0], "--displacement", "Top", "--units", "kgf")
    assert "1224" in done.stdout and 'col2 "Top [mm]"' in done.stdout


def test_doubt_ends_with_status_2(cli, walls):
    done = cli("evaluate", walls[0], "--json")
    assert done.returncode == 2 and "--displacement" in json.loads(done.stdout)["error"]


def test_an_angle_flag_needs_the_height(walls):
    flags = {"method": "elastoplastic", "displacement": "Top - Sill", "cap": "1/30 rad"}
    found = evaluate_source(walls[0], Choices(**flags, height="2.4 m")).findings
    assert values(found, "ultimate_displacement") == pytest.approx([80])
    with pytest.raises(InputError, match="--height"):
        evaluate_source(walls[0], Choices(**flags))


def test_a_specimen_counts_once(walls):
    with pytest.raises(InputError, match="twice"):
        by_name([evaluate_source(walls[0], Choices(displacement="Top"))] * 2)


def test_notes_on_reading_have_japanese(tmp_path):
    for text in LAYOUTS.values():
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        for note in evaluate_source(tmp_path / "a.csv", Choices(load_unit="N")).findings.notes:
            assert words.translate(note, "ja") != note


def test_a_run_and_its_export_agree(cli, tmp_path):
    run, export = tmp_path / "run", tmp_path / "run.csv"
    assert cli("run", "dowel-pullout", "--simulate", "--fast", "--yes", "--out", run).returncode == 0
    assert cli("export", run, export).returncode == 0
    stored, exported = (evaluate_source(path, Choices()) for path in (run, export))
    names = list(exported.findings.results)
    assert values(exported.findings, *names) == pytest.approx(values(stored.findings, *names), rel=1e-5)
    assert stored.method == "dowel-pullout" and len(stored.findings.results) > len(names)
    assert "The data are simulated." in stored.findings.notes
    with pytest.raises(InputError, match="is not a load"):
        evaluate_source(run, Choices(load="3 kN"))
