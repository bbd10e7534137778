"""The paper's simulated designs, with their true effects."""

from typing import Literal

import numpy as np

from ._utils import (
    Array,
    DataLike,
    FloatArray,
    RandomStateLike,
    check_choice,
    check_integer,
    check_real,
    draw_seed,
)

__all__ = ["make_one_sample", "make_two_sample"]

# The paper's true means are N(0, 0.01), where 0.01 is the variance.
_MEAN_SD = 0.1


def make_one_sample(
    n_samples: int = 50,
    n_features: int = 500,
    *,
    n_informative: int | None = None,
    rho: float = 0.5,
    structure: Literal["equicorrelated", "block_ar", "negative_block_ar"] = (
        "equicorrelated"
    ),
    block_size: int = 100,
    df: float | None = None,
    effects: DataLike = None,
    random_state: RandomStateLike = None,
) -> tuple[FloatArray, None, FloatArray]:
    """Simulate correlated features for one-sample t statistics (Tables 1 to 4).

    Parameters
    ----------
    n_samples : int, default=50
        The number of rows.
    n_features : int, default=500
        The number of columns.
    n_informative : int, default=None
        The last so many columns get means drawn from a normal distribution with
        standard deviation 0.1, and the rest zero. By default, a fifth of them.
    rho : float, default=0.5
        The correlation, in [0, 1).
    structure : str, default="equicorrelated"
        The correlation of two features in blocks a and b: ``"equicorrelated"`` is
        ``rho``, ``"block_ar"`` is ``rho * rho ** |a - b|``, and
        ``"negative_block_ar"`` is ``rho * (-rho) ** |a - b|``.
    block_size : int, default=100
        Features in a block.
    df : float, default=None
        Draw from a multivariate t with these degrees of freedom, above 2, and the
        correlation as its scale matrix.
    effects : array-like of shape (n_features,), default=None
        True effects to use instead of drawing them, for new data with the same truth.
    random_state : int, Generator or RandomState, default=None
        Pass an int for the same data in every call.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        The data.
    y : None
        There is no target; ``fit(X, y)`` works all the same.
    effects : ndarray of shape (n_features,)
        What the t statistics estimate: ``sqrt(n_samples) * mean / sd``.

    Examples
    --------
    >>> from selbias_sk.datasets import make_one_sample
    >>> X, y, effects = make_one_sample(structure="block_ar", random_state=0)
    >>> X.shape, int((effects != 0).sum())
    ((50, 500), 100)
    """
    n_informative = _check_sizes(n_samples, n_features, n_informative, 0.2)
    check_integer("block_size", block_size, 1)
    _check_correlation("rho", rho)
    decay = {"equicorrelated": 1.0, "block_ar": rho, "negative_block_ar": -rho}
    check_choice("structure", structure, decay)
    if df is not None:
        check_real("df", df, above=2)
    rng = np.random.default_rng(draw_seed(random_state))

    means = np.zeros(n_features)
    means[n_features - n_informative :] = rng.normal(0, _MEAN_SD, n_informative)
    scale = np.sqrt(n_samples) / (1.0 if df is None else np.sqrt(df / (df - 2)))
    effects = means * scale if effects is None else _check_effects(effects, n_features)

    blocks = np.arange(n_features) // block_size
    X = _block_noise(rng, n_samples, blocks, rho, decay[structure])
    if df is not None:
        X *= np.sqrt(df / rng.chisquare(df, (n_samples, 1)))
    X += effects / scale
    return X, None, effects


