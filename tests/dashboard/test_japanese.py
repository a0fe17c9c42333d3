"""The page in Japanese, and the routes in English unless a request asks."""

import json
import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect

from dashboard import Broker
from dashboard.lab import Lab
from dashboard.translation import translated
from rig.messages import phrase, to_json
from tests.dashboard.bench import until
from tests.dashboard.preparing import fill_in, press
from tests.dashboard.test_browser import TRACES, button, in_state

JAPANESE = {"X-Language": "ja"}
DRAFT = {"kind": "example", "name": "dowel-pullout"}


def english_on(page):
    return re.findall(r"[A-Za-z][a-z]+ [a-z]{2,}\b.*", page.locator("body").inner_text())


def test_a_test_from_a_bad_draft_to_a_trip(serve, browse):
    server = serve("--simulate", "--speed", 10, "--fault", "gauge-frozen@20")
    page = browse(server.links["operator"], locale="ja-JP")
    press(page, "新規・開く")
    assert english_on(page) == []
    page.locator('[data-method="dowel-pullout"]').click()
    fill_in(page, "specimen", diameter="-1")
    expect(page.locator('[data-key="diameter"] .error')).to_contain_text("0 より大きい")
    assert english_on(page) == []

    server.api.headers["X-Operator"] = page.evaluate("sessionStorage.operator")
    run = server.connect(None, "dowel-pullout")
    page.goto(f"{server.url}/#/test")
    in_state(page, "ready")
    page.evaluate("import('./page/live.js').then((live) => live.command('hold'))")
    expect(page.locator("#toast")).to_have_text(
        "現在の状態（準備完了）では、この操作（一時停止）はできません。"
    )
    refusal = server.api.post(f"/api/runs/{run}/commands", json={"name": "hold"})
    assert refusal.json() == {"detail": "The test cannot hold while it is ready."}
    # A user's words stay, also where the catalogue has them.
    server.command(run, "note", text="Unload")
    server.command(run, "arm")
    server.command(run, "start")
    expect(page.locator(".notice.bad:visible").first).to_contain_text("制御用変位計 slip")
    assert "control gauge slip" in server.status()["status"]["alarm"]
    button(page, "停止").click()
    in_state(page, "loaded")
    expect(page.locator(".still-loaded")).to_contain_text("荷重が残っています")
    expect(page.locator(".events")).to_contain_text("メモ Unload")
    assert english_on(page) == []

    lines = page.evaluate(TRACES).keys()
    page.locator("#language").select_option("en")
    expect(page.locator(".events")).to_contain_text("The test starts.")
    expect(page.locator(".brand")).to_have_text("Simulated rig")
    until(lambda: (now := page.evaluate(TRACES)) and lines.isdisjoint(now), "the lines' English names")


def test_a_run_of_the_first_release(serve, browse, tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "record" / "format-1.zip", tmp_path / "runs" / "old")
    server = serve("--simulate")
    page = browse(f"{server.url}/#/run/old", locale="ja-JP")
    expect(page.locator(".events")).to_contain_text("非常停止")
    expect(page.locator(".key-results")).to_contain_text("最大荷重")
    asked_by_a_browser = server.api.get("/api/runs/old", headers={"Accept-Language": "ja"})
    assert asked_by_a_browser.json()["reason"].isascii()


def test_refusals_and_the_control_processes_errors(serve):
    server = serve("--simulate", "--fault", "serial-garbage@1")
    for changes, key, english, japanese in [
        ({"diameter": ""}, "diameter", "Fill this in.", "入力してください"),
        ({"bond_strength": "1 mm"}, "bond_strength", "wrong dimension", "次元"),
    ]:
        for headers, said in [({}, english), (JAPANESE, japanese)]:
            answer = server.api.post("/api/preview", json=DRAFT | {"specimen": changes}, headers=headers)
            assert answer.json()["problem"]["key"] == key
            assert said in answer.json()["problem"]["text"]
    foreign = server.api.get("/api/status", headers=JAPANESE | {"Origin": "http://localhost:1"})
    assert (foreign.status_code, foreign.json()["detail"][:6]) == (403, "ほかのサイト")

    server.api.post("/api/runs", json=DRAFT)
    assert until(lambda: server.status()["rig"]["failure"]).startswith("This rig has no instrument")
    assert (
        server.api.get("/api/status", headers=JAPANESE).json()["rig"]["failure"].startswith("この試験機には")
    )


STOPPED = phrase("Stopped by the operator.")


@pytest.mark.parametrize(
    ("more", "shown"),
    [
        ({"messages": {"reason": to_json(STOPPED)}}, "操作者が停止しました。"),
        ({}, "操作者が停止しました。"),
        ({"messages": {}}, STOPPED),
        ({"messages": {"reason": to_json(phrase("The test starts."))}}, STOPPED),
        ({"messages": {"reason": [1]}}, STOPPED),
    ],
)
def test_the_lab_translates_what_comes_with_a_template_or_from_the_first_release(more, shown):
    lab = Lab(Broker.parse("127.0.0.1"))
    status = {"format": 1, "rig": "east", "online": True, "reason": STOPPED, "prompt": "Unload"} | more
    lab._hear("east", "status", json.dumps(status).encode(), retained=False)
    (card,) = translated(lab.overview(), "ja")["rigs"]
    assert (card["reason"], card["prompt"]) == (shown, "Unload")
