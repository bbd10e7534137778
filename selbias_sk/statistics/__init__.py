"""Statistics: what is estimated for each feature."""

from ._anova import AnovaF
from ._base import Statistic
from ._correlation import Correlation
from ._function import FunctionStatistic
from ._linear_model import LinearModel
from ._log_hazard import LogHazardRatio
from ._log_odds import LogOddsRatio
from ._mean import Mean, MeanDifference
from ._metric import Metric
from ._moment import MomentStatistic
from ._rank_sum import RankSum
from ._t import OneSampleT, TwoSampleT
from ._weighted import WeightedStatistic

__all__ = [
    "AnovaF",
    "Correlation",
    "FunctionStatistic",
    "LinearModel",
    "LogHazardRatio",
    "LogOddsRatio",
    "Mean",
    "MeanDifference",
    "Metric",
    "MomentStatistic",
    "OneSampleT",
    "RankSum",
    "Statistic",
    "TwoSampleT",
    "WeightedStatistic",
]
