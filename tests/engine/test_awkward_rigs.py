"""What real rigs and specimens do that the plain simulator does not."""

import numpy as np
import pytest

from benchmarks.trial import scripted
from rig.engine import Command
from rig.engine.leash import Move
from rig.engine.machine import Machine
from rig.rigfile import parse_rig
from rig.samples import Block
from rig.workflows.commissioning.jog import check_jog
from rig.workflows.running import hooks
from simulators.frame import Frame
from simulators.sensors import Sensors
from simulators.specimens.general import Joint
from simulators.specimens.laws import Spring
from tests.bench import RIG, TO_FAILURE, UNLOAD, kinds, limit, load_ramp, play, ramp, resume, truth

CUT_OFF = [(300, "stop")]


def keep(duration):
    return f'[[program]]\nkind = "hold"\nduration = "{duration}"\nkeep = true\n'


def shift(monkeypatch, name, by, after):
    """The sensor reads `by` more from that time on."""
    signals = Sensors._signals

    def shifted(sensors):
        if sensors._frame.time > after and not hasattr(sensors, "shifted"):
            sensors.shifted = True
            sensors.mountings[name] += by
            sensors._tables["daq"][list(sensors._rig.instruments["daq"].channels).index(name)] += by
        return signals(sensors)

    monkeypatch.setattr(Sensors, "_signals", shifted)


def weaken(monkeypatch, after, down_to):
    """The specimen loses 2 % of its force a second."""
    force, advance, frames = Joint.force, Frame.advance, []

    def restless(frame):
        frames[:] = [frame]
        frame._settled &= frame.time < after
        advance(frame)

    def weaker(joint, travel):
        return force(joint, travel) * min(1, max(down_to, 1 - 0.02 * (frames[0].time - after)))

    monkeypatch.setattr(Frame, "advance", restless)
    monkeypatch.setattr(Joint, "force", weaker)


@pytest.mark.parametrize("step", [ramp("5 mm"), ramp("5 kN", control="load", rate="0.2 kN/s"), TO_FAILURE])
@pytest.mark.parametrize(("grip", "slip"), [(400, 150), (2000, 900), (3500, 2200)])
def test_a_bolt_that_slips_out_of_friction_has_not_failed(tmp_path, monkeypatch, step, grip, slip):
    build = Joint.build

    def slipping(joint):
        build(joint)
        joint.law = Spring([(0.1, grip), (0.2, slip), (1, slip + 10), (2, 9000), (10, 20000)], brittle=True)

    monkeypatch.setattr(Joint, "build", slipping)
    with play(tmp_path, step, CUT_OFF) as run:
        assert ("slip" in kinds(run)) == (grip > 900)
    assert truth(tmp_path)[2].max() > 4.9


def test_a_loss_of_pressure_is_not_a_break(tmp_path, monkeypatch):
    step = Frame._step

    def sinking(frame, seconds):
        if frame.time <= 8:
            step(frame, seconds)
        elif frame.load > 100:
            frame.place(frame.ram - 2 * seconds)

    monkeypatch.setattr(Frame, "_step", sinking)
    with play(tmp_path, ramp("8 mm"), CUT_OFF) as run:
        assert (run.status, "hydraulics" in run.reason) == ("tripped", True)


@pytest.mark.parametrize(
    ("body", "actions"), [(ramp("0.6 mm") + UNLOAD, []), (ramp("5 mm"), [(3, "unload")])]
)
def test_unloading_ends_although_the_zero_has_shifted(tmp_path, monkeypatch, body, actions):
    applied = Frame._applied
    monkeypatch.setattr(Frame, "_applied", lambda frame, travel: max(applied(frame, travel), 0))
    shift(monkeypatch, "load", 40, after=2)
    with play(tmp_path, body, actions + CUT_OFF) as run:
        assert any("zero has shifted" in event.text for event in run.events())
    assert truth(tmp_path)[1].min() >= 0


def test_a_kept_load_is_not_chased_through_a_creep_rupture(tmp_path, monkeypatch):
    weaken(monkeypatch, after=25, down_to=0.4)
    with play(tmp_path, load_ramp("17 kN") + keep("200 s")) as run:
        assert run.reason == "The specimen broke."
    assert truth(tmp_path)[1].max() < 15


