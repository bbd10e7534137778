"""
A league table from counts
==========================

Which of 300 adverts has the best click rate? Each was shown between 15 and 3000 times,
and some have no clicks. The data is simulated, so the true rates are known.
"""

# %%
# From counts to rates
# --------------------
# The counts are all that it needs.
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from selbias_sk import correct_rates
from selbias_sk.plotting import ForestDisplay

rng = np.random.default_rng(0)
ads = pd.DataFrame({"views": np.geomspace(15, 3000, 300).astype(int)})
ads["true"] = rng.beta(16, 184, len(ads))
ads["clicks"] = rng.binomial(ads["views"], ads["true"])
ads = ads.add_prefix("ad_", axis=0)

result = correct_rates(ads["clicks"], ads["views"])
table = ads.join(result.summary()[["estimate", "corrected", "lower", "upper"]])

# %%
# The raw leaders were seldom shown. Four of the five have ordinary true rates. The
# third is truly good, but 50 views cannot show it.
table.nlargest(5, "estimate").round(3)

# %%
# Those with the highest lower limits are truly better than the average of 0.08.
table.nlargest(5, "lower").round(3)

# %%
# Few views, large correction
# ---------------------------
# Adverts with no clicks move up toward the centre. Those with many views move least.
_, ax = plt.subplots(layout="constrained")
ax.plot("views", "estimate", "x", data=table, color="#D55E00", ms=4, label="Raw")
ax.plot("views", "corrected", "o", data=table, color="#0072B2", ms=3, label="Corrected")
ax.axhline(result.center, color="grey", linestyle="--", label="Centre")
ax.set(xscale="log", xlabel="Views", ylabel="Click rate")
ax.legend()
plt.show()

# %%
# By default the forest plot shows those that differ most clearly from the centre, on
# either side. Here we name the ten that are most surely good.
ForestDisplay.from_estimator(result, top=table.nlargest(10, "lower").index)
plt.show()
