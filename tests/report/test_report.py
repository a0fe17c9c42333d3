import ast
import base64
import hashlib
import io
import re
import subprocess
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import rig.report
from rig import evaluation, words
from rig.errors import InputError
from rig.messages import term
from rig.record import open_run
from rig.report import Issuing, Remarks, Specimen, canvas, save_figures, write_report, write_run_report
from rig.report.equipment import listed
from rig.report.wording import Wording
from rig.results import Column, Figure, Findings, Line, Result, Table
from rig.workflows.reviewing.choices import Choices
from rig.workflows.reviewing.report import report_on
from tests.export import records

ODD = '</style><b>"$\\frac{a$" & {{ 7 }} 杉'
FINDINGS = Findings(
    {
        "max_load": Result(9806.65, "N", predicted=19613.3),
        "yield_load": Result(None, "N", why="The lines do not cross."),
    }
)
EVENTS = [
    (0.0, "step_start", "", {"step": 0}),
    (5.0, "step_end", "", {"step": 0, "cause": "target", "load": 900.0, "displacement": 4.98}),
    (5.0, "step_start", "", {"step": 1}),
    (7.0, "gap", "strain gives no valid reading (NaN).", {"channels": ["strain"]}),
    (10.0, "step_end", "", {"step": 1, "cause": "target", "load": -900.0, "displacement": -5.0}),
    (10.0, "reading", "", {"step": 1, "values": {"cell": -900.0, "node_1": None}}),
    (10.0, "step_start", "", {"step": 2}),
]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.rows, self.texts, self._inside = [], [], [], [], ""
        self.feed(path.read_text(encoding="utf-8"))
        self.text = "\n".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self._inside = tag
        self.links += [value for name, value in attributes if name.endswith(("src", "href"))]
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        self._inside = ""

    def handle_data(self, data):
        data = data.replace("\N{NO-BREAK SPACE}", " ")
        if self._inside in ("td", "th"):
            self.rows[-1][-1] += data
        if self._inside != "style" and data.strip():
            self.texts.append(data)


def report(folder, findings=FINDINGS, **options):
    with open_run(folder) as run:
        return write_run_report(run, findings, **options)


def photo(path, size=(40, 30), colour="red", **options):
    Image.new("RGB", size, colour).save(path, **options)
    return path


def pictures(page):
    found = [link.partition(",")[2] for link in page.links if link.startswith("data:image/jpeg")]
    return [Image.open(io.BytesIO(base64.b64decode(data))) for data in found]


@pytest.fixture(scope="module")
def tripped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report") / "run"
    return report(records.write(folder, events=EVENTS, status="tripped", reason="Lost the load."))


def test_the_report_is_one_file_with_its_figures_in_a_folder_and_where_they_used_to_be(tripped):
    page = Page(tripped)
    assert tripped.name == "report.html"
    assert page.tags.count("svg") == 2
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert {"My formula", "Planned target", "Gap, overrun or overload", "2700 mm"} <= set(page.texts)
    for name in ("report-load-and-displacement", "report-load-and-displacement-against-time"):
        assert "SIMULATED DATA" in "".join(
            ElementTree.parse(tripped.with_name(f"{name}.svg")).getroot().itertext()
        )
        with Image.open(tripped.with_name(f"{name}.png")) as image:
            assert image.width == 1380
        for file in (f"{name}.svg", f"{name}.png"):
            in_folder = tripped.with_name("report-figures") / file.removeprefix("report-")
            assert in_folder.read_bytes() == tripped.with_name(file).read_bytes()


def test_results_have_predictions_and_reasons(tripped):
    rows = Page(tripped).rows
    assert ["Maximum load", "9.81", "kN", "Predicted 19.61 kN; measured / predicted 0.50"] in rows
    assert "The lines do not cross. No value for: Yield load Py." in Page(tripped).texts


def test_the_program_shows_what_was_planned_and_what_ran(tripped):
    page = Page(tripped)
    first = ["1–2", "L/100", "node_1 = ±5 mm", "0.5 mm/s", "4.98 mm", "1 / 1", "0.00", "10.00", "Completed"]
    assert first in page.rows
    assert [row[-1] for row in page.rows if row[0] in ("3", "4")] == ["Not finished", "Not run"]
    assert "The test tripped before the end of its program. Lost the load." in page.texts


