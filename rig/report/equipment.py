"""A run's instruments, channels, calibrations and limits."""

import json
import re
from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import Any

from rig import units, words
from rig.messages import phrase, term
from rig.plan import RECORDING
from rig.record import Run
from rig.report import addresses
from rig.report.page import Part, grid
from rig.report.wording import NOTHING, Wording, typeset
from rig.results import Column, Table
from rig.steps import Watch

_ACTIONS = {"warn": term("Warn"), "hold": term("Hold"), "unload": term("Unload"), "stop": term("Stop")}
_CALIBRATION = {
    "date": term("Calibrated on"),
    "due": term("Next due"),
    "certificate": term("Certificate"),
    "method": term("Calibration method"),
    "worst_residual": term("Worst residual"),
    "shunt": term("Shunt reading"),
}
_MANY_ALIKE = 6


def parts(run: Run, say: Wording) -> list[Part]:
    described = any("description" in entry for entry in run.meta("calibrations").values())
    tables = {
        term("Instruments"): (
            (term("Instrument"), term("Driver"), term("Identity"), term("Sampling rate")),
            _instruments(run, say),
        ),
        term("Channels and calibrations"): (
            (
                term("Channels"),
                *[term("Description")] * described,
                term("Instrument"),
                term("Scale"),
                term("Offset"),
                term("Range"),
                term("Calibration"),
            ),
            _channels(run, say, described),
        ),
        term("Derived channels"): ((term("Channels"), term("Expression"), term("Unit")), _derived(run, say)),
        term("Limits"): (
            (term("Channels"), term("Lower bound"), term("Upper bound"), term("When passed")),
            _limits(run, say),
        ),
    }
    return [
        grid(Table(title, tuple(map(Column, labels)), tuple(rows)), say)
        for title, (labels, rows) in tables.items()
        if rows
    ]


def listed(names: Iterable[str]) -> str:
    """Names, with three or more that count up as a span: `strain_1…118`."""

    def stretch(entry: tuple[int, str]) -> tuple[str, int]:
        place, name = entry
        stem = name.rstrip("0123456789")
        return (stem, int(name[len(stem) :]) - place) if stem != name else (name, place)

    texts = []
    for (stem, _), entries in groupby(enumerate(names), stretch):
        alike = [name for _, name in entries]
        texts += [f"{alike[0]}…{alike[-1].removeprefix(stem)}"] if len(alike) > 2 else alike
    return ", ".join(texts)


def _instruments(run: Run, say: Wording) -> list[tuple[str, ...]]:
    periods = {name: source["period"] for name, source in run.meta("sources").items()}
    return [
        (
            name,
            entry["driver"],
            _identity(entry["identity"], say),
            units.show(1 / periods[name], "Hz") if periods.get(name) else NOTHING,
        )
        for name, entry in run.meta("instruments").items()
    ]


def _identity(text: str, say: Wording) -> str:
    """Translated first, since only its whole wording finds the Japanese."""
    return addresses.taken_out(words.translate(text, say.language), say.addresses) if say.addresses else text


def _channels(run: Run, say: Wording, described: bool) -> list[tuple[str, ...]]:
    alike: dict[str, list[str]] = {}
    calibrations = run.meta("calibrations")
    for name, entry in calibrations.items():
        alike.setdefault(json.dumps(entry), []).append(name)
    today = run.meta("created")[:10]
    groups = [(listed(names), calibrations[names[0]]) for names in alike.values()]
    return [
        (names, *[entry.get("description", "")] * described, *_channel(entry, today, say))
        for names, entry in groups
    ]


def _channel(entry: Mapping[str, Any], today: str, say: Wording) -> tuple[str, ...]:
    unit, raw = entry["unit"], entry["raw_unit"]
    if units.base_unit(raw) == units.base_unit(unit):
        scale = f"{entry['scale']:.6g}"
    else:
        per = f"({raw})" if "/" in raw else raw
        scale = typeset(units.show(entry["scale"] * units.unit(raw).value, unit, 6) + f"/{per}" * bool(raw))
    low, high = entry["range"]
    return (
        entry["instrument"] or say(term("Typed in")),
        scale,
        say.quantity(entry["offset"], unit),
        NOTHING if low is None else f"{say.quantity(low, unit).split()[0]} … {say.quantity(high, unit)}",
        _calibration(entry["calibration"], today, say),
    )


def _calibration(record: Mapping[str, Any] | None, today: str, say: Wording) -> str:
    if not record:
        return say(term("Not recorded"))
    texts = [f"{say(label)} {record[key]}" for key, label in _CALIBRATION.items() if record.get(key)]
    overdue = record.get("due") and record["due"] < today
    return "; ".join([*([say(term("OVERDUE at the time of the test"))] if overdue else []), *texts])


def _derived(run: Run, say: Wording) -> list[tuple[str, ...]]:
    alike: dict[tuple[str, str], list[tuple[str, str, str]]] = {}
    for name, channel in run.channels.items():
        if channel.expression:
            shape = (name.partition("_")[0], re.sub(r"_\w*\d", "_", channel.expression))
            alike.setdefault(shape, []).append((name, channel.expression, typeset(channel.unit)))
    rows: list[tuple[str, ...]] = []
    for group in alike.values():
        name, *rest = group[0]
        rows += (
            group
            if len(group) <= _MANY_ALIKE
            else [(say(phrase("{name} and {count} more like it", name=name, count=len(group) - 1)), *rest)]
        )
    return rows


def _action(run: Run, action: str) -> str:
    if action == "warn" or not isinstance(run.steps[0], Watch):
        return _ACTIONS[action]
    opens = run.meta("interlock") and run.method != RECORDING
    return term("Open the interlock") if opens else term("Alarm only")


def _limits(run: Run, say: Wording) -> list[tuple[str, ...]]:
    alike: dict[tuple[str, ...], list[str]] = {}
    for limit in run.meta("limits"):
        bounds = (say.quantity(limit[end], run.channels[limit["channel"]].unit) for end in ("low", "high"))
        alike.setdefault((*bounds, say(_action(run, limit["action"]))), []).append(limit["channel"])
    return [(listed(names), *rest) for rest, names in alike.items()]
