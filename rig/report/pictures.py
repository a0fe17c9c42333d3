"""Users' pictures, made fit for a page: photos, a logo, a drawing of the set-up."""

import base64
import filecmp
import io
import re
import shutil
import warnings
from pathlib import Path
from xml.etree import ElementTree

from rig.errors import InputError
from rig.messages import phrase
from rig.record.export.saving import replacing

MAX_PHOTO_BYTES = 50_000_000
_MAX_SVG_BYTES = 2_000_000
_LONGEST_SIDE = 1400
_FORMATS = ("JPEG", "PNG", "WEBP", "TIFF", "BMP", "GIF")


def keep(picture: Path, run_folder: Path) -> str:
    """Copy it into the run's photos under a name that no other picture has. Gives its path in the run."""
    name = re.sub(r"[^\w.-]", "_", picture.name)[-60:]
    place, number = run_folder / "photos" / name, 1
    while place.exists() and not filecmp.cmp(picture, place, shallow=False):
        number += 1
        place = place.with_name(f"{number}-{name}")
    if not place.exists():
        with replacing(place) as draft:
            shutil.copyfile(picture, draft)
    return f"photos/{place.name}"


def inside(folder: Path, file: str) -> Path | None:
    """A folder may come from anyone, so it may name only what lies inside it."""
    try:
        return folder / file if (folder / file).resolve().is_relative_to(folder.resolve()) else None
    except (ValueError, OSError):
        return None


def svg_address(text: bytes) -> str:
    """Shown as an image, an SVG file can neither run a script nor fetch anything."""
    return f"data:image/svg+xml;base64,{base64.b64encode(text).decode()}"


def address(picture: Path, drawing: bool = False) -> str:
    """The picture as a `data:` address. A `drawing` keeps its sharp edges, and may be an SVG file."""
    if not picture.is_file():
        raise InputError(phrase("There is no photo {photo}. Check the path.", photo=picture))
    vector = drawing and picture.suffix.lower() == ".svg"
    if picture.stat().st_size > (most := _MAX_SVG_BYTES if vector else MAX_PHOTO_BYTES):
        raise InputError(
            phrase(
                "{photo} is larger than the limit of {max_photo_bytes:g} MB. Scale it down.",
                photo=picture,
                max_photo_bytes=most / 1000000.0,
            )
        )
    if found := _vector(picture) if vector else _reduced(picture, drawing):
        return found
    raise InputError(phrase("{photo} cannot be read as a picture. Save it as JPEG or PNG.", photo=picture))


def _vector(picture: Path) -> str | None:
    try:
        text = picture.read_bytes()
        return svg_address(text) if ElementTree.fromstring(text).tag.endswith("}svg") else None
    except (OSError, ValueError, LookupError, ElementTree.ParseError):
        return None


def _reduced(picture: Path, drawing: bool) -> str | None:
    """Upright, at a size fit for print, without its metadata."""
    from PIL import Image, ImageOps

    try:
        with warnings.catch_warnings(action="ignore"), Image.open(picture, formats=_FORMATS) as image:
            kind = "png" if drawing and image.format in ("PNG", "GIF", "BMP") else "jpeg"
            image.draft("RGB", (_LONGEST_SIDE, _LONGEST_SIDE))
            upright = ImageOps.exif_transpose(image) or image
            if upright.mode.startswith("I;16"):  # A lab camera's 16-bit grey would clip to white.
                upright = upright.convert("I").point(lambda level: level / 256)
            upright = upright.convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        return None
    upright.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    paper, data = Image.new("RGB", upright.size, "white"), io.BytesIO()
    paper.paste(upright, mask=upright)
    paper.save(data, kind, quality=85)
    return f"data:image/{kind};base64,{base64.b64encode(data.getvalue()).decode()}"
