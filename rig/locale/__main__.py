"""`python -m rig.locale`, in a checkout: update the catalogues and list what is left to translate."""

import sys
from pathlib import Path

from rig.locale.extraction import extract, update


def main() -> int:
    found, left = extract(), 0
    for path in sorted(Path(__file__).parent.glob("*.po")):
        for entry in update(path, found):
            if entry.id and (entry.fuzzy or not entry.string):
                left += 1
                print(f"{path.name}: {'fuzzy' if entry.fuzzy else 'new'}: {entry.id}")
    print(f"{len(found)} messages, {left} to translate.")
    return 1 if left else 0


if __name__ == "__main__":
    sys.exit(main())
