"""Reviewing in the browser: the routes through the test client, and the page once."""

import io
import json
import os
import re
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import openpyxl
import pytest
from fastapi.testclient import TestClient
from PIL import Image
from playwright.sync_api import expect

import dashboard
from rig.errors import InputError, RigError
from rig.showing import key_results
from rig.workflows.reviewing import file_remarks, imports
from rig.workflows.reviewing.choices import Choices
from rig.workflows.reviewing.series import series_of
from rig.workflows.reviewing.sources import evaluate_source
from rig.workflows.reviewing.worker import Worker
from tests.dashboard.bench import until

MARKUP = "<img src=x onerror=alert(1)>"
OLD_RUN = Path(__file__).parents[1] / "record" / "format-1.zip"
WALL = {"method": "elastoplastic", "length": "1820 mm", "height": "2400 mm"}


def wall(strength=12.0, header="Load [kN],Displacement [mm]"):
    """Pulled, then pushed to failure. The pull is weaker."""
    push, pull = np.linspace(0, 150, 120), np.linspace(0, 90, 60)
    shape = lambda x: strength * (1 - np.exp(-x / 15)) * np.minimum(1, 2.1 - x / 100)  # noqa: E731
    rows = [*zip(-0.7 * shape(pull), -pull, strict=True), (0, -60), *zip(shape(push), push, strict=True)]
    return "\n".join([header, *(f"{load:.4f},{at:.3f}" for load, at in rows)]).encode()


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """The operator's, on a runs folder that holds `old`, a run of the first release."""
    runs, apps = tmp_path_factory.mktemp("review"), []
    shutil.unpack_archive(OLD_RUN, runs / "old")
    station = dashboard.Station(runs, simulation=dashboard.Simulation())
    with patch("uvicorn.Server.run", lambda server, _: apps.append(server.config.app)):
        dashboard.serve_rig(station, dashboard.Address(port=0), lambda _: None)
    tokens = apps[0].state.desk.access.tokens
    headers = {"Authorization": f"Bearer {tokens.operator}"}
    with TestClient(apps[0], base_url="http://127.0.0.1", headers=headers) as client:
        client.runs, client.viewer = runs, {"Authorization": f"Bearer {tokens.viewer}"}
        yield client


def add(client, name, data, specimen="", **choices):
    key = client.post("/api/imports", params={"name": name}, content=data).json()["key"]
    answer = client.post(f"/api/imports/{key}/reading", json={"specimen": specimen, "choices": choices})
    assert answer.status_code == 204, answer.text
    return key


def values(found):
    return {result["name"]: result["value"] for result in found["results"]}


def stored(client):
    return sorted(path.name for path in client.runs.glob(".dashboard/imports/*"))


def test_a_file_gives_the_numbers_of_the_command_line_under_each_choice(client, tmp_path):
    (path := tmp_path / "wall.csv").write_bytes(wall())
    key, seen = add(client, "wall.csv", wall()), set()
    for more in ({}, {"side": "negative"}, {"cap": "1/60 rad"}, {"alpha": 0.5}):
        found = client.get("/api/review/findings", params={"file": key} | WALL | more).json()
        expected = evaluate_source(path, Choices(**WALL, **more)).findings
        assert values(found) == {name: result.value for name, result in expected.results.items()}
        assert found["key"] == [each.name for each in key_results(expected)]
        seen.add(values(found)["allowable_capacity"])
    assert len(seen) == 4
    assert not next(result for result in found["results"] if result["name"] == "rows")["reported"]
    for wrong, said in [({"cap": "3 kN"}, "--cap"), ({"alpha": "x"}, "--alpha"), ({"sid": "x"}, "'side'")]:
        answer = client.get("/api/review/findings", params={"file": key} | WALL | wrong)
        assert (answer.status_code, said in answer.json()["detail"]) == (400, True)


