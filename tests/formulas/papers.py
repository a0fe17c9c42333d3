"""The papers' tables, and each of their rows as a model's inputs in the paper's own units."""

import csv
from functools import cache
from pathlib import Path

from rig.formulas import find_model

KGF = 9.80665


def _number(text):
    try:
        return float(text)
    except ValueError:
        return text or None


@cache
def rows(name):
    with (Path(__file__).parent / "data" / f"{name}.csv").open(encoding="utf-8") as file:
        return [{key: _number(text) for key, text in row.items()} for row in csv.DictReader(file)]


def predict(model, row, template, **others):
    """`template` is `name=value` pairs between bars, with the row's columns in braces."""
    inputs = dict(pair.strip().split("=") for pair in template.format(**row).split("|"))
    return find_model(model).predict(inputs | others)


PLIES = """modulus={E_tonf_cm2} tonf/cm^2 | width={b_cm} cm | thickness={h_cm} cm | length={l_cm} cm |
    buckling_length={L_inferred_cm} cm | nail_diameter={d_inferred_cm} cm |
    allowable_stress={fc_kgf_cm2} kgf/cm^2"""


def layered(row):
    return predict(
        "layered-column", row, PLIES + "| nails_per_station={n_inferred_count} | nail_spacing={s_cm} cm"
    )


def spaced(row):
    # The solid axis does not depend on the blocks, for which its rows have no figures.
    row = rows("kudo_spaced")[0] | {key: value for key, value in row.items() if value is not None}
    blocks = """| gap={a_cm} cm | gap_ratio={alpha_nominal_1} | nails_per_block={n_count} |
        nail_capacity={p_nail_inferred_tonf} tonf | nails_per_ply={N_inferred_count} |
        block_pitch={ls_inferred_cm} cm | clear_length={lc_inferred_cm} cm"""
    return predict("spaced-column", row, PLIES + blocks)


def battened(row):
    battens = """| depth={D_inferred_cm} cm | batten_thickness={t_cm} cm | batten_pitch={ld_inferred_cm} cm |
        nails_per_joint={n_inferred_count}"""
    return predict("battened-column", row, PLIES + battens)


def euler(row):
    template = "rigidity={EIob_measured_1e3tonf_cm2}e3 tonf*cm^2 | buckling_length={L_inferred_cm} cm"
    return predict("euler-column", row, template)


def section(row):
    template = "width={b_mm} mm | depth={h_mm} mm | torsional_rigidity={GJ_measured_1e5kN_mm2}e5 kN*mm^2"
    return predict("glulam-section", row, template)


def layup(row):
    template = """outer_modulus={E_outer_kN_mm2} GPa | inner_modulus={E_inner_kN_mm2} GPa |
        laminae={laminae_inferred_count} | outer_laminae={outer_laminae_per_face_count}"""
    return predict("glulam-layup", row, template)


def _faced(row, rigidity, width, depth):
    """A faced beam's moduli, from the rigidity and the ratios that the tables give."""
    core = row["K_ratio"]
    face = rigidity / (width * depth**3 / 12) / (1 - (1 - core) * row["core_fraction_ratio"] ** 3)
    moduli = {
        "modulus": face,
        "core_modulus": face * core,
        "shear_modulus": face / row["Ef_over_Gf_ratio"],
        "core_shear_modulus": face * core / row["Ec_over_Gc_ratio"],
    }
    inputs = {name: f"{value} kgf/cm^2" for name, value in moduli.items()}
    template = "span=150 cm | load=100 kgf | core_fraction={core_fraction_ratio}"
    return predict("prismatic-beam", row, template, width=f"{width} cm", depth=f"{depth} cm", **inputs)


def faced_layup(row):
    return _faced(row, 5e7, 5, row["h_cm"])


def uniform(row):
    return _faced(row, row["EI_kgf_cm2"], row["b_cm"], row["h_cm"])


