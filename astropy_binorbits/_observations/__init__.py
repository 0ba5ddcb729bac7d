"""Measures of a binary, validated and in one canonical form."""

from .error_model import ErrorModel
from .observations import Observations

__all__ = ["ErrorModel", "Observations"]
