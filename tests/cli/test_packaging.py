"""The project as users get it: built, installed elsewhere, and run away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
import typer

ROOT = Path(__file__).parents[2]
PACKAGES = ("rig", "drivers", "protocols", "simulators", "dashboard")


def files_under(root):
    paths = (path for package in PACKAGES for path in (root / package).rglob("*"))
    return {path.relative_to(root) for path in paths if path.is_file() and "__pycache__" not in path.parts}


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_is_whole_and_runs(tmp_path, program, source):
    copy = tmp_path / "source"
    for name in [*files_under(ROOT), "pyproject.toml", "README.md", ".gitignore"]:
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, copy / name)
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    if source == "wheel":
        subprocess.run([*pip, "wheel", *offline, "-w", tmp_path, copy], check=True)
        target = next(tmp_path.glob("*.whl"))
    else:
        git = [program("git"), "-C", copy, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for arguments in (["init", "-q"], ["add", "-A"], ["commit", "-qm", "Copy"]):
            subprocess.run([*git, *arguments], check=True)
        target = f"git+{copy.as_uri()}"
    site = tmp_path / "site"
    subprocess.run([*pip, "install", *offline, "--target", site, target], check=True)
    shutil.rmtree(copy / "rig")
    assert files_under(site) == files_under(ROOT)

    # A bare environment, lent only the dependencies: an editable install of the checkout cannot help it.
    venv.create(tmp_path / "env", symlinks=os.name == "posix")
    python = shutil.which("python", path=sysconfig.get_path("scripts", "venv", {"base": tmp_path / "env"}))
    search = os.pathsep.join([str(site), str(Path(typer.__file__).parents[1])])
    command = [
        python,
        "-m",
        "rig",
        "run",
        "space-truss",
        "--simulate",
        "--fast",
        "--fault=e-stop@25",
        "--json",
    ]
    done = subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": search}, stdout=subprocess.PIPE
    )
    answer = json.loads(done.stdout)
    assert answer["results"]["displacement_at_max_load"]["value"] == pytest.approx(3.75, abs=0.05)
    assert "Pin-jointed" in (tmp_path / answer["run"] / "report.html").read_text(encoding="utf-8")
