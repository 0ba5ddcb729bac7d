"""Fit many binaries in one run, on this machine or a cluster."""

from ._run import run_survey

__all__ = ["run_survey"]
