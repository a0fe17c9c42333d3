"""What must hold for any input, and the formulas against independent solutions."""

from math import pi

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import quad, solve_bvp

from rig import units
from rig.formulas import columns, diaphragms, dowels, find_model, lateral, members, portal
from tests.formulas.examples import EXAMPLES, example


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.parametrize(("force", "length"), [("kgf", "cm"), ("tonf", "m"), ("lbf", "inch"), ("kN", "ft")])
def test_any_units_give_the_same_answer(name, force, length):
    model, expected = find_model(name), example(name)
    written = {}
    for key, value in expected.inputs.items():
        unit = units.base_unit(model.input(key).unit).replace("N", force).replace("mm", length)
        numbers = [] if isinstance(value, str) else np.ravel(value) / units.unit(unit).value
        written[key] = "; ".join(f"{number:.15g} {unit}" for number in numbers) or value
    found = model.predict(written)
    assert {key: found[key] for key in found.results} == approx(
        {key: expected[key] for key in expected.results}
    )
    assert found.warnings == expected.warnings


@given(st.integers(1, 60), st.integers(200, 4000), st.sampled_from(["m", "cm", "inch", "ft"]))
def test_whole_ratios_count_the_same_after_conversion(count, spacing, unit):
    step, length = (units.parse(f"{size / 1000} {unit}", "mm") for size in (spacing, 2 * count * spacing))
    assert diaphragms.nails_on_edge(edge_length=length, nail_spacing=step, nail_rows=1) == 2 * count + 1
    column = {"modulus": 1e4, "width": 100, "thickness": 33, "buckling_length": 3000, "slip_modulus": 400}
    exact = columns.layered_pleskov(**column, length=length, nail_spacing=step)
    assert exact == columns.layered_pleskov(**column, length=length, nail_spacing=step * 1.001)


@settings(max_examples=25)
@given(st.floats(5e3, 2e4), st.floats(50, 200), st.floats(15, 60), st.floats(50, 600))
def test_layered_columns_lie_between_loose_and_rigid(modulus, width, thickness, spacing):
    sizes = {"modulus": modulus, "width": width, "thickness": thickness, "nail_spacing": spacing}
    ply = pi**2 * modulus * width * thickness**3 / 12 / 2960**2
    found = [example("layered-column", **sizes, slip_modulus=slip) for slip in (1e-9, 300, 3000, 1e15)]
    for name in ("rassam", "sawada", "pleskov"):
        loose, soft, stiff, rigid = (prediction[name] / ply for prediction in found)
        assert (loose, rigid) == approx((3, 27))
        assert loose < soft < stiff < rigid
        assert example("layered-column", **sizes, nails_per_station=0)[name] == approx(3 * ply)


def test_two_ply_columns_follow_their_nailing():
    loose = pi**2 * 120 * 98.0665 * 2 * 104 * 48**3 / 12 / 2960**2
    assert example("spaced-column", slip_modulus=1e-9)["pleskov"] == approx(loose)
    assert example("spaced-column", slip_modulus=1e15, clear_length=1e-3)["pleskov"] == approx(13 * loose)
    few, many = (example("battened-column", nails_per_joint=count) for count in (2, 8))
    assert few["timoshenko"] < many["timoshenko"]
    assert few["as_printed"] > many["as_printed"]


@pytest.mark.parametrize(
    ("blocks", "gap_ratio", "stiffness", "efficiency"),
    [
        ("ends", 0, 0.5, 1.5),
        ("ends", 0.5, 4, 2.55),
        ("ends", 5, 100, 3.4),
        ("ends", 1, 0.49, np.nan),
        ("thirds", 2.5, 10, 8.95),
        ("thirds", 3, 30, 12.3),
        ("thirds", 3.1, 10, np.nan),
        ("thirds", 1, 31, np.nan),
    ],
)
def test_tsujii_interpolates_inside_his_tables_only(blocks, gap_ratio, stiffness, efficiency):
    lever = 2 * (gap_ratio + 1) * (1 + gap_ratio / 4) / (gap_ratio + 2)
    ones = dict.fromkeys(("modulus", "thickness", "length", "nails_per_block"), 1)
    capacity = stiffness * 6 / (3.5 * lever)
    found = columns.spaced_tsujii(
        **ones, width=6, buckling_length=pi, gap_ratio=gap_ratio, nail_capacity=capacity, blocks=blocks
    )
    assert found == approx(efficiency, nan_ok=True)


def test_the_strength_curves():
    ratios = lateral.strength_ratio(np.array([0, 0.7, 0.701, 1, 1.3, 2]))
    assert ratios == approx([1, 1, 1, 0.8, 0.599, 0.25])
    loads = columns.allowable_load(slenderness=np.array([0, 30, 65, 100, 200]), area=1, allowable_stress=1)
    assert loads == approx([1, 1, 0.65, 0.3, 0.075])


def test_first_order_scatter_matches_the_derivatives():
    def moment(weak, shear, warping):
        beam = lateral.Beam(
            width=50, depth=350, weak_modulus=weak, strong_modulus=warping**2 / weak, shear_modulus=shear
        )
        return beam, np.log(beam.elastic_moment(900))

    means, spreads = np.array([11000, 800, 11500]), np.array([0.06, 0.1, 0.2])
    beam, base = moment(*means)
    slopes = np.array([(moment(*(means * (1 + 1e-6 * step)))[1] - base) / 1e-6 for step in np.eye(3)])
    found = beam.moment_variation(900, weak=0.06, shear=0.1, warping=0.2, other=0.08)
    assert found == approx(np.hypot(np.linalg.norm(slopes * spreads), 0.08), rel=1e-5)


