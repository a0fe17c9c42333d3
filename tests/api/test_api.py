"""`rig.run_test` and its neighbours, as a script or a notebook uses them."""

import asyncio
import inspect
import os
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import rig
from tests.bench import RIG, play, ramp, text_of, truth

DOCS = (Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")
SERIES = next(block for block in re.findall(r"(?s)```python\n(.*?)```", DOCS) if "evaluate_series" in block)


def python(folder, source):
    (folder / "script.py").write_text(source, encoding="utf-8")
    return subprocess.run([sys.executable, "script.py"], cwd=folder, capture_output=True, encoding="utf-8")


def written(folder, to):
    path = folder / "test.toml"
    path.write_text(text_of(ramp(to)), encoding="utf-8")
    return path


def test_the_documented_series_runs_from_a_file_and_inside_an_event_loop(tmp_path, monkeypatch, capsys):
    assert len(SERIES.splitlines()) <= 10
    done = python(tmp_path, SERIES)
    assert (done.returncode, done.stderr) == (0, "")

    async def cell():
        exec(SERIES, {})

    (tmp_path / "notebook").mkdir()
    monkeypatch.chdir(tmp_path / "notebook")
    asyncio.run(cell())
    assert capsys.readouterr().out.splitlines()[0] == done.stdout.splitlines()[0]
    assert done.stdout.count("The data are simulated.") == 3
    peaks = {rig.evaluate_run(folder).results["max_load"].value for folder in Path("runs").iterdir()}
    assert len(peaks) == 3
    assert 0.5 * min(peaks) < 1000 * float(re.search(r"([\d.]+) kN", done.stdout)[1]) < min(peaks)


def test_a_script_with_no_main_guard_runs_once_in_real_time(tmp_path):
    written(tmp_path, "0.3 mm")
    done = python(
        tmp_path, "import rig\nprint('begun')\nprint(rig.run_test('test.toml', simulate=True).status)"
    )
    assert (done.stdout, done.stderr) == ("begun\ncompleted\n", "")


def test_a_rig_moves_only_with_a_go_ahead(simulated_rig, tmp_path):
    test = written(tmp_path, "0.3 mm")
    served = simulated_rig(test)
    for go_ahead in ({}, {"yes": "no"}):
        with pytest.raises(rig.InputError, match="yes=True"):
            rig.run_test(test, rig_file=served.rig_file, out=tmp_path / "run", **go_ahead)
    assert not served.truth_file.exists()
    with rig.run_test(test, rig_file=served.rig_file, out=tmp_path / "run", yes=True) as run:
        assert run.status == "completed"
    assert served.truth_file.exists()


def on_second_of_motion(act):
    """An `on_event` that acts once the ram is under way."""
    return lambda event: event.kind == "start" and threading.Timer(1.0, act).start()


@pytest.mark.parametrize("in_loop", [False, True])
def test_ctrl_c_stops_the_jack_and_then_the_caller(tmp_path, in_loop):
    before = signal.getsignal(signal.SIGINT)

    def call():
        interrupt = on_second_of_motion(lambda: signal.raise_signal(signal.SIGINT))
        rig.run_test(written(tmp_path, "8 mm"), simulate=True, out=tmp_path / "run", on_event=interrupt)

    async def cell():
        call()

    with pytest.raises(KeyboardInterrupt):
        asyncio.run(cell()) if in_loop else call()
    with rig.open_run(tmp_path / "run") as run:
        assert (run.status, run.reason) == ("stopped", "Stopped with Ctrl-C.")
    time, ram, *_ = truth(tmp_path / "run")
    assert 0 < ram[-1] < 6
    assert ram[time > time[-1] - 1] == pytest.approx(ram[-1], abs=0.01)
    assert signal.getsignal(signal.SIGINT) is before


@pytest.mark.skipif(os.name != "posix", reason="Windows ends a process without asking it")
def test_a_shutdown_closes_the_run_and_then_ends_the_script(tmp_path):
    written(tmp_path, "8 mm")
    end = "lambda event: event.kind == 'start' and signal.raise_signal(signal.SIGTERM)"
    done = python(
        tmp_path, f"import rig, signal\nrig.run_test('test.toml', simulate=True, out='run', on_event={end})"
    )
    assert done.returncode == -signal.SIGTERM
    with rig.open_run(tmp_path / "run") as run:
        assert (run.status, run.reason) == ("interrupted", "The system ended the process.")


def test_an_error_in_the_callers_code_stops_the_jack(tmp_path):
    with pytest.raises(ZeroDivisionError):
        rig.run_test(
            written(tmp_path, "8 mm"),
            simulate=True,
            out=tmp_path / "run",
            on_event=lambda event: event.kind == "start" and 1 / 0,
        )
    with rig.open_run(tmp_path / "run") as run:
        assert (run.status, "script" in run.reason) == ("stopped", True)


async def awaited(event):
    print(event)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"simulate": True, "fast": True, "on_event": awaited}, "without async"),
        ({"simulate": True, "fast": True, "on_event": "print"}, "plain function"),
        ({"simulate": True, "fast": True, "out": 3}, "out is 3. Give one path"),
        ({"yes": True}, "Give rig_file"),
        ({"rig_file": "rig.toml", "fast": True, "yes": True}, "need simulate=True"),
        ({"simulate": True, "seed": -1}, "whole number"),
        ({"simulate": True, "fast": True, "faults": "e-stpo@1"}, "Did you mean 'e-stop'"),
    ],
)
def test_bad_arguments_leave_nothing(tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(rig.InputError, match=words):
        rig.run_test("bolt-pullout", **arguments)
    assert not list(tmp_path.iterdir())


def test_a_run_outlives_a_report_that_cannot_be_written(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rig.report", None)
    with pytest.warns(UserWarning, match="The report was not written"):
        run = rig.run_test(written(tmp_path, "1 mm"), simulate=True, fast=True, out=tmp_path / "run")
    with run:
        assert run.status == "completed"


def test_checking_previews_or_names_the_mistake(tmp_path):
    (tmp_path / "ours.toml").write_text(RIG, encoding="utf-8")
    checked = rig.check_test(written(tmp_path, "8 mm"), rig_file=tmp_path / "ours.toml")
    assert (checked.specimen, checked.stroke) == ("T", (0, 8))
    assert checked.duration == pytest.approx(8 / 0.4, abs=3)
    with pytest.raises(rig.InputError, match="program"):
        rig.check_test(written(tmp_path, "8 parsnips"))


def test_a_file_is_evaluated_with_the_choices_of_the_command(tmp_path):
    path = tmp_path / "other.csv"
    path.write_text("a,b\n0,0\n2,1\n3,2\n1,3\n", encoding="utf-8")
    found = rig.evaluate_run(path, load="a", displacement="b", load_unit="kN", displacement_unit="mm")
    assert (found.results["max_load"].value, found.results["energy"].value) == (3000, 5500)
    for not_a_series in ([], path):
        with pytest.raises(rig.InputError, match="A series"):
            rig.evaluate_series(not_a_series)


@pytest.mark.parametrize(
    ("arguments", "unused"),
    [
        (["--help"], {"numpy", "pydantic", "rig.engine"}),
        (["check", "bolt-pullout"], {"matplotlib", "pandas", "fastapi", "simulators", "rig.report"}),
    ],
)
def test_a_light_command_loads_nothing_heavy(arguments, unused):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "rig", *arguments], capture_output=True, encoding="utf-8"
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert (done.returncode, "typer" in loaded, loaded & unused) == (0, True, set())


@pytest.mark.parametrize(
    ("choice", "words"),
    [
        ({"units": "kgf"}, "Leave out units"),
        ({"metod": "eeep"}, "Did you mean 'method'"),
        ({"block": 1}, "block is 1. Give text"),
        ({"load": 2}, "load is 2. Give text"),
        ({"alpha": "0.8"}, "alpha is '0.8'. Give a number"),
        ({"joint": "no"}, "True or False"),
    ],
)
def test_a_bad_choice_is_named_with_its_mend(choice, words):
    with pytest.raises(rig.InputError, match=words):
        rig.evaluate_run("wall.csv", **choice)
    with pytest.raises(rig.InputError, match=words):
        rig.evaluate_series(["wall.csv"], **choice)


def test_the_documented_signature_is_the_real_one():
    real = inspect.signature(rig.check_test)
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in real.parameters.values()])
    assert f"`check_test{bare}`" in DOCS


