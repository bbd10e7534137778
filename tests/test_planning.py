import numpy as np
import pytest
from literal import fit
from numpy.testing import assert_allclose
from statsmodels.stats.power import NormalIndPower, TTestIndPower, TTestPower

from selbias_sk import correct_estimates
from selbias_sk.planning import follow_up_sample_size
from selbias_sk.statistics import LinearModel


@pytest.mark.parametrize("analysis", [TTestPower(), TTestIndPower()])
@pytest.mark.parametrize(("power", "alpha"), [(0.8, 0.05), (0.95, 1e-4)])
def test_matches_statsmodels(two_classes, analysis, power, alpha):
    def reference(d, n):
        # statsmodels gives NaN where the far tail is too small for SciPy to compute.
        both_tails = analysis.power(d, n, alpha)
        near_tail = analysis.power(d, n, alpha / 2, alternative="larger")
        return np.where(np.isnan(both_tails), near_tail, both_tails)

    X, y = two_classes
    fitted = fit(X, y if isinstance(analysis, TTestIndPower) else None, k="all")
    table = follow_up_sample_size(fitted, power=power, alpha=alpha)
    assert_allclose(table["d_corrected"], fitted.summary()["cohens_d"])
    for kind in ("unadjusted", "corrected"):
        d, n = table[f"d_{kind}"].abs().to_numpy(), table[f"n_{kind}"].to_numpy()
        assert np.isinf(n[d == 0]).all()
        d, n = d[d > 0], n[d > 0]
        assert (reference(d, n) >= power).all()
        assert (reference(d, n - 1) < power).all()
    top = table.head(5)
    expected = reference(top["d_corrected"].abs(), top["n_unadjusted"])
    assert_allclose(top["power_unadjusted"], expected, atol=1e-6)


def test_the_unadjusted_effect_is_cohen_s_d(two_classes):
    X, _ = two_classes
    table = follow_up_sample_size(fit(X, k=3))
    columns = X[:, [int(name[1:]) for name in table.index]]
    assert_allclose(table["d_unadjusted"], columns.mean(0) / columns.std(0, ddof=1))


def test_infinite_and_zero_effects():
    y = np.arange(40) % 2
    X = np.column_stack([y, np.arange(40) // 2])
    assert follow_up_sample_size(fit(X, y))["n_unadjusted"].tolist() == [2, np.inf]


def test_bad_input(two_classes):
    with pytest.raises(ValueError, match="need a t statistic"):
        follow_up_sample_size(fit(*two_classes, statistic="anova_f"))
    with pytest.raises(ValueError, match="power"):
        follow_up_sample_size(fit(*two_classes), power=80)


def test_summary_statistics_get_multiples_of_the_present_size(rng):
    result = correct_estimates(
        np.append(rng.normal(0, 0.2, 99), np.nan), 0.1, random_state=0
    )
    table = follow_up_sample_size(result, power=0.9)
    assert len(table) == 99
    top, power = table.head(5), NormalIndPower().power
    assert_allclose(top["z_corrected"], result.summary()["corrected"].head(5) / 0.1)
    assert_allclose(power(top["z_corrected"], top["n_corrected"], 0.05, ratio=0), 0.9)
    assert_allclose(
        power(top["z_corrected"], top["n_unadjusted"], 0.05, ratio=0),
        top["power_unadjusted"],
    )


def test_a_linear_model_plans_from_its_coefficients(two_classes):
    plain = follow_up_sample_size(fit(*two_classes, k="all"))
    table = follow_up_sample_size(
        fit(*two_classes, statistic=LinearModel(False), k="all")
    )
    assert_allclose(table["d_unadjusted"][plain.index], plain["d_unadjusted"])
    assert_allclose(
        table["coefficient_corrected"] / table["coefficient"],
        table["d_corrected"] / table["d_unadjusted"],
    )
