"""Our value against every printed column. `python -m tests.formulas.comparisons` prints the docs' table."""

from dataclasses import dataclass
from math import pi
from statistics import mean

from rig.formulas import columns, lateral, members, truss
from rig.units import unit
from tests.formulas import papers
from tests.formulas.papers import KGF, rows


@dataclass(frozen=True)
class Comparison:
    """`accept` is a percentage such as `"0.5 %"`, an absolute number, or `None` where none can be met."""

    paper: str
    label: str
    pairs: list
    accept: str | float | None

    @property
    def relative(self):
        return not isinstance(self.accept, int | float)

    @property
    def error(self):
        assert all(ours == ours for ours, _ in self.pairs), "a prediction has no value"
        return max(100 * abs(a / b - 1) if self.relative else abs(a - b) for a, b in self.pairs)

    @property
    def row(self):
        error = f"{round(self.error, 9):.2g}" + " %" * self.relative
        accept = self.accept or "not reproducible"
        return f"| {self.paper} | {self.label} | {len(self.pairs)} | {error} | {accept} |"


def result(model, name, in_unit=""):
    return lambda row: model(row)[name] / unit(in_unit).value


def pairs(table, printed, ours):
    """`table` is rows or a file's name. Rows without that column are left out."""
    table = rows(table) if isinstance(table, str) else table
    return [(ours(row), row[printed]) for row in table if row[printed] is not None]


def where(table, keep):
    return [row for row in rows(table) if keep(row)]


def kudo():
    layered = rows("kudo_layered")
    solid = where("kudo_spaced", lambda r: r["axis"] == "solid")
    thin = where("kudo_spaced", lambda r: r["series"] == "thin_2bay")
    thick = where("kudo_spaced", lambda r: r["series"] == "thick_2bay")
    mended = {
        "K13": {"P_timoshenko_printed_kgf": 3837},
        "A1": {"lambda_timoshenko_printed_1": 147, "Pk_timoshenko_printed_kgf": 787},
    }
    battened = [row | mended.get(row["specimen"], {}) for row in rows("kudo_battened")]
    every = layered + rows("kudo_spaced") + battened
    yield (
        "Euler load from measured EI",
        pairs(every, "P_EI_printed_kgf", result(papers.euler, "euler", "kgf")),
        "0.05 %",
    )
    cases = [
        *(
            (f"Layered, {n.title()}", layered, papers.layered, n, n, 3, "0.05 %")
            for n in ("rassam", "sawada", "pleskov")
        ),
        ("Spaced, solid axis", solid, papers.spaced, "solid_axis", "tsujii", 2, "0.05 %"),
        ("Spaced, Tsujii, thin blocks", thin, papers.spaced, "tsujii", "tsujii", 2, "0.1 %"),
        ("Spaced, Pleskov", thin + thick, papers.spaced, "pleskov", "pleskov", 2, "0.05 %"),
        ("Battened, as printed", battened, papers.battened, "as_printed", "timoshenko", 2, "0.15 %"),
    ]
    slenderness, allowable, rounded = [], [], []
    for label, table, model, name, printed, plies, accept in cases:
        yield label, pairs(table, f"P_{printed}_printed_kgf", result(model, name, "kgf")), accept
        ratio, load = f"lambda_{printed}_printed_1", f"Pk_{printed}_printed_kgf"
        slenderness += pairs(table, ratio, result(model, f"{name}_slenderness"))
        allowable += pairs(table, load, result(model, f"{name}_allowable_load", "kgf"))
        for row in [r for r in table if r[load]]:
            area = plies * row["b_cm"] * row["h_cm"]
            ours = columns.allowable_load(
                slenderness=row[ratio], area=area, allowable_stress=row["fc_kgf_cm2"]
            )
            rounded.append((ours, row[load]))
    ours = result(papers.battened, "timoshenko", "kgf")
    yield "Battened, corrected", pairs(battened, "P_timoshenko_printed_kgf", ours), "2 %"
    ours = result(papers.spaced, "tsujii", "kgf")
    yield "Spaced, Tsujii, thick blocks", pairs(thick, "P_tsujii_printed_kgf", ours), None
    yield "Slenderness", slenderness, 0.7
    yield "Allowable load", allowable, "2 %"
    yield "Allowable load from the printed slenderness", rounded, "0.15 %"
    yield "Summed EI of the plies", pairs(battened, "sumEI_printed_1e3tonf_cm2", _loose_rigidity), "0.6 %"


def _loose_rigidity(row):
    plies = {"modulus": row["E_tonf_cm2"], "width": row["h_cm"], "thickness": row["b_cm"]}
    return columns.solid_axis_load(**plies, buckling_length=pi) / 1e3


