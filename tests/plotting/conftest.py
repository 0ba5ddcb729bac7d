import pytest


@pytest.fixture
def pyplot():
    """For tests that let a function open its own figure."""
    from matplotlib import pyplot

    yield pyplot
    pyplot.close("all")
