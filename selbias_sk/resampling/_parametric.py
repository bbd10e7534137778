"""Gaussian or multivariate t rows with the sample's means and covariance."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from .._data import Sample
from .._data._moments import Tile
from .._utils import (
    Array,
    FloatArray,
    Matrix,
    check_choice,
    check_real,
    require_memory,
    stands_for,
)
from ._base import MomentSource, SampleResampler
from ._gaussian import GaussianModel

# Moments need few rows a replicate, so a p x p root pays only up to this width.
_MAX_ROOT_COLUMNS = 1000


class ParametricBootstrap(SampleResampler):
    """Draw Gaussian rows with each class's sample mean and covariance.

    A continuous ``y`` is drawn jointly with ``X``. Missing values stay where they
    are, and each column keeps the mean and variance of the values that it has.

    Parameters
    ----------
    covariance : {"full", "diagonal", "pooled"}, default="full"
        Each class's own covariance, only its diagonal (which ignores correlation
        between features), or one covariance for all classes.
    df : float, default=None
        Draw from a multivariate t with these degrees of freedom, above 2, scaled to
        the same covariance. This builds every data set, and so is slower.

    Examples
    --------
    >>> from selbias_sk import SelectionBiasCorrector
    >>> from selbias_sk.resampling import ParametricBootstrap
    >>> SelectionBiasCorrector(bootstrap=ParametricBootstrap(df=10))
    SelectionBiasCorrector(bootstrap=ParametricBootstrap(df=10))
    """

    def __init__(
        self,
        covariance: Literal["full", "diagonal", "pooled"] = "full",
        df: float | None = None,
    ) -> None:
        self.covariance = covariance
        self.df = df

    def _fit(self, sample: Sample) -> None:
        check_choice("covariance", self.covariance, ("full", "diagonal", "pooled"))
        if self.df is not None:
            check_real("df", self.df, above=2)
        if min(map(len, sample.members)) < 2:
            raise ValueError(
                "The parametric bootstrap needs at least 2 rows in each class. Drop "
                "or merge the smallest classes, or use bootstrap='nonpara'."
            )
        self._sample = sample
        self._model: GaussianModel | None = None

    def resample(self, rng: np.random.Generator) -> tuple[Matrix, Array | None]:
        model, y = self._prepare_datasets(), self._sample.y
        X, z = model.dataset(rng, self._row_scales(rng, self._sample.X.shape[0]))
        if y is None or self._sample.classes is not None:
            return X, None if y is None else y.copy()
        return X, y.mean(dtype=float) + y.std(ddof=1, dtype=float) * z

    def _prepare_datasets(self) -> GaussianModel:
        if self._model is None:
            n, p = self._sample.X.shape
            # The data set, the rows being drawn, and the statistic's own copy.
            require_memory(
                3 * 8 * n * p + 8 * n * min(n, p),
                f"Drawing dense {n:,} x {p:,} data sets from the parametric bootstrap",
                "Use bootstrap='nonpara', which keeps sparse data sparse.",
            )
            self._model = self._gaussian(np.inf)
        return self._model

    def _row_scales(self, rng: np.random.Generator, shape: Any) -> FloatArray:
        """What turns normal rows into t rows of the same covariance."""
        if self.df is None:
            return np.ones(shape)
        return np.sqrt((self.df - 2) / rng.chisquare(self.df, shape))

    def _gaussian(self, max_columns: float) -> GaussianModel:
        if self._sample.groups is not None:
            raise ValueError(
                "The parametric bootstrap draws independent rows, so it cannot use "
                "groups. Use bootstrap='nonpara', which resamples whole groups."
            )
        return GaussianModel(self._sample.centred, self.covariance, max_columns)

    def _is_plain(self) -> bool:
        """Whether a subclass has left the model as it is."""
        return stands_for(self, "_moment_source", "fit", "resample")

    def _moment_source(self, n_boot: int) -> MomentSource | None:
        if self.df is not None or not self._is_plain():
            return None
        model = self._gaussian(_MAX_ROOT_COLUMNS)
        # Twenty independent draws at least, to estimate the Monte Carlo error from.
        model.n_shared = int(np.clip(n_boot // 20, 1, 10))
        model.population = self._population()
        return model

    def _population(self) -> Tile | None:
        if self.covariance != "pooled":
            return None
        tile = self._sample.centred.observed()
        ss = sum(moments.ss for moments in tile.classes)
        with np.errstate(all="ignore"):
            variance = ss / sum(moments.count - 1 for moments in tile.classes)
        pooled = [replace(m, ss=variance * (m.count - 1)) for m in tile.classes]
        return replace(tile, classes=pooled)
