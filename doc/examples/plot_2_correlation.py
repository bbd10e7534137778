"""
Why correlation matters
=======================

Correlated estimates are lucky or unlucky together, so their extremes are less biased.
A method that assumes independence corrects too much, and can do worse than no
correction.
"""

import matplotlib.pyplot as plt
import numpy as np

from selbias_sk import SelectionBiasCorrector
from selbias_sk.baselines import james_stein
from selbias_sk.datasets import make_one_sample
from selbias_sk.metrics import relative_mse


def errors(rho, seed):
    X, _, truth = make_one_sample(rho=rho, random_state=seed)
    fits = [
        SelectionBiasCorrector(bootstrap=name, n_boot=200, random_state=seed).fit(X)
        for name in ("nonpara", "para-uncor")
    ]
    raw = fits[0].estimates_
    corrections = [fit.corrected_ for fit in fits] + [james_stein(raw)]
    return [relative_mse(corrected, raw, truth) for corrected in corrections]


rhos = [0, 0.2, 0.4, 0.6, 0.7, 0.8]
means = np.mean([[errors(rho, seed) for rho in rhos] for seed in range(30)], axis=0)

_, ax = plt.subplots(layout="constrained")
ax.plot(rhos, means[:, 0], "o-", color="#0072B2", label="Bootstrap of whole rows")
ax.plot(
    rhos, means[:, 1], "s-", color="#D55E00", label="Bootstrap, independent features"
)
ax.plot(rhos, means[:, 2], "^-", color="#009E73", label="James-Stein")
ax.axhline(1, color="grey", linestyle="--", label="No correction")
ax.set(xlabel="Correlation between features", ylabel="Relative MSE of the 50 extremes")
ax.legend()
plt.show()
