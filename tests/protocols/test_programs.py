from itertools import groupby

import pytest

import protocols
from rig.errors import InputError
from rig.steps import Hold, Prompt, Ramp, ToFailure, from_json, to_json
from tests.protocols.bench import prepared, rig_of

HEAD = """
method = "general"
[specimen]
name = "J"
span = "600 mm"
[control]
rate = "1 mm/s"
[[program]]
"""


def plan_of(stage, **options):
    return protocols.prepare(HEAD + stage, rig_of("free-program"), **options).plan


def targets(plan):
    return [s.target for s in plan.steps if isinstance(s, Ramp) and s.channel == "displacement"]


def groups(plan):
    """Each positive amplitude and how often it comes in a row."""
    peaks = (round(target, 9) for target in targets(plan) if target > 0)
    return [(amplitude, len(list(same))) for amplitude, same in groupby(peaks)]


def test_curee_matches_the_published_example():
    # OpenSees example 16n (Kechidi), with a reference of 79 mm.
    published = [(4.0, 6), (5.9, 1), (4.4, 6), (7.9, 1), (5.9, 6), (15.8, 1), (11.9, 3), (23.7, 1), (18.2, 3)]
    published += [(31.6, 1), (23.7, 2), (55.3, 1), (41.9, 2), (79.0, 1), (59.3, 2), (118.5, 1), (88.9, 2)]
    above_three_quarters = {18.2: 17.8, 41.9: 41.5}
    plan = plan_of('kind = "curee"\nreference = "79 mm"')
    assert [count for _, count in groups(plan)] == [count for _, count in published]
    for (found, _), (printed, _) in zip(groups(plan), published, strict=True):
        assert found == pytest.approx(above_three_quarters.get(printed, printed), abs=0.0501)
    assert len(targets(plan)) == 80
    assert targets(plan)[1::2] == [-target for target in targets(plan)[::2]]


@pytest.mark.parametrize(
    ("stage", "expected"),
    [
        (
            'kind = "astm-e2126-a"\nreference = "4 mm"\nphases = [100, 150]',
            [
                (1, 3),
                (2, 3),
                (3, 3),
                (4, 1),
                (3, 1),
                (2, 1),
                (1, 1),
                (4, 3),
                (6, 1),
                (4.5, 1),
                (3, 1),
                (1.5, 1),
                (6, 3),
            ],
        ),
        (
            'kind = "iso-16670"\nreference = "40 mm"',
            [(0.5, 1), (1, 1), (2, 1), (3, 1), (4, 1), (8, 3), (16, 3), (24, 3), (32, 3), (40, 3), (48, 3)],
        ),
        (
            'kind = "astm-e2126-b"\nreference = "L/60"\nsingle = [5]\nrepeated = [50]\ncycles = 2',
            [(0.5, 1), (5, 2)],
        ),
        (
            'kind = "en-12512"\nyield_slip = "2 mm"',
            [(0.5, 1), (1, 1), (1.5, 3), (2, 3), (4, 3), (8, 3), (12, 3), (16, 3)],
        ),
        (
            'kind = "fema-461"\ntarget = "19.6 mm"\ncount = 3\nbeyond = 1',
            [(10, 2), (14, 2), (19.6, 2), (25.48, 2)],
        ),
        ('kind = "japanese-joint"\nyield_displacement = "3 mm"', [(d, 1) for d in (1.5, 3, 6, 12, 18, 24)]),
        ('kind = "japanese-joint"\npeak_displacement = "10 mm"', [(d, 1) for d in (1, 2, 3, 4, 5, 6, 7, 10)]),
        ('kind = "japanese-wall"\nheight = "2700 mm"\nangles = ["1/450 rad", "1/300"]', [(6, 3), (9, 4)]),
    ],
)
def test_presets_give_their_sequences_and_say_what_is_unconfirmed(stage, expected):
    plan = plan_of(stage)
    assert groups(plan) == expected
    assert "unconfirmed" in plan.notes[0]
    assert (plan.steps[-1].channel, plan.steps[-1].target) == ("load", 0)


def test_fema_starts_at_0_048_of_the_target():
    assert targets(plan_of('kind = "fema-461"\ntarget = "100 mm"'))[0] == pytest.approx(4.8, abs=0.05)


