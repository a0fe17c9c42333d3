import subprocess
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.dashboard.bench import CHROMIUM_FLAGS, PATIENCE, Server

# With no graphics card, drawing every frame of a live chart takes a whole core from the other tests.
FEWER_FRAMES = """{
    const next = requestAnimationFrame;
    window.requestAnimationFrame = (draw) => setTimeout(() => next(draw), 70);
    window.cancelAnimationFrame = (waiting) => clearTimeout(waiting);
}"""


@pytest.fixture
def serve(tmp_path):
    """Start `rig serve` with these arguments. All that it started is ended afterwards."""
    with ExitStack() as stack:

        def start(*arguments, runs=None, **options):
            server = Server(runs or tmp_path / "runs", *arguments, **options)
            stack.callback(server.close)
            return server

        yield start


@pytest.fixture(scope="module")
def chromium(program):
    path = program("chromium", "chromium-browser", "google-chrome")
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=CHROMIUM_FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def browse(chromium):
    """Open a link as a new person would. No script may fail, and nothing may be asked of another host."""
    contexts, faults = [], []

    def open_page(link, width=1400, height=900, before=None, **options):
        options.setdefault("locale", "en-US")
        context = chromium.new_context(viewport={"width": width, "height": height}, **options)
        context.set_default_timeout(PATIENCE * 1000)
        own = "/".join(link.split("/")[:3])
        local = (own, f"blob:{own}", "data:")
        context.on("request", lambda r: r.url.startswith(local) or faults.append(r.url))
        context.on("weberror", lambda error: faults.append(error.error.stack))
        context.on("console", lambda m: "Content Security Policy" in m.text and faults.append(m.text))
        contexts.append(context)
        context.add_init_script(FEWER_FRAMES)
        if before:
            context.add_init_script(before)
        page = context.new_page()
        page.goto(link)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults


@pytest.fixture(scope="session")
def certificate(program, tmp_path_factory):
    """A self-signed certificate for 127.0.0.1, and its key."""
    folder = tmp_path_factory.mktemp("tls")
    files = folder / "cert.pem", folder / "key.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=rig"
    options = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", files[0], "-keyout", files[1]]
    subprocess.run([program("openssl"), *request.split(), *options], check=True, capture_output=True)
    return files
