"""The server's refusals and its reading of stored runs, over real HTTP."""

import io
import json
import shutil
import socket
import ssl
import subprocess
import sys
import tomllib

import numpy as np
import pytest
from PIL import Image
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

import protocols
from rig.record import open_run
from tests.dashboard.bench import Server, cycles, truss_test, until

DRAFT = {"kind": "example", "name": "space-truss"}


@pytest.fixture(scope="module")
def server(cli, tmp_path_factory):
    """With one stored run, `first`, and a copy of it outside the runs folder."""
    folder = tmp_path_factory.mktemp("api")
    (folder / "test.toml").write_text(truss_test([cycles("L/720", "L/120", count=2)]), encoding="utf-8")
    done = cli("run", folder / "test.toml", "--simulate", "--fast", "--out", folder / "runs" / "first")
    assert done.returncode == 0, done.stderr
    shutil.copytree(folder / "runs" / "first", folder / "outside")
    (folder / "runs" / "broken").mkdir()
    (folder / "runs" / "broken" / "record.sqlite").write_text("not a record")
    server = Server(folder / "runs", "--simulate")
    yield server
    server.close()


def live(server, **options):
    return connect(f"ws://127.0.0.1:{server.port}/api/live", proxy=None, max_size=None, **options)


def png():
    file = io.BytesIO()
    Image.effect_noise((64, 64), 50).save(file, "PNG")
    return file.getvalue()


def test_every_route_that_changes_something_needs_the_operators_token(server):
    paths = server.viewer.get("/api/openapi.json").json()["paths"]
    changing = [
        path for path, methods in paths.items() if methods.keys() - {"get"} and path != "/api/session"
    ]
    assert len(changing) >= 8
    stored = json.loads((server.runs / ".dashboard" / "tokens.json").read_bytes())
    for path in changing:
        for headers in (
            {},
            {"Authorization": "Bearer wrong"},
            {"Authorization": f"Bearer {stored['viewer']}"},
        ):
            answer = server.viewer.post(path.format(name="first", file="a.jpg"), json=DRAFT, headers=headers)
            assert answer.status_code == 403, path


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "elsewhere.example"},
        {"Host": "192.0.2.1"},
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_other_sites_are_refused_even_with_the_token(server, headers):
    assert server.api.get("/api/runs", headers=headers).status_code == 403
    assert server.api.post("/api/stop", headers=headers).status_code == 403


def test_the_websocket_checks_origin_and_host_and_takes_no_large_message(server):
    with pytest.raises(InvalidStatus):
        live(server, origin="http://elsewhere.example")
    with socket.create_connection(("127.0.0.1", server.port)) as link, pytest.raises(InvalidStatus):
        connect("ws://elsewhere.example/api/live", sock=link, proxy=None)
    with live(server, origin=server.url) as link:
        link.send("")
        assert json.loads(link.recv())["rig"]["running"] is False
        link.send("x" * 5000)
        with pytest.raises(ConnectionClosed):
            link.recv()


def test_requests_are_bounded(server):
    assert server.api.post("/api/preview", json=DRAFT | {"text": "x" * 500_000}).status_code == 413
    chunks = (b" " * 100_000 for _ in range(5))
    assert server.api.post("/api/preview", content=chunks).status_code == 413
    assert server.api.post("/api/runs/first/photos", content=bytes(25_000_001)).status_code == 413
    answer = server.api.post("/api/runs/first/commands", json={"name": "fly"})
    assert answer.status_code == 422
    assert "name" in answer.json()["detail"]


