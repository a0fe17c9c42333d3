"""A channel that comes late may be recorded, and must never control or guard a jack."""

from collections import defaultdict
from collections.abc import Iterator

from rig.engine.following import judged_on
from rig.engine.gauges import always_needed, feedback
from rig.engine.wiring import Wiring
from rig.errors import InputError
from rig.messages import phrase
from rig.steps import Ramp, ToFailure


def check_late(wiring: Wiring) -> None:
    """Raise `InputError` if one would, or if the main curve could not be aligned."""
    if not any(wiring.lateness.values()):
        return
    for name in () if wiring.plan.watch else _relied_on(wiring):
        for part in filter(wiring.is_late, wiring.measured([name])):
            source = wiring.channels[part].source
            text = phrase(
                "{name} depends on {source}, whose rows may come {seconds:g} s late, so it can neither "
                'control nor guard a jack. Use a live instrument for it, or give its limit action = "warn".',
                name=name,
                source=source,
                seconds=wiring.lateness[source],
            )
            raise InputError(text)
    for name in () if wiring.plan.watch else filter(wiring.is_late, wiring.plan.pair):
        text = phrase(
            "{name} comes late, so the main curve could not follow the program. Choose a live channel.",
            name=name,
        )
        raise InputError(text)
    _ = wiring.curve_home
    if wiring.plan.watch and not wiring.plan.is_recording:
        wiring.home(filter(None, judged_on(wiring)))


def late_notes(wiring: Wiring) -> list[str]:
    return [
        phrase(
            "A limit on {name} is seen up to {seconds:g} s late.",
            name=name,
            seconds=wiring.lateness[wiring.channels[name].source],
        )
        for name in dict.fromkeys(limit.channel for limit in wiring.limits if wiring.is_late(limit.channel))
    ]


def _relied_on(wiring: Wiring) -> Iterator[str]:
    """The guards read the main displacement too."""
    yield from (*always_needed(wiring), wiring.plan.displacement)
    for step in wiring.plan.steps:
        yield from feedback(step)
        if isinstance(step, Ramp | ToFailure) and step.until:
            read = defaultdict[str, float](float)
            step.until()(read)
            yield from read
