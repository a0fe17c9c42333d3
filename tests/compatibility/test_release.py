"""What a release offered keeps working. Its folder here is a record of it, and is never edited."""

from pathlib import Path

import pytest

import rig
from tests.compatibility.surface import broken, surface

RELEASES = sorted(Path(__file__).parent.glob("release-*"))
EXAMPLES = sorted(Path(__file__).parent.glob("release-*/examples/*"))


def test_the_public_surface_only_grows():
    today = surface()
    assert RELEASES
    for release in RELEASES:
        lines = (release / "surface.txt").read_text(encoding="utf-8").splitlines()
        breaks = broken({tuple(line.split(" | ")) for line in lines}, today)
        assert not breaks, "\n".join(" | ".join(fact) for fact in breaks)
        listed = {line.split()[1] for line in lines if line.startswith("example ")}
        assert listed == {folder.name for folder in (release / "examples").iterdir()}


def test_a_loss_or_a_new_demand_is_a_break_and_growth_is_not():
    released = {("f", "takes a"), ("f", "needs a")}
    assert broken(released, {("f", "takes a"), ("f", "takes b"), ("g", "needs c")}) == []
    assert broken(released, {("f", "needs b")}) == [("f", "needs b"), ("f", "takes a")]


@pytest.mark.parametrize("folder", EXAMPLES, ids=lambda folder: folder.name)
def test_a_released_example_still_loads(folder):
    checked = rig.check_test(folder / "test.toml", rig_file=folder / "rig.toml")
    assert checked.steps
    assert checked.duration > 0
