import pytest
from core.twin_posterior import observe

from astropy_binorbits import DEMCFitter, GibbsFitter, VisualOrbit


@pytest.fixture(params=[DEMCFitter, GibbsFitter], scope="session")
def sampler(request):
    return request.param


@pytest.fixture(scope="session")
def visual():
    """A well-covered visual orbit."""
    return observe(VisualOrbit)
