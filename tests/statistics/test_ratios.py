"""Hazard and odds ratios whose replicates are not refitted."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import sklearn
import statsmodels.api as sm
from literal import fit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.pipeline import make_pipeline

from selbias_sk import SelectionBiasCorrector
from selbias_sk.metrics import oracle_rank_bias, split_half_error
from selbias_sk.planning import follow_up_sample_size
from selbias_sk.plotting import CorrectionDisplay, ForestDisplay, RankBiasDisplay
from selbias_sk.resampling import BlockBootstrap, NonparametricBootstrap
from selbias_sk.statistics import LogHazardRatio, LogOddsRatio
from simulations import safety
from simulations.random_designs import draw_design

both = pytest.mark.parametrize("kind", [LogHazardRatio, LogOddsRatio])


def peer(kind, x, y, covariates):
    """Statsmodels' fit of one column."""
    rows, design = ~np.isnan(x), np.column_stack([x, covariates]).astype(float)
    if kind is LogOddsRatio:
        return sm.Logit(y[rows], sm.add_constant(design[rows], False)).fit(disp=False)
    return sm.PHReg(y[rows, 0], design[rows], y[rows, 1], ties="efron").fit()


def study(kind, rng, n=120, p=6, n_times=None):
    """Genotypes, a long-tailed column, and normal ones of which the first matters."""
    X, z = rng.normal(size=(n, p)), rng.normal(size=(n, 2))
    X[:, 1], X[:, 2] = rng.binomial(2, 0.3, n), np.exp(1.5 * X[:, 2])
    time = rng.exponential(np.exp(-0.7 * X[:, 0] - 0.5 * z[:, 0]))
    end = rng.exponential(size=n)
    time, event = np.minimum(time, end), time < end
    time = time if n_times is None else np.floor(n_times * time / time.max())
    return X, event if kind is LogOddsRatio else np.column_stack([time, event]), z


def correct(kind, X, y, covariates, groups=None, standardize=False, **options):
    options = {"n_boot": 200, "random_state": 0} | options
    corrector = SelectionBiasCorrector(kind(standardize=standardize), **options)
    return corrector.fit(X, y, groups, covariates)


def half_widths(fitted):
    return np.ptp(fitted.confidence_interval(), axis=1) / 2


@both
@pytest.mark.parametrize("n_times", [None, 8])
@pytest.mark.parametrize("missing", [0, 0.15])
def test_matches_statsmodels(rng, kind, n_times, missing):
    X, y, z = study(kind, rng, n_times=n_times)
    X[rng.random(X.shape) < missing] = np.nan
    table = pd.DataFrame({"age": 50 + 9 * z[:, 0], "site": rng.choice([*"abc"], 120)})
    dummies = pd.get_dummies(table, drop_first=True)
    for ours, theirs in [(table, dummies), (None, z[:, :0])]:
        fits = [peer(kind, x, y, theirs) for x in X.T]
        for standardize, name in [(False, "params"), (True, "tvalues")]:
            expected = [getattr(f, name)[0] for f in fits]
            for data in (X, sparse.csr_array(X)):
                found = kind(standardize=standardize)(data, y, ours)
                assert_allclose(found, expected, atol=1e-6, rtol=0)


@both
def test_scales_origins_and_the_order_of_rows_change_nothing(rng, kind):
    X, y, z = study(kind, rng, n_times=8)
    plain, scale = correct(kind, X, y, z), np.array([1e-60, 1, 1e60, 1, 3, 1])
    wald, moved = (
        correct(kind, A, y, c, standardize=True)
        for A, c in [(X, z), ((X + 1e4) * scale, z * 1e9 + 1e12)]
    )
    assert_allclose(moved.confidence_interval(), wald.confidence_interval(), atol=1e-4)
    tiny = correct(kind, X * 1e60, y, z)
    assert_allclose(1e60 * tiny.corrected_, plain.corrected_, atol=1e-5)
    order = rng.permutation(len(X))
    assert_allclose(kind()(X[order], y[order], z[order]), plain.estimates_)


@both
def test_an_outlier_that_agrees_leaves_a_finite_coefficient(rng, kind):
    X, y, z = study(kind, rng)
    first = y.argmax() if y.ndim == 1 else np.where(y[:, 1], y[:, 0], np.inf).argmin()
    rest = np.arange(len(X)) != first
    X[first, 0] = 1e5
    expected = peer(kind, X[rest, 0], y[rest], z[rest]).params[0]
    assert_allclose(kind()(X, y, z)[0], expected, atol=1e-4)


@both
def test_a_site_with_no_events_is_as_good_as_left_out(rng, kind):
    X, y, z = study(kind, rng)
    event = y if y.ndim == 1 else y[:, 1] > 0
    idle = ~event & (np.arange(len(X)) < 20)
    covariates = {"site": np.where(idle, "a", "b"), "z": z[:, 0]}
    expected = [peer(kind, x[~idle], y[~idle], z[~idle, 0]).params[0] for x in X.T]
    assert_allclose(correct(kind, X, y, covariates).estimates_, expected, atol=1e-6)
    without = kind()(X[~idle], y[~idle])
    assert_allclose(kind()(X, y, covariates["site"]), without, atol=1e-6)


