from collections import Counter
from dataclasses import fields, replace

import protocols
from benchmarks import campaign, numbering
from benchmarks.examples import warnings_of
from benchmarks.trial import Trial, job_for, violations
from simulators.conditions import Conditions
from simulators.faults import KINDS


def test_the_drawn_trials_are_valid_and_bring_every_fault_and_unkindness():
    trials = [campaign.draw(number) for number in range(650)]
    for trial in trials[:130]:
        job_for(trial.example, trial.extra, keys=trial.rig)
    keys = {line.split()[0] for trial in trials for line in trial.rig}
    expected = {field.name for field in fields(Conditions)} - {"truth_channels", "zero_drift_time"}
    assert keys == expected | {"frame_stiffness", "slack", "brittle"}
    assert {trial.fault[0] for trial in trials if trial.fault} == KINDS.keys()
    assert 0.05 < sum(trial.enough is None for trial in trials) / len(trials) < 0.3
    assert campaign.draw(7) == trials[7]


def test_clean_trials_have_a_drawn_rig_and_nothing_else():
    trials = [campaign.draw(numbering.CLEAN_FROM + number) for number in range(13)]
    assert not any(trial.fault or trial.actions or trial.extra for trial in trials)
    assert sum(bool(trial.rig) for trial in trials) > 10


def test_a_trial_is_replayed_and_kept_by_its_number(tmp_path, capsys):
    arguments = ["--only", "3", "--workers", "1", "--keep", str(tmp_path)]
    assert campaign.main(arguments) == 0
    assert (tmp_path / "3" / "truth.csv").exists()
    # The folder is now taken, which is a failure to report.
    assert campaign.main(arguments) == 1
    assert f"\n3 {campaign.draw(3).example}" in capsys.readouterr().out


def test_a_warning_fails_an_example(tmp_path):
    warn = '[[limits]]\nchannel = "load"\nmax = "1 kN"\naction = "warn"\n'
    for name, extra in [("plain", ""), ("warned", warn)]:
        violations(Trial("free-program", extra=extra, enough=8), tmp_path / name)
    assert warnings_of(tmp_path / "plain") == {}
    ((text, (count, most, _)),) = warnings_of(tmp_path / "warned").items()
    assert "its limit" in text
    assert count > most


def test_a_column_is_not_mounted_while_the_ram_runs_on():
    lagging = ('slack = "0.04 mm"', 'ram_lag = "290 ms"', 'deadband = "0.085 mm"', 'gauge_hum = "0.036 mm"')
    assert violations(Trial("column-buckling", enough=60, rig=lagging)) == []


def test_a_new_example_changes_no_trials_number(monkeypatch):
    before = numbering.numbers(numbering.examples(), 32, 16)
    places = [numbering.place_of(number) for number in before]
    assert [places[n].example for n in (0, 11, 16)] == ["beam-bending", "shear-wall", "beam-bending"]
    assert Counter(place.example for place in places) == {each.name: 3 for each in protocols.examples()}
    more = (replace(protocols.examples()[0], name="zigzag"), *protocols.examples())
    monkeypatch.setattr(protocols, "examples", lambda: more)
    monkeypatch.setattr(numbering, "_blocks", numbering._blocks.__wrapped__)
    assert [numbering.place_of(number) for number in before] == places
    added = numbering.numbers(["zigzag"], 32, 16)
    assert [numbering.place_of(number).clean for number in added] == [False, False, True]
    assert not set(added) & set(before)
