import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rig import plugins
from simulators.specimens.laws import Spring
from tests.protocols.bench import prepared


def specimen(name, *edits):
    plan = prepared(name, *edits).plan
    return lambda: plugins.load("specimens", plan.method)(plan.simulation, np.random.default_rng(1))


def walk(tested, targets, stride):
    travels = np.concatenate(
        [
            np.linspace(a, b, 2 + int(abs(b - a) / stride))
            for a, b in zip([0, *targets], targets, strict=False)
        ]
    )
    forces = []
    for travel in travels.tolist():
        trial = tested.force(travel)
        tested.commit(travel)
        forces.append(tested.force(travel))
        assert forces[-1] == pytest.approx(trial, abs=1.0)
    return travels, np.array(forces)


@pytest.mark.parametrize(
    ("name", "reach"), [("free-program", 15), ("shear-wall", 120), ("space-truss-hand-pump", 45)]
)
def test_loops_never_jump_and_never_give_out_energy(name, reach):
    make = specimen(name)

    @settings(max_examples=25)
    @given(st.lists(st.floats(-1, 1), min_size=1, max_size=6))
    def check(shares):
        tested = make()
        travels, forces = walk(tested, [share * reach for share in shares], reach / 150)
        steepest = 1.5 * make().force(0.01) / 0.01
        assert np.all(np.abs(np.diff(forces)) <= steepest * np.abs(np.diff(travels)) + 1e-6)
        assert np.abs(forces).max() <= tested.truth["failure_load"] * 1.0001
        assert np.trapezoid(forces, travels) >= -1e-6

    check()


def test_a_spring_keeps_its_set_and_stays_broken():
    spring = Spring([(1, 100), (3, 150)], brittle=True)
    spring.commit(2)
    assert (spring.force(2), spring.force(0.75), spring.force(2.5)) == pytest.approx((125, 0, 137.5))
    spring.commit(3.1)
    assert max(abs(spring.force(travel)) for travel in (0, 2, 3.1, 9)) <= 1.5


def test_the_simulation_table_changes_the_specimen():
    def strength(keys):
        return specimen("beam-bending", ("[control]", f"[simulation]\n{keys}\n[control]"))().truth

    assert strength("scatter = 0")["modulus_of_rupture"] == pytest.approx(62)
    assert strength("scatter = 0\nstrength = 0.5")["modulus_of_rupture"] == pytest.approx(31)
    assert strength("scatter = 0\nstiffness = 2")["modulus_of_elasticity"] == pytest.approx(26000)


@pytest.mark.parametrize(
    ("name", "result", "published"),
    [
        ("dowel-bending", "modulus_of_rupture", 16.0),  # Fujita et al., mean of layout III
        ("bolt-pullout", "failure_load", 6630 * 9.80665),  # HOWTEC, mean of the M16 joints
        ("column-buckling", "buckling_load", 9290 * 9.80665),  # Kudo, NL1
        ("portal-frame", "sway_stiffness", 98.0665 / 2.42),  # Miyajima, frame 3
        ("portal-frame", "vertical_stiffness", 980.665 / 0.996),
        ("portal-frame", "bulge_stiffness", 980.665 / 0.718),
    ],
)
def test_specimens_without_scatter_are_like_the_published_ones(name, result, published):
    made = specimen(name, ("[control]", "[simulation]\nscatter = 0\n[control]"))()
    assert made.truth[result] == pytest.approx(published, rel=0.1)
