"""The page in Chromium, against a real server and real control processes."""

import csv
import io
import re

import numpy as np
import tomlkit
from PIL import Image
from playwright.sync_api import expect

import protocols
from rig.record import open_run
from tests.dashboard.bench import cycles, truss_test, until

MARKUP = '<img src=x onerror="document.title=1"><b>A</b> 1'
TRACES = """(() => Object.fromEntries((document.querySelector('.stage .plot')?.data ?? [])
    .map((trace) => [trace.name, {x: trace.x, y: trace.y}])))()"""
COUNT_TONES = """window.tones = [];
    const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function (at) {
        tones.push(this.frequency.value);
        start.call(this, at);
    };"""


def button(page, name):
    return page.get_by_role("button", name=re.compile(rf"^{name}( ?(H|Esc))?$"))


def in_state(page, state):
    expect(page.locator(".heading .pill")).to_have_attribute("data-state", state)


def arm_and_start(page):
    button(page, "Arm").click()
    button(page, "Start").click()


def confirm(page, label, question):
    button(page, label).click()
    page.wait_for_timeout(500)
    button(page, re.escape(question)).click()


def leave_loaded(page):
    confirm(page, "Leave it loaded", "End with the load on?")


def measured(page):
    return page.evaluate(TRACES).get("Measured", {"x": [], "y": []})


def shown(page, readout):
    return page.locator(f"[data-readout={readout}] .value")


def number_in(locator):
    text = until(lambda: re.fullmatch(r"−?[\d.]+", locator.inner_text()), "a number")[0]
    return float(text.replace("−", "-"))


def test_the_demo_draws_the_curve_over_its_predictions_and_stop_stops_the_ram(serve, browse):
    server = serve(command="demo")
    page = browse(server.links["operator"])
    assert "token" not in until(lambda: page.locator(".stop").count() and page.url)
    first = until(lambda: len(measured(page)["x"]), "the curve")
    until(lambda: len(measured(page)["x"]) > first, "the curve to grow")
    traces = page.evaluate(TRACES)
    assert {"Pin-jointed truss", "With joint springs"} <= traces.keys()
    expect(page.locator(".stage .legend").first).to_contain_text("Pin-jointed truss")
    expect(page.locator(".glance .truss line")).to_have_count(72)

    button(page, "Stop").click()
    in_state(page, "stopped")
    folder = server.runs / server.status()["run"]
    until((folder / "results.json").exists, "the process to finish")
    with open_run(folder) as run:
        stopped_at, status = run.duration, run.status
    truth = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1, encoding="utf-8-sig")
    ram = truth[truth[:, 0] > stopped_at + 0.5, 1]
    assert status == "stopped"
    assert np.ptp(truth[:, 1]) > 0.2
    assert len(ram) > 10
    assert np.ptp(ram) < 0.005


