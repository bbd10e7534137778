import literal
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_array_less
from scipy import linalg, sparse, stats

from selbias_sk import baselines, correct_estimates
from selbias_sk._estimates import _noise


@pytest.fixture
def blocks(rng):
    """The second is singular, and the third is a single estimate."""
    shapes = [(4, 30), (6, 3)]
    drawn = [rng.normal(size=shape) + rng.normal(size=shape[1]) for shape in shapes]
    return [*map(np.corrcoef, drawn), np.ones((1, 1))]


def assert_agrees_with_a_literal_loop(z, corr, result, rng):
    errors = literal.errors_by_rank(z, rng.multivariate_normal(z, corr, 4000))
    order = np.argsort(z)
    se = np.hypot(result.bias_se[order], errors.std(axis=0) / np.sqrt(4000))
    assert_array_less(abs(result.bias[order] - errors.mean(axis=0)), 4.5 * se)


@pytest.mark.parametrize("form", ["none", "dense", "blocks", "sparse"])
def test_each_form_of_correlation(blocks, rng, form):
    order = np.arange(11) if form == "blocks" else rng.permutation(11)
    dense = linalg.block_diag(*blocks)[order][:, order]
    corr = {"none": None, "dense": dense, "blocks": blocks}.get(
        form, sparse.coo_matrix(dense)
    )
    z = 0.3 * rng.normal(size=11)
    result = correct_estimates(
        z, corr=corr, correction="paper", n_boot=4000, random_state=0
    )
    assert_agrees_with_a_literal_loop(
        z, np.eye(11) if corr is None else dense, result, rng
    )
    # The draws themselves have the correlation asked for.
    expected = np.eye(11) if corr is None else dense
    for single in (False, True):
        draws = _noise.CorrelatedNoise(np.isfinite(z), corr, single=single)(rng, 50_000)
        assert_allclose(np.cov(draws.T), expected, atol=4.5 * np.sqrt(2 / 50_000))


def test_a_long_singular_band_of_correlations(rng):
    # Each estimate has a copy, and shares half of its noise with each neighbour.
    place = rng.permutation(1100) // 2
    corr = np.maximum(1 - abs(place - place[:, None]) / 2, 0)
    noise = _noise.CorrelatedNoise(np.ones(1100, bool), sparse.coo_matrix(corr))
    # Of 600,000 correlations, none should be off by six standard errors.
    assert_allclose(np.cov(noise(rng, 5000).T), corr, atol=6 * np.sqrt(2 / 5000))


def test_ranks_by_z_and_keeps_scale_order_and_index(rng):
    z, se = rng.normal(size=40), rng.uniform(0.1, 5, 40)
    index = pd.Index([f"rs{i}" for i in rng.permutation(40)], name="snp")
    result = correct_estimates(
        pd.Series(z * se, index), se, correction="ordered", random_state=0
    )
    on_z = correct_estimates(z, correction="ordered", random_state=0)
    assert result.corrected.index.equals(index)
    assert_allclose(result.corrected, on_z.corrected * se)
    assert_allclose(
        result.confidence_interval(), on_z.confidence_interval() * se[:, None]
    )
    table = result.summary()
    assert table.index[0] == index[abs(on_z.corrected).argmax()]
    assert_allclose(table.loc[index, ["lower", "upper"]], result.confidence_interval())


@pytest.mark.parametrize("method", baselines.__all__)
def test_reaches_each_baseline(rng, method):
    z = rng.normal(0, 2, 200)
    options = {"alpha": 0.01} if method == "conditional_likelihood" else {}
    result = correct_estimates(3 * z, 3, method=method, **options)
    assert_allclose(
        result.corrected, 3 * getattr(baselines, method)(z, **options), atol=1e-6
    )
    assert list(result.summary()) == [
        "estimate",
        "corrected",
        "bias",
        *["lower", "upper"] * bool(options),
    ]
    if not options:
        with pytest.raises(ValueError, match="method='bootstrap'"):
            result.confidence_interval()


def test_a_missing_estimate_stays_missing_and_changes_nothing(blocks, rng):
    z, corr = rng.normal(size=11), linalg.block_diag(*blocks)
    kept = np.arange(11) != 2
    expected = correct_estimates(z[kept], corr=corr[kept][:, kept], random_state=0)
    z[2] = corr[2] = corr[:, 2] = np.nan
    result = correct_estimates(z, np.where(kept, 1, np.nan), corr=corr, random_state=0)
    assert_array_equal(result.corrected, np.insert(expected.corrected, 2, np.nan))


@pytest.mark.parametrize("decimals", [2, 4])
def test_indefiniteness_from_rounding_is_repaired(rng, decimals):
    exact = np.corrcoef(rng.normal(size=(60, 10)))
    rounded, z = exact.round(decimals), rng.normal(size=60)
    assert np.linalg.eigvalsh(rounded)[0] < -(10.0**-decimals)
    result = correct_estimates(
        z, corr=rounded, correction="paper", n_boot=4000, random_state=0
    )
    assert_agrees_with_a_literal_loop(z, exact, result, rng)


