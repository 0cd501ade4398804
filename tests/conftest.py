from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder beside the checkout that holds the public fab models and reference results."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "fabs").is_dir():
        pytest.skip("the public fab models are not in ../shared")
    return folder
