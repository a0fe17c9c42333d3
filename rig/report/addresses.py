"""Where a lab's instruments are on its network. The record keeps that, and a client's report does not."""

import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import suppress

from rig.record import Run

_WITH_PORT = r"\d{1,3}(?:\.\d{1,3}){3}:\d+"
_KEYS = ("host", "server", "port")


def pattern_of(runs: Iterable[Run]) -> re.Pattern[str]:
    """Matches an address in a text. A host that could be a plain word counts only with its port."""
    hosts = sorted({host for run in runs for host in _hosts(run)}, key=len, reverse=True)
    # The operating system writes a host and its port as a pair.
    named = [re.escape(host) + r"(?::\d+|', \d+)" + "?" * bool(re.search("[.:]", host)) for host in hosts]
    return re.compile(rf"(?<![\w.])(?:\w+://)?(?:{'|'.join([_WITH_PORT, *named])})(?!\w)", re.ASCII)


def _hosts(run: Run) -> Iterator[str]:
    with suppress(tomllib.TOMLDecodeError):
        for instrument in tomllib.loads(run.meta("rig_file") or "").get("instruments", {}).values():
            for key in _KEYS:
                text = instrument.get(key)
                # A port is a serial one, unless it is written as an address.
                if text and isinstance(text, str) and (key != "port" or "://" in text):
                    yield text.rpartition("://")[2]


def taken_out(identity: str, addresses: re.Pattern[str]) -> str:
    """An instrument's description without its "at HOST:PORT"."""
    address = addresses.pattern
    # In Japanese it stands first in a bracket, or alone there, or before "の".
    return re.sub(f" (?:at|on) {address}|（{address}）|{address}(?:、| の ?)", "", identity, flags=re.ASCII)
