"""The page while the specimen carries load: checks, endings, thresholds and the guide."""

import os
import signal

import pytest
from playwright.sync_api import expect

from dashboard import payloads
from rig.record import open_run
from tests.bench import HAND_RIG, UNLOAD, kinds, limit, ramp, text_of
from tests.dashboard.bench import until
from tests.dashboard.test_browser import (
    TRACES,
    arm_and_start,
    button,
    confirm,
    in_state,
    leave_loaded,
    measured,
    number_in,
    shown,
)

# Every order that the guide shows, however briefly.
NOTE_ORDERS = """window.orders = [];
    new MutationObserver(() => {
        const order = document.querySelector('.order')?.textContent.slice(2);
        if (order && order !== orders.at(-1)) orders.push(order);
    }).observe(document, {subtree: true, childList: true});"""


@pytest.fixture
def operate(serve, browse):
    """Start a test of the general method from the page. Gives the server, the page and the run's folder."""

    def start(body, *options, view="test", example="free-program"):
        server = serve("--simulate", *options)
        page = browse(server.links["operator"], before=NOTE_ORDERS)
        server.api.headers["X-Operator"] = until(lambda: page.evaluate("sessionStorage.operator"))
        name = server.connect(body and text_of(body), example)
        page.goto(f"{server.url}/#/{view}")
        arm_and_start(page)
        return server, page, server.runs / name

    return start


def test_after_a_stop_the_page_stays_live_and_offers_unloading_first(operate):
    body = ramp("30 mm") + UNLOAD + '[simulation]\ncracks = [{ at = "2 mm", loses = 0.25 }]'
    server, page, folder = operate(body)
    in_state(page, "checking")
    expect(page.locator(".events")).to_contain_text("A crack at")
    crack = until(lambda: page.evaluate(TRACES).get("Crack"), "the mark")
    assert crack["x"] == [pytest.approx(2, abs=0.15)]

    page.get_by_label("Add a note").press_sequentially("half a")
    page.keyboard.press("Escape")
    in_state(page, "loaded")
    page.keyboard.type(" thought")
    expect(page.get_by_label("Add a note")).to_have_value("half a thought")
    offer = page.locator(".still-loaded")
    expect(offer.get_by_role("button")).to_have_text(["Unload", "Carry on", "Leave it loaded"])
    expect(offer.locator(".primary")).to_have_text("Unload")
    said = float(offer.locator("strong").inner_text().removeprefix("Still loaded: ").removesuffix(" kN"))
    assert said == pytest.approx(number_in(shown(page, "load")), abs=0.1)
    assert said > 2
    rows = len(measured(page)["x"])
    until(lambda: len(measured(page)["x"]) > rows, "the curve to grow")

    page.get_by_role("link", name="Prepare").click()
    expect(page.get_by_text("The last specimen is still loaded")).to_be_visible()
    refusal = server.api.post("/api/runs", json={"kind": "example", "name": "free-program"})
    assert "still loaded" in refusal.json()["detail"]
    page.get_by_role("link", name="Test", exact=True).click()

    button(page, "Carry on").click()
    arm_and_start(page)
    in_state(page, "running")
    button(page, "Stop").click()
    in_state(page, "loaded")
    button(page, "Unload").click()
    in_state(page, "stopped")
    assert abs(number_in(shown(page, "load"))) < 0.3
    expect(page.get_by_text("left loaded")).to_have_count(0)
    server.wait_for_end()
    page.get_by_label("Add a note").press("Enter")
    expect(page.locator(".events")).to_contain_text("half a thought")
    with open_run(folder) as run:
        assert "overruled" not in kinds(run)
    page.get_by_role("link", name="Results and report").click()
    expect(page.locator(".tall .legend")).to_contain_text("Crack")


def test_a_failure_is_overruled_only_on_a_second_press_also_after_the_run_was_left(operate):
    program = '[[program]]\nkind = "to-failure"\ndrop = 0.8\nlimit = "7 mm"\n'
    body = program + '[simulation]\ncracks = [{ at = "4 mm", loses = 0.5 }]\nframe_stiffness = "200 kN/mm"'
    server, page, folder = operate(body, "--speed", 5)
    in_state(page, "loaded")
    expect(page.locator(".still-loaded button")).to_have_text(
        ["Unload", "Overrule the failure", "Leave it loaded"]
    )
    button(page, "Overrule the failure").click()
    page.wait_for_timeout(500)
    assert server.state() == "loaded"
    leave_loaded(page)
    in_state(page, "completed")
    expect(page.get_by_text("The specimen was left loaded.")).to_be_visible()

    server.wait_for_end()
    page.get_by_role("link", name="Results and report").click()
    expect(page.locator(".page-title")).to_contain_text("left loaded")
    button(page, "Resume or unload").click()
    in_state(page, "ready")
    confirm(page, "Overrule the failure", "Overrule: it has not failed?")
    arm_and_start(page)
    expect(page.locator(".still-loaded")).to_contain_text("before the specimen failed")
    page.locator(".still-loaded .primary").click()
    in_state(page, "completed")
    expect(page.get_by_role("link", name="Next specimen")).to_be_visible()
    expect(button(page, "Resume or unload")).to_have_count(0)
    with open_run(folder) as run:
        assert "overruled" in kinds(run)


