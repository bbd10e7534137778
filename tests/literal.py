"""The method and the statistics written out plainly, to test the package against."""

import tracemalloc

import numpy as np
from scipy import stats
from sklearn.isotonic import IsotonicRegression

from selbias_sk import SelectionBiasCorrector

#: The seconds after which a wait has hung, however busy the machine.
HUNG = 300


def fit(X, y=None, groups=None, covariates=None, **parameters):
    parameters = {"n_boot": 100, "random_state": 0} | parameters
    return SelectionBiasCorrector(**parameters).fit(X, y, groups, covariates)


def fit_paper(*data, **parameters):
    return fit(*data, correction="paper", **parameters)


def peak(job, *arguments, **options):
    """The most memory that the call holds at once."""
    tracemalloc.start()
    try:
        job(*arguments, **options)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def assert_same_table(ours, theirs, **tolerances):
    assert list(ours.columns) == list(theirs.columns)
    np.testing.assert_allclose(ours.astype(float), theirs.astype(float), **tolerances)


def assert_same_but_for_monte_carlo_error(ours, theirs):
    """Of two leaderboards with 1000 replicates, to three of those errors."""
    assert list(ours.columns) == list(theirs.columns)
    ours = ours.set_axis(theirs.index)
    se = (theirs["upper"] - theirs["lower"]) / (2 * 1.96)
    for name in theirs:
        scale = 0.5 if name == "win_rate" else se * (theirs[name].dtype.kind == "f")
        gap = abs(1.0 * ours[name] - 1.0 * theirs[name])
        assert (gap <= 3 * scale / np.sqrt(1000)).all(), name


def errors_by_rank(truth, replicates):
    return np.array([(d_b - truth)[np.argsort(d_b)] for d_b in replicates])


def correct(estimates, replicates, n_passes=1):
    corrected = estimates
    for _ in range(n_passes):
        errors = errors_by_rank(corrected, corrected + (replicates - estimates))
        corrected = estimates - errors.mean(axis=0)[np.argsort(np.argsort(estimates))]
    return corrected


def correct_by_precision(estimates, replicates, n_passes=1, sd=None):
    errors, corrected = replicates - estimates, estimates
    sd = errors.std(axis=0) if sd is None else sd
    for _ in range(n_passes):
        at_rank, bias = np.argsort(corrected + errors), np.empty(len(sd))
        for rank, j in enumerate(np.argsort(estimates)):
            h = at_rank[:, rank]
            r = np.minimum(1, 2 * sd[j] / sd[h])
            bias[j] = np.sum(r**4 * errors[np.arange(len(h)), h]) / np.sum(r**2)
        corrected = IsotonicRegression().fit_transform(
            estimates, estimates - bias, sample_weight=sd**-2
        )
    return corrected


def assert_same_rank_bias(fitted, replicates):
    """Within 4.5 standard errors at every rank."""
    errors = errors_by_rank(fitted.estimates_, replicates)
    assert fitted.correction_ == "paper"
    ours = fitted.bias_se_[np.argsort(fitted.estimates_)]
    se = np.hypot(errors.std(axis=0) / np.sqrt(len(errors)), ours)
    np.testing.assert_array_less(abs(fitted.rank_bias_ - errors.mean(axis=0)), 4.5 * se)
    return errors


def _classes(X, y):
    return [X[y == label] for label in np.unique(y)]


def _pearson(X, y):
    return np.corrcoef(X.T, y)[-1, :-1]


SCIPY = {
    "one_sample_t": lambda X, y=None: stats.ttest_1samp(X, 0).statistic,
    "two_sample_t": lambda X, y: stats.ttest_ind(*_classes(X, y)[::-1]).statistic,
    "welch_t": lambda X, y: stats.ttest_ind(*_classes(X, y)[::-1], equal_var=False)[0],
    "anova_f": lambda X, y: stats.f_oneway(*_classes(X, y)).statistic,
    "correlation": _pearson,
    "mean": lambda X, y=None: X.mean(axis=0),
    "mean_difference": lambda X, y: X[y == 1].mean(axis=0) - X[y == 0].mean(axis=0),
}


def target_for(name, X, y):
    """A y that suits the statistic, made from two classes."""
    if name == "log_hazard_ratio":
        return np.column_stack([1 + np.arange(len(y)) // 3, y])
    if name in ("one_sample_t", "mean"):
        return None
    if name == "correlation":
        return np.nan_to_num(X[:, 0]) + 3 * np.sin(np.arange(len(X)))
    return np.arange(len(X)) % 3 if name == "anova_f" else y


def error_sd(fitted):
    """The standard deviation behind the intervals, from one too short to be clipped."""
    upper = fitted.confidence_interval(0.1)[:, 1]
    return (upper - fitted.corrected_) / stats.norm.ppf(0.55)


def climb(rng, n_rows=100, n_trials=25):
    """Each trial draws a fifth of the best one's losses anew. All truly average 1."""
    losses = [rng.exponential(size=n_rows)]
    for _ in range(n_trials - 1):
        best, new = min(losses, key=np.mean), rng.exponential(size=n_rows)
        losses.append(np.where(rng.random(n_rows) < 0.2, new, best))
    return np.transpose(losses)
