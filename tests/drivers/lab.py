"""A small rig served on loopback from a thread, for the commands that users run against real instruments."""

import asyncio
import contextlib
import threading
from types import SimpleNamespace

from tests.drivers.bench import Bench

RIG = """\
# Our rig.
[jack]
position = "ram"

[instruments.controller]
driver = "delta-rmc"
host = "127.0.0.1"
port = {controller[port]}
timeout = "15 s"

[instruments.daq]
driver = "ni-daq"
server = "{daq[server]}"

[instruments.dials]
driver = "digimatic"
port = "{dials[port]}"
rate = "20 Hz"
timeout = "15 s"

[channels.ram]
instrument = "controller"
input = "position"
unit = "mm"

[channels.load]
instrument = "daq"
input = "Dev1/ai0"
kind = "bridge"
scale = "-50 kN/(mV/V)"  # compression is positive
unit = "kN"

[channels."dial_{{1..2}}"]
instrument = "dials"
input = "{{1..2}}"
unit = "mm"
range = ["0 mm", "50 mm"]
"""


@contextlib.contextmanager
def served(folder):
    benches = {
        "controller": Bench("delta-rmc", {"host": "127.0.0.1"}, [{"input": "position"}], [7.0]),
        "daq": Bench("ni-daq", {}, [{"input": "Dev1/ai0", "kind": "bridge"}], [1e-4]),
        "dials": Bench("digimatic", {"port": "COM1"}, [{"input": 1}, {"input": 2}], [1.0, 2.0]),
    }
    writes = []
    benches["controller"].simulator.write = lambda *written: writes.append(written)
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()

    def on_loop(coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, loop).result(120)

    path = folder / "rig.toml"
    try:
        keys = {name: on_loop(bench.simulator.serve()) for name, bench in benches.items()}
        path.write_text(RIG.format(**keys), encoding="utf-8")
        yield SimpleNamespace(path=path, **benches)
        assert not writes, "the controller was written to"
    finally:
        for bench in benches.values():
            on_loop(bench.simulator.close())
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
