"""Time to predict a wall of over 500 nails on four sizes of panel, evaluation included."""

import time
from typing import Any

import rig

_WALL = {
    "height": "2730 mm",
    "panel_widths": "910, 910, 1220 mm",
    "panel_heights": "1820, 910 mm",
    "panel_thickness": "9 mm",
    "panel_shear_modulus": "400 N/mm^2",
    "edge_spacing": "60 mm",
    "stud_spacing": "455 mm",
    "field_spacing": "150 mm",
    "fastener_stiffness": "900 N/mm",
    "fastener_strength": "1.2 kN",
    "fastener_peak_slip": "12 mm",
}


def measure() -> dict[str, float]:
    """Processor time, the best of three, in this process."""
    nails = rig.predict("nailed-wall", **_WALL)["fasteners"]
    return {
        "nails": nails,
        "wall_s": _seconds(_WALL),
        "band_s": _seconds(_WALL | {"fastener_scatter": "15%"}),
    }


def _seconds(inputs: dict[str, Any]) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        rig.predict("nailed-wall", **inputs)
        times.append(time.process_time() - start)
    return min(times)