def test_relaxation_during_a_hold_is_not_failure(tmp_path, monkeypatch):
    weaken(monkeypatch, after=12, down_to=0.7)
    with play(tmp_path, load_ramp("10 kN"), [(11, "hold"), (40, "resume")]) as run:
        assert run.reason == "The program is complete."
    time, _, load, _ = truth(tmp_path)
    assert load[time < 39][-1] < 0.8 * load[time < 39].max()
    assert load[-1] == pytest.approx(10, rel=0.01)


def test_an_unload_limit_does_not_start_a_standing_jack(tmp_path, monkeypatch):
    shift(monkeypatch, "displacement", 0.8, after=8)
    body = ramp("2.4 mm") + limit("displacement", "2.5 mm", "unload")
    with play(tmp_path, body, [(6, "hold"), (10, "unload")], attended=True) as run:
        assert (run.status, kinds(run).index("limit") < kinds(run).index("unload")) == ("tripped", True)
    time, ram, load, _ = truth(tmp_path)
    assert np.ptp(ram[(time > 6.5) & (time < 9.8)]) < 0.002
    assert abs(load[-1]) < 0.1


def test_a_gauge_may_be_moved_when_a_prompt_asks_for_it(tmp_path, monkeypatch):

    shift(monkeypatch, "displacement", 3, after=16)
    monkeypatch.setattr(hooks, "answering", lambda session, *_: lambda: operate(session))

    def operate(session):
        names = {"ready": "arm", "armed": "start", "prompt": "confirm" if session.machine.now > 20 else None}
        if name := names.get(session.machine.state):
            session.command(Command(name=name))

    prompt = '[[program]]\nkind = "prompt"\ntext = "Move the gauge"\nzero = ["displacement"]\n'
    with play(
        tmp_path, ramp("1 mm") + UNLOAD + prompt + ramp("1 mm") + limit("displacement", "2 mm", "stop")
    ) as run:
        assert run.status == "completed"
        times, gauge = run.samples("displacement")
    assert gauge[times < 19].max() > 3
    assert gauge[-1] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(("rig", "friction"), [(RIG, 200), (RIG.replace('force = "ram_force"', ""), 0)])
def test_a_free_ram_can_be_jogged(rig, friction):
    machine, ram, move = Machine(check_jog(parse_rig(rig), "10 mm"), 0), 0.0, None
    for tick in range(1, 600):
        now = np.array([tick / 20])
        ram += min(move.speed / 20, move.position - ram) if isinstance(move, Move) else 0
        machine.on_block("daq", Block(now, np.zeros((1, 2))), now.item())
        machine.on_block("controller", Block(now, np.array([[ram, friction * min(10 * ram, 1)]])), now.item())
        machine.tick(now.item())
        if tick == 40:
            machine.command(Command(name="jog", value="10 mm"), now.item())
        move = machine.orders.pop() if machine.orders else move
        if isinstance(move, Move):
            machine.on_accepted(move, now.item())
    assert (machine.state, ram) == ("ready", pytest.approx(10, abs=0.02))


def test_a_resume_after_unloading_goes_on_to_the_real_failure(tmp_path):
    play(tmp_path, TO_FAILURE, [(8, "unload")]).close()
    resume(tmp_path).close()
    assert truth(tmp_path)[2].max() > 18


def test_a_resumed_hold_regains_its_load_and_then_lasts_its_time(tmp_path):
    play(tmp_path, load_ramp("3 kN") + keep("20 s"), [(15, "unload")]).close()
    with resume(tmp_path) as run:
        curve = run.curve()
    assert curve.load[curve.time > curve.time[-1] - 20] == pytest.approx(3000, rel=0.02)


@pytest.mark.parametrize("action", ["hold", "unload"])
def test_a_limit_that_is_already_passed_fires_again_after_a_resume(tmp_path, tmp_path_factory, action):
    body = ramp("9 mm") + limit("load", "10 kN", action)
    with play(tmp_path_factory.mktemp("first"), body) as run:
        passed = next(event.time for event in run.events() if "its limit" in event.text)
    play(tmp_path, body, [(passed, "stop")]).close()
    assert truth(tmp_path)[2][-1] > 10
    resume(tmp_path).close()
    assert truth(tmp_path)[2].max() < 10.5


def test_a_resume_that_moves_nothing_leaves_the_outcome(tmp_path):
    with play(tmp_path, ramp("5 mm"), faults=["load-nan@5"]) as run:
        before = (run.status, run.reason, run.duration)
    with resume(tmp_path, yes=False, companions=[scripted([(10, "stop")])]) as run:
        assert (run.status, run.reason, run.duration) == before
