"""Groups of fasteners, against closed forms and against an energy minimum that shares no code with them."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

import rig
from rig import evaluation, words
from rig.errors import InputError
from rig.formulas import balance, fasteners, find_model, groups
from rig.formulas.fasteners import Envelope

K0, F0, R1, PEAK_SLIP, R2 = 560.0, 750.0, 0.06, 12.5, 0.08
NAIL = {
    "fastener_stiffness": K0,
    "fastener_intercept": F0,
    "fastener_hardening": R1,
    "fastener_peak_slip": PEAK_SLIP,
    "fastener_softening": R2,
}
PEAK = (F0 + R1 * K0 * PEAK_SLIP) * (1 - np.exp(-K0 * PEAK_SLIP / F0))
LINEAR = {"fastener_slips": [500], "fastener_loads": [500 * K0]}
RING = {"ring_radii": [150], "ring_fasteners": [8]}
LOPSIDED = {"positions_x": [0, 60, 120, 0, 0, 400, 35], "positions_y": [0, 0, 0, 70, 140, 210, -90]}
WALL = {
    "height": 2700,
    "panel_widths": [900, 900],
    "panel_thickness": 9,
    "panel_shear_modulus": 400,
    "edge_spacing": 150,
    "edge_distance": 0,
}


def joint(**inputs):
    return rig.predict("fastener-joint", **inputs)


def wall(**inputs):
    return rig.predict("nailed-wall", **(WALL | inputs))


def nails(width, height, studs=()):
    """At 150 mm round the edge, and at 300 mm on the studs."""
    found = [
        (x, y)
        for x in range(0, width + 1, 150)
        for y in range(0, height + 1, 150)
        if x in (0, width) or y in (0, height)
    ]
    return np.array(found + [(x, y) for x in studs for y in range(300, height, 300)], dtype=float).T


def work(slip):
    """The integral of the nail's curve, in closed form."""
    s, c, r = np.minimum(slip, PEAK_SLIP), F0 / K0, R1 * K0
    rising = F0 * s + r * s**2 / 2 - F0 * c * (1 - np.exp(-s / c)) - r * c * (c - (c + s) * np.exp(-s / c))
    past = np.minimum(slip - s, PEAK / (R2 * K0))
    return rising + PEAK * past - R2 * K0 * past**2 / 2


def slope_of_least_energy(energy, unknowns, angle):
    """A search from no movement finds torn-off panels at large angles, so it works its way up."""
    start = np.zeros(unknowns)
    for share in (0.1, 0.5):
        start = minimize(energy, start, args=(angle * share,), tol=1).x
    least = [minimize(energy, start, args=(angle * side,), method="BFGS").fun for side in (0.999, 1.001)]
    return (least[1] - least[0]) / (0.002 * angle)


def rising(found, count=4):
    angles = found["displacement_at_max_load"] * np.geomspace(0.01, 0.97, count)
    return zip(angles, np.interp(angles, found.curve.angle, found.curve.load), strict=True)


@pytest.mark.parametrize(
    ("layout", "x", "y"),
    [
        (LOPSIDED, *LOPSIDED.values()),
        (
            {"ring_radii": [100, 50], "ring_fasteners": [4, 2]},
            [100, 0, -100, 0, 50, -50],
            [0, 100, 0, -100, 0, 0],
        ),
        (
            {"grid_columns": 2, "grid_rows": 3, "column_spacing": 80, "row_spacing": 50},
            [0, 80] * 3,
            [0, 0, 50, 50, 100, 100],
        ),
    ],
)
def test_an_elastic_joint_is_k_times_the_sum_of_r_squared(layout, x, y):
    expected = 2 * K0 * len(x) * (np.var(x) + np.var(y))
    curve = joint(**layout, **LINEAR, shear_planes=2).curve
    assert curve.load == approx(expected * np.array(curve.angle), rel=1e-6)
    assert joint(**layout, **NAIL, shear_planes=2)["initial_stiffness"] == approx(expected, rel=1e-6)