INDEFINITE = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"se": [1, 0, -1]}, "positive.*positions 1, 2"),
        ({"se": [1, np.nan, 1]}, "positive"),
        ({"se": [1, 1]}, "2 values for 3"),
        ({"se": pd.Series([1, 2, 3])[::-1]}, "another order"),
        ({"corr": np.eye(4)}, "covers 4 estimates"),
        ({"corr": [np.eye(2), np.eye(2)]}, "covers 4 estimates"),
        ({"corr": np.ones((3, 2))}, "square"),
        ({"corr": np.triu(np.ones((3, 3)))}, "not symmetric"),
        ({"corr": 2 * np.eye(3)}, "diagonal"),
        ({"corr": INDEFINITE}, "eigenvalue is -0.8"),
        ({"corr": sparse.csr_array(INDEFINITE)}, "semi-definite"),
        ({"method": "bayes"}, "'bootstrap', 'adaptive_shrinkage'"),
        ({"method": "fiqt", "corr": np.eye(3)}, "independent"),
        ({"method": "conditional_likelihood"}, "alpha"),
        ({"alpha": 0.1}, "no argument 'alpha'"),
        ({"df": [4, 0, 4]}, "df must be positive"),
        ({"df": pd.Series([4, 5, 6])[::-1]}, "another order"),
        ({"corr": pd.DataFrame(np.eye(3), [2, 1, 0], [2, 1, 0])}, "another order"),
        ({"corr": pd.DataFrame(np.eye(3), columns=[2, 1, 0])}, "another order"),
        (
            {"corr": [pd.DataFrame(np.eye(2), [1, 0], [1, 0]), np.eye(1)]},
            "another order",
        ),
        ({"method": "fiqt", "correction": "paper"}, "Leave one"),
        ({"n_boot": 10**8 + 1}, "at most 100,000,000"),
        ({"n_passes": 1001}, "at most 1,000"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        correct_estimates(pd.Series([1.0, 2.0, 3.0]), **options)


def test_a_long_indefinite_band():
    band = sparse.diags([0.9, 1.0, 0.9], [-1, 0, 1], (1500, 1500))
    with pytest.raises(ValueError, match="semi-definite"):
        correct_estimates(np.zeros(1500), corr=band)


def covers(result, truth, level=0.95):
    low, high = result.confidence_interval(level).T
    return (low <= truth) & (truth <= high)


@pytest.mark.slow
def test_degrees_of_freedom_make_the_top_intervals_cover(rng):
    coverage = []
    for _ in range(10):
        truth = rng.normal(0, 2, 2000) * (rng.random(2000) < 0.1)
        beta, se = rng.normal(truth), np.sqrt(rng.chisquare(4, 2000) / 4)
        results = [
            correct_estimates(beta, se, df=df, n_boot=200, random_state=0)
            for df in (None, 4)
        ]
        coverage.append(
            [covers(r, truth)[np.argsort(-abs(beta / se))[:40]].mean() for r in results]
        )
    assert np.mean(coverage, axis=0)[0] < 0.6 < 0.88 < np.mean(coverage, axis=0)[1]


def test_what_df_means_to_the_baselines(rng):
    t = rng.standard_t(5, 300)
    assert_array_equal(
        correct_estimates(t, method="tweedie", df=7).corrected, baselines.tweedie(t, 7)
    )
    z = stats.norm.ppf(stats.t.cdf(t, 5))
    assert_allclose(
        correct_estimates(t, method="fiqt", df=5).corrected / t,
        baselines.fiqt(z) / z,
        atol=1e-7,
    )
    assert_array_equal(
        *(
            correct_estimates(t, df=df, random_state=0).corrected
            for df in (None, np.inf)
        )
    )


@pytest.mark.parametrize("effect", [0, 1.5, -3, 6])
def test_conditional_intervals_hold_their_level_given_selection(rng, effect):
    z = rng.normal(effect, size=200_000)
    z = z[abs(z) > stats.norm.isf(0.005)][:2000]
    result = correct_estimates(2 * z, 2, method="conditional_likelihood", alpha=0.01)
    assert covers(result, 2 * effect, 0.9).mean() == pytest.approx(
        0.9, abs=4.5 * 0.3 / np.sqrt(len(z))
    )


def test_combine_beats_each_study_and_their_pool(rng):
    truth = rng.normal(0, 2, 200_000) * (rng.random(200_000) < 0.05)
    first = correct_estimates(rng.normal(truth), random_state=0)
    hits = abs(first.estimates) > 4.42
    second = np.where(hits, rng.normal(truth, 1.5), np.nan)
    both = first.combine(second, 1.5)
    assert_allclose(
        both.estimates[hits], ((first.estimates + second / 2.25) / (1 + 1 / 2.25))[hits]
    )
    ours, *others = (
        np.mean((v - truth)[hits] ** 2)
        for v in (both.corrected, both.estimates, first.corrected, second)
    )
    assert ours < min(others)
    assert covers(both, truth)[hits].mean() > 0.9
    assert_array_equal(
        both.confidence_interval()[~hits], first.confidence_interval()[~hits]
    )


def test_combine_matches_labels(rng):
    first = correct_estimates(
        pd.Series(rng.normal(size=4), list("abcd")), random_state=0
    )
    some = pd.Series([1.0, 2.0], ["d", "b"])
    by_position = first.combine([np.nan, 2, np.nan, 1], [np.nan, 4, np.nan, 3])
    assert first.combine(some, some + 2).summary().equals(by_position.summary())
    for estimates, message in [
        (some.rename({"d": "z"}), "'z' do not"),
        (some.rename({"d": "b"}), "'b' do not"),
        ([1.0], "1 estimates for 4"),
    ]:
        with pytest.raises(ValueError, match=message):
            first.combine(estimates, 1)
    with pytest.raises(ValueError, match="method='bootstrap'"):
        correct_estimates([1, 2, 3], method="fiqt").combine([1, 2, 3], 1)
