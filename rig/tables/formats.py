"""Opening a file by what it holds, whatever its extension."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rig.complaints import of_system
from rig.errors import InputError
from rig.messages import phrase
from rig.tables import channels, markup, unread, workbooks
from rig.tables.blocks import Block, find_blocks
from rig.tables.grids import TextFile, Worksheet
from rig.tables.spellings import tidy
from rig.tables.text import text_of

MAX_BYTES = 500_000_000
_CHANNELS = {b"PAR1": ("Parquet", channels.parquet), b"TDSm": ("TDMS", channels.tdms)}
_WORKBOOKS = {
    b"PK\x03\x04": ("xlsx", workbooks.xlsx),
    # Excel 97 and later, and the bare sheets of Excel 2 to 4 that instruments still write.
    **dict.fromkeys(
        (b"\xd0\xcf\x11\xe0", b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00"),
        ("xls", workbooks.xls),
    ),
}


def open_blocks(path: Path) -> list[Block]:
    """Every run of samples in a file."""
    if not (data := _bytes_of(path, MAX_BYTES)):
        raise InputError(phrase("the file is empty. Export it again."))
    if data[:4] in _CHANNELS:
        name, reader = _CHANNELS[data[:4]]
        with _reading(name):
            return list(reader(data))
    content = _content(data, path, MAX_BYTES)
    if not isinstance(content, str):
        return [block for sheet in content for block in find_blocks(sheet)]
    blocks: list[Block] = []
    try:
        blocks += find_blocks(TextFile(content))
    finally:
        # The format's name helps more than a complaint about its lines.
        if not blocks:
            unread.refuse_tableless(content, path)
    return blocks


def open_tables(path: Path, max_bytes: int) -> dict[str | None, str]:
    """A text file's text under `None`, or each worksheet that is not empty as text, under its name."""
    data = _bytes_of(path, max_bytes)
    if data[:4] in _CHANNELS:
        raise InputError(
            phrase("this is a {name} file. Save the table as CSV or xlsx.", name=_CHANNELS[data[:4]][0])
        )
    content = _content(data, path, max_bytes)
    if isinstance(content, str):
        return {None: content.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")}
    texts: dict[str | None, str] = {sheet.sheet: sheet.text() for sheet in content}
    if sum(map(len, texts.values())) > max_bytes:
        raise InputError(phrase("unpacked, {too_large}", too_large=workbooks.too_large(max_bytes)))
    return {name: text for name, text in texts.items() if text.strip('\t\n"')} or {None: ""}


def _bytes_of(path: Path, max_bytes: int) -> bytes:
    try:
        data = b""
        if (size := path.stat().st_size) <= max_bytes:
            with path.open("rb") as file:
                data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(phrase("cannot be read: {cause}. Check the path.", cause=of_system(error))) from None
    if max(size, len(data)) > max_bytes:
        raise InputError(workbooks.too_large(max_bytes))
    return data


def _content(data: bytes, path: Path, max_bytes: int) -> str | list[Worksheet]:
    unread.refuse_known(data, path)
    if data[:4] in _WORKBOOKS:
        name, reader = _WORKBOOKS[data[:4]]
        with _reading(name):
            return list(reader(data, path, max_bytes))
    text = text_of(data)
    unread.refuse_binary(text, path)
    if markup.holds_table(text):
        with _reading("HTML"):
            return markup.sheets(text, max_bytes)
    return text


@contextmanager
def naming(path: str | Path) -> Iterator[None]:
    """Put the file's name in front of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(phrase("{path}: {error}", path=path, error=error)) from None


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each library has its own types for a damaged file.
        raise InputError(
            phrase(
                "this is not a readable {name} file ({error}). Save it again, or as CSV.",
                name=name,
                error=tidy(str(error)),
            )
        ) from None