def test_no_path_leaves_the_runs_folder(server):
    if sys.platform != "win32":
        (server.runs / "link").symlink_to(server.runs.parent / "outside")
    for name in ("..%2Foutside", "..%5Coutside", "%2E%2E", "link", "%00", "x" * 400, ".dashboard"):
        assert server.api.get(f"/api/runs/{name}").status_code == 404, name
    for name in ("../outside", str(server.runs.parent / "outside")):
        assert server.api.post("/api/preview", json={"kind": "run", "name": name}).status_code == 404
    for file in ("..%2Frecord.sqlite", "..%5Crecord.sqlite", "none.png"):
        assert server.api.get(f"/api/runs/first/photos/{file}").status_code == 404
    assert server.api.get("/page/..%2F_access.py").status_code == 404
    assert [run["name"] for run in server.api.get("/api/runs").json()] == ["first"]


@pytest.mark.parametrize("kind", ["python", "history"])
def test_a_test_file_from_the_page_can_name_no_file(server, tmp_path, kind):
    script = tmp_path / "steps.py"
    script.write_text(f"open({str(tmp_path / 'ran')!r}, 'w')", encoding="utf-8")
    draft = DRAFT | {"text": truss_test([{"kind": kind, "file": str(script)}])}
    assert "cannot be read from here" in server.api.post("/api/preview", json=draft).json()["problem"]["text"]
    assert server.api.post("/api/runs", json=draft).status_code == 400
    assert not (tmp_path / "ran").exists()
    assert server.status()["rig"]["connecting"] is False


def test_the_form_writes_values_as_text_and_keeps_the_comments(server):
    name = 'A"\n[[program]]\nkind = "python'
    answer = server.api.post("/api/preview", json=DRAFT | {"specimen": {"name": name, "bays": "3"}}).json()
    assert answer["problem"] is None
    assert tomllib.loads(answer["text"])["specimen"]["name"] == name
    assert "# L in the program below" in answer["text"]
    emptied = server.api.post("/api/preview", json=DRAFT | {"specimen": {"span": ""}}).json()
    assert emptied["problem"] == {"key": "span", "text": "Fill this in."}
    for text in ("", "method = [", 'method = "space-truss"\nspecimen = 3'):
        answer = server.api.post(
            "/api/preview", json=DRAFT | {"text": text, "specimen": {"name": "B"}}
        ).json()
        assert answer["problem"]["text"]


def test_every_example_can_be_previewed_with_its_form_filled_in_again(server):
    for example in protocols.examples():
        draft = {"kind": "example", "name": example.name}
        first = server.api.post("/api/preview", json=draft).json()
        # The space makes each value a change, which is written back as text.
        values = {field["key"]: f"{field['value']} " for field in first["fields"]}
        again = server.api.post("/api/preview", json=draft | {"specimen": values}).json()
        assert (first["problem"], again["problem"]) == (None, None), example.name
        assert again["preview"] == first["preview"]


def test_thinned_curves_keep_their_peaks(server):
    with open_run(server.runs / "first") as run:
        whole = run.curve()
        strain = run.read(["strain_9"], whole.time)["strain_9"]
    curve = server.viewer.get("/api/runs/first").json()["curve"]
    assert len(curve["load"]) < len(whole.load)
    assert max(curve["load"]) == pytest.approx(whole.load.max(), abs=1e-3)
    assert max(curve["displacement"]) == pytest.approx(whole.displacement.max(), abs=1e-6)
    series = server.viewer.get("/api/runs/first/series", params={"channel": "strain_9"}).json()
    assert len(series["time"]) < len(strain)
    assert min(series["values"]["strain_9"]) == pytest.approx(np.nanmin(strain), abs=1e-9)
    assert server.viewer.get("/api/runs/first/series", params={"channel": "none"}).status_code == 400


def test_only_whole_pictures_are_kept_as_photos(server):
    for wrong in (b"", b"<svg onload='alert(1)'/>", png()[:300]):
        assert server.api.post("/api/runs/first/photos", content=wrong).status_code == 400
    assert server.api.post("/api/runs/first/photos", content=(picture := png())).status_code == 204
    (photo,) = server.viewer.get("/api/runs/first/events").json()["photos"]
    answer = server.viewer.get(f"/api/runs/first/{photo['file']}")
    assert (answer.headers["content-type"], answer.content) == ("image/png", picture)


