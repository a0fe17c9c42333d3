"""The catalogue is complete, and errors are messages, in every package."""

import ast
import shutil
from pathlib import Path

import pytest

from rig import locale
from rig.locale import stored
from rig.locale.extraction import COVERED, ROOT, extract, sources, update
from rig.messages import slots

EVERYWHERE = [f"{package}/**/*.py" for package in ("rig", "drivers", "protocols", "simulators", "dashboard")]


def faults(catalogue, found):
    """Of a catalogue, against the messages `found` in the source."""
    entries = {entry.id: entry for entry in catalogue if entry.id}
    for english in (entry.id for entry in found if entry.id):
        entry = entries.pop(english, None)
        if entry is None or not entry.string or entry.fuzzy:
            yield "untranslated", english
        elif set(slots(entry.string)) != set(slots(english)):
            yield "slots differ", english
    yield from (("obsolete", english) for english in [*entries, *catalogue.obsolete])


def nodes(path):
    return list(ast.walk(ast.parse(path.read_bytes())))


def name_of(node):
    return ast.unparse(node).rpartition(".")[2]


@pytest.fixture(scope="module")
def errors():
    """The names of `RigError` and all its subclasses."""
    classes = [node for path in sources(EVERYWHERE) for node in nodes(path) if isinstance(node, ast.ClassDef)]
    names = {"RigError"}
    while more := {each.name for each in classes if names & set(map(name_of, each.bases))} - names:
        names |= more
    return names


def is_bare(node, variables=()):
    """Whether `node` is text that is put together in place, or one of the `variables` that hold such."""
    match node:
        case ast.Constant(value=str()) | ast.JoinedStr() | ast.BinOp():
            return True
        case ast.Call(func=ast.Attribute(attr="format" | "join")):
            return True
        case ast.IfExp(body=one, orelse=other):
            return is_bare(one, variables) or is_bare(other, variables)
        case ast.BoolOp(values=values):
            return any(is_bare(value, variables) for value in values)
    return isinstance(node, ast.Name) and node.id in variables


def bare_text(paths, errors):
    """The places of errors made from bare text, and of templates that extraction cannot read or fill."""
    for path in (path for path in paths if path.suffix == ".py"):
        found = nodes(path)
        assigned = [node for node in found if isinstance(node, ast.Assign) and is_bare(node.value)]
        variables = {ast.unparse(target) for node in assigned for target in node.targets}
        for call in (node for node in found if isinstance(node, ast.Call) and node.args):
            name, first = name_of(call.func), call.args[0]
            if name in errors:
                wrong = any(is_bare(argument, variables) for argument in call.args)
            elif name == "phrase" and isinstance(first, ast.Constant):
                wanted = {slot.split("!")[0].split(":")[0] for slot in slots(first.value)}
                given = {keyword.arg for keyword in call.keywords}
                # What `**values` holds cannot be read here.
                wrong = not given - {None} <= wanted if None in given else wanted != given
            else:
                wrong = name == "phrase" or (name == "term" and isinstance(first, ast.JoinedStr | ast.BinOp))
            if wrong:
                yield f"{path.name}:{call.lineno}"


def test_every_message_has_japanese_and_nothing_else_has():
    """Mend a failure with `python -m rig.locale`, then translate what it lists."""
    assert list(faults(locale.read("ja"), extract(COVERED))) == []


def test_every_error_is_a_message(errors):
    assert list(bare_text(sources(COVERED), errors)) == []


def test_every_covered_pattern_finds_something():
    assert [pattern for pattern in COVERED if not sources([pattern])] == []


def test_each_thing_has_one_japanese_word():
    """The glossary in docs/translating.md has the ones to use."""
    text = "".join([*(entry.string for entry in locale.read("ja")), *stored.translations().values()])
    others = ["コントローラ", "加力計画", "試験装置", "計測機器", "電動ジャッキ", "ドライバー", "固ま"]
    assert [word for word in others if word in text] == []


def test_stored_sentences_keep_their_slots():
    assert [e for e, j in stored.translations().items() if set(slots(e)) != set(slots(j))] == []


@pytest.mark.parametrize(
    "code",
    [
        "raise InputError('Wrong.')",
        "raise errors.OverrunError(f'{a} is wrong.')",
        "raise LinkLost(address, 'it ' + why)",
        "raise NoAnswer('{} is wrong.'.format(a))",
        "raise RigError(phrase('Wrong.') if a else 'Worse.')",
        "why = 'Wrong.'; raise DeviceError(why)",
        "phrase(f'{a} is wrong.')",
        "phrase('{a} is wrong.', b=1)",
    ],
)
def test_bare_text_is_found(tmp_path, errors, code):
    (tmp_path / "new.py").write_text(f"{code}\nraise InputError(phrase('{{a!r}} is wrong.', a=1))")
    assert list(bare_text([tmp_path / "new.py"], errors)) == ["new.py:1"]


def test_python_jinja_and_javascript_are_extracted_and_the_catalogue_follows(tmp_path):
    (tmp_path / "a.py").write_text('phrase("Lent to {who}" " today.", who=term("Load")); phrase("{a}: {b}")')
    (tmp_path / "b.html").write_text('{{ say(term("Figure")) }}')
    (tmp_path / "c.js").write_text('show(t("There are none at all to choose from."));')
    (tmp_path / "d.js").write_text(
        '// "Not this"\nconst STATES = { idle: ["Quite idle", "calm"], key: "Escape" };'
    )
    found = extract(["*"], tmp_path)
    path = Path(shutil.copy(ROOT / "rig/locale/ja.po", tmp_path))
    assert ("obsolete", "Wall factor") in faults(locale.read("ja"), found)

    catalogue = update(path, found)
    catalogue.obsolete.clear()
    catalogue["Figure"].string = "図 {number}"
    assert list(faults(catalogue, found)) == [
        ("untranslated", "Lent to {who} today."),
        ("slots differ", "Figure"),
        ("untranslated", "There are none at all to choose from."),
        ("untranslated", "Quite idle"),
    ]
    written = path.read_text(encoding="utf-8")
    assert "荷重" in written
    assert "選択肢がありません。" in written
    assert "Wall factor" not in written