def test_a_whole_day(serve, browse, tmp_path):
    server = serve("--simulate", "--speed", 12, "--fault", "load-silent@75")
    page = browse(server.links["operator"])

    # Prepare. A wrong value is refused beside its box.
    page.get_by_label("Name", exact=True).fill(MARKUP)
    page.get_by_label("Span", exact=True).fill("27 kN")
    expect(page.locator("[data-key=span] .error")).to_contain_text("wrong dimension")
    expect(button(page, "Connect and zero")).to_be_disabled()
    page.get_by_label("Span", exact=True).fill("２．７ m")
    page.get_by_label("Member width", exact=True).fill("50")
    button(page, "Text").click()
    editor = page.get_by_label("Test file", exact=True)
    expect(editor).to_have_value(re.compile('span = "2.7 m".*member_width = "50 mm"', re.S))
    editor.fill(
        editor.input_value().split("[[program]]")[0]
        + "[[program]]\nkind = 'levels'\nlevels = ['L/120']\ncycles = 1"
    )
    until(lambda: 0 < page.locator(".preview .scroll tbody tr").count() < 6, "the shorter program")
    button(page, "Connect and zero").click()

    # Check, jog, zero, arm, start.
    expect(page.get_by_text("All 142 channels read well")).to_be_visible()
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(button(page, "Start")).to_be_disabled()
    button(page, r"\+0.2").click()
    until(lambda: number_in(page.locator("[data-channel=ram] .value")) > 0.15, "the jog")
    button(page, "Zero again").click()
    expect(page.locator(".events li", has_text="Channels zeroed.")).to_have_count(2)
    arm_and_start(page)
    name = server.status()["run"]

    # Hold by its key, take a note, and re-set a gauge.
    until(lambda: number_in(shown(page, "load")) > 1, "some load")
    page.keyboard.press("h")
    in_state(page, "held")
    page.keyboard.press("n")
    page.keyboard.type("a <i>crack</i> heard")
    page.keyboard.press("Enter")
    expect(page.locator(".events")).to_contain_text("a <i>crack</i> heard")
    page.get_by_role("tab", name="Channels").click()
    gauge = page.locator("[data-channel=node_3]")
    gauge.click()
    before = number_in(gauge.locator(".value"))
    button(page, "Re-set gauge").click()
    expect(gauge).to_contain_text("Being re-set")
    button(page, "Resume").click()
    expect(page.locator("#toast")).to_contain_text("node_3 is still being re-set")
    button(page, "Restore gauge").click()
    assert abs(number_in(gauge.locator(".value")) - before) < 0.05
    button(page, "Plot").click()
    until(
        lambda: page.evaluate("document.querySelector('.any-channel .plot').data?.[0].y.length > 20"),
        "the plot",
    )
    button(page, "Resume").click()

    # The load cell falls silent. Nothing moves again until the operator has armed and started.
    expect(page.locator(".notice.bad:visible")).to_contain_text("load")
    leave_loaded(page)
    in_state(page, "tripped")
    button(page, "Resume or unload").click()
    expect(page.get_by_text("Check that the readings match the specimen")).to_be_visible()
    in_state(page, "ready")
    arm_and_start(page)
    in_state(page, "completed")

    # A reload shows the whole curve, with its peak.
    page.reload()
    curve = until(lambda: measured(page)["x"] and measured(page), "the curve")
    with open_run(server.runs / name) as run:
        assert abs(max(filter(None, curve["y"])) - np.nanmax(run.curve().load) / 1000) < 1e-6
    assert abs(curve["x"][0]) < 0.05
    page.get_by_label("Units").select_option("kgf")
    assert abs(number_in(shown(page, "peak")) - max(filter(None, curve["y"])) * 1000 / 9.80665) < 1
    page.get_by_label("Units").select_option("si")

    # Afterwards: failure mode, photo, report, download, replay.
    page.get_by_role("link", name="Results and report").click()
    page.get_by_label("Failure mode").fill("Split at node 1")
    button(page, "Save").click()
    expect(page.locator(".events")).to_contain_text("Split at node 1")
    Image.new("RGB", (40, 30), "brown").save(tmp_path / "joint.jpg")
    page.locator("input[type=file]").set_input_files(tmp_path / "joint.jpg")
    until(lambda: page.evaluate("document.querySelector('.photos img')?.naturalWidth === 40"), "the photo")
    with page.expect_popup() as opened:
        page.get_by_role("link", name="Open the report").click()
    for text in ("Split at node 1", MARKUP, "a <i>crack</i> heard"):
        expect(opened.value.locator("body")).to_contain_text(text)
    opened.value.close()
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    rows = list(csv.reader(io.StringIO(download.value.path().read_text(encoding="utf-8-sig"))))
    assert rows[0][:3] == ["time [s]", "load [kN]", "displacement [mm]"]
    page.get_by_role("slider").fill("300")
    assert (
        0 < page.evaluate("document.querySelector('.tall .plot').data.at(-1).x.length") < len(curve["x"]) / 2
    )

    # The next specimen keeps the rest, has the first behind it, and is stopped by the key.
    page.get_by_role("link", name="Next specimen").click()
    expect(page.get_by_label("Name", exact=True)).to_have_value(MARKUP[:-1] + "2")
    expect(page.get_by_label("Member width", exact=True)).to_have_value("50")
    button(page, "Connect and zero").click()
    arm_and_start(page)
    expect(page.locator(".stage .legend").first).to_contain_text(f"Earlier: {MARKUP}")
    until(lambda: number_in(shown(page, "load")) > 2, "some load")
    page.get_by_label("Add a note").focus()
    page.keyboard.press("Escape")
    in_state(page, "loaded")
    button(page, "Unload").click()
    in_state(page, "stopped")
    page.get_by_role("link", name="Runs").click()
    expect(page.get_by_role("checkbox")).to_have_count(2)
    for box in page.get_by_role("checkbox").all():
        box.check()
    button(page, "Compare").click()
    expect(page.locator(".side-by-side thead")).to_contain_text(MARKUP)
    assert page.locator("img[src=x]").count() == 0
    assert page.title().endswith("timber-rig")


