"""From a text file's bytes to its lines and cells."""

import csv
import re

from rig.errors import InputError
from rig.files import decode
from rig.messages import phrase
from rig.tables.cells import is_number

MAX_ROWS = 10_000_000
TOO_LONG = phrase("it has more than the limit of {max_rows} rows. Thin or split it.", max_rows=MAX_ROWS)
SPACE = " "
_MAX_LINE = 100_000
_SAMPLE = 300
_LONGEST_QUOTE = 20


def text_of(data: bytes) -> str:
    if data[:2000].count(0) > len(data[:2000]) // 4 or data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return decode(data)
    text = data.decode("utf-8-sig", "replace")
    damaged = text.count("\ufffd")
    if not damaged or len(text) - len(text.encode("ascii", "ignore")) > 4 * damaged:
        return text
    # Junk on the last line must not decide the encoding of the rest.
    end = data.rfind(b"\n", 0, len(data) - 2) + 1
    return decode(data[:end]) + decode(data[end:].replace(b"\0", b""))


def lines_of(text: str) -> list[str]:
    text = (
        text.replace("\r\n", "\n")
        .replace("\r", "\n")
        .replace("\0", "")
        .replace("\x1a", "")
        .replace("\ufeff", "")
    )
    if "```" in text:
        text = re.sub(r"(?m)^```\w*$", "", text)
    if text.count("\n") > MAX_ROWS:
        raise InputError(TOO_LONG)
    lines = text.split("\n")
    if max(map(len, lines)) > _MAX_LINE:
        raise InputError(
            phrase(
                "a line is longer than the limit of {max_line} characters. Put each sample on its own line.",
                max_line=_MAX_LINE,
            )
        )
    if '"' in text:
        _join_quoted(lines)
    return lines


def _join_quoted(lines: list[str]) -> None:
    """Close up a quoted cell that spans lines. Its other lines go blank, so that line numbers hold."""
    for row, line in enumerate(lines):
        if not (line.count('"') % 2 and re.search(r'(?:^|[,;|\t]) ?"(?:[^"]|"")*+$', line)):
            continue
        for last in range(row + 1, min(row + _LONGEST_QUOTE, len(lines))):
            if '"' in lines[last]:
                if not re.match(r'(?:[^"]|"")*+"(?:[,;|\t]|$)', lines[last]):
                    break
                lines[row : last + 1] = [" ".join(lines[row : last + 1]), *[""] * (last - row)]
                if lines[row].count('"') % 2 == 0:
                    break


def split(line: str, separator: str | None) -> list[str]:
    if '"' in line:
        line = " ".join(line.split()) if separator == SPACE else line
        cells = next(csv.reader([line], delimiter=separator or SPACE, skipinitialspace=True))
    else:
        cells = line.split(None if separator == SPACE else separator)
    return [cell.strip() for cell in cells]


def separator_of(lines: list[str], fewest: int = 2) -> str:
    """The one that parts most lines into `fewest` numbers or more.

    Commas and spaces come last: numbers hold them too.
    """
    sample = [line[:1000] for line in lines[:: max(1, len(lines) // _SAMPLE) | 1]]
    shares: dict[str, list[float]] = {}
    for separator in ("\t", ";", "|", SPACE, ",", "，"):
        counts = [
            (sum(map(is_number, cells)), len(cells)) for cells in (split(line, separator) for line in sample)
        ]
        needed = 2 if separator == SPACE else fewest
        shares[separator] = [numbers / width for numbers, width in counts if numbers >= needed and width > 1]
    # Sentences in a tall header have numbers between their spaces too.
    parted = max(len(shares["\t"]), len(shares[";"]), shares[","].count(1))
    if parted > max(1, len(shares[SPACE]) / 20):
        shares[SPACE] = [share for share in shares[SPACE] if share > 0.6]
    if not (most := max(map(len, shares.values()))):
        return "\t" if fewest > 1 else ","
    fitting = [separator for separator, found in shares.items() if len(found) >= 0.6 * most]
    return fitting[0] if fitting[0] in "\t;|" else max(fitting, key=lambda separator: sum(shares[separator]))
