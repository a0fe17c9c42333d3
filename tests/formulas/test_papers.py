"""The formulas against the papers' tables and worked values."""

from pathlib import Path
from statistics import mean, stdev

import numpy as np
import pytest
from pytest import approx

from rig.errors import InputError
from rig.formulas import bolts, truss
from rig.tolerance import tolerance_factor
from tests.formulas import comparisons, papers
from tests.formulas.examples import example
from tests.formulas.papers import KGF, rows


@pytest.mark.parametrize("paper", comparisons.PAPERS, ids=lambda paper: paper.__name__)
def test_printed_columns_are_met_and_the_docs_give_the_errors(paper):
    docs = (Path(__file__).parents[2] / "docs" / "models.md").read_text(encoding="utf-8")
    for comparison in comparisons.compare(paper):
        if comparison.accept is not None:
            assert comparison.error <= float(str(comparison.accept).removesuffix(" %")), comparison.row
        assert comparison.row in docs


def _published_tests():
    load = "Pmax_measured_kgf"
    for row in rows("kudo_layered"):
        yield from ((papers.layered(row), name, row[load], KGF) for name in ("rassam", "sawada", "pleskov"))
    for row in rows("kudo_spaced"):
        names = {"thin_2bay": ["tsujii", "pleskov"], "thick_2bay": ["tsujii", "pleskov"]}
        for name in names.get(row["series"], ["solid_axis"]):
            yield papers.spaced(row), name, row[load], KGF
    for row in rows("kudo_battened"):
        yield papers.battened(row), "timoshenko" if row["axis"] == "open" else "solid_axis", row[load], KGF
    for row in rows("kudo_layered") + rows("kudo_spaced") + rows("kudo_battened"):
        yield papers.euler(row), "euler", row[load], KGF
    for table, model in (("uniform", papers.uniform), ("tapered", papers.tapered)):
        yield from (
            (model(r), "deflection", r["measured_defl_cm"], 10) for r in rows(f"miyajima_{table}_members")
        )
    for row in rows("miyajima_frame_stiffness"):
        yield papers.frame(row), "vertical_bending_deflection", row["measured_vE_cm"], 10
        yield papers.frame(row), "vertical_deflection", row["measured_vE_cm"], 10
        yield papers.frame(row), "column_bulge", row["measured_vF_cm"], 10
        yield papers.swayed(row), "sway", row["measured_hB_cm"], 10
        yield papers.swayed(row), "sway_stiffness", 10 / row["measured_hB_cm"], KGF / 10
        yield papers.swayed(row), "mid_height_sway", row["measured_hF_cm"], 10
    yield from (
        (papers.dowel_joint(r), "strength", r["measured_Pmax_kN"], 1000) for r in rows("fujita_bending")
    )
    for row in _bolt_joints(12) + _bolt_joints(16):
        yield papers.bolt(row), "wood_strength", row["measured_Pmax_kgf"], KGF
    for row in rows("truss_loads"):
        yield (
            example("space-truss"),
            "pin_jointed_stiffness",
            row["measured_load_kgf"] / row["control_disp_mm"],
            KGF,
        )


def test_the_scatter_bands_hold_every_published_test():
    outside = [
        (found.model.name, name, measured * size / found[name])
        for found, name, measured, size in _published_tests()
        if measured and not found.scatter[name][0] <= measured * size <= found.scatter[name][1]
    ]
    assert outside == []


@pytest.mark.parametrize(
    ("length", "plain", "restrained", "weight", "slenderness"),
    [
        (3000, 6440.5, 7058.9, 56.2, 1.061),
        (4000, 3622.8, 3879.1, 75.0, 1.229),
        (10000, 579.6, 595.6, 187.4, 1.950),
    ],
)
def test_cantilever(length, plain, restrained, weight, slenderness):
    found = example("cantilever-buckling", length=length)
    assert found["weight_reduction"] == approx(weight, abs=0.06)
    assert found["buckling_load"] + found["weight_reduction"] == approx(plain, abs=0.06)
    assert found["restrained_load"] + found["weight_reduction"] == approx(restrained, abs=0.06)
    assert found["slenderness"] == approx(slenderness, abs=6e-4)


