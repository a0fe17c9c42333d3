"""The rig page and the live rig, against a real server and `rig sim`'s instruments."""

import json
import subprocess
import sys

import pytest
from playwright.sync_api import expect

import protocols
from rig.engine.ownership import own
from rig.rigfile import load_rig
from tests.dashboard import own_lab
from tests.dashboard.bench import at_each_screen, until
from tests.dashboard.own_lab import Technician, simulated_lab
from tests.dashboard.test_browser import COUNT_TONES, MARKUP

LONGEST = {
    "[channels.node_1]": f'[channels.{"w" * 60}]\ndescription = "{"W" * 200}"',
    '"10 mm/V"': '"2e5 mm/V"',
    '["-10 mm", "90 mm"]': '["-999999 mm", "-980000 mm"]',
    '"5 mm/V"': '"-1e30 mm/V"',
}
SPILLING = """() => [...document.querySelectorAll('.figure > *, .pill, nav a, button, .cell > input')]
    .filter((each) => each.checkVisibility({visibilityProperty: true}))
    .filter((each) => {
        const [own, room] = [each, each.closest('.gauge, .cell, body')].map((e) => e.getBoundingClientRect());
        return own.left < room.left - 1 || own.right > Math.min(room.right, innerWidth) + 1;
    })
    .map((each) => each.outerHTML)"""


@pytest.fixture
def lab(tmp_path):
    with simulated_lab(tmp_path / "lab") as found:
        yield found


def readings(server):
    return server.viewer.get("/api/rig/readings").json()


def channel(server, name):
    return readings(server).get("channels", {}).get(name, {})


def value(server, name):
    return until(lambda: "value" in (found := channel(server, name)) and found, f"{name} to read")["value"]


def post(server, path, **body):
    revision = server.api.get("/api/rig/draft").json()["revision"]
    return server.api.post(f"/api/rig/{path}", json={"revision": revision} | body)


def retype(server, old, new):
    text = server.api.get("/api/rig/draft").json()["text"]
    assert old in text
    return post(server, "draft/text", text=text.replace(old, new))


def test_a_pushed_gauge_shows_a_recording_locks_the_rig_and_a_limit_sounds(serve, browse, lab):
    server = serve("--rig", lab.rig_file)
    page = browse(server.links["operator"], before=COUNT_TONES)
    user = Technician(page)
    user.press("Rig", role="link")
    user.press("Set-up", role="link")
    description = user.row("top").get_by_label("Description")
    description.fill(MARKUP)
    page.reload()
    expect(description).to_have_value(MARKUP)
    description.blur()
    own_lab.save_rig(user)

    user.reading("top")
    until(lambda: lab.pump() or "moved" in user.row("top").get_attribute("class"), "the row to light up")
    assert "moved" not in user.row("strain_1").get_attribute("class")
    until(lambda: lab.pump("release") or user.reading("load") < 0.1, "the load to come off")

    def pump_and_look():
        until(lambda: lab.pump() or user.reading("load") > 0.6, "the load to rise")
        expect(page.locator(".gauge[data-channel=top] .described-as")).to_have_text(MARKUP)
        server.api.headers["X-Operator"] = page.evaluate("sessionStorage.operator")
        assert "in use" in retype(server, "40 kN", "90 kN").json()["detail"]
        user.press("Test", role="link")
        assert user.reading("load") > 0.5
        user.press("Rig", role="link")

    name = own_lab.record_plainly(user, pump_and_look)
    report = server.viewer.get(f"/api/runs/{name}/report").text
    assert "&lt;b&gt;A&lt;/b&gt; 1" in report
    assert MARKUP not in report

    # The load is still on, so a tighter limit sounds. To loosen it again must be meant.
    user.press("Set-up", role="link")
    for bound in (0.3, 40):
        user.press("Change")
        user.fill({"Upper bound": bound})
        user.finish("Apply")
        expect(page.locator(".rig-alarm")).to_contain_text("load passed its limit of 0.3 kN")
        until(lambda: page.evaluate("tones.length"), "the alarm to sound")
        user.press("Review and save")
        if bound == 40:
            expect(user.panel.get_by_role("button", name="Save")).to_be_disabled()
            user.panel.get_by_role("checkbox").check()
        user.finish("Save")
    expect(page.locator(".rig-alarm")).to_be_hidden()
    assert len(list(lab.rig_file.parent.glob("served.toml.*.bak"))) == 3


