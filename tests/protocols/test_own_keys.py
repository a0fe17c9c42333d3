"""Keys of a lab's own under [specimen]."""

import pytest

import protocols
from protocols.own_keys import MATERIAL
from rig.errors import InputError
from rig.workflows.preparing.edits import Change, edited
from rig.workflows.preparing.sheet import NEW_KEY, Sheet
from rig.workflows.preparing.survey import Survey
from tests.protocols.bench import example, rig_of


def with_keys(lines, name="beam-bending"):
    return example(name).test_text.replace("[specimen]", f"[specimen]\n{lines}", 1)


def plan_of(lines, more="", name="beam-bending"):
    return protocols.prepare(with_keys(lines, name) + more, rig_of(name)).plan


def test_the_timber_and_own_keys_are_kept_for_the_report():
    plan = plan_of('species = "Sugi"\nmoisture = 12\nlamina_grade = "L90"\n"産地" = "宮崎"\ncut = 2026-01-02')
    kept = {"species": "Sugi", "moisture": "12", "lamina_grade": "L90", "産地": "宮崎", "cut": "2026-01-02"}
    assert kept.items() <= plan.details.items()
    assert plan.notes == plan_of("").notes


def test_a_number_of_ones_own_serves_an_expression_and_else_is_pointed_out():
    derived = '\n[derived.moment]\nexpression = "load * specimen.lever_arm"\nunit = "kN*m"'
    used = plan_of('lever_arm = "0.4 m"', derived)
    assert used.constants["specimen.lever_arm"].value == 400
    assert not any("lever_arm" in note for note in used.notes)
    assert any("lever_arm" in note for note in plan_of('lever_arm = "0.4 m"').notes)


def test_no_model_reads_a_key_of_ones_own():
    plain, own = (plan_of(keys, name="dowel-pullout") for keys in ("", 'length = "1 mm"\ncount = 9'))
    assert (own.overlays, own.simulation) == (plain.overlays, plain.simulation)


@pytest.mark.parametrize(
    "key",
    [
        "shalow_depth",
        "Shallow-Depth",
        "depth_shallow",
        "shallow",
        "speceis",
        "notse",
        "break_drop",
        "rate",
        "max",
    ],
)
def test_a_misspelt_or_misplaced_key_is_not_taken_for_ones_own(key):
    with pytest.raises(InputError, match=f"specimen.{key}: unknown key"):
        plan_of(f'{key} = "90 mm"')


def test_the_form_has_the_timber_and_own_keys_after_the_methods():
    text, rig = with_keys('lever_arm = "400 mm"'), rig_of("beam-bending")
    table = Sheet(Survey(text, rig), str).specimen
    assert [*table.fields][-8:] == [*MATERIAL, "lever_arm", NEW_KEY, "notes"]
    assert not table.problems
    change = Change(do="set", place=["specimen"], key="lever_arm", value="450")
    assert 'lever_arm = "450 mm"' in edited(text, rig, str, change)


def test_the_form_adds_a_key_of_ones_own_but_no_misspelt_one():
    def add(typed):
        change = Change(do="set", place=["specimen"], key=NEW_KEY, value=typed)
        return edited(with_keys(""), rig_of("beam-bending"), str, change)

    assert 'saw_mill = "A = B"' in add("saw mill = A = B")
    for typed, message in (("supplier", "name = value"), ("shalow_depth = 9 mm", "like a key")):
        with pytest.raises(InputError, match=message):
            add(typed)
