import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from rig.errors import InputError
from rig.formulas.truss import Truss, pyramid_slab
from tests.formulas.examples import example

TRIPOD = {"top": (0, 0, 400), "a": (300, 0, 0), "b": (-150, 259.8076, 0), "c": (-150, -259.8076, 0)}
LEGS = [("top", foot) for foot in "abc"]
FEET = dict.fromkeys("abc", "xyz")


@settings(max_examples=30)
@given(st.integers(1, 4), st.booleans(), st.integers(0, 1000))
def test_every_node_is_in_equilibrium_and_work_is_conserved(bays, sliding, seed):
    random, slab = np.random.default_rng(seed), pyramid_slab(span=3000, bays=bays, sliding=sliding)
    nodes = {name: place + random.uniform(-40, 40, 3) for name, place in slab.nodes.items()}
    truss = Truss(nodes, slab.members, slab.supports)
    loads = {name: random.normal(0, 1000, 3) for name in nodes}
    rigidity, springs = (
        random.uniform(1e6, 3e7, len(slab.members)),
        random.uniform(1e3, 1e5, len(slab.members)),
    )
    solution = truss.solve(loads, axial_rigidity=rigidity, joint_stiffness=springs)
    balance = {name: loads[name] + solution.reactions.get(name, 0) for name in nodes}
    for (first, second), force, length in zip(truss.members, solution.forces, truss.lengths, strict=True):
        pull = force * (nodes[second] - nodes[first]) / length
        balance[first], balance[second] = balance[first] + pull, balance[second] - pull
    assert np.abs(list(balance.values())).max() < 1e-5
    stored = np.sum(np.square(solution.forces) * (truss.lengths / rigidity + 2 / springs))
    assert sum(loads[name] @ solution.movements[name] for name in nodes) == approx(stored)


def test_a_tripod_by_hand():
    solution = Truss(TRIPOD, LEGS, FEET).solve(
        {"top": (0, 0, -1200)}, axial_rigidity=1e6, joint_stiffness=4000
    )
    assert solution.forces == approx([-500] * 3)
    assert solution.movements["top"] == approx((0, 0, -0.5 / 0.8), abs=1e-6)
    assert solution.reactions["a"] == approx((-300, 0, 400))


@pytest.mark.parametrize(
    ("bays", "depth", "supports"), [(1, 900, "held"), (2, 300, "sliding"), (5, 800, "held")]
)
def test_the_model_equals_the_solver_at_any_depth(bays, depth, supports):
    found = example("space-truss", bays=bays, depth=depth, supports=supports)
    slab = pyramid_slab(span=2700, bays=bays, depth=depth, sliding=supports == "sliding")
    rigidity = found.inputs["modulus"] * found.inputs["area"]
    for name, spring in (("joint_spring", found.inputs["joint_stiffness"]), ("pin_jointed", np.inf)):
        solution = slab.solve({"1": (0, 0, -1)}, axial_rigidity=rigidity, joint_stiffness=spring)
        assert found[f"{name}_stiffness"] == approx(-1 / solution.movements["1"][2])
    assert [-found["compression_share"], found["tension_share"]] == approx(
        [min(solution.forces), max(solution.forces)]
    )


@pytest.mark.parametrize(
    ("nodes", "members", "supports", "loads", "rigidity", "message"),
    [
        (TRIPOD, LEGS[:2], FEET, {}, 1, "mechanism: node 'top'"),
        (TRIPOD, [*LEGS, ("top", "d")], FEET, {}, 1, "no node 'd'"),
        (TRIPOD, [*LEGS, ("a", "a")], FEET, {}, 1, "no length"),
        (TRIPOD, LEGS, FEET | {"a": "pinned"}, {}, 1, "letters x, y and z"),
        (TRIPOD | {"a": (0, np.nan, 0)}, LEGS, FEET, {}, 1, "three finite numbers"),
        (TRIPOD, LEGS, FEET, {"tip": (0, 0, 1)}, 1, "Did you mean 'top'"),
        (TRIPOD, LEGS, FEET, {}, -1, "axial_rigidity"),
        (TRIPOD, LEGS, FEET, {}, np.ones(2), "one for each member"),
    ],
)
def test_bad_trusses_are_refused(nodes, members, supports, loads, rigidity, message):
    with pytest.raises(InputError, match=message):
        Truss(nodes, members, supports).solve(loads, axial_rigidity=rigidity)
