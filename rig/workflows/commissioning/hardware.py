"""The serial ports and NI devices of this computer."""

from typing import NamedTuple

from drivers.daq_task import FoundDevice, find_devices
from drivers.serial_port import FoundPort, find_ports
from rig.errors import DeviceError


class Hardware(NamedTuple):
    ports: list[FoundPort]
    ni_devices: list[FoundDevice]
    ni_error: str | None
    """Why NI devices cannot be listed."""


def find_hardware() -> Hardware:
    ports = find_ports()
    try:
        return Hardware(ports, find_devices(), None)
    except DeviceError as error:
        return Hardware(ports, [], str(error))
