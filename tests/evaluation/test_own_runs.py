"""`--method cycles` on a simulated run, whose program tells the cycles."""

import pytest

from rig.workflows.reviewing.choices import Choices
from rig.workflows.reviewing.sources import evaluate_source
from tests.bench import play, resume, unkind
from tests.engine.test_changes import FAILURE, Operator, change, levels


def peaks(folder, **choices):
    found = evaluate_source(folder, Choices("cycles", **choices)).findings
    assert "program" in found.results["cycles"].note
    return [[(step, round(at)) for _, step, at, *_ in table.rows] for table in found.tables[:-1]]


def test_after_a_change_while_held(tmp_path):
    body = levels(1, 2, reverse=True) + FAILURE + unkind('gauge_noise = "0.01 mm"')
    play(tmp_path, body, companions=[Operator(1, change("repeat"))]).close()
    ahead, behind = [(1, 1)] * 3 + [(2, 2)] * 2 + [(3, 4)], [(1, -1)] * 3 + [(2, -2)] * 2
    assert peaks(tmp_path) == [ahead, behind]
    assert [len(side) for side in peaks(tmp_path, displacement="-displacement")] == [5, 6]


@pytest.mark.parametrize("ending", ["stop", "unload"])
def test_an_interruption_is_no_cycle(tmp_path, ending):
    play(tmp_path, levels(3) + FAILURE, companions=[Operator(0, after=5, then=ending)]).close()
    resume(tmp_path).close()
    assert peaks(tmp_path) == [[(1, 3), (1, 3), (2, 4)]]
