import re
import tomllib
from importlib.resources import files

from rig.words import catalogue, translate


def test_no_catalogue_overrides_another_and_every_slot_is_kept():
    clashes = []
    for file in (files("rig") / "japanese").iterdir():
        for english, japanese in tomllib.loads(file.read_text(encoding="utf-8")).items():
            assert set(re.findall(r"\{\d\}", english)) == set(re.findall(r"\{\d\}", japanese)), english
            clashes += [english] * (catalogue()[english] != japanese)
    assert clashes == []


def test_the_parts_of_a_message_are_translated_too():
    text = "Lost load. cell {0} is silent: no data for 0.5 s."
    assert (
        translate(text, "ja") == "load を計測できなくなりました。cell {0} から 0.5 秒間データがありません。"
    )
    assert translate(text, "en") == text
