"""Scikit-learn's metrics for many models and many resamples at once."""

from ._catalogue import Scoring, resolve, response_methods
from ._kernels import Distinct, Kernel, is_vectorized
from ._models import fast_kernel, score_models
from ._replay import Replay, RowLoop

__all__ = [
    "Distinct",
    "Kernel",
    "Replay",
    "RowLoop",
    "Scoring",
    "fast_kernel",
    "is_vectorized",
    "resolve",
    "response_methods",
    "score_models",
]
