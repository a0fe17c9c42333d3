"""Keys of a lab's own under [specimen], and telling them from a key that is misspelt or misplaced."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

from rig import units
from rig.errors import InputError
from rig.messages import phrase

ONLY_PRINTED = phrase("this is a key of your own. The report prints it, but the method does not read it.")
_MOST, _LONGEST_KEY, _LONGEST_TEXT = 50, 60, 500
_ALIKE = 0.75
MATERIAL = ("species", "grade", "density", "moisture", "climate")
_DESCRIBING = ("name", "series", "notes", *MATERIAL)
_ELSEWHERE = re.compile(
    "format|method|channels?|program|limits?|min|max|action|control|rate|gearing|drop|break_drop|break_above|"
    "crack_drop|slip_within|finish_after|reset_gauges|readings|derived|"
    "predictions|simulation|pair|displacement"
)
"""Keys of other tables. Taken for a remark on the specimen, a limit would be no limit."""


def own_keys(table: Mapping[str, Any], known: Collection[str]) -> dict[str, Any]:
    """Those of `table` that are not `known`, and that cannot have been meant as another key."""
    absent = [key for key in known if key not in table]
    own = {
        key: value
        for key, value in table.items()
        if key not in known and _is_plain(key, value) and not _is_mistaken(key, value, absent)
    }
    return dict(list(own.items())[:_MOST])


def _is_plain(key: str, value: object) -> bool:
    short = 0 < len(key.strip()) <= _LONGEST_KEY and len(str(value)) <= _LONGEST_TEXT
    return short and not isinstance(value, dict | list)


def _is_mistaken(key: str, value: object, absent: Collection[str]) -> bool:
    """A key that the table has already cannot be the one that was meant."""
    name = re.sub(r"[\s-]+", "_", units.plain(key).lower())
    if _ELSEWHERE.fullmatch(name) or get_close_matches(name, absent, cutoff=_ALIKE):
        return True
    # Such as `factor_reduction` for `reduction_factor`, or a number under `wall_factor`.
    words, is_number = set(name.split("_")), bool(quantities({key: value}))
    others = (set(other.split("_")) for other in absent if other not in _DESCRIBING)
    return any(words >= other or (is_number and words <= other) for other in others)


def quantities(own: Mapping[str, Any]) -> dict[str, units.Quantity]:
    """Those that expressions can use, as `specimen.KEY`."""
    found = {}
    for key, value in own.items():
        with suppress(InputError):
            found[key] = units.quantity(value)
    return found
