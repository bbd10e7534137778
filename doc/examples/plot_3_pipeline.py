"""
Selecting features in a pipeline
================================

A pilot study of 60 tumours from the Wisconsin breast cancer data selects five
measurements for a classifier, and reports their effects. The other 509 tumours show
how those reports hold up.
"""

# %%
import matplotlib.pyplot as plt
from sklearn.datasets import load_breast_cancer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from selbias_sk import SelectionBiasCorrector
from selbias_sk.plotting import ForestDisplay

data = load_breast_cancer(as_frame=True)
X, y = data.data, data.target_names[data.target]
X_pilot, X_rest, y_pilot, y_rest = train_test_split(
    X, y, train_size=60, stratify=y, random_state=0
)
pipeline = make_pipeline(
    SelectionBiasCorrector(k=5, random_state=0), StandardScaler(), LogisticRegression()
).fit(X_pilot, y_pilot)
print(f"Accuracy on the other tumours: {pipeline.score(X_rest, y_rest):.2f}")

# %%
# With only 30 features, strong and highly correlated, picking the best adds little
# luck, and the correction is small.
ForestDisplay.from_estimator(pipeline, top=10)
plt.show()

# %%
# A t statistic grows with the number of rows, so compare studies by Cohen's d. Four of
# the five effects are still well above those in the other tumours. This pilot was lucky
# in many features at once, which no correction by rank can see.
pilot = pipeline[0].summary().query("selected")
rest = SelectionBiasCorrector(random_state=0).fit(X_rest, y_rest).summary()
pilot[["cohens_d"]].join(rest["cohens_d"], lsuffix="_pilot", rsuffix="_rest").round(2)
