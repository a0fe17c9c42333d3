"""A whole test file as forms: specimen, roles, derived channels, main pair, control, program and limits."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import protocols
from protocols import programs
from protocols.keys import key_of
from protocols.own_keys import MATERIAL, own_keys, quantities
from protocols.pair import KINDS, PairSection
from protocols.preparation import ControlSection
from protocols.programs import basic, presets
from protocols.programs.files import History
from protocols.programs.rates import BY_HAND, highest_rate
from protocols.programs.values import takes_target
from rig import forms, units
from rig.errors import InputError
from rig.messages import phrase, term
from rig.plan import LimitSection
from rig.workflows.commissioning.toml_text import Place
from rig.workflows.preparing import wording
from rig.workflows.preparing.roles import roles_of
from rig.workflows.preparing.survey import Survey, table_of, tables_in
from rig.workflows.preparing.tables import Shown, Table, described, plain_field

MOST_TABLES = 200
NEW_KEY = "new-key"
"""The field in which a further key of the specimen is typed."""
_PLAIN = re.compile(r"[-+]?\d[\d.,]*(/[\d.]+)?( [A-Za-z]+)?")
_DEEPEST = 10
_OF_MANY_STAGES = ("name", "control", "rate", "pace", "reversed", "readings")
"""They come after a stage's own keys."""
_OF_A_MACHINE = ("drop", "finish_after")
_OF_A_PROGRAM = ("channel", "rate", "gearing", "reset_gauges", "slip_within")


