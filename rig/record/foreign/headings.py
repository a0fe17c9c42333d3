"""What a column's heading says: its name, its unit, and whether it is a load or a displacement."""

import re
from dataclasses import dataclass
from typing import Literal

from rig.units import plain

Role = Literal["load", "displacement"]

_FORCES = "N kN daN cN kgf gf kp tf tonf lbf kip kips"
_MASSES = "kg g t ton tons tonne"
_LENGTHS = "mm cm m um μm in inch inches ft"
_ANGLES = "rad mrad deg degree degrees °"
_TIMES = "s sec ms min h"
_SPELLINGS = {
    name.casefold(): name for name in f"{_FORCES} {_MASSES} {_LENGTHS} {_ANGLES} {_TIMES}".split()
} | {
    "lb": "lbf",
    "lbs": "lbf",
    "newton": "N",
    "newtons": "N",
    "kg重": "kgf",
    "kgw": "kgf",
    "トン": "t",
    "millimeters": "mm",
    "millimetres": "mm",
    "micron": "um",
    "microns": "um",
    "radian": "rad",
    "radians": "rad",
    "seconds": "s",
    "secs": "s",
    "msec": "ms",
    "秒": "s",
}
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
_OTHER_UNIT = re.compile(
    r"[-%‰1dμ]|[μu](?:ε|e|st|strain)|[mμu]?[va]|[kmg]?pa|[pk]si|bar|°[cf]|degc|k?hz|k?j"
    r"|[kd]?n[-*·・. ]?[mc]?m"
    r"|(?:[kmμuc]?[nmv]|kgf|lbf?|in|rad|%) ?/ ?\w{1,4}\^?\d?|mm\^?[23]|cycles?|segments?|counts?|回",
    re.IGNORECASE,
)
_SCALE = re.compile(
    r"[x×*]? ?(?:10\^?\(?(?P<power>-\d)\)?|10\^(?P<up>\d)|1e(?P<e>-?\d)|1/(?P<divisor>10+))[ *]?"
)
_BRACKETED = re.compile(r"[\[(<{【〔]([^\[\](){}<>【】〔〕]*)[\])>}】〕]")
_TRAILING = re.compile(r"(.+?)(?: in |[ _/,:]+|(?<=[^\0-\x7f])(?=[A-Za-z]))([^ _,:]+)")

_WORDS = {
    "load": r"(?<![a-z])(?:load|force|last)(?:cell)?(?![a-z])|kraft"
    r"|荷重|試験力|ロードセル|载荷|负荷|^力$",
    "displacement": r"(?<![a-z])(?:disp|defl|deform|extens|elong|stroke|slip|drift|travel|crosshead"
    r"|position|lvdt|gamma|angle|rotation)"
    r"|weg\b|verformung|verschiebung|durchbiegung|verlängerung|traverse"
    r"|変位|変形|ストローク|たわみ|撓み|伸び|すべり|位移|γ",
}
_NOT_A_CURVE = re.compile(
    r"(?<![a-z])(?:max|maximum|min|minimum|peak|command|cmd|set ?point|target|error|rate|speed|limit"
    r"|step|case|cycle|temp|temperature|width|thickness|diameter|length|height|stress)(?![a-z])"
    r"|soll|befehl|breite|dicke|geschwindigkeit|最大|最小|指令|目標|速度|温度|幅|厚さ|直径|ステップ"
)
_MAIN = {
    "load": {"load", "force", "kraft", "荷重", "試験力"},
    "displacement": {"displacement", "disp", "extension", "deflection", "weg", "変位"},
}
_RIVALS = {"stroke", "position", "crosshead", "extensometer", "elongation", "deformation", "angle"}
_RIVALS |= {"ストローク", "伸び", "変形角", "変位計"}
_STANDARD = {"standardkraft", "standardweg", "standardforce", "standardtravel"}


