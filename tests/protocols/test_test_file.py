import json
import re

import numpy as np
import pytest
import tomlkit

import protocols
from rig import plugins
from rig.errors import InputError
from rig.plan import Limit
from rig.rigfile import parse_rig
from tests.bench import ramp, text_of
from tests.protocols.bench import example, prepared, rig_of

NAMES = [found.name for found in protocols.examples()]


def test_every_method_has_an_example_and_a_specimen():
    assert {found.method for found in protocols.examples()} == set(plugins.names("methods"))
    assert plugins.names("specimens") == plugins.names("methods")
    assert protocols.example_for(example("space-truss-hand-pump").test_text).name == "space-truss"


@pytest.mark.parametrize("name", NAMES)
def test_the_simulated_specimen_serves_every_gauge_of_the_rig(name):
    plan, rig = prepared(name).plan, rig_of(name)
    simulation = json.loads(json.dumps(plan.simulation))
    specimen = plugins.load("specimens", plan.method)(simulation, np.random.default_rng(1))
    assert set(rig.channels) - {"load", "ram", "ram_force", "stroke", *rig.jack_channels} <= set(
        specimen.signals
    )
    assert not specimen.read().any()


@pytest.mark.parametrize("name", NAMES)
def test_a_form_written_back_as_text_describes_the_same_specimen(name):
    document = tomlkit.parse(example(name).test_text)
    for field in protocols.form(example(name).test_text):
        assert field.value or not field.required
        if field.value:
            document["specimen"][field.key] = field.value
    again = protocols.prepare(tomlkit.dumps(document), rig_of(name)).plan
    assert again.simulation == prepared(name).plan.simulation


def test_a_form_has_units_and_choices():
    fields = {field.key: field for field in protocols.form(example("space-truss").test_text)}
    assert fields["span"] == protocols.Field("span", "Span", "mm", "2700 mm", (), True)
    assert (fields["depth"].unit, fields["depth"].value, fields["depth"].required) == ("mm", "", False)
    assert fields["supports"].choices == ("held", "sliding")
    assert "gauged_members" not in fields


@pytest.mark.parametrize("name", NAMES)
def test_any_absurd_specimen_value_is_refused_or_gives_a_finite_plan(name):
    for field in protocols.form(example(name).test_text):
        for value in (f"1e300 {field.unit}", f"1e-300 {field.unit}", "-1", None) if field.unit else ():
            document = tomlkit.parse(example(name).test_text)
            if document["specimen"].pop(field.key, None) is None and not value:
                continue
            if value:
                document["specimen"][field.key] = value
            try:
                plan = protocols.prepare(tomlkit.dumps(document), rig_of(name)).plan
            except InputError as error:
                assert str(error).startswith("test.toml: ")
            else:
                assert all(np.isfinite([*line.x, *line.y]).all() for line in plan.overlays), (
                    field.key,
                    value,
                )


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("space-truss", '"2700 mm"', '"2700"', "specimen.span: '2700' has no unit"),
        ("space-truss", "member_width", "member_with", "specimen.member_with: unknown key"),
        ("space-truss", '"1-3"', '"1-2"', "specimen.gauged_members: no member joins '1-2'"),
        ("space-truss", '"1-3"', '"5-1"', "specimen.gauged_members: 1-5 is listed twice"),
        ("space-truss", '"space-truss"', '"truss"', "method: 'truss' is not among"),
        ("space-truss", 'channel = "node_1"', 'channel = "node1"', "control.channel: there is no channel"),
        ("space-truss", '"7 tonf"', '"7 mm"', "limits[1]: '7 mm' has the wrong dimension"),
        ("bolt-pullout", '= "gap_back"', '= "back"', "channels.gap_back: the rig has no channel 'back'"),
        ("bolt-pullout", '= "gap_back"', '= "load"', "channels.gap_back: load is not in a unit like mm"),
        ("bolt-pullout", '= "gap_back"', '= "gap_front"', "channels.gap_back: gap_front already serves"),
        ("bolt-pullout", "gap_back =", "gap_rear =", "channels.gap_rear: the method has no such role"),
        ("column-buckling", 'kind = "layered"', 'kind = "spaced"', "specimen.gap: this key is missing"),
        ("lateral-buckling", '"250 mm"', '"40 mm"', "specimen.depth: depth must exceed width"),
        ("lateral-buckling", '"7000 mm"', '"17000 mm"', "specimen.spans: at 17000 mm the beam may buckle"),
        ("free-program", "displacement / L", "displacement", "derived.slip_ratio: the expression gives mm"),
        ("free-program", "displacement / L", "2 * slip_ratio", "derived.slip_ratio: it depends on itself"),
        ("free-program", "displacement / L", "__import__('os')", "derived.slip_ratio: "),
        ("free-program", "slip_ratio =", "load =", "derived.load: "),
        ("free-program", "slip_ratio =", "L =", "the method uses L"),
        ("free-program", '"30 s"', '"0 s"', "readings.time: '0 s' is not above zero"),
        ("free-program", "brittle = false", "britle = false", "simulation.britle: unknown key"),
    ],
)
def test_errors_name_the_file_and_the_key(name, old, new, message):
    with pytest.raises(InputError, match="^" + re.escape(f"day.toml: {message}")):
        prepared(name, (old, new), origin="day.toml")


