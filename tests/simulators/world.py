"""A simulated rig on a clock that the test turns, with no engine."""

import protocols
from rig.rigfile import parse_rig
from simulators.bench import Bench
from simulators.faults import parse_fault

EXAMPLES = {example.name: example for example in protocols.examples()}
JOINT = (
    'method = "general"\n[specimen]\nname = "T"\n[[program]]\nkind = "ramp"\nto = "5 mm"\nrate = "1 mm/s"\n'
)


class World:
    def __init__(self, keys="", faults=(), example=None, clock=None):
        self.now = 0.0
        self.rig = parse_rig(EXAMPLES[example or "free-program"].rig_text)
        text = EXAMPLES[example].test_text if example else JOINT
        text += "" if "[simulation]" in text else "\n[simulation]"
        self.plan = protocols.prepare(text.replace("[simulation]", f"[simulation]\n{keys}"), self.rig).plan
        faults = [parse_fault(fault) for fault in faults]
        self.bench = Bench(self.plan, self.rig, clock or (lambda: self.now), 1, faults)
        self.frame = self.bench.frame

    def wait(self, seconds):
        self.now += seconds
        self.frame.advance()

    def go(self, position, speed=1.0):
        """The load at each 20 ms on the way, and for a second after."""
        seconds = abs(position - self.frame.ram) / speed + 1
        self.frame.move(position, speed)
        return [self.wait(0.02) or self.frame.load for _ in range(round(seconds / 0.02))]

    def read(self, name):
        """A channel as its instrument senses it, zeroed."""
        channel = self.rig.channels[name]
        column = self.rig.instruments[channel.instrument].channels.index(name)
        raw = self.bench.instruments[channel.instrument].hookup.sense()[column]
        return raw * channel.scale + channel.offset - self.bench.sensors.mountings[name]

    def listen(self, name, count=400):
        return [self.wait(0.05) or self.read(name) for _ in range(count)]
