"""The report of a series, as Chromium prints it."""

import re
import subprocess
from dataclasses import replace

import pytest

from rig import evaluation
from rig.errors import InputError
from rig.record import open_run
from rig.record.checksum import checksum_of
from rig.report import Issuing, Remarks, Specimen, canvas, write_report
from rig.results import Findings
from tests.evaluation.test_methods import ANGLE, LOAD, wall
from tests.export import records
from tests.report.test_report import ODD, Page, photo

_RIGHT_MARGIN = 595.3 - 17 / 25.4 * 72 + 1


@pytest.fixture(autouse=True)
def small_pngs(monkeypatch):
    monkeypatch.setattr(canvas, "_DPI", 10)


@pytest.fixture(scope="module")
def walls(tmp_path_factory):
    """W-10 has more notes and photos than a page takes."""
    folder, specimens = tmp_path_factory.mktemp("walls"), []
    for number, scale in ((10, 1.1), (9, 1.0), (11, 1.2)):
        name, details = f"W-{number}", {"length": "910 mm", "density": f"{400 + number} kg/m^3"}
        run = open_run(records.write(folder / name, specimen=name, method="shear-wall", details=details))
        specimens.append(Specimen(name, Findings(wall(scale=scale, length=910).results), run))
    photos = tuple(photo(folder / f"{number}.jpg", (300, 400)) for number in range(5))
    notes = tuple(f"Note {number}. " + "The nails pulled through. " * 12 for number in range(12))
    Remarks(notes, photos, "Pull-through " * 100).add_to(specimens[0].run)
    yield specimens
    for each in specimens:
        each.run.close()


@pytest.fixture(scope="module")
def printed(program):
    """Each page's words, after checking that none passes the margin or is scaled down."""
    import playwright.sync_api

    browser_path, reader = program("chromium", "chromium-browser", "google-chrome"), program("pdftotext")

    def pages(report):
        pdf = report.with_suffix(".pdf")
        tab.goto(report.as_uri())
        tab.pdf(path=pdf, prefer_css_page_size=True)
        # Chromium shrinks a page that is too wide, so the paper alone would not show it.
        assert tab.evaluate("document.documentElement.scrollWidth") <= tab.viewport_size["width"]
        boxes = subprocess.check_output([reader, "-bbox", "-enc", "UTF-8", pdf, "-"], encoding="utf-8")
        assert max(map(float, re.findall(r'xMax="([\d.]+)"', boxes))) < _RIGHT_MARGIN
        text = subprocess.check_output([reader, "-layout", "-enc", "UTF-8", pdf, "-"], encoding="utf-8")
        return [" ".join(page.split()) for page in text.split("\f")[:-1]]

    with playwright.sync_api.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=browser_path)
        tab = browser.new_page(viewport={"width": 666, "height": 900})
        tab.emulate_media(media="print")
        yield pages
        browser.close()


@pytest.mark.parametrize(("language", "factor"), [("en", "Wall factor 4.0"), ("ja", "壁倍率 4.0")])
def test_three_walls_take_at_most_six_pages(walls, printed, tmp_path, language, factor):
    issuing = Issuing(client="Acme Homes", number="T-104")
    pages = printed(write_report(walls, tmp_path / "walls.html", language, issuing=issuing))
    assert len(pages) <= 6
    assert all(text in pages[0] for text in (factor, "Acme Homes", "T-104", "2026-03-04", "910 mm", "0.471"))
    for page, specimen in zip(pages[-3:], (walls[1], walls[0], walls[2]), strict=True):
        assert f"{specimen.name} " in page and checksum_of(specimen.run) in page
    assert "410 kg/m³" in pages[-2] and "kg/m³" not in pages[0]
    assert re.search(r"(photos|写真) \(3\), \S+ \(\d+\)", pages[-2])
    assert {each.name for each in tmp_path.iterdir()} == {"walls.html", "walls.pdf", "walls-figures"}


def test_twelve_specimens_with_long_names_fit_the_paper(printed, tmp_path):
    names = [f"{'Plywood_12mm_N50_at_150_' * 3}{number}" for number in range(1, 13)]
    # Only the first has a curve, which keeps this quick.
    found = [wall(scale=1 + index / 50, length=910) for index in range(12)]
    found[1:] = [replace(each, figures=()) for each in found[1:]]
    specimens = [Specimen(n, each, evaluation="elastoplastic") for n, each in zip(names, found, strict=True)]
    pages = printed(write_report(specimens, tmp_path / "many.html"))
    assert len(pages) <= 14 and "Wall factor 4.1" in pages[0]


def test_the_full_report_has_what_a_page_leaves_out(walls, tmp_path):
    pair = [walls[0], replace(walls[1], name=ODD)]
    page = Page(write_report(pair, tmp_path / "full.html", full=True))
    assert "Note 11." in page.text and "Program as planned and as run" in page.texts
    assert "Only in the full report" not in page.text
    assert ODD in [row[0] for row in page.rows]


@pytest.mark.parametrize(("language", "files"), [("en", "read from files"), ("ja", "ファイルから")])
def test_a_run_among_files_lends_them_neither_its_client_nor_its_rig(tmp_path, language, files):
    identity = "Delta RMC150 at 192.168.7.20:502, axis 0"
    about = {
        "instruments": {"controller": {"driver": "delta-rmc", "identity": identity}},
        "rig_file": '[instruments.controller]\nhost = "rmc.lab.example"',
        "details": {"client": "Ito Homes"},
    }
    found = evaluation.evaluate("en26891", LOAD, ANGLE * 1000)
    with open_run(records.write(tmp_path / "K-1", method="general", **about)) as run:
        run.annotate("notice", "No answer from rmc.lab.example:502.")
        pair = [Specimen("K-1", found, run, "", "en26891"), Specimen("F-1", found, None, "f.csv", "en26891")]
        page = Page(write_report(pair, tmp_path / "mixed.html", language, full=True))
    assert files in page.text and "Delta RMC150, axis 0" in page.text and "No answer from" in page.text
    assert not any(text in page.text for text in ("Ito Homes", "192.168", "lab.example", ":502"))
    assert not re.search("--[a-z]", " ".join(page.texts))


def test_unlike_tests_leave_nothing_written(walls, tmp_path):
    other = Specimen("J-1", evaluation.basic(LOAD, ANGLE), evaluation="basic")
    with pytest.raises(InputError, match=r"not one series.*basic \(J-1\)"):
        write_report([*walls, other], tmp_path / "mixed.html")
    assert not list(tmp_path.iterdir())