def ono():
    table = "ono_stiffness"
    measured, graded = (
        result(papers.section, "shear_modulus", "GPa"),
        result(papers.layup, "shear_modulus", "GPa"),
    )
    weak = result(papers.layup, "weak_modulus", "GPa")
    yield "G from measured GJ", pairs(table, "G_ex_printed_kN_mm2", measured), "0.15 %"
    yield "Weak-axis modulus of the lay-up", pairs(table, "Ey_cal_printed_kN_mm2", weak), "0.1 %"
    yield (
        "G of the lay-up",
        pairs(where(table, lambda r: not r["note"]), "G_cal_printed_kN_mm2", graded),
        "0.6 %",
    )
    rest = where(table, lambda r: r["note"])
    yield "G of the lay-up, 350 mm deep and B1", pairs(rest, "G_cal_printed_kN_mm2", graded), None
    ratios = pairs(table, "Ey_ratio_printed_1", lambda r: r["Ey_measured_kN_mm2"] / weak(r))
    ratios += pairs(table, "G_ratio_printed_1", lambda r: measured(r) / r["G_cal_printed_kN_mm2"])
    yield "Measured over nominal moduli", ratios, 0.01


def _layup_modulus(row):
    laminae = zip(row["lamina_E_kgf_cm2"].split(";"), row["lamina_t_cm"].split(";"), strict=True)
    slices = [float(modulus) for modulus, thickness in laminae for _ in range(int(thickness))]
    return lateral.laminate_moduli(slices)[1]


def _tapered_modulus(row):
    return members.tapered_modulus(
        face_modulus=row["E_face_kgf_cm2"],
        core_modulus=row["E_core_kgf_cm2"],
        face_thickness=row["face_t_cm"],
        shallow_depth=row["h0_cm"],
        depth=row["h1_cm"],
    )


def miyajima_members():
    shear, modulus = "printed_shear_over_bending_ratio", "printed_E_bar_kgf_cm2"
    yield "Lay-ups, mean modulus", pairs("miyajima_layups", modulus, _layup_modulus), "0.6 %"
    for label, fir, accept in (("hardwood faces", False, "0.6 %"), ("all fir", True, None)):
        table = [row for row in rows("miyajima_layups") if (row["face_species"] == "fir") == fir]
        yield (
            f"Lay-ups, shear ratio, {label}",
            pairs(table, shear, result(papers.faced_layup, "shear_ratio")),
            accept,
        )
    for label, table, model, bending, total in (
        ("Prismatic", "miyajima_uniform_members", papers.uniform, "0.5 %", "2 %"),
        ("Tapered", "miyajima_tapered_members", papers.tapered, "1 %", "1.5 %"),
    ):
        ours = result(model, "bending_deflection", "cm")
        yield f"{label}, bending deflection", pairs(table, "printed_defl_bending_cm", ours), bending
        ours = result(model, "deflection", "cm")
        yield f"{label}, total deflection", pairs(table, "printed_defl_total_cm", ours), total
    yield "Tapered, mean modulus", pairs(table, modulus, _tapered_modulus), "1.5 %"
    yield "Tapered, shear ratio", pairs(table, shear, result(papers.tapered, "shear_ratio")), 0.007

    def inertia(row):
        return papers.uniform(row)["rigidity"] / papers.uniform(row)["mean_modulus"] / 1e4

    yield "Prismatic, second moment", pairs("miyajima_uniform_members", "printed_I_cm4", inertia), "0.5 %"
    table, moment = "miyajima_member_strength", result(papers.broken_member, "moment", "kgf*cm")
    stress = result(papers.broken_member, "stress", "kgf/cm^2")
    limit = result(lambda r: papers.broken_member(r, "measured_P_proportional_kgf"), "stress", "kgf/cm^2")
    found = pairs(table, "printed_Mmax_kgf_cm", moment) + pairs(table, "printed_MOR_kgf_cm2", stress)
    found += pairs(table, "printed_Z_cm3", lambda r: moment(r) / stress(r))
    found += pairs(where(table, lambda r: not r["note"]), "printed_stress_proportional_kgf_cm2", limit)
    yield "Members, moments and stresses at failure", found, "0.5 %"


def miyajima_frames():
    table = "miyajima_frame_stiffness"
    for label, printed, model, name, accept in (
        ("stiffness ratio", "k_ratio", papers.frame, "stiffness_ratio", "0.5 %"),
        ("bending deflection", "vE_bending_cm", papers.frame, "vertical_bending_deflection", "0.5 %"),
        ("total deflection", "vE_total_cm", papers.frame, "vertical_deflection", "2.5 %"),
        ("column bulge", "vF_cm", papers.frame, "column_bulge", "1.2 %"),
        ("sway", "hB_cm", papers.swayed, "sway", "0.5 %"),
        ("sway at mid-height", "hF_cm", papers.swayed, "mid_height_sway", "0.5 %"),
    ):
        kept = [row for row in rows(table) if not (printed == "vE_total_cm" and row["frame"] == 7)]
        ours = result(model, name, "cm" if printed.endswith("cm") else "")
        yield f"Frames, {label}", pairs(kept, f"printed_{printed}", ours), accept
    table = "miyajima_frame_strength"
    found = pairs(table, "printed_stress_kgf_cm2", result(papers.broken_frame, "sway_stress", "kgf/cm^2"))
    kept = where(table, lambda r: not r["note"])
    found += pairs(kept, "printed_Mmax_kgf_m", result(papers.broken_frame, "sway_moment", "kgf*m"))
    yield "Frames, moments and stresses at failure", found, "0.5 %"
    table, found = "miyajima_taper_study", []
    vertical, sway = (
        papers.studied_frame(rows(table)[0])[f"{n}_stiffness"] for n in ("vertical_bending", "sway")
    )
    for printed, name, in_unit in (
        ("MB_per_P_cm", "knee_moment", "kgf*m"),  # under 100 kgf
        ("ME_per_P_cm", "midspan_moment", "kgf*m"),
        ("vE_bending_cm", "vertical_bending_deflection", "cm"),
        ("hB_cm", "sway", "cm"),
    ):
        found += pairs(table, f"printed_{printed}", result(papers.studied_frame, name, in_unit))
    for row in rows(table):
        ours = papers.studied_frame(row)
        found.append((ours["vertical_bending_stiffness"] / vertical, row["printed_vertical_stiffness_ratio"]))
        found.append((ours["sway_stiffness"] / sway, row["printed_horizontal_stiffness_ratio"]))
        found += [] if row["note"] else [(ours["sway_strength_ratio"], row["printed_Pmax_ratio"])]
    yield "Study of the taper", found, "0.5 %"


