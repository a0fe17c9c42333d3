"""A run's text is English on disk, and can be shown in Japanese whichever release stored it."""

import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from rig import steps
from rig.messages import phrase, term
from rig.record import open_run, store
from rig.record.recorder import Recorder
from rig.samples import Event
from rig.words import translate

REASON = phrase("Governed by {criterion}.", criterion=term("Load"))
OURS = "Mount the column between its pins."


def japanese(texts):
    return [translate(text, "ja") for text in texts]


def change(folder, script):
    with closing(sqlite3.connect(folder / store.DATABASE)) as database:
        database.executescript(script)


@pytest.fixture
def folder(tmp_path):
    program = [
        steps.Prompt(text=phrase(OURS), label=term("Wait for the operator")),
        steps.Prompt(text="Go to the pump"),
        steps.Prompt(text="Wait for the operator"),
    ]
    meta = {"channels": [], "status": "stopped", "reason": REASON, "steps": list(map(steps.to_json, program))}
    recorder = Recorder(tmp_path, meta)
    recorder.add(Event(0.0, "end", REASON, {"status": "stopped"}))
    recorder.add(Event(0.0, "note", "The specimen broke.", {}))
    recorder.add(Event(0.0, "confirm", "Go to the pump", {}))
    recorder.close()
    return tmp_path


def test_messages_come_back_and_the_users_words_stay(folder):
    with open_run(folder) as run:
        assert run.reason == "Governed by Load."
        assert japanese([run.reason, run.steps[0].label]) == ["荷重で決まります。", "操作者の確認待ち"]
        assert japanese(e.text for e in run.events()) == [
            "荷重で決まります。",
            "The specimen broke.",
            "Go to the pump",
        ]
        assert japanese(step.text for step in run.steps[1:]) == ["Go to the pump", "Wait for the operator"]


def test_the_tables_of_format_1_hold_english_and_nothing_more(folder):
    with closing(sqlite3.connect(folder / store.DATABASE)) as database:
        assert database.execute("SELECT text, data FROM events").fetchone() == (
            "Governed by Load.",
            '{"status": "stopped"}',
        )
        assert dict(database.execute("SELECT * FROM meta"))["reason"] == '"Governed by Load."'
        assert database.execute("PRAGMA user_version").fetchone() == (1,)


def test_a_reason_that_the_first_release_replaced_is_the_one_shown(folder):
    reason = "Lost load. cell {0} is silent: no data for 0.5 s."
    change(folder, f"""UPDATE meta SET value = '"{reason}"' WHERE key = 'reason'""")
    with open_run(folder) as run:
        assert japanese([run.reason]) == [
            "load を計測できなくなりました。cell {0} から 0.5 秒間データがありません。"
        ]


@pytest.mark.parametrize("damage", ["{", "[]", '{"template": "Other", "values": {}}'])
def test_a_damaged_template_leaves_the_english(folder, damage):
    change(folder, f"UPDATE messages SET message = '{damage}'")
    with open_run(folder) as run:
        assert japanese([run.reason]) == ["Governed by Load."]


def test_without_templates_only_our_prompts_are_translated(folder):
    change(folder, "DROP TABLE messages")
    with open_run(folder) as run:
        assert japanese(step.text for step in run.steps[:2]) == [
            "柱を両端のピンの間に取り付けてください。",
            "Go to the pump",
        ]
        assert japanese(e.text for e in run.events(1)) == ["The specimen broke.", "Go to the pump"]


def test_a_run_of_the_first_release_shows_in_japanese(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), tmp_path)
    with open_run(tmp_path) as run:
        assert "非常停止" in translate(run.reason, "ja")
        texts = [*(e.text for e in run.events() if e.kind != "note"), *(step.label for step in run.steps)]
    assert len(texts) > 6
    assert [text for text in japanese(texts) if re.search("[A-Z][a-z]+ [a-z]", text)] == []
