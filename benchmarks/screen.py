"""From a sample to the screen an hour into a test, and opening a long run, in headless Chromium.

The records are made by running two minutes of the space truss and repeating its curve and events until
they are long enough. The hour-long one is then resumed in real time, with every instrument simulated.
"""

import json
import math
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Browser, sync_playwright

import protocols
from rig.errors import RigError
from rig.record import open_run
from rig.record.recorder import Recorder

_RIG = [sys.executable, "-m", "rig"]
_WATCHED_SECONDS = 30
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
# The task after an animation frame runs once that frame is painted.
_PROBE = """
window.probe = { delays: [], frames: 0 };
const Socket = WebSocket;
let waiting = [];
window.WebSocket = class extends Socket {
  constructor(address) {
    super(address);
    this.addEventListener("message", ({ data }) => {
      const { run, curve, status } = JSON.parse(data);
      if (run || !curve?.time.length) return;
      if (!waiting.length) requestAnimationFrame(() => {
        const taken = waiting.splice(0);
        const channel = new MessageChannel();
        channel.port1.onmessage = () => {
          probe.frames += 1;
          probe.delays.push(...taken.map((at) => Date.now() - 1000 * at));
        };
        channel.port2.postMessage(0);
      });
      waiting.push(...curve.time.map((time) => status.clock - status.time + time));
    });
  }
};
"""
_CURVE_DRAWN = "document.querySelector('.plot')?.data?.some((trace) => trace.x.length > 1000)"


def _short_run(folder: Path) -> Path:
    """At 50 Hz, since the example's 20 Hz would itself limit the frame rate."""
    example = next(example for example in protocols.examples() if example.name == "space-truss")
    rig = folder / "rig.toml"
    rig.write_text('control_rate = "50 Hz"\n' + example.rig_text.replace('"20 Hz"', '"50 Hz"'), "utf-8")
    options = ["--rig", str(rig), "--simulate", "--fast", "--fault", "load-silent@120"]
    command = [*_RIG, "run", "space-truss", *options, "--out", str(folder / "short")]
    done = subprocess.run(command, capture_output=True, encoding="utf-8")
    if done.returncode != 3:
        raise RigError(f"The short run did not trip as planned. {done.stderr}")
    return folder / "short"


def _lengthen(short: Path, folder: Path, seconds: float) -> None:
    shutil.copytree(short, folder)
    with open_run(folder) as run:
        curve, start, period = run.curve(), run.meta("start"), run.last_time
        events = [event for event in run.events() if event.kind in ("step_start", "step_end", "reading")]
    rows = np.column_stack(curve)
    recorder = Recorder(folder)
    repeats = math.ceil(seconds / period)
    for shift in start + period * np.arange(1, repeats):
        recorder.add(rows + np.array([shift, 0, 0, 0]))
        for event in events:
            recorder.add(replace(event, time=event.time + shift))
        recorder.flush()
    recorder.add({"end": start + period * repeats})
    recorder.close()


@contextmanager
def _serving(runs: Path) -> Iterator[tuple[str, psutil.Process]]:
    """The operator's link, and the web process."""
    command = [*_RIG, "serve", "--simulate", "--runs", str(runs), "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as server:
        web = psutil.Process(server.pid)
        try:
            assert server.stdout
            yield server.stdout.readline().split()[-1], web
        finally:
            for process in (*web.children(recursive=True), web):
                process.kill()


def _opening(browser: Browser, address: str, done: str = _CURVE_DRAWN) -> float:
    """Seconds from the address until `done`, in a browser that has nothing cached."""
    with browser.new_context(viewport={"width": 1920, "height": 1080}) as context:
        page = context.new_page()
        page.goto(address, wait_until="commit")
        return float(page.wait_for_function(f"() => {done} && performance.now()").json_value()) / 1000


def _live(browser: Browser, link: str, web: psutil.Process) -> dict[str, float]:
    page = browser.new_page(viewport={"width": 1920, "height": 1080})
    page.set_default_timeout(120_000)
    page.add_init_script(_PROBE)
    page.goto(link)
    page.get_by_role("link", name="Runs").click()
    page.locator("a[href='#/run/hour']").click()
    for name in ("Resume or unload", "Arm", "Start"):
        page.get_by_role("button", name=name, exact=True).click()
    page.wait_for_timeout(3000)
    page.evaluate("probe = { delays: [], frames: 0 }")
    begun = time.perf_counter()
    page.wait_for_timeout(_WATCHED_SECONDS * 1000)
    probe, elapsed = page.evaluate("probe"), time.perf_counter() - begun
    if page.locator(".heading .pill").get_attribute("data-state") != "running":
        raise RigError("The watched test did not keep running. Measure on a quieter machine.")
    web.suspend()
    frozen = time.time()
    warned = page.wait_for_function("() => document.body.dataset.link === 'lost' && Date.now()").json_value()
    web.resume()
    page.close()
    return {
        "sample_to_screen_median_ms": float(np.median(probe["delays"])),
        "sample_to_screen_p99_ms": float(np.percentile(probe["delays"], 99)),
        "frames_per_second": probe["frames"] / elapsed,
        "lost_connection_shown_s": warned / 1000 - frozen,
    }


def measure() -> dict[str, float]:
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None:
        raise RigError("This benchmark needs Chromium. Install it, and put it on the PATH.")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, sync_playwright() as playwright:
        short, runs = _short_run(Path(scratch)), Path(scratch) / "runs"
        _lengthen(short, runs / "hour", 3600)
        _lengthen(short, runs / "day", 24 * 3600)
        browser = playwright.chromium.launch(executable_path=chromium, args=_FLAGS)
        with _serving(runs) as (link, web):
            figures = _live(browser, link, web)
            figures["late_join_hour_s"] = _opening(browser, f"{link.partition('#')[0]}#/test")
        with _serving(runs) as (link, _):
            page = link.partition("#")[0]
            figures["open_empty_page_s"] = _opening(browser, f"{page}#/test", "window.Plotly")
            figures["open_day_long_run_s"] = _opening(browser, f"{page}#/run/day")
        return figures


if __name__ == "__main__":
    print(json.dumps(measure(), indent=1))