def test_the_truss_unloads_to_zero_load_at_the_pace_of_its_gauge():
    ramps = [step for step in prepared("space-truss").plan.steps if isinstance(step, Ramp)]
    assert [r.target for r in ramps[:24:2]] == [
        2700 / n for n in (720, 480, 360, 240, 180, 120) for _ in "12"
    ]
    assert {(r.channel, r.target, r.rate, r.rate_channel) for r in ramps[1:24:2]} == {
        ("load", 0, 0.2, "node_1")
    }


def test_en26891_holds_its_loads_and_then_controls_the_slip():
    steps = prepared("joint-en26891").plan.steps
    assert [type(step) for step in steps] == [Ramp, Hold, Ramp, Hold, Ramp, ToFailure, Ramp]
    assert [step.target for step in steps[:5:2]] == pytest.approx([8000, 2000, 14000])
    assert steps[0].rate == pytest.approx(4000 / 60)
    assert (steps[1].duration, steps[1].keep) == (30, True)
    assert (steps[5].channel, steps[5].limit, steps[5].rate) == ("displacement", 15, 0.05)


def test_targets_may_refer_to_a_prediction():
    plan = prepared("dowel-bending").plan
    strength = plan.constants["predicted.strength"].value
    assert [plan.steps[0].target, plan.steps[2].target] == pytest.approx([strength / 3, strength / 2])
    assert (plan.steps[0].channel, plan.steps[0].rate_channel) == ("load", "deflection")


def test_increments_end_on_the_last_value():
    assert targets(plan_of('kind = "increments"\nstep = "2 mm"\nto = "-5 mm"')) == [-2, -4, -5]


def test_spans_run_longest_first():
    plan = prepared("lateral-buckling", ('"7000 mm", "6500 mm"', '"6500 mm", "7000 mm"')).plan
    assert [step.level for step in plan.steps if isinstance(step, Prompt)] == [
        "7000 mm",
        "6500 mm",
        "6000 mm",
    ]


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (b"0\n1\n2\n2\n-1\n-3\n0.5\n", 'unit = "mm"'),
        (b"time [s],slip [cm]\n0,0.2\n1,-0.3\n2,0.05\n", 'column = "slip"'),
        (
            "# made by hand\n時間;変位 (mm)\r\n0;2,0\r\n\r\n1;-3\r\n2;0,5\r\n".encode("utf-16"),
            'column = "col2"',
        ),
        (b"1\t4\n2\t-6\n3\t1\n", 'column = "col2"\nunit = "mm"\nscale = 0.5'),
    ],
)
def test_a_history_keeps_its_turning_points(tmp_path, content, keys):
    (tmp_path / "h.csv").write_bytes(content)
    plan = plan_of(f'kind = "history"\nfile = "h.csv"\n{keys}', folder=tmp_path)
    assert targets(plan) == pytest.approx([2, -3, 0.5])
    assert list(plan.attachments) == ["h.csv"]


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("1\n2\n", "", "h.csv: its unit is not known"),
        ("d [mm]\n1\n2\n", 'unit = "cm"', "is in mm, not cm"),
        ("d [kN]\n1\n", "", "wrong dimension"),
        ("1,5\n2,5\n", 'unit = "mm"', "several columns"),
        ("d [mm]\n1\n2,5\n", "", "line 3"),
        ("\n\nd [mm]\n1\nnan\n", "", "line 5"),
        ("a,b\n1,2\n", 'column = "c"', "no column 'c'"),
        ("0\n0\n", 'unit = "mm"', "never leaves zero"),
        ("", 'unit = "mm"', "no numbers"),
        ("a;b\n1;1,250\n", 'column = "b"\nunit = "mm"', "ambiguous"),
    ],
)
def test_a_doubtful_history_is_refused(tmp_path, content, keys, message):
    (tmp_path / "h.csv").write_text(content, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        plan_of(f'kind = "history"\nfile = "h.csv"\n{keys}', folder=tmp_path)


SCRIPT = 'kind = "python"\nfile = "steps.py"'


def test_steps_in_python(tmp_path):
    text = """from rig.steps import Repeat
def program(test):
    jack = test.drive()
    yield Repeat(count=2, steps=(jack.ramp(jack.value("L/200")), jack.unload()))
"""
    (tmp_path / "steps.py").write_text(text, encoding="utf-8")
    plan = plan_of(SCRIPT, folder=tmp_path)
    assert [(step.target, step.cycle) for step in plan.steps] == [(3, 1), (0, 1), (3, 2), (0, 2)]
    assert plan.attachments == {"steps.py": text}


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", "steps.py, line 2: ZeroDivisionError"),
        ("return (", "SyntaxError"),
        ("raise SystemExit", "SystemExit"),
        ("yield test.drive().ramp(1, until=dict)", "would be lost"),
        ("return [3]", "steps from rig.steps"),
        ("from rig.steps import Ramp; yield Ramp(channel='slip', target=1, rate=1)", "'slip'"),
        ("from rig.steps import Ramp; yield Ramp(channel='load', target='1 kN', rate=1)", "plain numbers"),
        (
            "from rig.steps import Reading; import itertools; return itertools.repeat(Reading())",
            "100000 steps",
        ),
    ],
)
def test_a_faulty_script_is_refused(tmp_path, body, message):
    (tmp_path / "steps.py").write_text(f"def program(test):\n    {body}\n", encoding="utf-8")
    with pytest.raises(InputError, match=message):
        plan_of(SCRIPT, folder=tmp_path)


