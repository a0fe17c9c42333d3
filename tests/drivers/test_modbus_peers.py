"""Our two ends of Modbus, each against somebody else's other end."""

import asyncio
import re
import subprocess

import pytest
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from rig.errors import DeviceError
from tests.drivers.bench import Bench, make, streaming, until


def controller():
    return Bench(
        "delta-rmc", {"host": "127.0.0.1"}, [{"input": "position"}, {"input": "force"}], [12.5, 4000]
    )


def test_mbpoll_reads_the_simulated_controller(program):
    mbpoll = program("mbpoll")

    async def read(bench, address):
        command = [mbpoll, "-1", "-0", "-o", "10", "-t", "4:float", "-r", str(address)]
        command += ["-p", str(bench.settings["port"]), "127.0.0.1"]
        output = await asyncio.to_thread(subprocess.check_output, command, text=True)
        return float(re.search(rf"\[{address}\]:\s+(\S+)", output)[1])

    async def main():
        async with controller() as bench:
            assert await read(bench, 3584) == 2
            assert await read(bench, 4112) == pytest.approx(12.5, abs=0.003)
            assert await read(bench, 4142) == pytest.approx(4000, abs=30)

    asyncio.run(main())


def test_the_simulated_controller_has_the_real_ones_habits():
    async def main():
        async with (
            controller() as bench,
            AsyncModbusTcpClient("127.0.0.1", port=bench.settings["port"]) as client,
        ):

            async def command(*numbers):
                words = client.convert_to_registers(
                    list(numbers), client.DATATYPE.FLOAT32, word_order="little"
                )
                assert not (await client.write_registers(1024, words)).isError()
                status, _, errors, _ = (await client.read_holding_registers(4096, count=4)).registers
                return status, errors

            _, errors = await command(20.0, 5.0, 1.0, 10.0, 10.0, 0.0)
            assert errors, "a move before enabling gets a normal reply and an error bit"
            assert bench.ram.moves == 0
            await command(7.0)
            assert await command(5.0, 0.0) == (0x2341, 0)
            assert (await command(1.0))[0] & 0x8001 == 0x8000
            assert (await command(20.0, 500.0, 1.0, 10.0, 10.0, 0.0))[0] & 0x8000 == 0
            assert (await client.read_holding_registers(60000, count=2)).exception_code == 2
            assert (await client.read_coils(0)).exception_code == 1
            client.close()
            await bench.driver.close()
            await until(lambda: not bench.simulator.connections)
            assert bench.ram.state()[1] == 1, "there is no link watchdog"

    asyncio.run(main())


def test_the_modbus_driver_reads_a_pymodbus_server():
    async def main():
        words = [0xFF38, 0x4148, 0x0000, 0x86A0, 0x0001]
        device = SimDevice(1, [SimData(10, values=words, datatype=DataType.REGISTERS)])
        server = ModbusTcpServer(device, address=("127.0.0.1", 0))
        await server.serve_forever(background=True)
        settings = {"host": "127.0.0.1", "port": server.transport.sockets[0].getsockname()[1]}
        inputs = [{"address": 11, "type": "float32"}, {"address": 10}]
        driver = make(
            "modbus", settings, [*inputs, {"address": 13, "type": "uint32", "word_order": "low-first"}]
        )
        try:
            await driver.connect()
            async with streaming(driver) as sink:
                await until(lambda: sink.blocks)
            assert sink.values[0].tolist() == [12.5, -200, 100_000]
            with pytest.raises(DeviceError, match=r"register 500 \(no such register\)"):
                await make("modbus", settings, [{"address": 500}]).connect()
        finally:
            await driver.close()
            await server.shutdown()

    asyncio.run(main())
