"""The flags that `rig evaluate` and `rig report` share: one for each field of `Choices`."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Annotated, Any

import typer

from rig.messages import phrase
from rig.workflows.reviewing.choices import Choices, flag

_FLAGS = {
    "method": (
        "M",
        phrase("basic, cycles, elastoplastic, eeep, en12512 or en26891. A run has its own by default."),
    ),
    "load": ("COL", phrase('A heading, col3, or an expression: "col3 - col4".')),
    "displacement": ("COL", phrase("Likewise; a length or an angle.")),
    "load_unit": ("U", phrase("Where the file gives none: kN, kgf, lbf, kN*m, ...")),
    "displacement_unit": ("U", phrase("Likewise: mm, in, rad, ...")),
    "block": ("N|SHEET|all", phrase("Which curve, in a file with several.")),
    "decimal": ("point|comma", phrase("The decimal mark, where 1,234 is in doubt.")),
    "side": (
        "SIDE",
        phrase(
            "positive, negative or average. By default positive, or for elastoplastic the side that failed."
        ),
    ),
    "envelope": ("NAME", phrase("hull (default), running-maximum or turning-points.")),
    "remove_slack": (None, phrase("Take initial slack off the envelope.")),
    "cap": ("D", phrase('Cut the envelope here, such as "1/30 rad" or "30 mm".')),
    "specified": ("D", phrase("The deformation of criterion (d); 1/120 rad by default.")),
    "height": ("H", phrase("Gauge spacing, to relate angles to a record in mm.")),
    "length": ("L", phrase('Wall length for the wall factor, such as "1.82 m".')),
    "alpha": ("A", phrase("Reduction factor on the capacity; 1 by default.")),
    "joint": (None, phrase("Use the elastoplastic rules for a joint.")),
    "estimated_load": ("F", phrase("Fest of en26891: a force, or a moment.")),
    "reversal": ("D", phrase("The least return that counts as a reversal.")),
}


def _as_option(choice: inspect.Parameter) -> inspect.Parameter:
    metavar, text = _FLAGS[choice.name]
    option = typer.Option(flag(choice.name), metavar=metavar, help=text, show_default=False)
    return choice.replace(annotation=Annotated[choice.annotation, option])


def with_choices(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command those flags, gathered into its parameter `choices`."""

    @wraps(command)
    def with_flags(**given: Any) -> None:
        choices = Choices(**{field.name: given.pop(field.name) for field in fields(Choices)})
        command(choices=choices, **given)

    options = [_as_option(choice) for choice in inspect.signature(Choices).parameters.values()]
    parameters = [
        each.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, own in inspect.signature(command, eval_str=True).parameters.items()
        for each in (options if name == "choices" else [own])
    ]
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags
