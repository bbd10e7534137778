"""Statistics: what is estimated for each feature."""

from ._anova import AnovaF
from ._base import Statistic
from ._correlation import Correlation
from ._function import FunctionStatistic
from ._log_odds import LogOddsRatio
from ._mean import Mean, MeanDifference
from ._metric import Metric
from ._t import OneSampleT, TwoSampleT

__all__ = [
    "AnovaF",
    "Correlation",
    "FunctionStatistic",
    "LogOddsRatio",
    "Mean",
    "MeanDifference",
    "Metric",
    "OneSampleT",
    "Statistic",
    "TwoSampleT",
]