def test_a_stored_run_never_executes_its_script(tmp_path):
    (tmp_path / "steps.py").write_text("raise RuntimeError('executed')", encoding="utf-8")
    stored = (Ramp(channel="displacement", target=1, rate=1),)
    assert plan_of(SCRIPT, folder=tmp_path, stored_steps=stored).steps == stored
    with pytest.raises(InputError, match="cannot be read from here"):
        plan_of(SCRIPT)


def test_a_stored_run_keeps_the_stop_conditions_of_its_other_stages(tmp_path):
    (tmp_path / "h.csv").write_text("d [mm]\n1\n", encoding="utf-8")
    edits = (
        ("# stop_at", "stop_at"),
        ("[[limits]]", '[[program]]\nkind = "history"\nfile = "h.csv"\n[[limits]]'),
    )
    first = prepared("column-buckling", *edits, folder=tmp_path).plan.steps
    again = prepared(
        "column-buckling", *edits, stored_steps=[from_json(to_json(s)) for s in first]
    ).plan.steps
    assert again == first
    assert again[4].until is not None


def test_files_outside_the_folder_are_not_read(tmp_path):
    (tmp_path / "test").mkdir()
    (tmp_path / "h.csv").write_text("1\n", encoding="utf-8")
    for name in ("../h.csv", (tmp_path / "h.csv").as_posix()):
        with pytest.raises(InputError, match="in the test file's folder"):
            plan_of(f'kind = "history"\nunit = "mm"\nfile = "{name}"', folder=tmp_path / "test")


@pytest.mark.parametrize(
    ("stage", "message"),
    [
        ('kind = "level"', r"program\[1\].kind: .*Did you mean 'levels'"),
        ('kind = "levels"\nlevels = ["3"]', "has no unit"),
        ('kind = "levels"\nlevels = ["3 mm"]\ncycles = [1, 2]', "Make them match"),
        ('kind = "levels"\nlevels = ["3 mm"]\ncycles = 0', r"program\[1\].cycles\[1\]: should be greater"),
        ('kind = "levels"\nlevels = ["3 mm"]\ncycles = true', r"program\[1\].cycles\[1\]: "),
        ('kind = "ramp"\nto = true', r"program\[1\].to: "),
        ('kind = "ramp"\nto = "1 mm"\nrate = "-1 mm/s"', "not above zero"),
        ('kind = "ramp"\nto = "1 mm"\nrate = "1 mm"', "rate: .*wrong dimension"),
        ('kind = "ramp"\nto = "1 mm"\ncontrol = "displacment"', "Did you mean 'displacement'"),
        ('kind = "to-failure"\ncontrol = "load"\nlimit = "9 kN"', "rate must be that of load"),
        ('kind = "japanese-wall"', "give the height"),
        ('kind = "japanese-joint"', "yield_displacement"),
        (
            'kind = "repeat"\ncount = 2\nstages = [{kind = "hold"}]',
            r"^test.toml: program\[1\].stages\[1\].duration",
        ),
        (
            'kind = "repeat"\ncount = 9999\n'
            'stages = [{kind = "repeat", count = 99, stages = [{kind = "reading"}]}]',
            "more than 100000 steps",
        ),
    ],
)
def test_a_faulty_stage_is_refused(stage, message):
    with pytest.raises(InputError, match=message):
        plan_of(stage)
