"""
Why correlation matters
=======================

Does it matter whether a correction knows that the features are correlated? We simulate
the design of the paper's Table 1: 500 t statistics with one common correlation, and
true effects near zero. The error is the squared error of the 50 most extreme, as a
share of that with no correction, so lower is better.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np

from selbias_sk import SelectionBiasCorrector
from selbias_sk.baselines import james_stein
from selbias_sk.datasets import make_one_sample
from selbias_sk.metrics import relative_mse

RHOS = [0, 0.2, 0.4, 0.6, 0.7, 0.8]


def errors(correction, **design):
    X, _, truth = make_one_sample(**design)
    rows, independent = (
        SelectionBiasCorrector(
            bootstrap=name, correction=correction, n_boot=200, random_state=0
        ).fit(X)
        for name in ("nonpara", "para-uncor")
    )
    raw = rows.estimates_
    values = [rows.corrected_, independent.corrected_, james_stein(raw)]
    return [relative_mse(corrected, raw, truth) for corrected in values]


def draw(title, correction, effects=None):
    runs = [
        [errors(correction, rho=rho, effects=effects, random_state=s) for rho in RHOS]
        for s in range(30)
    ]
    means = np.mean(runs, axis=0)
    _, ax = plt.subplots(figsize=(6.4, 4), layout="constrained")
    ax.plot(RHOS, means[:, 0], "o-", c="#0072B2", label="Bootstrap of whole rows")
    ax.plot(RHOS, means[:, 1], "s-", c="#D55E00", label="Bootstrap as if independent")
    ax.plot(RHOS, means[:, 2], "^-", c="#009E73", label="James-Stein")
    ax.axhline(1, color="grey", linestyle="--", label="No correction")
    ax.set(title=title, ylim=(0, 2.8))
    ax.set(xlabel="Correlation between features", ylabel="Error (lower is better)")
    ax.legend()
    plt.show()


# %%
# The paper's finding
# -------------------
# Correlated estimates are lucky together, so their extremes stand out less. A bootstrap
# that takes them as independent corrects too much, and at a correlation of 0.8 it has
# about twice the error of no correction. James-Stein, which also assumes independence,
# gains nothing there. The bootstrap of whole rows helps at every correlation.
draw("The paper's method", "paper")

# %%
# What the default changes
# ------------------------
# The default keeps effects in order, and stops them at zero. At worst it pulls them all
# to about zero, and in this design that is nearly the truth. So correcting too much
# does no harm, and the bootstrap as if independent is even ahead from 0.2 to 0.7.
draw("The default, with effects near zero", "ordered")

# %%
# That gain belongs to the design. When the true effects are spread out, ignoring a
# strong correlation is again worse than no correction. The bootstrap of whole rows,
# which is the default, helps in all three pictures.
spread = np.random.default_rng(0).normal(0, 1.5, 500)
draw("The default, with effects spread out", "ordered", spread)
