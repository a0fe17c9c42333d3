"""The tutorial docs/own-lab.md, step by step. With TIMBER_RIG_SCREENSHOTS it takes that page's pictures."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from rig.record import open_run
from rig.rigfile import load_rig
from tests.dashboard import own_lab, preparing
from tests.dashboard.bench import until
from tests.dashboard.own_lab import GAUGE_FACTORS, Technician, simulated_lab

STEPS_TO_A_READING, STEPS_TO_THE_REPORT = 11, 67
WALL = {
    "specimen": {"name": "W-1", "length": "1820", "gauge_height": "2425", "foot_spacing": "1820"},
    "program.0": {"angles": "1/2500", "cycles": "1", "final": "1/2000"},
}
LATE = re.compile("has been too old|is silent")
MOST_RESUMES = 5


def picture(page, name):
    if folder := os.environ.get("TIMBER_RIG_SCREENSHOTS"):
        paths = page.locator(".save-bar .file, small:has-text('Serial ports:')")
        paths.evaluate_all("(paths) => paths.forEach((p) => p.style.opacity = 0)")
        page.evaluate("scrollTo(0, 0)")
        page.wait_for_timeout(700)
        page.screenshot(path=Path(folder) / f"own-lab-{name}.png")


def check_the_rig(rig, true):
    assert rig.instruments["ni_daq"].inputs == true.instruments["daq"].inputs
    assert [str(each.gauge_factor) for each in rig.instruments["ni_daq"].inputs[4:]] == GAUGE_FACTORS
    assert [(c.scale, c.range) for c in rig.channels.values()] == [
        (c.scale, c.range) for c in true.channels.values()
    ]
    assert (rig.limits, rig.channels["load"].calibration.certificate) == (true.limits, "C-2026-118")
    assert '[channels."strain_{1..8}"]' in rig.text


def look_at_the_recording(page, name):
    """It has no displacement to draw a curve against, and no test file to go on from."""
    page.get_by_role("link", name="Open it").click()
    expect(page.locator(".tall .any-channel canvas").first).to_be_visible()
    expect(page.locator(".view .spinner")).to_have_count(0)
    expect(page.get_by_role("button", name="Replay")).to_have_count(0)
    expect(page.get_by_role("link", name="Next specimen")).to_have_count(0)
    picture(page, "recording")
    page.evaluate("(name) => location.hash = `#/prepare/${name}`", name)
    expect(page.locator("[data-method=shear-wall]")).to_be_visible()
    expect(page.locator(".notice.bad:visible, .error:visible")).to_have_count(0)


def prepare_the_wall(user):
    """The gauges are named after their roles, so none needs choosing."""
    user.press("Prepare", role="link")
    user.page.locator("[data-method=shear-wall]").click()
    user.steps += 1
    for place, values in WALL.items():
        preparing.fill_in(user.page, place, **values)
        user.steps += len(values)
    preparing.expect_steps(user.page, 5)
    picture(user.page, "prepare")


def start_and_follow_the_guide(user):
    for name, role in [("Arm", "button"), ("Start", "button"), ("Open the guide", "link")]:
        user.press(name, role=role)
    order = user.page.locator(".order")
    expect(order).to_contain_text(re.compile("Pump|Release|has ended"))
    picture(user.page, "guide")
    expect(order).to_contain_text("The test has ended", timeout=300_000)
    user.press("Close the guide", role="link")


def pump_to_the_end(user, server):
    """A crowded computer can starve the instruments, which rightly trips the test. It is then resumed."""
    user.press("Connect and zero")
    start_and_follow_the_guide(user)
    uncounted = Technician(user.page)
    for _ in range(MOST_RESUMES):
        if not LATE.search(server.status()["status"]["reason"]):
            break
        uncounted.press("Resume or unload")
        start_and_follow_the_guide(uncounted)


@pytest.mark.timeout(600)
def test_from_an_empty_folder_to_a_wall_report_with_clicks_and_fields_alone(serve, browse, tmp_path):
    (folder := tmp_path / "empty").mkdir()
    with simulated_lab(tmp_path / "lab") as lab:
        server = serve(runs=folder / "runs", cwd=folder)
        page = browse(server.links["operator"])
        user = Technician(page)
        assert abs(own_lab.reach_first_reading(user, lab)) < 0.2
        first = user.steps
        assert not (folder / "rig.toml").exists()
        expect(page.get_by_text("load has no limit")).to_be_visible()
        picture(page, "reading")

        own_lab.complete_the_rig(user, lab)
        own_lab.let_the_simulated_operator_pump(user, lab)
        own_lab.allow_for_a_crowded_computer(Technician(page))
        own_lab.save_rig(user)
        true = load_rig(lab.rig_file)
        check_the_rig(load_rig(folder / "rig.toml"), true)

        def pump_and_release():
            until(lambda: lab.pump() or user.reading("load") > 0.4, "the load to rise")
            until(lambda: lab.pump("release") or user.reading("load") < 0.05, "the load to come off")

        name = own_lab.record_plainly(user, pump_and_release)
        with open_run(server.runs / name) as run:
            assert (run.status, run.channels.keys()) == ("completed", true.channels.keys())
            assert np.nanmax(run.curve().load) > 350
        look_at_the_recording(page, name)

        prepare_the_wall(user)
        pump_to_the_end(user, server)
        with open_run(server.runs / server.status()["run"]) as run:
            assert (run.specimen, run.status) == ("W-1", "completed"), run.meta("reason")
            angle, load = run.samples("apparent_angle")[1], run.curve().load
            # A hand overshoots, and more so on a busy computer, so only reaching each level is asked for.
            assert np.nanmin(angle) < -0.9 / 2500
            assert np.nanmax(angle) > 0.9 / 2000
            assert np.nanmin(load) < -500 < 500 < np.nanmax(load)

        user.press("Results and report", role="link")
        expect(page.get_by_role("button", name="Replay")).to_be_visible()
        expect(page.locator(".view .spinner")).to_have_count(0)
        picture(page, "results")
        with page.context.expect_page() as opened:
            user.press("Open the report", role="link")
        for text in ("W-1", "Wall lab", "C-2026-118"):
            expect(opened.value.locator("body")).to_contain_text(text)
        assert (first, user.steps) == (STEPS_TO_A_READING, STEPS_TO_THE_REPORT)
