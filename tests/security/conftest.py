import pytest


@pytest.fixture(autouse=True)
def own_tallies(settings, tmp_path):
    settings.HOME = tmp_path
