"""Units at the edges. Inside, every number is in N, mm, s, rad, V, A and their products."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, Literal

from rig.errors import InputError
from rig.messages import phrase

__all__ = ["parse", "show"]

System = Literal["si", "kgf"]
Dimension = tuple[float, ...]
"""Exponents of the base units. Angles and strains have none."""

_BASE = {"N": "force", "mm": "length", "s": "time", "V": "voltage", "A": "current", "degC": "temperature"}
NONE: Dimension = (0.0,) * len(_BASE)

# A short vocabulary loads far faster than Pint's own, and has no `ton` that is a US mass.
_DEFINITIONS = """
rad = [] = radian = radians; mrad = 1e-3 rad; deg = 0.017453292519943295 rad = degree = degrees
percent = 0.01 rad; strain = rad; microstrain = 1e-6 rad = ue = uST = ustrain = με = μST = μstrain
kN = 1e3 N = KN = kn; MN = 1e6 N; daN = 10 N; cN = 0.01 N; mN = 1e-3 N
kgf = 9.80665 N = kp = Kgf = KGF; gf = 1e-3 kgf; tonf = 1e3 kgf = tf
lbf = 4.4482216152605 N; kip = 1e3 lbf = kips
m = 1e3 mm; cm = 10 mm; um = 1e-3 mm = μm; inch = 25.4 mm = in = inches; ft = 12 inch
ms = 1e-3 s; sec = s; min = 60 s; h = 3600 s; day = 24 h = days; Hz = 1 / s; kHz = 1e3 Hz
Pa = N / m ** 2; kPa = 1e3 Pa; MPa = 1e6 Pa; GPa = 1e9 Pa; bar = 1e5 Pa
psi = lbf / inch ** 2; ksi = 1e3 psi; J = N * m; kJ = 1e3 J; Nm = N * m; kNm = kN * m; Nmm = N * mm
kg = N * s ** 2 / m; g = 1e-3 kg
mV = 1e-3 V; uV = 1e-6 V = μV; mA = 1e-3 A; uA = 1e-6 A = μA; ohm = V / A = Ω; kohm = 1e3 ohm
"""
_MASS_HINTS = {"t": "tonf", "ton": "tonf", "tons": "tonf", "tonne": "tonf", "lb": "lbf", "lbs": "lbf"}
_WORD = r"[^\W\d_]+"
_FACTOR = rf"(?:{_WORD}(?:\^-?\d)?|1)"
_UNIT = re.compile(rf"\(?{_FACTOR}\)?(?:[*/]\(?{_FACTOR}\)?){{0,7}}")
NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"([-+]?{NUMBER})(?:\s*/\s*({NUMBER}))?\s*(.*)", re.DOTALL)
_MAX_TEXT = 200


@dataclass(frozen=True)
class Quantity:
    """A value in base units."""

    value: float
    dimension: Dimension = NONE


def plain(text: str) -> str:
    """Full-width digits, superscripts and typographic minus signs as their ASCII twins."""
    return unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").strip()


@cache
def _registry() -> Any:
    import pint

    lines = [f"{unit} = [{name}]" for unit, name in _BASE.items()]
    for entry in re.split(r"[;\n]", _DEFINITIONS.strip()):
        lines.append(re.sub(r"(?<=\d) (?=[A-Za-z])", " * ", entry.strip()))
    return pint.UnitRegistry(lines)


@lru_cache(maxsize=1024)
def unit(text: str) -> Quantity:
    """The size and dimension of one `text`, such as `kgf/cm^2`, `kN*mm` or `mm2`."""
    name = plain(text[:_MAX_TEXT])
    if name in ("", "-", "1", "rad"):
        return Quantity(1.0)
    if name in _BASE:
        return Quantity(1.0, tuple(float(base == name) for base in _BASE))
    name = name.replace("**", "^").replace("%", "percent").replace("°C", "degC").replace("°", "deg")
    name = re.sub(r"[\s·・⋅]+", "*", re.sub(r"\s*([*/^])\s*", r"\1", name))
    name = re.sub(rf"({_WORD})(-?\d)", r"\1^\2", name).replace("^^", "^")
    name = f"1{name}" if name.startswith("/") else name
    for word in re.findall(_WORD, name):
        if word in _MASS_HINTS:
            raise InputError(
                phrase("{word!r} is a mass, not a force. Write {unit!r}.", word=word, unit=_MASS_HINTS[word])
            )
    unknown = InputError(
        phrase("{text!r} is not a known unit. Write one such as mm, kN, kgf, N/mm^2 or mm/s.", text=text[:40])
    )
    if not _UNIT.fullmatch(name) or name.count("(") != name.count(")"):
        raise unknown
    try:
        size = _registry().Quantity(1.0, name).to_root_units()
    except Exception:  # Pint's parser raises many unrelated types.
        raise unknown from None
    # Rounding removes the last-bit error of chained factors, so that 1 MPa is exactly 1.
    factor = float(f"{size.magnitude:.15g}")
    return Quantity(factor, tuple(float(size.dimensionality[f"[{kind}]"]) for kind in _BASE.values()))


def quantity(text: str | float) -> Quantity:
    """Read `2700 mm`, `1/450 rad` or a bare number."""
    written = plain(str(text)[: _MAX_TEXT + 1])
    match = _QUANTITY.fullmatch(written) if len(written) <= _MAX_TEXT else None
    if not match:
        raise InputError(
            phrase(
                '{written!r} is not a quantity. Write a number and a unit, such as "2700 mm".',
                written=written[:40],
            )
        )
    number, divisor, name = match.groups()
    if re.match(r",?\d", name) and not name.startswith("1/"):
        raise InputError(
            phrase(
                "{written!r} is ambiguous. Use a decimal point and no thousands separator.", written=written
            )
        )
    size = unit(name)
    value = float(number) / (float(divisor or 1) or math.nan) * size.value
    if not math.isfinite(value):
        raise InputError(phrase("{written!r} is not a finite number. Correct the value.", written=written))
    return Quantity(value, size.dimension)


def expect(found: Quantity, like: str, written: object) -> float:
    """The value of `found`, if it has the dimension of the unit `like`. A bare zero fits any."""
    wanted = unit(like).dimension
    if found.dimension == wanted or found == Quantity(0.0):
        return found.value
    if not like or like == "-":
        raise InputError(phrase("{written!r} should be a plain number. Leave out the unit.", written=written))
    # A ratio or an angle has a unit already, and its number would be wrong in any other.
    if found.dimension == NONE and not re.search(rf"({_WORD}|[%°])\)?\s*$", plain(str(written))):
        raise InputError(
            phrase(
                '{written!r} has no unit. Write it with one, such as "{value:g} {like}".',
                written=written,
                value=found.value,
                like=like,
            )
        )
    if re.search(r"kg(?!f)", str(written)) and wanted[0]:
        raise InputError(
            phrase("{written!r} holds a mass where a force belongs. Write 'kgf' for 'kg'.", written=written)
        )
    raise InputError(
        phrase(
            "{written!r} has the wrong dimension. Give it in {like} or a unit of the same kind.",
            written=written,
            like=like,
        )
    )


def parse(text: str | float, like: str) -> float:
    """`text` in base units, refused unless it has the dimension of the unit `like`."""
    return expect(quantity(text), like, text)


def name_of(dimension: Dimension) -> str:
    """The base unit of a dimension, such as `N/mm^2`; empty for a plain number."""

    def powers(sign: int) -> list[str]:
        pairs = [(base, power * sign) for base, power in zip(_BASE, dimension, strict=True)]
        return [base if power == 1 else f"{base}^{power:g}" for base, power in pairs if power > 0]

    above, below = powers(1), powers(-1)
    return "/".join(["*".join(above) or "1", *below]) if above or below else ""


def base_unit(text: str) -> str:
    """The unit that values of the same kind as `text` have inside: `kN` gives `N`, `deg` gives `rad`."""
    angle = plain(text) in ("rad", "mrad", "deg", "°")
    return "rad" if angle else name_of(unit(text).dimension)


_SHOWN = {
    "N": ("kN", "kgf"),
    "N/mm": ("kN/mm", "kgf/mm"),
    "N/rad": ("kN/rad", "kgf/rad"),
    "N/s": ("kN/s", "kgf/s"),
    "N*rad": ("kN*rad", "kgf*rad"),
    "N*mm": ("kN*m", "kgf*m"),
    "N*mm/rad": ("kN*m/rad", "kgf*m/rad"),
    "N*mm*rad": ("kN*m*rad", "kgf*m*rad"),
    "N*mm/s": ("kN*m/s", "kgf*m/s"),
    "N*mm^2": ("kN*m^2", "kgf*cm^2"),
    "N/mm^2": ("N/mm^2", "kgf/cm^2"),
    "N/mm^3": ("N/mm^3", "kgf/cm^3"),
}
_SMALL_MOMENT = 1e5
"""N*mm. A dowel's moment, or the energy of a small test, is below 0.1 kN*m."""


def shown_unit(base: str, system: System = "si", size: float = math.inf) -> str:
    """The unit in which to show a value held in `base`. Divide by `unit(...).value` to convert.

    `size` is the value, or the largest of a column. A small moment or energy is then in kN*mm, not kN*m.
    """
    if base == "N*mm" and abs(size) < _SMALL_MOMENT:
        return ("kN*mm", "kgf*mm")[system == "kgf"]
    return _SHOWN.get(base, (base, base))[system == "kgf"]


def show(value: float, in_unit: str, digits: int = 4) -> str:
    """A value in base units as text in `in_unit`, such as `12.35 kN`."""
    number = float(f"{value / unit(in_unit).value:.{digits}g}") + 0.0
    return f"{number:.10g} {in_unit}".strip()


def as_fraction(angle: float, exact: bool = False) -> str | None:
    """A small angle as `-1/150 rad`. With `exact`, only if that is no rounding."""
    if not 1e-5 < abs(angle) < 0.2:
        return None
    divisor = float(f"{1 / abs(angle):.3g}")
    return None if exact and abs(divisor * abs(angle) - 1) > 1e-9 else f"{'-' * (angle < 0)}1/{divisor:g} rad"
