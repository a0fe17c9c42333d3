import ast
from pathlib import Path

import drivers
from rig import words


def sentence(node):
    """A message with a number in each of its slots, or None if it is not written out in place."""
    parts = node.values if isinstance(node, ast.JoinedStr) else [node]
    text = "".join(part.value if isinstance(part, ast.Constant) else "7" for part in parts)
    return text if text.endswith(".") else None


def test_every_device_error_has_japanese():
    folder = Path(drivers.__file__).parent
    nodes = [node for path in folder.glob("*.py") for node in ast.walk(ast.parse(path.read_bytes()))]
    calls = [node for node in nodes if isinstance(node, ast.Call) and isinstance(node.func, ast.Name)]
    messages = {sentence(call.args[0]) for call in calls if call.func.id in ("DeviceError", "OverrunError")}
    messages.discard(None)
    assert len(messages) > 15
    assert {text for text in messages if words.translate(text, "ja") == text} == set()
