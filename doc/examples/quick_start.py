"""
Quick start
===========

Correct 5000 t statistics of simulated data, whose true effects are known, and print
the ten largest. This needs no optional dependency.
"""

import numpy as np

from selbias_sk import SelectionBiasCorrector
from selbias_sk.datasets import make_two_sample

X, y, truth = make_two_sample(
    n_features=5000, n_informative=500, shift=0.3, rho=0.1, random_state=0
)
corrector = SelectionBiasCorrector(random_state=0).fit(X, y)

top = np.argsort(-np.abs(corrector.estimates_))[:10]
table = np.column_stack([corrector.estimates_, corrector.corrected_, truth])[top]
print("feature         raw  corrected   true")
for feature, (raw, corrected, true) in zip(top, table, strict=True):
    print(f"{feature:7d}  {raw:10.2f}  {corrected:9.2f}  {true:5.2f}")
print("mean size {:9.2f}  {:9.2f}  {:5.2f}".format(*np.abs(table).mean(axis=0)))