def test_a_rig_file_in_place_of_the_test_file_is_recognised():
    with pytest.raises(InputError, match="this is a rig file"):
        protocols.example_for(example("bolt-pullout").rig_text)


def test_roles_follow_the_rigs_own_names():
    rig = parse_rig(example("bolt-pullout").rig_text.replace("gap_{front,back}", "lvdt_{1,2}"))
    text = re.sub(
        r"gap_front = .*\n.*\n", '"gap_{front,back}" = "lvdt_{1..2}"\n', example("bolt-pullout").test_text
    )
    plan = protocols.prepare(
        text + '[[limits]]\nchannel = "gap_back"\nmax = "9 mm"\naction = "hold"', rig
    ).plan
    assert plan.derived[0].expression == "mean(lvdt_1, lvdt_2)"
    assert plan.limits == (Limit("lvdt_2", high=9, action="hold"),)
    assert (
        "lvdt_2" in plugins.load("specimens", plan.method)(plan.simulation, np.random.default_rng(1)).signals
    )


def test_a_derived_channel_can_play_a_role():
    text = """method = "dowel-pullout"
[derived]
twice = { expression = "2 * slip", unit = "mm" }
slip = { expression = "mean(gap_front, gap_back)", unit = "mm" }
[specimen]""" + example("dowel-pullout").test_text.split("[specimen]")[1]
    plan = protocols.prepare(text, rig_of("bolt-pullout")).plan
    assert [derived.name for derived in plan.derived] == ["slip", "twice"]


def test_any_model_can_be_drawn_and_referred_to():
    model = 'model = "bolt-joint"\ninputs = { bolt = "M12", specific_gravity = 0.5 }\nreach = "L/40"\n# '
    edits = ('label = "Design curve"\n', model), ('"3 kN"', '"predicted.bolt_strength / 10"')
    plan = prepared("free-program", *edits).plan
    assert plan.steps[0].target == pytest.approx(310 * 9.80665)
    assert (plan.overlays[0].label, plan.overlays[0].x) == ("Mean peak load", (0, 15))


def test_examples_lists_them_as_json(cli):
    assert [entry["name"] for entry in json.loads(cli("examples", "--json").stdout)["examples"]] == NAMES


def test_new_writes_both_files_or_neither(cli, tmp_path):
    folder = tmp_path / "a" / "試験"
    assert cli("new", "shear-wall", folder).returncode == 0
    assert (folder / "rig.toml").read_text(encoding="utf-8") == example("shear-wall").rig_text
    (folder / "test.toml").unlink()
    done = cli("new", "diaphragm", folder)
    assert (done.returncode, "exists already" in done.stderr) == (2, True)
    assert not (folder / "test.toml").exists()
    assert (folder / "rig.toml").read_text(encoding="utf-8") == example("shear-wall").rig_text


@pytest.mark.parametrize(
    ("rate", "stage", "key"),
    [
        ("0.5 mm", {}, "control.rate"),
        ("-1 mm/s", {"control": "load", "pace": "load"}, "control.rate"),
        ("0.4 mm/s", {"rate": "0.5 mm"}, "program[1]: rate"),
        ("0.4 mm/s", {"pace": "load"}, "program[1]: rate"),
    ],
)
def test_a_bad_rate_is_blamed_on_its_own_table(rate, stage, key):
    text = text_of(ramp("1 mm", **stage)).replace("0.4 mm/s", rate)
    with pytest.raises(InputError, match=re.escape(f"test.toml: {key}: ")):
        protocols.prepare(text, rig_of("free-program"))