def test_the_guide_leads_a_hand_pump_by_words_and_tones(serve, browse):
    server = serve("--simulate", "--speed", 3)
    example = "space-truss-hand-pump"
    page = browse(server.links["operator"], before=COUNT_TONES)
    server.api.headers["X-Operator"] = until(lambda: page.evaluate("sessionStorage.operator"))
    server.connect(truss_test([cycles("L/720", count=20)], example), example)
    page.get_by_role("link", name="Test", exact=True).click()
    page.get_by_role("link", name="Open the guide").click()
    arm_and_start(page)
    order = page.locator(".order")
    expect(order).to_contain_text("Pump")
    expect(page.locator(".figures .value").last).to_have_text("3.75")
    assert float(order.evaluate("(element) => getComputedStyle(element).fontSize")[:-2]) > 100
    expect(order).to_contain_text("Release")
    until(lambda: 880 in page.evaluate("tones"), "the pips near a target")
    expect(button(page, "Stop")).to_be_in_viewport()

    server.kill()
    expect(order).to_contain_text("No data")
    expect(page.locator(".figures .value").first).to_have_text("–")
    until(lambda: 960 in page.evaluate("tones"), "the alarm")


def test_a_viewer_cannot_command_and_a_second_operator_can_always_stop(serve, browse):
    server = serve("--simulate")
    first = browse(server.links["operator"])
    button(first, "Connect and zero").click()
    arm_and_start(first)

    viewer = browse(server.links["viewer"], 390, 844, locale="ja-JP")
    in_state(viewer, "running")
    expect(viewer.get_by_text("閲覧のみ")).to_be_visible()
    expect(viewer.locator(".stop, .toolbar button:visible")).to_have_count(0)
    assert viewer.evaluate("document.documentElement.scrollWidth") == 390
    viewer.keyboard.press("Escape")
    assert viewer.evaluate("import('./page/live.js').then((live) => live.stop())") is False
    expect(viewer.locator("#toast")).to_contain_text("操作者だけ")
    viewer.close()
    assert server.state() == "running"

    second = browse(server.links["operator"])
    expect(second.get_by_text("Another operator has control")).to_be_visible()
    # A lesser link in another tab takes nothing away.
    with second.context.new_page() as tab:
        tab.goto(f"{server.links['viewer']}#token=outdated")
        expect(button(tab, "Stop")).to_be_visible()
    expect(button(second, "Hold the test")).to_be_disabled()
    button(second, "Take control").click()
    button(second, "Hold the test").click()
    expect(first.get_by_text("Another operator has control")).to_be_visible()
    expect(button(first, "Resume")).to_be_disabled()
    button(first, "Stop").click()
    expect(second.locator(".heading .pill")).to_have_attribute("data-state", re.compile("stopped|loaded"))


