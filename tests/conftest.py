import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")
# Whatever the machine speaks, the commands that tests start speak English.
os.environ["LANGUAGE"] = "en"


@pytest.fixture(scope="session")
def cli():
    """Run `rig ...` as a user would, in a process of its own."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "rig", *map(str, arguments)]
        if "input" not in options:
            options["stdin"] = subprocess.DEVNULL
        done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=280, **options)
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def records():
    """Other labs' records, which their licences keep out of this repository."""
    folder = Path(os.environ.get("TIMBER_RIG_RECORDS", Path(__file__).parents[2] / "shared" / "records"))
    if not folder.is_dir():
        pytest.skip("other labs' records are not distributed with the project; set TIMBER_RIG_RECORDS")
    return folder


@pytest.fixture(scope="session")
def program():
    """The path of an outside program. Without it the test is skipped, but in CI it fails."""

    def find(*names):
        search = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
        for name in names:
            if path := shutil.which(name, path=search):
                return path
        return (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{names[0]} is not installed")

    return find
