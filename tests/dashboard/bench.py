"""A real `rig serve` in a process of its own, and a short test to run on it."""

import json
import os
import queue
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote, urlsplit

import httpx
import psutil
import tomlkit

import protocols

PATIENCE = 90
SCREENS = [(1920, 1080), (1024, 768), (390, 844)]
CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def until(condition, what=""):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"Waited in vain for {what or condition}."
        time.sleep(0.05)
    return found


def at_each_screen(page, name):
    """Gives each width in turn. With TIMBER_RIG_SCREENSHOTS, what was measured there is kept as a picture."""
    for width, height in SCREENS:
        page.set_viewport_size({"width": width, "height": height})
        page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
        yield width
        if folder := os.environ.get("TIMBER_RIG_SCREENSHOTS"):
            page.wait_for_timeout(500)
            page.screenshot(path=Path(folder) / f"{name}-{width}.png", full_page=True)


def truss_test(program, example="space-truss"):
    """An example's test file with another program."""
    document = tomlkit.parse(next(e.test_text for e in protocols.examples() if e.name == example)).unwrap()
    return tomlkit.dumps(document | {"program": program})


def cycles(*levels, count=1):
    return {"kind": "levels", "levels": list(levels), "cycles": count}


class Server:
    def __init__(self, runs, *arguments, command="serve", port=0, env=None, verify=True, cwd=None):
        self.runs = Path(runs)
        options = [*map(str, arguments), "--runs", str(runs), "--port", str(port), "--no-browser"]
        self.process = subprocess.Popen(
            [sys.executable, "-m", "rig", command, *options],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            env=os.environ | (env or {}),
            cwd=cwd,
        )
        self._lines = queue.Queue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        self._children = []
        self.links = {}
        while not (line := self._lines.get(timeout=PATIENCE)).startswith("Ctrl-C"):
            assert line and not line.startswith("Error"), line
            label, _, link = line.partition(":")
            self.links[label.lower()] = link.strip()
        address = urlsplit(self.links.get("operator", self.links["viewer"]))
        self.port, self.url = address.port, f"{address.scheme}://127.0.0.1:{address.port}"
        self.tokens = {role: link.partition("#token=")[2] for role, link in self.links.items()}
        options = {"base_url": self.url, "timeout": PATIENCE, "trust_env": False, "verify": verify}
        self.viewer = httpx.Client(**options)
        self.api = httpx.Client(**options, headers={"Authorization": f"Bearer {self.tokens.get('operator')}"})

    def _read(self):
        for line in self.process.stdout:
            self._lines.put(line)
        self._lines.put("")

    def status(self):
        return self.api.get("/api/status").json()

    def state(self):
        status = self.status()
        connected = status["status"] and not status["rig"]["connecting"]
        return status["status"]["state"] if connected else None

    def command(self, run, name, **more):
        answer = self.api.post(f"/api/runs/{quote(run)}/commands", json={"name": name, **more})
        assert answer.status_code == 204, answer.text

    def connect(self, text=None, example="space-truss", **specimen):
        draft = {"kind": "example", "name": example, "text": text, "specimen": specimen}
        answer = self.api.post("/api/runs", json=draft)
        assert answer.status_code == 202, answer.text
        run = answer.json()["name"]
        until(lambda: self.status()["run"] == run and self.state() == "ready", "the rig to be ready")
        return run

    def start(self, text=None, example="space-truss", **specimen):
        run = self.connect(text, example, **specimen)
        self.command(run, "arm")
        self.command(run, "start")
        return run

    def wait_for_end(self):
        until(lambda: self.state() == "ended" and not self.status()["rig"]["running"], "the end")

    def web_process(self):
        return psutil.Process(self.process.pid)

    def control_process(self, run):
        return psutil.Process(json.loads((self.runs / run / "control.json").read_bytes())["pid"])

    def kill(self):
        """The web process alone, as a crash would."""
        with suppress(psutil.Error):
            self._children += self.web_process().children(recursive=True)
        self.process.kill()
        self.process.wait()

    def close(self):
        if self.process.poll() is None:
            self.kill()
        for child in self._children:
            with suppress(psutil.Error):
                child.kill()
        self._reader.join(5)
        self.api.close()
        self.viewer.close()
        output = "".join(self._lines.queue)
        assert "Traceback" not in output, output
