"""The correction from summary statistics."""

from ._correct_estimates import correct_estimates
from ._result import CorrectedEstimates
