"""Moments, angles and other units in headings, and the advice given where a unit is wanting."""

import math
import re
import shlex

import pytest

from rig.errors import InputError
from rig.record.foreign import preview_file
from tests.foreign.test_layouts import BODY, HEAD, assert_curve, rows

KGF, LBF = 9.80665, 4.4482216152605


@pytest.mark.parametrize(
    ("heading", "size"),
    [
        *((f"Moment [{unit}]", 1e6) for unit in ("kN·m", "kNm", "kN-m", "kN m", "kN.m", "kN*m", "KNM")),
        *((text, 1e6) for text in ("M (kNm)", "moment_kN_m", "Moment kN m", "Moment in kNm", "M/kNm")),
        *((text, 1e6) for text in ("曲げモーメント（ｋＮ・ｍ）", "ﾓｰﾒﾝﾄkN･m")),
        ("Drehmoment [Nm]", 1e3),
        ("M [kN·mm]", 1e3),
        ("モーメント(kgf·m)", KGF * 1e3),
        ("M (tf・cm)", KGF * 1e4),
        ("Torque (in-lbf)", LBF * 25.4),
    ],
)
def test_a_moment_needs_no_flag(read, heading, size):
    curve = read(f"t,{heading},Rotation [rad]\n" + BODY)
    assert_curve(curve, size)
    assert (curve.load_unit, curve.displacement_unit) == ("N*mm", "rad")


@pytest.mark.parametrize(
    ("heading", "size"),
    [
        ("θ [mrad]", 1e-3),
        ("Rotation (deg)", math.pi / 180),
        ("回転角(度)", math.pi / 180),
        ("Drift ratio (%)", 0.01),
        ("層間変形角（％）", 0.01),
        ("変形角(1/1000)", 1e-3),
        ("drift_pct", 0.01),
        ("Drift [mm/m]", 1e-3),
    ],
)
def test_an_angle_needs_no_flag(read, heading, size):
    curve = read(f"t,Load [kN],{heading}\n" + BODY)
    assert_curve(curve, displacement=size)
    assert (curve.load_unit, curve.displacement_unit) == ("N", "rad")


@pytest.mark.parametrize(
    "headings",
    ["Load [kN],Strain [%]", "Load [kN],伸び(%)", "Work [Nmm],Slip [mm]", "Load (in lbs),Slip [mm]"],
)
def test_what_only_looks_like_a_moment_or_an_angle(read, headings):
    with pytest.raises(InputError):
        read(f"t,{headings}\n" + BODY)


def test_a_force_and_a_length_go_first_and_a_moment_takes_the_angle(read):
    text = "Moment [kNm],Load [kN],Displacement [mm],Drift [%]\n" + rows("{d},{f},{d},{f}")
    curve = read(text)
    assert_curve(curve)
    assert (curve.load_unit, curve.displacement_unit) == ("N", "mm")
    assert 'Other columns that --load could choose: col1 "Moment [kN*m]".' in curve.notes
    curve = read(text, load="Moment")
    assert (curve.load[1], curve.displacement[1], curve.displacement_unit) == (0.25e6, 0.015, "rad")


@pytest.mark.parametrize(
    ("heading", "flags", "size", "unit"),
    [
        ("Moment [kN·m]", {"load": "Moment / 2 m"}, 500, "N"),
        ("Moment [kN·m]", {"load": "Moment / 2 m", "load_unit": "kN"}, 500, "N"),
        ("q [kN/m]", {"load": "q * 1.82 m"}, 1820, "N"),
        ("q [KN/M]", {"load": "q * 1.82 m", "load_unit": "kN"}, 1820, "N"),
        ("Cell [V]", {"load": "Cell * 5 kN/V"}, 5000, "N"),
        ("Cell [mV/V]", {"load": "Cell * 50 kN / (2 mV/V)"}, 25000, "N"),
        ("Stress [MPa]", {"load": "Stress * 40 mm * 10 mm"}, 400, "N"),
        ("Load [kN]", {"load": "Load * 1.5 m"}, 1.5e6, "N*mm"),
        ("Moment", {"load_unit": "kgf-m"}, KGF * 1e3, "N*mm"),
    ],
)
def test_a_headings_unit_carries_into_an_expression(read, heading, flags, size, unit):
    curve = read(f"t,{heading},Slip [mm]\n" + BODY, **flags)
    assert_curve(curve, size)
    assert curve.load_unit == unit


