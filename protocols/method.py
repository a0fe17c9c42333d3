"""What a test method is. A plug-in subclasses `Method` and names the class in `timber_rig.methods`."""

import re
from collections.abc import Mapping
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Annotated, Any, ClassVar, Generic, Literal, Self, TypeVar

from pydantic import AfterValidator, Field, model_validator

from protocols.card import Card
from protocols.keys import Key, doubts
from protocols.own_keys import own_keys
from protocols.programs import Stage
from protocols.programs.values import Written
from protocols.roles import Channels
from protocols.trace import Trace
from rig import units
from rig.errors import InputError, MissingKeyError
from rig.evaluation import evaluate
from rig.files import Section, measured
from rig.formulas import Prediction, find_model
from rig.messages import joined, phrase, term
from rig.plan import Derived, Pair
from rig.results import Findings, Line

__all__ = ["Channels", "Count", "Method", "SimulationSection", "SpecimenSection", "Stiffness", "Stress"]

Stress = Annotated[float, measured("N/mm^2"), Field(gt=0)]
Stiffness = Annotated[float, measured("kN/mm"), Field(gt=0)]
Count = Annotated[int, Field(ge=1, le=1000)]
_Fact = Annotated[str, Field(max_length=200)]
Factor = Annotated[float, Field(ge=0.01, le=100)]


class SpecimenSection(Section):
    """The `[specimen]` table. Each method adds its keys, and a lab may add some for its report."""

    model_config = Section.model_config | {"coerce_numbers_to_str": True}

    name: Annotated[str, Field(min_length=1, max_length=100)]
    series: Annotated[
        str,
        Field(max_length=100, title=term("Series name")),
        Key(term("Specimens of one series are drawn together.")),
    ] = ""
    notes: Annotated[str, Field(max_length=2000)] = ""
    species: _Fact = ""
    grade: _Fact = ""
    density: Annotated[
        Annotated[float, measured("kg/m^3"), Field(gt=0)] | None, Key(usual=("150 kg/m^3", "1500 kg/m^3"))
    ] = None
    moisture: Annotated[_Fact, Field(title=term("Moisture content")), Key(term("Such as 12 %."))] = ""
    climate: Annotated[_Fact, Key(term("During the test, such as 20 °C, 65 % RH."))] = ""

    @model_validator(mode="before")
    @classmethod
    def _without_own_keys(cls, table: Any) -> Any:
        """No method or model may read a key of the lab's own, so it never gets this far."""
        own = own_keys(table, cls.model_fields) if isinstance(table, dict) else {}
        return {key: value for key, value in table.items() if key not in own} if own else table


_Travel = Annotated[float, measured("mm"), Field(gt=0)]
_Share = Annotated[float, Field(gt=0, lt=1)]
_Moment = Annotated[float, measured("s"), Field(ge=0)]
_TimeConstant = Annotated[float, measured("s"), Field(ge=1)]
_SmallLength = Annotated[float, measured("mm"), Field(ge=0, le=1)]
_SmallForce = Annotated[float, measured("N"), Field(ge=0, le=100_000)]
_ValveTime = Annotated[float, measured("s"), Field(ge=0, le=1)]
_FEW = Field(max_length=100)


class _Crack(Section):
    at: _Travel
    loses: _Share


class _Slip(_Crack):
    over: _Travel | None = None


class _LoadSpike(Section):
    at: _Moment
    size: Annotated[float, measured("kN")]


class _GaugeSpike(Section):
    at: _Moment
    size: Annotated[float, measured("mm")]


_ErrorBits = Annotated[tuple[Annotated[int, Field(ge=0, le=31)], ...], Field(max_length=32)]
_Place = Annotated[float, measured("mm"), Field(ge=-100_000, le=100_000)]


def _in_order(ends: tuple[float, float]) -> tuple[float, float]:
    return min(ends), max(ends)


_Ends = Annotated[tuple[_Place, _Place], AfterValidator(_in_order)]