class Sheet:
    def __init__(self, survey: Survey, shown: Shown) -> None:
        self.survey = survey
        self.kinds = programs.kinds(survey.kind.stages)
        self._jack = survey.rig.jack.kind
        self._choices = survey.choices()
        self._movable = {n: c for n, c in self._choices.items() if _can_control(survey.unit_of(n))}
        self._room = MOST_TABLES
        self.specimen, self.roles = self._specimen(), roles_of(survey)
        self.derived = [self._derived(at, name) for at, name in self._counted(survey.table("derived"))]
        self.pair = self._pair()
        self.program = None if self._jack == "machine" else self._stages(("program",), survey.data)
        self.limits = [self._limit(*each) for each in self._counted(tables_in(survey.data.get("limits")))]
        self.control, self.readings, self.simulation = self._control(), self._readings(), self._simulation()
        for table in self.tables():
            table.convert(shown)

    def _counted(self, items: Any) -> list[tuple[int, Any]]:
        self._room -= len(items)
        if self._room < 0:
            raise InputError(
                phrase("This test has more than {most} tables, so it is edited as text.", most=MOST_TABLES)
            )
        return list(enumerate(items))

    def tables(self) -> Iterator[Table]:
        def walk(stages: list[Table] | None) -> Iterator[Table]:
            for stage in stages or ():
                yield stage
                yield from walk(stage.stages)

        yield from (self.specimen, self.roles, *self.derived, self.pair, self.control, self.readings)
        yield from (*walk(self.program), *self.limits, self.simulation)

    def field_at(self, place: Place, complaint: str) -> tuple[Table, str] | None:
        """The table that an error's place lies in, and the key that it names or whose value it quotes."""
        derived = [*self.survey.table("derived")]
        if place[:1] == ("derived",) and len(place) > 1 and place[1] in derived:
            place = ("derived", derived.index(str(place[1])), *(place[2:] or ["expression"]))
        around = [table for table in self.tables() if place[: len(table.place)] == table.place]
        if not around:
            return None
        table = max(around, key=lambda each: len(each.place))
        values = {key: forms.shown("list", each.value) for key, each in table.fields.items()}
        quoted = [key for key, texts in values.items() if any(t and repr(t) in complaint for t in texts)]
        return table, str([*place[len(table.place) :], *quoted, ""][0])

    def _specimen(self) -> Table:
        survey = self.survey
        table = described(("specimen",), survey.kind.specimen_model, survey.table("specimen"))
        for key in MATERIAL:
            if not table.fields[key].required:
                table.fields[key] = table.fields.pop(key)
        for key, value in own_keys(survey.table("specimen"), survey.kind.specimen_model.model_fields).items():
            unit = str(value).partition(" ")[2] if quantities({key: value}) else ""
            table.fields[key] = plain_field(key, key, value, unit=unit, help=term("A key of your own."))
            del table.problems[key]
        table.fields[NEW_KEY] = plain_field(
            NEW_KEY,
            term("Add a key of your own"),
            "",
            help=term("For the report, such as supplier = Mill A."),
        )
        table.fields["notes"] = table.fields.pop("notes")
        for key in table.missing:
            value = survey.example.get(key, "")
            table.amend(key, example=str(value[0] if value and isinstance(value, list) else value))
        return table

    def _derived(self, at: int, name: str) -> Table:
        entry = table_of(self.survey.table("derived")[name]) | {"name": name}
        fields = {
            key: plain_field(key, label, entry.get(key), help=text, required=True)
            for key, (label, text) in wording.DERIVED.items()
        }
        table = Table(("derived", at), fields)
        table.amend("unit", choices=("mm", "rad", "kN", "kN*m", "microstrain", "%"), required=False)
        try:
            units.unit(str(fields["unit"].value))
        except InputError as error:
            table.problems["unit"] = str(error)
        return table

    def _pair(self) -> Table:
        survey = self.survey
        table = described(("pair",), PairSection, survey.table("pair"), wording.PAIR)
        for key, kinds in KINDS.items():
            fitting = {n: c for n, c in self._choices.items() if units.base_unit(survey.unit_of(n)) in kinds}
            own = survey.named(getattr(survey.method.pair, key)) if survey.method else ""
            table.offer(key, fitting, own)
        return table

    def _stages(self, place: Place, parent: Mapping[str, Any]) -> list[Table]:
        listed = tables_in(parent.get(str(place[-1]))) if len(place) < _DEEPEST else []
        return [self._stage((*place, at), written) for at, written in self._counted(listed)]

    def _stage(self, place: Place, written: Mapping[str, Any]) -> Table:
        kind = str(written.get("kind", ""))
        if (model := self.kinds.get(kind)) is None:
            return Table(place, {}, {"kind": phrase("This kind of stage is not known.")}, title=kind[:60])
        table = described(place, model, written)
        table.title, table.about = model.shown_as or kind, model.does
        del table.fields["kind"]
        table.fields = dict(sorted(table.fields.items(), key=lambda item: item[0] in _OF_MANY_STAGES))
        if kind == "repeat":
            del table.fields["stages"]
            table.problems.pop("stages", None)
            table.stages = self._stages((*place, "stages"), written)
        control = str(written.get("control", self.survey.control))
        for key, each in table.fields.items():
            info = model.model_fields[key]
            if key_of(info).channel:
                table.offer(key, self._movable, self.survey.control if key == "control" else "")
            elif key == "rate":
                table.amend(key, unit=each.unit or self._rate_unit(str(written.get("pace", control))))
                table.amend(key, folded=self._jack in BY_HAND or each.folded)
            elif takes_target(info):
                table.amend(key, unit=each.unit or self.survey.unit_of(control))
                self._evaluate(table, key)
        return table

    def _evaluate(self, table: Table, key: str) -> None:
        """An expression is left to the check of the whole, which knows all its names."""
        each = table.fields[key]
        for text in each.value if isinstance(each.value, list) else [each.value]:
            try:
                if each.unit and _PLAIN.fullmatch(text):
                    units.parse(text, each.unit)
            except InputError as error:
                table.problems.setdefault(key, str(error))

    def _rate_unit(self, channel: str) -> str:
        unit = self.survey.unit_of(channel)
        return "mm/s" if self.survey.gearing_of(channel) else unit and f"{unit}/s"

    def _limit(self, at: int, written: Mapping[str, Any]) -> Table:
        table = described(("limits", at), LimitSection, written, wording.LIMIT)
        table.offer("channel", self._choices)
        table.offer("action", wording.ACTIONS)
        for key in ("min", "max"):
            table.amend(key, unit=self.survey.unit_of(written.get("channel")))
        table.amend("max", required="min" not in written)
        return table

    def _control(self) -> Table:
        survey, written = self.survey, self.survey.table("control")
        table = described(("control",), ControlSection, written, wording.CONTROL)
        control, powered = survey.control, self._jack == "powered"
        for key in table.fields:
            table.amend(key, folded=key not in ("channel", "rate", *_OF_A_MACHINE))
        table.offer("channel", self._movable, survey.usual_control)
        gearing, unit = survey.gearing_of(control), survey.unit_of(control)
        paced = [stage.fields["rate"] for stage in self.program or () if "rate" in stage.fields]
        table.amend(
            "rate", unit=self._rate_unit(control), required=powered and not all(r.value for r in paced)
        )
        if self._jack in BY_HAND:
            table.amend("rate", help=term("By hand none is needed. It only serves to estimate the time."))
        elif powered and gearing and (survey.exact or gearing == 1):
            speed = survey.rig.jack.max_speed
            most = [highest_rate(speed, 1.0, "mm"), highest_rate(speed, gearing, unit)]
            same = gearing == 1 or units.base_unit(unit) == "mm"
            text = most[1] if same else " = ".join(most)
            table.amend("rate", help=phrase("This jack allows up to {rate}.", rate=text))
        # With no ram to watch, the guards need it by hand too.
        needed = powered or (control == survey.usual_control and not survey.rig.jack.position)
        unknown = needed and gearing is None and units.unit(unit).dimension == units.NONE and bool(unit)
        own = table_of(written.get("gearing")).get(control)
        label, text = wording.CONTROL["gearing"]
        table.fields["gearing"] = plain_field(
            "gearing", label, own, help=text, unit=unit and f"{unit}/mm", required=unknown, folded=not unknown
        )
        absent = _OF_A_PROGRAM if self._jack == "machine" else _OF_A_MACHINE
        table.keep(lambda key: key not in absent and (key != "gearing" or unknown))
        return table

    def _readings(self) -> Table:
        survey, written = self.survey, self.survey.table("readings")
        fields = {}
        for key in filter(None, ("time", "load", survey.control, *written)):
            label = term("Time") if key == "time" else term("Load") if key == "load" else key
            unit = "s" if key == "time" else survey.unit_of(key)
            fields[key] = plain_field(key, label, written.get(key), unit=unit)
        return Table(("readings",), fields)

    def _simulation(self) -> Table:
        model, written = self.survey.kind.simulation_model, self.survey.table("simulation")
        table = described(("simulation",), model, written, wording.SIMULATION)
        common = protocols.SimulationSection.model_fields
        table.keep(lambda key: key not in common or key in wording.SIMULATION)
        table.fields = {key: each for key, each in table.fields.items() if each.kind != "toml"}
        return table

    def sizes(self) -> list[str]:
        """The sizes of the specimen that a target may use, with their values."""
        known = self.survey.method.constants if self.survey.method and self.survey.exact else {}
        return [f"{name} = {units.show(known[name].value, 'mm', 6)}" for name in ("L", "H") if name in known]

    def offered(self) -> list[dict[str, str]]:
        """The kinds of stage that can be added. Code is never run from a form, and aliases show once."""
        groups: list[tuple[str, Mapping[str, type[protocols.Stage]]]] = [
            (term("Of this method"), self.survey.kind.stages),
            (term("Free stages"), {**basic.KINDS, "history": History}),
            (term("Standard sequences"), presets.KINDS),
        ]
        return [
            {"kind": kind, "title": model.shown_as or kind, "group": group}
            for group, kinds in groups
            for model, kind in {model: kind for kind, model in kinds.items()}.items()
        ]


def _can_control(unit: str) -> bool:
    return units.base_unit(unit) in ("mm", "rad", "N", "N*mm")