@pytest.mark.parametrize("modulus", [400, 1e12])
def test_an_elastic_wall_is_k_ix_iy_over_their_sum_in_series_with_the_panel(modulus):
    expected = 0
    for width, studs in ((900, [450]), (600, [450]), (900, [450])):
        x, y = nails(width, 2700, studs)
        ix, iy = len(x) * np.var(y), len(x) * np.var(x)
        expected += 2 / ((ix + iy) / (K0 * ix * iy) + 1 / (modulus * 9 * width * 2700)) / 2700
    sizes = {"panel_widths": [900, 600, 900], "stud_spacing": 450, "field_spacing": 300, "faces": 2}
    curve = wall(**sizes, **LINEAR, panel_shear_modulus=modulus).curve
    assert curve.load == approx(expected * np.array(curve.angle), rel=1e-6)
    assert wall(**sizes, **NAIL, panel_shear_modulus=modulus)["initial_stiffness"] == approx(
        expected, rel=1e-6
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_lopsided_joint_follows_the_least_energy(seed):
    x, y = np.random.default_rng(seed).exponential(120, (2, 4 + 3 * seed))

    def energy(centre, angle):
        return work(angle * np.hypot(x - x.mean() - 100 * centre[0], y - y.mean() - 100 * centre[1])).sum()

    for angle, moment in rising(joint(positions_x=x, positions_y=y, **NAIL)):
        assert moment == approx(slope_of_least_energy(energy, 2, angle), rel=0.005)


def test_a_wall_of_unequal_panels_follows_the_least_energy():
    found = wall(
        panel_widths=[1200, 600], panel_heights=[1800, 900], stud_spacing=450, field_spacing=300, **NAIL
    )
    panels = [(w, h, studs) for w, studs in ((1200, [450, 900]), (600, [450])) for h in (1800, 900)]
    assert found["fasteners"] == sum(len(nails(*panel)[0]) for panel in panels)

    def moment(width, height, studs, angle):
        x, y = nails(width, height, studs)

        def energy(unknown, angle):
            right, up, turn, shear = unknown * angle * (1000, 1000, 1, 1)
            slip = np.hypot(angle * y - (right + (turn + shear) * y), up - turn * x)
            return work(slip).sum() + 400 * 9 * width * height * shear**2 / 2

        return slope_of_least_energy(energy, 4, angle)

    for angle, load in rising(found):
        assert load == approx(sum(moment(*panel, angle) for panel in panels) / 2700, rel=0.005)


def test_a_ring_keeps_its_centre_while_that_is_stable_and_then_leaves_it():
    found = joint(**RING, **NAIL)
    assert found["max_load"] == approx(8 * 150 * PEAK, rel=1e-3)
    slip, moment = 150 * np.array(found.curve.angle), np.array(found.curve.load)
    centred = 8 * 150 * (PEAK - R2 * K0 * (slip - PEAK_SLIP))
    # Half of the fasteners resist a shift with their secant, and half with the falling slope.
    unstable = (PEAK + R2 * K0 * PEAK_SLIP) / (2 * R2 * K0)
    stable = (slip > PEAK_SLIP) & (slip < 0.99 * unstable)
    assert stable.sum() > 5
    assert moment[stable] == approx(centred[stable], rel=1e-6)
    assert np.abs(moment / centred - 1)[slip > 1.1 * unstable].max() > 0.02


def test_the_falling_branch_does_not_depend_on_the_steps(monkeypatch):
    def curves():
        return [joint(**LOPSIDED, **NAIL).curve, wall(**NAIL, stud_spacing=300, field_spacing=300).curve]

    usual = curves()
    monkeypatch.setattr(balance, "_STEPS_TO_PEAK", 200)
    for coarse, fine in zip(usual, curves(), strict=True):
        assert len(fine.angle) > 2 * len(coarse.angle)
        assert coarse.load[-1] < 0.5 * max(coarse.load)
        gaps = np.abs(np.interp(coarse.angle, fine.angle, fine.load) - coarse.load) / max(fine.load)
        assert np.quantile(gaps, 0.9) < 0.005
        assert np.trapezoid(coarse.load, coarse.angle) == approx(
            np.trapezoid(fine.load, fine.angle), rel=0.02
        )


@pytest.mark.parametrize("seed", range(6))
def test_ragged_and_brittle_curves_balance_and_gain_no_energy(seed):
    random = np.random.default_rng(seed)
    slip = np.cumsum(random.uniform(0.05, 3, 12))
    law = fasteners.through(slip, 1000 * np.sqrt(slip) * random.uniform(0.6, 1, 12))
    places = random.normal(0, 200, 25) + 1j * random.exponential(400, 25)
    plate = groups.panel(places, 3e9) if seed % 2 else groups.joint(places)
    path = groups.follow([plate], law, 0.3)
    assert path.balanced
    assert path.moment[-1] < 0.3 * path.moment.max()
    assert np.trapezoid(path.moment, path.angle) < 25 * np.trapezoid(law.load, law.slip)


def test_a_fastener_past_its_peak_regains_no_strength():
    law = fasteners.through([1, 3], [1000, 500])
    plates = balance._Plates([groups.joint(groups.ring(100, 4))], law)
    plates.wear(plates.state(0.03, np.zeros((1, 2))))
    assert plates.moment(plates.state(0.015, np.zeros((1, 2)))) == approx(4 * 100 * 250)


def test_no_balance_is_an_error_and_not_a_curve(monkeypatch):
    monkeypatch.setattr(balance, "_MOST_ITERATIONS", 2)
    with pytest.raises(InputError, match="no balance"):
        joint(**LOPSIDED, **NAIL)


def test_the_results_are_our_evaluation_of_the_curve():
    found = wall(**NAIL, reduction_factor=0.8, specified_angle="1/120 rad")
    options = {"displacement_unit": "rad", "length": 1800, "alpha": 0.8}
    read = evaluation.evaluate(
        "elastoplastic", np.array(found.curve.load), np.array(found.curve.angle), **options
    )
    for name in ("yield_load", "stiffness", "ultimate_load", "base_capacity", "wall_factor"):
        assert found[name] == read.results[name].value
    pure = find_model("nailed-wall").predict(WALL | NAIL)
    assert (pure.curve, pure["max_load"]) == (found.curve, found["max_load"])
    assert "rig.predict" in pure.results["wall_factor"].why
    (line,) = wall(**NAIL, gauge_height=2000).lines(20)
    assert (line.x[-1], line.y[-1]) == approx((20, np.interp(0.01, found.curve.angle, found.curve.load)))


def test_the_band_of_a_joint_is_the_lognormal_one():
    found = joint(**LOPSIDED, **NAIL, fastener_scatter="20%")
    ends = np.exp(np.array([-1.644854, 1.644854]) * np.sqrt(np.log(1.04))) / np.sqrt(1.04)
    for name in ("max_load", "yield_load", "stiffness"):
        assert found.bands[name] == approx(found[name] * ends, rel=1e-3)
    _, band = found.lines(0.03)
    assert np.array([band.y[-1], band.upper[-1]]) == approx(found.lines(0.03)[0].y[-1] * ends, rel=1e-3)


def test_tests_give_the_mean_and_the_scatter_of_one_fastener_and_plane():
    tests = [Envelope(str(k), (1, 10, 15), (4000 * k, 8000 * k, 6000 * k)) for k in (0.9, 1, 1.1)]
    found = joint(**RING, fastener_tests=tests, tested_fasteners=4, tested_planes=2)
    same = joint(**RING, fastener_slips="1,10,15mm", fastener_loads="500,1000,750N", fastener_scatter=0.1)
    assert found["max_load"] == approx(8 * 150 * 1000, rel=2e-3)
    for name in ("max_load", "yield_load", "stiffness"):
        assert (found[name], *found.bands[name]) == approx((same[name], *same.bands[name]), rel=1e-4)


def test_tests_of_one_strength_but_unlike_stiffness_widen_the_band_early():
    tests = [Envelope("t", (k, 10, 15), (600, 1000, 700)) for k in (0.6, 1, 1.6)]
    bands = joint(**RING, fastener_tests=tests, tested_fasteners=1).bands
    assert bands["stiffness"][1] > 1.5 * bands["stiffness"][0]
    assert "max_load" not in bands


def test_the_cores_own_formulas_give_a_fastener():
    nail = joint(**RING, nail_diameter=3.0, timber_modulus=9000)
    slip = rig.predict("nail-slip", nail_diameter=3.0, modulus=9000)["slip_modulus"]
    allowable = rig.predict("nail-capacity", nail_diameter=3.0)["nail_capacity"]
    assert nail["initial_stiffness"] == approx(8 * 150**2 * slip, rel=1e-6)
    assert nail["max_load"] == approx(8 * 150 * 3 * allowable, rel=2e-3)
    assert "assumed" in nail.warnings[0]
    bond = {"dowel_modulus": 12700, "bond_strength": 10, "bond_stiffness": 20}
    dowel = joint(**RING, **bond, dowel_diameter=12, dowel_embedment=300)
    one = rig.predict("dowel-pullout", **bond, diameter=12, embedment=300)
    assert dowel["max_load"] == approx(8 * 150 * one["strength"], rel=2e-3)
    assert "pull-out" in dowel.warnings[0]


def test_a_curve_that_never_fell_breaks_at_its_end_and_says_so():
    found = joint(**RING, fastener_slips="1,10mm", fastener_loads="500,1000N")
    assert "taken to break there" in found.warnings[0]
    assert found.curve.angle[-1] < 1.05 * 10 / 150


@pytest.mark.parametrize(
    ("predict", "inputs", "message"),
    [
        (joint, NAIL, "layout: it is not described"),
        (joint, RING, "fastener: it is not described"),
        (joint, RING | NAIL | {"nail_diameter": 3}, "nail_diameter: this has no use"),
        (joint, RING | NAIL | {"fastener_strength": 900}, "either this or fastener_intercept"),
        (
            joint,
            RING | NAIL | {"fastener_intercept": None, "fastener_strength": 9e3},
            "between 420 N and 7000 N",
        ),
        (joint, RING | {"fastener_slips": [2, 1], "fastener_loads": [1, 2]}, "slips must rise"),
        (joint, RING | {"fastener_slips": [1, 2], "fastener_loads": [1]}, "differ in number"),
        (joint, RING | {"fastener_slips": [1e-6], "fastener_loads": [100]}, "beyond any real fastener"),
        (joint, RING | {"fastener_tests": [Envelope("a", (1, 2), (5, 1))]}, "tested_fasteners: "),
        (joint, NAIL | {"ring_radii": [9] * 50, "ring_fasteners": [1000] * 50}, "50000 fasteners"),
        (joint, NAIL | {"positions_x": [0, 0], "positions_y": [5, 5]}, "under 1 mm"),
        (joint, NAIL | {"positions_x": [0], "positions_y": [5]}, "from 2 to 1000"),
        (joint, NAIL | {"grid_columns": 2, "grid_rows": 1}, "column_spacing: "),
        (wall, NAIL | {"edge_spacing": 0.15}, "edge_spacing: this is below 10"),
        (wall, NAIL | {"panel_widths": [20_000], "edge_spacing": 10, "height": 20_000}, "over 1000 nails"),
        (wall, NAIL | {"panel_widths": range(500, 520)}, "20 sizes"),
        (wall, NAIL | {"edge_distance": 450}, "no room"),
        (wall, NAIL | {"stud_spacing": 450}, "belong together"),
        (wall, NAIL | {"length": 900}, "one face only"),
        (wall, NAIL | {"panel_heights": [2700, 2700]}, "above the wall's height"),
    ],
)
def test_bad_input_is_refused_before_anything_is_solved(predict, inputs, message, monkeypatch):
    monkeypatch.delattr(groups, "follow")
    with pytest.raises(InputError, match=message):
        predict(**inputs)


def test_what_can_reach_a_report_has_japanese():
    for found in (wall(**NAIL, fastener_scatter=0.1), joint(**RING, **NAIL)):
        texts = [found.model.validity, *map(words.label, found.results), *(x.label for x in found.lines(1))]
        assert [text for text in texts if words.translate(text, "ja") == text] == []
