"""Kinds of rig-file value that several drivers take."""

import re
from functools import partial
from typing import Annotated

from pydantic import AfterValidator, Field

from rig import units
from rig.errors import InputError


def _host(text: str) -> str:
    host = units.plain(text)
    if not re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63}){0,9}", host, re.ASCII):
        raise InputError(f'{host[:60]!r} is not a host. Write a name or an address such as "192.168.0.10".')
    return host


def _unit_like(text: str, like: str) -> str:
    if units.unit(text).dimension != units.unit(like).dimension:
        raise InputError(f"{text!r} is not a unit like {like}. Name the unit that the instrument uses.")
    return text


Host = Annotated[str, AfterValidator(_host)]
TcpPort = Annotated[int, Field(gt=0, lt=65536)]
LengthUnit = Annotated[str, AfterValidator(partial(_unit_like, like="mm"))]
ForceUnit = Annotated[str, AfterValidator(partial(_unit_like, like="N"))]
