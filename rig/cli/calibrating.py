"""The work behind `rig calibrate`."""

import contextlib
import datetime
import itertools
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import typer

from rig import calibration, units
from rig.calibration import Keys, Stamp
from rig.cli.calibration_bench import Bench, ask, connected
from rig.cli.output import console, print_json, print_table
from rig.engine.ownership import own
from rig.errors import InputError
from rig.results import Column, Result, Table
from rig.rigfile import RigChannel, load_rig
from rig.workflows.commissioning import rig_edit
from rig.workflows.commissioning.meter import select_channels

_NOTABLE_CHANGE = 0.05


def _quantity(text: str, like: str) -> float:
    """Stricter than a file: a bare 2 would pass for 2 V/V where 2 mV/V was meant."""
    value = units.parse(text, like)
    if value and like.strip("-") and re.fullmatch(rf"[-+]?{units.NUMBER}", units.plain(text)):
        raise InputError(f'{text!r} has no unit. Write it with one, such as "{value:g} {like}".')
    return value


def _day(text: str, option: str) -> datetime.date:
    try:
        year, month, day = units.plain(text).replace("/", "-").split("-")
        if 1900 < int(year) < 9000:
            return datetime.date(int(year), int(month), int(day))
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{option} {text[:40]!r} is not a date. Write year, month and day, such as 2027-03-31.")


def stamp(date: str | None, due: str | None, certificate: str) -> Stamp:
    made = _day(date, "--date") if date else datetime.date.today()
    if made > datetime.date.today():
        raise InputError("--date lies in the future. Give the day on which the sensor was calibrated.")
    until = _day(due, "--due") if due else made + datetime.timedelta(days=365)
    if until <= made:
        raise InputError("--due must come after the calibration's date. Correct it.")
    if len(certificate) > 200 or not certificate.replace("\u3000", " ").isprintable():
        raise InputError("--certificate must be one line of up to 200 characters. Give its number only.")
    return Stamp(made, until, certificate)


def list_calibrations(path: Path, as_json: bool) -> None:
    today = datetime.date.today()
    entries: dict[str, dict[str, Any]] = {}
    for name, channel in load_rig(path).channels.items():
        if channel.instrument:
            record = channel.calibration
            due = record and record.due
            state = "none" if not record else "no due date" if not due else "overdue" if due < today else "ok"
            scale = units.show(channel.scale, calibration.scale_unit(channel), 6)
            entries[name] = {"state": state, "scale": scale} | (
                record.model_dump(mode="json") if record else {}
            )
    if as_json:
        print_json({"channels": entries})
        return
    keys = ("scale", "date", "due", "method", "state")
    rows = tuple((name, *(entry.get(key) or "" for key in keys)) for name, entry in entries.items())
    print_table(Table("Calibrations", tuple(Column(key.capitalize()) for key in ("channel", *keys)), rows))


