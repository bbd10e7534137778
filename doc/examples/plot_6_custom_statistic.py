"""
A statistic of your own
=======================

Which of 40 trading rules has the best Sharpe ratio? Here none has any skill, and
returns are correlated in time, so we resample blocks of days.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from selbias_sk import SelectionBiasCorrector
from selbias_sk.plotting import ForestDisplay
from selbias_sk.resampling import BlockBootstrap
from selbias_sk.statistics import MomentStatistic


class SharpeRatio(MomentStatistic):
    tail = "upper"

    def __init__(self, periods_per_year=252):
        self.periods_per_year = periods_per_year

    def formula(self, moments):
        (returns,) = moments
        return returns.mean / np.sqrt(returns.var) * np.sqrt(self.periods_per_year)


shocks = np.random.default_rng(0).normal(0, 0.01, size=(501, 40))
returns = pd.DataFrame(shocks[1:] + 0.3 * shocks[:-1]).add_prefix("rule_")

# %%
# The true ratios are all zero, and equal effects are where :ref:`a second pass
# <passes>` helps. The best rule falls from 1.5 to 0.2. The next seven get the same
# value: the data cannot rank them.
corrector = SelectionBiasCorrector(
    SharpeRatio(), BlockBootstrap(block_size=20), n_passes=2, random_state=0
).fit(returns)
display = ForestDisplay.from_estimator(corrector, top=8)
display.ax_.set_xlabel("Sharpe ratio")
plt.show()
