"""A process of low priority for heavy work, so that whoever asks for it stays quick.

It is not started by `multiprocessing`, which would run the caller's script a second time.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar, cast

from rig.errors import RigError
from rig.messages import phrase

_Answer = TypeVar("_Answer")
_GRACE = 3.0
"""Work that nobody waits for may still finish in this time, which is about what a new process costs."""
_IDLE = 600.0
_NICENESS = 5


class Worker:
    """Does one job at a time. The process starts with the first, and ends when idle or orphaned."""

    def __init__(self) -> None:
        self._queue = ThreadPoolExecutor(1)
        self._process: subprocess.Popen[bytes] | None = None
        self._guard = threading.Lock()
        self._turn: object = None
        self._timer: threading.Timer | None = None

    def submit(self, job: Callable[[], _Answer]) -> Future[_Answer]:
        """`job` and its answer must be fit to pickle."""
        return self._queue.submit(self._do, job)

    def abandon(self, future: Future[Any]) -> None:
        if not future.cancel():
            with self._guard:
                if not future.done() and self._turn:
                    self._end_in(_GRACE)

    def close(self) -> None:
        self._queue.shutdown(wait=False, cancel_futures=True)
        with self._guard:
            self._end()

    def _do(self, job: Callable[[], _Answer]) -> _Answer:
        with self._guard:
            if self._process is None or self._process.poll() is not None:
                self._end()
                self._process = _start()
            process, self._turn = self._process, object()
        assert process.stdin and process.stdout
        try:
            process.stdin.write(pickle.dumps(pickle.dumps(job)))
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            process.kill()
            process.wait()
            answer = _cut_short()
        with self._guard:
            self._turn = None
            self._end_in(_IDLE)
        if isinstance(answer, Exception):
            raise answer
        return cast(_Answer, answer)

    def _end_in(self, seconds: float) -> None:
        """Unless a job begins or ends meanwhile."""
        turn = self._turn

        def end() -> None:
            with self._guard:
                if self._turn is turn:
                    self._end()

        if self._timer:
            self._timer.cancel()
        self._timer = threading.Timer(seconds, end)
        self._timer.daemon = True
        self._timer.start()

    def _end(self) -> None:
        if process := self._process:
            process.kill()
            with suppress(OSError), process:  # Closes its pipes, and waits.
                self._process = None


def _cut_short() -> RigError:
    return RigError(
        phrase("The evaluation was cut short, perhaps for lack of memory. Try again, or with less data.")
    )


def _start() -> "subprocess.Popen[bytes]":
    flags = (getattr(subprocess, name, 0) for name in ("CREATE_NO_WINDOW", "BELOW_NORMAL_PRIORITY_CLASS"))
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import main; main()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
        creationflags=sum(flags),
    )


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        os.nice(_NICENESS)
    asked, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a plug-in prints must not get into an answer. And on Windows, loading a library waits for
    # any read of the standard input.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    jobs: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                jobs.put(pickle.load(asked))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(OSError):
        while True:
            answers.write(_answer(jobs.get()))
            answers.flush()
    os._exit(0)


def _answer(job: bytes) -> bytes:
    try:
        return pickle.dumps(pickle.loads(job)())
    except (RigError, OSError) as error:
        return pickle.dumps(error)
    except MemoryError:
        return pickle.dumps(_cut_short())
    except Exception:
        return pickle.dumps(RuntimeError(traceback.format_exc()))
