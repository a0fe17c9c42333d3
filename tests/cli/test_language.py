"""The terminal in Japanese."""

import json
import os
import re
import subprocess
import sys
from types import SimpleNamespace

import pytest

from rig.cli import language
from rig.cli.main import _COMMANDS, main
from tests.cli.test_terminal import ENDS, shown

VARIABLES = ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG")
ENGLISH = re.compile(r"[A-Za-z][a-z]+ [a-z]{2,} [a-z]{2,}\b")


@pytest.fixture
def rig(monkeypatch, capsys, tmp_path):
    """The command within this process: gives its status and all that it printed."""
    monkeypatch.setattr(language, "_chosen", "en")
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["rig", *line.split()])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code or 0, "".join(capsys.readouterr())

    return run


@pytest.fixture
def system(monkeypatch):
    def set_to(settings):
        for name in VARIABLES:
            monkeypatch.delenv(name, raising=False)
        for name, value in settings.items():
            monkeypatch.setenv(name, value)

    return set_to


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"LANG": "ja_JP.UTF-8"}, "ja"),
        ({"LANG": "ja_JP.UTF-8", "LC_MESSAGES": "en_GB.UTF-8"}, "en"),
        ({"LANG": "de_DE.UTF-8", "LANGUAGE": "de:ja:en"}, "ja"),
        ({"LANG": "ja_JP.UTF-8", "LANGUAGE": "ja", "LC_ALL": "C"}, "en"),
        ({"LANG": "jam_JM"}, "en"),
    ],
)
def test_the_environment_names_the_language(system, settings, expected):
    system(settings)
    assert language.system_language() == expected


@pytest.mark.parametrize(("display", "expected"), [(0x411, "ja"), (0x409, "en")])
def test_windows_is_asked_for_its_display_language(system, monkeypatch, display, expected):
    system({})
    monkeypatch.setattr(language, "sys", SimpleNamespace(platform="win32"))
    windows = SimpleNamespace(kernel32=SimpleNamespace(GetUserDefaultUILanguage=lambda: display))
    monkeypatch.setattr("ctypes.windll", windows, raising=False)
    assert language.system_language() == expected


def test_the_flag_overrules_the_system_and_json_stays_english(rig, system):
    system({"LANG": "ja_JP.UTF-8"})
    assert rig("check nothing")[1].startswith("エラー: 'nothing' は")
    assert rig("check nothing --language=en")[1].startswith("Error: 'nothing' is")
    assert rig("check shear-wall --json") == rig("--language en check shear-wall --json")
    assert rig("--language fr examples") == (
        2,
        "エラー: --language が 'fr' です。en か ja を指定してください。\n",
    )


@pytest.mark.parametrize("command", ["", *_COMMANDS])
def test_help_is_japanese_and_lists_every_option(rig, command):
    status, text = rig(f"--language ja {command} --help")
    assert (status, text[:4], ENGLISH.findall(text)) == (0, "使い方:", [])
    options = re.compile(r"(?m)^  (--[\w-]+)")
    assert options.findall(text) == options.findall(rig(f"{command} --help")[1])


@pytest.mark.parametrize(
    "line", ["", "chek", "check", "check a b", "run --sed 1", "run --seed -1", "run --speed x", "run --rig"]
)
def test_a_wrong_command_line_is_refused_in_japanese(rig, line):
    status, text = rig(f"--language ja {line}")
    assert (status, ENGLISH.findall(text)) == (2, [])
    assert ("エラー: " in text) == bool(line)


def test_bad_files_are_refused_in_japanese(rig, tmp_path):
    rig("new dowel-pullout .")
    for name, old, new, said in [
        ("rig.toml", '"stop"', '"warn"', "動力式ジャッキには荷重の制限が必要です"),
        ("test.toml", "diameter", "diametre", "'diameter' の誤りではありませんか"),
    ]:
        path = tmp_path / name
        path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
        status, text = rig("check test.toml --language ja")
        assert (status, said in text, ENGLISH.findall(text)) == (2, True, [])


def test_a_trip_is_told_in_japanese_and_reports_keep_their_own_flag(cli, tmp_path):
    fault = ["--simulate", "--fast", "--fault", "gauge-frozen@20", "--out", tmp_path / "run"]
    done = cli("run", "dowel-pullout", *fault, "--language", "ja", env=os.environ | {"PYTHONUTF8": "1"})
    assert (done.returncode, "制御用変位計 slip" in done.stdout) == (3, True)
    assert "試験を開始しました。" in done.stderr
    assert ENGLISH.findall(done.stdout + done.stderr) == []
    assert cli("report", tmp_path / "run", "--language", "ja").stdout.startswith("Wrote")
    assert "最大荷重" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")


def test_the_panel_is_japanese(monkeypatch):
    monkeypatch.setattr(language, "_chosen", "ja")
    text = shown(label="Wait", guide=ENDS | {"action": "pump", "valve": "push", "near": True})
    assert text.startswith("試験中  ステップ 1/2  Wait")
    assert "経過 0:00:05" in text
    assert "加圧（押し）: load の目標 1.5 kN、残り 0.5 kN（ゆっくり）" in text


@pytest.mark.parametrize(("encoding", "start"), [("cp932", "エラー: "), ("cp1252", "Error: ")])
def test_a_console_without_japanese_gets_english(encoding, start):
    command = [sys.executable, "-m", "rig", "--language", "ja", "check", "試験", "--json"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": encoding})
    assert (done.returncode, done.stderr.decode(encoding).startswith(start)) == (2, True)
    assert "is neither a test file" in json.loads(done.stdout)["error"]


def test_english_starts_without_the_catalogue():
    command = [sys.executable, "-X", "importtime", "-m", "rig", "check", "dowel-pullout"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "rig.cli.language" in done.stderr
    assert re.findall(r"babel\.messages|display\.usage", done.stderr) == []