def _table(title: str, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    return Table(title, tuple(map(Column, headings)), tuple(map(tuple, rows)))


def _raw(channel: RigChannel, value: float, digits: int = 6) -> str:
    return units.show(value, calibration.shown_raw_unit(channel), digits)


class Work:
    """One use of the command. Every method shows what it found before anything is saved."""

    def __init__(
        self, path: Path, pattern: str, seconds: float, tolerance: str, yes: bool, as_json: bool
    ) -> None:
        self._path, self._seconds, self._yes, self._as_json = path, seconds, yes, as_json
        self._tolerance = _quantity(tolerance, "%")
        if not 0 < self._tolerance <= 0.5:
            raise InputError('--tolerance must be above 0 and at most 50 %. Write it such as "0.5 %".')
        if not 0 < seconds <= 600:
            raise InputError("--seconds must be more than 0 and at most 600. Correct it.")
        self._rig = load_rig(path)
        self._channels = select_channels(self._rig, [pattern])
        if self._rig.controller and any(each.name == self._rig.jack.position for each in self._channels):
            raise InputError("The ram's position is scaled in its controller. Calibrate it there.")
        self._results: dict[str, Result] = {}
        self._notes: list[str] = []

    @contextlib.contextmanager
    def _bench(self, saving: bool = True) -> Iterator[Bench]:
        if saving:
            rig_edit.check_writable(self._path)
        with own(self._rig), connected(self._rig, self._channels, self._seconds) as bench:
            yield bench

    def _ready(self, instruction: str) -> None:
        if not self._yes:
            ask(f"{instruction}, then press Enter.", "If that is done, add --yes.")

    def fit(self, points: Sequence[str], dated: Stamp) -> None:
        if len(self._channels) > 1:
            raise InputError("Points calibrate one channel at a time. Name only one.")
        (channel,) = self._channels
        texts = [units.plain(point) for point in points]
        pairs = [text.split("=", 1) for text in texts if "=" in text]
        if pairs and len(pairs) < len(texts):
            raise InputError("Some points have a raw reading and some do not. Give it for all or for none.")
        if pairs:
            given = [(_quantity(raw, channel.raw_unit), _quantity(at, channel.unit)) for raw, at in pairs]
            line = calibration.fit(given)
        else:
            line = self._measure_points(channel, [_quantity(text, channel.unit) for text in texts])
        self._judge(channel, line, dated)

    def _measure_points(self, channel: RigChannel, references: Sequence[float]) -> calibration.Fit:
        if references:
            # Find a list that cannot be fitted before anyone has lifted a weight.
            calibration.fit([(reference, reference) for reference in references])
        points, noises = [], []
        with self._bench() as bench:
            asked = _applied(channel, references) if references else _typed(channel)
            for reference in itertools.islice(asked, calibration.MAX_POINTS):
                level = bench.read()[channel.name]
                console(stderr=True).print(f"  {_raw(channel, level.mean)} ± {_raw(channel, level.noise, 2)}")
                points.append((level.mean, reference))
                noises.append(level.noise)
        return calibration.fit(points, sorted(noises)[len(noises) // 2] if noises else 0.0)

    def _judge(self, channel: RigChannel, line: calibration.Fit, dated: Stamp) -> None:
        unit = channel.unit
        rows = [
            (_raw(channel, raw), units.show(reference, unit, 6), units.show(residual, unit, 3))
            for (raw, reference), residual in zip(line.points, line.residuals, strict=True)
        ]
        self._show(_table(f"Points of {channel.name}", ("Raw", "Reference", "Residual"), rows))
        share = f"{units.show(line.worst_share, '%', 2)} of the span"
        self._results["worst_residual"] = Result(line.worst_residual, units.base_unit(unit), note=share)
        if len({reference for _, reference in line.points}) < 3:
            self._notes.append(
                "A line always fits two values, so these cannot show an error. Use three or more."
            )
        else:
            self._notes.append(f"The worst residual is {share}.")
        if line.worst_share > self._tolerance:
            self._notes.append(
                "That is over the tolerance, so nothing was saved. Repeat it, or give --tolerance."
            )
            self._finish(False, residuals=line.residuals)
        else:
            self._save({channel.name: calibration.from_fit(channel, line, dated)}, residuals=line.residuals)

    def rate(self, rated_output: str, capacity: str, dated: Stamp) -> None:
        changes = {}
        for each in self._channels:
            output, rated = _quantity(rated_output, each.raw_unit), _quantity(capacity, each.unit)
            changes[each.name] = calibration.from_rated_output(each, output, rated, dated)
        self._save(changes)

    def null(self) -> None:
        with self._bench() as bench:
            self._ready("Take all load off the sensors")
            levels = bench.read()
        today = datetime.date.today()
        self._save({c.name: calibration.from_null(c, levels[c.name].mean, today) for c in self._channels})

    def store_shunt(self) -> None:
        with self._bench() as bench:
            self._ready("Let the load settle")
            found = bench.shunt_changes()
        for name, (change, noise) in found.items():
            if abs(change) <= 20 * noise:
                raise InputError(f"The shunt hardly changes {name}, and nothing was saved. Check its wiring.")
            self._results[f"{name}_shunt"] = Result(
                change, units.base_unit(self._rig.channels[name].raw_unit)
            )
        today = datetime.date.today()
        self._save({c.name: calibration.from_shunt(c, found[c.name][0], today) for c in self._channels})

    def check_shunt(self) -> None:
        stored = [calibration.stored_shunt(channel) for channel in self._channels]
        with self._bench(saving=False) as bench:
            self._ready("Let the load settle")
            found = bench.shunt_changes()
        rows, failed = [], []
        for channel, wanted in zip(self._channels, stored, strict=True):
            change = found[channel.name][0]
            deviation = change / wanted - 1
            self._results[f"{channel.name}_shunt_deviation"] = Result(deviation)
            failed += [channel.name] if abs(deviation) > self._tolerance else []
            verdict = "FAILED" if channel.name in failed else "ok"
            rows.append(
                (channel.name, _raw(channel, wanted), _raw(channel, change), f"{deviation:+.2%}", verdict)
            )
        self._show(_table("Shunt check", ("Channel", "Stored", "Found", "Deviation", "State"), rows))
        if failed:
            self._notes.append(f"Over the tolerance: {', '.join(failed)}. Check the cables, then calibrate.")
        self._finish(not failed, failed=failed)

    def _show(self, table: Table) -> None:
        if not self._as_json:
            print_table(table)

    def _compare(self, channel: RigChannel, keys: Keys) -> Iterator[tuple[str, ...]]:
        """Rows of old and new values, with a note of anything that looks like a slip."""
        name, record = channel.name, channel.calibration
        lines = {
            "scale": (channel.scale, calibration.scale_unit(channel)),
            "offset": (channel.offset, channel.unit),
        }
        for key, (old, unit) in lines.items():
            if key in keys:
                self._results[f"{name}_{key}"] = Result(units.parse(keys[key], unit), units.base_unit(unit))
                yield name, key, units.show(old, unit, 8), keys[key]
        if (shunt := keys["calibration"].get("shunt")) or ("scale" in keys and record and record.shunt):
            yield name, "shunt", (record and record.shunt) or "", shunt or "(removed; store it again)"
        if "scale" in keys:
            ratio = units.quantity(keys["scale"]).value / channel.scale
            if ratio < 0:
                self._notes.append(f"{name} now reads the other way round. Check its limits before a test.")
            elif abs(ratio - 1) > _NOTABLE_CHANGE:
                self._notes.append(
                    f"The scale of {name} changes by {ratio - 1:+.0%}. Is it the right sensor?"
                )

    def _save(self, changes: Mapping[str, Keys], **more: object) -> None:
        rig_edit.check_writable(self._path)
        rows = [row for channel in self._channels for row in self._compare(channel, changes[channel.name])]
        self._show(_table("Changes", ("Channel", "Key", "Old", "New"), rows))
        self._print_notes()
        question = f"Save to {self._path}? [y/N]"
        if not self._yes and units.plain(ask(question, "To save, add --yes.")).lower() not in ("y", "yes"):
            self._notes.append("Nothing was saved.")
            self._finish(True, **more)
            return
        with own(self._rig):
            backup = rig_edit.save(self._path, changes)
        self._notes.append(f"Saved. The file as it was: {backup}")
        self._finish(True, saved=True, backup=str(backup), **more)

    def _print_notes(self) -> None:
        if not self._as_json:
            for note in self._notes:
                console().print(note, soft_wrap=True)
            self._notes.clear()

    def _finish(self, passed: bool, **more: object) -> None:
        self._print_notes()
        if self._as_json:
            print_json(
                {"passed": passed, "saved": False, "results": self._results, "notes": self._notes} | more
            )
        if not passed:
            raise typer.Exit(1)


def _applied(channel: RigChannel, references: Sequence[float]) -> Iterator[float]:
    for reference in references:
        ask(f"Apply {units.show(reference, channel.unit, 6)} to {channel.name}, then press Enter.")
        yield reference


def _typed(channel: RigChannel) -> Iterator[float]:
    """References as the operator reads them off. A slip of the pen does not cost the points so far."""
    while text := ask(f'Apply a reference and type it, such as "0 {channel.unit}". Enter alone ends:'):
        try:
            yield _quantity(text, channel.unit)
        except InputError as error:
            print(error, file=sys.stderr)
