"""The estimator. Pickles name this module."""

from ._estimator import SelectionBiasCorrector

__all__ = ["SelectionBiasCorrector"]