def make_two_sample(
    n_per_class: int | tuple[int, int] = 40,
    n_features: int = 500,
    *,
    n_informative: int | None = None,
    shift: float = 0.5,
    rho: float = 0.5,
    rho_case: float | None = None,
    effects: DataLike = None,
    random_state: RandomStateLike = None,
) -> tuple[FloatArray, Array, FloatArray]:
    """Simulate controls and cases whose correlations differ (Table 5).

    Every feature has variance 1, and in each class a mean drawn from a normal
    distribution with standard deviation 0.1.

    Parameters
    ----------
    n_per_class : int or (int, int), default=40
        The number of controls and of cases.
    n_features : int, default=500
        The number of columns.
    n_informative : int, default=None
        The last so many columns are shifted in the cases. By default, two fifths.
    shift : float, default=0.5
        The size of that shift.
    rho : float, default=0.5
        The correlation of all features in the controls, and between informative and
        other features in the cases. In [0, 1).
    rho_case : float, default=None
        In the cases, the correlation among the informative features and among the
        others; at least ``rho``. By default ``rho + 0.6 * min(rho, 1 - rho)``, which
        is the paper's 0.8 at ``rho=0.5`` and keeps ``rho=0`` independent.
    effects : array-like of shape (n_features,), default=None
        True effects to use instead of drawing them, for new data with the same truth.
    random_state : int, Generator or RandomState, default=None
        Pass an int for the same data in every call.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        The data.
    y : ndarray of shape (n_samples,)
        0 for a control and 1 for a case.
    effects : ndarray of shape (n_features,)
        What the t statistics estimate: the difference of the means over
        ``sqrt(1 / n_controls + 1 / n_cases)``.

    Examples
    --------
    >>> from selbias_sk.datasets import make_two_sample
    >>> X, y, effects = make_two_sample(random_state=0)
    >>> X.shape, int(y.sum())
    ((80, 500), 40)
    """
    n_controls, n_cases = np.broadcast_to(n_per_class, 2).tolist()
    n_informative = _check_sizes(
        min(n_controls, n_cases), n_features, n_informative, 0.4
    )
    check_real("shift", shift)
    _check_correlation("rho", rho)
    if rho_case is None:
        rho_case = rho + 0.6 * min(rho, 1 - rho)
    _check_correlation("rho_case", rho_case, low=rho)
    rng = np.random.default_rng(draw_seed(random_state))

    informative = (np.arange(n_features) >= n_features - n_informative).astype(int)
    control_means, case_means = rng.normal(0, _MEAN_SD, (2, n_features))
    scale = np.sqrt(1 / n_controls + 1 / n_cases)
    if effects is None:
        effects = (case_means + shift * informative - control_means) / scale
    effects = _check_effects(effects, n_features)

    controls = _block_noise(rng, n_controls, informative, rho, 1.0)
    decay = rho / rho_case if rho_case else 1.0
    cases = _block_noise(rng, n_cases, informative, rho_case, decay)
    X = np.vstack([controls, cases + effects * scale]) + control_means
    return X, np.repeat([0, 1], [n_controls, n_cases]), effects


def _block_noise(
    rng: np.random.Generator, n_rows: int, blocks: Array, rho: float, decay: float
) -> FloatArray:
    """Draw standard normals, correlated ``rho * decay ** |a - b|`` in blocks a, b."""
    factors = rng.standard_normal((blocks.max() + 1, n_rows))
    for a in range(1, len(factors)):
        factors[a] = decay * factors[a - 1] + np.sqrt(1 - decay**2) * factors[a]
    noise = rng.normal(0, np.sqrt(1 - rho), (n_rows, len(blocks)))
    noise += (np.sqrt(rho) * factors.T).take(blocks, axis=1)
    return noise


def _check_sizes(
    n_rows: int, n_features: int, n_informative: int | None, default_fraction: float
) -> int:
    check_integer("The number of samples", n_rows, 2)
    check_integer("n_features", n_features, 1)
    if n_informative is None:
        return round(default_fraction * n_features)
    check_integer("n_informative", n_informative, 0)
    if n_informative > n_features:
        raise ValueError(
            f"n_informative must be at most n_features={n_features}; "
            f"got {n_informative}."
        )
    return n_informative


def _check_correlation(name: str, value: float, low: float = 0) -> None:
    check_real(name, value)
    if not low <= value < 1:
        raise ValueError(f"{name} must be in the range [{low}, 1); got {value!r}.")


def _check_effects(effects: DataLike, n_features: int) -> FloatArray:
    effects = np.array(effects, dtype=float)
    if effects.shape != (n_features,) or not np.isfinite(effects).all():
        raise ValueError(
            f"effects must hold n_features={n_features} finite numbers; "
            f"got shape {effects.shape}."
        )
    return effects
