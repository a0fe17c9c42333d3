"""An NI-DAQmx task, local or through an NI gRPC server, with its blocking calls kept off the event loop."""

import asyncio
import contextlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from drivers.daq_inputs import DaqInput
from rig.errors import DeviceError
from rig.messages import phrase, term
from rig.samples import Array

_Result = TypeVar("_Result")
_READ_TIMEOUT_CODE = -200284
_BUFFER_SECONDS = 10
_CLOSE_TIMEOUT = 3.0
NOT_INSTALLED = phrase(
    "NI's driver is not installed on this computer. "
    "Install NI-DAQmx from NI's website, or with `python -m nidaqmx installdriver`, and "
    "restart the computer."
)


class Task(Protocol):
    """What the driver needs of a DAQ. A failure is an `OSError` whose `errno` is the DAQmx code."""

    async def open(self, inputs: Sequence[DaqInput]) -> list[str]:
        """Set up the inputs, and give each module's product name."""

    async def set_rate(self, rate: float) -> float:
        """Ask for a sample rate, and give the one that the modules chose."""

    async def start(self) -> None: ...

    async def stop(self) -> None: ...

    async def read(self, count: int, timeout: float) -> Array:
        """Shape (inputs, `count`), in DAQmx's units, until the next read. Shorter if the time ran out."""

    async def shunt(self, index: int, on: bool) -> None: ...

    async def close(self) -> None: ...


class FoundDevice(NamedTuple):
    name: str
    product: str
    inputs: int


@contextlib.contextmanager
def _translated() -> Iterator[None]:
    from nidaqmx import errors

    try:
        yield
    except (errors.DaqNotFoundError, errors.DaqNotSupportedError):
        raise DeviceError(NOT_INSTALLED) from None
    except errors.DaqError as error:
        lines = [
            line
            for line in str(error).splitlines()
            if line and not line.startswith(("Task Name", term("Status")))
        ]
        raise OSError(error.error_code, " ".join(lines)[:400].rstrip(".")) from error
    except errors.Error as error:
        raise ConnectionError(0, term("the DAQ server does not answer")) from error


def find_devices() -> list[FoundDevice]:
    """This computer's NI devices. None is reserved."""
    from nidaqmx.system import System

    try:
        with _translated():
            devices = System.local().devices
            return [
                FoundDevice(each.name, each.product_type, len(each.ai_physical_chans)) for each in devices
            ]
    except OSError as error:
        raise DeviceError(phrase("NI-DAQmx reports: {cause}.", cause=error.strerror)) from error


