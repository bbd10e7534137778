"""
Luck that features share
========================

Five blocks of correlated features, whose true effects are near zero. Each block is
lucky or unlucky as a whole. A correction by rank takes that for a real effect, and the
adaptive correction takes it out. This draws the picture in :ref:`adaptive`.
"""

import matplotlib.pyplot as plt
import numpy as np

from selbias_sk import SelectionBiasCorrector
from selbias_sk.datasets import make_one_sample

X, _, truth = make_one_sample(rho=0.7, structure="negative_block_ar", random_state=0)
ordered, adaptive = (
    SelectionBiasCorrector(correction=name, random_state=0).fit(X)
    for name in ("ordered", "adaptive")
)
panels = {
    "Unadjusted": ordered.estimates_,
    "Ordered": ordered.corrected_,
    "Adaptive": adaptive.corrected_,
}

_, axes = plt.subplots(1, 3, figsize=(10, 3.2), sharey=True, layout="constrained")
for ax, (name, values) in zip(axes, panels.items(), strict=True):
    ax.plot(values - truth, ".", color="#0072B2", markersize=3)
    ax.axhline(0, color="grey", linestyle="--", linewidth=1)
    error = np.mean((values - truth) ** 2)
    ax.set(title=f"{name}: mean squared error {error:.2f}", xlabel="Feature")
    ax.title.set_fontsize("medium")
axes[0].set_ylabel("Error of t")
plt.show()
