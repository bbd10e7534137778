"""The correction from summary statistics."""

from ._correct_estimates import correct_estimates
from ._correct_rates import correct_rates
from ._result import CorrectedEstimates