def test_a_cantilever_too_long_to_carry_itself_has_no_load():
    result = example("cantilever-buckling", length="20 m").results["buckling_load"]
    assert (result.value, result.why) == (None, "The beam may buckle under its own weight.")


def test_lateral_buckling():
    section, beam = example("glulam-section"), example("lateral-buckling", effective_length=0.783 * 3000)
    assert [section["torsion_constant"], section["warping_constant"]] == approx(
        [9.1042e6, 1.1453e10], rel=5e-5
    )
    assert beam["elastic_moment"] / 3000 == approx(6543.8, rel=3e-4)
    assert beam["prebuckling_moment"] / beam["elastic_moment"] == approx(1.019, abs=1e-3)
    assert beam["moment_capacity"] == approx(42.4 * 50 * 250**2 / 6 * (1.47 - 0.67 * 1.061), rel=1e-3)
    assert beam["design_moment"] == approx(beam["moment_capacity"] / 1.33)
    assert beam["moment_variation"] == approx(0.056, abs=5e-4)


@pytest.mark.parametrize(("slenderness", "stress"), [(9, 14), (15, 12.937), (30, 4.889), (51, np.nan)])
def test_the_older_allowable_stress_rule(slenderness, stress):
    found = example("lateral-buckling", effective_length=slenderness**2 * 10)
    assert found["allowable_bending_stress"] == approx(stress, abs=1e-3, nan_ok=True)


@pytest.mark.parametrize(
    ("dowel", "strength", "slip"), [((16, 384), 25333, 50666), ((10.6, 256), 13660, 27321)]
)
def test_dowel_pullout(dowel, strength, slip):
    found = example(
        "dowel-pullout", diameter=dowel[0], embedment=dowel[1], timber_modulus=None, timber_area=None
    )
    assert [found["strength"], found["slip_modulus"]] == approx([strength, slip], abs=1)
    assert found["slip_at_failure"] == approx(0.5)


@pytest.mark.parametrize(
    ("index", "inferred", "printed", "first"),
    [(0, (310.5, 22.88), (357.5, 19.02), 20.29), (2, (175.2, 19.15), (206.5, 16.35), 17.16)],
)
def test_dowel_joint(index, inferred, printed, first):
    row = rows("fujita_bending")[index]
    for eta, expected in ((1, printed), (None, inferred)):
        found = papers.dowel_joint(row, eta=eta)
        assert (found["neutral_axis"], found["modulus_of_rupture"]) == approx(expected, rel=5e-4)
    assert found["first_dowel_moment"] / found["moment"] * found["modulus_of_rupture"] == approx(
        first, abs=0.01
    )


def test_tolerance_limits():
    factors = [tolerance_factor(count) for count in (3, 5, 6, 10, 20)]
    assert factors == approx([3.152, 2.463, 2.336, 2.104, 1.932], abs=5e-4)
    ratios = [r["measured_MOR_N_mm2"] / r["printed_MOR_cal_N_mm2"] for r in rows("fujita_bending")[2:]]
    found = example("tolerance-limit", mean=mean(ratios), deviation=stdev(ratios))
    assert [mean(ratios), stdev(ratios), found["lower_limit"]] == approx([0.854, 0.049, 0.740], abs=0.002)
    for arguments in ((1,), (5, 95), (5, 0.95, 0)):
        with pytest.raises(InputError):
            tolerance_factor(*arguments)


def _bolt_joints(diameter):
    joints = [row for row in rows("bolt_specimens") if row["test"] != "A" and row["specific_gravity_ratio"]]
    return [row for row in joints if row["bolt_d_mm"] == diameter]


@pytest.mark.parametrize(
    ("diameter", "column", "line"),
    [
        (12, "Pmax", lambda gravity: bolts.wood_strength(bolt="M12", specific_gravity=gravity)),
        (16, "Pmax", lambda gravity: bolts.wood_strength(bolt="M16", specific_gravity=gravity)),
        (16, "P_4mm", bolts.m16_load_at_4mm),
    ],
)
def test_the_bolt_lines_are_the_least_squares_fits(diameter, column, line):
    gravity, load = np.array(
        [(r["specific_gravity_ratio"], r[f"measured_{column}_kgf"]) for r in _bolt_joints(diameter)]
    ).T
    assert line(gravity) / KGF == approx(np.polyval(np.polyfit(gravity, load, 1), gravity), abs=1)