@dataclass(frozen=True)
class Heading:
    """`unit` is in our spelling where we know it. `aliases` are the texts above the column, as written."""

    name: str = ""
    unit: str | None = None
    scale: float = 1.0
    aliases: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.name} [{self.full_unit}]".strip() if self.unit else self.name

    @property
    def full_unit(self) -> str:
        return f"{self.scale:g} {self.unit}" if self.scale != 1 else self.unit or ""

    @property
    def kind(self) -> str | None:
        """force, mass, length, angle, time or other; None without a unit."""
        return _KINDS.get(self.unit, "other") if self.unit else None

    def is_named(self, role: Role) -> bool:
        return bool(re.search(_WORDS[role], _words(self.name)))

    def may_be(self, role: Role) -> bool:
        if _NOT_A_CURVE.search(_words(self.name)):
            return False
        if self.kind is None or " or " in str(self.unit) or (self.kind == "mass" and role == "load"):
            return self.is_named(role)
        return self.kind in (("force",) if role == "load" else ("length", "angle"))

    def rank(self, role: Role) -> int:
        """2 for the machine's standard channel, 1 for a plain name such as `Load` or `Stroke 2`, else 0."""
        name = key(self.name)
        return 2 if name in _STANDARD else int(name.rstrip("0123456789") in _MAIN[role] | _RIVALS)

    def is_main(self, role: Role) -> bool:
        return key(self.name) in _MAIN[role] | _STANDARD

    @property
    def is_time(self) -> bool:
        return self.kind == "time" or key(self.name) in ("time", "zeit", "時間", "経過時間")


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()


def key(text: str) -> str:
    """A heading without what varies in the typing: case, spaces, brackets and dots."""
    return re.sub(r"[\s_.\[\](){}<>【】〔〕]", "", plain(text).casefold())


def tidy(text: str) -> str:
    """One line of printable text, short enough for a message."""
    printable = "".join(c if c.isprintable() else " " for c in plain(text[:200]))
    return " ".join(printable.split())


def read_unit(text: str) -> tuple[str, float] | None:
    """The unit and its multiplier in `kN`, `(MM)` or `×10^-3 rad`; None for what is no unit."""
    text = tidy(text)
    if match := _BRACKETED.fullmatch(text):
        text = match[1].strip()
    scale = 1.0
    if match := _SCALE.match(text):
        power = match["power"] or match["up"] or match["e"]
        scale, text = 10.0 ** int(power) if power else 1 / int(match["divisor"]), text[match.end() :]
    if known := text if text in _KINDS else _SPELLINGS.get(text.casefold().replace(" ", "").rstrip(".")):
        return known, scale
    return (text, scale) if _OTHER_UNIT.fullmatch(text) else None


def read_heading(text: str) -> Heading:
    """From `Load [kN]`, `Load (kN)`, `Load/kN`, `Kraft in kN`, `load_kN` or `荷重kN`."""
    text = tidy(text).lstrip("#% ")
    for match in reversed(list(_BRACKETED.finditer(text))):
        if match[1] != "1" and (found := read_unit(match[1])):
            return _heading(f"{text[: match.start()]} {text[match.end() :]}", found, text)
    trailing = _TRAILING.fullmatch(text)
    found = read_unit(trailing[2]) if trailing else None
    # A lone letter or digit after a name is more often a label: "Gauge A", "Load 1".
    if trailing and found and (len(trailing[2]) > 1 or trailing[2] in "Nmst%μ"):
        return _heading(trailing[1], found, text)
    return Heading(text, aliases=(text,))


def _heading(name: str, unit: tuple[str, float], text: str) -> Heading:
    """With a multiplier left in the name, as in `Load x10 N`, the unit alone would mislead."""
    if re.search(r"(?:(?<![A-Za-z])[x×*/]|10[-^]) ?-?\d[-^\d.]*\W*$", name):
        return Heading(text, aliases=(text,))
    return Heading(" ".join(name.split()), unit[0], unit[1], (text,))
