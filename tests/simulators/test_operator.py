import asyncio

import pytest

from rig.engine.clock import VirtualLoop
from tests.simulators.world import World


def follow(*guides):
    """Ram and load after each tick, for each of the guides and its seconds."""

    async def main():
        world = World(
            'slack = "0 mm"', example="space-truss-hand-pump", clock=asyncio.get_running_loop().time
        )
        world.bench.start()
        traces = []
        for guide, seconds in guides:
            traces.append([])
            for _ in range(seconds * 20):
                world.bench.tell({"guide": guide})
                await asyncio.sleep(0.05)
                world.frame.advance()
                traces[-1].append((world.frame.ram, world.frame.load))
        await world.bench.close()
        return traces

    with asyncio.Runner(loop_factory=VirtualLoop) as runner:
        return runner.run(main())


@pytest.mark.parametrize(("valve", "side"), [("push", 1), ("pull", -1)])
def test_pumping_goes_the_valve_s_way_and_releasing_ends_at_zero_load(valve, side):
    pumped, released = follow(
        ({"action": "pump", "valve": valve}, 10), ({"action": "release", "valve": valve}, 20)
    )
    assert side * pumped[-1][1] > 5000
    assert released[-1][1] == pytest.approx(0, abs=5)
    assert min(side * load for _, load in released) > -5


def test_turning_the_valve_takes_a_moment():
    (pushed,), (pulled,) = (follow(({"action": "pump", "valve": valve}, 3)) for valve in ("push", "pull"))
    assert pushed[25][0] > 0.1
    assert pulled[25][0] == 0
    assert pulled[-1][0] < -0.1
