"""From a test file and a rig to a checked plan."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from protocols.catalogue import read_test
from protocols.fasteners import Reader, with_envelopes
from protocols.forms import as_text, unit_of
from protocols.gearing import Gauges, read_gearing
from protocols.method import Channels, Method
from protocols.own_keys import ONLY_PRINTED, own_keys, quantities
from protocols.pair import InOwnPair, PairSection, choose, converted, guarded_gauge
from protocols.predictions import PredictionSection
from protocols.programs import Context, build, presets
from protocols.programs.stage import Folder
from protocols.programs.values import Written
from protocols.trace import Trace
from rig import expressions, units
from rig.errors import InputError, MissingKeyError
from rig.files import Duration, Force, Length, Section, expand, located, validate
from rig.messages import joined, phrase, term
from rig.plan import Derived, LimitSection, Pair, Plan
from rig.results import Findings
from rig.rigfile import MAX_CHANNELS, Rig, check_name
from rig.samples import Recorded
from rig.steps import Action, Watch


class ControlSection(Section):
    channel: str | None = None
    rate: Written | None = None
    break_drop: Annotated[float, Field(ge=0.05, le=0.95)] = 0.4
    break_above: Force | None = None
    crack_drop: Annotated[float, Field(ge=0.02, le=0.95)] = 0.1
    slip_within: Length = 3.0
    drop: Annotated[float, Field(ge=0.05, le=0.95)] = 0.8
    finish_after: Annotated[Duration, Field(ge=1, le=86_400)] = 120.0
    reset_gauges: bool = False
    gearing: dict[str, Written] = Field(default_factory=dict)


class _DerivedSection(Section):
    expression: str
    unit: str


class _TestSection(Section):
    format: Literal[1] = 1
    method: str
    specimen: dict[str, Any]
    channels: Annotated[dict[str, str], Field(max_length=MAX_CHANNELS)] = Field(default_factory=dict)
    derived: Annotated[dict[str, _DerivedSection], Field(max_length=500)] = Field(default_factory=dict)
    pair: PairSection = Field(default_factory=PairSection)
    control: ControlSection = Field(default_factory=ControlSection)
    program: Any = None
    limits: Annotated[tuple[LimitSection, ...], Field(max_length=MAX_CHANNELS)] = ()
    readings: dict[str, Written] = Field(default_factory=dict)
    predictions: Annotated[tuple[PredictionSection, ...], Field(max_length=20)] = ()
    simulation: dict[str, Any] = Field(default_factory=dict)


@dataclass(frozen=True)
class Test:
    """A test that is ready to run, or to read off."""

    __test__ = False  # Pytest would collect it by its name.

    plan: Plan
    _method: Method[Any] = field(repr=False)
    _units: Pair = field(default=Pair("N", "mm"), repr=False)
    """Of the method's own pair."""
    _after: tuple[str, ...] = field(default=(), repr=False)

    def findings(self, run: Recorded) -> Findings:
        """The method's read-offs, tables and figures, for a run that may be empty or still growing."""
        own = self._method.pair
        run = run if own == self.plan.pair else InOwnPair(run, own)
        with np.errstate(all="ignore"):
            found = self._method.findings(Trace(run, self.plan.steps, self._units))
        return Findings(after=self._after) | found


