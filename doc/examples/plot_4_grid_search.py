"""
An honest score for a grid search
=================================

We tune a decision tree on 60 tumours from the Wisconsin breast cancer data, and keep
the other 509 to see how good the winner really is.
"""

# %%
import matplotlib.pyplot as plt
from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import train_test_split
from sklearn.tree import DecisionTreeClassifier

from selbias_sk.model_selection import CorrectedGridSearchCV
from selbias_sk.plotting import LeaderboardDisplay

X, X_rest, y, y_rest = train_test_split(
    *load_breast_cancer(return_X_y=True), train_size=60, random_state=0
)
grid = {"max_depth": [1, 2, 3, None], "max_features": [1, 2, 3, 5, 8, 13, 21]}
search = CorrectedGridSearchCV(
    DecisionTreeClassifier(random_state=0), grid, random_state=0
).fit(X, y)

lower, upper = search.confidence_interval()
print(f"best_score_       {search.best_score_:.3f}")
print(f"corrected_score_  {search.corrected_score_:.3f} ({lower:.3f} to {upper:.3f})")
print(f"on the other rows {search.score(X_rest, y_rest):.3f}")

# %%
# The correction takes off one point, and the winner's real score is four points lower
# still, inside the interval. The candidates make much the same mistakes, so little of
# the gap came from choosing among them: these 60 tumours were easy for all. One search
# is one draw; see :ref:`the error over many <search_results>`.
#
# Nine candidates tie for first place, and none shown is ruled out as the best.
LeaderboardDisplay.from_estimator(search, top=10)
plt.show()
