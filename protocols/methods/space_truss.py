"""A slab of square pyramids, loaded downward at its centre node."""

from dataclasses import replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from protocols.card import BENDING, Card, sketch, to_failure
from protocols.cycles import Cycle, cycle_table, cycles
from protocols.keys import Key
from protocols.method import Channels, Method, SpecimenSection, Stiffness, Stress
from protocols.methods.common import MEMBER, MODULUS, SECTION
from protocols.trace import Trace, number, result
from rig.errors import InputError, suggest
from rig.files import Length
from rig.formulas.truss import pyramid_slab
from rig.messages import phrase, term
from rig.results import Column, Findings, Line, Structure, Table

_UNIT_LOAD = {"1": (0.0, 0.0, -1.0)}


class Slab(SpecimenSection):
    span: Annotated[Length, Key(term("Between the supports."), usual=MEMBER)]
    bays: Annotated[int, Field(ge=1, le=8), Key(term("Pyramids along each side."))] = 3
    depth: Annotated[
        Length | None, Key(term("Between the layers. If empty, all members are equally long."), usual=SECTION)
    ] = None
    supports: Literal["held", "sliding"] = "held"
    member_width: Annotated[Length, Key(usual=SECTION)]
    member_depth: Annotated[Length, Key(usual=SECTION)]
    modulus: Annotated[Stress, Key(usual=MODULUS)]
    joint_stiffness: Annotated[
        Stiffness | None, Key(term("The axial spring at each member end, for a second prediction."))
    ] = None
    gauged_members: Annotated[
        tuple[str, ...],
        Field(max_length=600),
        Key(term("By their nodes, such as 1-13. Each takes two strain gauges.")),
    ] = ()