def test_calibrations_gaps_and_readings_are_listed(tripped):
    page = Page(tripped)
    cell = next(row for row in page.rows if row[:2] == ["cell", "daq"])
    assert cell[2] == "101.972 kgf/V"
    assert cell[-1].startswith("OVERDUE")
    assert "Gaps: 1. Overruns: 0. Overloads: 0." in page.texts
    assert ["7.00", "Gap", "strain gives no valid reading (NaN)."] in page.rows
    assert ["1", "10.00", "2", "-L/100", "-0.900", "–"] in page.rows


def test_japanese_in_kgf_and_real_data_unmarked(tmp_path):
    folder = records.write(tmp_path / "run", events=EVENTS, simulated=False)
    page = Page(report(folder, path=tmp_path / "報告.html", language="ja", system="kgf"))
    assert "試験報告書: W-1" in page.texts
    assert ["最大荷重", "1000", "kgf", "予測値 2000 kgf、実測／予測 0.50"] in page.rows
    assert f"{words.translate(term('Load'), 'ja')} [kgf]" in page.texts
    assert "模擬" not in page.text


def test_every_heading_of_the_report_is_marked_for_translation():
    """Capitalised text in the source, other than docstrings, comparisons and the names of types."""
    bare = set()
    for name in ("chapter", "run_part", "program", "equipment", "findings_part", "observations", "structure"):
        tree = ast.parse(Path(rig.report.__file__).with_name(f"{name}.py").read_text(encoding="utf-8"))
        skipped = [
            node
            for node in ast.walk(tree)
            if (
                isinstance(node, ast.Expr | ast.Compare | ast.arg)
                and not isinstance(getattr(node, "value", 0), ast.Call)
            )
            or (isinstance(node, ast.Call) and ast.unparse(node.func) in ("term", "phrase"))
        ]
        inner = {id(part) for node in skipped for part in ast.walk(node)}
        constants = (n.value for n in ast.walk(tree) if isinstance(n, ast.Constant) and id(n) not in inner)
        bare |= {text for text in constants if isinstance(text, str) and re.match("[A-Z][a-z]", text)}
    assert bare == {"Drawing", "Hz", "Deflected shape", "Member load shares"}


def test_a_run_that_never_started_has_a_report(tmp_path):
    folder = records.write(tmp_path / "run", records.signals(0), start=None, status="running", overlays=[])
    page = Page(report(folder, evaluation.basic(np.empty(0), np.empty(0))))
    assert page.texts.count("No data") == 1
    assert "interrupted" in page.text


def test_users_text_stays_text(tmp_path):
    overlays = [{"label": text, "x": [0, 1], "y": [0, 1]} for text in (ODD, "_mine\a")]
    events = [(1.0, "note", ODD, {}), (1.0, "failure_mode", "Tension", {})]
    folder = records.write(tmp_path / "run", events=events, specimen=ODD, overlays=overlays)
    path = report(folder, language="ja")
    page = Page(path)
    assert "b" not in page.tags
    assert f"試験報告書: {ODD}" in page.texts
    assert page.texts.count(ODD) == 3  # The legend, the notes and the events.
    assert "Tension" in page.texts
    drawn = "".join(
        ElementTree.parse(path.with_name("report-load-and-displacement.svg")).getroot().itertext()
    )
    assert ODD in drawn
    assert "_mine" in drawn


def test_remarks_are_kept_once_and_photos_are_scaled_upright(tmp_path):
    folder = records.write(tmp_path / "run")
    exif = Image.Exif()
    exif[274] = 6  # Taken with the camera on its side.
    (tmp_path / "other").mkdir()
    photos = photo(tmp_path / "割れ.jpg", (4000, 3000), exif=exif), photo(tmp_path / "other" / "割れ.jpg")
    with open_run(folder) as run:
        for mode in ("Splitting", "Splitting", "Shear"):
            Remarks(("A knot",), photos, mode).add_to(run)
        assert sorted(e.kind for e in run.events()) == ["failure_mode"] * 2 + ["note", "photo", "photo"]
    page = Page(report(folder))
    assert [image.size for image in pictures(page)] == [(1050, 1400), (40, 30)]
    assert "Shear" in page.texts
    assert "Splitting" not in page.text
    assert (folder / "photos" / "割れ.jpg").read_bytes() == photos[0].read_bytes()


