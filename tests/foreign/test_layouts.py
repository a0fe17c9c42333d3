"""One small curve, saved in the layouts that machines and people use."""

import numpy as np
import pytest

from rig.errors import InputError

KN = [0.0, 1.5, 1234.5, -2.25, 3.125, 0.75]
MM = [0.0, 0.25, 1.125, -0.5, 12.0, 2.5]


def rows(pattern, comma=False, start=0):
    """`pattern` places the row number n, time t, load f and displacement d."""

    def spell(value):
        return str(value).replace(".", ",") if comma else str(value)

    values = enumerate(zip(KN, MM, strict=True), start)
    return "".join(
        pattern.format(n=n + 1, t=spell(n / 2), f=spell(f), d=spell(d)) + "\n" for n, (f, d) in values
    )


HEAD = "Time [s],Load [kN],Displacement [mm]\n"
BODY = rows("{t},{f},{d}")
LAYOUTS = {
    "plain": HEAD + BODY,
    "instron": "Results Table 1\n,Maximum Force,Displacement at Break\n,(kN),(mm)\n"
    '"1","9.9","8.8"\n"2","7.7","6.6"\n'
    '"Mean","8.8","7.7"\n\n1,Time,Displacement,Force\n,(s),(mm),(kN)\n' + rows(',"{t}","{d}","{f}"'),
    "instron with derived channels": "Time,Extension,Load,Flexure extension,Flexure load,Flexure stress\n"
    "(s),(mm),(kN),(mm),(kN),(MPa)\n" + rows("{t},{d},{f},1,2,3"),
    "instron in Chinese": "时间,位移,载荷,压缩应变 (位移)\n(s),(mm),(kN),(%)\n" + rows("{t},{d},{f},0.1"),
    "mts 793": "MTS793|MPT|ENU|1|2|.|/|:|1|0|0|A\n\n"
    "Data Acquisition\t\t\tTime:\t10.2\tSec\t3/29/2016 1:54:32 PM\n"
    "Time\tAxial Displacement\tAxial Force\tAxial Force Command\nSec\tmm\tkN\tkN\n"
    + rows("{t}\t{d}\t{f}\t1"),
    "mts testsuite": '"File Path: a"\n"Test: b"\n\n"Crosshead ","Load ","Time "\n"mm","kN","sec"\n'
    + rows("{d},{f},{t}"),
    "shimadzu": '"1 _ 1"\n"時間","試験力","ストローク"\n"sec","kN","mm"\n' + rows('"{t}","{f}","{d}"'),
    "half-width katakana": "時間,荷重(kN),ｽﾄﾛｰｸ(mm)\n" + BODY,
    "kyowa": '"ID番号","EDX"\n"試験日時","2022/01/24","12:10:45"\n"測定CH数",2\n'
    '"CH名称","荷重","変位"\n"CH No","CH1","CH2"\n'
    '"レンジ",5000,5000\n"校正係数",0.1,0.01\n"オフセット",0,0\n"単位","kN","mm"\n' + BODY,
    "settings below the units": "名前,荷重,変位\n単位,kN,mm\n係数,0.1,0.01\n初期値,3,4\n" + BODY,
    "channel numbers": "No.,日時,CH000,CH001\n,,kN,mm\n" + rows("{n},2020/1/2 3:04:0{n},{f},{d}"),
    "units above the names": "s,kN,mm\nTime,Load,Disp\n" + BODY,
    "units alone": "s,kN,mm\n" + BODY,
    "group names": "Clock,Jack,Jack\n" + HEAD + BODY,
    "zwick": '"Probe";"17"\n"Breite";11,4;"mm"\n"Prüfzeit";"Standardweg";"Standardkraft";"Traversenweg"\n'
    '"s";"mm";"kN";"mm"\n' + rows("{t};{d};{f};785,1", comma=True),
    "german symbols": "t;F;s\ns;kN;mm\n" + rows("{t};{f};{d}", comma=True),
    "unit after in": "Zeit in s;Kraft in kN;Weg in mm\n" + rows("{t};{f};{d}", comma=True),
    "unit after a slash": "t/s,F/kN,u/mm\n" + BODY,
    "snake case": "time_s,load_kN,disp_mm\n" + BODY,
    "full width": "時間（秒）,荷重（ｋＮ）,変位【ｍｍ】\n" + BODY.replace("1", "１"),
    "unit joined to the name": "時間,荷重kN,変位mm\n" + BODY,
    "capitals": HEAD.upper() + BODY,
    "quoted decimal commas": HEAD + rows('"{t}","{f}","{d}"', comma=True),
    "spaces": "# Time (s) Load (kN) Displacement (mm)\n" + rows("  {t}   {f} {d}"),
    "wide spaces": "Run time   Axial load   Top gauge\n  s   kN   mm\n" + rows("{t}  {f}  {d}", comma=True),
    "bars": HEAD.replace(",", "|") + rows("{t}|{f}|{d}"),
    "stage names": "Stage,Load [kN],Slip [mm]\n" + rows("push,{f},{d}"),
    "row index": ",Load [kN],Slip [mm]\n" + rows("{n},{f},{d}"),
    "ragged": HEAD + BODY.replace("0.25\n", "0.25,,,\n").replace("12.0\n", "12.0,crack\n"),
    "remark on two lines": HEAD[:-1] + ",Remark\n" + BODY.replace("0.25\n", '0.25,"crack,\n3,4,5"\n'),
    "remark between rows": HEAD + BODY.replace("1.5,-2.25", "paused, gauge reset\n1.5,-2.25"),
    "inch mark": HEAD[:-1]
    + ",Remark\n"
    + BODY.replace("0.25\n", '0.25,2" nail\n').replace("12.0\n", '12.0,3"\n'),
    "summary": HEAD + BODY + "\nMax,1234.5,12\nMin,-2.25,-0.5\n",
    "summary without a time column": "Load [kN],Slip [mm],\n" + rows("{f},{d},") + ",12,Total\n",
    "summary set apart": HEAD + BODY + "\n,1234.5,12\n",
    "summary between rows": HEAD + BODY.replace("1.5,-2.25", "Subtotal,1236,1.375\n1.5,-2.25"),
    "bare sums": "Load [kN],Slip [mm]\n" + rows("{f},{d}") + f"{sum(KN)},{sum(MM)}\n",
    "headings on two lines": 'Time,"Load\n[kN]","Disp.\n(mm)"\n' + BODY,
    "labview": "Channels\t2\t\nSamples\t1\t1\nY_Unit_Label\tkN\tmm\nX_Dimension\tTime\tTime\n"
    "Delta_X\t0.5\t0.5\n***End_of_Header***\nX_Value\tLoad\tDisp\tComment\n" + rows("{t}\t{f}\t{d}"),
    "junk at the end": HEAD + BODY + "*** END ***\n\x1a\0\0",
    "thousands": HEAD + BODY.replace("1234.5", '"1,234.5"'),
    "thousands points": HEAD.replace(",", ";") + rows("{t};{f};{d}", comma=True).replace("1234", "1.234"),
    "negatives": HEAD + BODY.replace("-2.25", "(2.25)").replace("-0.5", "▲0.5"),
    "sign apart": HEAD + BODY.replace("-2.25", "- 2.25").replace("3.125", "+ 3.125"),
    "units in cells": "Time,Load,Displacement\n" + rows("{t},{f} kN,{d}mm"),
    "own export": "time [s],load [kN],displacement [mm],force [kN],stroke [mm],load [kN]\n"
    + rows("{t},{f},{d},1,,3"),
}


