"""A method's roles as a form: for each, a menu of the channels that fit."""

from rig import units
from rig.messages import phrase, term
from rig.workflows.preparing.survey import Survey
from rig.workflows.preparing.tables import Table, plain_field

UNUSED = "-"
"""In a role's menu: leave it without a channel, although the rig has a namesake."""
_FEW_ROLES = 8


def roles_of(survey: Survey) -> Table:
    channels = survey.channels
    table = Table(("channels",), {}, dict(channels.faults))
    many = len(channels.needs) > _FEW_ROLES
    for role, need in channels.needs.items():
        mapped, playing = survey.mapping.get(role), channels.roles[role]
        usual = playing if mapped is None and playing else ""
        table.fields[role] = plain_field(
            role,
            role,
            UNUSED if mapped == "" and not need.required else mapped,
            help=survey.kind.card.place_of(role),
            required=need.required and not usual,
            folded=many and bool(usual or not need.required) and bool(table.fields),
        )
        names = [name for name in channels.fitting(need.like) if _alike(survey.units[name], need.like)]
        names += [
            name for name in channels.fitting("rad") if need.or_angle and _alike(survey.units[name], "rad")
        ]
        choices = {name: name if many else _caption(survey, name, role) for name in names}
        if not need.required:
            choices[UNUSED] = term("Not used")
        table.offer(role, choices, usual or ("" if need.required else UNUSED))
        if need.required and not names:
            text = phrase("The rig has no channel in a unit like {like}.", like=need.like)
            table.problems.setdefault(role, text)
    for role, name in survey.mapping.items() if survey.exact else ():
        if role not in channels.needs:
            table.fields[role] = plain_field(role, role, name or UNUSED, kind="choice")
            table.problems[role] = phrase("The method has no such role. Empty it.")
    return table


def _caption(survey: Survey, name: str, role: str) -> str:
    channel, other = survey.rig.channels.get(name), survey.named(name)
    parts = [name, channel.description if channel else "", "" if other in (name, role) else f"→ {other}"]
    return "  ".join(filter(None, parts))


def _alike(unit: str, like: str) -> bool:
    """Angles and strains have the same dimension, but one is no gauge for the other."""
    return units.base_unit(unit) == units.base_unit(like)
