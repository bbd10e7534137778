"""
Three a group, in two batches
=============================

A simulated study of 4000 genes on a log2 scale, with missing values. Most treated
samples were run in the second batch, so the batch must be adjusted for.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from selbias_sk import SelectionBiasCorrector
from selbias_sk.plotting import ForestDisplay

rng = np.random.default_rng(0)
samples = pd.DataFrame(
    {"group": ["control"] * 3 + ["treated"] * 3, "batch": list("aababb")}
)
truth = pd.Series(rng.normal(0, 0.7, 4000) * (rng.random(4000) < 0.1)).add_prefix(
    "gene_"
)
X = rng.normal(8, 0.4 * np.sqrt(6 / rng.chisquare(6, 4000)), (6, 4000))
X += np.outer(samples["group"] == "treated", truth)
X += np.outer(samples["batch"] == "b", rng.normal(size=4000))
X[rng.integers(6, size=400), np.arange(400)] = np.nan
X = pd.DataFrame(X, columns=truth.index)

corrector = SelectionBiasCorrector("moderated_t", nan_policy="omit", random_state=0)
corrector.fit(X, samples["group"], covariates=samples[["batch"]])
corrector.summary().filter(like="coefficient").head().round(2)

# %%
# The top fold changes overshoot the truth, and most corrected ones lie near it. Three,
# the first among them, are false hits, which no correction can tell from real ones.
display = ForestDisplay.from_estimator(corrector)
display.ax_.plot(truth[display.names], range(15), "k|", ms=12, label="True")
display.ax_.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
display.ax_.set_xlabel("log2 fold change, with 95% intervals")
plt.show()