def test_the_bolt_specimens_behind_those_fits_give_the_printed_means():
    specimens = rows("bolt_specimens") + rows("bolt_steel_only")
    for row in rows("bolt_series_means"):
        loads = [r[f"measured_{row['quantity']}_kgf"] for r in specimens if r["series"] == row["series"]]
        printed = row["recomputed_mean_kgf" if row["note"] == "misprint" else "printed_mean_kgf"]
        assert mean(loads) == approx(printed, abs=5 if row["series"].startswith("B") else 1)
    for row in rows("bolt_nut_shape"):
        for load, ratio in (("P_2mm", "stiffness"), ("Pmax", "strength")):
            found = row[f"symmetric_{load}_kgf"] / row[f"asymmetric_{load}_kgf"]
            assert found == approx(row[f"printed_{ratio}_ratio"], abs=0.012)


def test_the_slab_is_numbered_and_loaded_as_the_specimen():
    def name(node):
        return node if isinstance(node, str) else f"{node:g}"

    slab, members = truss.pyramid_slab(span=2700), rows("truss_members")
    assert list(slab.nodes) == [name(row["node"]) for row in rows("truss_nodes")]
    places = [[row[f"{axis}_mm"] for axis in "xyz"] for row in rows("truss_nodes")]
    assert np.array(list(slab.nodes.values())) == approx(np.array(places), abs=1e-3)
    assert list(slab.members) == [(name(row["node_a"]), name(row["node_b"])) for row in members]
    shares = [row["solver_force_per_load_ratio"] for row in members]
    assert comparisons.slab_solution().forces == approx(shares, abs=1e-4)


def test_the_measured_load_shares_come_from_their_gauges_and_lie_near_ours():
    forces = {(r["level"], r["gauge"]): r["measured_face_force_kgf"] for r in rows("truss_member_gauges")}
    ours = example("space-truss")["compression_share"]
    for row in rows("truss_load_shares"):
        share = mean(forces[row["level"], row[gauge]] for gauge in ("gauge_a", "gauge_b")) / row["load_kgf"]
        assert 100 * share == approx(row["printed_share_percent"], abs=0.4)
        assert -share == approx(ours, rel=0.3)


def test_the_slab_and_its_members():
    slab, member = example("space-truss"), example("truss-member")
    assert slab["pin_jointed_stiffness"] / KGF == approx(1177.8, abs=0.05)
    assert slab["joint_spring_stiffness"] / KGF == approx(123, abs=0.5)
    assert example("space-truss", supports="sliding")["pin_jointed_stiffness"] / KGF == approx(960)
    assert slab["member_limit_load"] / KGF == approx(4180 * 4 / 2**0.5)
    assert [member["buckling_load"] / KGF, member["crushing_load"] / KGF] == approx([4180, 7047], abs=1)


def test_diaphragm_deflection():
    found = example("diaphragm-deflection")
    terms = [found[f"{term}_deflection"] for term in ("panel", "nail", "chord", "splice")]
    assert terms == approx([2.275, 3.6, 0.484, 0.333], rel=0.002)
    assert found["deflection"] == approx(sum(terms))
    assert [found["support_shear"], found["chord_force"]] == approx([0.3 * KGF, 819 * KGF])
    mirrored = example("diaphragm-deflection", splice_places="728 cm", nailing="graded")
    assert [mirrored["splice_deflection"], mirrored["nail_deflection"]] == approx([terms[3], 7.2])


def test_diaphragm_checks():
    boards = example("diagonal-diaphragm")
    assert [boards["corner_force"], boards["end_member_stress"]] == approx([800 * KGF, 4 * KGF])
    assert example("diagonal-diaphragm", layers=2).results["corner_force"].value is None
    thin = example("plywood-diaphragm", panel_thickness="1 mm")
    assert [thin["allowable_shear"], thin["shared_shear"]] == approx([0.8, 0.8])
