"""Matplotlib's settings and fonts, and saving a drawing. There is no pyplot, so no window can open."""

import io
import re
import shutil
import threading
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rig.messages import term
from rig.record.export.saving import replacing
from rig.report.page import Picture
from rig.report.wording import Wording

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Drawing

Draw = Callable[[Wording], "Drawing"]
WIDTH = 6.9
"""Inches: the text width of the printed page."""
_DPI = 200
_JAPANESE_FONTS = re.compile(
    r"Noto Sans (CJK )?JP|Source Han Sans|Yu Gothic|Meiryo|Hiragino|BIZ UD|IPA.*Gothic|Takao|MS P?Gothic"
)
_STYLE = {
    "font.size": 8.5,
    "font.sans-serif": ["DejaVu Sans"],
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "timber-rig",
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 8),
    # Thousands of loops in one path would take Agg hundreds of MB.
    "agg.path.chunksize": 500,
    "axes.linewidth": 0.6,
    "grid.color": "#e2e2e2",
    "grid.linewidth": 0.5,
    "legend.frameon": False,
}
# Matplotlib's settings are global, and the dashboard may write two reports at once.
_ONE_AT_A_TIME = threading.RLock()


@cache
def japanese_font() -> str | None:
    """An installed font that has kana and kanji: a usual one, or else any."""
    from matplotlib.font_manager import fontManager
    from matplotlib.ft2font import FT2Font

    for font in sorted(fontManager.ttflist, key=lambda f: (not _JAPANESE_FONTS.match(f.name), f.name)):
        try:
            face = FT2Font(font.fname)
        except (OSError, RuntimeError):
            continue
        # The last-resort font has a box for every character.
        if "Last" not in font.name and all(face.get_char_index(ord(c)) for c in "あ荷変"):
            return str(font.name)
    return None


@contextmanager
def _styled() -> Iterator[None]:
    import matplotlib

    with _ONE_AT_A_TIME, matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        style: Any = _STYLE | {"font.family": [*filter(None, ["DejaVu Sans", japanese_font()]), "sans-serif"]}
        matplotlib.rcParams.update(style)
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _encoded(drawing: "Drawing", kind: str) -> bytes:
    options: dict[str, dict[str, Any]] = {
        "svg": {"metadata": dict.fromkeys(["Creator", "Date", "Format", "Type"])},
        "png": {
            "dpi": _DPI,
            "pil_kwargs": {"compress_level": 1, "compress_type": zlib.Z_RLE},
            "metadata": {"Software": None},
        },
        "pdf": {},
    }
    data = io.BytesIO()
    drawing.savefig(data, format=kind, **options[kind])
    return data.getvalue()


def save(draw: Draw, say: Wording, *paths: Path) -> bytes:
    """Save one drawing in the format of each path's extension. Returns the content of the first."""
    contents, drawn = [], cache(draw)
    with _styled():
        for path in paths:
            kind = path.suffix[1:].lower()
            # An SVG's text is set by whatever shows it. The others need the font here, or would show boxes.
            legible = kind == "svg" or japanese_font()
            contents.append(_encoded(drawn(say if legible else replace(say, language="en")), kind))
            with replacing(path) as draft:
                draft.write_bytes(contents[-1])
    return contents[0]


@dataclass
class Gallery:
    """Saves a chapter's figures into `folder`, as `prefix`TITLE.svg and .png."""

    folder: Path
    say: Wording
    simulated: bool
    prefix: str = ""
    _saved: list[Path] = field(default_factory=list)
    _names: list[str] = field(default_factory=list)

    def add(self, title: str, draw: Draw, caption: str = "") -> Picture:
        name = "-".join(re.findall("[a-z0-9]+", title.lower()))[:40] or "figure"
        self._names.append(name)
        repeat = f".{count}" if (count := self._names.count(name)) > 1 else ""

        def marked(say: Wording) -> "Drawing":
            drawing = draw(say)
            if self.simulated:
                top = 1 - 0.03 / drawing.get_figheight()
                drawing.text(
                    0.975, top, say(term("SIMULATED DATA")), color="#a3200f", size=7, ha="right", va="top"
                )
            return drawing

        paths = [self.folder / f"{self.prefix}{name}{repeat}.{kind}" for kind in ("svg", "png")]
        self._saved += paths
        svg = save(marked, self.say, *paths).decode()
        # Group names repeat from figure to figure, and a page may have each only once.
        return Picture(
            caption or self.say.authored(title), re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
        )

    def copy_beside(self, report: Path) -> None:
        """Programs written for the first release look for report-TITLE.svg beside a report.html.

        Beside a report of another name, only what that release left there is kept up to date.
        """
        for figure in self._saved:
            place = report.with_name(f"{report.stem}-{figure.name}")
            if report.stem == "report" or place.exists():
                with replacing(place) as draft:
                    shutil.copyfile(figure, draft)
