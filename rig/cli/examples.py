"""`rig examples`."""

from rig.cli.language import say, tell
from rig.cli.options import Json
from rig.messages import phrase

HELP = phrase("List the examples, whose names work wherever a test file does.")


def examples(
    json: Json = False,
) -> None:
    import protocols
    from rig.cli.display.output import print_json

    found = protocols.examples()
    if json:
        print_json({"examples": [{"name": e.name, "title": e.title, "method": e.method} for e in found]})
        return
    width = max((len(example.name) for example in found), default=0)
    for example in found:
        print(f"{example.name:{width}}  {say(example.title)}")
    print()
    tell(phrase("Watch one with `rig demo NAME`, or copy its files with `rig new NAME DIR`."))