class SpaceTruss(Method[Slab]):
    card = Card(
        term("Space truss"),
        term("A slab of square pyramids, loaded at its centre. Gives the force in each member."),
        BENDING,
        sketch("space-truss"),
        {
            "node_1": term("At the loaded centre node. Positive downward."),
            "node_*": term("At the node of this number. Positive downward."),
            "strain_*": term("In pairs, on opposite faces of each gauged member. Tension is positive."),
        },
        to_failure("L/50"),
    )
    specimen_model = Slab
    examples: ClassVar = {
        "space-truss": term("Timber space truss: one-way cycles at span ratios, then to failure"),
        "space-truss-hand-pump": term("The same truss on a hand-pumped jack, with the operator guided"),
    }

    def set_up(self, channels: Channels) -> None:
        slab = self.specimen
        self.truss = truss = pyramid_slab(
            span=slab.span, bays=slab.bays, depth=slab.depth, sliding=slab.supports == "sliding"
        )
        rigidity = slab.modulus * slab.member_width * slab.member_depth
        self.pinned = truss.solve(_UNIT_LOAD, axial_rigidity=rigidity)
        self.displacement = channels.required("node_1")
        self.nodes = {node: name for node in truss.nodes if (name := channels.optional(f"node_{node}"))}
        self.define("L", slab.span, "mm")
        self.define("EA", rigidity, "N")

        self.stiffness = -1 / self.pinned.movements["1"][2]
        self.define("predicted.stiffness", self.stiffness, "N/mm")
        # Both lines end at one load, so that the stiff one does not set the scale of the chart.
        reach = slab.span / 60
        top = self.stiffness * reach / 9
        self.overlays.append(Line(term("Pin-jointed truss"), (0.0, top / self.stiffness), (0.0, top)))
        if slab.joint_stiffness is not None:
            sprung = truss.solve(_UNIT_LOAD, axial_rigidity=rigidity, joint_stiffness=slab.joint_stiffness)
            self.overlays.append(
                Line(term("With joint springs"), (0.0, -top * sprung.movements["1"][2]), (0.0, top))
            )

        self.forces = self._member_forces(channels)
        self.layout = {
            "nodes": {name: list(place) for name, place in truss.nodes.items()},
            "members": [list(member) for member in truss.members],
            "supports": dict(truss.supports),
            "gauged": list(self.forces),
        }

    def _member_forces(self, channels: Channels) -> dict[int, str]:
        """The force channel of each gauged member, by the member's index."""
        known = {
            f"{a}-{b}": index for index, ends in enumerate(self.truss.members) for a, b in (ends, ends[::-1])
        }
        forces: dict[int, str] = {}
        for pair, member in enumerate(self.specimen.gauged_members):
            if member not in known:
                raise InputError(
                    phrase(
                        "specimen.gauged_members: no member joins {member!r}. {mend}",
                        member=member,
                        mend=suggest(member, known),
                    )
                )
            if known[member] in forces:
                raise InputError(
                    phrase("specimen.gauged_members: {member} is listed twice. Remove one.", member=member)
                )
            faces = [channels.required(f"strain_{2 * pair + face}", "microstrain") for face in (1, 2)]
            name = "_".join(self.truss.members[known[member]])
            forces[known[member]] = self.derive(f"force_{name}", f"EA * mean({', '.join(faces)})", "kN")
            # Near zero load a share is noise over noise, so the divisor has a floor.
            self.derive(f"share_{name}", f"force_{name} / max({self.load}, 0.1 kN)", "%")
        return forces

    def findings(self, trace: Trace) -> Findings:
        done = cycles(trace, self.load)
        firsts = [cycle for cycle in done if cycle.cycle == 1]
        last = firsts[-1] if firsts else None
        secant = last.load / last.displacement if last and last.displacement else None
        ended = next((cycle for cycle in reversed(done) if cycle.residual is not None), None)
        stiffness = result(secant, "N/mm", phrase("No cycle has reached its peak."), self.stiffness)
        residual = result(ended and ended.residual, "mm", phrase("No cycle has ended."))
        if last:
            label = phrase("Secant stiffness at {level}, cycle 1", level=last.level)
            note = phrase("Predicted by: {name}.", name=term("Pin-jointed truss"))
            stiffness = replace(stiffness, label=label, note=note)
        if ended:
            label = phrase(
                "Residual displacement after {level}, cycle {cycle}", level=ended.level, cycle=ended.cycle
            )
            residual = replace(residual, label=label)
        results = {
            "failure_load": trace.strength(),
            "displacement_at_failure": trace.displacement_at_failure(),
            "secant_stiffness": stiffness,
            "residual_displacement": residual,
        }
        tables = (*self._shares(trace, last), *cycle_table(done))
        return Findings(results, tables, structures=self._shape(trace), key=tuple(results))

    def _shares(self, trace: Trace, peak: Cycle | None) -> tuple[Table, ...]:
        """The eight most loaded members at the last level's first peak."""
        if peak is None or not self.forces or not peak.load:
            return ()
        read = trace.read(list(self.forces.values()), np.array([peak.row]))
        rows = []
        for index in sorted(self.forces, key=lambda index: -round(abs(self.pinned.forces[index]), 6))[:8]:
            force = read[self.forces[index]][0]
            member = "-".join(self.truss.members[index])
            rows.append((member, number(force), number(force / peak.load), self.pinned.forces[index]))
        columns = (
            Column(term("Member")),
            Column(term("Member force"), "N"),
            Column(term("Share"), "%"),
            Column(term("Pin-jointed share"), "%"),
        )
        return (Table(phrase("Most loaded members at {level}", level=peak.level), columns, tuple(rows)),)

    def _shape(self, trace: Trace) -> tuple[Structure, ...]:
        """The truss now, or at its highest load once the program is over."""
        if not len(trace.load):
            return ()
        row = int(trace.load.argmax()) if trace.over else len(trace.load) - 1
        read = trace.read([*self.nodes.values(), *self.forces.values()], np.array([row]))
        sags = {node: number(read[name][0]) for node, name in self.nodes.items()}
        members = range(len(self.truss.members))
        structure = Structure(
            term("Member forces at the highest load") if trace.over else term("Member forces"),
            float(trace.load[row]),
            dict(self.truss.nodes),
            {node: (0.0, 0.0, -(sags.get(node) or 0.0)) for node in self.truss.nodes},
            tuple(self.truss.members),
            tuple(number(read[self.forces[m]][0]) if m in self.forces else None for m in members),
        )
        return (structure,)


METHOD = SpaceTruss
