"""What leads, what is left out, and which gaps the client is told of."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from rig import evaluation, showing
from rig.cli.display.output import print_findings
from rig.messages import term
from rig.record import open_run
from rig.report import Specimen, gaps, write_report
from rig.report.charts import chart
from rig.report.wording import Wording
from rig.results import Findings, Line, Result, to_json
from tests.export import records
from tests.report.test_report import Page

ONE_WAY = evaluation.basic(np.array([-5.6, 8096.0, 7000.0]), np.array([0.0, 10.0, 12.0]))
EARLY = "The wall has not failed."
NEGATIVE = "wall_failed_on_negative_side.csv"


def names(shown):
    return [each.name for each in shown]


def test_noise_and_repeats_are_not_shown_but_stay_in_json():
    found = ONE_WAY | Findings({"failure_load": Result(8096.0, "N", label="Mine")}, unreported=("energy",))
    assert names(showing.reported(found)) == ["displacement_at_max_load", "failure_load"]
    assert {"rows", "min_load", "max_load", "energy"} <= set(to_json(found.results))
    assert to_json(found.results)["failure_load"] == {"value": 8096.0, "unit": "N"}


@pytest.mark.parametrize(
    ("loads", "shown"), [([-900, 1000], {"max_load", "min_load"}), ([-900, 2], {"min_load"})]
)
def test_each_side_that_was_loaded_has_its_peak(loads, shown):
    found = evaluation.basic(np.array(loads, dtype=float), np.array([-1.0, 1.0]))
    assert {name for name in names(showing.reported(found)) if name[:3] in ("max", "min")} == shown


def test_the_terminal_leads_with_the_key_results_and_says_a_reason_once(capsys):
    results = {name: Result(None, "N", EARLY) for name in ("yield_load", "ultimate_load", "base_capacity")}
    print_findings(
        ONE_WAY | Findings(results | {"wall_factor": Result(2.4)}, key=("wall_factor", "yield_load"))
    )
    text = capsys.readouterr().out
    assert text.split()[:6] == ["Wall", "factor", "2.4", "Yield", "load", "Py"]
    assert text.count(EARLY) == 1
    assert "Ultimate load Pu" in " ".join(text.split())


def test_a_test_that_ended_early_still_gives_its_peak():
    found = ONE_WAY | Findings({"wall_factor": Result(None, why=EARLY)}, key=("wall_factor",))
    assert names(showing.key_results(found)) == ["max_load", "wall_factor"]
    chosen = replace(found, key=("wall_factor", "max_load"))
    assert names(showing.key_results(chosen)) == ["max_load", "wall_factor"]


def test_moments_have_their_own_symbols_and_one_unit(tmp_path):
    results = {
        "max_load": Result(12.34e6, "N*mm"),
        "yield_load": Result(9e4, "N*mm"),
        "yield_displacement": Result(0.01, "rad"),
        "stiffness": Result(456.7e6, "N*mm/rad"),
    }
    assert Page(write_report([Specimen("J", Findings(results))], tmp_path / "j.html")).rows == [
        ["Maximum moment", "12.34", "kN·m", ""],
        ["Yield moment My", "0.0900", "kN·m", ""],
        ["Yield rotation θy", "0.01000", "rad", "1/100 rad"],
        ["Rotational stiffness K", "457", "kN·m/rad", ""],
    ]


def test_a_prediction_does_not_push_the_curve_into_a_corner():
    (figure,) = ONE_WAY.figures
    far = Line("Formula", (0.0, 200.0), (0.0, 400e3))
    (axes,) = chart([replace(figure, lines=(*figure.lines, far))], Wording()).axes
    assert 12 < axes.get_xlim()[1] < 13
    assert 8.1 < axes.get_ylim()[1] < 12


GAUGE, STRAIN = {"channels": ["node_1"]}, {"channels": ["strain"]}


@pytest.mark.parametrize(
    ("events", "count"),
    [
        ([("gap", GAUGE)], 1),
        ([("overrun", {"source": "daq"})], 1),
        ([("overload", STRAIN), ("gap", {"source": "fast"})], 0),
        ([("hold", {}), ("gauge_released", GAUGE), ("overload", GAUGE), ("resume", {})], 0),
        ([("hold", {}), ("resume", {}), ("overload", GAUGE)], 1),
        ([("end", {}), ("gap", {"source": "daq"}), ("resumed", {})], 0),
        ([("break", {"step": 0}), ("overload", GAUGE)], 0),
    ],
)
def test_only_gaps_in_the_curve_while_the_test_went_on_touch_a_result(tmp_path, events, count):
    timed = [(1.0 + at, kind, "", data) for at, (kind, data) in enumerate(events)]
    with open_run(records.write(tmp_path / "run", events=[(-1.0, "gap", "", GAUGE), *timed])) as run:
        assert len(gaps.touching(run)) == count


def test_the_first_curve_lacks_the_spike_that_the_method_leaves_out():
    moved = np.linspace(0, 40, 200)
    spiky = moved + 15 * (np.arange(200) == 60)
    found = evaluation.evaluate("elastoplastic", 1e4 * np.tanh(moved / 10), spiky)
    assert found.figures[0].lines[0].x == pytest.approx(moved, abs=0.01)


@pytest.mark.parametrize("language", ["en", "ja"])
def test_advice_on_flags_is_for_the_terminal_and_not_for_the_client(cli, tmp_path, language):
    wall = tmp_path / "wall --side.csv"
    wall.write_bytes((Path(__file__).parents[1] / "evaluation/inputs" / NEGATIVE).read_bytes())
    out = tmp_path / "wall.html"
    done = cli("report", wall, "--method", "elastoplastic", "--language", language, "--out", out)
    assert "Give --length" in done.stdout and "--side positive" in done.stdout
    text = out.read_text(encoding="utf-8")
    assert "--length" not in text and "--side positive" not in text
    assert Wording(language)(term("Source file")) in text and wall.name in text
    assert language == "ja" or "only that was taken to failure." in text
