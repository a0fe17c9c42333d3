"""Launching from other people's Python, where an event loop may be running already.

Control gets a thread and a loop of its own. The caller's thread waits, and takes the signals and the events.
"""

import signal
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

from rig.engine.session import Session
from rig.messages import phrase
from rig.samples import Event
from rig.workflows.running.launch import launch
from rig.workflows.running.order import Launch
from rig.workflows.running.signals import catching_signals, end_for

# On Windows a wait cannot be interrupted, so it is kept short.
_WAIT = 0.05


def launch_in_thread(order: Launch, on_event: Callable[[Event], object] | None = None) -> int | None:
    """Returns only once the jack has stopped, with the number of the signal that stopped it, if one did."""
    signals: list[int] = []
    events: deque[Event] = deque()
    abandoned = threading.Event()

    def accompany(session: Session, _: object) -> AbstractContextManager[None]:
        def stop_if_asked() -> None:
            if signals:
                end_for(session, signals[0])
            elif abandoned.is_set():
                session.end("stopped", phrase("The script that ran the test failed."))

        # Ahead of the hook that would start the test.
        session.on_tick.insert(0, stop_if_asked)
        session.on_event.append(events.append)
        return nullcontext()

    # Under `asyncio.run` Ctrl-C raises nothing in code that blocks, so the signal itself must be caught.
    with catching_signals(signals.append), ThreadPoolExecutor(1, "control") as thread:
        try:
            running = thread.submit(launch, replace(order, companions=[*order.companions, accompany]))
            ended = False
            while not ended:
                ended = bool(wait([running], _WAIT).done)
                while events:
                    event = events.popleft()
                    if on_event:
                        on_event(event)
        finally:
            abandoned.set()
    running.result()
    return signals[0] if signals else None


def pass_on(number: int) -> None:
    """Let a caught signal end the caller too, so that a loop over specimens starts no further one."""
    if number == signal.SIGINT:
        raise KeyboardInterrupt
    signal.raise_signal(number)
    raise SystemExit(128 + number)
