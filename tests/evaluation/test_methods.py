"""Constructions against worked vectors and closed-form curves."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig import words
from rig.errors import InputError
from rig.evaluation import METHODS, envelope, evaluate, find_cycles, reversals
from rig.results import to_json

ANGLE = np.array([0, 0.002, 0.005, 0.01, 0.02, 0.04, 0.06, 0.07])
LOAD = np.array([0, 4, 7, 9, 11, 12, 9, 6]) * 1000.0


def values(found, *names):
    return [found.results[name].value for name in names]


def wall(method="elastoplastic", scale=1.0, **options):
    return evaluate(method, scale * LOAD, ANGLE, displacement_unit="rad", **options)


def path(*corners, points=200):
    return np.interp(
        np.linspace(0, len(corners) - 1, points * (len(corners) - 1) + 1), range(len(corners)), corners
    )


def untranslated(found):
    texts = [*found.notes, *map(words.label, found.results)]
    texts += [
        text for r in found.results.values() for text in (r.why, r.note, r.value) if isinstance(text, str)
    ]
    for table in found.tables:
        texts += [table.title, *(column.label for column in table.columns)]
    for figure in found.figures:
        texts += [figure.title, figure.x.label, figure.y.label]
        texts += [line.label for line in figure.lines if line.role != "measured"]
    return [text for text in texts if words.translate(text, "ja") == text]


def test_worked_wall():
    expected = {
        "yield_load": 6781.91,
        "yield_displacement": 0.00478191,
        "stiffness": 1418240,
        "ultimate_displacement": 0.056,
        "ultimate_load": 10792.2,
        "ductility": 7.35918,
        "structural_characteristic_factor": 0.269991,
        "criterion_ductility": 7994.48,
        "criterion_max_load": 8000,
        "criterion_deformation": 8333.33,
        "base_capacity": 6781.91,
        "wall_factor": 3.8,
    }
    assert values(wall(length=910), *expected) == pytest.approx(list(expected.values()), rel=1e-5)
    assert values(wall(length=910, alpha=0.5), "wall_factor") == [1.9]


def test_worked_eeep_and_en12512():
    assert values(wall("eeep"), "stiffness", "yield_load") == pytest.approx([1714290, 10649.6], rel=1e-5)
    assert values(wall("en12512"), "yield_load", "yield_displacement") == pytest.approx(
        [7483.64, 0.00444], rel=1e-5
    )


@pytest.mark.parametrize("method", ["elastoplastic", "eeep", "en12512", "en26891"])
def test_the_negative_side_gives_magnitudes(method):
    mirrored = evaluate(method, -LOAD, -ANGLE, displacement_unit="rad", side="negative")
    names = list(mirrored.results)[7:]
    assert values(mirrored, *names) == values(wall(method), *names)
    assert "--side" in evaluate(method, -LOAD, -ANGLE, side="positive").results[names[0]].why


def test_height_relates_millimetres_to_angles():
    assert values(evaluate("elastoplastic", LOAD, 2400 * ANGLE, height=2400, length=910), "wall_factor") == [
        3.8
    ]
    assert "--height" in evaluate("elastoplastic", LOAD, 2400 * ANGLE).results["base_capacity"].why


def test_a_joint_is_capped_at_30_mm_and_has_two_criteria():
    found = evaluate("elastoplastic", LOAD, 1500 * ANGLE, joint=True)
    assert values(found, "ultimate_displacement", "envelope_max_load") == pytest.approx([30, 11000])
    assert [name for name in found.results if "criterion" in name] == [
        "criterion_yield",
        "criterion_max_load",
    ]


def test_no_plateau_has_the_area():
    found = evaluate("eeep", [0, 4, 10, 10], [0, 4, 5, 6])
    assert values(found, "yield_load", "yield_displacement", "ductility") == [8.5, 8.5, None]
    assert "0.85" in found.results["yield_load"].note


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("method", ["elastoplastic", "en12512"])
def test_a_straight_or_stiffening_curve_has_no_yield(method, power):
    result = evaluate(method, path(0, 10) ** power, path(0, 10)).results["yield_load"]
    assert result.value is None and "no yield point" in result.why


def test_a_test_that_ends_early_says_so():
    found = evaluate("elastoplastic", LOAD[:6], ANGLE[:6] / 10, displacement_unit="rad")
    assert "lower bound" in found.results["ultimate_displacement"].note
    assert "ends before" in found.results["base_capacity"].why


def test_slack_is_removed_only_on_request():
    load, slip = path(0, 0, 8, 10, 10), path(0, 3, 7, 10, 20)
    assert values(evaluate("eeep", load, slip), "stiffness") == pytest.approx([0.8])
    found = evaluate("eeep", load, slip, remove_slack=True)
    assert values(found, "stiffness", "ultimate_displacement") == pytest.approx([2, 17])


def test_envelopes():
    slip, load = np.array([0, 2, 0, 2.1, 4, 0, -4, 0]), np.array([0, 10, 0, 6, 12, 0, -8, 0])
    assert envelope(load, slip).load.tolist() == [0, 10, 12]
    assert envelope(load, slip, construction="running-maximum").load.tolist() == [0, 10, 6, 12]
    assert envelope(load, slip, construction="turning-points").displacement.tolist() == [0, 2, 4]
    assert envelope(load, slip, "average").load.tolist() == [0, 7, 10]


def test_gaps_are_left_out_and_noted():
    found = evaluate("basic", [0, np.nan, 2, np.inf, 2], [0, 1, 1, 2, 3])
    assert values(found, "rows", "max_load", "energy") == [3, 2, 5]
    assert "2 of 5" in found.notes[0]


def test_viscous_loops_have_their_damping_ratio():
    phase = np.linspace(0, 6 * np.pi, 6001)
    slip, load = 5 * np.sin(phase), 100 * np.sin(phase) + 20 * np.cos(phase)
    cycles = find_cycles(load, slip)
    assert [cycle.damping for cycle in cycles] == pytest.approx([0.1] * 3, rel=2e-3)
    assert [cycle.secant_stiffness for cycle in cycles] == pytest.approx([20] * 3)
    assert cycles[1].positive.residual == pytest.approx(5 * np.sin(np.arctan(0.2)), rel=1e-4)
    assert sum(cycle.energy for cycle in cycles) == pytest.approx(np.trapezoid(load, slip))
    assert evaluate("en12512", load, slip).tables[0].rows[0][4] == pytest.approx(0.1, rel=2e-3)


@pytest.mark.parametrize("noise", [0, 0.01, 0.1])
def test_reversals_through_noise_and_holds(noise):
    slip = path(0, 0, 2, 2, -2, 2, -2, 10, 10, -10, 40, -40, 0, 0, points=3000)
    slip += np.random.default_rng(1).normal(0, noise, len(slip))
    assert slip[reversals(slip)] == pytest.approx([2, -2, 2, -2, 10, -10, 40, -40], abs=5 * noise + 1e-9)


def test_strength_drop_within_a_step():
    slip, load = path(0, 5, 1, 5, 1, 5, 1, 9), path(0, 10, 0, 9, 0, 8, 0, 12)
    found = evaluate("cycles", load, slip)
    assert [row[6] for row in found.tables[0].rows] == pytest.approx([None, 0.1, 0.2, None])
    assert [row[4] for row in found.tables[0].rows] == [1, 1, 1, None]
    assert found.tables[1].rows[-1][4] is None
    assert evaluate("en12512", load, slip).tables[0].rows[0][:4] == (5, 10, 8, 2)


@pytest.mark.parametrize("estimate", [None, 10_000, 10_020])
def test_slip_modulus_leaves_out_slack_and_the_creep_of_the_hold(estimate):
    load = path(0, 0, 4000, 4000, 1000, 1000, 4000, 9000, 11000)
    slip = path(0, 0.5, 1.5, 1.7, 1.2, 1.2, 1.8, 10, 20)
    found = evaluate("en26891", load, slip, estimated_load=estimate)
    assert values(found, "slip_modulus", "joint_max_load") == pytest.approx([4000, 10000])


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("eep", {}, "Did you mean 'eeep'"),
        ("eeep", {"side": "left"}, "not a side"),
        ("eeep", {"envelope": "hul"}, "Did you mean 'hull'"),
        ("eeep", {"cap": 0}, "above zero"),
        ("elastoplastic", {"alpha": 2}, "at most 1"),
        ("elastoplastic", {"lenght": 2}, "Did you mean 'length'"),
    ],
)
def test_bad_options(method, options, message):
    with pytest.raises(InputError, match=message):
        wall(method, **options)


NUMBERS = st.one_of(st.integers(-4, 9), st.floats(-1e6, 1e6), st.just(np.nan))


@pytest.mark.parametrize("method", METHODS)
@given(
    rows=st.lists(st.tuples(NUMBERS, NUMBERS), max_size=14),
    construction=st.sampled_from(["hull", "running-maximum", "turning-points"]),
    side=st.sampled_from(["positive", "negative"]),
    slack=st.booleans(),
)
def test_any_curve_gives_positive_answers_or_reasons_in_both_languages(
    method, rows, construction, side, slack
):
    load, slip = np.array(rows, dtype=float).reshape(-1, 2).T
    found = evaluate(method, load, slip, envelope=construction, side=side, remove_slack=slack, height=120)
    json.dumps(to_json(found), allow_nan=False)
    assert all(result.value is not None or result.why for result in found.results.values())
    for name in ("yield_load", "stiffness", "ultimate_displacement", "ductility", "slip_modulus"):
        assert name not in found.results or found.results[name].value is None or found.results[name].value > 0
    assert not untranslated(found)
