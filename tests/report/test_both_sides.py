"""What a report shows of a joint that was pushed and pulled."""

import numpy as np
import pytest

from rig.evaluation import basic
from rig.mirroring import on_both_sides
from rig.report import frame
from rig.report.charts import chart
from rig.report.run_part import with_curve
from rig.report.wording import Wording
from rig.results import Column, Figure, Findings, Line
from rig.showing import reported
from tests.protocols.bench import example
from tests.protocols.test_pair import simulate

PULLED = np.array([0.0, 5.0, np.nan, -8.0])
SLOPE = Line("slope", (0.0, 10.0), (0.0, 100.0))


@pytest.fixture(scope="module")
def joint(tmp_path_factory):
    files = example("moment-joint")
    program = '[[program]]\nkind = "levels"\nlevels = ["1/300 rad"]\nreversed = true\n'
    text = files.test_text.split("[[program]]")[0] + program
    text += '[[predictions]]\nlabel = "Design"\npoints = [["0 rad", "0 kN*m"], ["0.01 rad", "9 kN*m"]]\n'
    with simulate(tmp_path_factory.mktemp("joint"), text, files.rig_text) as run:
        yield run


def test_the_main_figure_mirrors_a_prediction(joint):
    (line,) = (line for line in with_curve(joint, Findings()).figures[0].lines if line.label == "Design")
    assert (min(line.x), min(line.y), max(line.y)) == (-0.01, -9e6, 9e6)


def test_a_rig_has_one_frame(joint):
    assert len(joint.meta("picture")["frames"]) > 2
    labels = [label for label, _ in frame.parts(joint, Wording("en", "si"))[0].pairs]
    assert [label for label in labels if "(" in label] == ["Frame stiffness (rotation)", "Slack (rotation)"]


def test_only_one_sided_lines_of_a_test_that_pulled_are_mirrored():
    assert on_both_sides([SLOPE], np.array([0.0, 5.0, -0.1])) == [SLOPE]
    own = [SLOPE, Line("pull", (0.0, -1.0), (0.0, -3.0))]
    assert on_both_sides(own, PULLED) == own
    (band,) = on_both_sides([Line("level", (0.0, 1.0), (2.0, 2.0), "band", (3.0, 3.0))], PULLED)
    np.testing.assert_equal(band.upper, (-3, -3, np.nan, 3, 3))


def test_the_axes_stay_near_the_curve_on_each_side():
    measured = Line("Measured", (0.0, 1.0, -2.0), (0.0, 5.0, -8.0), "measured")
    figure = Figure("", Column("x", "mm"), Column("y"), (measured, *on_both_sides([SLOPE], PULLED)))
    (axes,) = chart([figure], Wording("en", "si")).axes
    assert axes.get_ylim() == pytest.approx((-1.35 * 8, 1.35 * 5), abs=0.8)


@pytest.mark.parametrize("units", [("N", "mm"), ("N*mm", "rad")])
@pytest.mark.parametrize(("pull", "sided"), [(-8.0, 2), (-4.0, 0)])
def test_the_lesser_push_is_not_called_the_maximum(units, pull, sided):
    load = np.interp(np.arange(61), (0, 20, 60), (0.0, 5.0, pull))
    found = basic(load, load / 1000, load_unit=units[0], displacement_unit=units[1])
    assert sum(each.label.endswith(", positive side") for each in reported(found)) == sided
