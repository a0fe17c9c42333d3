"""Every method in moment against rotation."""

import pytest

from rig.errors import InputError
from rig.evaluation import METHODS, evaluate
from tests.evaluation.test_methods import path, untranslated

ANGLE = path(0, *[0.01, -0.01] * 3, 0.02, 0.04, 0.06, points=40)
FORCE = path(0, *[9000, -9000] * 3, 11000, 12000, 8000, points=40)
AS_MOMENT = {"N": "N*mm", "N/rad": "N*mm/rad", "N*rad": "N*mm*rad"}


def units_of(found):
    columns = [column for table in found.tables for column in table.columns]
    return [each.unit for each in (*found.results.values(), *columns, *(f.y for f in found.figures))]


@pytest.mark.parametrize("method", METHODS)
def test_a_moment_changes_the_units_and_no_number(method):
    force = evaluate(method, FORCE, ANGLE, displacement_unit="rad")
    moment = evaluate(method, FORCE, ANGLE, displacement_unit="rad", load_unit="N*mm")
    assert units_of(moment) == [AS_MOMENT.get(unit, unit) for unit in units_of(force)]
    assert [r.value for r in moment.results.values()] == [r.value for r in force.results.values()]
    assert {(figure.x.label, figure.y.label) for figure in moment.figures} == {("Rotation", "Moment")}
    assert not untranslated(moment)


def test_a_moment_has_no_wall_factor():
    found = evaluate("elastoplastic", FORCE, ANGLE, displacement_unit="rad", load_unit="N*mm", length=910)
    assert found.results["wall_factor"].value is None and "moment" in found.results["wall_factor"].why


def test_other_units_are_refused():
    with pytest.raises(InputError, match=r"N or N\*mm"):
        evaluate("basic", FORCE, ANGLE, load_unit="kN")
