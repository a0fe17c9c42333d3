"""The lines that the terminal keeps up to date during a run."""

from typing import Any

from rich.console import Group, RenderableType
from rich.progress_bar import ProgressBar
from rich.text import Text

from rig import units
from rig.cli.display.output import clock_time
from rig.cli.display.readings import readings, shown
from rig.cli.language import say
from rig.jack_section import CANNOT_STOP
from rig.messages import joined, phrase, term
from rig.workflows.running.controls import RunningTest

_ACTIONS = {
    "hold": phrase("HOLD"),
    "pump": phrase("PUMP"),
    "release": phrase("RELEASE"),
    "add_weight": phrase("ADD WEIGHT"),
    "remove_weight": phrase("REMOVE WEIGHT"),
}
_SIDES = {"push": phrase("PUMP: PUSH"), "pull": phrase("PUMP: PULL")}
_TURNS = {
    "push": phrase("TURN THE VALVE TO PUSH, then pump"),
    "pull": phrase("TURN THE VALVE TO PULL, then pump"),
}
_STOP_IT = phrase("STOP THE MACHINE YOURSELF")


def panel(test: RunningTest, status: dict[str, Any], ask: str) -> Group:
    """`ask` says which keys do what."""
    values = readings(test, status)
    lines: list[RenderableType]
    if status["state"] == "loaded":
        headline = phrase("Still loaded: {load}", load=shown(test, test.cell, test.value(test.cell)))
        lines = [_text(headline, "bold red"), *values]
        lines += [_text(status["reason"])] if status["reason"] != status["alarm"] else []
    elif "watching" in status:
        lines = [*_watching(status), *values]
    else:
        times = phrase(
            "{gone} gone, about {left} left",
            gone=clock_time(status["time"] or 0),
            left=clock_time(status["time_left"]),
        )
        bar = ProgressBar(total=1.0, completed=status.get("done", 0.0), width=60)
        lines = [_text(_headline(status), "bold"), bar, Text(f"\n{say(times)}"), *values]
    if test.by_hand and (advice := _advice(test, status)):
        lines.append(advice)
    lines += [_text(text, "bold red") for text in dict.fromkeys((status["alarm"], status["problem"])) if text]
    return Group(*lines, *([_text(ask, "cyan")] if ask else []))


def watch_keys(status: dict[str, Any]) -> str:
    """Of a run that commands nothing."""
    if status["state"] == "zeroing":
        return ""
    if status["state"] in ("ready", "armed"):
        return phrase("Press y to record.\nSpace quit   z zero again   : type a command")
    if status["can_stop"]:
        return phrase("Space STOP   f finish   k reading   : type a command")
    return phrase("f finish   k reading   : type a command")


def _watching(status: dict[str, Any]) -> list[RenderableType]:
    state = phrase("Recording") if status["state"] == "running" else term(status["state"])
    parts = [say(state).upper(), clock_time(status["time"] or 0)]
    if status["time_left"] is not None:
        parts.append(phrase("{left} left", left=clock_time(status["time_left"])))
    if status["cycle"]:
        parts.append(phrase("cycles: {count}", count=status["cycle"]))
    lines: list[RenderableType] = [_text(joined("  ", parts), "bold")]
    if failure := status.get("failure"):
        lines.append(_text(failure, "bold yellow"))
    if status["watching"] == "machine" and not status["can_stop"]:
        lines.append(
            _text(_STOP_IT, "bold white on red") if status["alarm"] else _text(CANNOT_STOP, "yellow")
        )
    return lines


def _text(message: str, style: str = "") -> Text:
    return Text(say(message), style)


def _headline(status: dict[str, Any]) -> str:
    state = status["state"]
    if state == "unloading" and not status["checking"]:
        return phrase("Unloading")
    where = phrase(
        "step {step}/{steps}  {label}",
        step=min(status["step"] + 1, status["steps"]),
        steps=status["steps"],
        label=status["label"],
    )
    return joined("  ", [phrase("Checking") if status["checking"] else say(term(state)).upper(), where])


def _advice(test: RunningTest, status: dict[str, Any]) -> Text | None:
    guide = status["guide"]
    if status["alarm"]:
        order = phrase("STOP, TAKE THE WEIGHTS OFF") if test.by_weights else phrase("STOP PUMPING, RELEASE")
        return _text(order, "bold white on red")
    if guide.get("turn_valve"):
        return _text(_TURNS[guide["valve"]], "bold reverse")
    action = _ACTIONS[guide["action"]]
    if guide["action"] == "pump" and (test.pulls or guide["valve"] == "pull"):
        action = _SIDES[guide["valve"]]
    if "target" not in guide:
        return _text(action, "bold") if status["state"] == "loaded" else None
    channel = guide["channel"]
    target = shown(test, channel, guide["target"])
    if target.endswith(" rad"):
        target = units.as_fraction(guide["target"], exact=True) or target
    advice = phrase(
        "{action} to {channel} {target}: {left} left",
        action=action,
        channel=channel,
        target=phrase("at most {target}", target=target) if guide["at_most"] else target,
        left=shown(test, channel, guide["remaining"]),
    )
    if guide["near"]:
        return _text(phrase("{advice}  (go slowly)", advice=advice), "bold yellow")
    return _text(advice, "bold")