def assert_curve(curve, load=1000.0, displacement=1.0, times=1):
    np.testing.assert_allclose(curve.load, np.tile(KN, times) * load)
    np.testing.assert_allclose(curve.displacement, np.tile(MM, times) * displacement)


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout_reads_without_flags(read, name):
    assert_curve(read(LAYOUTS[name]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp932"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, line_end):
    curve = read(LAYOUTS["shimadzu"].replace("\n", line_end), encoding)
    assert_curve(curve)
    assert "試験力" in curve.notes[0]


@pytest.mark.parametrize("encoding", ["cp932", "utf-8"])
def test_junk_bytes_at_the_end_leave_the_names_readable(read, encoding):
    assert_curve(read(LAYOUTS["shimadzu"].encode(encoding) + b"\x81", load="試験力"))


REFUSALS = {
    "": "empty",
    HEAD: "no rows with two or more numbers",
    BODY: "Give --load-unit and --load, choosing from: col1, col2, col3",
    HEAD + "s,N,mm\n" + BODY: "kN or N.*--load-unit",
    "Time,Load,Displacement\n" + BODY: "--load-unit.*--displacement-unit",
    "t,Load [kg],Slip [mm]\n" + BODY: "--load-unit kgf",
    "t,荷重(t),変位(mm)\n" + BODY: "--load-unit tonf if it means metric",
    "t,Load [V],Slip [mm]\n" + BODY: "--load",
    "t,Load x10 N,Slip [mm]\n" + BODY: "--load-unit",
    "t,Load [kN],Width [mm]\n" + BODY: "no heading names a displacement",
    "Stroke [mm],Load [kN],Displacement [mm]\n" + BODY: 'col1 "Stroke.*col3 "Displacement',
    "Load 2 [kN],Load [kN],Slip [mm]\n" + BODY: "several columns may be the load",
    "Load [kN],Slip [mm]\n" + rows("{n},{f},{d}"): "do not line up",
    HEAD + rows("{t},{f},{d}", comma=True): "do not line up",
    HEAD + BODY.replace("1234.5", "1,234.5"): "line 4 has more cells",
    HEAD + BODY.replace("3.125", "3125 N"): "mixes the units N and kN",
    "Load [N];Slip [mm]\n0;0\n1,250;1\n2,500;2\n": "--decimal",
    HEAD + BODY + "\n" + HEAD + BODY: r"--block with one of: 1 \(lines 2 to 7\), 2 \(lines 10 to 15\)",
    HEAD + BODY + "Specimen 2\n" + BODY: "several curves",
    "\x01\x02\x03" * 100: "not text",
    "1," * 60_000: "longer than the limit",
}


@pytest.mark.parametrize(("text", "message"), REFUSALS.items(), ids=range(len(REFUSALS)))
def test_doubt_is_refused_with_the_mend(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "name",
    [
        "col2",
        "COL2",
        "Axial load",
        "axial  LOAD",
        "Axial load (kN)",
        "Axial load [kN]",
        "2 * 'Axial load' - col2",
    ],
)
def test_ways_to_name_a_column(read, name):
    assert_curve(read("Time,Axial load (kN),Axial (mm)\n" + BODY, load=name))


def test_either_header_row_names_a_column(read):
    assert_curve(read(LAYOUTS["kyowa"], load="CH1", displacement="変位"))


def test_headerless_file_with_flags(read):
    curve = read(BODY, load="col2", displacement="-col3", load_unit="kgf", displacement_unit="in")
    assert_curve(curve, 9.80665, -25.4)


@pytest.mark.parametrize(
    ("heading", "text", "unit"),
    [
        ("上 [mm],下 [cm]", "(上 - 下) / 2 m", None),
        ("上,下", "(上 - 下) / 2000", "rad"),
        ("上 [mm],下 [mm]", "(col2 - col3) / 2000", "rad"),
        ("上 [mm],下 [mm]", "(col2 - col3) / 2000 mm", "rad"),
        ("上,下", "(col2 - col3) / 2000 mm", "mm"),
    ],
)
def test_an_angle_from_two_gauges(read, heading, text, unit):
    curve = read(f"荷重 kN,{heading}\n" + rows("{f},{d},0"), displacement=text, displacement_unit=unit)
    assert_curve(curve, displacement=1 / 2000)
    assert curve.displacement_unit == "rad"


@pytest.mark.parametrize("unit", ["×10^-3rad", "x10-3 rad", "1/1000rad", "×10⁻³ rad", "mrad"])
def test_a_multiplier_in_the_unit(read, unit):
    assert_curve(read(f"時間,荷重(kN),変形角({unit})\n" + BODY), displacement=1e-3)


def test_a_flag_that_contradicts_the_header_wins_aloud(read):
    curve = read(HEAD + BODY, load_unit="N", displacement_unit="mm")
    assert_curve(curve, load=1)
    assert [note for note in curve.notes if "overrules" in note] == [
        'The file heads col2 "Load [kN]", but --load-unit N overrules that unit.'
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"load": "col9"}, "no column 'col9'"),
        ({"load": "2"}, "no column '2'"),
        ({"load": "Lod"}, 'choosing from: col1 "Time'),
        ({"load": "col3"}, "comes out in mm"),
        ({"load": "col2 +"}, "not an expression"),
        ({"load": "col3", "load_unit": "N"}, "same column"),
        ({"load_unit": "kg"}, "--load-unit kgf"),
        ({"load_unit": "mm"}, "not a unit of load"),
        ({"displacement": "col3 / 0"}, "fewer than two rows"),
        ({"block": "7"}, "names no single block"),
        ({"decimal": "dot"}, "point or comma"),
    ],
)
def test_bad_flags(read, flags, message):
    with pytest.raises(InputError, match=message):
        read(HEAD + BODY, **flags)


