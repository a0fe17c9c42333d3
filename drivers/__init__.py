"""Instrument drivers. The names here are for plug-ins; docs/plugins.md shows their use."""

from drivers.frames import Decoder, Garbled, LineDecoder
from drivers.serial_driver import SerialDriver
from drivers.serial_port import SerialSettings

__all__ = ["Decoder", "Garbled", "LineDecoder", "SerialDriver", "SerialSettings"]
