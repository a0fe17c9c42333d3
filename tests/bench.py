"""Running small tests in virtual time, inside the test's own process."""

import re
from contextlib import nullcontext

import numpy as np

import protocols
from benchmarks.trial import scripted
from rig import open_run
from rig.engine import check
from rig.rigfile import parse_rig
from rig.workflows.running.job import Job
from rig.workflows.running.launch import launch
from rig.workflows.running.order import Launch
from rig.workflows.running.places import Simulation
from rig.workflows.running.resume import resuming

RIG = next(example for example in protocols.examples() if example.name == "free-program").rig_text
HAND_RIG = """
[jack]
kind = "hand-pump"
[instruments.daq]
driver = "ni-daq"
rate = "20 Hz"
[channels.load]
instrument = "daq"
input = "Dev1/ai0"
kind = "bridge"
scale = "25 kN/(mV/V)"
unit = "kN"
range = ["-50 kN", "50 kN"]
[channels.displacement]
instrument = "daq"
input = "Dev1/ai1"
kind = "voltage"
scale = "5 mm/V"
unit = "mm"
range = ["-50 mm", "50 mm"]
"""
DIAL = """
[instruments.dials]
driver = "digimatic"
port = "COM4"
rate = "1 Hz"
[channels.dial]
instrument = "dials"
input = 1
unit = "mm"
measures = "displacement"
range = ["-5 mm", "45 mm"]
"""
NO_FORCE = re.sub(r"force = .*\n", "", RIG, count=1)
TO_FAILURE = '[[program]]\nkind = "to-failure"\nlimit = "25 mm"\n'
UNLOAD = '[[program]]\nkind = "unload"\n'


def ramp(to, **keys):
    return f'[[program]]\nkind = "ramp"\nto = "{to}"\n' + "".join(f'{k} = "{v}"\n' for k, v in keys.items())


def limit(channel, most, action):
    return f'[[limits]]\nchannel = "{channel}"\nmax = "{most}"\naction = "{action}"\n'


def load_ramp(to, rate="1 kN/s"):
    return ramp(to, control="load", rate=rate)


def unkind(*lines):
    """Keys of `[simulation]`, on the mean specimen: 20 kN at 10 mm, and 9 kN at 1 mm."""
    return "\n".join(["[simulation]", "scatter = 0", *lines, ""])


def text_of(body, control=""):
    return f'method = "general"\n[specimen]\nname = "T"\n[control]\nrate = "0.4 mm/s"\n{control}\n{body}'


def job(body, rig=RIG, control=""):
    text, parsed = text_of(body, control), parse_rig(rig)
    return Job(text, check(protocols.prepare(text, parsed).plan, parsed))


def operator(session, _):
    """Someone is at the rig to be asked, although time is virtual."""
    session.machine._attended = session.machine._asks = True
    return nullcontext()


def play(folder, body, actions=(), faults=(), rig=RIG, control="", seed=1, attended=False, companions=()):
    simulation = Simulation(seed, faults, fast=not attended, speed=1000 if attended else None)
    company = [scripted(actions), *companions]
    launch(Launch(job(body, rig, control), folder, simulation, yes=True, companions=company))
    return open_run(folder)


def resume(folder, **options):
    changes = {key: options.pop(key) for key in ("unload", "overrule", "thresholds") if key in options}
    order = resuming(folder, options.pop("rig_file", None), Simulation(fast=True), **changes)
    launch(Launch(**vars(order) | {"yes": True} | options))
    return open_run(folder)


def truth(folder):
    """Columns: time, ram, load in kN, displacement."""
    rows = (folder / "truth.csv").read_text(encoding="utf-8-sig").split("\n")[1:-1]
    return np.array([row.split(",") for row in rows], dtype=float).reshape(-1, 4).T


def kinds(run):
    return [event.kind for event in run.events()]


def events(run, *wanted):
    return [event for event in run.events() if event.kind in wanted]


def slope(time, values, first, last):
    inside = (time > first) & (time < last)
    return np.polyfit(time[inside], values[inside], 1)[0]