@pytest.mark.parametrize("cell", ["", "OVER", "#N/A", "nan", "inf", "9.9E+37", "about 3", "3_125"])
def test_a_cell_without_a_number_is_a_gap_and_is_named(read, cell):
    curve = read(HEAD + BODY.replace("3.125", cell))
    assert np.isnan(curve.load).tolist() == [False] * 4 + [True, False]
    assert f'first in row 6 ("{cell}")' in curve.notes[-1]


def test_rows_that_are_no_samples_are_named(read):
    assert 'Row 9 is left out: "Max 1234.5 12".' in read(LAYOUTS["summary"]).notes


def test_a_cell_shifted_or_cut_short_is_a_gap(read):
    shifted = read("Load(kN) Slip(mm) Time(s)\n" + rows("{f} {d} {t}").replace("3.125 ", ""))
    assert np.isnan(shifted.load[4])
    cut = read("Load(kN),Slip(mm),Time(s)\n" + rows("{f},{d},{t}") + "5.5,1")
    assert np.isnan(cut.displacement[-1])


@pytest.mark.parametrize(("decimal", "second"), [("comma", 1.25), ("point", 1250)])
def test_the_decimal_flag_settles_doubt(read, decimal, second):
    assert read("Load [N];Slip [mm]\n0;0\n1,250;1\n2,500;2\n", decimal=decimal).load[1] == second


def test_blocks_join_while_time_goes_on(read):
    peaks = "\nPeaks\nLoad [kN],Slip [mm]\n9999,1\n-9999,2\n\n"
    curve = read(HEAD + BODY + peaks + HEAD + rows("{t},{f},{d}", start=6))
    assert_curve(curve, times=2)
    assert any("joins 2 blocks" in note for note in curve.notes)


def test_choosing_among_blocks(read):
    text = HEAD + BODY + "\n" + HEAD.replace("kN", "N") + BODY
    assert_curve(read(text, block="2"), load=1)
    with pytest.raises(InputError, match="different columns"):
        read(text, block="all")
    assert_curve(read(2 * (HEAD + BODY), block="all"), times=2)
