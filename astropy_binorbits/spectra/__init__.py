"""Radial velocities from spectra. This needs the ``spectra`` extra."""

from ._double import todcor
from ._line import fit_line
from ._result import MeasuredVelocities
from ._series import SpectrumSeries, read_spectra
from ._single import cross_correlate
from ._swaps import unswap

__all__ = [
    "MeasuredVelocities",
    "SpectrumSeries",
    "cross_correlate",
    "fit_line",
    "read_spectra",
    "todcor",
    "unswap",
]
