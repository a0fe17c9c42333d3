from dataclasses import replace

import numpy as np
import pytest

from rig.engine.pipeline import Pipeline
from rig.engine.wiring import Wiring
from rig.plan import Derived
from rig.samples import Block
from tests.bench import DIAL, RIG, job, ramp


def pipeline(*derived):
    checked = job(ramp("1 mm"), RIG + DIAL)
    return Pipeline(Wiring(replace(checked.plan, derived=derived), checked.rig))


def feed(values, source, times, rows):
    return values.add(values.sources[source], Block(np.array(times, float), np.array(rows, float)))


def test_calibration_zero_and_overload():
    values = pipeline()
    values.set_zeros({"load": 100.0})
    _, table, clean = feed(values, "daq", [0, 1, 2], [[4e-4, 1], [np.inf, 9.99], [np.nan, -2]])
    np.testing.assert_allclose(table, [[9900, 5], [np.nan, np.nan], [np.nan, -10]])
    assert not clean


def test_derived_channels_of_one_shape_keep_their_own_inputs():
    values = pipeline(
        Derived("a", "displacement - dial", "mm"),
        Derived("b", "dial - displacement", "mm"),
        Derived("c", "ram - displacement", "mm"),
        Derived("d", "a * 2", "mm"),
        Derived("e", "b * 2", "mm"),
    )
    feed(values, "dials", [0], [[1]])
    feed(values, "daq", [0.01], [[0, 1]])
    feed(values, "controller", [0.02], [[7, 0]])
    assert [values[name] for name in "abcde"] == pytest.approx([4, -4, 2, 8, -8])


def test_a_derived_channel_never_uses_a_stale_input():
    values = pipeline(Derived("a", "displacement - dial", "mm"))
    feed(values, "dials", [0], [[1]])
    _, table, _ = feed(values, "daq", [2.5, 2.7], [[0, 1], [0, 1]])
    np.testing.assert_allclose(table[:, -1], [4, np.nan])