def fujita():
    table, rupture = "fujita_bending", result(papers.dowel_joint, "modulus_of_rupture")
    strength = result(papers.dowel_joint, "strength", "kN")
    axis = result(papers.dowel_joint, "neutral_axis")
    yield "Neutral axis, eta = 0.5", pairs(table, "printed_lambda_cal_mm", axis), "2.5 %"
    yield "Modulus of rupture, eta = 0.5", pairs(table, "printed_MOR_cal_N_mm2", rupture), "3 %"
    as_printed = result(lambda r: papers.dowel_joint(r, eta=1), "modulus_of_rupture")
    yield "Modulus of rupture, eta = 1", pairs(table, "printed_MOR_cal_N_mm2", as_printed), None
    found = pairs(table, "measured_MOR_N_mm2", lambda r: r["measured_Pmax_kN"] / strength(r) * rupture(r))
    yield "Measured MOR from the peak load", found, "0.5 %"


def slab_solution():
    return truss.pyramid_slab(span=2700).solve({"1": (0, 0, -1)}, axial_rigidity=2.43e6 * KGF)


def _shape():
    """Pairs of our and the measured displacement over that of node 1: by node, and by symmetry group."""
    movements, groups = slab_solution().movements, {}
    table = rows("truss_node_displacements")
    centre = {(r["level"], r["cycle"]): r["measured_disp_mm"] for r in table if r["node"] == 1}
    for row in table:
        if row["node"] != 1 and row["measured_disp_mm"] is not None:
            ours, stage = (
                round(movements[f"{row['node']:g}"][2] / movements["1"][2], 6),
                (row["level"], row["cycle"]),
            )
            groups.setdefault((ours, stage), []).append(row["measured_disp_mm"] / centre[stage])
    single = [(ours, value) for (ours, _), values in groups.items() for value in values]
    return single, [(ours, mean(values)) for (ours, _), values in groups.items()]


def report():
    table, wood = "bolt_design_strength", result(papers.bolt, "wood_strength", "kgf")
    m12, m16 = rows(table)[:3], rows(table)[3:]
    yield "Bolt joint, wood strength, M16 (kgf)", pairs(m16, "printed_wood_strength_kgf", wood), 5
    yield "Bolt joint, wood strength, M12", pairs(m12, "printed_wood_strength_kgf", wood), None
    ours = result(papers.bolt, "design_strength", "kgf")
    yield "Bolt joint, design strength (kgf)", pairs(table, "printed_design_strength_kgf", ours), 5
    single, grouped = _shape()
    yield "Truss, measured shape, single nodes", single, 0.21
    yield "Truss, measured shape, symmetry groups", grouped, 0.08
    buckling = truss.member_buckling_load(modulus=1.2e5, width=4.5, depth=4.5, buckling_length=1.2 * 82)
    yield "Truss, Euler load of a member", [(buckling, 3357)], None
    ours = result(papers.plywood, "allowable_shear", "kgf/m")
    yield "Plywood diaphragms (kgf/m)", pairs("diaphragm_plywood", "printed_Q_kgf_m", ours), 0.5

    def boards(row):
        return result(
            papers.boards, "shared_shear" if row["system_factor_ratio"] > 1 else "allowable_shear", "kgf/m"
        )(row)

    found = pairs("diaphragm_examples", "printed_Q_kgf_m", boards)
    found += pairs(
        "diaphragm_examples", "printed_nail_capacity_kgf", result(papers.nail, "nail_capacity", "kgf")
    )
    yield "Board diaphragms and nail capacity", found, "0.3 %"


PAPERS = {
    kudo: "Kudo",
    ono: "Ono",
    miyajima_members: "Miyajima",
    miyajima_frames: "Miyajima",
    fujita: "Fujita",
    report: "HOWTEC",
}


def compare(paper):
    return [Comparison(PAPERS[paper], *entry) for entry in paper()]


if __name__ == "__main__":
    print("\n".join(comparison.row for paper in PAPERS for comparison in compare(paper)))
