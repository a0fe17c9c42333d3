"""A made-up timber joint of a given peak: pinched and ductile, or brittle."""

from simulators.specimens.base import Simulated
from simulators.specimens.laws import Loops, LoopShape, Polyline, Spring

# Shares of the displacement and of the load at the peak.
_RISE = ((0.1, 0.45), (0.2, 0.65), (0.4, 0.83), (0.7, 0.95), (1.0, 1.0))
_FALL = ((1.15, 0.96), (1.4, 0.76), (2.5, 0.35), (5.0, 0.15))


class Joint(Simulated):
    frame_stiffness = 60_000.0
    slack = 0.3

    def build(self) -> None:
        strength = self.strength_factor(0.06)
        load = self.simulation["peak_load"] * strength
        size = (
            self.simulation["peak_displacement"] * self.simulation["strength"] / self.stiffness_factor(0.04)
        )
        first = _RISE[0][1] * load / (_RISE[0][0] * size)
        if self.simulation["brittle"]:
            self.law = Spring([(d * size, p * load) for d, p in _RISE], brittle=True)
        else:
            unloading = Polyline([(0.0, first), (2 * size, 0.7 * first)])
            shape = LoopShape(unloading, Polyline([(0.1 * size, 0.0), (size, 0.1)]), pinch=0.35, lead=1.2)
            self.law = Loops([(d * size, p * load) for d, p in (*_RISE, *_FALL)], shape)
        self.truth = {"failure_load": load, "stiffness": first}
        self.fit("displacement")

    def gauges(self) -> list[float]:
        return [self.travel]


build = Joint
