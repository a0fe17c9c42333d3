"""Preparing, saving, rehearsing and starting a test on a lab's own rig."""

import re
import socket
import sys
import tomllib

import pytest
from playwright.sync_api import expect

from dashboard import drafts
from dashboard.rehearsal import Rehearsal
from dashboard.station import Station
from rig.record import open_run
from tests.dashboard import preparing
from tests.dashboard.bench import Server, at_each_screen, until
from tests.dashboard.preparing import box, fill_in, press
from tests.own_rig import OWN_RIG

MARKUP = '<img src=x onerror="document.title=1"><b>W</b> 1'
QUAKE = "drift [mm]\n1\n-2\n"
HISTORY = """# 履歴で加力する接合部の試験
method = "general"
[specimen]
name = "H-1"
[channels]
displacement = "dt1"
[[program]]
kind = "history"
file = "quake.csv"
"""
CLIPPED = """() => [...document.querySelectorAll("main *")].filter((each) => {
    const {right, width} = each.getBoundingClientRect();
    const beyond = width && right > innerWidth + 1 && !each.closest(".scroll, .plot");
    return beyond || (each.matches(".readout, button, label") && each.scrollWidth > each.clientWidth + 1);
}).map((each) => each.outerHTML.slice(0, 80))"""


def draft(text=HISTORY, **more):
    return {"kind": "file", "name": "", "text": text} | more


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    (folder / "rig.toml").write_text(OWN_RIG, encoding="utf-8")
    server = Server(folder / "runs", "--rig", folder / "rig.toml", "--simulate", "--speed", 5)
    server.folder = folder
    yield server
    server.close()


def call(server, route, body=None, status=200, **options):
    answer = server.api.post(f"/api/prepare/{route}", json=body, **options)
    assert answer.status_code == status, answer.text
    return answer.json() if answer.content else None


def uploaded(server, text=QUAKE, name="quake.csv"):
    return {name: call(server, "histories", params={"name": name}, content=text.encode())["digest"]}


def test_only_the_operator_prepares(lab):
    for route in ("sheet", "tests", "histories", "files", "rehearsal", "rehearsal/cancel"):
        assert (
            lab.viewer.post(f"/api/prepare/{route}?name=a.csv", json=draft(file="a.toml")).status_code == 403
        )
    assert lab.viewer.get("/api/prepare/starts").status_code == 403


def test_a_draft_reads_only_its_own_uploads_and_runs_no_code(lab):
    mark = lab.folder / "ran"
    code = f"open({str(mark)!r}, 'w')"
    (lab.folder / "beside.csv").write_text(QUAKE, encoding="utf-8")
    assert call(lab, "sheet", draft(histories=uploaded(lab)))["preview"]["steps"] == 2
    for text, histories in [
        # The history stage after it brings the upload along.
        (HISTORY.replace("history", "python") + HISTORY[HISTORY.index("[[") :], uploaded(lab, code)),
        (HISTORY.replace("quake", "beside"), {}),
        (HISTORY.replace("quake", "../beside"), {}),
        (HISTORY, {"quake.csv": "../../../beside.csv"}),
    ]:
        assert (
            "cannot be read from here"
            in call(lab, "sheet", draft(text, histories=histories))["problem"]["text"]
        )
        call(lab, "rehearsal", draft(text, histories=histories), 400)
        assert lab.api.post("/api/runs", json=draft(text, histories=histories)).status_code == 400
    outside = draft(HISTORY.replace("quake", "../q"), histories={"../q.csv": uploaded(lab)["quake.csv"]})
    assert lab.api.post("/api/runs", json=outside).status_code == 400
    assert not mark.exists()