def tapered(row):
    modulus = row["EI_deep_end_kgf_cm2"] / (row["b_cm"] * row["h1_cm"] ** 3 / 12)
    template = """span={span_cm} cm | load={P_kgf} kgf | width={b_cm} cm | depth={h1_cm} cm |
        taper={beta_nominal_ratio} | shear_modulus={G_bar_kgf_cm2} kgf/cm^2"""
    return predict("tapered-beam", row, template, modulus=f"{modulus} kgf/cm^2")


def frame(row, load="P_vertical_kgf"):
    template = """span={L_cm} cm | height={T_cm} cm | beta={beta_ratio} |
        beam_rigidity={EI_beam_kgf_cm2} kgf*cm^2 | column_width={column_b_cm} cm | knee_depth=10 cm |
        column_shear_modulus={column_G_kgf_cm2} kgf/cm^2"""
    return predict(
        "portal-frame",
        row,
        template,
        load=f"{row[load]} kgf",
        column_rigidity=f"{(row['EI_left_knee_kgf_cm2'] + row['EI_right_knee_kgf_cm2']) / 2} kgf*cm^2",
        beam_shear_ratio=_faced(row, 5e7, 5, row["beam_h_cm"])["shear_ratio"],
    )


def swayed(row):
    return frame(row, "P_horizontal_kgf")


def broken_frame(row):
    template = """span=150 cm | height={T_cm} cm | taper={beta_ratio} | load={measured_Pmax_kgf} kgf |
        column_width={column_b_cm} cm | knee_depth=10 cm"""
    return predict("portal-frame", row, template, beam_rigidity=1e10, column_rigidity=1e10)


def studied_frame(row):
    rigidity = f"{row['E_kgf_cm2'] * row['b_cm'] * row['h1_cm'] ** 3 / 12} kgf*cm^2"
    template = "span={L_cm} cm | height={T_cm} cm | taper={beta_ratio} | load={P_kgf} kgf"
    return predict("portal-frame", row, template, beam_rigidity=rigidity, column_rigidity=rigidity)


def broken_member(row, load="measured_Pmax_kgf"):
    template = "span={span_inferred_cm} cm | width={b_cm} cm | depth={h_mid_cm} cm"
    return predict("prismatic-beam", row, template, load=f"{row[load]} kgf", modulus=1e4, shear_modulus=1e3)


def dowel_joint(row, **others):
    template = """joint_diameter={joint_diameter_mm} mm | dowel_diameter={dowel_d_mm} mm |
        ring_radii={ring_radius_mm} mm | ring_dowels={ring_dowels_count} |
        ring_embedments={ring_embedment_mm} mm | timber_modulus={Ew_N_mm2} MPa |
        dowel_modulus={Ed_N_mm2} MPa | bond_strength={fv_N_mm2} MPa | bond_stiffness={Gamma_N_mm3} N/mm^3 |
        shear_span={shear_span_inferred_mm} mm"""
    return predict("dowel-joint", row, template, **others)


def bolt(row):
    return predict("bolt-joint", row, "bolt=M{bolt_d_mm:g} | specific_gravity={specific_gravity_ratio}")


def plywood(row):
    template = """nail_capacity={nail_capacity_inferred_kgf} kgf | nail_spacing={spacing_mm} mm |
        nail_rows={nail_rows_count} | edge_length={edge_length_inferred_mm} mm"""
    return predict("plywood-diaphragm", row, template)


def nail(row):
    return predict("nail-capacity", row, "nail_diameter={nail_d_cm} cm")


def boards(row):
    model, template = "diagonal-diaphragm", "nails_per_end={nails_per_end_count} | layers={layers_count}"
    if row["sheathing"] == "parallel boards":
        model = "board-diaphragm"
        template = "nail_distance={nail_couple_arm_cm} cm | joist_spacing={joist_spacing_cm} cm"
    template += "| board_width={board_width_cm} cm"
    return predict(model, row, template, nail_capacity=nail(row)["nail_capacity"])