def test_the_form_has_only_the_options_that_apply_in_the_records_units(client):
    def form(**query):
        return {f["key"]: f["unit"] for f in client.get("/api/review/form", params=query).json()["fields"]}

    assert form(run="old") == {"method": ""}
    straight = add(client, "a.csv", wall())
    assert form(file=straight, method="en26891") == {
        "method": "",
        "side": "",
        "estimated_load": "kN",
        "cap": "mm",
    }
    assert {"height", "length"} <= form(file=straight, method="elastoplastic").keys()
    joint = add(client, "b.csv", wall(header="Moment [kN*m],Rotation [mrad]"))
    assert form(file=joint, method="en26891").items() >= {"estimated_load": "kN*m", "cap": "rad"}.items()
    found = client.get("/api/review/findings", params={"file": joint, "method": "eeep"}).json()
    shown = {result["name"]: result["shown"]["si"] for result in found["results"]}
    modelled = client.get(
        "/api/review/findings", params={"file": joint, "method": "elastoplastic", "joint": "true"}
    )
    capacity = next(each for each in modelled.json()["results"] if each["name"] == "base_capacity")
    assert "moment" in capacity["note"] and "load" not in capacity["note"]
    assert (shown["yield_load"], shown["stiffness"][0]) == (["kN*m", 1e6], "kN*m/rad")


def test_a_file_that_leaves_a_doubt_is_previewed_and_not_evaluated_until_it_is_settled(client):
    name = f"..\\../{MARKUP}.txt"
    key = client.post("/api/imports", params={"name": name}, content=wall(header="a,b")).json()["key"]
    assert {f"{key}.data", f"{key}.json"} <= set(stored(client))
    preview = client.get(f"/api/imports/{key}/preview").json()
    assert (preview["figure"], preview["rows"][1][1]) == (None, "-1.525")
    assert "--load" in preview["problem"]
    assert client.post(f"/api/imports/{key}/reading", json={}).status_code == 400
    assert (
        f"{MARKUP}.txt are not confirmed" in client.get(f"/api/review/findings?file={key}").json()["detail"]
    )
    choices = {"load": "col1", "load_unit": "tonf", "displacement": "col2", "displacement_unit": "cm"}
    (line,) = client.get(f"/api/imports/{key}/preview", params=choices).json()["figure"]["lines"]
    assert (max(line["x"]), max(line["y"])) == pytest.approx((1500, 12 * 9806.65), rel=1e-3)
    assert client.post(f"/api/imports/{key}/reading", json={"choices": choices}).status_code == 204
    assert client.get(f"/api/imports/{key}").json()["peak"]["value"] == pytest.approx(max(line["y"]))

    assert client.post(f"/api/imports/{key}/remove").status_code == 204
    assert not any(name.startswith(key) for name in stored(client))
    for gone in (key, "..%2Ftokens", "tokens"):
        assert client.get(f"/api/imports/{gone}/preview").status_code == 404
        assert client.post(f"/api/imports/{gone}/remove").status_code == 404

    key = client.post("/api/imports?name=letter.doc", content=b"Dear Sir").json()["key"]
    refusal = client.get(f"/api/imports/{key}/preview").json()["detail"]
    assert refusal.startswith("letter.doc: ")