def test_uploads_are_bounded_and_names_stay_in_the_folder(lab):
    call(lab, "histories", None, 413, params={"name": "a.csv"}, content=bytes(5_000_001))
    call(lab, "tests", None, 400, params={"name": "a.toml"}, content=HISTORY.encode() + b"#" * 100_000)
    call(lab, "tests", None, 400, params={"name": "rig.toml"}, content=OWN_RIG.encode())
    sent = HISTORY.replace("\n", "\r\n").encode("cp932")
    assert call(lab, "tests", params={"name": "a.toml"}, content=sent)["text"] == HISTORY
    names = ["../a.toml", "..\\a.toml", "C:a.toml", ".a.toml", "a.py", "nul.toml", "a\0.toml", "rig.toml"]
    if sys.platform != "win32":
        (lab.folder / "runs" / "far.toml").write_text(HISTORY, encoding="utf-8")
        (lab.folder / "link.toml").symlink_to(lab.folder / "runs" / "far.toml")
        names.append("link.toml")
    for name in names:
        call(lab, "files", draft(file=name, replace=True), 400)
        call(lab, "sheet", {"kind": "file", "name": name}, 400)
    assert (lab.folder / "rig.toml").read_text(encoding="utf-8") == OWN_RIG


def test_saving_asks_before_it_replaces_and_keeps_what_it_replaces(lab):
    first = call(lab, "files", draft(file="試験.toml", histories=uploaded(lab)))
    opened = call(lab, "sheet", {"kind": "file", "name": "試験.toml"})
    assert (opened["text"], opened["digest"], opened["preview"]["steps"]) == (HISTORY, first["digest"], 2)
    other = draft(HISTORY + "# new\n", file="試験.toml", histories=uploaded(lab, QUAKE + "3\n"))
    assert call(lab, "files", other)["in_the_way"] == ["試験.toml", "quake.csv"]
    assert call(lab, "files", other | {"opened": first["digest"]})["in_the_way"] == ["quake.csv"]
    assert (lab.folder / "quake.csv").read_text(encoding="utf-8") == QUAKE
    call(lab, "files", other | {"replace": True})
    kept = [(lab.folder / f"{name}.bak").read_text(encoding="utf-8") for name in ("試験.toml", "quake.csv")]
    assert kept == [HISTORY, QUAKE]
    assert "試験.toml" in lab.api.get("/api/prepare/starts").json()["files"]


@pytest.mark.parametrize("language", ["en", "ja"])
def test_a_problem_has_its_line_and_its_field(lab, language):
    def problem(old, new):
        return call(lab, "sheet", draft(HISTORY.replace(old, new)), headers={"X-Language": language})[
            "problem"
        ]

    assert problem('"H-1"', "H 1")["line"] == 4
    found = problem("file =", 'rate = "1 kN"\nfile =')
    assert (found["line"], found["place"], found["key"]) == (9, ["program", 0], "rate")
    found = problem('"history"\nfile = "quake.csv"', '"ramp"\nto = "L/9"')
    assert (found["line"], found["key"]) == (9, "to")
    found = problem("[channels]", '[limits]\nchannel = "load"\n[channels]')
    assert (found["line"], "[[limits]]" in found["text"]) == (5, True)


