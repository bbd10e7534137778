"""The correction from summary statistics. Pickles name this module."""

from ._function import CorrectedEstimates, correct_estimates

__all__ = ["CorrectedEstimates", "correct_estimates"]
