"""Fit bundled, simulated observations, to see what a result looks like.

By default they are positions and both stars' velocities, simulated from the
elements of HIP 111170 in Mendez et al. (2017).
"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .. import datasets
from .._job import fit
from . import console, options, results

if TYPE_CHECKING:
    from .._models import Orbit
    from .._posterior.posterior import Posterior


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "data",
        nargs="?",
        choices=("visual_sb2", "visual", "sb1"),
        default="visual_sb2",
        help="'visual' has positions with flips and outliers, 'sb1' velocities alone",
    )
    results.add_output(parser, "the folder for the results (default: %(default)s)")
    options.add_sampling(parser)
    parser.set_defaults(output=Path("binorbits-demo"), seed=1)


def run(args: argparse.Namespace) -> int:
    """Fit, report, and give the elements behind the data."""
    chosen = options.fit_options(args)
    posterior = results.deliver(lambda: fit(datasets.load(args.data), chosen), args)
    console.say("\nThe data were simulated from these elements:")
    truth = _at_the_fitted_passage(datasets.true_orbit(args.data), posterior)
    for name in truth.param_names:
        console.say(f"  {name:16} {getattr(truth, name).quantity:.8g}")
    console.say(f"They are in {datasets.path(args.data)}")
    return 0


def _at_the_fitted_passage(truth: "Orbit", posterior: "Posterior") -> "Orbit":
    period, passage = truth.period.quantity, truth.t_periastron.quantity
    turns = np.rint((posterior.model.t_periastron.quantity - passage) / period)
    truth.t_periastron = passage + turns * period
    return truth
