"""A realistic set of inputs for every model, with all optional ones that can go together."""

from rig.formulas import find_model


def _inputs(text):
    return dict(pair.split("=") for pair in text.split())


PLIES = "modulus=120tonf/cm^2 length=280cm buckling_length=296cm nail_diameter=4.19mm allowable_stress=6MPa"
GLULAM = "width=50mm depth=250mm weak_modulus=11GPa strong_modulus=12GPa shear_modulus=800MPa"
BOND = "dowel_modulus=12700MPa bond_strength=10MPa bond_stiffness=20N/mm^3"
BEAM = "span=150cm load=1kN width=5cm depth=10cm modulus=14GPa shear_modulus=600MPa core_modulus=11GPa"
NL1 = _inputs(
    """modulus=141tonf/cm^2 width=10cm thickness=3.3cm length=280cm buckling_length=296cm
    nail_diameter=4.19mm nails_per_station=2 nail_spacing=10cm"""
)
_TEXTS = {
    "nail-slip": "modulus=141tonf/cm^2 nail_diameter=4.19mm",
    "layered-column": f"{PLIES} width=10cm thickness=3.3cm nails_per_station=2 nail_spacing=10cm",
    "spaced-column": f"""{PLIES} width=10.4cm thickness=4.8cm gap=4.8cm nails_per_block=6 nail_capacity=84kgf
        nails_per_ply=18 block_pitch=132.5cm clear_length=122.5cm""",
    "battened-column": f"""{PLIES} width=8cm thickness=3.7cm depth=10cm batten_thickness=2cm batten_pitch=45cm
        nails_per_joint=6""",
    "euler-column": """rigidity=86620tonf*cm^2 buckling_length=296cm modulus=13GPa area=99cm^2
        allowable_stress=6MPa""",
    "glulam-section": "width=50mm depth=250mm torsional_rigidity=7.18kN*m^2",
    "glulam-layup": "outer_modulus=12.5GPa inner_modulus=9GPa laminae=8",
    "lateral-buckling": f"""{GLULAM} effective_length=3m bending_strength=42.4MPa allowable_stress=14MPa
        modulus_variation=6.14% shear_variation=9.56%""",
    "cantilever-buckling": f"{GLULAM} length=3m density=490kg/m^3 bending_strength=42.4MPa",
    "prismatic-beam": f"{BEAM} core_fraction=0.6 core_shear_modulus=500MPa",
    "tapered-beam": f"{BEAM} taper=1.5 face_thickness=1cm",
    "portal-frame": """span=150cm height=150cm taper=1.5 beam_rigidity=5.86e7kgf*cm^2 load=100kgf
        column_rigidity=4.35e7kgf*cm^2 column_width=5cm knee_depth=10cm column_shear_modulus=600MPa
        beam_shear_ratio=0.13""",
    "dowel-pullout": f"diameter=16mm embedment=384mm {BOND} timber_modulus=6GPa timber_area=20cm^2",
    "dowel-joint": f"""joint_diameter=400mm dowel_diameter=10.6mm ring_radii=178.8,161.3,144,126.7mm
        ring_dowels=27,22,27,22 ring_embedments=256,299,341,384mm timber_modulus=6120MPa {BOND}
        shear_span=2.4m span=6m""",
    "dowel-row-joint": """load=10kN span=3m shear_span=1m dowels=4 slip_modulus=50kN/mm row_depth=200mm
        neutral_axis=80mm""",
    "tolerance-limit": "count=6 mean=0.854 deviation=0.049",
    "bolt-joint": "bolt=M16 specific_gravity=0.5",
    "space-truss": """span=2700mm modulus=1.2e5kgf/cm^2 area=2025mm^2 joint_stiffness=630kgf/mm
        member_capacity=4180kgf""",
    "truss-member": """modulus=1.2e5kgf/cm^2 width=45mm depth=45mm buckling_length=984mm
        crushing_strength=348kgf/cm^2""",
    "nail-capacity": "nail_diameter=2.87mm",
    "board-diaphragm": "nail_capacity=39.2kgf board_width=15cm nail_distance=10cm joist_spacing=45.5cm",
    "diagonal-diaphragm": """nail_capacity=40kgf board_width=15cm nails_per_end=3 depth=4m
        section_modulus=200cm^3 joist_spacing=45.5cm""",
    "plywood-diaphragm": """nail_capacity=42kgf nail_spacing=150mm nail_rows=1 edge_length=1820mm
        panel_thickness=9mm panel_shear_stress=0.8MPa""",
    "diaphragm-deflection": """line_load=3kgf/cm span=1092cm depth=546cm panel_thickness=9mm
        panel_shear_modulus=4000kgf/cm^2 panel_length=182cm nail_slip=0.4mm chord_modulus=70000kgf/cm^2
        chord_area=110cm^2 splice_gaps=1mm splice_places=364cm""",
}
EXAMPLES = {name: _inputs(text) for name, text in _TEXTS.items()}


def example(name, **changes):
    """The example's prediction. A change to `None` leaves that input out."""
    return find_model(name).predict(EXAMPLES[name] | changes)