def test_a_series_warns_of_a_run_that_tripped(tmp_path):
    play(tmp_path / "whole", ramp("1 mm")).close()
    play(tmp_path / "cut", ramp("3 mm"), faults=["e-stop@2"]).close()
    with pytest.warns(UserWarning, match=r"did not finish, yet count in the statistics: [^,]*cut$") as told:
        rig.evaluate_series([tmp_path / "whole", tmp_path / "cut"])
    assert {(type(each.message.args[0]), each.filename) for each in told} == {(str, __file__)}


def test_a_closed_run_says_how_to_open_it(tmp_path):
    run = play(tmp_path / "run", ramp("1 mm"))
    run.close()
    with pytest.raises(rig.InputError, match=r"is closed\. Open it again with rig\.open_run\('.*run'\)"):
        run.curve()


def test_a_bridge_scale_without_its_input_is_warned_of(tmp_path):
    bare = RIG.replace("25 kN/(mV/V)", "25 kN")
    (tmp_path / "rig.toml").write_text(bare, encoding="utf-8")
    (note,) = rig.check_test(written(tmp_path, "1 mm")).notes
    assert "1000 times too low" in note
    assert 'scale = "25 kN/(mV/V)"' in note
    with play(tmp_path / "run", ramp("1 mm"), rig=bare) as run:
        assert [event.time < 0 for event in run.events() if event.text == note] == [True]
