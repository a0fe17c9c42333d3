"""What a column's heading says: its name, its unit, and whether it is a load or a displacement."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

from rig.tables.spellings import BRACKETED, MOMENT, kind_of_unit, read_unit, size_of, tidy
from rig.units import Quantity, plain

Role = Literal["load", "displacement"]

_TRAILING = re.compile(r"(.+?)(?: in |[ _/,:]+|(?<=[^\0-\x7f])(?=[A-Za-z]))([^ _,:]+)")
_TRAILING_MOMENT = re.compile(rf"(.+?)(?: in |[ _/,:]+|(?<=[^\0-\x7f]))({MOMENT})")
_TYPED = re.compile(r"(.*?)[\[(]((?:[^\[\]()]|\([^\[\]()]*\))*)[\])]", re.DOTALL)
_CHANNEL = re.compile(r"(?<=\S) CH=\d+$")
_MULTIPLIER = re.compile(r"(?:(?<![A-Za-z])[x×*/]|10[-^]) ?-?\d[-^\d.]*\W*$")

_MOMENT_WORDS = r"moment|torque|モーメント|トルク|弯矩"
_ANGLE_WORDS = (
    r"(?<![a-z])(?:drift|gamma|theta|angle|rotation|idr(?![a-z]))|winkel|drehung"
    r"|[形転断間]角|角度|转角|[γθ]"
)
_WORK = r"energy|work|arbeit|energie|エネルギ|仕事|stiffness|剛性"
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
    "load": {"load", "force", "kraft", "荷重", "試験力", "moment", "モーメント"},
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
        """As `kind_of_unit` gives it; None without a unit."""
        return kind_of_unit(self.unit) if self.unit else None

    @property
    def size(self) -> Quantity | None:
        """What 1 in this column amounts to, if we know."""
        size = size_of(self.unit or "")
        return size and Quantity(size.value * self.scale, size.dimension)

    @property
    def is_moment(self) -> bool:
        if self.kind == "moment" or (self.kind == "mass" and "*" in str(self.unit)):
            return not re.search(_WORK, _words(self.name))
        return self._unit_in_doubt and bool(re.search(_MOMENT_WORDS, _words(self.name)))

    @property
    def is_angle(self) -> bool:
        """A ratio is one only by its name: a strain is in per cent too."""
        named = self.name == "R" or bool(re.search(_ANGLE_WORDS, _words(self.name)))
        return self.kind == "angle" or (named and (self.kind == "ratio" or self._unit_in_doubt))

    @property
    def _unit_in_doubt(self) -> bool:
        return self.kind is None or " or " in str(self.unit)

    @property
    def has_multiplier(self) -> bool:
        """One that we could not apply, as in `Load x10 N`."""
        return not self.unit and bool(re.search(r"(?<![A-Za-z])[x×*] ?\d|10[-^]|(?<![\w/])1/10", self.name))

    @property
    def spellings(self) -> set[str]:
        """The ways to call this column."""
        with_unit = [form.format(self.name, self.unit) for form in ("{} [{}]", "{} ({})") if self.unit]
        return {text for text in (self.name, *self.aliases, *with_unit) if key(text)}

    def is_named(self, role: Role) -> bool:
        others = _MOMENT_WORDS if role == "load" else _ANGLE_WORDS
        return bool(re.search(f"{_WORDS[role]}|{others}", _words(self.name)))

    def claim(self, role: Role) -> int:
        """2 if it may be the load or displacement; 1 if only for want of others, as a moment is; else 0."""
        if _NOT_A_CURVE.search(_words(self.name)):
            return 0
        if self._unit_in_doubt or (self.kind == "mass" and role == "load" and not self.is_moment):
            if re.search(_WORDS[role], _words(self.name)):
                return 2
        elif self.kind in (("force",) if role == "load" else ("length", "angle")):
            return 2
        return int(self.is_moment if role == "load" else self.is_angle)

    def rank(self, role: Role) -> int:
        """2 for the machine's standard channel, 1 for a plain name such as `Load` or `Stroke 2`, else 0."""
        name = key(self.name)
        return 2 if name in _STANDARD else int(name.rstrip("0123456789") in _MAIN[role] | _RIVALS)

    def is_main(self, role: Role) -> bool:
        return key(self.name) in _MAIN[role] | _STANDARD

    @property
    def is_time(self) -> bool:
        return self.kind == "time" or key(self.name) in ("time", "zeit", "時間", "経過時間", "xvalue")


@lru_cache(maxsize=4096)
def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()


def key(text: str) -> str:
    """A heading without what varies in the typing: case, spaces, brackets and dots."""
    return re.sub(r"[\s_.\[\](){}<>【】〔〕]", "", plain(text).casefold())


def typed_heading(text: str) -> tuple[str, str]:
    """The name, and whatever stands in brackets at its end: in a typed table, that is its unit."""
    match = _TYPED.fullmatch(plain(text[:200]))
    return (match[1].strip(), match[2].strip()) if match else (plain(text[:200]), "")


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    """From `Load [kN]`, `Load (kN)`, `Load/kN`, `Kraft in kN`, `load_kN` or `荷重kN`."""
    text = tidy(text).lstrip("#% ")
    if channel := _CHANNEL.search(text):
        heading = read_heading(text[: channel.start()])
        return replace(heading, aliases=(text, *heading.aliases))
    for match in reversed(list(BRACKETED.finditer(text))):
        if match[1] != "1" and (found := read_unit(match[1])):
            return _heading(f"{text[: match.start()]} {text[match.end() :]}", found, text)
    name, bare = typed_heading(text)
    if "10" in bare and re.search(_ANGLE_WORDS, _words(name)) and (found := read_unit(f"{bare} rad")):
        return _heading(name, found, text)
    if (trailing := _TRAILING_MOMENT.fullmatch(text)) and (found := read_unit(trailing[2])):
        # "kN m" and "kN_mm" may be a quotient as well. Either way they are no length.
        if not re.search("[ _]", trailing[2]) or re.search(f"{_MOMENT_WORDS}|^m$", _words(trailing[1])):
            return _heading(trailing[1], found, text)
        if trailing[2].startswith(("kN", "kgf")):
            return Heading(text, aliases=(text,))
    trailing = _TRAILING.fullmatch(text)
    found = read_unit(trailing[2]) if trailing else None
    # A lone letter or digit after a name is more often a label: "Gauge A", "Load 1".
    if trailing and found and (len(trailing[2]) > 1 or trailing[2] in "Nmst%μ"):
        return _heading(trailing[1], found, text)
    return Heading(text, aliases=(text,))


def _heading(name: str, unit: tuple[str, float], text: str) -> Heading:
    """With a multiplier left in the name, as in `Load x10 N`, the unit alone would mislead."""
    if _MULTIPLIER.search(name):
        return Heading(text, aliases=(text,))
    return Heading(" ".join(name.split()), unit[0], unit[1], (text,))
