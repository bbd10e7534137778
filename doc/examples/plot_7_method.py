"""
The method, step by step
========================

Six made-up effects, corrected in a few lines of NumPy. This draws the picture in
:ref:`method`.
"""

import matplotlib.pyplot as plt
import numpy as np

rng = np.random.default_rng(0)
truth = np.array([-0.6, -0.3, 0.0, 0.1, 0.4, 0.7])
estimates = np.array([-0.9, -1.9, 0.5, -0.2, 2.1, 1.3])  # The truth, plus luck.

replicates = estimates + rng.normal(size=(1000, 6))
order = np.argsort(replicates)
errors = np.take_along_axis(replicates - estimates, order, axis=1)
rank_bias = errors.mean(axis=0)
corrected = estimates - rank_bias[np.argsort(np.argsort(estimates))]

colours = np.array(["#0072B2", "#56B4E9", "#009E73", "#CC79A7", "#E69F00", "#D55E00"])
_, ((a, b), (c, d)) = plt.subplots(2, 2, figsize=(9, 6), layout="constrained")


def follow(ax, stages, title):
    """Join each effect's values from one stage to the next."""
    for values, colour in zip(np.transpose([*stages.values()]), colours, strict=True):
        ax.plot(values, range(len(stages)), "o-", color=colour)
    ax.set_yticks(range(len(stages)), stages)
    ax.set(title=title, xlim=(-4.5, 4.5), ylim=(len(stages) - 0.7, -0.3))


follow(a, {"true": truth, "estimated": estimates}, "1. Luck spreads the estimates")

for row, replicate in enumerate(replicates[:15], start=1):
    b.scatter(replicate, [row] * 6, c=colours, s=18)
    b.scatter(replicate.max(), row, s=90, facecolors="none", edgecolors="black")
b.set(title="2. Resample; ring each winner", ylabel="replicate", xlim=(-4.5, 4.5))
b.set_yticks([1, 5, 10, 15])

c.hist(errors[:, -1], bins=30, color="#BBBBBB")
c.axvline(rank_bias[-1], color="black", label=f"bias: {rank_bias[-1]:.2f}")
c.set(title="3. Average the winners' errors", yticks=[])
c.set_xlabel("winner minus its own estimate")
c.legend(frameon=False)

stages = {"estimated": estimates, "corrected": corrected, "true": truth}
follow(d, stages, "4. Subtract the bias, rank by rank")
plt.show()