class DaqmxTask:
    def __init__(self, server: str | None) -> None:
        self._server = server
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="daq")
        self._channel: Any = None
        self._task: Any = None
        self._inputs: list[Any] = []
        self._closed = False

    async def _call(self, function: Callable[..., _Result], *arguments: object) -> _Result:
        def call() -> _Result:
            with _translated():
                return function(*arguments)

        if self._closed:
            raise ConnectionError(0, term("it is not connected"))
        return await asyncio.get_running_loop().run_in_executor(self._thread, call)

    async def open(self, inputs: Sequence[DaqInput]) -> list[str]:
        return await self._call(self._open, inputs)

    def _open(self, inputs: Sequence[DaqInput]) -> list[str]:
        import nidaqmx
        from nidaqmx.stream_readers import AnalogMultiChannelReader
        from nidaqmx.system import Device

        options = None
        if self._server:
            import grpc

            limits = [("grpc.max_receive_message_length", -1), ("grpc.enable_http_proxy", 0)]
            # Shared connections would keep a failed attempt's back-off after the server is back.
            self._channel = grpc.insecure_channel(
                self._server, [*limits, ("grpc.use_local_subchannel_pool", 1)]
            )
            options = nidaqmx.GrpcSessionOptions(self._channel, "")
        if self._closed:
            return []
        self._task = nidaqmx.Task(grpc_options=options)
        self._inputs = [_add(self._task.ai_channels, entry) for entry in inputs]
        self._reader = AnalogMultiChannelReader(self._task.in_stream)
        # The check would ask the server for the channel count before every read.
        self._reader.verify_array_shape = False
        names = dict.fromkeys(entry.input.split("/")[0] for entry in inputs)
        return [Device(name, grpc_options=options).product_type for name in names]

    async def set_rate(self, rate: float) -> float:
        return await self._call(self._set_rate, rate)

    def _set_rate(self, rate: float) -> float:
        from nidaqmx.constants import AcquisitionType

        self._task.timing.cfg_samp_clk_timing(rate, sample_mode=AcquisitionType.CONTINUOUS)
        real = float(self._task.timing.samp_clk_rate)
        self._task.in_stream.input_buf_size = 1024 * (1 + int(real * _BUFFER_SECONDS) // 1024)
        return real

    async def start(self) -> None:
        await self._call(self._task.start)

    async def stop(self) -> None:
        await self._call(self._task.stop)

    async def read(self, count: int, timeout: float) -> Array:
        return await self._call(self._read, count, timeout)

    def _read(self, count: int, timeout: float) -> Array:
        from nidaqmx.errors import DaqReadError

        samples = np.empty((len(self._inputs), count))
        try:
            count = self._reader.read_many_sample(samples, count, timeout)
        except DaqReadError as error:
            if error.error_code != _READ_TIMEOUT_CODE:
                raise
            count = min(error.samps_per_chan_read, count - 1)
        return samples[:, :count]

    async def shunt(self, index: int, on: bool) -> None:
        await self._call(setattr, self._inputs[index], "ai_bridge_shunt_cal_enable", on)

    async def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        cleared = asyncio.get_running_loop().run_in_executor(self._thread, self._clear)
        self._thread.shutdown(wait=False)
        try:
            await asyncio.wait([cleared], timeout=_CLOSE_TIMEOUT)
        finally:
            # Calls to a server have no deadline. Closing the channel frees one that is stuck.
            if self._channel is not None:
                self._channel.close()

    def _clear(self) -> None:
        if self._task is not None:
            with contextlib.suppress(Exception):  # A task whose device or server is gone needs no clearing.
                self._task.close()


def _add(channels: Any, entry: DaqInput) -> Any:
    """Every parameter is passed, since DAQmx's defaults suit neither timber nor these modules."""
    from nidaqmx import constants

    span = entry.span / 1000 if entry.kind == "lvdt" else entry.span
    common = {"physical_channel": entry.input, "min_val": -span, "max_val": span}
    if entry.kind == "voltage":
        terminals = "DIFF" if entry.terminals == "differential" else entry.terminals.upper()
        return channels.add_ai_voltage_chan(
            **common, terminal_config=constants.TerminalConfiguration[terminals]
        )
    common |= {
        "voltage_excit_source": constants.ExcitationSource.INTERNAL,
        "voltage_excit_val": entry.excitation,
    }
    if entry.kind == "strain":
        return channels.add_ai_strain_gage_chan(
            **common,
            strain_config=constants.StrainGageBridgeType[f"{entry.bridge.upper()}_BRIDGE_I"],
            gage_factor=entry.gauge_factor,
            initial_bridge_voltage=0.0,
            nominal_gage_resistance=entry.resistance,
            poisson_ratio=entry.poisson_ratio,
            lead_wire_resistance=entry.lead_resistance,
        )
    if entry.kind == "bridge":
        return channels.add_ai_bridge_chan(
            **common,
            units=constants.BridgeUnits.VOLTS_PER_VOLT,
            bridge_config=constants.BridgeConfiguration[f"{entry.bridge.upper()}_BRIDGE"],
            nominal_bridge_resistance=entry.resistance,
        )
    return channels.add_ai_pos_lvdt_chan(
        **common,
        units=constants.LengthUnits.METERS,
        sensitivity=entry.sensitivity * 1000,
        sensitivity_units=constants.LVDTSensitivityUnits.MILLIVOLTS_PER_VOLT_PER_MILLIMETER,
        voltage_excit_freq=entry.frequency,
        ac_excit_wire_mode=constants.ACExcitWireMode(entry.wires),
    )
