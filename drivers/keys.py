"""Kinds of rig-file value that several drivers take."""

import re
from functools import partial
from typing import Annotated

from pydantic import AfterValidator, Field

from rig import units
from rig.errors import InputError
from rig.messages import phrase


def _host(text: str) -> str:
    host = units.plain(text)
    if not re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63}){0,9}", host, re.ASCII):
        raise InputError(
            phrase(
                '{host!r} is not a host. Write a name or an address such as "192.168.0.10".', host=host[:60]
            )
        )
    return host


def _unit_like(text: str, like: str) -> str:
    if units.unit(text).dimension != units.unit(like).dimension:
        raise InputError(
            phrase(
                "{text!r} is not a unit like {like}. Name the unit that the instrument uses.",
                text=text,
                like=like,
            )
        )
    return text


Host = Annotated[str, AfterValidator(_host)]
TcpPort = Annotated[int, Field(gt=0, lt=65536)]
LengthUnit = Annotated[str, AfterValidator(partial(_unit_like, like="mm"))]
ForceUnit = Annotated[str, AfterValidator(partial(_unit_like, like="N"))]
