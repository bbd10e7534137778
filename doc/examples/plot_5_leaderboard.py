"""
Is the winner really ahead?
===========================

Thirty classifiers of handwritten digits compete on 100 images. Each sees its own random
share of the pixels, and is run twice. A further 1397 images show their real accuracy.
"""

# %%
# A long table of scores
# ----------------------
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.datasets import load_digits
from sklearn.neighbors import KNeighborsClassifier

from selbias_sk.model_selection import leaderboard_from_scores
from selbias_sk.plotting import LeaderboardDisplay

X, y = load_digits(return_X_y=True)
rng = np.random.default_rng(0)
pool, test, rest = np.split(rng.permutation(len(y)), [300, 400])

runs, later = [], {}
for number in range(30):
    team, pixels = f"team_{number}", X[:, rng.permutation(64)[: rng.integers(10, 40)]]
    for _ in range(2):
        train = rng.choice(pool, 250, replace=False)
        model = KNeighborsClassifier(3).fit(pixels[train], y[train])
        right = model.predict(pixels[test]) == y[test]
        runs.append(pd.DataFrame({"team": team, "image": test, "right": right}))
    later[team] = model.score(pixels[rest], y[rest])
scores = pd.concat(runs)
scores.head()

# %%
# The leaderboard
# ---------------
# The leader loses three points. ``later`` is the accuracy on the further images, and
# lies in each interval. It shows that the first two were in fact not lucky: the
# correction is right on average, not in every contest.
table = leaderboard_from_scores(
    scores, model="team", item="image", value="right", random_state=0
)
table.assign(later=later).head().round(3)

# %%
# Any of the shaded teams could be the best: a hundred images cannot tell them apart.
LeaderboardDisplay.from_table(table, top=20, label="Accuracy")
plt.show()
