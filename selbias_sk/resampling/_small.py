"""Rows drawn with replacement, but values from a model where there are too few."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._data import (
    CentredData,
    CountSource,
    Moments,
    Resampling,
    Sample,
    Tile,
    column_tiles,
    moments_size,
)
from .._engine import Footprint
from .._utils import Array, FloatArray, Matrix, cached_property
from ._nonparametric import NonparametricBootstrap
from ._short_columns import ShortColumns, fit_short_columns


class SmallSampleBootstrap(NonparametricBootstrap):
    """The resampler of ``bootstrap="auto"`` for a t, F or correlation of few values.

    A resample of a few values often has almost no variance, and normal draws lack the
    data's skewness. So where a class has few values in a column, they come from a model
    with the skewness that all columns share. The model is used in the fraction
    `small_sample_weight` of the replicates, so that one value more or less does not
    change the method abruptly.
    """

    @cached_property
    def _models(self) -> dict[int, ShortColumns]:
        return fit_short_columns(self._sample)

    def __selbias_fit__(self, sample: Sample) -> None:
        super().__selbias_fit__(sample)
        self._models = fit_short_columns(sample)

    def resample(self, rng: np.random.Generator) -> tuple[Matrix, Array | None]:
        sample, rows, uniform = self._sample, self.rows(rng), rng.random()
        X, data = sample.X[rows].astype(float), sample.centred
        X = X.tolil() if sparse.issparse(X) else X
        y = _standard_response(data) if sample.has_slope else np.zeros(data.n_rows)
        for c, model in self._models.items():
            noise, members = model.noise(rng, 1), sample.members[c]
            values = np.full((len(members), len(model.columns)), np.nan)
            values[: noise.shape[1]] = model.values(noise, y[rows[: noise.shape[1]]])[0]
            chosen = uniform < model.fraction
            columns = model.columns[chosen]
            values = (values[:, chosen] + data.origin[columns]) * data.scale[columns]
            X[np.ix_(members, columns)] = values
        X = X.tocsr() if sparse.issparse(X) else X
        return X, None if sample.y is None else sample.y[rows]

    def __selbias_bind__(self, sample: Sample) -> Resampling:
        self.__selbias_fit__(sample)
        if not self._models:
            return NonparametricBootstrap(self.stratify).__selbias_bind__(sample)
        source = _MixedMoments(self._scheme, sample.centred, self._models)
        units = self._scheme.units(sample)
        return Resampling(self, units, moments=lambda _: source, models_few_rows=True)


@dataclass
class _MixedMoments:
    """A source of the moments of the resamples of `SmallSampleBootstrap`."""

    rows: CountSource
    data: CentredData
    models: dict[int, ShortColumns]
    batch_size: int = 1

    @property
    def footprint(self) -> Footprint:
        noise = sum(4 * m.count.max() * len(m.root) for m in self.models.values())
        return Footprint(bytes_per_row=16 + noise / self.data.n_rows)

    def tiles(self, rng: np.random.Generator, size: int) -> Iterator[Tile]:
        # The rows come first, so that long columns get the usual bootstrap's draws.
        counts = self.rows.counts(rng, size)
        uniforms = (np.arange(size)[:, None] + rng.random()) / size
        draws, longest = {}, 0
        for c, model in self.models.items():
            if n_drawn := int(np.sum(uniforms < model.fraction.max())):
                noise, y = model.noise(rng, n_drawn), None
                if self.data.response is not None:
                    y = rng.choice(_standard_response(self.data), noise.shape[:2])
                draws[c], longest = (noise, y), max(longest, noise.shape[1])

        # The model's values are in single precision, so twice as many fill a tile.
        values_per_column = max(
            size * longest // 2, moments_size(size, len(self.data.parts))
        )
        pieces = column_tiles(self.data.n_rows, self.data.n_columns, values_per_column)
        for tile in self.data.tiles(counts, pieces):
            for c, (noise, y) in draws.items():
                model = self.models[c].within(tile.columns)
                if len(model.columns):
                    chosen = uniforms[: len(noise)] < model.fraction
                    drawn = model.moments(noise, y)
                    tile.classes[c] = _replace_moments(
                        tile.classes[c], drawn, model, chosen
                    )
            yield tile


def _replace_moments(
    resampled: Moments, drawn: Moments, model: ShortColumns, chosen: Array
) -> Moments:
    """Return ``resampled``, with the ``drawn`` moments wherever they are ``chosen``.

    ``drawn`` and ``chosen`` cover only the first replicates and the model's columns.
    """
    shape, fields = resampled.mean.shape, {}
    if chosen.shape == shape and chosen.all():
        return drawn
    where = np.s_[: len(chosen), model.columns]
    for name, values in vars(drawn).items():
        if np.ndim(values):
            fields[name] = np.broadcast_to(getattr(resampled, name), shape).copy()
            fields[name][where] = np.where(chosen, values, fields[name][where])
    return replace(resampled, **fields)


def _standard_response(data: CentredData) -> FloatArray:
    assert data.response is not None
    return (data.response - data.response.mean()) / data.response.std()
