"""The serving side of Modbus, over TCP or RTU."""

import struct
from abc import abstractmethod

from simulators.instruments.wire import WireSimulator

UNKNOWN_FUNCTION, NO_SUCH_REGISTER, BAD_VALUE = 1, 2, 3


class Refused(Exception):
    """Its argument is the Modbus exception code."""


def _checksum(data: bytes) -> bytes:
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ 0xA001 if crc & 1 else crc >> 1
    return crc.to_bytes(2, "little")


class ModbusSimulator(WireSimulator):
    tcp = True

    @abstractmethod
    def read(self, function: int, address: int, count: int) -> bytes:
        """`count` words as they go on the wire."""

    def write(self, address: int, data: bytes) -> None:
        raise Refused(UNKNOWN_FUNCTION)

    def spoil(self, reply: bytes) -> bytes:
        # TCP never delivers a changed byte, and has no checksum of ours to catch one.
        return self.noise() + reply if self.tcp else super().spoil(reply)

    def split(self, data: bytes) -> tuple[list[bytes], bytes]:
        requests = []
        while len(data) >= 8:
            size = 6 + (data[4] << 8 | data[5]) if self.tcp else 8
            sound = (
                data[2:4] == b"\0\0" and 8 <= size <= 260 if self.tcp else _checksum(data[:6]) == data[6:8]
            )
            if not sound:
                data = data[1:]
            elif len(data) < size:
                break
            else:
                requests.append(data[:size])
                data = data[size:]
        return requests, data

    def answer(self, request: bytes) -> bytes:
        if self.tcp:
            body = self._serve(request[7:])
            return request[:4] + struct.pack(">HB", len(body) + 1, request[6]) + body
        if request[0] != self.hookup.settings["station"]:
            return b""
        frame = request[:1] + self._serve(request[1:-2])
        return frame + _checksum(frame)

    def _serve(self, body: bytes) -> bytes:
        function = body[0]
        try:
            if function not in (3, 4, 16):
                raise Refused(UNKNOWN_FUNCTION)
            address, count = struct.unpack(">HH", body[1:5].ljust(4, b"\0"))
            if not 1 <= count <= 125 or len(body) != (6 + 2 * count if function == 16 else 5):
                raise Refused(BAD_VALUE)
            if function == 16:
                self.write(address, body[6:])
                return body[:5]
            return bytes([function, 2 * count]) + self.read(function, address, count)
        except Refused as refusal:
            return bytes([function | 0x80, refusal.args[0]])
