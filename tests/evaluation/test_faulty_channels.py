"""Made-up records with one fault of the rig or the logging each, beside sound ones that look alike."""

from itertools import pairwise

import numpy as np
import pytest

from rig.errors import InputError
from rig.evaluation import Member, evaluate, summarise
from rig.evaluation.doubts import Doubt
from rig.record.foreign import read_curve
from tests.evaluation.test_methods import untranslated

SLIP = np.arange(0, 100, 0.1)


def backbone(slip):
    """20 kN at 50 mm, and 0.8 of that at 70 mm."""
    rise = (1 - np.exp(-slip / 10)) * (0.75 + slip / 200) / (1 - np.exp(-5))
    return 20e3 * np.where(slip <= 50, rise, 1.5 - slip / 100)


LOAD = backbone(SLIP)


def path(turns, rows=60):
    return np.append(0.0, [np.linspace(a, b, rows + 1)[1:] for a, b in pairwise([0, *turns])])


def reversed_test(amplitudes=(6, 12, 24, 72)):
    """Three pinched cycles at each amplitude. The later two reach 0.88 of the first one's load there."""
    turns = [way * each for each in amplitudes for _ in range(3) for way in (1, -1)]
    slip, load, reached = path([*turns, 0]), [0.0], {1: 1e-9, -1: 1e-9}
    for row, (before, here) in enumerate(pairwise(slip), 1):
        way = 1 if here > before else -1
        far, at = reached[way], way * here
        friction = 0.08 * backbone(far)
        reloading = friction + (0.88 * backbone(far) - friction) * max(at / far, 0) ** 3
        bound = backbone(at) if at > far * 1.0001 else reloading
        load.append(way * min(way * load[-1] + 4e3 * abs(here - before), bound))
        if row % 60 == 0:
            reached[way] = max(far, at)
    return np.array(load), slip


CYCLIC_LOAD, CYCLIC_SLIP = reversed_test()


def found(load, slip, method="eeep", **options):
    findings = evaluate(method, np.asarray(load, float), np.asarray(slip, float), **options)
    assert not untranslated(findings)
    return findings


def value(findings, name="ultimate_displacement"):
    return findings.results[name].value


def doubted(load, slip, method="eeep", **options):
    return " ".join(note for note in found(load, slip, method, **options).notes if isinstance(note, Doubt))


def noisy(values, deviation, seed=1):
    return values + np.random.default_rng(seed).normal(0, deviation, len(values))


