import pytest

from tests.support.site import open_site


@pytest.fixture
def context(tmp_path):
    with open_site(tmp_path / "data") as opened:
        yield opened


@pytest.fixture
def store(context):
    return context.store