def prepare(
    text: str,
    rig: Rig,
    *,
    origin: str = "test.toml",
    folder: Folder | None = None,
    stored_steps: Sequence[Action] | None = None,
    envelopes: Reader | None = None,
) -> Test:
    """Check a test file against a rig.

    Files that it names are read from `folder` alone. With the `stored_steps` of a run, a program that
    names files takes those steps instead, so that opening a run never executes code. The fastener tests that
    a prediction names come from `envelopes`.
    """
    data, kind = read_test(text, origin)
    if rig.jack.kind == "none":
        raise InputError(
            phrase("The rig file has no jack, so it can only record. Add a [jack] table, or use rig record.")
        )
    test = validate(_TestSection, data, origin)
    specimen = validate(kind.specimen_model, test.specimen, origin, "specimen")
    simulation = validate(kind.simulation_model, test.simulation, origin, "simulation")
    own = _own_derived(test, origin)
    mapping = role_mapping(test.channels, origin)
    known = rig.channel_units | {d.name: d.unit for d in own}
    channels = Channels(known, mapping, rig.jack.load, test.pair.displacement)
    described = with_envelopes(specimen, envelopes, origin)
    with _setting_up(origin):
        method = kind(described, channels)
    known = known | {d.name: d.unit for d in method.derived} | rig.channel_units
    roles = {"load": rig.jack.load} | {role: name for role, name in channels.roles.items() if name}
    pair = choose(method, test.pair, known, roles, origin)
    method.shown = pair if method.reads_any_pair else method.shown
    method.pair_units = _base_units(pair, known)
    own_lines, method.overlays = method.overlays, []
    _add_constants(method, test, origin, envelopes)
    derived = _ordered([*method.derived, *own], rig, method.constants, origin)
    context = Context(
        origin=origin,
        method=method,
        units=rig.channel_units | {d.name: d.unit for d in derived},
        roles=roles,
        constants=method.constants,
        load=rig.jack.load,
        control=method.control or method.displacement,
        rate=test.control.rate,
        folder=folder,
        stored_steps=stored_steps,
        rig=rig,
    )
    stated = read_gearing(test.control.gearing, method, context)
    context.gearing = {name: ratio for name, ratio in (method.gearing | stated).items() if ratio}
    if test.control.channel is not None:
        with located(origin, "control.channel"):
            context.control = context.channel(test.control.channel)
    steps = _steps(test, rig, context, method)
    overlays = (*converted(own_lines, method, pair, derived, context), *method.overlays)
    gauge, for_gauge = guarded_gauge(method, context)
    if gauge != method.displacement:
        # The simulated specimen's signal of this role is a length.
        mapping = {role: name for role, name in mapping.items() if name != method.displacement}
    limits = []
    for number, limit in enumerate(test.limits, 1):
        with located(origin, f"limits[{number}]"):
            named = limit.model_copy(update={"channel": context.channel(limit.channel)})
            limits.append(named.resolve(context.units, method.constants))
    plan = Plan(
        method=test.method,
        specimen=specimen.name,
        series=specimen.series,
        details={k: as_text(v) for k, v in test.specimen.items() if k not in ("name", "series")},
        steps=steps,
        load=rig.jack.load,
        displacement=gauge,
        shown=None if pair == (rig.jack.load, gauge) else pair,
        derived=(*derived, *for_gauge),
        constants=method.constants,
        limits=tuple(limits),
        gearing=context.gearing,
        reading_steps=_reading_steps(test.readings, context),
        reset_gauges=test.control.reset_gauges,
        break_drop=test.control.break_drop,
        break_above=test.control.break_above,
        crack_drop=test.control.crack_drop,
        slip_within=test.control.slip_within,
        overlays=overlays,
        notes=tuple(dict.fromkeys([*method.notes, *context.notes])),
        unguarded=tuple(Gauges(method, derived, rig, context).warnings(steps, stated)),
        attachments=context.attachments,
        simulation=simulation.model_dump()
        | {"specimen": specimen.model_dump(mode="json"), "channels": mapping, "layout": method.layout},
    )
    after = () if rig.jack.kind == "machine" else tuple(_published(test.program))
    return Test(plan, method, _base_units(method.pair, known), after)


def _published(stages: Any) -> Iterator[str]:
    """The names of the standard sequences in a checked program."""
    for stage in stages if isinstance(stages, list) else [stages]:
        if stage.get("kind") in presets.KINDS:
            yield presets.KINDS[stage["kind"]].shown_as
        yield from _published(stage.get("stages", []))


def _base_units(pair: Pair, known: Mapping[str, str]) -> Pair:
    return Pair._make(units.base_unit(known[name]) or "rad" for name in pair)


def _steps(test: _TestSection, rig: Rig, context: Context, method: Method[Any]) -> tuple[Action, ...]:
    if rig.jack.kind == "machine":
        if test.program is not None:
            context.notes.append(phrase("The test file's program is not run. Set it on the machine itself."))
        label = phrase("Follow the machine")
        return (Watch(label=label, drop=test.control.drop, rest=test.control.finish_after),)
    for key in sorted(test.control.model_fields_set & {"drop", "finish_after"}):
        text = phrase('this key is only for a jack of kind = "machine". Remove it.')
        raise InputError(joined(": ", [context.origin, f"control.{key}", text]))
    if test.program is None:
        text = phrase('this key is missing. Only a jack of kind = "machine" needs no program.')
        raise MissingKeyError(joined(": ", [context.origin, "program", text]))
    return build(test.program, context, method.stages)


