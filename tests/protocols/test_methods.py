import dataclasses
import json
import re
from functools import cache

import numpy as np
import pytest

import protocols
from benchmarks.examples import read_off_errors
from rig import words
from rig.results import to_json
from rig.samples import Event
from rig.steps import Prompt
from tests.protocols.bench import Bench, example, prepared, rig_of

KGF = 9.80665
STRIDES = {"column-buckling": 0.02, "dowel-pullout": 0.003, "lateral-buckling": 0.3, "shear-wall": 0.8}
STRIDES |= {"moment-joint": 0.4}
STRIDES |= {"portal-frame": 0.3, "dowel-bending": 0.2, "diaphragm": 0.2, "space-truss": 0.15}
NAILING = 'nails_per_station = 2\nnail_spacing = "100 mm"'
SPACED = (
    'gap = "33 mm"\nnails_per_block = 6\nnails_per_ply = 18\nnail_capacity = "84 kgf"\n'
    'block_pitch = "1325 mm"\nclear_length = "1225 mm"'
)
BATTENED = 'depth = "100 mm"\nbatten_thickness = "20 mm"\nbatten_pitch = "450 mm"\nnails_per_joint = 6'
BOARDS = 'board_width = "150 mm"\nnails_per_end = 3\nnail_spacing'
CASES = {
    found.name: (found.name,)
    for found in protocols.examples()
    if "hand-pump" not in found.name and "machine" not in found.name
} | {
    "spaced column": ("column-buckling", ('= "layered"', '= "spaced"'), (NAILING, SPACED)),
    "battened column": ("column-buckling", ('= "layered"', '= "battened"'), (NAILING, BATTENED)),
    "solid axis": ("column-buckling", ('= "layered"', '= "spaced"\naxis = "solid"'), (NAILING, SPACED)),
    "M12": ("bolt-pullout", ('bolt = "M16"', 'bolt = "M12"')),
    "four-point": ("beam-bending", ('= "three-point"', '= "four-point"')),
    "tapered": ("beam-bending", ("# shallow_depth", "shallow_depth"), ("L/25", "L/15")),
    "prismatic frame": ("portal-frame", ('"40 mm"', '"100 mm"\nframes_under_vertical_load = 2')),
    "diagonal boards": (
        "diaphragm",
        ('= "plywood"', '= "diagonal-boards"'),
        ("nail_spacing", BOARDS),
        ("L/60", "L/20"),
    ),
    "true angle": ("shear-wall", ('angle = "apparent"', 'angle = "true"')),
}


@cache
def tried(case, seed=1):
    name, *edits = CASES[case]
    test = prepared(name, *edits)
    bench = Bench(test, rig_of(name), seed, STRIDES.get(name, 0.05))
    return test, bench.run(), bench.specimen.truth


@pytest.mark.parametrize("case", CASES)
def test_each_method_chooses_key_results_that_it_has(case):
    test, record, _ = tried(case)
    found = test.findings(record)
    assert 3 <= len(found.key) <= 5
    assert set(found.key) <= set(found.results)


def values(test, record):
    return {name: result.value for name, result in test.findings(record).results.items()}


@pytest.mark.parametrize("case", CASES)
def test_read_offs_agree_with_the_specimen(case):
    truths = []
    for seed in (1, 2, 3):
        test, record, truth = tried(case, seed)
        errors = read_off_errors(values(test, record), truth)
        assert errors
        assert not {name: error for name, (error, most, _) in errors.items() if error > most}
        truths.append(truth)
    assert truths[0] != truths[1] != truths[2]


