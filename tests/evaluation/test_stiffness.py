"""The stiffness that test methods read off a first loading."""

import numpy as np
import pytest

from protocols.methods.common import end_of_straight_part, stiffness
from tests.evaluation import rough
from tests.evaluation.test_methods import path

LOAD, SLIP = path(0, 6000, 10_000, points=3000), path(0, 1.2, 8, points=3000)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("over", [1, 5])
def test_through_gauge_noise(seed, over):
    noisy = rough.noisy(SLIP, 0.06, np.random.default_rng(seed), over)
    found = stiffness(LOAD, noisy)
    assert found.value == pytest.approx(5000, rel=0.06) and not found.note
    assert "Noise" in end_of_straight_part(LOAD, noisy).why


@pytest.mark.parametrize("at", [1100, 1700, 2500, 3333, 3900])
@pytest.mark.parametrize("jump", [0.2, 1.0, -0.2])
def test_around_a_slip(at, jump):
    slipped = rough.noisy(SLIP + jump * (at < LOAD), 0.005, np.random.default_rng(at))
    found = stiffness(LOAD, slipped)
    assert found.value == pytest.approx(5000, rel=0.02) and "slip" in found.note


def test_from_a_few_hand_readings():
    assert stiffness(LOAD[::400], SLIP[::400]).value == pytest.approx(5000)


def test_a_bend_or_mere_noise_is_no_straight_line():
    assert stiffness(LOAD, LOAD**4 / 1e15).value is None
    assert stiffness(LOAD, rough.noisy(SLIP, 5, np.random.default_rng(0))).value is None


def test_the_time_spent_at_one_load_does_not_weigh_on_it():
    load = np.linspace(0, 10_000, 500)
    bowed = load / 5000 + (load / 20_000) ** 2
    rows = np.repeat(np.arange(500), np.where(np.arange(500) == 52, 3000, 1))
    assert stiffness(load[rows], bowed[rows]).value == pytest.approx(stiffness(load, bowed).value, rel=0.001)
