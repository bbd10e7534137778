"""Correct the winner's curse with a rank-wise bootstrap."""

from ._corrector import SelectionBiasCorrector

__all__ = ["SelectionBiasCorrector"]