@pytest.mark.parametrize(("mode", "colour"), [("I;16", 32768), ("RGBA", (0, 0, 0, 127)), ("L", 128)])
def test_a_photo_keeps_its_grey(tmp_path, mode, colour):
    Image.new(mode, (8, 8), colour).save(tmp_path / "a.png")
    path = write_report(
        [Specimen("a", FINDINGS)], tmp_path / "a.html", remarks=Remarks((), (tmp_path / "a.png",))
    )
    assert pictures(Page(path))[0].getpixel((4, 4)) == pytest.approx((128,) * 3, abs=2)


def test_a_run_shows_only_photos_inside_it(tmp_path):
    outside = photo(tmp_path / "outside.png")
    files = ["../outside.png", str(outside), "photos/../../outside.png", "photos/gone.png", "photos/cut.png"]
    folder = records.write(tmp_path / "run", events=[(1.0, "photo", "", {"file": file}) for file in files])
    (folder / "photos").mkdir()
    (folder / "photos" / "cut.png").write_bytes(outside.read_bytes()[:50])
    page = Page(report(folder))
    assert not pictures(page)
    assert page.text.count("is missing or cannot be read") == len(files)


def test_a_bad_remark_adds_none(tmp_path):
    (tmp_path / "a.jpg").write_text("not a picture", encoding="utf-8")
    with open_run(records.write(tmp_path / "run")) as run:
        for remarks in (Remarks(("Fine",), (tmp_path / "a.jpg",)), Remarks(("Fine", " "))):
            with pytest.raises(InputError):
                remarks.add_to(run)
        assert run.events() == []


def test_a_long_table_says_what_it_leaves_out(tmp_path):
    table = Table("Cycles", (Column("Cycle"),), tuple((number,) for number in range(1500)))
    rows = Page(write_report([Specimen("a", Findings(tables=(table,)))], tmp_path / "a.html")).rows
    assert rows[rows.index(["499"]) :][1:3] == [["500 rows are left out here."], ["1000"]]


def test_a_series_names_its_simulated_and_unfinished_members(tmp_path):
    folder = records.write(tmp_path / "run", status="stopped")
    real = Specimen("Tension", evaluation.basic(np.array([0, 29419.95]), np.array([0, 1.0])))
    with open_run(folder) as run:
        page = Page(write_report([real, Specimen("W-1", FINDINGS, run)], tmp_path / "s.html", "ja", "kgf"))
    assert "次の試験体は模擬データです: W-1" in page.texts
    assert any("完了していません" in text and text.endswith("W-1") for text in page.texts)
    assert [words.translate(term("Mean"), "ja"), "2000"] in [row[:2] for row in page.rows]
    assert "引張" not in page.text


@pytest.mark.parametrize(
    ("values", "unit", "shown"),
    [
        ([12345.6, 999.96, None], "N", ["12.35", "1.00", "–"]),
        ([-1e-9], "mm", ["0.000"]),
        ([2.1], "", ["2.1"]),
        ([0.3536, float("nan")], "%", ["35.4", "–"]),
        ([3e12], "mm^4", ["3.00e+12"]),
    ],
)
def test_numbers(values, unit, shown):
    assert Wording().cells(values, unit) == shown


def test_channel_names_are_run_together_only_where_they_count_up():
    assert listed(["a1", "a2", "a3", "a5", "b", "c_9", "c_10", "c_11"]) == "a1…3, a5, b, c_9…11"


CURVE = Figure(
    "No data", Column("Time", "s"), Column("Load", "N"), (Line("a", (0, 1), (0, 1), "band", (1, 2)),)
)


@pytest.mark.parametrize(("suffix", "mark"), [(".svg", b"<?xml"), (".PNG", b"\x89PNG"), (".pdf", b"%PDF")])
def test_figures_are_saved_by_extension(tmp_path, suffix, mark):
    assert save_figures([CURVE, CURVE], tmp_path / f"a{suffix}").read_bytes().startswith(mark)