@pytest.mark.parametrize("pair", [(LOAD, SLIP), (CYCLIC_LOAD, CYCLIC_SLIP)])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda load, slip: (load, slip),
        lambda load, slip: (noisy(load, 150), noisy(slip, 0.1, 2)),
        lambda load, slip: (np.round(load / 500) * 500, np.round(slip)),
        lambda load, slip: (noisy(load, 300), np.round(noisy(slip - 0.4, 0.2))),
        lambda load, slip: (load[::15], slip[::15]),
        lambda load, slip: (load, slip[np.arange(len(slip)) // 5 * 5]),
        lambda load, slip: (np.where(np.arange(len(load)) // 40 == 12, np.nan, load), slip),
    ],
    ids=["clean", "noisy", "coarse", "flickering", "by hand", "slow gauge", "gap"],
)
def test_a_sound_record_is_not_doubted(pair, spoil):
    assert not doubted(*spoil(*pair))
    assert not any("zeroed" in note for note in found(*spoil(*pair)).notes)


@pytest.mark.parametrize("envelope", ["hull", "running-maximum"])
@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("after", [(400, 300, 300), (300, 400, 500), (17.5e3, 9e3, 300)])
def test_a_break_is_not_interpolated_across_its_leap(envelope, way, after):
    load, slip = way * np.r_[LOAD[:301], after], way * np.r_[SLIP[:301], 150, 150.1, 150.2]
    options = {"envelope": envelope, "side": "positive" if way > 0 else "negative"}
    assert value(found(load, slip, **options)) == pytest.approx(30)
    assert "leap from 30 mm to 150 mm" in doubted(load, slip, **options)
    assert not doubted(load, slip, cap=25, **options)


def test_the_hull_does_not_bridge_a_break_to_a_later_remnant_of_load():
    assert value(found(np.where(SLIP > 30.05, 10 * SLIP, LOAD), SLIP)) == pytest.approx(30, abs=0.1)


@pytest.mark.parametrize(
    "slip", [np.arange(0, 100, 12.5), np.r_[0:50:1.0, 50:140:25.0]], ids=["wide", "fine, then wide"]
)
def test_readings_by_hand_are_interpolated(slip):
    assert value(found(backbone(slip), slip)) == pytest.approx(70)
    assert not doubted(backbone(slip), slip)


@pytest.mark.parametrize("offset", [1000, -3000])
def test_an_untared_cell_shows_in_the_loops(offset):
    assert "not to have been zeroed" in doubted(CYCLIC_LOAD + offset, CYCLIC_SLIP)


def test_a_preload_is_told_from_an_untared_cell_where_the_record_allows():
    assert "If that is a preload" in doubted(LOAD + 3000, SLIP, "basic")
    # The gauge is zeroed under the preload, and the load later returns to zero.
    assert not doubted(np.r_[LOAD[15:], 5000, 0], np.r_[SLIP[15:], 99, 98] - 1.5)
    assert not doubted(CYCLIC_LOAD[12:], CYCLIC_SLIP[12:] - CYCLIC_SLIP[12])
    # The logger was started late.
    assert not doubted(LOAD[15:], SLIP[15:])


@pytest.mark.parametrize("jump", [20, -25, 4])
@pytest.mark.parametrize("rows", [1, 3])
def test_a_gauge_that_slips_is_doubted(jump, rows):
    shift = jump * np.clip((np.arange(len(SLIP)) - 250) / rows, 0, 1)
    assert "jumps from 25 mm" in doubted(LOAD, SLIP + shift)
    assert "jumps from" in doubted(noisy(LOAD, 50), noisy(SLIP, 0.02, 2) + shift)


def test_a_slip_of_the_specimen_is_no_fault():
    later = SLIP > 25
    assert not doubted(LOAD - later * 4000 * np.exp(-np.abs(SLIP - 25) / 3), SLIP + 5 * later)
    assert not doubted(np.r_[np.zeros(20), LOAD], np.r_[SLIP[:20] / 10, SLIP + 3])


@pytest.mark.parametrize("pair", [(LOAD, SLIP), (CYCLIC_LOAD, CYCLIC_SLIP)])
def test_a_saturated_channel_is_doubted_and_keeps_its_results(pair):
    load, slip = pair
    assert "exactly 16000 N" in doubted(load.clip(-16e3, 16e3), slip)
    assert value(found(load.clip(-16e3, 16e3), slip), "yield_load")
    if load is LOAD:
        assert "exactly 50 mm" in doubted(load, slip.clip(-50, 50))
        assert "exactly 10 mm" in doubted(load[:300], slip[:300].clip(-10, 10))


def test_a_hold_is_no_saturation():
    hold = np.linspace(0, 1, 300)
    assert not doubted(np.r_[LOAD[:300], LOAD[299] + 0 * hold], np.r_[SLIP[:300], SLIP[299] + 3 * hold])
    assert not doubted(
        np.r_[LOAD[:300], LOAD[299] * (1 - 0.15 * hold)], np.r_[SLIP[:300], SLIP[299] + 0 * hold]
    )


def test_a_doubt_is_among_the_warnings_of_a_series():
    members = [
        Member(name, found(LOAD + offset, SLIP)) for name, offset in {"A": 0, "B": 3000, "C": 0}.items()
    ]
    assert [each[:17] for each in summarise(members).warnings if "preload" in each] == ["B: The load reads"]


def with_header(tmp_path, header):
    file = tmp_path / "joint.csv"
    file.write_text(header + "\n" + "".join(f"{row},{5 * row}\n" for row in range(10)), encoding="utf-8")
    return file


@pytest.mark.parametrize(
    "header",
    [
        "Load,Rotation\n,x10^-3\nkN,rad",
        "Load,Rotation\nkN,rad\n,×10⁻³",
        "Load (kN),Rotation (rad)\n-,(1/1000)",
        "Load,Rotation\nkN,rad\n,1/1000",
        "Load,Rotation\n,1/1000\nkN,rad",
        "Load,Rotation\nx10^3,x10^-3\nN,rad",
        "Load (kN),Rotation\n,x1e-3\n,rad",
    ],
)
def test_a_multiplier_in_a_row_of_its_own_is_applied(tmp_path, header):
    curve = read_curve(with_header(tmp_path, header))
    assert (curve.load.max(), curve.displacement.max()) == pytest.approx((9000, 0.045))


@pytest.mark.parametrize("rows", [",x1000\nkN,rad", ",x10^-3\nkN,10^-3 rad"])
def test_a_multiplier_in_doubt_is_asked_for(tmp_path, rows):
    file = with_header(tmp_path, f"Load,Rotation\n{rows}")
    with pytest.raises(InputError, match="--displacement"):
        read_curve(file)
    assert read_curve(file, displacement_unit="mrad").displacement.max() == pytest.approx(0.045)


@pytest.mark.parametrize("method", ["basic", "elastoplastic"])
def test_an_angle_that_cannot_be_is_doubted(method):
    assert "99.9 rad" in doubted(LOAD, SLIP, method, displacement_unit="rad")
    assert not doubted(LOAD, SLIP / 1000, method, displacement_unit="rad")


def test_impairment_compares_loads_at_one_displacement():
    rows = found(CYCLIC_LOAD, CYCLIC_SLIP, "en12512").tables[0].rows
    assert [row[3] for row in rows] == pytest.approx([0.12 * backbone(abs(row[0])) for row in rows])
    assert len(rows) == 8


@pytest.mark.parametrize(("load", "slip"), [(0, 35), (3000, 0), (3000, -35)])
@pytest.mark.parametrize("remove_slack", [False, True])
def test_rows_before_zeroing_are_left_out(load, slip, remove_slack):
    early = found(np.r_[[load] * 20, LOAD], np.r_[[slip] * 20, SLIP], remove_slack=remove_slack)
    sound = found(LOAD, SLIP, remove_slack=remove_slack)
    assert value(early, "ductility") == pytest.approx(value(sound, "ductility"))
    assert [note[-4:] for note in early.notes if note not in sound.notes] == [" 20."]


def test_noise_is_no_unloading():
    slip = np.linspace(0, 100, 20_000)
    sound = found(backbone(slip), slip, "en26891")
    rough = found(noisy(backbone(slip), 300), noisy(slip, 0.05, 2), "en26891")
    assert value(rough, "slip_modulus") == pytest.approx(value(sound, "slip_modulus"), rel=0.05)


@pytest.mark.parametrize("estimate", [None, 20e3])
def test_a_seating_preload_is_passed_over(estimate):
    load = path([3e3, 0, 8e3, 2e3, 22e3])
    findings = found(load, load / 1e4, "en26891", estimated_load=estimate)
    assert (value(findings, "estimated_load"), value(findings, "slip_modulus")) == pytest.approx((20e3, 1e4))
    assert any("preload of 3000 N" in note for note in findings.notes)


def steps(load, slip):
    return [row[1] for row in found(load, slip, "cycles").tables[0].rows]


def test_levels_under_load_control_are_steps():
    load = path([each for level in (4e3, 8e3, 12e3, 16e3) for _ in range(5) for each in (level, 1e3)])
    slip = load / 2e3 + np.cumsum(np.abs(np.diff(load, prepend=0)) * load) / 4e8
    assert steps(load, slip) == [step for step in (1, 2, 3, 4) for _ in range(5)]
    rows = found(load, slip, "en12512").tables[0].rows
    assert len(rows) == 4 and all(row[3] > 0.02 * row[1] for row in rows)


@pytest.mark.parametrize("repeats", [1, 2, 3])
def test_amplitudes_on_a_plateau_stay_apart(repeats):
    slip = path(
        [way * each for each in (1, 2, 4, 6, 8, 10, 12, 14) for _ in range(repeats) for way in (1, -1)]
    )
    assert steps(1e4 * np.tanh(slip), slip) == [step for step in range(1, 9) for _ in range(repeats)]
