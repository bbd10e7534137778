"""The estimator."""

from ._estimator import SelectionBiasCorrector
from ._inputs import bind, read
