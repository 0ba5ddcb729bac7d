"""A small run of validation/calibration.py."""

import numpy as np
import pytest
from calibration import CASES, trial
from scipy import stats


@pytest.mark.parametrize("fitter", ["DEMC", "Gibbs"])
def test_the_ranks_of_true_values_are_uniform(fitter):
    trials = [
        trial(case, number, fitter, target_ess=400)
        for case in CASES
        for number in range(1000, 1002 if case == "arc" else 1009)
    ]
    assert np.mean([converged for converged, _ in trials]) > 0.95
    for name in "period", "eccentricity", "omega", "semi_major_axis", "total_mass":
        ranks = np.array([own[name] for _, own in trials if name in own])
        assert stats.kstest(ranks, "uniform").pvalue > 1e-3, name
        covered = np.count_nonzero(abs(ranks - 0.5) < 0.34)
        assert stats.binomtest(covered, len(ranks), 0.68).pvalue > 1e-3, name


def test_the_profile_is_too_narrow_for_a_linear_element():
    ranks = [trial("visual-sb2", n, "profile")[1]["gamma"] for n in range(25)]
    covered = np.count_nonzero(abs(np.array(ranks) - 0.5) < 0.34)
    assert stats.binomtest(covered, 25, 0.68, alternative="less").pvalue < 0.01
