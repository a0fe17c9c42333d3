import json
import socket

import pytest

from rig.errors import DeviceError
from rig.report.page import wording_of
from rig.report.wording import Wording
from rig.workflows.running.launch import launch
from rig.workflows.running.order import Launch
from tests.bench import DIAL, RIG, job, play, ramp


def test_help_lists_every_command(cli):
    text = cli("--help").stdout
    for name in [
        "demo",
        "examples",
        "new",
        "check",
        "run",
        "sim",
        "serve",
        "probe",
        "jog",
        "calibrate",
        "export",
        "predict",
        "evaluate",
        "report",
    ]:
        assert f"  {name} " in text


def test_check_previews_and_draws(cli, tmp_path):
    done = cli("check", "space-truss", "--json", "--draw", tmp_path / "program.svg")
    answer = json.loads(done.stdout)
    assert answer["results"]["stroke"] == {"value": 54, "unit": "mm"}
    assert answer["steps"][0]["target"] == 3.75
    assert "<svg" in (tmp_path / "program.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["space-trus", "--simulate"], "Did you mean 'space-truss'"),
        (["space-truss"], "Give --rig FILE"),
        (["space-truss", "--simulate", "--fast", "--fault", "load-silnt@3"], "Did you mean 'load-silent'"),
        (["space-truss", "--simulate", "--fast", "--fault", "e-stop"], "e-stop@10"),
        (["space-truss", "--rig", "absent.toml"], "Cannot read absent.toml"),
        (["--resume", "."], "not a run folder"),
    ],
)
def test_bad_input_is_one_message_and_leaves_nothing(cli, tmp_path, arguments, words):
    done = cli("run", *arguments, "--json", cwd=tmp_path)
    assert done.returncode == 2
    assert words in json.loads(done.stdout)["error"]
    assert not list(tmp_path.iterdir())


def test_a_folder_that_holds_anything_is_not_overwritten(cli, tmp_path):
    (tmp_path / "truth.csv").write_text("mine")
    done = cli("run", "free-program", "--simulate", "--fast", "--out", tmp_path)
    assert (done.returncode, "never overwritten" in done.stderr) == (2, True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("truth.csv", "mine")]


def test_every_absent_instrument_is_reported_at_once(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        port = closed.getsockname()[1]
        rig = (RIG + DIAL).replace('host = "127.0.0.1"', f'port = {port}\nhost = "127.0.0.1"')
        with pytest.raises(DeviceError, match=r"(?s)controller: .*daq: .*dials: "):
            launch(
                Launch(
                    job(ramp("1 mm"), rig.replace("COM4", f"socket://127.0.0.1:{port}")),
                    tmp_path / "run",
                    yes=True,
                )
            )
    assert not (tmp_path / "run").exists()


def test_the_shipped_fixture_runs_a_test(simulated_run):
    run = simulated_run("bolt-pullout", faults=["e-stop@5"])
    assert (run.status, run.simulated) == ("tripped", True)
    assert {"test.toml", "rig.toml", "results.json", "report.html", "truth.csv"} <= {
        p.name for p in run.folder.iterdir()
    }


def test_resuming_keeps_the_language_and_units_of_the_report(cli, tmp_path):
    folder = tmp_path / "run"
    play(folder, ramp("2 mm"), faults=["e-stop@2"]).close()
    cli("report", folder, "--language", "ja", "--units", "kgf")
    report = folder / "report.html"
    before = report.read_text(encoding="utf-8")
    assert cli("run", "--resume", folder, "--fast").returncode == 0
    after = report.read_text(encoding="utf-8")
    assert (after != before, "試験体" in after, "[kgf]" in after, "[kN]" in after) == (
        True,
        True,
        True,
        False,
    )
    report.write_text(before.replace('<meta name="units" content="kgf">', ""), encoding="utf-8")
    assert wording_of(report) == Wording("ja", "kgf")
