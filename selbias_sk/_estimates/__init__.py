"""The correction from summary statistics. Pickles name this module."""

from ._correct_estimates import correct_estimates
from ._result import CorrectedEstimates