def test_rows_in_no_risk_set_do_not_hide_that_no_carrier_has_an_event():
    time, x = np.arange(1.0, 201), np.zeros(200)
    x[:3], x[[50, 100]] = 1, 5000
    y = np.column_stack([time, (time % 2 == 0) & (time > 4)])
    assert np.isnan(LogHazardRatio()(x[:, None], y)).all()


@both
@pytest.mark.filterwarnings("ignore:The estimate is undefined")
def test_a_variant_of_one_family_keeps_its_error(rng, kind):
    _, y, z = study(kind, rng, n=600)
    family = np.arange(600) // 6
    X = 1 * (family[:, None] == np.arange(100))
    ratios = half_widths(correct(kind, X, y, z, family)) / half_widths(
        correct(kind, X, y, z)
    )
    assert np.nanmin(ratios) > 0.75 and np.nanmedian(ratios) < 1.5


def test_outliers_with_early_events_are_no_sure_hits(rng):
    y = np.column_stack([rng.exponential(size=400), rng.random(400) < 0.4])
    X = np.exp(2 * rng.normal(size=(400, 1000))).round()
    top = correct(LogHazardRatio, X, y, None, standardize=True).summary().head(10)
    assert top["estimate"].min() > 3 and (top["lower"] < 0).mean() >= 0.7


@both
@pytest.mark.parametrize("standardize", [False, True])
def test_columns_with_no_finite_coefficient(rng, kind, standardize):
    X, y, z = study(kind, rng)
    event, perfect = (y, 1.0 * y) if y.ndim == 1 else (y[:, 1] > 0, -y[:, 0])
    carriers = ~event & (np.arange(len(X)) < 30)
    undefined = [np.ones(len(X)), carriers, 3 * z[:, 0] - z[:, 1], X[:, 0] * np.nan]
    odd = np.column_stack([perfect, -perfect, *undefined, X])
    options = {"standardize": standardize, "nan_policy": "omit"}
    with pytest.warns(UserWarning, match="2, 3, 4, 5,.*infinite.* 0, 1,") as caught:
        fitted = correct(kind, odd, y, z, **options)
    assert len(caught) == 1 and fitted.get_support()[:2].all()
    assert_array_equal(fitted.corrected_[:6], [np.inf, -np.inf, *[np.nan] * 4])
    alone = correct(kind, X, y, z, **options)
    assert_allclose(fitted.corrected_[6:], alone.corrected_, atol=1e-5)


def test_a_column_that_nearly_orders_the_times_is_right_or_undefined(rng):
    y = np.column_stack([np.arange(200.0), np.ones(200)])
    X = y[:, :1] + rng.normal(size=(200, 3)) * [3, 1, 0]
    X[100, 2] += 1.001  # Its coefficient is finite, but overflows any sum of risks.
    found = LogHazardRatio()(X, y)
    assert np.isfinite(found[:2]).all() and np.isnan(found[2])
    for x, slope in zip(X.T[:2], found, strict=False):
        means = [
            stats.gmean(np.exp(x[i:]), weights=np.exp(slope * (x[i:] - x[i:].min())))
            for i in range(200)
        ]
        assert_allclose(np.log(means).sum(), x.sum(), atol=1e-5)


@pytest.mark.slow
@both
@pytest.mark.parametrize(("n", "tolerance"), [(400, 0.15), (50, 0.4)])
def test_corrections_agree_with_a_loop_that_refits(rng, kind, n, tolerance):
    X, y, z = study(kind, rng, n, p=30, n_times=20)
    X = np.delete(X, 2, axis=1)
    ours = correct(kind, X, y, z[:, :1], n_boot=100, correction="paper")
    resampler = NonparametricBootstrap(stratify=y.ndim == 1)

    # One seed draws the same rows, which the first column names.
    def refit(numbered, y):
        rows = numbered[:, 0].astype(int)
        return kind()(X[rows], y, z[rows, :1])

    numbered = np.arange(n)[:, None]
    loop = fit(
        numbered,
        y,
        statistic=refit,
        bootstrap=resampler,
        n_boot=100,
        correction="paper",
    )
    gaps = (ours.corrected_ - loop.corrected_) / (half_widths(loop) / 1.96)
    assert np.sqrt(np.mean(gaps**2)) < tolerance
    assert abs(np.median(half_widths(ours) / half_widths(loop)) - 1) < tolerance


@both
@pytest.mark.parametrize(
    "bootstrap", ["auto", "para", "para-uncor", "half", BlockBootstrap(2)]
)
def test_one_column_gets_the_usual_interval_under_each_resampler(rng, kind, bootstrap):
    X, y, z = study(kind, rng, n=1000)
    fitted = correct(kind, X[:, :1], y, z, bootstrap=bootstrap, n_boot=2000)
    se = peer(kind, X[:, 0], y, z).bse[0]
    assert_allclose(half_widths(fitted), 1.96 * se, rtol=0.1)
    assert abs(fitted.bias_[0]) < 4 * se / np.sqrt(2000)