class _Controller(Section):
    """How the simulated jack controller is set up, and the state in which it is found."""

    travel: _Ends | None = None
    limit_switches: _Ends | None = None
    latched: _ErrorBits = ()
    live: _ErrorBits = ()
    status_only: _ErrorBits = ()
    kicks: bool = False
    position_only: bool = False


class _Machine(Section):
    """The program of a simulated machine that drives itself."""

    program: Literal["monotonic", "en-26891", "cycles"] = "monotonic"
    speed: Annotated[float, measured("mm/s"), Field(ge=0.001, le=5)] = 0.2
    limit: Annotated[_Travel, Field(le=2000)] = 50.0
    stops_at: _Share = 0.6
    returns: bool = True
    estimate: Annotated[float, measured("kN"), Field(gt=0)] | None = None
    share_per_minute: Annotated[float, Field(ge=0.01, le=10)] = 0.2
    hold: Annotated[_Moment, Field(le=3600)] = 30.0
    levels: Annotated[tuple[_Travel, ...], _FEW] = ()
    repeats: Annotated[int, Field(ge=1, le=100)] = 3

    @model_validator(mode="after")
    def _complete(self) -> Self:
        key = {"en-26891": "estimate", "cycles": "levels"}.get(self.program)
        if key and not getattr(self, key):
            raise InputError(phrase("this program needs {key}. Add it.", key=key))
        return self


class SimulationSection(Section):
    """The `[simulation]` table: how the simulated specimen and rig depart from the described ones."""

    strength: Factor = 1.0
    stiffness: Factor = 1.0
    scatter: Annotated[float, Field(ge=0, le=2)] = 1.0
    frame_stiffness: Stiffness | None = None
    slack: Annotated[float, measured("mm"), Field(ge=0)] | None = None

    break_at: _Travel | None = None
    clean_break: bool = False
    cracks: Annotated[tuple[_Crack, ...], _FEW] = ()
    slips: Annotated[tuple[_Slip, ...], _FEW] = ()
    creep: Annotated[float, Field(ge=0, le=0.5)] = 0.0
    creep_time: _TimeConstant | None = None

    ram_lag: Annotated[float, measured("s"), Field(ge=0.001, le=2)] | None = None
    deadband: _SmallLength = 0.0
    stick_slip: _SmallLength = 0.0
    seal_friction: _SmallForce = 0.0
    ram_noise: _SmallLength = 0.0
    ram_step: _SmallLength = 0.0
    controller: _Controller | None = None
    machine: _Machine = Field(default_factory=_Machine)

    pump_speed: Annotated[float, Field(ge=0.1, le=10)] = 1.0
    valve_delay: _ValveTime | None = None
    coast: _ValveTime | None = None
    leak: Annotated[float, measured("mm/s"), Field(ge=0, le=1)] | None = None
    lurch: Annotated[float, measured("mm"), Field(ge=0, le=10)] | None = None
    pulse_restarts: bool | None = None
    off_cancels: bool | None = None

    delay: Annotated[float, measured("s"), Field(ge=0, le=2)] = 0.0
    zero_drift: Annotated[float, measured("N"), Field(ge=-100_000, le=100_000)] = 0.0
    zero_drift_time: _TimeConstant | None = None
    load_noise: _SmallForce = 0.0
    gauge_noise: _SmallLength = 0.0
    load_pump_noise: _SmallForce = 0.0
    gauge_pump_noise: _SmallLength = 0.0
    load_hum: _SmallForce = 0.0
    gauge_hum: _SmallLength = 0.0
    load_spikes: Annotated[tuple[_LoadSpike, ...], _FEW] = ()
    gauge_spikes: Annotated[tuple[_GaugeSpike, ...], _FEW] = ()

    factors: Annotated[dict[str, Written], Field(max_length=2000)] = Field(default_factory=dict)
    truth_channels: Annotated[tuple[str, ...], _FEW] = ()


Described = TypeVar("Described", bound=SpecimenSection)


