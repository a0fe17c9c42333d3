"""Single key presses from the terminal, on Windows and elsewhere."""

import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_WAIT = 0.05
_FUNCTION_KEY = re.compile(r"\x1b(?:\[[0-9;]*[A-Za-z~]|O[A-Z])")


@contextmanager
def key_presses() -> Iterator[Callable[[], str]]:
    """Gives a function that returns what was typed, waiting briefly. What was typed before is dropped."""
    if sys.platform == "win32":
        import msvcrt

        def read() -> str:
            if not msvcrt.kbhit():
                time.sleep(_WAIT)
                return ""
            key = msvcrt.getwch()
            if key in "\0\xe0":
                msvcrt.getwch()  # The second half of an arrow or function key.
                return ""
            return key

        while msvcrt.kbhit():
            msvcrt.getwch()
        yield read
    else:
        import select
        import termios
        import tty

        def read() -> str:
            if not select.select([descriptor], [], [], _WAIT)[0]:
                return ""
            text = os.read(descriptor, 256).decode(errors="ignore")
            if not text:
                time.sleep(_WAIT)
            return _FUNCTION_KEY.sub("", text)

        descriptor = sys.stdin.fileno()
        before = termios.tcgetattr(descriptor)
        tty.setcbreak(descriptor)
        try:
            yield read
        finally:
            if os.isatty(descriptor):
                termios.tcsetattr(descriptor, termios.TCSANOW, before)