@pytest.mark.parametrize("case", CASES)
def test_findings_cope_with_growing_and_damaged_runs(case):
    test, record, _ = tried(case)
    rows, names = len(record.time), set(values(test, record))
    runs = [record.until(count) for count in (0, 1, 2, rows // 20, rows // 3, rows - 1)]
    for lost in (lambda name: True, lambda name: name != "load", lambda name: name == "load"):
        for stretch, mark in ((slice(None), np.nan), (slice(None, None, 3), np.inf), (slice(None), 0.0)):
            runs.append(record.until(rows))
            for name in filter(lost, record.columns):
                runs[-1].columns[name][stretch] = mark
    for run in runs:
        found = test.findings(run)
        json.dumps(to_json(found), allow_nan=False)
        assert set(found.results) == names
        assert all(
            result.why if result.value is None else not result.why for result in found.results.values()
        )


@pytest.mark.parametrize("case", [case for case in CASES if case != "lateral-buckling"])
def test_no_strength_is_reported_before_failure(case):
    test, record, _ = tried(case)
    found = values(test, record.until(int(record.columns["load"].argmax())))
    strengths = {"failure_load", "buckling_load", "modulus_of_rupture", "peak_stress", "wall_factor"}
    assert {found[name] for name in strengths & found.keys()} == {None}


def test_a_push_that_ends_at_its_limit_is_no_failure():
    test = prepared("beam-bending", ("L/25", "L/100"))
    found = test.findings(Bench(test, rig_of("beam-bending")).run()).results
    assert (found["failure_load"].value, found["failure_load"].why) == (None, "The specimen has not failed.")
    assert found["stiffness"].value == pytest.approx(found["stiffness"].predicted, rel=0.15)


def test_a_break_under_the_vertical_load_is_no_sway_strength():
    vertical = 'kind = "prompt"\ntext = "Again"\nsetup = "vertical"\n[[program]]\n'
    test = prepared(
        "portal-frame", ('kind = "to-failure"', f'{vertical}control = "deflection"\nkind = "to-failure"')
    )
    record = Bench(test, rig_of("portal-frame"), stride=0.3).run()
    assert record.happened[-1].kind == "break"
    assert values(test, record)["peak_stress"] is None


def test_a_dip_on_reloading_is_no_failure():
    test, record, _ = tried("free-program")
    row = int(np.flatnonzero(record.steps == len(test.plan.steps) - 2)[0]) + 40
    early = record.until(row)
    early.happened.append(Event(row, "step_end", "", {"step": len(test.plan.steps) - 2, "cause": "drop"}))
    assert values(test, early)["failure_load"] is None


@pytest.mark.parametrize(("reference", "fails"), [("30 mm", False), ("120 mm", True)])
def test_cycles_alone_can_fail_a_wall(reference, fails):
    text = example("shear-wall").test_text.split("[[program]]")[0]
    text += f'[[program]]\nkind = "curee"\ncontrol = "drift"\nrate = "2 mm/s"\nreference = "{reference}"'
    test = protocols.prepare(text, rig_of("shear-wall"))
    bench = Bench(test, rig_of("shear-wall"), stride=1.0)
    found = values(test, bench.run())
    assert found["failure_load"] == (
        pytest.approx(bench.specimen.truth["failure_load"], rel=0.04) if fails else None
    )
    assert (found["wall_factor"] is not None) == fails


def test_a_gap_at_the_peak_is_pointed_out():
    test, record, _ = tried("bolt-pullout")
    run = record.until(len(record.time))
    peak = run.columns["load"].argmax()
    run.columns["load"][peak - 9 : peak + 1] = np.nan
    assert "lower bound" in test.findings(run).results["failure_load"].note


def test_the_last_failure_mode_entered_counts():
    test, record, _ = tried("bolt-pullout")
    run = record.until(len(record.time))
    run.happened += [Event(1e9, "failure_mode", "nut embedment"), Event(1e9, "failure_mode", "bolt rupture")]
    assert values(test, run)["failure_mode"] == "bolt rupture"


def test_the_truss_has_its_channels_lines_table_and_shape():
    test, record, _ = tried("space-truss")
    assert len(rig_of("space-truss").channels) == 1 + 21 + 118 + 2
    assert len(test.plan.derived) == 2 * 59
    pinned, sprung = (line.y[-1] / line.x[-1] / KGF for line in test.plan.overlays)
    assert (pinned, sprung) == (pytest.approx(1177.8, abs=0.1), pytest.approx(123, abs=1))
    found = test.findings(record)
    assert [row[:2] for row in found.tables[-1].rows[-3:]] == [("L/180", 2), ("L/120", 1), ("L/120", 2)]
    assert found.tables[-1].rows[-1][2:] == pytest.approx((22.5, 3120 * KGF, 16.8, 0.047), rel=0.06)
    peak = record.columns["load"].argmax()
    assert record.columns["share_1_13"][peak] == pytest.approx(-(2**0.5) / 4, rel=0.1)
    (shape,) = found.structures
    assert shape.load == record.columns["load"][peak]
    assert shape.movements["13"][2] / shape.movements["1"][2] == pytest.approx(0.704, rel=0.11)
    assert sum(force is not None for force in shape.forces) == 59


def test_the_wall_is_controlled_on_the_angle_that_was_chosen():
    for case, name in (("shear-wall", "apparent_angle"), ("true angle", "true_angle")):
        columns = tried(case)[1].columns
        assert columns[name].min() == pytest.approx(-1 / 50, rel=0.002)
        assert columns["apparent_angle"].min() < columns["true_angle"].min() - 0.001


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_stopping_at_a_share_of_the_southwell_estimate_saves_the_column(seed):
    test = prepared("column-buckling", ("# stop_at", "stop_at"))
    bench = Bench(test, rig_of("column-buckling"), seed, 0.005)
    record = bench.run()
    critical, found = bench.specimen.truth["southwell_load"], values(test, record)
    assert record.columns["load"].max() == pytest.approx(0.85 * critical, rel=0.02)
    assert found["southwell_load"] == pytest.approx(critical, rel=0.03)
    assert found["buckling_load"] is None
    assert abs(record.columns["deflection"][-1]) < 0.1


def test_a_set_between_spans_is_pointed_out():
    test, record, _ = tried("lateral-buckling")
    assert not test.findings(record).notes
    run = record.until(len(record.time))
    run.columns["sideways"][run.steps == 4] = 30
    assert "kept a set at 7000 mm" in test.findings(run).notes[0]


def test_the_diaphragms_gauges_give_its_terms():
    test, record, _ = tried("diaphragm")
    panel, *others, total = test.findings(record).tables[-1].rows
    assert panel[1] + sum(row[2] for row in others) == pytest.approx(total[2], rel=0.02)


def texts(item):
    """Every label, title and remark in a piece of findings or of a plan."""
    if dataclasses.is_dataclass(item):
        for key in ("label", "title", "why", "note", "text", "level"):
            yield getattr(item, key, None) or ""
        item = list(vars(item).values())
    if isinstance(item, dict):
        item = list(item.values())
    if isinstance(item, list | tuple):
        for part in item:
            yield from () if isinstance(part, float) else texts(part)


@pytest.mark.parametrize("case", CASES)
def test_everything_shown_has_japanese(case):
    test, record, _ = tried(case)
    source = example(CASES[case][0])
    shown = {source.title, *test.plan.notes, *texts(test.plan.overlays)}
    shown |= {field.label for field in protocols.form(source.test_text)}
    shown |= {step.label for step in test.plan.steps} | {
        s.text for s in test.plan.steps if isinstance(s, Prompt)
    }
    for rows in (0, len(record.time) // 10, len(record.time)):
        found = test.findings(record.until(rows))
        shown |= {*texts(found), *found.notes, *map(words.label, found.results)}
    assert all(
        words.choice(f.key, c, "ja") != c
        for f in protocols.form(source.test_text)
        for c in f.choices
        if c.islower()
    )
    english = {text for text in shown if re.search(r"[A-Za-z]{4}", text) and text != "Design curve"}
    assert not {text for text in english if words.translate(text, "ja") == text}
