"""Publishing and the lab page, against a real Mosquitto on loopback."""

import getpass
import json
import socket
import subprocess
from contextlib import ExitStack

import numpy as np
import psutil
import pytest
from paho.mqtt import client as paho
from playwright.sync_api import expect

from dashboard import Broker
from dashboard.broker import topic
from rig.errors import InputError
from rig.record import open_run
from tests.dashboard.bench import until


class Mosquitto:
    def __init__(self, path, folder, settings="allow_anonymous true"):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self._log = folder / "mosquitto.log"
        lines = [f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1", settings, "log_type all"]
        (folder / "mosquitto.conf").write_text("\n".join(lines) + "\n", encoding="utf-8")
        self._command = [path, "-c", folder / "mosquitto.conf"]

    def log(self):
        return self._log.read_text(encoding="utf-8", errors="replace")

    def __enter__(self):
        with self._log.open("w") as log:
            self.process = subprocess.Popen(self._command, stderr=log)
        until(lambda: " running" in self.log(), "the broker")
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()


class Subscriber:
    def __init__(self, port):
        self.heard = []
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self.client.on_connect = lambda client, *_: client.subscribe("timber-rig/#", 1)
        self.client.on_message = lambda _, __, message: self.heard.append(message)
        self.client.connect("127.0.0.1", port)

    def __enter__(self):
        self.client.loop_start()
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def on(self, name):
        return [json.loads(m.payload) for m in list(self.heard) if m.topic == f"timber-rig/{name}"]


def test_three_rigs_on_the_lab_page_through_a_broker_restart_and_a_last_will(
    program, tmp_path, serve, browse
):
    with ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(program("mosquitto"), tmp_path))
        address = f"127.0.0.1:{broker.port}"
        names = ("east", "west", "<b>bay</b> 3/#")
        east, west, third = rigs = [
            serve("--simulate", "--name", name, "--mqtt", address, runs=tmp_path / f"runs{number}")
            for number, name in enumerate(names)
        ]
        runs = [rig.start(example="space-truss-hand-pump", name=f"S{n}") for n, rig in enumerate(rigs)]
        page = browse(serve("--lab", address).links["viewer"])
        cards = page.locator(".rig")
        expect(cards.locator("h2")).to_have_text(sorted(names))
        expect(page.locator(".rig[data-live][data-state=running]")).to_have_count(3)

        # Rigs subscribe to nothing, and rubbish does not upset the lab page.
        with Subscriber(broker.port) as listener:
            for leaf in ("command", "status", "live", "curve"):
                for payload in ('{"name": "stop"}', "[1", '{"format": 1, "rig": 5}'):
                    listener.client.publish(f"timber-rig/west/{leaf}", payload, 1).wait_for_publish()
            assert "node_1" in until(lambda: listener.on("east/live"))[0]["values"]
            assert any(m.retain for m in listener.heard if m.topic == "timber-rig/east/status")
        assert broker.log().count("Received SUBSCRIBE from rig-") == 1
        assert west.state() == "running"

        # The broker hangs, then dies. The record goes on, and what happened meanwhile follows later.
        psutil.Process(broker.process.pid).suspend()
        expect(page.locator(".rig[data-live]")).to_have_count(0)
        broker.__exit__()
        expect(page.locator(".warning")).to_contain_text("The broker cannot be reached")
        until(lambda: east.status()["rig"]["mqtt_problem"])
        east.command(runs[0], "note", text="while the broker was away")
        east.web_process().suspend()
        broker.__enter__()
        listener = stack.enter_context(Subscriber(broker.port))
        until(lambda: listener.on("west/live"), "publishing to resume")
        east.web_process().resume()
        until(lambda: "while the broker was away" in [event["text"] for event in listener.on("east/events")])
        expect(page.locator(".rig[data-live]")).to_have_count(3)
        expect(page.locator(".warning")).to_be_empty()

        until(lambda: east.status()["status"]["values"]["load"] > 2000, "some load")
        east.api.post("/api/stop")
        expect(cards.filter(has_text="east")).to_have_attribute("data-state", "loaded")
        expect(cards.filter(has_text="east")).to_contain_text("Stopped by the operator.")
        said = until(lambda: [each for each in listener.on("east/status") if each["state"] == "loaded"])[0]
        assert (said["status"], said["loaded"], said["failed"]) == ("stopped", True, False)
        assert said["messages"]["reason"] == {"template": "Stopped by the operator.", "values": {}}
        results = until(lambda: listener.on("east/results"))[-1]
        with open_run(east.runs / runs[0]) as run:
            assert np.diff(run.curve().time).max() < 0.2
            assert results["results"]["max_load"]["value"] == pytest.approx(run.curve().load.max())
        expect(cards.filter(has_text="east")).to_have_attribute("data-state", "stopped")

        third.kill()
        expect(cards.filter(has_text=names[2])).to_have_attribute("data-state", "offline")
        expect(cards.filter(has_text=names[2]).locator(".value")).to_have_text(["–", "–"])
        with Subscriber(broker.port) as late:
            will = until(lambda: late.on("%3Cb%3Ebay%3C%2Fb%3E%203%2F%23/status"))
        assert will == [{"format": 1, "rig": names[2], "online": False}]
        expect(cards.filter(has_text="west")).to_have_attribute("data-state", "running")


def test_password_and_tls(program, tmp_path, serve, certificate):
    passwords = tmp_path / "passwords"
    subprocess.run([program("mosquitto_passwd"), "-b", "-c", passwords, "lab", "oak"], check=True)
    settings = f"password_file {passwords}\ncertfile {certificate[0]}\nkeyfile {certificate[1]}"
    with Mosquitto(program("mosquitto"), tmp_path, settings) as broker:
        address, trust = f"mqtts://lab@127.0.0.1:{broker.port}", ("--mqtt-ca", certificate[0])
        right, wrong = ({"TIMBER_RIG_MQTT_PASSWORD": password} for password in ("oak", "pine"))

        def overview(lab):
            return lab.viewer.get("/api/lab").json()

        serve("--simulate", "--mqtt", address, *trust, env=right)
        lab = serve("--lab", address, *trust, env=right)
        until(lambda: [rig["state"] for rig in overview(lab)["rigs"]] == ["idle"])
        refused, untrusting = serve("--lab", address, *trust, env=wrong), serve("--lab", address, env=right)
        until(lambda: "authorized" in overview(refused)["problem"])
        until(lambda: "CERTIFICATE_VERIFY_FAILED" in overview(untrusting)["problem"])


@pytest.mark.parametrize("address", ["", "http://host", "host:port", "host:0", "mqtt://", "a..b", "[::1"])
def test_a_malformed_broker_is_refused(address):
    with pytest.raises(InputError, match="Write the broker"):
        Broker.parse(address)


def test_a_rigs_name_is_one_topic_level():
    assert topic("第1試験機 +/#", "live") == "timber-rig/第1試験機%20%2B%2F%23/live"
