"""A Delta RMC150E with one axis. Like the real one it has no link watchdog, and any move clears a halt."""

import asyncio
import math
import struct
from array import array
from typing import Any

from rig import units
from simulators.instruments.modbus import NO_SUCH_REGISTER, ModbusSimulator, Refused
from simulators.instruments.wire import HOST
from simulators.physics import Hookup

_PRODUCT_FILE, _FIRST_AXIS_FILE, _CONTROLLER_FILE = 7, 8, 44
_FOLLOWING_ERROR, _FAULT_INPUT, _COMMAND_ERROR = 1 << 0, 1 << 3, 1 << 15
_POSITION_STEP, _POSITION_NOISE, _FORCE_NOISE = 0.001, 0.0004, 5.0
_WATCH = 0.01
# The axis file: status and errors, then position, velocity, force and target at registers 8, 9, 23 and 56.
_STATUS, _READINGS = "II", "24xff52xf128xf"


class DeltaRmcSimulator(ModbusSimulator):
    def __init__(self, hookup: Hookup) -> None:
        super().__init__(hookup)
        if hookup.ram is None:
            raise ValueError("a simulated controller needs a ram")
        settings = hookup.settings
        self._ram = hookup.ram
        self._axis: int = settings.get("axis", 0)
        self._low_first = settings.get("word_order") != "high-first"
        self._endian = "<" if self._low_first else ">"
        self._mm = units.unit(settings.get("position_unit", "mm")).value
        self._newtons = units.unit(settings.get("force_unit", "N")).value
        self._inputs = {entry["input"]: index for index, entry in enumerate(hookup.inputs)}
        self._restarting = False
        self._watcher: asyncio.TimerHandle | None = None
        self._power_up()

    def _power_up(self) -> None:
        self._enabled = self._halted = self._commanded_halt = False
        self._open_loop = self._direct_output = True
        self._errors = self._causes = 0
        self._target = 0.0

    def keys(self, port: int) -> dict[str, Any]:
        return {"host": HOST, "port": port}

    async def serve(self) -> dict[str, Any]:
        self._watch()
        return await super().serve()

    def _watch(self) -> None:
        """An emergency stop acts whether or not anyone polls."""
        self.reachable()
        self._watcher = asyncio.get_running_loop().call_later(_WATCH, self._watch)

    async def close(self) -> None:
        if self._watcher:
            self._watcher.cancel()
        await super().close()

    def reachable(self) -> bool:
        faulty = self.hookup.faulty
        was_restarting, self._restarting = self._restarting, faulty("restart")
        if self._restarting and not was_restarting:
            self._ram.halt(True)
            self._power_up()
            self.drop_connections()
        self._causes = _FAULT_INPUT * faulty("e-stop") | _FOLLOWING_ERROR * faulty("fault")
        if self._causes & ~self._errors:
            self._fail(self._causes)
        return super().reachable()

    def _fail(self, errors: int) -> None:
        self._errors |= errors
        self._halted = self._open_loop = self._direct_output = True
        self._ram.halt(True)

    def _wire(self, registers: bytes) -> bytes:
        """Onto the wire, or back. Low word first is little-endian with each word's bytes swapped."""
        if not self._low_first:
            return registers
        words = array("H", registers)
        words.byteswap()
        return words.tobytes()

    def read(self, function: int, address: int, count: int) -> bytes:
        file, word = divmod(address, 512)
        if file == _FIRST_AXIS_FILE + self._axis:
            image = self._axis_file(word + count)
        elif file == _PRODUCT_FILE:
            image = struct.pack(self._endian + "f", self.hookup.settings.get("product_id") or 2)
        elif file == _CONTROLLER_FILE:
            image = struct.pack(self._endian + "28xI", self._enabled << 1)
        else:
            raise Refused(NO_SUCH_REGISTER)
        return self._wire(image[2 * word : 2 * (word + count)]).ljust(2 * count, b"\0")

    def _axis_file(self, words: int) -> bytes:
        position, velocity, done = self._ram.state()
        status = struct.pack(self._endian + _STATUS, self._status(position, velocity, done), self._errors)
        if words <= 16:
            return status
        sensed, noise = self.hookup.sense().tolist(), self.hookup.rng.standard_normal
        if "position" in self._inputs:
            position = sensed[self._inputs["position"]]
        if math.isfinite(position):
            position = round((position + _POSITION_NOISE * noise()) / _POSITION_STEP) * _POSITION_STEP
        force = sensed[self._inputs["force"]] + _FORCE_NOISE * noise() if "force" in self._inputs else 0.0
        mm = self._mm
        readings = (position / mm, velocity / mm, force / self._newtons, self._target / mm)
        return status + struct.pack(self._endian + _READINGS, *readings)

    def _status(self, position: float, velocity: float, done: bool) -> int:
        in_position = (
            done and not self._halted and not self._open_loop and abs(position - self._target) < 0.01
        )
        return (
            in_position
            | self._open_loop << 2
            | self._causes & _FAULT_INPUT
            | (abs(velocity) < 0.001) << 6
            | (self._enabled and not self._direct_output) << 8
            | bool(done) << 9
            | self._direct_output << 12
            | self._enabled << 13
            | self._commanded_halt << 14
            | self._halted << 15
        )

    def write(self, address: int, data: bytes) -> None:
        if address != 1024 + 20 * self._axis or len(data) % 4 or len(data) > 40:
            raise Refused(NO_SUCH_REGISTER)
        command, *parameters = struct.unpack(self._endian + "10f", self._wire(data).ljust(40, b"\0"))
        # A rejected command gets a normal reply. Only the error bits show it.
        if not self._obey(command, parameters):
            self._fail(_COMMAND_ERROR)

    def _obey(self, command: float, parameters: list[float]) -> bool:
        if command in (1, 2, 3):
            self._halted = self._commanded_halt = True
            self._open_loop |= command > 1
            self._direct_output |= command == 3
            self._ram.halt(self._open_loop)
        elif command == 4:
            self._errors = self._causes
        elif command in (7, 98):
            self._enabled = True
        elif command in (5, 6, 20):
            return self._enabled and self._start_motion(command, parameters)
        else:
            return False
        return True

    def _start_motion(self, command: float, parameters: list[float]) -> bool:
        position, speed = parameters[0] * self._mm, parameters[1] * self._mm
        speeding_up, slowing_down = parameters[2:4]
        sound = math.isfinite(position + speed) and speed >= 0 and speeding_up > 0 and slowing_down > 0
        if command == 20 and not sound:
            return False
        self._errors = self._causes
        if self._errors:
            return True
        self._halted = self._commanded_halt = self._open_loop = self._direct_output = False
        if command == 20 and speed:
            self._target = position
            self._ram.move(position, speed)
        else:
            self._ram.halt(command == 5)
            self._target = self._ram.state()[0]
        return True
