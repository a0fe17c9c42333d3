"""The lab's test files, and the history files of drafts. No name from a page leads out of their folders."""

import hashlib
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any

from protocols.programs.files import MAX_HISTORY_BYTES
from rig.errors import InputError
from rig.files import decode, parse_toml, read_text
from rig.formulas.inputs import named_tests
from rig.messages import phrase
from rig.record.export.saving import replacing
from rig.workflows.preparing.survey import ORIGIN, table_of, tables_in
from rig.workflows.reviewing.fastener_tests import attachment_name

MAX_TEST = 100_000
MOST_HISTORIES = 10
TEST, HISTORY = (".toml",), (".csv", ".tsv", ".txt")
_MOST_LISTED, _MOST_KEPT = 200, 40
_NAME = re.compile(r'[^\s.<>:"/\\|?*\x00-\x1f][^<>:"/\\|?*\x00-\x1f\ud800-\udfff]{0,79}')
_METHOD = re.compile(r"""(?m)^\s*["']?method["']?\s*[=＝]""")


def check_file_name(name: str, endings: tuple[str, ...]) -> str:
    """One that means a plain file, on Windows too."""
    if not (_NAME.fullmatch(name) and name.lower().endswith(endings)) or PureWindowsPath(name).is_reserved():
        raise InputError(
            phrase(
                "{name!r} cannot name this file. Give a short name with no folder, ending in {endings}.",
                name=name[:80],
                endings=", ".join(endings),
            )
        )
    return name


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def uploaded(name: str, data: bytes, endings: tuple[str, ...]) -> str:
    check_file_name(name, endings)
    most = MAX_TEST if endings == TEST else MAX_HISTORY_BYTES
    text = re.sub(r"\r\n?", "\n", decode(data[: most + 1])).rstrip("\x1a")
    if max(len(data), len(text.encode())) > most:
        raise InputError(phrase("This is larger than the limit of {limit:g} MB.", limit=most / 1e6))
    if endings == TEST and not _is_test(text):
        raise InputError(phrase("{name} is no test file: it names no method.", name=name))
    return text


def _is_test(text: str) -> bool:
    """Also one with a mistake in it, so that it can be opened and mended. A calibration has a method too."""
    return bool(_METHOD.search(re.split(r"(?m)^\s*\[", text, maxsplit=1)[0]))


def histories_of(text: str) -> list[str]:
    """The history files that a test names, and the envelopes that it keeps of its fastener tests."""

    def walk(stages: Any) -> Iterator[str]:
        for stage in tables_in(stages):
            if stage.get("kind") == "history" and isinstance(stage.get("file"), str):
                yield stage["file"]
            yield from walk(stage.get("stages"))

    found = []
    with suppress(InputError):
        data = parse_toml(text, ORIGIN)
        tables = [data.get("specimen"), *(each.get("inputs") for each in tables_in(data.get("predictions")))]
        found = list(dict.fromkeys(walk(data.get("program"))))[:MOST_HISTORIES]
        for names in filter(None, (table_of(table).get("fastener_tests") for table in tables)):
            found += [attachment_name(str(name)) for name in named_tests(names)]
    return found[:_MOST_KEPT]


def _write(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace", newline="")


class Shelf:
    """The files that lie in one folder itself."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def _path(self, name: str, endings: tuple[str, ...]) -> Path:
        path = self.folder / check_file_name(name, endings)
        if path.is_symlink() or (path.exists() and not path.is_file()):
            raise InputError(phrase("{name} is no plain file. Choose another name.", name=name))
        return path

    def names(self) -> list[str]:
        """Of its test files."""
        found = []
        for path in sorted(self.folder.glob("*.[tT][oO][mM][lL]"))[:_MOST_LISTED]:
            with suppress(InputError):
                self.test(path.name)
                found.append(path.name)
        return found

    def test(self, name: str) -> str:
        if not _is_test(text := read_text(self._path(name, TEST), MAX_TEST)):
            raise InputError(phrase("{name} is no test file: it names no method.", name=name))
        return text

    def histories(self, text: str) -> dict[str, str]:
        """Those of a test's history files that are here."""
        found = {}
        for name in histories_of(text):
            with suppress(InputError):
                found[name] = read_text(self._path(name, HISTORY), MAX_HISTORY_BYTES)
        return found

    def in_the_way(self, name: str, text: str, histories: Mapping[str, str], opened: str) -> list[str]:
        """The files that saving would replace, but for the test file whose digest was `opened`."""
        if not _is_test(text):
            raise InputError(phrase("{name} is no test file: it names no method.", name=name))
        there = self._path(name, TEST).exists() and digest(self.test(name)) not in (opened, digest(text))
        paths = {file: self._path(file, HISTORY) for file in histories}
        others = [
            f
            for f, path in paths.items()
            if path.exists() and read_text(path, MAX_HISTORY_BYTES) != histories[f]
        ]
        return [name] * there + others

    def save(self, name: str, text: str, histories: Mapping[str, str]) -> None:
        """What it replaces stays beside it, as NAME.bak."""
        self.in_the_way(name, text, histories, "")
        for file, content in {**histories, name: text}.items():
            path = self.folder / file
            if path.exists():
                if read_text(path, MAX_HISTORY_BYTES) == content:
                    continue
                with replacing(path.with_name(f"{file}.bak")) as earlier:
                    earlier.write_bytes(path.read_bytes())
            _write(path, content)


class Uploads:
    """History files by their digest. Those that were used longest ago make room."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def keep(self, text: str) -> str:
        _write(self._folder / digest(text), text)
        with suppress(OSError):
            for old in sorted(self._folder.iterdir(), key=os.path.getmtime)[:-_MOST_KEPT]:
                old.unlink()
        return digest(text)

    def read(self, digests: Mapping[str, str], text: str) -> dict[str, str]:
        """The texts that a test names, as far as they are still here."""
        found = {}
        for name in histories_of(text):
            if re.fullmatch(r"[0-9a-f]{64}", key := digests.get(name, "")):
                check_file_name(name, HISTORY)
                with suppress(OSError):
                    found[name] = (self._folder / key).read_text(encoding="utf-8")
                    os.utime(self._folder / key)
        return found
