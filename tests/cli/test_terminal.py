"""What the terminal shows and takes while the specimen carries load."""

import io
import math
import os
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import pytest
from rich.console import Console

from rig import open_run, units
from rig.cli.display.panel import panel
from rig.cli.display.terminal import parse_line
from rig.workflows.running.controls import Command, Readout
from tests.bench import UNLOAD, kinds, ramp, text_of
from tests.cli.test_real_time import posix, until

GIVES_WAY = """[[program]]
kind = "to-failure"
drop = 0.8
limit = "7 mm"
[simulation]
cracks = [{ at = "4 mm", loses = 0.5 }]
frame_stiffness = "200 kN/mm"
"""
STATUS = {
    "state": "running",
    "reason": "",
    "checking": False,
    "time": 5.0,
    "time_left": 5.0,
    "step": 0,
    "steps": 2,
    "label": "Go to 2 mm",
    "alarm": None,
    "problem": None,
    "guide": {"action": "hold"},
}
ENDS = {"channel": "load", "target": 1500.0, "remaining": 500.0, "near": False, "at_most": False}


def shown(weights=False, pulls=True, channels=20, **status):
    test = SimpleNamespace(
        readouts=lambda: [Readout("load", 1000.0, "kN"), Readout("drift", math.nan, "mm")],
        show=lambda _, value: units.show(value, "kN"),
        every_readout=lambda: [Readout(f"gauge_{n}", 1.0, "mm") for n in range(channels)],
        value=lambda _: 1000.0,
        cell="load",
        peak_loads=[2000.0, -3000.0],
        carries_on=False,
        by_hand=True,
        by_weights=weights,
        pulls=pulls,
    )
    out = Console(file=io.StringIO(), width=80, height=24)
    out.print(panel(test, STATUS | status, ""))
    return out.file.getvalue()


def test_the_panel_says_what_the_jack_does_and_has_a_dash_for_no_reading():
    assert "drift        - mm" in shown()
    assert shown(checking=True).startswith("Checking  step 1/2")
    assert shown(state="unloading").splitlines()[0] == "Unloading"
    tripped = shown(state="loaded", reason="Too far.", alarm="Too far.")
    assert (tripped.splitlines()[0], tripped.count("Too far.")) == ("Still loaded: 1 kN", 1)


def test_the_panel_has_both_peaks_the_margins_and_a_released_gauges_own_reading():
    margin = {"channel": "load", "min": -math.inf, "max": 4000.0, "used": 0.25}
    text = shown(margins=[margin], released={"load": {"value": 500.0, "low": 0.0, "high": 9000.0}})
    assert "peak 2 kN / -3 kN   load: 3 kN to its limit of 4 kN" in text
    assert "load itself reads 0.5 kN, of 0 kN to 9 kN" in text


def test_before_the_start_the_panel_has_every_channel_that_fits_and_the_troubled_first():
    assert shown(state="ready").count("1.000 mm") == 20
    text = shown(state="ready", channels=140, health={"gauge_139": "overload"})
    assert "gauge_139    1.000 mm (Saturated)" in text
    assert f"and {140 - text.count('1.000 mm')} more channels" in text
    assert len(text.splitlines()) < 18


@pytest.mark.parametrize(
    ("guide", "options", "advice"),
    [
        ({"action": "pump", "valve": "push"}, {"pulls": False}, "PUMP to load 1.5 kN: 0.5 kN left"),
        ({"action": "pump", "valve": "push"}, {}, "PUMP: PUSH to"),
        ({"action": "pump", "valve": "pull"}, {"pulls": False}, "PUMP: PULL to"),
        ({"action": "pump", "valve": "pull", "turn_valve": True}, {}, "TURN THE VALVE TO PULL"),
        ({"action": "release", "valve": "pull"}, {}, "RELEASE to"),
        ({"action": "add_weight", "at_most": True}, {}, "ADD WEIGHT to load at most 1.5 kN"),
        ({"action": "hold", "valve": "pull"}, {"alarm": "Too far."}, "STOP PUMPING, RELEASE"),
        ({"action": "hold"}, {"alarm": "Too far.", "weights": True}, "STOP, TAKE THE WEIGHTS OFF"),
    ],
)
def test_the_guide(guide, options, advice):
    assert shown(guide=ENDS | guide, **options).splitlines()[5].startswith(advice)


def test_a_threshold_is_typed_and_a_channel_may_still_be_called_set():
    assert parse_line("set slack = 3 mm") == Command(name="set", channel="slack", value="3 mm")
    assert parse_line("set = 3") == Command(name="enter", channel="set", value="3")


