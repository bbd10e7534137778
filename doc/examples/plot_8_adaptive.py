"""
Luck that features share
========================

Sixty studies of 500 correlated features, whose true effects are near zero. In each, the
features are lucky or unlucky together. A correction by rank takes that for a real
effect, and the adaptive correction takes much of it out. This draws the picture in
:ref:`adaptive`.
"""

import matplotlib.pyplot as plt
import numpy as np

from selbias_sk import SelectionBiasCorrector
from selbias_sk.datasets import make_one_sample


def mean_errors(seed):
    X, _, truth = make_one_sample(rho=0.5, random_state=seed)
    fits = [
        SelectionBiasCorrector(n_boot=200, correction=name, random_state=0).fit(X)
        for name in ("ordered", "adaptive")
    ]
    values = [fits[0].estimates_, *(fit.corrected_ for fit in fits)]
    return np.mean(values - truth, axis=1)


luck, ordered, adaptive = np.transpose([mean_errors(seed) for seed in range(60)])

_, ax = plt.subplots(figsize=(6.4, 4), layout="constrained")
ax.plot(luck, ordered, "x", color="#D55E00", label="Ordered")
ax.plot(luck, adaptive, "o", color="#0072B2", label="Adaptive")
ax.axhline(0, color="grey", linestyle="--", linewidth=1)
ax.set_xlabel("Shared luck: the mean error of a study's raw t")
ax.set_ylabel("Mean error after correction")
ax.legend()
plt.show()
