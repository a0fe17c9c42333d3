"""The simulated loading frame: a lagging ram, a flexible frame with slack, and the specimen in series."""

import math
from collections.abc import Callable

from simulators.physics import Specimen

RAM_LAG = 0.06
RAM_TOP_SPEED = 20.0
_LONGEST_STEP = 0.025
_BALANCED = 1e-3
_COLLAPSE = 2000.0
"""mm. A specimen that finds no balance under its weights within this travel has dropped them."""


class Frame:
    """Moves only when asked about, so an idle rig costs nothing. `ram` counts from where it started."""

    def __init__(self, specimen: Specimen, clock: Callable[[], float], weights: bool = False) -> None:
        self.specimen = specimen
        self.ram = self.velocity = self.travel = self.load = 0.0
        self.first_motion: float | None = None
        self.last_motion = -math.inf
        self.pump_off_from = math.inf
        self.on_step: Callable[[float], None] = lambda _: None
        self._clock = clock
        self._now = clock()
        self._weights = weights
        self._goal = self._target = self._speed = self._origin = 0.0
        self._slope = 0.0
        self._settled = True

    def move(self, position: float, speed: float) -> None:
        """Run the servo's target to `position`. Under weights, `position` is the load to hang."""
        self.advance()
        if self.first_motion is None:
            self.first_motion = self._now
            self.on_step(self._now)
        self._goal, self._speed, self._settled = position, speed, False

    def halt(self, at_once: bool) -> None:
        self.advance()
        self._goal = self._target = self.ram if at_once else self._target

    @property
    def time(self) -> float:
        """Seconds since the first motion; negative before it."""
        return -1.0 if self.first_motion is None else self._clock() - self.first_motion

    @property
    def arrived(self) -> bool:
        return self._target == self._goal

    @property
    def target(self) -> float:
        return self._target

    def rearrange(self, setup: str) -> None:
        self.advance()
        self.specimen.rearrange(setup)
        self._origin, self.travel, self.load = self.ram, 0.0, 0.0
        if self._weights:
            self.place(0.0)

    def place(self, position: float) -> None:
        """Put the ram, or the weights, there at once."""
        self._goal = self._target = position
        if not self._weights:
            self.ram = position
        self._balance()

    def advance(self) -> None:
        now = self._clock()
        if now - self._now < 1e-4:
            return
        count = 1 if self.first_motion is None else math.ceil((now - self._now) / _LONGEST_STEP - 1e-6)
        step, start = (now - self._now) / count, self._now
        for index in range(1, count + 1):
            self._now = start + index * step
            if not self._settled:
                self._step(step)
            if self.first_motion is not None:
                self.on_step(self._now)

    def _step(self, seconds: float) -> None:
        before, reach = self._target, self._speed * seconds
        self._target = (
            self._goal
            if abs(self._goal - before) <= reach
            else before + math.copysign(reach, self._goal - before)
        )
        ram, load = self.ram, self.load
        if not self._weights and self.time < self.pump_off_from:
            moved = ((before + self._target) / 2 - ram) * -math.expm1(-seconds / RAM_LAG)
            self.ram += min(max(moved, -RAM_TOP_SPEED * seconds), RAM_TOP_SPEED * seconds)
        self._balance()
        self.velocity = (self.ram - ram) / seconds
        if abs(self.velocity) > 1e-4:
            self.last_motion = self._now
        elif self.arrived and abs(self.load - load) < _BALANCED:
            self._settled, self.velocity = True, 0.0

    def _applied(self, travel: float) -> float:
        if self._weights:
            return self._target
        stretch = self.ram - self._origin - travel
        return self.specimen.frame_stiffness * math.copysign(
            max(abs(stretch) - self.specimen.slack, 0.0), stretch
        )

    def _balance(self) -> None:
        travel = self._solve()
        if travel is None:
            self._goal = self._target = 0.0
            travel = self.travel
        self.specimen.commit(travel)
        self.travel, self.load = travel, self._applied(travel)
        if self._weights:
            self.ram = travel

    def _solve(self) -> float | None:
        """The nearest travel at which the specimen carries what is applied: bracket it, then close in."""
        force = self.specimen.force
        near = self.travel
        off_near = force(near) - self._applied(near)
        if abs(off_near) < _BALANCED:
            return near
        stride = -off_near / (self._slope or self.specimen.frame_stiffness)
        # Short strides, so that a peak is never stepped over.
        longest = 1.0 if self._weights else 0.25
        while True:
            far = near + min(max(stride, -longest), longest)
            off_far = force(far) - self._applied(far)
            if abs(off_far) < _BALANCED:
                return far
            if off_near * off_far < 0:
                break
            if abs(far - self.travel) > _COLLAPSE:
                return None
            slope = (off_far - off_near) / (far - near) if far != near else 0.0
            stride = -1.001 * off_far / slope if slope > 0 else 2 * stride
            near, off_near = far, off_far
        self._slope = (off_far - off_near) / (far - near)
        for _ in range(60):
            between = far - off_far * (far - near) / (off_far - off_near)
            off = force(between) - self._applied(between)
            if abs(off) < _BALANCED or abs(far - near) < 1e-9:
                break
            near, off_near = (far, off_far) if off * off_far < 0 else (near, off_near / 2)
            far, off_far = between, off
        return between
