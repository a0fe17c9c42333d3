"""`rig examples` and `rig new`."""

from pathlib import Path
from typing import Annotated

import typer

from rig.errors import InputError, suggest


def examples(json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False) -> None:
    """List the examples, whose names work wherever a test file does."""
    import protocols
    from rig.cli.output import print_json

    found = protocols.examples()
    if json:
        print_json({"examples": [{"name": e.name, "title": e.title, "method": e.method} for e in found]})
        return
    width = max((len(example.name) for example in found), default=0)
    for example in found:
        print(f"{example.name:{width}}  {example.title}")
    print("\nWatch one with `rig demo NAME`, or copy its files with `rig new NAME DIR`.")


def new(
    example: Annotated[str, typer.Argument(metavar="EXAMPLE", help="A name from `rig examples`.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write; made if need be.")],
) -> None:
    """Write an example's test.toml and rig.toml to edit. Never overwrites."""
    import protocols

    known = {found.name: found for found in protocols.examples()}
    if example not in known:
        raise InputError(f"There is no example {example!r}. {suggest(example, known)}")
    test, rig = folder / "test.toml", folder / "rig.toml"
    written: list[Path] = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in ((test, known[example].test_text), (rig, known[example].rig_text)):
            with path.open("x", encoding="utf-8") as file:
                written.append(path)
                file.write(text)
    except OSError as error:
        for path in written:
            path.unlink()
        cause = "it exists already" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"Cannot write {error.filename or folder}: {cause}. Choose another folder."
        ) from None
    print(f'Wrote {test} and {rig}. Edit them, then try:\n  rig check "{test}" --rig "{rig}"')
    print(f'  rig run "{test}" --simulate --fast')
