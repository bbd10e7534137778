"""
Top features in a two-group study
=================================

A study of 80 people measures 5000 features and reports the strongest. The data are
simulated, so we can see what the correction does against the truth.
"""

# %%
# Fit and read the table
# ----------------------
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from selbias_sk import SelectionBiasCorrector
from selbias_sk.datasets import make_two_sample
from selbias_sk.planning import follow_up_sample_size
from selbias_sk.plotting import CorrectionDisplay, ForestDisplay, RankBiasDisplay

X, y, truth = make_two_sample(
    n_features=5000, n_informative=500, shift=0.3, rho=0.1, random_state=0
)
X = pd.DataFrame(X).add_prefix("gene_")
y = np.where(y, "treated", "control")

corrector = SelectionBiasCorrector(random_state=0).fit(X, y)
corrector.summary().head().round(2)

# %%
# The top effects against the truth
# ---------------------------------
# The raw estimates overshoot, and the corrected ones are much closer.
display = ForestDisplay.from_estimator(corrector)
true_effects = pd.Series(truth, X.columns)[display.names]
display.ax_.plot(true_effects, range(len(true_effects)), "k|", ms=12, label="True")
display.ax_.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
plt.show()

# %%
# Where the bias is
# -----------------
# On the left, each estimate is pulled from the dashed line toward zero. On the right is
# the bias that was measured at each rank: none in the middle, and most at the ends.
_, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
CorrectionDisplay.from_estimator(corrector, ax=left)
RankBiasDisplay.from_estimator(corrector, ax=right)
plt.show()

# %%
# Plan the follow-up
# ------------------
# A study sized from the raw effect has far less than the 80% power intended.
follow_up_sample_size(corrector, power=0.8).head().round(2)
