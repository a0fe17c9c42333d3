"""A moment joint's read-offs from the simulator's true curve. It shares no code with `rig.evaluation`."""

import numpy as np

from rig.samples import Array


def true_read_offs(moment: Array, rotation: Array) -> dict[str, float]:
    """The perfect elasto-plastic model of the side that went furthest, in N*mm and rad."""
    side = 1.0 if rotation.max() >= -rotation.min() else -1.0
    points, furthest = [(0.0, 0.0)], 0.0
    for angle, carried in zip((side * rotation).tolist(), (side * moment).tolist(), strict=True):
        # A reloading that passes the last level at a lower moment is no part of the rising envelope.
        if angle > furthest and carried > points[-1][1]:
            points.append((angle, carried))
        furthest = max(furthest, angle)
    rising_angle, rising = np.array(points).T
    peak, top = float(rising[-1]), int((side * moment).argmax())
    end = top + int((side * rotation[top:]).argmax()) + 1
    falling_angle, falling = side * rotation[top:end], side * moment[top:end]

    def at(share: float) -> float:
        return float(np.interp(share * peak, rising, rising_angle))

    first, second = 0.3 * peak / (at(0.4) - at(0.1)), 0.5 * peak / (at(0.9) - at(0.4))
    first_cut, second_cut = 0.1 * peak - first * at(0.1), float((rising - second * rising_angle).max())
    yielding = first_cut + first * (second_cut - first_cut) / (first - second)
    stiffness = yielding / at(yielding / peak)
    ultimate = float(falling_angle[np.argmax(falling <= 0.8 * peak) or -1])
    grid = np.linspace(0, ultimate, 20_001)
    curve = np.interp(grid, np.append(rising_angle, falling_angle), np.append(rising, falling))
    plateau = stiffness * (ultimate - np.sqrt(ultimate**2 - 2 * curve.mean() * ultimate / stiffness))
    return {
        "max_moment": peak,
        "rotation_at_max_moment": float(rising_angle[-1]),
        "stiffness": stiffness,
        "yield_load": yielding,
        "yield_displacement": yielding / stiffness,
        "ultimate_load": float(plateau),
        "ultimate_displacement": ultimate,
    }
