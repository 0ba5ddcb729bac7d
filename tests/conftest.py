import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real observations, which belong to others and are not bundled."""
    folder = os.environ.get("BINORBITS_DATA")
    if not folder:
        pytest.skip("set BINORBITS_DATA to the folder of real observations")
    return Path(folder)
