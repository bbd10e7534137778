"""The paper's headline results. benchmarks/accuracy/paper_tables.py has them all."""

import numpy as np
import pandas as pd
import pytest
from literal import fit
from scipy import stats

from selbias_sk import SelectionBiasCorrector
from selbias_sk.datasets import make_one_sample
from selbias_sk.metrics import relative_mse, split_half_error

# A fifth of the paper's. Their Monte Carlo error adds about 1/200 to a squared error of
# about 1, and is not allowed for in the limits below.
N_BOOT = 200


@pytest.mark.parametrize("method", ["para-cor", "nonpara"])
@pytest.mark.parametrize("rho", [0, 0.5, 0.6, 0.7, 0.8])
@pytest.mark.slow
def test_table_1(shared, method, rho):
    paper = pd.read_csv(shared / "reference" / "paper_tables.csv")
    cell = paper.set_index(["table", "setting", "method"]).sort_index()
    cell = cell.loc[[(1, f"rho={rho}", method)]].iloc[0]
    ratios = []
    for seed in range(100):
        X, _, truth = make_one_sample(rho=rho, random_state=seed)
        fitted = fit(
            X, bootstrap=method, correction="paper", n_boot=N_BOOT, random_state=seed
        )
        ratios.append(relative_mse(fitted.corrected_, fitted.estimates_, truth))
    tolerance = max(0.03, 3 * np.hypot(stats.sem(ratios), cell["se"]))
    assert np.mean(ratios) == pytest.approx(cell["mean"], abs=tolerance)


@pytest.mark.parametrize(
    ("bootstrap", "correction"),
    [("para", "paper"), ("nonpara", "paper"), ("auto", "auto")],
)
@pytest.mark.slow
def test_split_half_error_on_prostate(prostate, bootstrap, correction):
    corrector = SelectionBiasCorrector(
        bootstrap=bootstrap, n_boot=N_BOOT, correction=correction
    )
    assert split_half_error(corrector, *prostate, random_state=0).mean() <= 198


def test_unadjusted_split_half_error_on_prostate(prostate):
    errors = split_half_error(None, *prostate, random_state=0)
    assert abs(errors.mean() - 729.62) < 3 * np.hypot(stats.sem(errors), 8.05)