def test_taper_factors_are_continuous_and_exact_at_zero():
    below, above = (members.taper_factors(members.SERIES_BELOW + step) for step in (-1e-13, 1e-13))
    assert below == approx(above, abs=2e-9, rel=0)
    assert members.taper_factors(0.0) == approx((1 / 3, 1 / 8, 1 / 12, 1 / 2, 1))
    assert members.taper_factors(1.5) == approx((0.630976, 0.344303, 0.273833, 0.911445, 0.763442), abs=1e-6)


@given(st.floats(0, 0.05) | st.floats(0, 5))
def test_bending_factors_match_quadrature(taper):
    def integral(moments):
        return quad(lambda x: moments(x) * ((1 + taper) / (1 + taper * x)) ** 3, 0, 1, points=[0.5])[0]

    expected = [
        integral(lambda x: x * x),
        integral(lambda x: x * min(x, 1 - x)),
        integral(lambda x: min(x, 1 - x) ** 2),
    ]
    assert members.taper_factors(taper)[:3] == approx(expected, abs=2e-9, rel=0)


def _stepped_frame(frame, steps, vertical):
    """anaStruct's solution with each column cut into prismatic pieces, under 1 kN. Lengths in m."""
    from anastruct import SystemElements

    system, span, height = SystemElements(EA=1e10), frame.span, frame.height
    for x in (0, span):
        for step in range(steps):
            depth = (1 + frame.taper * (step + 0.5) / steps) / (1 + frame.taper)
            ends = [[x, height * step / steps], [x, height * (step + 1) / steps]]
            system.add_element(ends, EI=frame.column_rigidity * depth**3)
    for x in (0, span / 2):
        system.add_element([[x, height], [x + span / 2, height]], EI=frame.beam_rigidity)
    places = ([0, 0], [span, 0], [0, height / 2], [0, height], [span / 2, height])
    left, right, middle, knee, centre = (system.find_node_id(place) for place in places)
    system.add_support_hinged([left, right])
    system.point_load(centre if vertical else knee, **{"Fy" if vertical else "Fx": 1})
    system.solve()
    moves = system.get_node_displacements
    first = moves(centre)["uy"] if vertical else moves(knee)["ux"]
    return np.abs([first, moves(middle)["ux"], system.get_node_results_system(left)["Fx"]])


@pytest.mark.parametrize(("span", "height", "taper"), [(1.5, 1.5, 0), (4, 2, 0.01), (2, 3, 1.5), (6, 3, 3)])
def test_frame_formulas_match_an_independent_solver(span, height, taper):
    frame = portal.Frame(span=span, height=height, taper=taper, beam_rigidity=58.0, column_rigidity=43.0)
    expected = {
        True: [frame.vertical_bending_deflection(1), frame.column_bulge(1), frame.thrust(1)],
        False: [frame.sway(1), frame.mid_height_sway(1), 0.5],
    }
    for vertical, ours in expected.items():
        coarse, fine = (_stepped_frame(frame, steps, vertical) for steps in (12, 24))
        # The error of the steps falls with their square, which extrapolation removes.
        assert ours == approx((4 * fine - coarse) / 3, rel=1e-4)


@pytest.mark.parametrize("ratio", [0.3, 1, 5])
def test_pullout_matches_the_bond_equation(ratio):
    dowel = 12700 * pi * 16**2 / 4

    def slopes(_, state):
        force, slip = state
        return [-pi * 16 * 20 * slip, -force / dowel + (1 - force) / (ratio * dowel)]

    # A unit force enters the dowel at the mouth and has all passed into the timber at its tip.
    places = np.linspace(0, 200, 200)
    solution = solve_bvp(
        slopes, lambda mouth, tip: [mouth[0] - 1, tip[0]], places, np.zeros((2, 200)), tol=1e-9
    )
    slip = solution.sol(places)[1]
    bond = {"dowel_modulus": 12700, "bond_strength": 10, "bond_stiffness": 20}
    found = dowels.pullout(diameter=16, embedment=200, **bond, timber_rigidity=ratio * dowel)
    assert found == approx((0.5 / slip.max(), 1 / slip[0]), rel=1e-6)


def test_a_very_long_dowel_does_not_overflow():
    found = example("dowel-pullout", embedment="1000 m", timber_modulus=None, timber_area=None)
    assert found["strength"] == approx(pi * 16 * 10 / 2 * (16 * 12700 / 20) ** 0.5)


def test_the_order_of_the_rings_does_not_matter():
    usual = example("dowel-joint")
    turned = example(
        "dowel-joint", **{key: value[::-1] for key, value in usual.inputs.items() if "ring" in key}
    )
    assert [turned[name] for name in usual.results] == approx([usual[name] for name in usual.results])


def test_joint_deflections_follow_from_their_kinematics():
    found, area = example("dowel-joint"), pi * 200**2
    bending = quad(lambda x: 2 * min(x, 2400) / 2 * x / 2, 0, 3000, points=[2400])[0] / (6120 * area * 100**2)
    assert 1 / found["beam_stiffness"] == approx(bending + 10 / 9 * 2400 / (2 * 408 * area))
    kink = 2 * 0.5 / (378.8 - found["neutral_axis"])
    added = found["strength"] * (1 / found["jointed_stiffness"] - 1 / found["beam_stiffness"])
    assert added == approx(kink * 6000 / 4)
    slip = 10e3 * 1000 / 2 / (200 - 80 / 3) / (4 * 50e3)
    assert example("dowel-row-joint")["joint_deflection"] == approx(2 * slip / (200 - 80) * 3000 / 4)
