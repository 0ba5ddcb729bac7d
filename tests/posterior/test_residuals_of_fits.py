"""The residuals tell of the same likelihood that the compiled core sampled."""

import pytest

from astropy_binorbits import DEMCFitter, datasets
from astropy_binorbits._fitters.choice import model_for


@pytest.mark.filterwarnings("ignore::astropy_binorbits.OrbitWarning")
@pytest.mark.parametrize("name", ["visual", "sb1"])
def test_chi2_is_the_fitters(name):
    observations, fitter = datasets.load(name), DEMCFitter(rng=1, target_ess=200)
    fitter(model_for(observations), observations)
    chi2 = fitter.posterior.residuals().meta["chi2"]
    assert chi2 == pytest.approx(fitter.fit_info["chi2"], rel=1e-5)
