"""The one table of a series, what is refused as one, and its workbook."""

from dataclasses import replace

import numpy as np
import openpyxl
import pytest

import rig
from rig import evaluation, words
from rig.cli.display.series import print_series
from rig.errors import InputError
from rig.evaluation import Member, summarise
from rig.plan import RECORDING
from rig.report import Wording, member_of, series_grid, write_series_workbook
from rig.results import Findings, Result
from rig.workflows.reviewing.sources import Source
from rig.workflows.reviewing.specimens import labels
from tests.evaluation.test_methods import ANGLE, LOAD, path, wall
from tests.export import records


def walls(*scales, **options):
    return [
        Member(f"W-{number}", wall(scale=scale, **options), evaluation="elastoplastic")
        for number, scale in enumerate(scales, 9)
    ]


def runs(**last):
    """Three walls as runs, of which the last has `last` changed."""
    about = {"method": "shear-wall", "evaluation": "", "status": "completed", "details": {"length": "910 mm"}}
    found = [replace(each, **about) for each in walls(1.0, 1.1, 1.2, length=910)]
    return [*found[:2], replace(found[2], **last)]


def shown(summary, **wording):
    grid = series_grid(summary.table, Wording(**wording))
    return {"": list(grid.headings[1:])} | {row[0]: list(row[1:]) for row in grid.rows}


def in_japanese(texts):
    return all(words.translate(text, "ja") != text for text in texts)


def test_the_wall_table_can_be_followed_by_hand():
    # The worked wall's criteria are 6.78191, 7.99448, 8 and 8.33333 kN. Scaled so, their CV is 1/11.
    rows = shown(summarise(walls(1.0, 1.1, 1.2, length=910, alpha=0.9)[::-1]))
    assert list(rows)[1:4] == ["W-9", "W-10", "W-11"]
    assert rows["W-9"] == ["6.78", "7.99", "8.00", "8.33", ""]
    assert rows["Mean"][:4] == ["7.46", "8.79", "8.80", "9.17"]
    assert rows["Coefficient of variation, CV"][0] == "0.091"
    assert rows["Variation factor"] == ["0.957"] * 4 + ["1 − k × CV, with k = 0.471"]
    assert rows["50 % lower limit"][:4] == ["7.14", "8.42", "8.42", "8.77"]
    # 0.9 × 7.14 = 6.43, and 6.43 / (1.96 × 0.91) = 3.603.
    assert [row[:2] for row in list(rows.values())[-3:]] == [["7.14", ""], ["6.43", ""], ["3.6", ""]]


def test_the_result_stands_under_the_criterion_that_governs():
    members = walls(1.0, 1.1, 1.2, length=910)
    for member, load in zip(members, (4000.0, 8000.0, 12000.0), strict=True):
        member.findings.results["criterion_max_load"] = Result(load, "N")
    assert shown(summarise(members))["Wall factor"][:4] == ["", "", "3.4", ""]


def test_moment_joints_take_the_5_percent_limit_in_their_own_units():
    def joint(scale):
        options = {"displacement_unit": "rad", "load_unit": "N*mm", "joint": True}
        return evaluation.evaluate("elastoplastic", 1000 * scale * LOAD, ANGLE, **options)

    summary = summarise([Member(str(scale), joint(scale)) for scale in (0.9, 1, 1.1)])
    rows = shown(summary)
    assert rows[""][0] == "(a) My [kN·m]"
    assert rows["5 % lower limit"][:2] == ["4.64", "5.48"]
    answer = summary.answer[0]
    assert (answer.result.value, answer.result.unit) == (pytest.approx(6781910 * 0.6848, rel=1e-4), "N*mm")
    assert summary.statistics["max_load"].characteristic and not summary.statistics["energy"].characteristic


