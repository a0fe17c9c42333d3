"""Units as other people's files spell them."""

import re
from contextlib import suppress
from functools import lru_cache

from rig import units
from rig.errors import InputError

_FORCES = "N kN daN cN kgf gf kp tf tonf lbf kip kips"
_MASSES = "kg g t ton tons tonne"
_LENGTHS = "mm cm m um μm in inch inches ft"
_ANGLES = "rad mrad deg degree degrees °"
_TIMES = "s sec ms min h"
_WRITTEN_OUT = {
    "lbf": "lb lbs pounds",
    "N": "newton newtons",
    "kN": "kilonewton kilonewtons",
    "kgf": "kg重 kgw",
    "t": "トン",
    "mm": "millimeter millimeters millimetre millimetres",
    "m": "meters metres",
    "um": "micron microns",
    "rad": "radian radians ラジアン",
    "deg": "度",
    "%": "percent pct %rad",
    "s": "seconds secs 秒",
    "ms": "msec",
    "V": "volt volts",
}
_SPELLINGS = {
    name.casefold(): name for name in f"{_FORCES} {_MASSES} {_LENGTHS} {_ANGLES} {_TIMES}".split()
} | {written: name for name, others in _WRITTEN_OUT.items() for written in others.split()}
_RATIOS = {"%": 0.01, "‰": 0.001, "ratio": 1.0, "mm/mm": 1.0, "in/in": 1.0, "mm/m": 0.001}
_KINDS = {
    name: kind
    for kind, names in {
        "force": f"{_FORCES} MN mN",
        "mass": _MASSES,
        "length": _LENGTHS,
        "angle": _ANGLES,
        "time": _TIMES,
    }.items()
    for name in names.split()
}
_ANY_CASE = _SPELLINGS | {
    name.casefold(): name for name in ("Pa", "kPa", "MPa", "GPa", "psi", "ksi", "bar", "V", "Hz", "J", "kJ")
}
_OTHER_UNIT = re.compile(
    r"[-%‰1dμ]|[μu](?:ε|e|st|strain)|[mμu]?[va]|[kmg]?pa|[pk]si|bar|°[cf]|degc|k?hz|k?j|nm"
    r"|(?:[kmμuc]?[nmv]|kgf|tf|lbf?|kips?|in|rad|%) ?/ ?\w{1,4}\^?\d?|mm\^?[23]|cycles?|segments?|counts?|回"
    r"|k?n[-*·・. ]?m?m ?/ ?m?rad",
    re.IGNORECASE,
)
_FORCE = r"(?:k|da|M)?N|kgf?|tonf?|tf?|lb[fs]?|kips?"
_BY = "-*·・⋅∙•×x."
# With a space, "in lbs" is English for a force.
MOMENT = rf"(?i:({_FORCE})[{_BY}_ ]{{0,3}}(mm|cm|m|in|ft)|(in(?![_ ])|ft)[{_BY}_ ]?(lb[fs]?|kips?))"
_SCALE = re.compile(
    r"[x×*]? ?(?:10\^?\(?(?P<power>-\d)\)?|10\^(?P<up>\d)|1e(?P<e>-?\d)|1/(?P<divisor>10+))[ *]?"
)
_MULTIPLIER = re.compile(r"[x×*] ?(?:10|0[.,]|1e|1/)[-+^(\d]*|10(?:\^\(?-?|-)\d+|1/10+", re.IGNORECASE)
BRACKETED = re.compile(r"[\[(<{【〔]([^\[\](){}<>【】〔〕]*)[\])>}】〕]")


def tidy(text: str) -> str:
    """One line of printable text, short enough for a message."""
    printable = "".join(c if c.isprintable() else " " for c in units.plain(text[:200]))
    return " ".join(printable.split())


@lru_cache(maxsize=4096)
def read_unit(text: str) -> tuple[str, float] | None:
    """The unit and its multiplier in `kN`, `(MM)`, `kN-m` or `×10^-3 rad`; None for what is no unit."""
    text = tidy(text)
    if match := BRACKETED.fullmatch(text):
        text = match[1].strip()
    scale = 1.0
    if match := _SCALE.match(text):
        scale, text = _scale(match), text[match.end() :]
    if known := _simple(text) or _moment(text):
        return known, scale
    return (text, scale) if _OTHER_UNIT.fullmatch(text) else None


def _scale(match: re.Match[str]) -> float:
    power = match["power"] or match["up"] or match["e"]
    return 10.0 ** int(power) if power else 1 / int(match["divisor"])


def is_multiplier(text: str) -> bool:
    """Whether a cell holds one and nothing else: `x10^-3`, `(1/1000)`, `×100`."""
    return bool(_MULTIPLIER.fullmatch(tidy(text).strip("()[] ")))


def read_multiplier(text: str) -> float | None:
    """None for one such as `×100`, which may have been applied to the numbers or may be left to apply."""
    match = _SCALE.fullmatch(tidy(text).strip("()[] "))
    return _scale(match) if match else None


def _simple(text: str) -> str | None:
    return text if text in _KINDS else _SPELLINGS.get(text.casefold().replace(" ", "").rstrip("."))


def _moment(text: str) -> str | None:
    match = re.fullmatch(MOMENT, text.rstrip("."))
    # These are nanometres, and words.
    if not match or text == "nm" or text.casefold() in ("tin", "tm", "tmm", "tcm", "tft", "nin"):
        return None
    force = _simple(match[1] or match[4])
    return force and f"{force}*{_simple(match[2] or match[3])}"


def kind_of_unit(unit: str) -> str:
    """force, moment, mass, length, angle, ratio, time or other. Kilograms on an arm count as a mass."""
    force, _, arm = unit.partition("*")
    if _KINDS.get(arm) == "length":
        return {"force": "moment", "mass": "mass"}.get(_KINDS.get(force, ""), "other")
    return "ratio" if unit.casefold() in _RATIOS else _KINDS.get(unit, "other")


def respelled(unit: str) -> str:
    """`N/MM^2` or `kN-m` as `rig.units` spells it. What that knows already, or never will, stays."""
    for text in (unit, _moment(unit), re.sub(r"[^\W\d_]+", lambda m: _in_our_case(m[0]), unit)):
        with suppress(InputError):
            if text:
                units.unit(text)
                return text
    return unit


def _in_our_case(word: str) -> str:
    return word if word in _KINDS else _ANY_CASE.get(word.casefold(), word)


def size_of(unit: str) -> units.Quantity | None:
    """None for a unit that we cannot compute with, and for a mass, which may stand for a force."""
    if unit.casefold() in _RATIOS:
        return units.Quantity(_RATIOS[unit.casefold()])
    if kind_of_unit(unit) == "mass" or unit in ("", "-", "1") or re.match(r"(?i)kg(?!f)", unit):
        return None
    try:
        return units.unit(respelled("microstrain" if unit == "μ" else unit))
    except InputError:
        return None
