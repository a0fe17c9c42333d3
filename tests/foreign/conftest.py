import pytest

from rig.record.foreign import read_curve


@pytest.fixture
def saved(tmp_path):
    def save(content, name="record.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return tmp_path / name

    return save


@pytest.fixture
def read(saved):
    return lambda text, encoding="utf-8", **flags: read_curve(saved(text, encoding=encoding), **flags)
