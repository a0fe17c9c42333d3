"""The cycles found do not change when a record is spoilt, within the bounds that the manual states."""

from functools import cache
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rig.evaluation import METHODS, evaluate, find_cycles
from rig.evaluation.noise import steady
from rig.evaluation.program import program_of
from rig.evaluation.spikes import bridge_spikes
from rig.samples import Event
from rig.steps import Hold, Ramp, ToFailure, Watch
from tests.evaluation import rough
from tests.evaluation.test_methods import path, untranslated, values


@cache
def clean(name):
    return rough.record(rough.PROGRAMS[name][0])


def steps_of(load, displacement, side="positive"):
    peaks = [peak for cycle in find_cycles(load, displacement) if (peak := getattr(cycle, side))]
    return [len(list(step)) for _, step in groupby(peak.step for peak in peaks)]


def spoilt(how, name, share, random):
    """At a `share` of 1, each is at its bound."""
    load, moved = clean(name)
    turns = [turn for turn in rough.PROGRAMS[name][0] if turn]
    least = share * min(np.abs([*turns, *filter(None, np.diff(turns))]))
    reach, high = share * np.abs(moved).max(), share * load.max()
    if how == "noise":
        return rough.noisy(load, 0.003 * high, random), rough.noisy(moved, 0.03 * least, random)
    if how == "filtered noise":
        load, moved = rough.resampled(load, 5), rough.resampled(moved, 5)
        return rough.noisy(load, 0.003 * high, random, 5), rough.noisy(moved, 0.02 * least, random, 5)
    if how == "holds":
        load, moved = rough.with_holds(load, moved, 200)
        return rough.noisy(load, 0.003 * high, random), rough.noisy(moved, 0.02 * least, random)
    if how == "last digit":
        digit = 0.05 * least
        return load, np.round(rough.noisy(moved, digit / 4, random) / digit) * digit
    if how == "slow gauge":
        return np.repeat(load, 5), np.repeat(rough.noisy(moved, 0.02 * least, random), 5)
    if how == "gauge spikes":
        return load, rough.spiked(moved, (1 + 20 * share) * moved.max(), random, width=random.integers(1, 5))
    if how == "load spikes":
        return rough.spiked(load, (4 + 20 * share) * load.max(), random), moved
    if how == "offset":
        return load, moved + random.uniform(-100, 100) * reach * share**4
    if how == "sign":
        return -load, moved
    if how == "lag":
        return load[2:], moved[:-2]
    # From each stroke's two ends alone to ten times the rows.
    factor = random.choice([1, 2, 3, 4, 7, 15, 40, 200, 600]) / 60
    return rough.resampled(load, factor), rough.resampled(moved, factor)


WAYS = ["noise", "filtered noise", "holds", "last digit", "slow gauge", "gauge spikes", "load spikes"]
WAYS += ["offset", "sign", "lag", "resampling"]


@pytest.mark.parametrize("how", WAYS)
@settings(derandomize=True, max_examples=20, deadline=None)
@given(name=st.sampled_from(list(rough.PROGRAMS)), share=st.floats(0.1, 1), seed=st.integers(0, 2**16))
def test_cycles_and_steps_survive(how, name, share, seed):
    if (how, name) == ("lag", "partly unloaded"):
        return  # The last push is so fast that two rows of it exceed a whole cycle.
    load, moved = spoilt(how, name, share, np.random.default_rng(seed))
    assert steps_of(load, moved) == rough.PROGRAMS[name][1]
    assert steps_of(load, moved, "negative") == steps_of(*clean(name), "negative")


@pytest.mark.parametrize("name", rough.PROGRAMS)
def test_a_mirrored_record_has_mirrored_cycles(name):
    load, moved = clean(name)
    assert steps_of(-load, -moved, "negative") == steps_of(load, moved) == rough.PROGRAMS[name][1]
    assert bridge_spikes(load, moved)[2] == 0


@pytest.mark.parametrize("name", ["three a step", "trailing"])
def test_a_slip_anywhere_is_no_cycle(name):
    load, moved = clean(name)
    for row in range(35, len(load) - 2, 53):
        slipped = rough.slipped(load, moved, row, 0.1 * np.abs(moved[:row]).max())
        assert steps_of(*slipped) == rough.PROGRAMS[name][1], row