def test_each_key_result_gets_the_limit_that_suits_it():
    def specimen(load):
        results = {"failure_load": Result(1000.0 * load, "N"), "stiffness": Result(100.0 * load, "N/mm")}
        results |= {
            "slip": Result(0.5 * load, "mm"),
            "other": Result(1.0 * load),
            "failure_mode": Result("Split"),
        }
        return Member(str(load), Findings(results, key=("failure_load", "stiffness", "slip", "failure_mode")))

    summary = summarise([specimen(load) for load in (30, 35, 40, 45, 50)])
    assert summary.table.names == ("failure_load", "stiffness", "slip")
    assert shown(summary)["Characteristic value"][:3] == ["23.9", "4.00", ""]
    assert [each.label.split(", ")[1] for each in summary.answer] == ["characteristic value", "mean", "mean"]


def test_noise_has_no_column_and_no_limit_but_keeps_its_name():
    def noisy(scale):
        return evaluation.basic(scale * path(-5, 9000, 0), path(-0.01 * scale, 9, 4))

    summary = summarise([Member(str(scale), noisy(scale)) for scale in (0.9, 1, 1.1)])
    assert not {"rows", "min_load", "displacement_at_min_load"} & set(summary.table.names)
    least = summary.statistics["min_load"]
    assert (least.mean, least.lower_5, least.characteristic) == (pytest.approx(-5), None, None)
    assert not any(result.note for result in summary.findings.results.values())


def test_a_one_way_test_among_reversed_ones_is_told_and_its_noise_is_not_averaged():
    loads = {"A": path(0, 9000, -8000), "B": path(0, 9500, -8200), "Pilot": path(0, 9900, -4)}
    summary = summarise([Member(n, evaluation.evaluate("cycles", p, p / 1000)) for n, p in loads.items()])
    assert summary.table.names == ("max_load", "energy")
    assert "both ways (A, B); positive (Pilot)" in summary.warnings[0]


def test_a_specimen_that_lacks_a_result_keeps_its_row_and_is_named():
    straight = evaluation.evaluate(
        "elastoplastic", path(0, 9000), path(0, 0.05), displacement_unit="rad", length=910
    )
    summary = summarise(runs(findings=straight, status="tripped", gaps=True))
    rows = shown(summary)
    assert rows["W-11"] == ["–", "–", "6.00", "1.50", "Tripped"]
    assert rows["Specimens counted"][:4] == ["2", "2", "3", "3"]
    assert rows["Wall factor"] == ["–"] * 4 + ["Not given"]
    unfinished, gaps, lacking, withheld = summary.warnings
    assert unfinished.endswith(": W-11") and gaps.endswith(": W-11")
    assert lacking.startswith("W-11: The envelope is straight") and "(b)" in lacking
    assert "Wall factor" in withheld and in_japanese(summary.warnings)


def test_a_specimen_evaluated_on_the_other_side_is_marked():
    pulled = evaluation.evaluate(
        "elastoplastic", -1.2 * LOAD, -ANGLE, displacement_unit="rad", length=910, side="negative"
    )
    summary = summarise(runs(findings=pulled))
    rows = shown(summary)
    assert "negative side" in rows["W-11"][-1] and "negative" not in rows["W-9"][-1]
    assert rows["Wall factor"][0] == "4.0" and "negative (W-11)" in summary.warnings[0]


@pytest.mark.parametrize(("method", "taken"), [("elastoplastic", "negative"), ("eeep", "positive")])
def test_a_failure_on_the_other_side_is_a_warning(method, taken):
    def cycled(sign):
        load, angle = (
            np.append([0, -4000, -7000, -9000, -3000], LOAD),
            np.append([0, -2, -5, -10, -6], 1000 * ANGLE),
        )
        return evaluation.evaluate(method, sign * load, sign * angle / 1000, displacement_unit="rad")

    summary = summarise([Member(name, cycled(sign)) for name, sign in {"A": 1, "B": 1.1, "C": -1.2}.items()])
    assert summary.warnings[0].startswith(f"C: The {taken} side is evaluated")
    assert min(summary.findings.figures[0].lines[2].y) == 0


