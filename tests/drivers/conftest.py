import pytest

from tests.drivers.lab import served


@pytest.fixture
def lab(tmp_path):
    with served(tmp_path) as rig:
        yield rig