@pytest.mark.parametrize("over", [1, 8])
def test_the_noise_is_measured(over):
    load, moved = (rough.resampled(each, 8) for each in clean("three a step"))
    noisy = rough.noisy(moved, 0.005, np.random.default_rng(1), over)
    assert steady(load, noisy)[1].noise == pytest.approx(0.005, rel=0.25)
    assert steady(load[::240], moved[::240])[1].noise == 0


def test_noise_does_not_raise_the_peaks():
    load, moved = (rough.resampled(each, 40) for each in clean("three a step"))
    found = find_cycles(load, rough.noisy(moved, 0.2, np.random.default_rng(1)))
    assert [each.positive.displacement for each in found] == pytest.approx(
        np.repeat([3, 6, 12, 24], 3), abs=0.3
    )


def test_noise_alone_has_no_cycles():
    assert (
        "mostly noise"
        in evaluate("cycles", *np.random.default_rng(0).normal(size=(2, 3000))).results["cycles"].why
    )


def test_a_brittle_peak_is_no_spike():
    load = np.concatenate([path(0, 10, points=100) ** 4, np.full(100, 5.0)])
    noisy = rough.noisy(load, 1, np.random.default_rng(0))
    assert bridge_spikes(noisy, path(0, 20))[2] == 0


def test_a_broken_specimen_still_has_its_cycles():
    load, moved = clean("three a step")
    load = np.where(np.arange(len(load)) < 1000, load, -40.0)
    found = evaluate("cycles", load, moved)
    assert (
        values(found, "cycles") == [12]
        and [row[5:] for row in found.tables[0].rows[-3:]] == [(None,) * 2] * 3
    )
    assert any("No secant stiffness" in note for note in found.notes) and not untranslated(found)


@pytest.mark.parametrize("ahead", [1.4, -0.3])
@pytest.mark.parametrize("method", ["cycles", "en12512"])
def test_damping_that_no_loop_can_have_is_withheld(method, ahead):
    phase = np.linspace(0, 8 * np.pi, 49)
    found = evaluate(method, 1000 * np.sin(phase + ahead), np.sin(phase))
    assert [row[4] for row in found.tables[-1].rows[:2]] == [None, None]
    assert any("that a loop can hold" in note for note in found.notes) and not untranslated(found)


def test_a_record_that_begins_in_the_middle_of_a_test_keeps_its_zero():
    load, moved = rough.record(rough.both_ways(10, 10, 10), pinched=False)
    first = 120 + np.argmax(load[120:] >= 0)
    assert [cycle.positive.displacement for cycle in find_cycles(load[first:], moved[first:])] == [10, 10]


def test_the_program_tells_cycles_that_the_curve_hides():
    """Under load control the peaks creep apart, and in the third step the operator unloaded for a while."""
    push, back = (Ramp(channel="load", target=target, rate=1) for target in (5000, 0))
    steps = [push, back, push, Hold(duration=1), back, ToFailure(channel="slip", limit=20, rate=1)]
    events = [
        Event(0, "step_start", "", {"step": step, "direction": way})
        for step, way in [(0, 1), (1, -1), (2, 1), (2, 1), (3, 0), (4, -1), (5, 1)]
    ]
    load, moved = path(0, 5, 0, 4, 0, 5, 5, 0, 9) * 1000, path(0, 2, 1, 2.2, 1.2, 2.5, 3, 2, 9)
    step = np.append(np.repeat([0, 1, 2, -1, 2, 3, 4, 5], 200), 5)
    found = evaluate("cycles", load, moved, program=program_of(steps, events, step))
    assert [row[:3] for row in found.tables[0].rows] == [(1, 1, 2), (2, 1, 3), (3, 2, 9)]
    assert values(evaluate("cycles", load, moved), "cycles") == [4]
    assert program_of([Watch()], [Event(0, "step_start", "", {"step": 0, "direction": 0})], 0 * step) is None


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["trailing", "one way"])
def test_each_method_names_its_key_results(method, name):
    found = evaluate(method, *clean(name))
    assert 3 <= len(found.key) <= 5 and set(found.key) <= set(found.results) - {"rows"}
    assert ("min_load" in found.key) == (name == "trailing" and method in ("basic", "cycles"))
