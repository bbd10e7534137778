"""
A leaderboard
=============

Sixty classifiers of handwritten digits compete on a test set of 100 images. Each sees
its own random half of the pixels. A further 1397 images show their real accuracy.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_digits
from sklearn.neighbors import KNeighborsClassifier

from selbias_sk.model_selection import leaderboard
from selbias_sk.plotting import LeaderboardDisplay

X, y = load_digits(return_X_y=True)
rng = np.random.default_rng(0)
train, test, rest = np.split(rng.permutation(len(y)), [300, 400])

predictions, later = {}, {}
for team in range(60):
    pixels = X[:, rng.permutation(64)[:32]]
    model = KNeighborsClassifier(3).fit(pixels[train], y[train])
    predictions[f"team_{team}"] = model.predict(pixels[test])
    later[f"team_{team}"] = model.score(pixels[rest], y[rest])

table = leaderboard(y[test], predictions, scoring="accuracy", random_state=0)
table.assign(later=later).head().round(3)

# %%
# ``win_rate`` shows how firm the first place is.
LeaderboardDisplay.from_table(table, top=12, label="Accuracy")
plt.show()
