import literal
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_array_less
from scipy import linalg, sparse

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


@pytest.mark.parametrize("form", ["none", "dense", "blocks", "sparse", "banded"])
def test_each_form_of_correlation(blocks, rng, form, monkeypatch):
    order = np.arange(11) if form == "blocks" else rng.permutation(11)
    dense = linalg.block_diag(*blocks)[order][:, order]
    corr = {"none": None, "dense": dense, "blocks": blocks}.get(
        form, sparse.coo_matrix(dense)
    )
    if form == "banded":
        monkeypatch.setattr(_noise, "_MAX_DENSE_PART", 2)
    z = 0.3 * rng.normal(size=11)
    result = correct_estimates(z, corr=corr, n_boot=4000, random_state=0)
    assert_agrees_with_a_literal_loop(
        z, np.eye(11) if corr is None else dense, result, rng
    )
    # The draws themselves have the correlation asked for.
    draws = _noise.GaussianEstimates(z, corr).draw(rng, 50_000)
    expected = np.eye(11) if corr is None else dense
    assert_allclose(np.cov(draws.T), expected, atol=4.5 * np.sqrt(2 / 50_000))


def test_ranks_by_z_and_keeps_scale_order_and_index(rng):
    z, se = rng.normal(size=40), rng.uniform(0.1, 5, 40)
    index = pd.Index([f"rs{i}" for i in rng.permutation(40)], name="snp")
    result = correct_estimates(pd.Series(z * se, index), se, random_state=0)
    on_z = correct_estimates(z, random_state=0)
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
    assert list(result.summary()) == ["estimate", "corrected", "bias"]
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
    result = correct_estimates(z, corr=rounded, n_boot=4000, random_state=0)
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
        ({"method": "bayes"}, "'bootstrap', 'conditional_likelihood'"),
        ({"method": "fiqt", "corr": np.eye(3)}, "independent"),
        ({"method": "conditional_likelihood"}, "alpha"),
        ({"alpha": 0.1}, "no argument 'alpha'"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        correct_estimates(pd.Series([1.0, 2.0, 3.0]), **options)


def test_a_long_indefinite_band():
    band = sparse.diags([0.9, 1.0, 0.9], [-1, 0, 1], (1500, 1500))
    with pytest.raises(ValueError, match="semi-definite"):
        correct_estimates(np.zeros(1500), corr=band)
