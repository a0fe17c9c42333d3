"""The JavaScript checks of .ci/run, tried on a copy of the page with one module more."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
GOOD = """\
import { h } from "../dom.js";
import { live } from "../live.js";

/** @param {number} digits */
export function tile(digits) {
  return h("p", null, live.status.time.toFixed(digits));
}
"""


@pytest.fixture
def check(program, tmp_path):
    node = program("node")
    if not (ROOT / "node_modules").is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("run npm install first")

    def run(source):
        page = shutil.copytree(ROOT / "dashboard" / "page", tmp_path / "page")
        (page / "parts" / "trial.js").write_text(source, encoding="utf-8")
        done = subprocess.run(
            [node, ROOT / ".ci" / "check-page.js", page], capture_output=True, encoding="utf-8"
        )
        return done.returncode, done.stdout + done.stderr

    return run


def test_a_sound_module_may_use_unchecked_ones(check):
    status, output = check(GOOD)
    assert (status, "parts/trial.js" in output) == (0, True), output


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("toFixed(digits)", "toFixed(digits.length)", "TS2339"),
        ("/** @param {number} digits */", "", "TS7006"),
        ("{ live }", "{ alive as live }", "alive"),
        ("toFixed(digits)", "toFixed(digits == 1 ? 1 : 2)", "noDoubleEquals"),
    ],
)
def test_a_bad_module_fails(check, old, new, complaint):
    status, output = check(GOOD.replace(old, new))
    assert (status, complaint in output) == (1, True), output
