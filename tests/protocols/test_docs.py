import re
from pathlib import Path

import pytest

import protocols
from rig import plugins
from tests.protocols.bench import Bench, example, rig_of

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.S)


def test_the_first_test_file_and_its_additions_are_valid():
    first, *others = blocks("test-file.md", "toml")
    additions = [block for block in others if block.startswith(("[readings]", "[[predictions]]"))]
    plan = protocols.prepare(first + "".join(additions), rig_of("bolt-pullout")).plan
    assert plan.reading_steps["time"] == 30
    assert "m12.wood_strength" in plan.constants
    assert any("5-95 %" in line.label for line in plan.overlays)


def test_the_programs_are_valid(tmp_path):
    (tmp_path / "steps.py").write_text(blocks("programs.md", "python")[0], encoding="utf-8")
    (tmp_path / "quake.csv").write_text("t,drift\n0,4\n1,-2\n", encoding="utf-8")
    text = example("space-truss").test_text.split("[control]")[0] + "".join(blocks("programs.md", "toml"))
    steps = protocols.prepare(text, rig_of("space-truss"), folder=tmp_path).plan.steps
    assert len(steps) == 18 + 2 + 17


def test_the_method_of_your_own_works(monkeypatch):
    module = {}
    exec(blocks("methods.md", "python")[0], module)
    rig, load = rig_of("dowel-pullout"), plugins.load
    record = Bench(protocols.prepare(example("dowel-pullout").test_text, rig), rig).run()
    monkeypatch.setattr(
        plugins, "load", lambda k, name: module["Embedment"] if k == "methods" else load(k, name)
    )
    text = 'method = "embedment"\n[specimen]\nname = "E"\nthickness = "50 mm"\ndowel_diameter = "20 mm"\n'
    test = protocols.prepare(text + '[program]\nkind = "to-failure"\nlimit = "5 mm"\nrate = "1 mm/min"', rig)
    found = test.findings(record).results["embedment_strength"]
    assert found.value == pytest.approx(record.columns["load"].max() / 1000)


@pytest.mark.parametrize("name", plugins.names("methods"))
def test_every_specimen_key_is_documented(name):
    pages = "".join(
        page.read_text(encoding="utf-8")
        for page in [*DOCS.glob("methods-*.md"), DOCS / "models-fasteners.md"]
    )
    keys = set(plugins.load("methods", name).specimen_model.model_fields) - set(
        protocols.SpecimenSection.model_fields
    )
    assert not {key for key in keys if f"`{key}`" not in pages}