@pytest.mark.parametrize(
    "header",
    [
        "Time,Cell,Gauge\ns,V,V\n",
        "Y_Unit_Label,Volts,Volts\nX_Value,Cell,Gauge\n",
        "Y_Unit_Label,V,V\nX_Dimension,Time,Time\n***End_of_Header***\nX_Value,Cell,Gauge\n",
    ],
)
def test_a_row_of_volts_gives_units_and_no_names(read, header):
    assert_curve(read(header + BODY, load="Cell * 50 kN / (10 V)", displacement="Gauge * 25 mm/V"), 5000, 25)


def test_volts_that_are_really_millimetres_can_be_overruled(read):
    curve = read("t,Load [kN],Top [V]\n" + BODY, displacement="Top / 2000 mm", displacement_unit="mm")
    assert_curve(curve, displacement=1 / 2000)


@pytest.mark.parametrize(
    ("headings", "flags", "x", "load", "displacement"),
    [
        ("Load [V],Slip [mm]", {"load": "col2"}, 5, 5000, 1),
        ("Load [kN/m],Slip [mm]", {"load": "col2"}, 1.82, 1820, 1),
        ("Load [counts],Slip [mm]", {"load": "col2"}, 0.5, 500, 1),
        ("Load [kN],Gauge [mV/V]", {"displacement": "col3"}, 25, 1000, 25),
        ("Load [kN],Gauge μ", {"displacement": "col3"}, 0.01, 1000, 0.01),
        ("Load [kg],Slip [mm]", {}, None, KGF, 1),
        ("Load [×10^3 kg],Slip [mm]", {}, None, KGF * 1e3, 1),
        ("M [kg·cm],Slip [mm]", {}, None, KGF * 10, 1),
        ("モーメント(t・m),Slip [mm]", {}, None, KGF * 1e6, 1),
    ],
)
def test_advice_followed_to_the_letter_gives_the_right_number(read, headings, flags, x, load, displacement):
    text = f"t,{headings}\n" + BODY
    with pytest.raises(InputError) as refusal:
        read(text, **flags)
    for flag, value in re.findall(r'--([a-z-]+) ("[^"]+"|[\w-]+)', str(refusal.value)):
        flags = flags | {flag.replace("-", "_"): shlex.split(value)[0].replace("X", str(x))}
    assert_curve(read(text, **flags), load, displacement)


def test_denominators_are_not_taken_for_radians(read):
    text = "荷重(kN),変形角(1/rad)\n2,450\n4,300\n"
    with pytest.raises(InputError, match='--displacement "1 / col2" --displacement-unit rad'):
        read(text)
    assert read(text, displacement="1 / col2", displacement_unit="rad").displacement[0] == 1 / 450


def test_the_load_is_not_offered_as_the_displacement(read):
    with pytest.raises(InputError, match=r'choosing from: col3 "ai1"\.$'):
        read("Time [s],Load [kN],ai1\n" + BODY)


def test_a_preview_shows_the_guess_and_the_curve(saved):
    preview = preview_file(saved(HEAD + BODY))
    assert [(c.key, c.name, c.unit) for c in preview.columns][1] == ("col2", "Load", "kN")
    assert (preview.load, preview.displacement, preview.problem) == ("col2", "col3", None)
    assert preview.rows[1] == ("0.5", "1.5", "0.25")
    assert_curve(preview.curve)


def test_a_preview_works_where_the_guess_fails(saved):
    path = saved(HEAD + BODY + "\nTime,Load [kN],ai1\n" + BODY + "\n" + HEAD + BODY)
    preview = preview_file(path)
    assert [(block.key, block.rows, block.is_curve) for block in preview.blocks] == [
        ("1", 6, True),
        ("2", 6, False),
        ("3", 6, True),
    ]
    assert preview.problem.startswith("it holds several curves")
    preview = preview_file(path, block="2")
    assert (preview.block, preview.load, preview.displacement, preview.curve) == ("2", "col2", None, None)
    assert_curve(preview_file(path, block="2", displacement="col3", displacement_unit="mm").curve)
