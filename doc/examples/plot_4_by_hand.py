"""
Trying models by hand
=====================

Each idea for predicting the course of diabetes builds on the best one so far, and is
scored on the same 120 patients. Which gains were real? Read more in :ref:`sequential`.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_diabetes
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsRegressor

from selbias_sk.model_selection import leaderboard
from selbias_sk.plotting import HistoryDisplay

X, y = load_diabetes(return_X_y=True, as_frame=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, test_size=120, random_state=0)
tried = {}  # A dict keeps the order. Keep the ideas that failed too.


def attempt(name, model, columns):
    model.fit(X_train[columns], y_train)
    tried[name] = model.predict(X_test[columns])


attempt("bmi", LinearRegression(), ["bmi"])
attempt("bmi, age", LinearRegression(), ["bmi", "age"])
attempt("bmi, bp", LinearRegression(), ["bmi", "bp"])
three = ["bmi", "bp", "s5"]
attempt("bmi, bp, s5", LinearRegression(), three)
for extra in ["sex", "s1", "s2", "s3", "s4", "s6"]:
    attempt(f"three and {extra}", LinearRegression(), [*three, extra])
attempt("forest", RandomForestRegressor(random_state=0), three)
for k in [5, 15, 25, 40]:
    attempt(f"{k} neighbours", KNeighborsRegressor(k), three)

table = leaderboard(y_test, tried, "r2", sequential=True, random_state=0)
print(table[["trial", "score", "corrected", "inherited", "lower", "upper"]].round(3))
HistoryDisplay.from_table(table, label="R2")
plt.show()