@contextmanager
def _setting_up(origin: str) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError as error:
        keyed = str(error).startswith(("specimen", "channels."))
        kind = MissingKeyError if isinstance(error, MissingKeyError) else InputError
        raise kind(joined(": ", [origin, error] if keyed else [origin, "specimen", error])) from None
    except ArithmeticError:
        raise InputError(
            phrase("{origin}: specimen: a value is far out of scale. Check the units.", origin=origin)
        ) from None


def role_mapping(written: Mapping[str, str], origin: str) -> dict[str, str]:
    mapping: dict[str, str] = {}
    for pattern, target in written.items():
        with located(origin, f"channels.{pattern}"):
            roles, names = expand(pattern), expand(target)
            if len(roles) != len(names):
                raise InputError(
                    phrase(
                        "{roles} roles but {channels} channels. Make them match.",
                        roles=len(roles),
                        channels=len(names),
                    )
                )
            mapping |= zip(roles, names, strict=True)
            if len(mapping) > MAX_CHANNELS:
                raise InputError(
                    phrase("a test may map {max_channels} channels. Remove some.", max_channels=MAX_CHANNELS)
                )
    return mapping


def _own_derived(test: _TestSection, origin: str) -> list[Derived]:
    for name, entry in test.derived.items():
        with located(origin, f"derived.{name}"):
            check_name(name)
            units.unit(entry.unit)
    return [Derived(name, entry.expression, entry.unit) for name, entry in test.derived.items()]


def _add_constants(method: Method[Any], test: _TestSection, origin: str, envelopes: Reader | None) -> None:
    for key, info in type(method.specimen).model_fields.items():
        value = getattr(method.specimen, key)
        if isinstance(value, int | float) and not isinstance(value, bool):
            method.define(f"specimen.{key}", value, unit_of(info) or "")
    for key, size in quantities(own_keys(test.specimen, type(method.specimen).model_fields)).items():
        method.constants[f"specimen.{key}"] = size
        if not any(f"specimen.{key}" in entry.expression for entry in test.derived.values()):
            method.notes.append(joined(": ", [f"specimen.{key}", ONLY_PRINTED]))
    for number, prediction in enumerate(test.predictions, 1):
        with located(origin, f"predictions[{number}]"):
            prediction.add_to(method, envelopes)


def _ordered(
    derived: Sequence[Derived], rig: Rig, constants: Mapping[str, units.Quantity], origin: str
) -> tuple[Derived, ...]:
    """The derived channels, checked, and each after those it is computed from."""
    dimensions = {name: units.unit(unit).dimension for name, unit in rig.channel_units.items()}
    for entry in derived:
        if entry.name in dimensions:
            raise InputError(
                phrase(
                    "{origin}: derived.{name}: the rig, the method and [derived] have more than one "
                    "channel of this name between them. Rename yours.",
                    origin=origin,
                    name=entry.name,
                )
            )
        dimensions[entry.name] = units.unit(entry.unit).dimension
    for name in dimensions.keys() & constants.keys():
        raise InputError(
            phrase(
                "{origin}: the method uses {name} for a size of the specimen. Rename the channel {name}.",
                origin=origin,
                name=name,
            )
        )
    by_name = {entry.name: entry for entry in derived}
    needs = {}
    for entry in derived:
        with located(origin, f"derived.{entry.name}"):
            expression = expressions.parse(entry.expression, dimensions, constants)
            if not expression.inputs:
                raise InputError(phrase("the expression uses no channel. Compute it from at least one."))
            if expression.dimension != dimensions[entry.name]:
                found = units.name_of(expression.dimension) or term("a plain number")
                raise InputError(
                    phrase(
                        "the expression gives {found}, not {unit!r}. Correct one of them.",
                        found=found,
                        unit=entry.unit,
                    )
                )
            needs[entry.name] = [name for name in expression.inputs if name in by_name]
    try:
        return tuple(by_name[name] for name in TopologicalSorter(needs).static_order())
    except CycleError as error:
        circle = error.args[1]
        raise InputError(
            phrase(
                "{origin}: derived.{circle}: it depends on itself ({names}). Break the circle.",
                origin=origin,
                circle=circle[0],
                names=", ".join(circle),
            )
        ) from None


def _reading_steps(readings: Mapping[str, Written], context: Context) -> dict[str, float]:
    steps = {}
    for written, size in readings.items():
        with located(context.origin, f"readings.{written}"):
            name = written if written == "time" else context.channel(written)
            steps[name] = context.positive(size, "s" if name == "time" else context.units[name])
    return steps
