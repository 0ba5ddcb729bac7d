import shutil
from typing import NamedTuple

import pytest

from astropy_binorbits._cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def binorbits(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def demo_result(tmp_path_factory):
    """The folder that ``binorbits demo`` writes; not to be changed."""
    folder = tmp_path_factory.mktemp("demo")
    assert main(["demo", "--output", str(folder), "--target-ess", "500"]) == 0
    return folder


@pytest.fixture
def saved(demo_result, tmp_path):
    """A copy of that folder."""
    return shutil.copytree(demo_result, tmp_path / "saved")
