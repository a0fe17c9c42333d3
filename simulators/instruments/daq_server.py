"""The calls of NI's gRPC device server that the nidaqmx client makes for analogue input."""

import asyncio
import concurrent.futures
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any, NamedTuple

import grpc
from nidaqmx._stubs import nidaqmx_pb2 as messages

from simulators.instruments.daq_acquisition import Acquisition
from simulators.instruments.wire import HOST

_Call = Callable[[Any], Awaitable[dict[str, Any]]]
_SHUNT_ENABLE, _RATE, _BUFFER_SIZE, _PRODUCT_TYPE = 0x94, 0x1344, 0x186C, 0x631
_READ_TIMEOUT = -200284
_MAX_READ = 20_000_000


class _Channel(NamedTuple):
    input: str
    kind: str
    span: float


def _packed(samples: bytes, count: int) -> bytes:
    """A ReadAnalogF64Response. Protobuf's own setter would turn every sample into a Python float."""
    length, size = bytearray(), len(samples)
    while size > 0x7F:
        length.append(size & 0x7F | 0x80)
        size >>= 7
    head: bytes = messages.ReadAnalogF64Response(samps_per_chan_read=count).SerializeToString()
    return b"".join([head, b"\x12", length, bytes([size]), samples])


def _expect(request: Any, attribute: int) -> None:
    if request.attribute_raw != attribute:
        raise OSError(-200197, "The simulated device does not have this property")


class DaqServer:
    """gRPC's threads only pass calls on: the simulated world belongs to the event loop."""

    def __init__(self, new_task: Callable[[], Acquisition]) -> None:
        self._new_task = new_task
        self._tasks: dict[str, Acquisition] = {}
        self._created = 0
        self._loop = asyncio.get_running_loop()
        self._closed = False
        self._threads = concurrent.futures.ThreadPoolExecutor(4, thread_name_prefix="simulated daq")
        handlers = {name: self._handler(name, call) for name, call in self._calls().items()}
        service = messages.DESCRIPTOR.services_by_name["NiDAQmx"].full_name
        self._server = grpc.server(self._threads, [grpc.method_handlers_generic_handler(service, handlers)])
        self.address = f"{HOST}:{self._server.add_insecure_port(f'{HOST}:0')}"
        self._server.start()

    async def close(self) -> None:
        self._closed = True
        await asyncio.to_thread(self._server.stop(None).wait, 5)
        self._threads.shutdown(wait=False)

    def _calls(self) -> dict[str, _Call]:
        return {
            "GetSystemInfoAttributeUInt32": self._version,
            "GetDeviceAttributeString": self._product,
            "CreateTask": self._create,
            "GetTaskAttributeString": self._name,
            "CreateAIStrainGageChan": partial(self._add, "strain"),
            "CreateAIVoltageChan": partial(self._add, "voltage"),
            "CreateAIBridgeChan": partial(self._add, "bridge"),
            "CreateAIPosLVDTChan": partial(self._add, "lvdt"),
            "SetChanAttributeBool": self._shunt,
            "CfgSampClkTiming": self._set_rate,
            "GetTimingAttributeDouble": self._rate,
            "SetBufferAttributeUInt32": self._set_buffer,
            "StartTask": self._start,
            "StopTask": self._stop,
            "ClearTask": self._clear,
            "ReadAnalogF64": self._read,
        }

    def _handler(self, name: str, call: _Call) -> Any:
        response = getattr(messages, f"{name}Response")

        async def run(request: Any) -> bytes:
            fields = await call(request)
            return _packed(**fields) if "samples" in fields else bytes(response(**fields).SerializeToString())

        def handle(request: Any, context: Any) -> bytes:
            future = asyncio.run_coroutine_threadsafe(run(request), self._loop)
            while not concurrent.futures.wait([future], timeout=0.2).done:
                if self._closed or self._loop.is_closed() or not context.is_active():
                    future.cancel()
                    return b""
            if isinstance(error := future.exception(), OSError):
                context.set_trailing_metadata([("ni-error", str(error.errno))])
                context.abort(grpc.StatusCode.UNKNOWN, error.strerror)
            return future.result()

        return grpc.unary_unary_rpc_method_handler(handle, getattr(messages, f"{name}Request").FromString)

    def _task(self, request: Any) -> Acquisition:
        if request.task.name not in self._tasks:
            raise OSError(-200088, "There is no such task")
        return self._tasks[request.task.name]

    async def _version(self, request: Any) -> dict[str, Any]:
        return {"value": 24}

    async def _product(self, request: Any) -> dict[str, Any]:
        _expect(request, _PRODUCT_TYPE)
        return {"value": self._new_task().product(request.device_name)}

    async def _create(self, request: Any) -> dict[str, Any]:
        self._created += 1
        name = f"task{self._created}"
        self._tasks[name] = self._new_task()
        return {"task": {"name": name}, "new_session_initialized": True}

    async def _name(self, request: Any) -> dict[str, Any]:
        return {"value": request.task.name}

    async def _add(self, kind: str, request: Any) -> dict[str, Any]:
        span = request.max_val * (1000 if kind == "lvdt" else 1)
        self._task(request).add(_Channel(request.physical_channel, kind, span))
        return {}

    async def _shunt(self, request: Any) -> dict[str, Any]:
        _expect(request, _SHUNT_ENABLE)
        task = self._task(request)
        await task.shunt(task.index(request.channel), request.value)
        return {}

    async def _set_rate(self, request: Any) -> dict[str, Any]:
        await self._task(request).set_rate(request.rate)
        return {}

    async def _rate(self, request: Any) -> dict[str, Any]:
        _expect(request, _RATE)
        return {"value": self._task(request).rate}

    async def _set_buffer(self, request: Any) -> dict[str, Any]:
        _expect(request, _BUFFER_SIZE)
        task = self._task(request)
        task.buffer_seconds = request.value / task.rate
        return {}

    async def _start(self, request: Any) -> dict[str, Any]:
        await self._task(request).start()
        return {}

    async def _stop(self, request: Any) -> dict[str, Any]:
        await self._task(request).stop()
        return {}

    async def _clear(self, request: Any) -> dict[str, Any]:
        await self._task(request).close()
        del self._tasks[request.task.name]
        return {}

    async def _read(self, request: Any) -> dict[str, Any]:
        if not 0 < request.num_samps_per_chan <= request.array_size_in_samps <= _MAX_READ:
            raise OSError(-200229, "The array does not fit the samples asked for")
        samples = await self._task(request).read(request.num_samps_per_chan, request.timeout)
        if not samples.size:
            return {"status": _READ_TIMEOUT}
        return {"samples": samples.astype("<f8", copy=False).tobytes(), "count": samples.shape[1]}
