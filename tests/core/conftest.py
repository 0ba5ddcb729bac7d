import pytest

from astropy_binorbits._core import kepler


@pytest.fixture(params=kepler.instruction_sets())
def instruction_set(request):
    """Run a test on each set of vector instructions that this processor has."""
    before = kepler.instruction_set()
    kepler.use_instruction_set(request.param)
    yield request.param
    kepler.use_instruction_set(before)