def test_a_refused_resume_says_why(server):
    name = server.connect()
    server.api.post("/api/stop")
    server.wait_for_end()
    assert server.api.post(f"/api/runs/{name}/resume").status_code == 202
    assert "nothing to resume" in until(lambda: server.status()["rig"]["failure"])
    assert server.status()["rig"]["connecting"] is False


def test_a_run_from_a_terminal_is_found_and_a_stalled_viewer_gets_no_backlog(server):
    arguments = ["run", "space-truss", "--simulate", "--speed", "2", "--out", server.runs / "terminal"]
    with subprocess.Popen([sys.executable, "-m", "rig", *arguments], stdin=subprocess.DEVNULL) as process:
        try:
            until(lambda: server.state() == "running")
            assert server.api.post("/api/runs", json=DRAFT).status_code == 400
            assert server.api.post("/api/runs/first/commands", json={"name": "hold"}).status_code == 400
            with live(server) as stalled:
                stalled.send("")
                first = json.loads(stalled.recv())
                until(lambda: server.status()["status"]["time"] > first["status"]["time"] + 2)
                stalled.send("")
                second = json.loads(stalled.recv())
            assert second["status"]["time"] > first["status"]["time"] + 2
            assert np.diff(first["curve"]["time"] + second["curve"]["time"]).max() < 0.2
            other = {"X-Operator": "other"}
            hold = server.api.post("/api/runs/terminal/commands", json={"name": "hold"}, headers=other)
            assert hold.status_code == 409
            assert server.api.post("/api/stop", headers=other).status_code == 204
            assert process.wait(120) == 3
        finally:
            process.kill()
            server.wait_for_end()
    shutil.rmtree(server.runs / "terminal", ignore_errors=True)


def test_a_stop_while_connecting_is_not_forgotten(server):
    name = server.api.post("/api/runs", json=DRAFT).json()["name"]
    assert server.api.post("/api/stop").status_code == 204
    until(lambda: server.status()["run"] == name)
    server.wait_for_end()
    assert server.status()["status"]["status"] == "stopped"
    assert name not in [run["name"] for run in server.api.get("/api/runs").json()]


def test_beyond_this_computer_viewing_needs_a_token_and_can_use_tls(serve, certificate):
    options = ["--allow-host", "rig.example", "--tls-cert", certificate[0], "--tls-key", certificate[1]]
    trust = ssl.create_default_context(cafile=certificate[0])
    server = serve("--simulate", *options, verify=trust)
    assert server.links["viewer"].startswith("https://rig.example:")
    assert server.viewer.get("/", headers={"Host": "rig.example"}).status_code == 200
    assert server.viewer.get("/api/runs").status_code == 401
    with pytest.raises(InvalidStatus):
        connect(f"wss://127.0.0.1:{server.port}/api/live", ssl=trust, proxy=None)
    assert server.viewer.post("/api/session").json() == {"role": None}
    # Even the operator's cookie allows viewing alone.
    answer = server.viewer.post("/api/session", headers=server.api.headers)
    assert server.tokens["operator"] not in answer.headers["set-cookie"]
    assert server.viewer.get("/api/runs").status_code == 200
    assert server.viewer.post("/api/stop").status_code == 403


def test_bad_options_get_one_message(cli, server, tmp_path):
    for arguments, message in [
        (["--simulate", "--lab", "127.0.0.1"], "for one rig"),
        (["--rig", tmp_path / "none.toml"], "Cannot read"),
        (["--simulate", "--fault", "rain@1"], "no fault"),
        (["--simulate", "--port", server.port], "Cannot listen"),
        (["--lab", "mqtt://me:secret@127.0.0.1"], "TIMBER_RIG_MQTT_PASSWORD"),
    ]:
        done = cli("serve", *arguments, "--no-browser", cwd=tmp_path)
        assert (done.returncode, message in done.stderr) == (2, True), done.stderr
