"""How the ram answers its servo: late, not at all to a small error, and in jerks."""

import math

from simulators.conditions import Conditions

TOP_SPEED = 20.0
"""mm/s."""
_STICKS_AGAIN = 0.1
"""Share of the breakaway error below which the seals grip again."""
_SEAL_TRAVEL = 0.03
"""mm in which the seals' friction goes two thirds of the way to its new direction."""


class Cylinder:
    def __init__(self, conditions: Conditions) -> None:
        self._conditions = conditions
        self._sliding = False
        self.friction = 0.0
        """N that the oil pressure shows beyond the load."""

    def travel(self, error: float, seconds: float) -> float:
        """How far the ram goes in `seconds`, being `error` short of the servo's target."""
        conditions = self._conditions
        drive = max(abs(error) - conditions.deadband, 0.0)
        if conditions.stick_slip:
            self._sliding = drive > conditions.stick_slip * (_STICKS_AGAIN if self._sliding else 1.0)
            drive *= self._sliding
        moved = drive * -math.expm1(-seconds / conditions.ram_lag)
        return math.copysign(min(moved, TOP_SPEED * seconds), error)

    def rub(self, moved: float) -> None:
        """Dahl's model of friction."""
        if full := self._conditions.seal_friction:
            remaining = math.copysign(full, moved) - self.friction
            self.friction -= remaining * math.expm1(-abs(moved) / _SEAL_TRAVEL)