def test_uploads_are_bounded_and_a_refused_one_leaves_nothing(client, monkeypatch):
    before, post = stored(client), partial(client.post, "/api/imports?name=big.csv")
    assert post(content=b"1", headers={"Content-Length": str(imports.MAX_BYTES + 1)}).status_code == 413
    assert "is empty" in post(content=b"").json()["detail"]
    for limit, value, said in [
        ("MOST_FILES", len(before) // 2, "Remove some"),
        ("MAX_TOTAL", 100, "Remove some"),
        ("_KEPT_FREE", 10**18, "nearly full"),
        ("MAX_BYTES", 100, "larger than"),
    ]:
        with monkeypatch.context() as patched:
            patched.setattr(imports, limit, value)
            assert said in post(content=iter([wall()])).json()["detail"]
    assert stored(client) == before


def test_an_endless_upload_is_cut_off_at_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(imports, "MAX_BYTES", 1000)
    taken = []
    with pytest.raises(InputError), imports.Imports(tmp_path).receiving("a.csv", 0) as (_, take):
        for _ in range(100):
            taken.append(take(bytes(300)))
    assert (len(taken), list(tmp_path.iterdir())) == (3, [])


def test_a_viewer_reviews_runs_and_has_nothing_to_do_with_imports(client):
    key, before = add(client, "wall.csv", wall()), stored(client)
    for verb, path in [
        *(("GET", f"imports{rest}") for rest in ("", f"/{key}", f"/{key}/preview")),
        *(("GET", f"imports/{key}/{rest}") for rest in ("remarks", "photos/a.jpg")),
        *(("POST", f"imports/{key}/{rest}") for rest in ("remarks", "photos", "captions", "photos/a/remove")),
        *(("POST", f"imports{rest}") for rest in ("?name=a.csv", f"/{key}/reading", f"/{key}/remove")),
        *(("GET", f"review/{route}?file={key}") for route in ("form", "findings", "series", "report")),
        *((verb, "review/issuing?run=old") for verb in ("GET", "POST")),
    ]:
        assert client.request(verb, f"/api/{path}", headers=client.viewer, json={}).status_code == 403, path
    assert stored(client) == before
    assert client.get("/api/review/findings?run=old&method=eeep", headers=client.viewer).status_code == 200


def test_what_format_1_stored_is_read_and_a_newer_one_can_only_be_removed(client):
    folder, key = client.runs / ".dashboard" / "imports", "0123456789abcdef"
    folder.mkdir(exist_ok=True)
    (folder / f"{key}.data").write_text("0 0\n2 5\n3 9\n")
    choices = {"load": "col1", "load_unit": "kN", "displacement": "col2", "displacement_unit": "mm"}
    entry = {"format": 1, "file": "a.txt", "specimen": "A", "created": "2026-12-21T09:00:00.000+09:00"}
    entry |= {"size": 12, "sha256": ""}
    entry["reading"] = {"choices": choices, "load_unit": "N", "displacement_unit": "mm", "peak": 3000.0}
    (folder / f"{key}.json").write_text(json.dumps(entry))
    assert values(client.get(f"/api/review/findings?file={key}").json())["max_load"] == 3000
    (reports := folder.with_name("reports")).mkdir(exist_ok=True)
    (reports / "7ced7c4e01a0077ed4c2f1bf75525586.json").write_text(
        '{"format": 1, "details": {"client": "Ito"}}'
    )
    assert client.get(f"/api/review/issuing?file={key}").json()["details"][0]["value"] == "Ito"
    (folder / f"{key}.json").write_text(json.dumps(entry | {"format": 2}))
    assert "newer release" in client.get(f"/api/review/findings?file={key}").json()["detail"]
    assert key in [each["key"] for each in client.get("/api/imports").json()["files"]]
    assert client.post(f"/api/imports/{key}/remove").status_code == 204
    assert not list(reports.glob("7ced7c4e01a0077ed4c2f1bf75525586.json"))


def test_a_series_is_in_order_and_is_issued_as_a_report_and_a_workbook(client, tmp_path):
    strengths = {"W-10": 13, "W-2": 12, f"W-1 {MARKUP}": 10}
    keys = [add(client, f"wall {kN}.csv", wall(kN), name) for name, kN in strengths.items()]
    query = {"file": keys} | WALL
    found = client.get("/api/review/series", params=query).json()
    assert [row[0] for row in found["series"]["table"]["rows"][:4]] == [*reversed(strengths), "Mean"]
    for kN in strengths.values():
        (tmp_path / f"{kN}.csv").write_bytes(wall(kN))
    expected = series_of([evaluate_source(path, Choices(**WALL)) for path in tmp_path.iterdir()]).findings
    assert values(found["series"])["base_capacity"] == pytest.approx(expected.results["base_capacity"].value)
    workbook = client.get("/api/review/series.xlsx", params=query | {"language": "ja"}).content
    book = openpyxl.load_workbook(io.BytesIO(workbook))
    assert not book.sheetnames[0].isascii()
    assert strengths.keys() <= {cell.value for cell in book.worksheets[0]["A"]}

    enter = partial(client.post, "/api/review/issuing", params={"file": keys})
    Image.new("RGB", (30, 20), "navy").save(logo := io.BytesIO(), "PNG")
    assert "name" in client.post("/api/review/logo", content=logo.getvalue()).json()["detail"]
    assert enter(json={"details": {"client": "x" * 201}}).status_code == 400
    assert enter(json={"details": {"number": "R-17"}, "letterhead": {"name": "Kiso Lab"}}).status_code == 204
    assert client.post("/api/review/logo", content=b"<html>").status_code == 400
    assert client.post("/api/review/logo", content=logo.getvalue()).status_code == 204
    report = client.get("/api/review/report", params=query | {"file": keys[::-1]}).text
    assert all(text in report for text in ("R-17", "Kiso Lab", "data:image/png", "wall 13.csv", "&lt;img"))
    assert not any(text in report for text in (MARKUP, *keys))


def report_on(client, keys, **query):
    answer = client.get("/api/review/report", params={"file": keys} | query)
    assert answer.status_code == 200, answer.text
    return [" ".join(re.sub("<[^>]*>", " ", part).split()) for part in answer.text.split("<article>")[1:]]


def test_a_set_keeps_its_choices_and_its_report_and_workbook_name_them(client):
    keys = [add(client, f"J-{kN}.csv", wall(kN)) for kN in (10, 11)]
    joint = {"method": "elastoplastic", "joint": "true"}
    enter = partial(client.post, "/api/review/issuing", params={"file": keys})
    assert enter(json={"choices": {"sid": "x"}}).status_code == 400
    assert enter(json={"details": {"number": "R-4"}, "choices": joint}).status_code == 204
    assert enter(json={"details": {"client": "Ito Homes"}}).status_code == 204
    assert client.get("/api/review/form", params={"file": keys[::-1]}).json()["kept"] == joint

    def leading(**query):
        return client.get("/api/review/series", params={"file": keys} | query).json()["series"]["key"][0]

    assert [leading(), leading(method="basic"), leading(kept="false")] == ["base_capacity", *["max_load"] * 2]
    front, *sheets = report_on(client, keys)
    said = ("R-4", "Ito Homes", "Perfect elasto-plastic model", "Rules for a joint")
    assert all(text in front for text in (*said, "Short-term base capacity P0"))
    for sheet in sheets:
        assert "P0" not in sheet and "Smallest criterion, this specimen alone" in sheet
        assert "The result of the series is on the first page" in sheet
    book = openpyxl.load_workbook(
        io.BytesIO(client.get("/api/review/series.xlsx", params={"file": keys}).content)
    )
    assert {*said} <= {cell.value for cell in book.worksheets[0]["B"]}
    assert not any("P0" in cell.value for cell in book.worksheets[1]["A"])


def test_what_is_entered_for_a_file_is_in_its_own_report_and_on_its_page_of_a_series(client, monkeypatch):
    keys = first, second = [add(client, f"F-{kN}.csv", wall(kN)) for kN in (10, 11)]
    facts = {"species": "Sugi", "density": "410", "moisture": "12", "test_date": "2026-03-04"}
    client.post(f"/api/review/issuing?file={first}", json={"details": facts | {"client": "Ito Homes"}})
    client.post(f"/api/review/issuing?file={second}", json={"details": {"client": "Abe", "density": "0.45"}})
    path = f"/api/imports/{first}"
    for wrong in ({"notes": ["x"] * 51}, {"notes": ["x" * 2001]}, {"failure_mode": "x" * 2001}):
        assert client.post(f"{path}/remarks", json=wrong).status_code == 400
    client.post(f"{path}/remarks", json={"failure_mode": "Splitting"})
    client.post(f"{path}/remarks", json={"notes": ["A knot at the nail."]})
    Image.new("RGB", (3000, 20), "brown").save(photo := io.BytesIO(), "PNG")
    monkeypatch.setattr(file_remarks, "MOST_PHOTOS", 2)
    sent = [b"<html>", *[photo.getvalue()] * 3]
    assert [client.post(f"{path}/photos", content=data).status_code for data in sent] == [400, 204, 204, 400]
    kept, removed = client.get(f"{path}/remarks").json()["photos"]
    client.post(f"{path}/captions", json={"file": kept, "text": "The split"})
    client.post(f"{path}/photos/{removed}/remove")
    assert Image.open(io.BytesIO(client.get(f"{path}/photos/{kept}").content)).width == 1400
    assert {client.get(f"{path}/photos/{name}").status_code for name in (removed, "remarks.json")} == {404}

    shown = ("Sugi", "410 kg/m³", "12 %", "2026-03-04", "Splitting", "A knot at the nail.", "The split")
    assert all(text in report_on(client, first)[0] for text in (*shown, "Peaks and energy only"))
    for detail in ("short", "full"):
        front, own, other = report_on(client, keys, detail=detail)
        assert all(text in own and text not in front + other for text in shown)
        assert "0.45" in other and "0.45 kg" not in other
        assert "different clients" in front and "Ito Homes" not in front + own + other
    (warning,) = client.get("/api/review/series", params={"file": keys}).json()["series"]["warnings"]
    assert "Ito Homes (F-10); Abe (F-11)" in warning

    sample = client.runs / ".dashboard" / "imports" / f"{first}.remarks" / "remarks.json"
    sample.write_text('{"format": 1, "failure_mode": "Shear", "notes": ["Wet."], "photos": {}}')
    assert client.get(f"{path}/remarks").json() == {"failure_mode": "Shear", "notes": ["Wet."], "photos": {}}
    for key in keys:
        client.post(f"/api/imports/{key}/remove")
    assert not any(name.startswith(first) for name in stored(client))


def test_a_runs_details_and_captions_are_kept_in_its_record(client):
    Image.new("RGB", (30, 20), "brown").save(photo := io.BytesIO(), "JPEG")
    client.post("/api/runs/old/photos?caption=IMG_4711", content=photo.getvalue())
    (file,) = (each["file"] for each in client.get("/api/runs/old/events").json()["photos"])
    assert client.post("/api/runs/old/captions", json={"file": "other.jpg", "text": "x"}).status_code == 404
    assert client.post("/api/runs/old/captions", json={"file": file, "text": "The split"}).status_code == 204
    assert [each["text"] for each in client.get("/api/runs/old/events").json()["photos"]] == ["The split"]
    enter = partial(client.post, "/api/review/issuing?run=old")
    assert enter(json={"details": {"length": "1 m"}}).status_code == 400
    assert enter(json={"details": {"client": "Ito Homes", "moisture": "12.5 %"}}).status_code == 204
    # The released route knows nothing of the form, and finds them in the record.
    report = client.get("/api/runs/old/report").text
    assert all(text in report for text in ("Ito Homes", "12.5 %", "The split"))


def test_unlike_tests_are_refused_as_a_series_but_keep_their_curves(client):
    query = {"run": "old", "file": add(client, "wall.csv", wall())}
    found = client.get("/api/review/series", params=query).json()
    assert found["series"] is None
    assert "not one series" in found["refusal"]
    assert [(s["curve"]["x"]["unit"], s["curve"]["y"]["unit"]) for s in found["specimens"]] == [
        ("mm", "N")
    ] * 2
    for route in ("report", "series.xlsx"):
        assert client.get(f"/api/review/{route}", params=query).json()["detail"] == found["refusal"]


def test_a_browsers_fifth_request_is_refused_and_a_stop_is_answered_meanwhile(client):
    heavy = client.app.state.desk.heavy
    busy = heavy._evaluating.submit(partial(time.sleep, 600))
    browser = partial(client.get, headers={"User-Agent": "Mozilla/5.0"})
    with ThreadPoolExecutor(9) as pool:
        waiting = [
            pool.submit(get, "/api/review/findings?run=old") for get in [browser] * 4 + [client.get] * 5
        ]
        until(lambda: heavy._waiting.total() == 9)
        assert browser("/api/review/report?run=old").status_code == 429
        assert client.get("/api/status").status_code == 200
        assert client.post("/api/stop").status_code == 204
        with patch("rig.workflows.reviewing.worker._GRACE", 0):
            heavy._evaluating.abandon(busy)
        assert [each.result().status_code for each in waiting] == [200] * 9
    assert isinstance(busy.exception(), RigError)


def test_a_worker_is_another_process_and_is_replaced_when_it_dies():
    worker = Worker()
    try:
        first = worker.submit(os.getpid).result()
        assert "cut short" in str(worker.submit(partial(os._exit, 1)).exception())
        assert len({os.getpid(), first, worker.submit(os.getpid).result()}) == 3
    finally:
        worker.close()


DROP = """([name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""
# The answer for the negative side is fetched, but held back until it is let go.
HOLD_BACK = """const fetched = window.fetch;
window.fetch = async (path, options) => {
  if (!/findings.*side=negative/.test(path) || window.letGo) return fetched(path, options);
  const answer = await (await fetched(path, { ...options, signal: null })).json();
  await new Promise((resolve) => (window.letGo = resolve));
  return { ok: true, json: async () => answer };
};
window.print = () => (window.printed = true);"""
LINE_I = "document.querySelector('.constructed .plot').data?.find((line) => line.name === 'Line I')?.y.at(-1)"


def test_from_a_dropped_file_to_its_printed_report(serve, browse, tmp_path):
    shutil.unpack_archive(OLD_RUN, tmp_path / "runs" / "old")
    server = serve("--simulate")
    page = browse(server.links["operator"], before=HOLD_BACK)
    field = partial(page.get_by_label, exact=True)
    page.get_by_role("link", name="Runs").click()
    expect(page.locator(".drop")).to_be_visible()
    page.evaluate(DROP, [f"{MARKUP}.csv", wall(header=f"Load,{MARKUP} [mm]").decode()])
    confirm = page.get_by_role("button", name="Confirm and evaluate")
    expect(page.locator(".notice")).to_contain_text("“Unit of the load”")
    expect(page.locator(".first-rows thead")).to_contain_text(MARKUP)
    expect(confirm).to_be_disabled()
    field("Unit of the load").select_option("kN")
    field("Specimen").fill(f"W-7 {MARKUP}")
    page.reload()
    expect(field("Specimen")).to_have_value(f"W-7 {MARKUP}")
    expect(confirm).to_be_enabled()
    page.get_by_text("More settings").click()
    page.locator("[name=load_expression]").fill("col1 * 1")
    confirm.click()
    expect(page.get_by_role("heading", name="W-7")).to_be_visible()
    own_page = page.url

    field("Failure mode").fill("Nails pulled out")
    Image.new("RGB", (30, 20), "brown").save(tmp_path / "sill.jpg")
    field("Failure mode").press("Enter")
    page.locator(".photos [type=file]").set_input_files(tmp_path / "sill.jpg")
    expect(page.get_by_alt_text("sill")).to_have_js_property("naturalWidth", 30)

    field("Method").select_option("elastoplastic")
    for label, text in {"Wall length": "1820", "Gauge height": "２４００"}.items():
        field(label).fill(text)
        field(label).press("Enter")
    factor = page.locator("[data-result=wall_factor] :is(b, .number)")
    (path := tmp_path / "wall.csv").write_bytes(wall())
    expected = evaluate_source(path, Choices(**WALL)).findings.results["wall_factor"].value
    expect(factor).to_have_text(f"{expected:g}")
    assert until(lambda: page.evaluate(LINE_I)) > 11
    field("Side").select_option("negative")
    until(lambda: page.evaluate("Boolean(window.letGo)"), "the answer that is held back")
    field("Side").select_option("average")
    until(lambda: 9 < page.evaluate(LINE_I) < 11, "the lines of the average")
    average = factor.inner_text()
    page.evaluate("async () => { window.letGo(); await new Promise((done) => setTimeout(done, 100)); }")
    assert (factor.inner_text(), page.evaluate(LINE_I) > 9) == (average, True)
    page.reload()
    expect(field("Side")).to_have_value("average")
    expect(factor).to_have_text(average)

    page.get_by_text("Report details").click()
    field("Client").fill(f"Ito {MARKUP}")
    field("Client").press("Enter")
    expect(page.locator(".issuing")).to_contain_text("Kept")
    page.get_by_role("link", name="Runs").click()
    page.goto(own_page)
    expect(field("Side")).to_have_value("average")
    expect(factor).to_have_text(average)
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="Print / PDF").click()
    for text in (f"Ito {MARKUP}", f"{MARKUP}.csv", "average", "Nails pulled out", "sill"):
        expect(opened.value.locator("body")).to_contain_text(text)
    until(lambda: opened.value.evaluate("window.printed"), "the print dialog")
    opened.value.close()

    field("Wall length").fill("2 kN")
    field("Wall length").press("Enter")
    expect(field("Wall length")).to_have_attribute("aria-invalid", "true")
    expect(factor).to_have_count(0)

    page.get_by_role("link", name="Runs").click()
    expect(page.get_by_role("checkbox")).to_have_count(2)
    for box in page.get_by_role("checkbox").all():
        box.check()
    page.get_by_role("button", name="Compare").click()
    expect(page.locator(".notice.bad")).to_contain_text("not one series")
    expect(page.locator(".series-charts .legend")).to_contain_text(MARKUP)
    expect(page.get_by_role("link", name="Series report")).to_be_hidden()
    assert page.locator("img[src=x]").count() == 0
    cells = page.locator(".side-by-side tr", has_text="Displacement at maximum load [").locator("td")
    assert len({len(text.partition(".")[2]) for text in cells.all_inner_texts()}) == 1

    viewer = browse(server.links["viewer"])
    expect(viewer.get_by_role("link", name="Runs")).to_be_visible()
    viewer.goto(own_page.replace("/file/", "/import/"))
    expect(viewer.locator(".notice.bad")).to_contain_text("Only the operator")
    expect(viewer.get_by_role("button", name="Remove")).to_have_count(0)