MOMENT = evaluation.evaluate("elastoplastic", LOAD, ANGLE, displacement_unit="rad", load_unit="N*mm")


@pytest.mark.parametrize(
    ("last", "said"),
    [
        (
            {"method": "dowel-pullout"},
            r"test method: shear-wall \(W-9, W-10\); dowel-pullout \(W-11\)\. Make",
        ),
        ({"method": "dowel-pullout", "evaluation": "eeep"}, "test method"),
        ({"method": "", "evaluation": "basic", "status": None}, r"basic \(W-11\)\. Give --method"),
        ({"method": RECORDING}, "plain recording .*: W-11. Leave it out"),
        ({"findings": MOMENT}, r"moment against angle \(W-11\)"),
        ({"findings": evaluation.basic(LOAD, ANGLE)}, r"force against length \(W-11\)"),
        ({"details": {"length": "910 mm", "angle": "true"}}, r"true angle \(W-11\)"),
        ({"details": {"length": "1.82 m"}}, r"wall length: 910 mm \(W-9, W-10\); 1820 mm \(W-11\)"),
        ({"simulated": True}, r"simulated \(W-11\)\. Leave out"),
    ],
)
def test_unlike_tests_are_refused(last, said):
    with pytest.raises(InputError, match=said) as refusal:
        summarise(runs(**last))
    assert in_japanese([str(refusal.value)])


def test_peaks_of_opposite_sign_are_not_averaged():
    members = [Member(str(s), evaluation.basic(s * LOAD, s * ANGLE), evaluation="basic") for s in (1, -1)]
    with pytest.raises(InputError, match="direction of loading"):
        summarise(members)


def test_what_a_lab_measures_on_each_specimen_is_no_difference():
    members = runs(findings=wall(scale=1.2, length=912), details={"length": "0.912 m", "angle": "apparent"})
    members = [
        replace(m, details=m.details | {"density": f"{400 + 50 * n} kg/m^3"}) for n, m in enumerate(members)
    ]
    summary = summarise(members)
    assert summary.warnings == () and summary.findings.results["wall_length"].value == 912


def test_one_evaluation_method_makes_runs_recordings_and_files_alike():
    kinds = [("shear-wall", "completed"), (RECORDING, "completed"), ("general", "completed"), ("", None)]
    members = zip(walls(1, 1.1, 1.2, 1.3, length=910), kinds, strict=True)
    summary = summarise([replace(each, method=method, status=status) for each, (method, status) in members])
    assert summary.statistics["criterion_yield"].count == 4 and summary.warnings == ()


@pytest.mark.parametrize(
    ("last", "said"),
    [
        (
            {"details": {"length": "910 mm", "gauge_height": "3 m"}},
            "Gauge height: 2425 mm (W-9, W-10); 3 m (W-11)",
        ),
        ({"series": "B"}, "A (W-9, W-10); B (W-11)"),
        ({"findings": wall(length=910)}, "very same data, which understates the scatter: W-9, W-11"),
    ],
)
def test_a_doubtful_series_is_warned_of(last, said):
    members = [replace(m, series="A", details=m.details | {"gauge_height": "2425 mm"}) for m in runs()]
    (warning,) = summarise([*members[:2], replace(members[2], **last)]).warnings
    assert said in warning and in_japanese([warning])


def test_natural_order():
    names = ["2", "A10", "w-1", "W-２", "W-3b", "W-10", "W-" + "9" * 99, "杉"]
    assert sorted(names[3:] + names[:3], key=evaluation.natural) == names


def test_namesakes_are_told_apart_by_their_folders(tmp_path):
    places = {"a/run": "W-1", "b/run": "W-1", "c": "W-1", "d": "W-2"}
    sources = [Source(tmp_path / place, name, "basic", Findings()) for place, name in places.items()]
    assert labels(sources) == ["W-1 / a/run", "W-1 / b/run", "W-1 / c", "W-2"]


