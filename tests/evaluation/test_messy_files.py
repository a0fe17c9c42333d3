"""Small made-up files, each with one fault that real records have."""

from pathlib import Path

import pytest

from rig.workflows.reviewing.choices import Choices
from rig.workflows.reviewing.sources import evaluate_source
from tests.evaluation.test_methods import untranslated, values

BASIC = {
    "cycles_gauge_spikes": (721, 6900, -6900, 6, 233359.5),
    "cycles_back_slip": (363, 6774.9, -6610.2, 10, 682064.865),
    "cycles_plain_noise": (501, 8999.7, 1000.3, 4.9544, 25022.7592),
    "cycles_not_zeroed": (193, 7200, -7200, 83, 378000),
    "cycles_load_leads": (401, 4000, -4000, 3.1, 41440),
    "cycles_after_failure": (101, 6750, -6750, 5, 58050),
    "wall_failed_on_negative_side": (109, 9322.4, -11718, 0.02, 729.968366),
    "not_zeroed_eeep": (10, 10300, 0, 858, 102005),
}


def found_in(name, method="cycles", **choices):
    path = Path(__file__).parent / "inputs" / f"{name}.csv"
    found = evaluate_source(path, Choices(method, **choices)).findings
    assert not untranslated(found)
    return found


def column(found, table, label):
    index = [each.label for each in found.tables[table].columns].index(label)
    return [row[index] for row in found.tables[table].rows]


def noted(found, text):
    return any(text in note for note in found.notes)


@pytest.mark.parametrize("name", BASIC)
def test_the_basic_results_are_of_every_row(name):
    names = "rows", "max_load", "min_load", "displacement_at_max_load", "energy"
    assert values(found_in(name), *names) == pytest.approx(BASIC[name])


def test_spikes_make_no_cycles():
    found = found_in("cycles_gauge_spikes")
    assert values(found, "cycles") == [4] and noted(found, "results: 5.")
    assert column(found, 0, "Step") == column(found, 1, "Step") == [1, 1, 2, 2]


def test_spikes_do_not_move_the_yield_point():
    found = found_in("cycles_gauge_spikes", "en12512")
    assert values(found, "yield_load", "yield_displacement") == pytest.approx([6300, 2])


def test_a_slip_does_not_split_its_level():
    assert values(found_in("cycles_back_slip"), "cycles") == [6]
    assert column(found_in("cycles_back_slip", "en12512"), 0, "Displacement") == [5, 10, -5, -10]


def test_a_given_reversal_counts_every_longer_return():
    assert values(found_in("cycles_back_slip", reversal="0.4 mm"), "cycles") == [7]


def test_noise_makes_no_cycles():
    found = found_in("cycles_plain_noise")
    assert column(found, 0, "Step") == [1] * 5 and not noted(found, "start at zero")


def test_cycles_count_from_where_the_specimen_stood():
    found = found_in("cycles_not_zeroed")
    assert [column(found, side, "Displacement") for side in (0, 1)] == [[4, 4, 8, 8], [-4, -4, -8, -8]]
    assert column(found, 2, "Secant stiffness")[0] == pytest.approx(1650) and noted(found, "from 75 mm")


def test_a_gauge_that_lags():
    found = found_in("cycles_load_leads")
    assert column(found, 2, "Secant stiffness") == [800, 800] and noted(found, "gauge lags")
    assert column(found, 2, "Equivalent damping") == pytest.approx([0.165] * 2, abs=0.001)


def test_no_strength_drop_after_failure():
    found = found_in("cycles_after_failure")
    assert column(found, 0, "Strength drop") == [None] * 3 and noted(found, "next to nothing, in cycles: 3.")


def test_the_side_that_failed():
    name = "wall_failed_on_negative_side"
    found = found_in(name, "elastoplastic", length="0.91 m")
    assert values(found, "wall_factor") == [2.8] and noted(found, "The negative side is evaluated")
    assert found.key[0] == "wall_factor"
    chosen = found_in(name, "elastoplastic", side="positive")
    assert values(chosen, "envelope_max_load") == pytest.approx([9322.4]) and not noted(chosen, "--side")
    for method in ("eeep", "en12512", "en26891"):
        assert noted(found_in(name, method), "--side negative")
    assert values(found_in(name, "eeep"), "envelope") == ["hull, positive side"]


@pytest.mark.parametrize("method", ["elastoplastic", "eeep", "en12512", "en26891"])
@pytest.mark.parametrize("displacement", ["col1", "col1 - 1700 mm"])
def test_a_stroke_that_starts_far_from_zero_gives_only_the_reason(method, displacement):
    found = found_in("not_zeroed_eeep", method, displacement=displacement)
    assert all("850 mm" in found.results[name].why for name in found.key)


def test_the_advice_for_such_a_stroke_gives_the_right_numbers():
    zeroed = found_in("not_zeroed_eeep", "eeep", displacement="col1 - 850 mm", remove_slack=True)
    found = found_in("not_zeroed_eeep", "eeep", remove_slack=True)
    assert values(found, *found.key) == pytest.approx(values(zeroed, *found.key))
    assert 8000 < found.results["yield_load"].value < 10300