def test_a_break_is_listed_once(operate):
    _, page, _ = operate(ramp("9 mm") + '[simulation]\nbreak_at = "3 mm"', "--speed", 5)
    in_state(page, "completed")
    expect(page.locator(".events")).to_contain_text("The test has ended")
    expect(page.locator(".events li", has_text="The specimen broke.")).to_have_count(1)
    expect(button(page, "Resume or unload")).to_be_visible()


def test_only_a_prompt_under_load_says_hands_off(operate):
    prompt = '[[program]]\nkind = "prompt"\ntext = "Photograph it {}."\n'
    _, page, _ = operate(prompt.format("now") + ramp("2 mm") + prompt.format("again"), "--speed", 5)
    expect(page.locator(".notices")).to_contain_text("Photograph it now.")
    expect(page.get_by_text("keep your hands off")).to_have_count(0)
    button(page, "Done, carry on").click()
    expect(page.get_by_text("keep your hands off")).to_be_visible()


def test_the_threshold_that_a_hold_names_is_changed(operate):
    _, page, folder = operate(ramp("9 mm") + UNLOAD, "--speed", 4, "--fault", "gauge-fallen@5")
    in_state(page, "held")
    expect(page.get_by_label("Threshold")).to_have_value("gauge_jump")
    page.get_by_label("New value").fill("-1")
    button(page, "Change the threshold").click()
    expect(page.locator("#toast")).to_contain_text("above zero")
    page.get_by_label("New value").fill("２０")
    button(page, "Change the threshold").click()
    expect(page.locator(".events")).to_contain_text("to gauge_jump = 20 mm")
    with open_run(folder) as run:
        assert run.meta("thresholds") == {"gauge_jump": 20}


def test_the_guide_leads_a_reversed_cycle_and_never_says_pump_under_an_alarm(operate, tmp_path):
    (tmp_path / "rig.toml").write_text(HAND_RIG, encoding="utf-8")
    body = ramp("2 mm") + ramp("-2 mm") + ramp("1 mm") + ramp("-9 mm")
    body += limit("load", "40 kN", "stop") + 'min = "-14 kN"'
    _, page, _ = operate(body, "--rig", tmp_path / "rig.toml", "--speed", 3, view="guide")
    expect(page.locator(".order")).to_contain_text("Stop pumping, release")
    expect(page.locator(".view-guide .text")).to_contain_text("-14 kN")
    expect(page.locator(".order")).to_contain_text("The test has ended")
    orders = [order for order in page.evaluate("orders") if order not in ("Wait", "Hold still")]
    assert orders[:6] == [
        "Pump: push",
        "Release",
        "Turn the valve to pull",
        "Pump: pull",
        "Release",
        "Turn the valve to push",
    ]
    assert orders[-3:] == ["Pump: pull", "Stop pumping, release", "The test has ended"]


def test_the_weights_guide_follows_the_nearer_end(operate):
    _, page, _ = operate(None, "--speed", 8, view="guide", example="lateral-buckling")
    button(page, "Done, carry on").click()
    target = page.locator(".figures .readout").last
    expect(target).to_contain_text("At most")
    expect(page.locator(".order")).to_contain_text("Add a weight")
    expect(target).to_have_text("Target350.00mm")


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_the_servers_shutdown_closes_a_run_that_waits_under_load(serve):
    server = serve("--simulate", "--speed", 5)
    name = server.start(text_of(ramp("2 mm")), "free-program")
    until(lambda: server.state() == "loaded")
    control = server.control_process(name)
    server.process.send_signal(signal.SIGINT)
    server.process.wait(60)
    if survived := control.is_running():
        control.kill()
    assert not survived
    with open_run(server.runs / name) as run:
        assert (run.status, payloads.left(run)) == ("completed", {"loaded": True, "failed": False})


def test_an_early_crack_outlasts_many_later_events():
    listed = [{"kind": kind} for kind in ("note", "crack", *["reading"] * payloads.MAX_EVENTS)]
    assert payloads.latest(listed) == listed[1:]
