"""The model interface: refusals, warnings, bands, overlays, plug-ins and Japanese."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from rig import plugins, words
from rig.errors import InputError, RigError
from rig.formulas import find_model, installed_models
from rig.formulas.catalogue import MODELS
from rig.formulas.curve_model import CurveModel
from tests.formulas.examples import EXAMPLES, NL1, example

# The models of whole curves have tests of their own.
FORMULAS = [model for model in MODELS if not isinstance(model, CurveModel)]
every_model = pytest.mark.parametrize("model", FORMULAS, ids=lambda model: model.name)


@every_model
def test_an_example_gives_every_result_without_a_warning(model):
    found = example(model.name)
    assert [name for name in found.results if np.isfinite(found[name])] == [o.name for o in model.outputs]
    assert found.warnings == ()
    needed = {key: value for key, value in EXAMPLES[model.name].items() if model.input(key).required}
    assert all(result.value is not None for result in model.predict(needed).results.values())


@every_model
def test_every_input_may_vary(model):
    found = example(model.name)
    names = [e.name for e in model.inputs if e.name in found.inputs and not (e.whole or e.choices)]
    varied = model.predict(EXAMPLES[model.name], variation=dict.fromkeys(names, "0.1%"))
    assert varied.results == found.results
    for name in found.results:
        low, high = varied.bands[name]
        assert low - 1e-9 * abs(low) <= found[name] <= high + 1e-9 * abs(high), name
        assert high - low < 0.1 * abs(found[name]), name


@every_model
def test_extreme_inputs_give_an_answer_or_a_refusal(model):
    for entry in model.inputs:
        for value in (-1, 0, 1e-30, 1e-6, 1e9, 1e30):
            try:
                found = model.predict(EXAMPLES[model.name] | {entry.name: value})
            except InputError:
                continue
            assert value >= 0 or entry.sign == "any"
            assert all(r.why or np.isfinite(r.value) for r in found.results.values())


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("layered-column", {"width": "-10 cm"}, "width: '-10 cm' is impossible"),
        ("layered-column", {"width": "0"}, "width: .* above zero"),
        ("layered-column", {"width": "10"}, "width: '10' has no unit"),
        ("layered-column", {"width": "10 kN"}, "width: .* wrong dimension"),
        ("layered-column", {"width": "1e40 m"}, "width: .* beyond any real size"),
        ("layered-column", {"width": float("nan")}, "width: 'nan' is not a finite number"),
        ("layered-column", {"modulus": "141 ton/cm^2"}, "modulus: .*tonf"),
        ("layered-column", {"widht": "10 cm"}, "no input 'widht'. Did you mean 'width'"),
        ("layered-column", {"width": None, "length": None}, "needs width, length"),
        ("plywood-diaphragm", {"nail_rows": "1.5"}, "nail_rows: .* whole number"),
        ("plywood-diaphragm", {"panel_thickness": None}, "belong together"),
        ("portal-frame", {"beta": "1"}, "taper is given twice"),
        ("portal-frame", {"taper": "-0.1"}, "taper: .* zero or more"),
        ("bolt-joint", {"bolt": "M20"}, "bolt: 'M20' is not a choice"),
        ("battened-column", {"depth": "7 cm"}, "depth is less than twice thickness"),
        ("lateral-buckling", {"width": "300 mm"}, "swapped"),
        ("dowel-joint", {"ring_dowels": "27,22"}, "differ in length"),
        ("dowel-joint", {"joint_diameter": "350 mm"}, "outside the joint face"),
        ("dowel-joint", {"ring_dowels": "270,22,27,22"}, "overlap"),
        ("space-truss", {"bays": 1000}, "bays: .* at most 11"),
    ],
)
def test_impossible_input_is_refused_by_name(name, changes, message):
    with pytest.raises(InputError, match=message):
        example(name, **changes)


@pytest.mark.parametrize(
    ("name", "changes", "warning"),
    [
        (
            "layered-column",
            {"nail_spacing": "5 cm"},
            "nail_spacing is 50 mm, outside the checked range of 100 mm to 550 mm.",
        ),
        ("layered-column", {"nail_spacing": "55 cm"}, "slenderness is above 150"),
        ("layered-column", {"nails_per_station": 3}, "Pleskov's formula counts stations"),
        ("portal-frame", {"taper": 6}, "taper is 6, outside"),
        ("dowel-pullout", {"embedment": "100 mm"}, "24 to 36 dowel diameters"),
        ("bolt-joint", {"specific_gravity": 0.32}, "outside the tested range"),
        ("cantilever-buckling", {"length": "1 m"}, "too short"),
        ("cantilever-buckling", {"density": None}, "own weight is left out"),
    ],
)
def test_outside_the_range_the_answer_comes_with_a_warning(name, changes, warning):
    found = example(name, **changes)
    assert [warning in text for text in found.warnings] == [True]
    assert all(result.value for result in found.results.values())


def test_a_result_that_lacks_only_some_inputs_says_which():
    found = example("portal-frame", beam_shear_ratio=None)
    assert found.results["vertical_deflection"].why == "This also needs beam_shear_ratio."
    assert (
        "vertical_deflection"
        not in example("portal-frame", beam_shear_ratio=None, column_shear_modulus=None).results
    )


def test_the_band_is_seeded_and_matches_the_lognormal_solution():
    def band(seed, **variation):
        return (
            find_model("euler-column")
            .predict(EXAMPLES["euler-column"], variation=variation, seed=seed)
            .bands["euler"]
        )

    first, second = np.log1p([0.2**2, 0.05**2])
    centre = example("euler-column")["euler"] * np.exp(-first / 2 + second)
    expected = centre * np.exp(np.array([-1.644854, 1.644854]) * np.sqrt(first + 4 * second))
    found = band(1, rigidity="20%", buckling_length=0.05)
    assert found == approx(expected, rel=0.015)
    assert found == band(1, buckling_length="5 %", rigidity=0.2)
    assert found != band(2, rigidity=0.2, buckling_length=0.05)


@pytest.mark.parametrize(
    ("variation", "message"),
    [
        ({"modulus": "10"}, "is 1000%"),
        ({"modulus": "-0.1"}, "variation of modulus"),
        ({"nails_per_station": 0.1}, "cannot vary"),
        ({"slip_modulus": 0.1}, "no value"),
        ({"modulos": 0.1}, "Did you mean 'modulus'"),
    ],
)
def test_a_bad_variation_is_refused(variation, message):
    with pytest.raises(InputError, match=message):
        find_model("layered-column").predict(NL1, variation=variation)


def test_no_band_is_made_from_impossible_specimens():
    found = find_model("dowel-joint").predict(EXAMPLES["dowel-joint"], variation={"joint_diameter": 0.2})
    assert found.bands == {}
    assert found.warnings[0].startswith("No band for neutral_axis")


def test_overlays_are_levels_and_slopes_with_their_bands():
    column = find_model("layered-column").predict(NL1, variation={"modulus": 0.1})
    line, tests, band = column.lines(40, "rassam")
    assert (line.label, line.x, line.y) == ("Rassam", (0, 40), (column["rassam"],) * 2)
    assert (tests.role, tests.y[0], tests.upper[1]) == ("band", *column.scatter["rassam"])
    assert (band.label, band.y[0], band.upper[1]) == ("Rassam: 5-95 % band", *column.bands["rassam"])
    slab = example("space-truss")
    assert [line.label for line in slab.lines(10)] == [
        "Pin-jointed",
        "Pin-jointed: published tests",
        "With joint springs",
    ]
    assert slab.lines(10)[0].y == (0, 10 * slab["pin_jointed_stiffness"])
    with pytest.raises(InputError, match="does not draw"):
        slab.lines(10, "tension_share")


def test_a_plug_in_gives_one_model_or_several(monkeypatch):
    assert list(installed_models())[: len(FORMULAS)] == list(EXAMPLES)
    one, two, three = (replace(MODELS[0], name=name) for name in ("lab-one", "lab-two", "lab-three"))
    installed = {"built-in": MODELS, "single": one, "several": [two, three]}
    monkeypatch.setattr(plugins, "names", lambda kind: list(installed))
    monkeypatch.setattr(plugins, "load", lambda kind, name: installed[name])
    assert [find_model(name) for name in ("lab-one", "Lab_Three")] == [one, three]
    for installed["broken"], message in ((object(), "gives no"), (replace(MODELS[0]), "reuses")):
        with pytest.raises(RigError, match=message):
            installed_models()
        assert find_model("nail-slip") is MODELS[0]


@every_model
def test_what_can_reach_a_report_has_japanese(model):
    texts = [model.title, *(rule.message for rule in model.cautions)]
    for output in model.outputs:
        texts += filter(None, [words.label(output.name), output.overlay, output.note, output.why])
    texts += [line.label for line in example(model.name).lines(1)]
    assert [text for text in texts if words.translate(text, "ja") == text] == []


def test_the_formulas_load_without_scipy():
    code = "import sys, rig.formulas; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