def test_old_numbers_never_look_live(serve, browse):
    server = serve("--simulate")
    name = server.start()
    page = browse(server.links["operator"])
    warning = page.locator(".warning")
    number_in(shown(page, "load"))

    # A frozen server closes no socket, and a frozen control process holds its lock.
    web, control = server.web_process(), server.control_process(name)
    web.suspend()
    expect(warning).to_contain_text("Connection lost")
    expect(shown(page, "load")).to_have_text("–")
    web.resume()
    expect(warning).to_be_empty()

    # The web process crashes. The test goes on, and the same page finds it again.
    server.kill()
    expect(warning).to_contain_text("Connection lost")
    again = serve("--simulate", port=server.port)
    expect(warning).to_be_empty()
    in_state(page, "running")
    with open_run(again.runs / name) as run:
        assert np.diff(run.curve().time).max() < 0.2

    control.suspend()
    expect(warning).to_contain_text("The control process is silent")
    expect(shown(page, "displacement")).to_have_text("–")
    control.kill()
    in_state(page, "interrupted")
    expect(page.get_by_text("The specimen may still be under load")).to_be_visible()
    expect(page.locator("[data-readout=load]")).to_contain_text("Load at the end")


def test_the_overview_names_channels_in_trouble_and_a_rig_that_is_absent_says_so(serve, browse, tmp_path):
    rig = tomlkit.parse(next(e.rig_text for e in protocols.examples() if e.name == "space-truss-hand-pump"))
    for name, reach in (("short", "0.5 mm"), ("tight", "4 mm")):
        own = {
            "input": f"cDAQ1Mod3/ai{len(rig['channels'])}",
            "range": ["-1 mm", reach],
            "measures": "node_1",
        }
        rig["channels"][name] = rig["channels"]["node_1"].unwrap() | own
    rig["channels"]["crack"] = {"typed": True, "unit": "mm"}
    (tmp_path / "rig.toml").write_text(tomlkit.dumps(rig), encoding="utf-8")
    server = serve("--simulate", "--rig", tmp_path / "rig.toml", "--speed", 10)
    page = browse(server.links["operator"])
    server.api.headers["X-Operator"] = until(lambda: page.evaluate("sessionStorage.operator"))
    program = [cycles("L/720") | {"hold": "1 h"}]
    server.start(truss_test(program, "space-truss-hand-pump"))
    page.get_by_role("link", name="Test", exact=True).click()
    in_state(page, "running")
    page.get_by_role("tab", name="Channels").click()
    expect(page.get_by_text("short: Saturated")).to_be_visible()
    expect(page.get_by_text("tight: Near end of travel")).to_be_visible()
    page.locator("[data-channel=crack]").click()
    page.get_by_role("textbox", name="crack").fill("1.5")
    button(page, "Enter the reading").click()
    expect(page.locator(".events")).to_contain_text("crack = 1.5 mm")
    button(page, "Unload").click()
    page.wait_for_timeout(500)
    assert server.state() == "running"
    button(page, r"Unload and end\?").click()
    in_state(page, "stopped")

    absent = {"driver": "and-indicator", "port": str(tmp_path / "no-such-port"), "rate": "20 Hz"}
    channels = {"load": rig["channels"]["load"].unwrap(), "node_1": {"typed": True, "unit": "mm"}}
    real = {"jack": {"kind": "hand-pump"}, "instruments": {"indicator": absent}, "channels": channels}
    (tmp_path / "real.toml").write_text(tomlkit.dumps(real), encoding="utf-8")
    server = serve("--rig", tmp_path / "real.toml")
    text = re.sub(r"(?s)gauged_members = \[.*?\]", "", truss_test([cycles("L/720")]))
    assert server.api.post(
        "/api/runs", json={"kind": "example", "name": "space-truss", "text": text}
    ).is_success
    page = browse(server.links["viewer"] + "#/test")
    expect(page.locator(".notice.bad")).to_contain_text("no-such-port")
