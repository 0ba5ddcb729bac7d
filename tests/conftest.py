import os
from importlib.util import find_spec
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")


def pytest_configure(config):
    # --pyargs would do this too, but takes "docs" for the package that gwcs installs.
    if config.args_source is config.ArgsSource.TESTPATHS:
        config.args += find_spec("astropy_binorbits").submodule_search_locations


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real observations, which belong to others and are not bundled."""
    folder = os.environ.get("BINORBITS_DATA")
    if not folder:
        pytest.skip("set BINORBITS_DATA to the folder of real observations")
    return Path(folder)
