"""A dashboard with viewers who each take up to 20 frames a second, in processes of their own."""

import asyncio
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from websockets.asyncio.client import connect

from benchmarks.common import background


@contextmanager
def viewers(python: list[str], rig: Path, runs: Path, count: int) -> Iterator[None]:
    options: list[str | Path] = ["--rig", rig, "--runs", runs, "--port", "0", "--no-browser"]
    with background(*python, "-m", "rig", "serve", *options) as server:
        assert server.stdout
        port = urlsplit(server.stdout.readline().decode().split()[-1]).port
        with background(sys.executable, "-m", "benchmarks.viewers", str(port), str(count)) as crowd:
            assert crowd.stdout
            if not all(crowd.stdout.readline() for _ in range(count)):
                raise RuntimeError("The viewers saw no running test.")
            yield
            if crowd.poll() is not None:
                raise RuntimeError("The viewers left early.")


async def _view(port: int) -> None:
    async with connect(f"ws://127.0.0.1:{port}/api/live", max_size=None, proxy=None) as link:
        watching = False
        while True:
            await link.send("next")
            frame = await link.recv(decode=True)
            if not watching and '"state":"running"' in frame:
                watching = True
                print("watching", flush=True)
            await asyncio.sleep(0.05)


async def _crowd(port: int, count: int) -> None:
    await asyncio.gather(*(_view(port) for _ in range(count)))


if __name__ == "__main__":
    asyncio.run(_crowd(*map(int, sys.argv[1:])))
