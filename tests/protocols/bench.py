"""An ideal rig, without engine or instruments, so that methods and specimens can be tried in milliseconds."""

from functools import cache

import numpy as np

import protocols
from rig import expressions, plugins, units
from rig.rigfile import parse_rig
from rig.samples import Curve, Event
from rig.steps import Prompt, Ramp, ToFailure


def example(name):
    return next(found for found in protocols.examples() if found.name == name)


@cache
def rig_of(name):
    return parse_rig(example(name).rig_text)


def prepared(name, *edits, **options):
    """The example's test, with each (old, new) edit made to its text."""
    text = example(name).test_text
    for old, new in edits:
        assert old in text, old
        text = text.replace(old, new)
    return protocols.prepare(text, rig_of(name), **options)


class Record:
    def __init__(self, plan, columns, steps, events):
        self.plan, self.columns, self.steps, self.happened = plan, columns, steps, events
        self.time = np.arange(len(steps), dtype=float)

    def curve(self):
        return Curve(self.time, *(self.columns[name] for name in self.plan.pair), self.steps)

    def read(self, names, times):
        return {name: self.columns[name][times.astype(int)] for name in names}

    def events(self):
        return self.happened

    def until(self, rows):
        columns = {name: values[:rows].copy() for name, values in self.columns.items()}
        return Record(self.plan, columns, self.steps[:rows], [e for e in self.happened if e.time < rows])


class Bench:
    """Moves the specimen in small equal steps, and a smaller last one onto each target."""

    def __init__(self, test, rig, seed=1, stride=0.05):
        self.plan, self.stride = test.plan, stride
        self.specimen = plugins.load("specimens", self.plan.method)(
            self.plan.simulation, np.random.default_rng(seed)
        )
        known = rig.channel_units | {d.name: d.unit for d in self.plan.derived}
        dimensions = {name: units.unit(unit).dimension for name, unit in known.items()}
        self.derived = {
            d.name: expressions.parse(d.expression, dimensions, self.plan.constants)
            for d in self.plan.derived
        }
        self.travel, self.rows, self.steps, self.events = 0.0, [], [], []

    def value(self, name, now):
        if name in now:
            return now[name]
        expression = self.derived[name]
        return expression.compute([self.value(part, now) for part in expression.inputs])

    def move(self, by, index):
        self.travel += by
        self.specimen.commit(self.travel)
        now = dict(zip(self.specimen.signals, self.specimen.read(), strict=True))
        self.rows.append(now | {self.plan.load: self.specimen.force(self.travel)})
        self.steps.append(index)
        return self.rows[-1]

    def drive(self, step, index):
        now = self.move(0, index)
        target = step.target if isinstance(step, Ramp) else step.limit
        left = target - self.value(step.channel, now)
        sign, peak, share = np.sign(left), 0.0, 1.0
        watch = step.until() if step.until else None
        while sign * left > 0:
            before, now = now, self.move(sign * self.stride * share, index)
            was, left = left, target - self.value(step.channel, now)
            share = min(1.0, max(0.01, share * left / (was - left))) if sign * (was - left) > 0 else 1.0
            load, last = sign * now[self.plan.load], sign * before[self.plan.load]
            peak = max(peak, load)
            if peak > 0 and last > 0.5 * peak and load < (1 - self.plan.break_drop) * last:
                return "break"
            if isinstance(step, ToFailure) and peak > 0 and load < step.drop * peak:
                return "drop"
            if watch and watch(now | {name: self.value(name, now) for name in self.derived}):
                return "watch"
            assert abs(self.travel) < 2000, f"{step} is never reached"
        return "target" if isinstance(step, Ramp) else "limit"

    def run(self):
        for index, step in enumerate(self.plan.steps):
            if isinstance(step, Prompt) and step.setup:
                self.specimen.rearrange(step.setup)
                self.travel = 0.0
            cause = self.drive(step, index) if isinstance(step, Ramp | ToFailure) else "target"
            self.move(0, index)
            self.events.append(Event(len(self.rows) - 1, "step_end", "", {"step": index, "cause": cause}))
            if cause == "break":
                self.events.append(Event(len(self.rows) - 1, "break", ""))
                break
        columns = {name: np.array([row[name] for row in self.rows]) for name in self.rows[0]}
        columns |= {name: self.value(name, columns) for name in self.derived}
        return Record(self.plan, columns, np.array(self.steps), self.events)
