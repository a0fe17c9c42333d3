import numpy as np
import pytest

from rig import evaluation
from rig.results import Findings, Result
from tests.evaluation.test_methods import path, untranslated, values, wall


@pytest.mark.parametrize("sign", [1, -1])
def test_southwell_finds_the_euler_load_and_the_bow(sign):
    load = path(0, 5000, 0, 9000)
    found = evaluation.southwell(load, sign * 2 * load / (10_000 - load))
    assert values(found, "southwell_load", "initial_bow") == pytest.approx([10_000, 2])
    assert not untranslated(found)


def test_southwell_refuses_plain_bending():
    noise = np.random.default_rng(0).normal(0, 0.01, 201)
    assert evaluation.southwell(path(0, 9000), path(0, 3)).results["southwell_load"].value is None
    found = evaluation.southwell(path(0, 9000), path(0, 3) + noise).results["southwell_load"]
    assert found.value is None or found.note


def test_squared_intercept():
    deflection = path(0, 0, 30)
    load = np.where(deflection > 0, 5000 + deflection**2, path(0, 1000, 1000))
    found = evaluation.squared_intercept(load, deflection)
    assert values(found, "intercept_load") == pytest.approx([5000])
    assert not untranslated(found)


def test_slope_leaves_out_unloading_and_withstands_gauge_noise():
    load, slip = path(0, 500, 0, 1000, points=20_000), path(0, 5, 3, 9, points=20_000)
    slip += np.random.default_rng(0).normal(0, 0.3, len(slip))
    assert evaluation.slope_between(load, slip).slope == pytest.approx(100, rel=0.01)
    assert evaluation.slope_between(load[:2], slip[:2]) is None


def test_proportional_limit():
    # Past the knee the displacement is 6 + (P - 60) / 2, which is 1.02 P / 10 at this load.
    assert evaluation.proportional_limit(path(0, 60, 100), path(0, 6, 26)).value == pytest.approx(
        24 / 0.398, rel=1e-4
    )
    assert evaluation.proportional_limit(path(0, 100), path(0, 10)).value is None


def test_reading_a_curve_at_a_point():
    load, slip = np.array([0, 10, np.nan, 0, -6]), np.array([0, 2, 1, 0, -3])
    assert [evaluation.load_at(load, slip, at) for at in (1, -1, 5)] == [5, -2, None]
    assert evaluation.displacement_at(load, slip, 5) == 1


def specimens(name, unit, numbers, predicted=None):
    return [Findings({name: Result(float(number), unit, predicted=predicted)}) for number in numbers]


def test_statistics():
    entry = evaluation.statistics(specimens("max_load", "N", [10, 11, 12], predicted=10))["max_load"]
    assert (entry.mean, entry.deviation, entry.test_over_prediction) == pytest.approx((11, 1, 1.1))
    assert (entry.lower_50, entry.lower_5) == pytest.approx((10.529, 11 - 3.152), abs=1e-3)


def test_characteristic_values():
    def characteristic(name, unit, numbers):
        return evaluation.statistics(specimens(name, unit, numbers))[name].characteristic

    # The worked 23.957 has the tabled factor 2.46 for the exact 2.4634.
    assert characteristic("strength", "N/mm^2", [30, 35, 40, 45, 50]) == pytest.approx(23.957, rel=1e-3)
    assert characteristic("strength", "N/mm^2", [39.9, 40, 40.1]) == pytest.approx(
        40 * np.exp(-3.152 * 0.05), rel=1e-4
    )
    assert characteristic("modulus_of_elasticity", "N/mm^2", [9, 10, 14]) == 11
    assert characteristic("strength", "N/mm^2", [30, 35]) is None
    assert characteristic("design_strength", "N", [40] * 3) is None


def test_each_criterion_is_reduced_before_the_smallest_is_taken():
    walls = {name: wall(length=910) for name in "ABC"}
    for found, load in zip(walls.values(), (4000.0, 8000.0, 12000.0), strict=True):
        found.results["criterion_max_load"] = Result(load, "N")
    found = evaluation.series(walls)
    assert values(found, "base_capacity", "wall_factor") == pytest.approx(
        [8000 - 0.4714 * 4000, 3.4], rel=1e-4
    )
    assert not untranslated(found)


def test_joints_take_the_5_percent_limit():
    found = evaluation.series({str(scale): wall(scale=scale, joint=True) for scale in (0.9, 1, 1.1)})
    assert values(found, "base_capacity") == pytest.approx([6781.91 * (1 - 0.3152)], rel=1e-4)


def test_a_specimen_without_a_criterion_leaves_the_series_without_a_capacity():
    straight = evaluation.evaluate("elastoplastic", path(0, 9000), path(0, 0.05), displacement_unit="rad")
    found = evaluation.series({"A": wall(), "B": wall(scale=1.1), "C": straight})
    assert values(found, "base_capacity") == [None]
    assert found.results["yield_load"].note == "Mean of 2."
    assert not untranslated(found)