def test_without_a_japanese_font_only_the_png_falls_back_to_english(tmp_path, monkeypatch):
    monkeypatch.setattr(canvas, "japanese_font", lambda: None)
    english, japanese = (save_figures([CURVE], tmp_path / f"{each}.png", each) for each in ("en", "ja"))
    assert japanese.read_bytes() == english.read_bytes()
    assert "データなし" in save_figures([CURVE], tmp_path / "a.svg", "ja").read_text(encoding="utf-8")


def test_the_command_reports_on_a_file_with_its_construction(tmp_path, cli):
    rows = "".join(f"{x:g},{10 * np.tanh(x / 10):g}\n" for x in range(60))
    (tmp_path / "wall.csv").write_text(f"Displacement [mm],Load [kN]\n{rows}", encoding="utf-8")
    flags = ["--note", "Dry", "--client", "Harlow", "--standard", "ISO 21581"]
    flags += [f"--specimen={fact}" for fact in ("name=W-7", "date=3 May", "moisture = 12 %")]
    done = cli("report", "wall.csv", "--method", "elastoplastic", *flags, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    page = Page(tmp_path / "wall-report.html")
    assert {"Line III", "Yield load Py", "Dry", "wall.csv"} <= set(page.texts)
    assert "SIMULATED" not in page.text
    assert {"Test report: W-7", "Harlow", "3 May", "12 %", "After ISO 21581"} <= set(page.texts)
    assert hashlib.sha256((tmp_path / "wall.csv").read_bytes()).hexdigest() in page.texts
    assert {each.name for each in tmp_path.iterdir()} == {
        "wall.csv",
        "wall-report.html",
        "wall-report-figures",
    }


@pytest.mark.parametrize("flags", [("--language", "de"), ("--out", "a.pdf"), ("--photo", "gone.jpg")])
def test_the_command_refuses_bad_flags_and_changes_nothing(tmp_path, cli, flags):
    folder = records.write(tmp_path / "run")
    done = cli("report", folder, "--note", "Dry", *flags, cwd=tmp_path)
    assert done.returncode == 2
    assert flags[1] in done.stderr
    with open_run(folder) as run:
        assert run.events() == []


@pytest.fixture(scope="module")
def truss(tmp_path_factory, cli):
    folder = tmp_path_factory.mktemp("truss") / "run"
    cli("run", "space-truss", "--simulate", "--fast", "--seed", 1, "--fault", "load-nan@10", "--out", folder)
    return folder


def test_a_truss_run_gets_its_report_and_takes_remarks(truss, cli):
    assert {"Top chords", "Compression", "strain_1…56", "strain_57…118"} <= set(
        Page(truss / "report.html").texts
    )
    done = cli("report", truss, "--method", "basic", "--failure-mode", "None seen", "--number", "R-12")
    assert done.returncode == 0, done.stderr
    page = Page(truss / "report.html")
    assert page.texts.count("Load and displacement") == 1
    assert {"Pin-jointed truss", "None seen"} <= set(page.texts)


def test_every_printed_page_is_a4_numbered_and_marked_and_the_first_is_whole(truss, tmp_path, program):
    import playwright.sync_api

    if "R-12" not in Page(truss / "report.html").texts:
        report_on([truss], Choices(), truss / "report.html", "en", "si", Remarks(), Issuing(number="R-12"))

    browser_path, reader = program("chromium", "chromium-browser", "google-chrome"), program("pdftotext")
    with playwright.sync_api.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=browser_path)
        tab = browser.new_page()
        tab.goto((truss / "report.html").as_uri())
        tab.pdf(path=tmp_path / "a.pdf", prefer_css_page_size=True)
        browser.close()
    command = [reader, "-bbox", "-enc", "UTF-8", tmp_path / "a.pdf", "-"]
    pages = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout.split("<page ")[
        1:
    ]
    assert len(pages) > 2
    texts = [" ".join(re.findall(">([^<]*)</word>", page)) for page in pages]
    assert all(f"Page {n} of {len(pages)}" in text and "R-12" in text for n, text in enumerate(texts, 1))
    assert all(part in texts[0] for part in ("Key results", "Figure 1", "Signature and date", "SHA-256"))
    assert "Specimen and set-up" not in texts[0]
    assert all(re.match(r'width="59[45]\S+ height="84[12]', page) and ">SIMULATED<" in page for page in pages)
