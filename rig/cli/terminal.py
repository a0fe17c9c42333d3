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
from rig.cli.keys import key_presses
from rig.cli.output import clock_time, console
from rig.engine.commands import Command, Name
from rig.engine.session import Session
from rig.errors import InputError
from rig.samples import Event
from rig.workflows.running.hooks import Obey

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
_HELP = "Space STOP   h hold   r resume   u unload   k reading   : type a command"
_TYPED = "note TEXT, CHANNEL = VALUE, release CHANNEL, restore CHANNEL, remove CHANNEL or jog DISTANCE"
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
        raise InputError(f"Type {_TYPED}.")
    return Command(name="enter", channel=channel.strip()[:60], value=value.strip()[:200])


def _readout(value: float, name: str, unit: str) -> str:
    """With fixed decimals, so that the line does not dance."""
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
    def accompany(self, session: Session, obey: Obey) -> Iterator[None]:
        self._session, self._obey = session, obey
        session.on_event.append(self._on_event)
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
            start = self._session.machine.start
            self._messages.append(f"{clock_time(max(0.0, event.time - (start or event.time)))}  {event.text}")

    def _display(self) -> None:
        with Live(console=self._console, auto_refresh=False, transient=True, redirect_stdout=False) as live:
            done = False
            while not done:
                done = self._done.wait(0.2)
                while self._messages:
                    self._console.print(self._messages.popleft())
                if self._console.is_terminal and not self._quiet and (status := self._session.status):
                    live.update(self._panel(status), refresh=True)
                    if status["alarm"] and status["state"] != "held":
                        self._console.bell()

    def _panel(self, status: dict[str, Any]) -> Group:
        machine = self._session.machine
        wiring, plan = machine.wiring, machine.wiring.plan
        shown = dict.fromkeys(filter(None, (plan.load, plan.displacement, wiring.rig.jack.position)))
        values = "   ".join(_readout(machine.values[name], name, wiring.unit(name)) for name in shown)
        where = f"step {min(status['step'] + 1, status['steps'])}/{status['steps']}  {status['label']}"
        times = f"{clock_time(status['time'] or 0)} gone, about {clock_time(status['time_left'])} left"
        total = machine.program.duration or 1.0
        lines: list[Any] = [
            Text(f"{status['state'].upper()}  {where}", "bold"),
            ProgressBar(total=total, completed=total - status["time_left"], width=60),
            Text(f"\n{values}   {times}"),
        ]
        guide = status["guide"]
        if not wiring.rig.controller and "target" in guide:
            target, left = (wiring.show(guide["channel"], guide[key]) for key in ("target", "remaining"))
            advice = (
                f"{guide['action'].replace('_', ' ').upper()} to {guide['channel']} {target}: {left} left"
            )
            lines.append(
                Text(advice + "  (go slowly)" * guide["near"], "bold yellow" if guide["near"] else "bold")
            )
        lines += [Text(text, "bold red") for text in (status["alarm"], status["problem"]) if text]
        if self._keys:
            lines.append(Text(self._ask(status), "cyan"))
        return Group(*lines)

    def _ask(self, status: dict[str, Any]) -> str:
        if self._line is not None:
            return f"({_TYPED}; Esc STOP)\n: {self._line}"
        if status["state"] == "ready":
            zero = "" if status["resumed"] else "   z zero again"
            go = f"Check the readings and clear the rig. Press y to {self._starts_with}."
            return f"{go}\nSpace quit{zero}   : type a command"
        return f"{status['prompt']}  Then press y.\n{_HELP}" if status["prompt"] else _HELP

    def _listen(self, read: Callable[[], str]) -> None:
        while not self._done.is_set():
            for key in read():
                try:
                    for command in self._commands(key):
                        self._obey(command)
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
            start: list[Name] = ["arm", "start"] if self._starts_with == "start" else [self._starts_with]
            names = start if self._session.status.get("state") == "ready" else ["confirm"]
        return [Command(name=name) for name in names]
