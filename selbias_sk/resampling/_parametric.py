"""Gaussian or multivariate t rows with the sample's means and covariance."""

from dataclasses import replace
from typing import Literal

import numpy as np

from .._data import Sample
from .._data._moments import Tile
from .._utils import Array, Matrix, check_choice, check_real, require_memory
from ._base import BuiltInResampler, MomentSource
from ._gaussian import GaussianModel

# Moments need few rows a replicate, so a p x p root pays only up to this width.
_MAX_ROOT_COLUMNS = 1000


class ParametricBootstrap(BuiltInResampler):
    """Draw Gaussian rows with each class's sample mean and covariance.

    A continuous ``y`` is drawn jointly with ``X``.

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
        if sample.groups is not None:
            raise ValueError(
                "The parametric bootstrap draws independent rows, so it cannot use "
                "groups. Use bootstrap='nonpara', which resamples whole groups."
            )
        if sample.has_nan:
            raise ValueError(
                "The parametric bootstrap cannot estimate a covariance from data with "
                "NaN. Use bootstrap='nonpara' with nan_policy='omit', or impute."
            )
        if min(map(len, sample.members)) < 2:
            raise ValueError(
                "The parametric bootstrap needs at least 2 rows in each class. Drop "
                "or merge the smallest classes, or use bootstrap='nonpara'."
            )
        self._sample = sample
        self._model: GaussianModel | None = None

    def resample(self, rng: np.random.Generator) -> tuple[Matrix, Array | None]:
        model, y = self._prepare_datasets(), self._sample.y
        row_scales = np.ones(self._sample.X.shape[0])
        if self.df is not None:
            row_scales = np.sqrt(
                (self.df - 2) / rng.chisquare(self.df, len(row_scales))
            )
        X, z = model.dataset(rng, row_scales)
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
            self._model = GaussianModel(self._sample.centred, self.covariance, np.inf)
        return self._model

    def _moment_source(self, n_boot: int) -> MomentSource | None:
        if self.df is not None:
            return None
        model = GaussianModel(self._sample.centred, self.covariance, _MAX_ROOT_COLUMNS)
        # Twenty independent draws at least, to estimate the Monte Carlo error from.
        model.n_shared = int(np.clip(n_boot // 20, 1, 10))
        return model

    def _population(self) -> Tile | None:
        if self.covariance != "pooled":
            return None
        tile = self._sample.centred.observed()
        ss = sum(moments.ss for moments in tile.classes)
        variance = ss / sum(moments.count - 1 for moments in tile.classes)
        pooled = [replace(m, ss=variance * (m.count - 1)) for m in tile.classes]
        return replace(tile, classes=pooled)