def test_a_rehearsal_of_a_real_rig_touches_no_instrument(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as indicator:
        indicator.setblocking(False)
        cell = f"""[instruments.cell]
driver = "and-indicator"
port = "socket://127.0.0.1:{indicator.getsockname()[1]}"
[channels.load]
instrument = "cell"
unit = "kN"
"""
        (tmp_path / "rig.toml").write_text(
            re.sub(r"\[channels.load][^[]*\[.*\n", cell, OWN_RIG), encoding="utf-8"
        )
        station = Station(tmp_path / "runs", rig_file=tmp_path / "rig.toml")
        histories = {"quake.csv": drafts.uploads_of(station).keep(QUAKE)}
        rehearsal = Rehearsal(station, drafts.checked(station, drafts.Draft(**draft(histories=histories))))
        report = until(lambda: (found := rehearsal.report())["status"] != "running" and found, "its end")
        rehearsal.cancel()
        assert (report["status"], report["run"]["simulated"]) == ("completed", True)
        assert min(filter(None, report["curve"]["displacement"])) == pytest.approx(-2, abs=0.2)
        assert (station.archive.summaries(), station.current) == ([], None)
        with pytest.raises(BlockingIOError):
            indicator.accept()

    # A real test that begins ends a rehearsal.
    long = draft(HISTORY.replace('"history"\nfile = "quake.csv"', '"hold"\nduration = "2 h"'))
    rehearsal = Rehearsal(station, drafts.checked(station, drafts.Draft(**long)))
    station.running = True
    until(lambda: rehearsal.report()["status"] == "cancelled", "it to give way")


def test_a_wall_on_ones_own_rig_with_clicks_and_fields_alone(lab, browse):
    page = browse(lab.links["operator"])
    preparing.choose_method(page, "shear-wall")
    expect(page.locator(".finish")).to_contain_text("topsillfoot_leftfoot_right")
    expect(page.locator(".view .notice.bad:visible, .error:visible")).to_have_count(0)
    preparing.prepare_wall(page, MARKUP, angles=["1/900"], final="1/450")

    # A reload loses nothing, not even what is still being typed.
    press(page, "Add a limit")
    box(page, "limits.0", "max").fill("40")
    page.reload()
    expect(box(page, "limits.0", "max")).to_have_value("40")
    expect(box(page, "specimen", "name")).to_have_value(MARKUP)

    preparing.add_stage(page, "reading")
    preparing.expect_steps(page, 6)
    page.get_by_role("button", name="Move up").last.click()
    expect(page.locator(".entry b").first).to_have_text("1. Take a reading")
    page.get_by_role("button", name="Remove").first.click()
    preparing.expect_steps(page, 5)

    # A bad edit is marked on its line, and undone.
    press(page, "Text")
    editor = page.get_by_label("Test file", exact=True)
    good = editor.input_value()
    editor.fill(good.replace("cycles = 1", "cycles = one"))
    expect(page.locator(".editor .wrong")).to_have_text(str(good.split("\n").index("cycles = 1") + 1))
    press(page, "Undo")
    expect(editor).to_have_value(good)
    press(page, "Form")

    press(page, "Save")
    press(page, "Save the file")
    expect(page.locator(".file")).to_have_text("shear-wall.toml")
    assert (lab.folder / "shear-wall.toml").read_text(encoding="utf-8") == good

    expect(preparing.rehearse(page)).to_contain_text("No instrument is touched")
    fill_in(page, "specimen", series="A")
    expect(page.get_by_text("changed since this rehearsal")).to_be_visible()
    assert (lab.api.get("/api/runs").json(), lab.status()["run"]) == ([], None)

    preparing.connect_and_start(page)
    expect(page.locator("h1")).to_have_text(MARKUP)
    call(lab, "rehearsal", draft(good), 400)
    lab.wait_for_end()
    with open_run(lab.runs / lab.status()["run"]) as run:
        assert run.status == "completed"
        assert run.samples("apparent_angle")[1].min() == pytest.approx(-1 / 900, rel=0.15)
        assert tomllib.loads(run.meta("test_file"))["limits"][0]["max"] == "40 kN"
    page.get_by_role("link", name="Next specimen").click()
    expect(box(page, "specimen", "name")).to_have_value(MARKUP[:-1] + "2")

    # A history is chosen with its test file, and goes into the run.
    press(page, "New or open")
    files = {"h.toml": HISTORY, "quake.csv": QUAKE}
    page.get_by_label("Open from this computer").set_input_files(
        [{"name": name, "mimeType": "text/plain", "buffer": text.encode()} for name, text in files.items()]
    )
    preparing.expect_steps(page, 2)
    preparing.connect_and_start(page)
    again = call(lab, "sheet", {"kind": "run", "name": lab.status()["run"]})
    assert again["preview"]["steps"] == 2


def test_the_longest_values_fit_at_every_width(lab, browse):
    page = browse(lab.links["operator"])
    preparing.prepare_wall(page, "W" * 100, angles=["1/4567"], final="1/15")
    fill_in(page, "specimen", series=MARKUP, length="123456.789", expected_wall_factor="99.99")
    fill_in(page, "program.0", cycles="100")
    press(page, "Add a limit")
    fill_in(page, "limits.0", max="87654.321 N")
    preparing.expect_steps(page, 203)
    for language, system in (("en", "si"), ("ja", "kgf")):
        page.locator("#language").select_option(language)
        page.locator("#system").select_option(system)
        expect(page.locator(".preview:not(.outdated) .plot").first).to_be_visible()
        for width in at_each_screen(page, f"prepare-{language}"):
            until(lambda: not page.evaluate(CLIPPED), f"all to fit in {width} px")
