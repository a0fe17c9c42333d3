import json
import math
from types import SimpleNamespace

import numpy as np
import pytest
import typer

from rig.cli.probe import probe
from rig.engine.ownership import own
from rig.errors import InputError
from rig.rigfile import load_rig
from rig.samples import Block
from rig.workflows.commissioning.meter import Meter


def test_it_shows_values_rates_and_noise(cli, lab):
    done = cli("probe", "--rig", lab.path, "--seconds", 0.5, "--json")
    found = json.loads(done.stdout)
    assert done.returncode == 0
    assert found["results"]["load"] == {"value": pytest.approx(-5000, abs=10), "unit": "N"}
    assert found["results"]["ram"]["value"] == pytest.approx(7, abs=0.003)
    assert 0 < found["channels"]["load"]["noise"] < 5
    assert "RMC150" in found["instruments"]["controller"]["identity"]
    assert found["instruments"]["daq"]["expected_rate_hz"] == pytest.approx(50_000 / 31 / 80)
    assert found["instruments"]["dials"]["rate_hz"] > 0


def test_every_failure_is_reported_at_once(lab, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "250")
    lab.controller.faults.add("e-stop")
    lab.daq.signal = [math.inf]
    lab.dials.signal = [math.nan, 60]
    with pytest.raises(typer.Exit) as ended:
        probe(lab.path, seconds=0.1)
    assert ended.value.exit_code == 1
    lines = {line.split()[0]: line for line in capsys.readouterr().out.splitlines() if line.strip()}
    assert "Emergency stop" in lines["controller"]
    states = {"ram": "no data", "load": "overloaded", "dial_1": "unreadable", "dial_2": "out of range"}
    assert all(state in lines[name] for name, state in states.items())


def test_it_leaves_a_rig_in_use_alone_and_knows_its_channels(lab):
    with own(load_rig(lab.path)), pytest.raises(InputError, match="Another process"):
        probe(lab.path, [], 0.1, json=True)
    with pytest.raises(InputError, match="Did you mean 'load'"):
        probe(lab.path, ["laod"], 0.1, json=True)


def test_it_lists_ports_and_ni_devices(monkeypatch, capsys):
    port = SimpleNamespace(device="COM7", description="[red]USB Serial", serial_number="A50285BI")
    module = SimpleNamespace(name="cDAQ1Mod1", product_type="NI 9237", ai_physical_chans=range(4))
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [port])
    monkeypatch.setattr("nidaqmx.system.System.local", lambda: SimpleNamespace(devices=[module]))
    probe()
    shown = capsys.readouterr().out
    assert all(text in shown for text in ("[red]USB Serial", "usb:A50285BI", "NI 9237"))


def test_the_meter_misses_no_overload_in_a_fast_source_and_forgets_old_ones():
    meter = Meter(2, window=1)
    for block in range(30):
        values = np.ones((1000, 2))
        values[501] = [math.inf if block == 25 else 1, math.nan if block == 5 else 1]
        meter.samples(Block(block / 10 + np.arange(1000) / 10_000, values))
    assert [level.trouble for level in meter.levels()] == ["overloaded", ""]
    assert meter.rate == pytest.approx(10_000)


def test_a_terminal_shows_the_liveliest_channels_that_fit(lab, capsys, monkeypatch):
    for name, value in {
        "TTY_COMPATIBLE": "1",
        "FORCE_COLOR": "1",
        "TERM": "xterm",
        "COLUMNS": "200",
        "LINES": "17",
    }.items():
        monkeypatch.setenv(name, value)
    probe(lab.path, seconds=0.3)
    assert "The 3 liveliest of 4 channels" in capsys.readouterr().out