def test_the_workbook_has_numbers_as_numbers_and_names_as_text(tmp_path):
    names = ["#N/A", "+1\x07", "=SUM(A1:A2)"]
    members = [replace(m, name=name) for m, name in zip(walls(1, 1.1, 1.2, length=910), names, strict=True)]
    book = openpyxl.load_workbook(write_series_workbook(summarise(members), tmp_path / "s.xlsx", "ja", "kgf"))
    table, results, curves = book.worksheets
    rows = {row[0].value: row[1] for row in table.iter_rows()}
    assert rows["試験体"].value.endswith("[kgf]")
    assert rows["=SUM(A1:A2)"].value == pytest.approx(1.2 * 6781.91 / 9.80665, rel=1e-6)
    assert (rows["壁倍率"].value, rows["壁倍率"].number_format) == (4.0, "0.0")
    assert rows["ばらつき係数"].value == pytest.approx(1 - 0.4714 / 11, rel=1e-5)
    assert [cell.value for cell in results[1]][1:] == ["#N/A", "+1 ", "=SUM(A1:A2)"]
    assert max(cell.value for cell in curves["B"][1:]) == pytest.approx(12000 / 9.80665)
    assert {cell.data_type for sheet in book for row in sheet.iter_rows() for cell in row} == {"s", "n"}
    with pytest.raises(InputError, match=r"\.xlsx"):
        write_series_workbook(summarise(members), tmp_path / "s.csv")


def test_the_command_prints_one_table_and_writes_it(cli, tmp_path):
    files = [tmp_path / f"W{number}.csv" for number in (10, 9, 11)]
    for file, scale in zip(files, (1.1, 1.0, 1.2), strict=True):
        table = np.column_stack([scale * LOAD / 1000, ANGLE])
        np.savetxt(file, table, delimiter=",", header="Load [kN],Angle [rad]", comments="")
    book = tmp_path / "walls.xlsx"
    text = cli("evaluate", *files, "--method", "elastoplastic", "--length", "910 mm", "--xlsx", book).stdout
    assert text.index("W9") < text.index("W10") < text.index("Wall factor")
    assert text.count("Standard") == 1 and "Mean of" not in text and "Rows" not in text
    assert ("Wall factor", 4.0) in [row[:2] for row in openpyxl.load_workbook(book).active.values]


@pytest.mark.parametrize("columns", [40, 80, 120])
def test_no_terminal_cuts_a_number(capsys, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    members = [replace(each, name=each.name * 20) for each in walls(1.0, 1.1, 1.2, length=910)]
    print_series(summarise(members), "si")
    lines = capsys.readouterr().out.splitlines()
    assert ["Mean", "7.46", "8.79", "8.80", "9.17"] in [line.split() for line in lines]
    assert columns < 80 or max(map(len, lines)) <= columns


def test_python_refuses_a_plain_recording(tmp_path):
    folders = [records.write(tmp_path / name, specimen=name, method=RECORDING) for name in "AB"]
    with pytest.raises(InputError, match=r"plain recording .*: A, B\. Leave it out"):
        rig.evaluate_series(folders)
    with pytest.warns(UserWarning, match="very same data"):
        assert rig.evaluate_series(folders, method="eeep").statistics["max_load"].count == 2


def test_a_choice_left_to_its_default_is_compared_too(tmp_path):
    members = []
    for scale, details in ((1, {}), (2, {"member_bending": "left-in"}), (3, {"member_bending": "taken-out"})):
        with rig.open_run(
            records.write(tmp_path / str(scale), method="moment-joint", details=details)
        ) as run:
            members.append(member_of(f"B-{scale}", wall(scale=scale), run, "elastoplastic"))
    assert "left-in (B-1, B-2); taken-out (B-3)" in summarise(members).warnings[0]