class Method(Generic[Described]):
    """One way of testing, set up for one specimen on one rig.

    An `InputError` from `set_up` starts with the key at fault, such as `specimen.span: `.
    """

    card: ClassVar[Card] = Card()
    specimen_model: ClassVar[type[SpecimenSection]] = SpecimenSection
    simulation_model: ClassVar[type[SimulationSection]] = SimulationSection
    stages: ClassVar[Mapping[str, type[Stage]]] = {}
    """Kinds of `[[program]]` stage that only this method has."""
    examples: ClassVar[Mapping[str, str]] = {}
    """Titles by example name, the main example first."""
    example_folder: ClassVar[Traversable] = files("protocols") / "examples"
    """Holds NAME/test.toml and NAME/rig.toml for each example."""

    reads_any_pair: ClassVar[bool] = False
    """Whether its read-offs are of whatever pair the test file chooses."""

    displacement: str
    """The gauge that the engine guards, a length, which `set_up` must name."""

    def __init__(self, specimen: Described, channels: Channels) -> None:
        self.specimen = specimen
        self.load = channels.load
        self.shown: Pair | None = None
        """The main pair, such as `Pair("moment", "rotation")`, if not the load and the displacement.

        The trace and the overlays are of it. Safety stays with the load and the displacement.
        """
        self.pair_units = Pair("N", "mm")
        """Base units of the pair that the test shows. They are known once `set_up` is over."""
        self.control: str | None = None
        """The channel that programs control by default, if not the displacement."""
        self.constants: dict[str, units.Quantity] = {}
        self.derived: list[Derived] = []
        self.gearing: dict[str, float] = {}
        self.overlays: list[Line] = []
        self.notes: list[str] = [joined(": ", [f"specimen.{k}", v]) for k, v in doubts(specimen).items()]
        self.layout: dict[str, Any] = {}
        """JSON data for the simulated specimen, beyond the `[specimen]` keys. Never a prediction."""
        self.set_up(channels)
        channels.check()

    @property
    def pair(self) -> Pair:
        return self.shown or Pair(self.load, self.displacement)

    def set_up(self, channels: Channels) -> None:
        """Choose channels and fill in the attributes above."""
        raise NotImplementedError

    def findings(self, trace: Trace) -> Findings:
        """The read-offs of a run that may be empty, unfinished or full of gaps."""
        return Findings()

    def define(self, name: str, value: float, unit: str) -> None:
        """Let expressions use `name`, whose `value` is in base units."""
        self.constants[name] = units.Quantity(float(value), units.unit(unit).dimension)

    def predict(self, model: str, **inputs: Any) -> Prediction:
        """Run a model on the specimen's keys of the same names and on `inputs`, which go first.

        Its warnings become notes, and its results become the constants `predicted.NAME`.
        """
        found, described = find_model(model), dict(self.specimen)
        given = {entry.name: described.get(entry.name) for entry in found.inputs} | inputs
        for entry in found.inputs:
            if entry.required and given[entry.name] is None:
                raise MissingKeyError(
                    phrase(
                        "specimen.{name}: this key is missing. Add it: {meaning}.",
                        name=entry.name,
                        meaning=entry.meaning,
                    )
                )
        try:
            prediction = found.predict({k: v for k, v in given.items() if v != ()}, evaluate=evaluate)
        except InputError as error:
            key = next((word for word in re.findall(r"\w+", str(error)) if word in described), None)
            if key is None:
                raise
            if str(error).startswith(f"{key}: "):
                raise InputError(phrase("specimen.{error}", error=error)) from None
            raise InputError(joined(": ", [f"specimen.{key}", error])) from None
        self.notes += prediction.warnings
        for name, result in prediction.results.items():
            if result.value is not None:
                self.define(f"predicted.{name}", prediction[name], result.unit)
        return prediction

    def derive(self, name: str, expression: str, unit: str) -> str:
        self.derived.append(Derived(name, expression, unit))
        return name