@both
@pytest.mark.parametrize("bootstrap", ["auto", "para"])
def test_copies_of_a_row_count_once_as_a_group(rng, kind, bootstrap):
    X, y, z = study(kind, rng, n=300)
    X, rows = X[:, :1], np.repeat(np.arange(300), 4)
    options = {"bootstrap": bootstrap, "n_boot": 2000}
    once = correct(kind, X, y, z, **options)
    grouped = correct(kind, X[rows], y[rows], z[rows], rows, **options)
    assert_allclose(half_widths(grouped), half_widths(once), rtol=0.1)
    plans = [follow_up_sample_size(f)["n_unadjusted"] for f in (grouped, once)]
    assert_allclose(*plans, rtol=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("ratio", ["hazard", "odds"])
@pytest.mark.parametrize("standardize", [False, True])
def test_with_twenty_events_the_top_rows_gain_and_are_covered(ratio, standardize):
    design = draw_design("ratios", 0) | {
        "ratio": ratio,
        "standardize": standardize,
        "events": 20,
        "n_effects": 100,
        "effects": "sparse",
    }
    outcome = safety.measure(design, [0], least=30, most=30)
    assert outcome.warned < 0.5 and outcome.error < 1
    assert outcome.coverage > 0.9 - 2 * outcome.coverage_se


@both
def test_tables_plots_plans_and_pickles(rng, kind):
    X, y, z = study(kind, rng)
    plain, wald = (correct(kind, X, y, z, standardize=s, k=2) for s in (False, True))
    table = pickle.loads(pickle.dumps(wald)).summary().sort_index()
    assert_allclose(table["coefficient"], plain.estimates_)
    assert "coefficient" not in plain.summary()
    for fitted, column in [(plain, "corrected"), (wald, "coefficient_corrected")]:
        display = ForestDisplay.from_estimator(fitted)
        assert_allclose(display.corrected, fitted.summary()[column])
        for other in (CorrectionDisplay, RankBiasDisplay):
            assert other.from_estimator(fitted).ax_.has_data()
        plan = follow_up_sample_size(fitted)
        size = abs(peer(kind, X[:, 0], y, z).tvalues[0])
        assert list(plan.index) == list(fitted.summary().index[:2])
        assert_allclose(plan.loc["x0", "n_unadjusted"], (2.8016 / size) ** 2, rtol=0.3)


@both
def test_routing_split_halves_and_cores(rng, kind):
    X, y, z = study(kind, rng, p=40)
    corrector = SelectionBiasCorrector(
        kind(), n_boot=200, k=3, random_state=0, n_jobs=2
    )
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(corrector, "passthrough").fit(X, y, covariates=z)
    assert_array_equal(pipeline[0].corrected_, correct(kind, X, y, z).corrected_)
    assert pipeline.transform(X).shape == (120, 3)
    ours, raw = (
        split_half_error(
            method,
            X,
            y,
            covariates=z,
            statistic=kind(),
            k=3,
            n_splits=10,
            random_state=0,
        ).mean()
        for method in (corrector, None)
    )
    assert ours < raw


def test_the_oracle_of_two_null_columns():
    def simulate(rng):
        y = np.column_stack([rng.exponential(size=100), np.ones(100)])
        return rng.normal(size=(100, 2)), y

    wald = LogHazardRatio(standardize=True)
    bias = oracle_rank_bias(
        simulate, [0, 0], statistic=wald, n_boot=100, random_state=0
    )
    assert_allclose(bias, [-0.56, 0.56], atol=3 * 0.83 / 10)


@both
def test_memory_grows_with_neither_replicates_nor_the_square_of_the_rows(rng, kind):
    def peak(n, n_boot):
        X, y, z = study(kind, rng, n)
        tracemalloc.start()
        correct(kind, X, y, z, n_boot=n_boot)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    small = peak(5000, 1000)
    assert peak(5000, 3000) < 1.1 * small and peak(20_000, 400) < 5 * small


@both
def test_covariates_that_cannot_be_used(rng, kind):
    X, y, z = study(kind, rng)
    outcome = y if y.ndim == 1 else -stats.rankdata(y[:, 0])
    for covariates, message in [
        (z[:, [0, 0]], "collinear with each other"),
        (np.ones(120), "are constant"),
        (outcome, "predict y perfectly"),
    ]:
        with pytest.raises(ValueError, match=message):
            correct(kind, X, y, covariates)
    with pytest.warns(UserWarning, match="coefficients, which number 21"):
        correct(kind, X, y, rng.normal(size=(120, 20)))

    class Own(kind):
        def __call__(self, X, y=None):
            return 2 * super().__call__(X, y)

    with pytest.raises(ValueError, match="overrides __call__"):
        correct(Own, X, y, z)
    assert_allclose(correct(Own, X, y, None, n_boot=5).estimates_, 2 * kind()(X, y))


def test_a_subclass_s_own_weighted_is_not_passed_over(rng):
    class Own(LogOddsRatio):
        def weighted(self, X, y, weights):
            return 2 * super().weighted(X, y, weights)

    with pytest.raises(ValueError, match="overrides weighted"):
        correct(Own, *study(LogOddsRatio, rng))
