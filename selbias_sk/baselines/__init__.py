"""Corrections that assume independent estimates.

Each takes a vector of z-scores and returns the corrected ones in the same order.
NaN stays NaN and does not affect the others.
"""

from ._adaptive_shrinkage import adaptive_shrinkage
from ._conditional import conditional_likelihood
from ._fiqt import fiqt
from ._james_stein import james_stein
from ._nlpden import nlpden
from ._tweedie import tweedie

__all__ = [
    "adaptive_shrinkage",
    "conditional_likelihood",
    "fiqt",
    "james_stein",
    "nlpden",
    "tweedie",
]
