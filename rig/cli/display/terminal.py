"""The terminal during a run. It has threads of its own, so a stuck console never holds up control."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from rich.console import Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from rig import units
from rig.cli.display.keys import key_presses
from rig.cli.display.output import clock_time, console
from rig.errors import InputError
from rig.messages import joined, phrase
from rig.samples import Event
from rig.workflows.running.controls import Command, Name, Readout, RunningTest

_KEYS: dict[str, Name] = {
    " ": "stop",
    "\x1b": "stop",
    "h": "hold",
    "r": "resume",
    "u": "unload",
    "k": "reading",
    "z": "zero",
}
_WORDS: dict[str, Name] = {"release": "release_gauge", "restore": "restore_gauge", "remove": "remove_gauge"}
_HELP = phrase("Space STOP   h hold   r resume   u unload   k reading   : type a command")
_READY_HELP = phrase("Space quit   z zero again   : type a command")
_RESUMED_HELP = phrase("Space quit   : type a command")
_START = phrase("Check the readings and clear the rig. Press y to start.")
_UNLOAD = phrase("Check the readings and clear the rig. Press y to unload.")
_TYPED = phrase(
    "note TEXT, CHANNEL = VALUE, release CHANNEL, restore CHANNEL, remove CHANNEL or jog DISTANCE"
)
_ACTIONS = {
    "hold": phrase("HOLD"),
    "pump": phrase("PUMP"),
    "release": phrase("RELEASE"),
    "add_weight": phrase("ADD WEIGHT"),
    "remove_weight": phrase("REMOVE WEIGHT"),
}
_QUIET_EVENTS = ("step_start", "step_end", "reading", "end")


def parse_line(line: str) -> Command:
    # Windows delivers some characters as two halves.
    line = line.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    word, _, rest = line.strip().partition(" ")
    rest = rest.strip()
    if word == "note":
        return Command(name="note", text=rest[:2000])
    if word == "jog":
        return Command(name="jog", value=rest[:200])
    if word in _WORDS:
        return Command(name=_WORDS[word], channel=rest[:60])
    channel, equals, value = line.partition("=")
    if not equals:
        raise InputError(phrase("Type {commands}.", commands=_TYPED))
    return Command(name="enter", channel=channel.strip()[:60], value=value.strip()[:200])


def _readout(readout: Readout) -> str:
    """With fixed decimals, so that the line does not dance."""
    name, value, unit = readout
    decimals = 5 if unit == "rad" else 3
    return f"{name} {value / units.unit(unit).value:z8.{decimals}f} {unit}"


class Terminal:
    def __init__(self, keys: bool, quiet: bool, starts_with: Name) -> None:
        self._keys = keys
        self._quiet = quiet
        self._starts_with = starts_with
        self._console = console(stderr=True)
        self._messages: deque[str] = deque(maxlen=200)
        self._line: str | None = None
        self._done = threading.Event()

    @contextmanager
    def accompany(self, test: RunningTest) -> Iterator[None]:
        self._test = test
        test.on_event(self._on_event)
        with ExitStack() as stack:
            threads = [threading.Thread(target=self._display, daemon=True)]
            if self._keys:
                threads.append(
                    threading.Thread(
                        target=self._listen, args=[stack.enter_context(key_presses())], daemon=True
                    )
                )
            for thread in threads:
                thread.start()
            try:
                yield
            finally:
                self._done.set()
                for thread in threads:
                    thread.join(1)

    def _on_event(self, event: Event) -> None:
        plain = not self._console.is_terminal and event.kind == "step_start" and event.data["direction"]
        if event.kind == "warning" or (not self._quiet and (plain or event.kind not in _QUIET_EVENTS)):
            self._messages.append(joined("  ", [clock_time(self._test.test_time(event)), event.text]))

    def _display(self) -> None:
        with Live(console=self._console, auto_refresh=False, transient=True, redirect_stdout=False) as live:
            done = False
            while not done:
                done = self._done.wait(0.2)
                while self._messages:
                    self._console.print(self._messages.popleft())
                if self._console.is_terminal and not self._quiet and (status := self._test.status):
                    live.update(self._panel(status), refresh=True)
                    if status["alarm"] and status["state"] != "held":
                        self._console.bell()

    def _panel(self, status: dict[str, Any]) -> Group:
        test = self._test
        values = "   ".join(map(_readout, test.readouts()))
        where = phrase(
            "step {step}/{steps}  {label}",
            step=min(status["step"] + 1, status["steps"]),
            steps=status["steps"],
            label=status["label"],
        )
        times = phrase(
            "{gone} gone, about {left} left",
            gone=clock_time(status["time"] or 0),
            left=clock_time(status["time_left"]),
        )
        total = test.duration or 1.0
        lines: list[Any] = [
            Text(joined("  ", [status["state"].upper(), where]), "bold"),
            ProgressBar(total=total, completed=total - status["time_left"], width=60),
            Text(phrase("\n{values}   {times}", values=values, times=times)),
        ]
        guide = status["guide"]
        if test.by_hand and "target" in guide:
            lines.append(Text(self._advice(guide), "bold yellow" if guide["near"] else "bold"))
        lines += [Text(text, "bold red") for text in (status["alarm"], status["problem"]) if text]
        if self._keys:
            lines.append(Text(self._ask(status), "cyan"))
        return Group(*lines)

    def _advice(self, guide: dict[str, Any]) -> str:
        channel = guide["channel"]
        advice = phrase(
            "{action} to {channel} {target}: {left} left",
            action=_ACTIONS.get(guide["action"], guide["action"].upper()),
            channel=channel,
            target=self._test.show(channel, guide["target"]),
            left=self._test.show(channel, guide["remaining"]),
        )
        return phrase("{advice}  (go slowly)", advice=advice) if guide["near"] else advice

    def _ask(self, status: dict[str, Any]) -> str:
        if self._line is not None:
            return phrase("({commands}; Esc STOP)\n: {typed}", commands=_TYPED, typed=self._line)
        if status["state"] == "ready":
            go = _UNLOAD if self._starts_with == "unload" else _START
            return joined("\n", [go, _RESUMED_HELP if status["resumed"] else _READY_HELP])
        if status["prompt"]:
            return phrase("{prompt}  Then press y.\n{keys}", prompt=status["prompt"], keys=_HELP)
        return _HELP

    def _listen(self, read: Callable[[], str]) -> None:
        while not self._done.is_set():
            for key in read():
                try:
                    for command in self._commands(key):
                        self._test.command(command)
                except Exception as error:  # The stop key must outlive any slip.
                    self._messages.append(str(error))

    def _commands(self, key: str) -> list[Command]:
        if self._line is not None and key != "\x1b":
            line, self._line = self._line, None
            if key in "\r\n":
                return [parse_line(line)] if line.strip() else []
            self._line = line[:-1] if key in "\b\x7f" else line + key
            return []
        self._line = "" if key == ":" else None
        names = [_KEYS[key.lower()]] if key.lower() in _KEYS else []
        if key.lower() == "y":
            start: list[Name] = [] if self._starts_with == "start" else [self._starts_with]
            start += [] if self._starts_with == "unload" else ["arm", "start"]
            names = start if self._test.status.get("state") == "ready" else ["confirm"]
        return [Command(name=name) for name in names]
