"""Gaussian or multivariate t rows with the sample's means and covariance."""

from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from .._data import MomentSource, Multipliers, Resampling, Sample, Tile
from .._utils import (
    Array,
    FloatArray,
    IndexArray,
    Matrix,
    cached_property,
    check_choice,
    check_real,
    require_memory,
    stands_for,
)
from ._base import SampleResampler
from ._gaussian import GaussianModel

# Drawing moments takes few rows for each replicate, so a p x p root of the covariance
# saves time only up to this number of columns.
_MAX_ROOT_COLUMNS = 1000


class ParametricBootstrap(SampleResampler):
    """Draw Gaussian rows with each class's sample mean and covariance.

    A continuous ``y`` is drawn jointly with ``X``. Missing values stay where they
    are, and each column keeps the mean and variance of the values that it has.

    Parameters
    ----------
    covariance : {"full", "diagonal", "pooled"}, default="full"
        Each class's own covariance, only its diagonal (which ignores correlation
        between features), or one covariance for all classes. Under a linear model, only
        ``"pooled"`` assumes equal variances whatever the data show.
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

    def __selbias_fit__(self, sample: Sample) -> None:
        check_choice("covariance", self.covariance, ("full", "diagonal", "pooled"))
        if self.df is not None:
            check_real("df", self.df, above=2)
        if min(map(len, sample.members)) < 2:
            raise ValueError(
                "The parametric bootstrap needs at least 2 rows in each class. Drop "
                "or merge the smallest classes, or use bootstrap='nonpara'."
            )
        self._sample = sample
        self.__covariance = self.covariance
        self.__dict__.pop("_gaussian_model", None)

    @cached_property
    def _gaussian_model(self) -> GaussianModel:
        """The model that draws whole data sets, made when it is first needed."""
        return _dataset_model(self._sample, self.__covariance)

    def resample(self, rng: np.random.Generator) -> tuple[Matrix, Array | None]:
        model, y = self._gaussian_model, self._sample.y
        X, z = model.dataset(rng, _row_scales(self.df, rng, self._sample.X.shape[0]))
        if y is None or self._sample.classes is not None:
            return X, None if y is None else y.copy()
        return X, y.mean(dtype=float) + y.std(ddof=1, dtype=float) * z

    def __selbias_bind__(self, sample: Sample) -> Resampling:
        resampling = replace(super().__selbias_bind__(sample), is_parametric=True)
        # A subclass's own fit need not have called ours.
        if isinstance(getattr(self, "_sample", None), Sample):
            prepare = partial(getattr, self, "_gaussian_model")
            resampling = replace(resampling, prepare_datasets=prepare)
        if not stands_for(self, "__selbias_bind__", "fit", "resample"):
            return resampling
        of_rows = sample.groups is None
        equal: Literal[True, "auto"] = True if self.covariance == "pooled" else "auto"
        multipliers = Multipliers(
            partial(_multipliers, self.df, sample.units.of_row),
            standard=True,
            equal_variances=equal if of_rows else False,
            independent_columns=of_rows and self.covariance == "diagonal",
        )
        moments = None
        if of_rows and self.df is None:
            moments = partial(_moments, sample, self.covariance)
        return replace(
            resampling,
            moments=moments,
            multipliers=multipliers,
            population=partial(_population, sample, self.covariance),
        )


def _dataset_model(sample: Sample, covariance: str) -> GaussianModel:
    if sample.groups is not None:
        raise ValueError(
            "The parametric bootstrap draws independent rows, so it cannot use "
            "groups. Use bootstrap='nonpara', which resamples whole groups."
        )
    if sample.y_has_columns:
        raise ValueError(
            "The parametric bootstrap cannot draw a y of several columns. Use "
            "bootstrap='nonpara', which resamples its rows with those of X."
        )
    n, p = sample.X.shape
    # Two copies for the model, the data set, the rows being drawn, and the
    # statistic's own copy.
    require_memory(
        5 * 8 * n * p + 8 * n * min(n, p),
        f"Drawing dense {n:,} x {p:,} data sets from the parametric bootstrap",
        "Use bootstrap='nonpara', which keeps sparse data sparse.",
    )
    return GaussianModel(sample.centred, covariance, np.inf)


def _moments(sample: Sample, covariance: str, n_boot: int) -> MomentSource:
    model = GaussianModel(sample.centred, covariance, _MAX_ROOT_COLUMNS)
    # Keep at least twenty independent draws, to estimate the Monte Carlo error from.
    model.batch_size = int(np.clip(n_boot // 20, 1, 10))
    return model


def _population(sample: Sample, covariance: str) -> Tile:
    tile = sample.observed
    if covariance != "pooled":
        return tile
    ss = sum(moments.ss for moments in tile.classes)
    with np.errstate(all="ignore"):
        variance = ss / sum(moments.count - 1 for moments in tile.classes)
    pooled = [replace(m, ss=variance * (m.count - 1)) for m in tile.classes]
    return replace(tile, classes=pooled)


def _row_scales(df: float | None, rng: np.random.Generator, shape: Any) -> FloatArray:
    """Draw the factors that turn normal rows into t rows of the same covariance."""
    if df is None:
        return np.ones(shape)
    return np.sqrt((df - 2) / rng.chisquare(df, shape))


def _multipliers(
    df: float | None, unit_of_row: IndexArray, rng: np.random.Generator, size: int
) -> FloatArray:
    """Draw the wild bootstrap's multipliers. All rows of a group get the same one."""
    shape = (size, unit_of_row.max() + 1)
    return (rng.standard_normal(shape) * _row_scales(df, rng, shape))[:, unit_of_row]