def test_the_live_rig_gives_way_comes_back_and_obeys_only_the_operator(serve, lab):
    server = serve("--rig", lab.rig_file)
    value(server, "load")
    routes = server.viewer.get("/api/openapi.json").json()["paths"]
    for path, methods in routes.items():
        if path.startswith("/api/rig/") and path not in ("/api/rig/readings", "/api/rig/channels"):
            for method in methods:
                assert server.viewer.request(method, path, json={}).status_code == 403, path

    for _ in range(3):
        with own(load_rig(lab.rig_file)):
            links = server.web_process().net_connections()
            port = int(lab.written["instruments"]["cell"]["port"])
            assert not [each for each in links if each.raddr and each.raddr.port == port]
            until(lambda: readings(server)["locked"])
            assert not readings(server).get("channels")
            assert "in use" in retype(server, "40 kN", "30 kN").json()["detail"]
        value(server, "top")
    command = [sys.executable, "-m", "rig", "probe", "--rig", lab.rig_file, "--json"]
    assert json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    value(server, "load")

    # Points, on a cell whose scale is not known yet.
    assert retype(server, 'scale = "0.005 kN"\n', "").json()["problems"][0]["pending"]
    until(lambda: "raw" in channel(server, "load"))
    points = []
    for counts in (-1000, 100, 200):
        until(lambda c=counts: channel(server, "load").get("raw", c) > c or lab.pump())
        until(lambda: channel(server, "top").get("moved") is False, "the load to settle")
        (point,) = server.api.post("/api/rig/channels/load/measure", json={}).json()
        points.append(point | {"reference": str(point["raw"] * 0.005)})
    wrong = [*points[:2], points[2] | {"reference": "9"}]
    assert not post(server, "calibrations/load", way="points", points=wrong, adopt=True).json()["found"][
        "passed"
    ]
    assert not post(server, "calibrations/load", way="points", points=points, adopt=True).json()["problems"]
    assert value(server, "load") == pytest.approx(points[-1]["raw"] * 5, rel=0.15)

    shunt = server.api.post("/api/rig/channels/strain_2/measure", json={"what": "shunt"}).json()
    assert post(server, "calibrations/strain_2", way="store-shunt", points=shunt, adopt=True).is_success
    assert post(server, "calibrations/strain_2", way="check-shunt", points=shunt).json()["found"]["passed"]
    until(lambda: abs(value(server, "strain_2")) < abs(shunt[1]["raw"]) / 10, "the shunt to be off")


def test_a_powered_jack_is_read_and_never_commanded(tmp_path, monkeypatch):
    from drivers.delta_rmc import DeltaRmc
    from rig.workflows.commissioning.workshop import Workshop

    orders = []
    for order in ("enable", "move", "halt", "stop", "forget_old_errors"):
        monkeypatch.setattr(DeltaRmc, order, lambda *_, order=order: orders.append(order))
    wall = next(example.rig_text for example in protocols.examples() if example.name == "shear-wall")
    (tmp_path / "rig.toml").write_text(wall, encoding="utf-8")
    workshop = Workshop(tmp_path / "rig.toml", tmp_path, tmp_path, simulated=True)
    try:
        workshop.refresh(resting=False)
        until(lambda: "value" in workshop.live.latest.channels.get("ram", {}), "the ram to read")
    finally:
        workshop.live.close()
    assert orders == []


def test_practice_a_second_tab_and_the_longest_values_at_every_width(serve, browse, tmp_path):
    server = serve(cwd=tmp_path)
    page = browse(server.links["operator"])
    user = Technician(page)
    user.press("Practise on a simulated lab")
    user.reading("node_2")
    user.press("Push it", user.row("node_2"))
    expect(page.locator(".channel.moved")).to_have_attribute("data-channel", "node_2")

    user.press("Sign: as it reads", user.row("node_3"))
    expect(user.row("node_3").get_by_label("Scale")).to_have_value("-5")
    user.press("Undo")
    expect(page.locator(".save-bar .pill")).to_have_text("Saved")

    user.press("As text", role="link")
    editor = page.get_by_label("Rig file")
    mine = editor.input_value()
    for old, new in LONGEST.items():
        mine = mine.replace(old, new)
    editor.fill(mine)
    other = page.context.new_page()
    other.add_init_script(f"sessionStorage.operator = {json.dumps(page.evaluate('sessionStorage.operator'))}")
    other.goto(f"{server.url}/#/rig/form")
    Technician(other).fill({"Name of the rig": "Theirs"}, other)
    expect(page.get_by_text("changed elsewhere while you typed")).to_be_visible()
    other.close()
    page.reload()
    expect(editor).to_have_value(mine)
    user.press("Use my text")

    for language in ("en", "ja"):
        page.locator("#language").select_option(language)
        for part in ("form", ""):
            page.goto(f"{server.url}/#/rig/{part}")
            assert user.reading("w" * 60) < -900000
            for width in at_each_screen(page, f"rig-{part or 'live'}-{language}"):
                assert page.evaluate(SPILLING) == [], (language, part, width)
                assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert not (tmp_path / "rig.toml").exists()
