import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig import InputError, expressions, units

SPAN = {"L": units.quantity("2700 mm")}


@pytest.mark.parametrize(
    ("text", "like", "value"),
    [
        ("5 tonf", "kN", 49033.25),
        ("141 tonf/cm^2", "MPa", 13827.3765),
        ("１２．５ ｃｍ", "mm", 125),
        ("−3 N/mm²", "MPa", -3),
        ("1/450 rad", "rad", 1 / 450),
        ("1/2 in", "mm", 12.7),
        ("0.6 mm/min", "mm/s", 0.01),
        ("200 µε", "", 2e-4),
        ("L/720", "mm", 3.75),
        ("-L/200 + 1 cm", "mm", -3.5),
        ("40 % * L", "mm", 1080),
        (0, "kN", 0),
    ],
)
def test_quantities(text, like, value):
    assert expressions.evaluate(text, like, SPAN) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("5 ton", "tonf"),
        ("5 kg", "kgf"),
        (5, "has no unit"),
        ("5 mm", "wrong dimension"),
        ("1,500 N", "ambiguous"),
        ("5 furlongs", "not a known unit"),
        ("1e999 N", "not a finite"),
        ("9^9^9 * 1 N", "not a finite"),
        ("1 N + L", "cannot be added"),
        ("l * 1 N/mm", "unknown"),
        ("__import__('os').getcwd()", "not an expression"),
        ("(" * 240 + "1" + ")" * 240, "not an expression"),
        ("1+" * 300, "500 characters"),
    ],
)
def test_what_is_not_a_force_is_refused_with_its_mend(text, words):
    with pytest.raises(InputError, match=words):
        expressions.evaluate(text, "kN", SPAN)


@given(st.text("0123456789.eE+-*/^(), LmNkgfs%_", max_size=30))
def test_any_text_is_a_finite_number_or_a_refusal(text):
    for read in (lambda: units.parse(text, "mm"), lambda: expressions.evaluate(text, "mm", SPAN)):
        try:
            assert np.isfinite(read())
        except InputError as error:
            assert str(error)


def test_an_expression_works_on_arrays():
    length = units.unit("mm").dimension
    expression = expressions.parse("mean(a, -b) / 2 m", {"a": length, "b": length})
    assert (expression.inputs, expression.dimension) == (("a", "b"), units.NONE)
    assert expression.compute([np.array([30, 10]), np.array([10, 10])]) == pytest.approx([0.005, 0])


@pytest.mark.parametrize("written", ["2.001 mV/V", "1/450 rad", "5 %", "3°"])
def test_a_ratio_is_never_offered_back_as_a_force(written):
    with pytest.raises(InputError, match="wrong dimension"):
        units.parse(written, "N")
    with pytest.raises(InputError, match='such as "2000 N"'):
        units.parse("2e3", "N")
