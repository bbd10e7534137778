"""Every form of the same data gives the same result, and stays as it was."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from literal import fit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


@pytest.mark.parametrize(
    "form",
    [
        read_only,
        np.asfortranarray,
        lambda X: np.repeat(X, 2, axis=1)[:, ::2],
        lambda X: X.tolist(),
        lambda X: X.astype(object),
        pd.DataFrame,
        lambda X: pd.DataFrame(X).convert_dtypes(),
        lambda X: pd.DataFrame(X).astype(pd.SparseDtype(float, 0)),
        lambda X: pl.DataFrame(X, orient="row"),
        sparse.csc_array,
        sparse.lil_matrix,
    ],
)
def test_forms_of_X(two_classes, form):
    X, y = two_classes
    before = X.copy()
    assert_allclose(fit(form(X), y).corrected_, fit(X, y).corrected_, atol=1e-10)
    assert_array_equal(X, before)


def test_memory_mapped(two_classes, tmp_path):
    X, y = two_classes
    np.save(tmp_path / "X.npy", X)
    mapped = np.load(tmp_path / "X.npy", mmap_mode="r")
    assert_array_equal(fit(mapped, y).corrected_, fit(X, y).corrected_)


def test_duplicate_sparse_entries_are_summed_in_a_copy(two_classes):
    X, y = two_classes
    half = sparse.csr_array(X / 2)
    doubled = sparse.csr_array(
        (half.data.repeat(2), half.indices.repeat(2), 2 * half.indptr), X.shape
    )
    assert_allclose(fit(doubled, y).corrected_, fit(X, y).corrected_, atol=1e-10)
    assert doubled.nnz == 2 * X.size


@pytest.mark.parametrize(
    "form",
    [
        np.ma.masked_invalid,
        lambda X: pd.DataFrame(X).astype("Int64"),
        lambda X: pd.DataFrame(X).astype("boolean"),
        lambda X: pd.DataFrame(X).astype("Float32").astype(object),
        lambda X: pl.DataFrame(X, orient="row").fill_nan(None).cast(pl.Int8),
        lambda X: pl.DataFrame(X, orient="row").fill_nan(None).cast(pl.Boolean),
    ],
)
def test_forms_of_missing_values(rng, form):
    X, y = rng.choice([0, 1, np.nan], (80, 12), p=[0.45, 0.45, 0.1]), np.arange(80) % 2
    fitted = fit(form(X), y, nan_policy="omit", k=3)
    assert_allclose(fitted.corrected_, fit(X, y, nan_policy="omit").corrected_)
    assert fitted.transform(form(X)).shape == (80, 3)
    with pytest.raises(ValueError, match="nan_policy='omit'"):
        fit(form(X), y)


@pytest.mark.parametrize(
    "form",
    [
        lambda y: y.astype(bool),
        lambda y: 2.5 * y - 1,
        lambda y: np.array(["a", "b"])[y].tolist(),
        lambda y: pd.Series(np.array(["a", "b"])[y], dtype="string"),
        lambda y: pd.Series(y, dtype="boolean"),
        lambda y: pd.Categorical.from_codes(2 - 2 * y, ["b", "unused", "a"]),
        lambda y: pd.DataFrame({"label": y}),
        lambda y: pl.Series(np.array(["a", "b"])[y]).cast(pl.Categorical),
        lambda y: pl.DataFrame({"label": y}),
    ],
)
def test_forms_of_labels(two_classes, form):
    X, y = two_classes
    assert_array_equal(fit(X, form(y)).corrected_, fit(X, y).corrected_)


def test_genes_seen_in_one_or_two_cells_do_not_disturb_the_rest(rng):
    y = np.arange(400) % 2
    common = rng.poisson(1 + np.outer(y, rng.random(200) < 0.2) * 0.5)
    rare = np.zeros((400, 300), dtype=int)
    rare[rng.integers(400, size=450), np.arange(450) % 300] = rng.integers(1, 9, 450)
    alone = fit(common, y, n_boot=400)
    beside = fit(sparse.csr_array(np.hstack([common, rare])), y, n_boot=400)
    top = np.argsort(alone.estimates_)[-10:]
    assert np.isfinite(beside.corrected_).all()
    assert (
        abs(beside.bias_ - np.resize(alone.bias_, 500))[top] < alone.bias_se_[top]
    ).all()
