"""Naming the formats that we do not read, each with its way to one that we do."""

import re
from pathlib import Path
from typing import NoReturn

from rig.errors import InputError
from rig.messages import phrase, term

_EXPORT = term("Export it as CSV from the program that made it.")
_SAVE = term("Open it and save it as xlsx or CSV.")
_UNPACK = term("Unpack it, and give the file inside.")
_NO_DATA = term("Give the file of measured numbers that it was made from.")

_Format = tuple[str, str]
_BY_START: dict[bytes, _Format] = {
    b"MATLAB 5": ("MATLAB .mat", term("Write it as CSV with MATLAB's writetable or writematrix.")),
    b"MATLAB 7": ("MATLAB .mat", term("Write it as CSV with MATLAB's writetable or writematrix.")),
    b"\x89HDF": ("HDF5", _EXPORT),
    b"MDF     ": ("ASAM MDF", _EXPORT),
    b"UnFinMF ": ("ASAM MDF", _EXPORT),
    b"\x93NUMPY": ("NumPy .npy", _EXPORT),
    b"SQLite format 3": (
        "SQLite",
        term("If it is a run's record, give its folder. Otherwise export it as CSV."),
    ),
    b"TDSh": ("TDMS index", term("Give the .tdms file beside it.")),
    b"%PDF-": ("PDF", _NO_DATA),
    b"\x89PNG": ("PNG", _NO_DATA),
    b"\xff\xd8\xff": ("JPEG", _NO_DATA),
    b"{\\rtf": ("RTF", term("Open it and save it as plain text.")),
    b"MIME-Version:": ("MHTML", _SAVE),
    b"7z\xbc\xaf": ("7-Zip", _UNPACK),
    b"Rar!\x1a": ("RAR", _UNPACK),
    b"\xfd7zXZ": ("xz", _UNPACK),
}
_IN_ARCHIVE: dict[str, _Format] = {
    "xl/workbook.bin": ("Excel .xlsb", _SAVE),
    "content.xml": ("OpenDocument (.ods)", _SAVE),
    "Index/Document.iwa": ("Numbers", _SAVE),
    "word/document.xml": ("Word", term("Copy its table into a spreadsheet, and save that as xlsx or CSV.")),
}
_BY_ENDING: dict[str, _Format] = {
    ending: (name, mend)
    for endings, name, mend in (
        (".bin", ".bin (HBM catman?)", term("Export it as ASCII or CSV from the program that made it.")),
        (".ks2 .ks3 .e4a", "Kyowa KS2/KS3/E4A", _EXPORT),
        (".d7d .d7z .dxd .dxz", "Dewesoft", _EXPORT),
        (".gbd", "Graphtec GBD", _EXPORT),
        (".zs2 .zse", "Zwick testXpert", _EXPORT),
        (".is_tens .is_comp .is_flex .id_tens .id_comp .id_flex", "Instron Bluehill", _EXPORT),
        (".tdm .tdx", "NI TDM", term("Save it as TDMS or CSV from the program that made it.")),
        (".mat", *_BY_START[b"MATLAB 5"]),
        (".h5 .hdf5", "HDF5", _EXPORT),
        (".mdf .mf4", "ASAM MDF", _EXPORT),
        (".npz", "NumPy .npz", _EXPORT),
        (".ods", *_IN_ARCHIVE["content.xml"]),
        (".pdf", "PDF", _NO_DATA),
        (".zip", "ZIP", _UNPACK),
    )
    for ending in endings.split()
}
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
_LOOK = 4000


def _refuse(name: str, mend: str) -> NoReturn:
    raise InputError(phrase("its format, {name}, is not read. {mend}", name=name, mend=mend))


def refuse_known(data: bytes, path: Path) -> None:
    """By its first bytes. A maker's file may be an archive or a compound file inside."""
    for start, found in _BY_START.items():
        if data.startswith(start):
            _refuse(*found)
    if data.startswith(b"\x1f\x8b"):
        _refuse(*_BY_ENDING.get(path.suffix.lower(), ("gzip", _UNPACK)))


def refuse_archive(names: list[str], path: Path) -> None:
    """Any that is no xlsx."""
    for name, found in _IN_ARCHIVE.items():
        if name in names:
            _refuse(*found)
    if "[Content_Types].xml" not in names:
        _refuse(*_BY_ENDING.get(path.suffix.lower(), _BY_ENDING[".zip"]))


def refuse_compound(data: bytes, complaint: str, path: Path) -> None:
    """Other things share the container of an .xls."""
    if "encrypted" in complaint or "EncryptedPackage".encode("utf-16-le") in data:
        raise InputError(phrase("this workbook has a password. Save it without one."))
    if "WordDocument".encode("utf-16-le") in data:
        _refuse(*_IN_ARCHIVE["word/document.xml"])
    if found := _BY_ENDING.get(path.suffix.lower()):
        _refuse(*found)


def refuse_binary(text: str, path: Path) -> None:
    """Some makers put a header of text before their binary samples. Junk at the very end is let pass."""
    found = _BY_ENDING.get(path.suffix.lower())
    parts = [text[start : start + _LOOK] for start in (0, len(text) // 2)][: 2 if found else 1]
    if any(len(_CONTROL.findall(part)) > (2 if found else 40) for part in parts):
        if found:
            _refuse(*found)
        raise InputError(
            phrase("this is not text, Excel, Parquet or TDMS. Export it as CSV from the maker's software.")
        )


def refuse_tableless(text: str, path: Path) -> None:
    """Text in which no table was found, or what only passed for text."""
    if found := _BY_ENDING.get(path.suffix.lower()):
        _refuse(*found)
    if re.match(r'\s*[\[{]\s*["\[{]', text[:200]):
        _refuse("JSON", _EXPORT)
    if re.match(r"\s*<[?!A-Za-z]", text[:200]):
        _refuse("XML/HTML", _EXPORT)
