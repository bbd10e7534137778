"""Scikit-learn's metrics for many models and many resamples at once."""

from ._catalogue import Scoring, resolve, response_methods
from ._kernels import Kernel
from ._models import check_prediction, fast_kernel, score_models
from ._replay import Replay, RowLoop

__all__ = [
    "Kernel",
    "Replay",
    "RowLoop",
    "Scoring",
    "check_prediction",
    "fast_kernel",
    "resolve",
    "response_methods",
    "score_models",
]