@contextmanager
def at_the_keys(folder, body, *options):
    """Gives `answer(text, keys)`, which waits for new `text` on the screen, then types; and the process."""
    import pty

    (folder / "test.toml").write_text(text_of(body))
    command = [sys.executable, "-m", "rig", "run", "test.toml", "--simulate", "--speed", "4", "--out", "run"]
    (ours, theirs), screen = pty.openpty(), bytearray()

    def read():
        with suppress(OSError):
            while chunk := os.read(ours, 9999):
                screen.extend(chunk)

    def answer(text, keys=""):
        until(lambda: text.encode() in screen)
        screen.clear()
        os.write(ours, keys.encode())

    streams = {"stdin": theirs, "stdout": subprocess.PIPE, "stderr": theirs}
    env = os.environ | {"TERM": "xterm", "COLUMNS": "200"}
    with subprocess.Popen([*command, *options], cwd=folder, env=env, text=True, **streams) as process:
        threading.Thread(target=read, daemon=True).start()
        try:
            yield answer, process
        finally:
            process.kill()
            os.close(theirs)


@posix
def test_a_stop_keeps_a_half_typed_note_and_offers_to_carry_on_or_unload(tmp_path):
    prompt = '[[program]]\nkind = "prompt"\ntext = "Photograph the joint."\n'
    with at_the_keys(tmp_path, ramp("2 mm") + prompt + UNLOAD) as (answer, process):
        answer("Press y to start", "y")
        answer("keep your hands off", ":note half a\x1b")
        answer("Press u to unload", ": thought\n:set slack = 3 mm\n")
        answer("to slack = 3 mm", "c")
        answer("Press y to start", "y")
        answer("Photograph the joint.", " ")
        answer("Still loaded: ", "u")
        closing = process.communicate(timeout=60)[0]
    assert "To carry on: rig run --resume run\n" in closing
    assert "left loaded" not in closing
    with open_run(tmp_path / "run") as run:
        assert "half a thought" in [event.text for event in run.events()]
        assert abs(run.curve().load[-1]) < 300


@posix
def test_overruling_and_finishing_under_load_each_ask_again(tmp_path):
    with at_the_keys(tmp_path, GIVES_WAY) as (answer, process):
        answer("Press y to start", "y")
        answer("c overrule the failure", "c")
        answer("Overrule the verdict", "ny")
        answer("cannot confirm while it is loaded", "cy")
        answer("Press y to start", "y")
        answer("Press u to unload", "f")
        answer("End the run with the load left on?", "y")
        closing = process.communicate(timeout=60)[0]
    assert "The specimen was left loaded: " in closing
    assert closing.endswith("To unload: rig run --resume run --unload\n")
    with open_run(tmp_path / "run") as run:
        assert "overruled" in kinds(run)


def test_a_break_is_said_once_with_how_to_overrule_it(cli, tmp_path):
    (tmp_path / "test.toml").write_text(text_of(ramp("9 mm") + '[simulation]\nbreak_at = "3 mm"'))
    done = cli("run", "test.toml", "--simulate", "--fast", "--out", "my run", cwd=tmp_path)
    assert (done.stdout + done.stderr).count("The specimen broke.") == 1
    assert done.stdout.endswith('has not failed: rig run --resume "my run" --overrule\n')
    assert "To unload" not in done.stdout


@pytest.mark.parametrize(
    ("line", "meant"),
    [
        ("ｎｏｔｅ　亀裂　①ｶﾅ", {"name": "note", "text": "亀裂　①ｶﾅ"}),
        ("Note a crack", {"name": "note", "text": "a crack"}),
        ("ｊｏｇ　ー２。５ｍｍ", {"name": "jog", "value": "-2.5mm"}),
        ("ｒｅｌｅａｓｅ　ゲージ＿１", {"name": "release_gauge", "channel": "ゲージ_1"}),
        ("ｓｅｔ　ｓｌａｃｋ＝３　ｍｍ", {"name": "set", "channel": "slack", "value": "3 mm"}),
        ("ロードセル　＝　１２．５", {"name": "enter", "channel": "ロードセル", "value": "12.5"}),
    ],
)
def test_words_are_understood_under_an_input_method(line, meant):
    assert parse_line(line) == Command(**meant)


@posix
def test_keys_under_an_input_method_and_a_stray_sentence_starts_nothing(tmp_path):
    wait = '[[program]]\nkind = "hold"\nduration = "1 h"\n'
    with at_the_keys(tmp_path, ramp("2 mm") + wait) as (answer, process):
        answer("Press y to start", "きょうｙ")
        answer("Japanese input is on", "：ｎｏｔｅ　亀裂\nｙ")
        answer("step 2/2", "ｈ")
        answer("Held", "ｒ\u3000")
        answer("Press u to unload", "う")
        process.communicate(timeout=60)
    with open_run(tmp_path / "run") as run:
        order = [kind for kind in kinds(run) if kind in ("note", "start", "hold", "resume", "unload")]
        assert order == ["note", "start", "hold", "resume", "unload"]
        assert run.status == "stopped"
