"""Finding the messages in the source, and bringing a catalogue up to date with them."""

import ast
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from babel.messages import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.pofile import read_po, write_po

from rig.messages import has_words, term

ROOT = Path(__file__).parents[2]
COVERED = ("dashboard/**/*", "drivers/**/*", "protocols/**/*", "rig/**/*", "simulators/**/*")
"""Where every message must have Japanese, and every error must be a message."""
_COMMENT = re.compile(r"^\s*(//|/?\*).*", re.MULTILINE)
_STRING = re.compile(r'(\bt\(\s*)?"((?:[^"\\\n]|\\.)*)"')
_LABEL = re.compile(r"[A-Z][a-z]+([ .?:,-]|$)|.*\{0\}")
_NAMES = ("English", "Enter", "Esc", "Escape", "Excel", "Parquet", "Content-Type")
_Found = Iterator[tuple[int, str, str, list[str]]]


def _python(file: IO[bytes], keywords: Collection[str], *_: Any, **__: Any) -> _Found:
    """Babel's own reader works on tokens, and cannot tell a literal from an expression that holds one."""
    for node in ast.walk(ast.parse(file.read())):
        match node:
            case ast.Call(
                func=ast.Name(id=name) | ast.Attribute(attr=name), args=[ast.Constant(value=str(text))]
            ) if name in keywords:
                yield node.lineno, name, term(text).template if name == "term" else text, []


def _lines(file: IO[bytes], *_: Any, **__: Any) -> _Found:
    for number, line in enumerate(file.read().decode().splitlines(), 1):
        if line and not line.startswith("#"):
            yield number, "term", line, []


def _script(file: IO[bytes], *_: Any, **__: Any) -> _Found:
    """What is given to `t`, and what reads like a label, since many wait in a table until they are shown."""
    for place, (call, text) in enumerate(_STRING.findall(_COMMENT.sub("", file.read().decode()))):
        if call or (_LABEL.match(text) and text not in _NAMES):
            yield place, "t", text, []


_READERS: dict[str, tuple[Any, tuple[str, ...]]] = {
    ".py": (_python, ("phrase", "term")),
    ".html": ("jinja2.ext:babel_extract", ("phrase", "term")),
    ".js": (_script, ("t",)),
    ".txt": (_lines, ("term",)),
}


def sources(covered: Iterable[str] = COVERED, root: Path = ROOT) -> list[Path]:
    paths = {path for pattern in covered for path in root.glob(pattern) if path.suffix in _READERS}
    return sorted(paths, key=Path.as_posix)


def extract(covered: Iterable[str] = COVERED, root: Path = ROOT) -> Catalog:
    found = Catalog(project="timber-rig")
    for path in sources(covered, root):
        method, keywords = _READERS[path.suffix]
        entries = extract_from_file(method, path, dict.fromkeys(keywords), options={"silent": "false"})
        for _, text, _, _ in sorted(entries, key=lambda entry: entry[0]):
            if isinstance(text, str) and has_words(text):
                entry = found.add(text, locations=[(path.relative_to(root).as_posix(), 0)])
                # Babel takes "5 % lower" for a printf format.
                entry.flags.discard("python-format")
    return found


def update(path: Path, found: Catalog) -> Catalog:
    """Add new messages to the catalogue at `path`. A reworded one keeps its old translation, as fuzzy."""
    with path.open("rb") as file:
        catalogue = read_po(file)
    catalogue.update(found, update_creation_date=False)
    for entry in catalogue:
        entry.flags.discard("python-format")
    with path.open("wb") as file:
        # Without line numbers or wrapping, the file changes only where a message does.
        write_po(file, catalogue, width=0, include_lineno=False, ignore_obsolete=True)
    return catalogue
