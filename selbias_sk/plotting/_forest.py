"""The strongest effects, with their intervals."""

from itertools import chain
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._corrections import EffectTable, confidence_limits
from .._utils import Array, DataLike, check_integer, show
from ._base import axis_label, read
from ._intervals import IntervalDisplay

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _chosen_rows(effects: EffectTable, top: Any) -> Array:
    """The positions of the ``top`` strongest effects, or of those that it names."""
    estimates = effects.result.estimates
    if not np.iterable(top) or isinstance(top, str):
        check_integer("top", top, 1)
        order = effects.order
        return order[~np.isnan(estimates[order])][:top]
    found: dict[Any, list[int]] = {name: [] for name in top}
    # True and False would pass for the labels 1 and 0.
    if all(isinstance(name, bool | np.bool_) for name in found):
        raise ValueError(
            "top must be a number, or at least one label. For the rows of "
            "summary() that a mask picks, pass table.index[mask]."
        )
    names = range(len(estimates)) if effects.names is None else effects.names
    for position, name in enumerate(names):
        if name in found:
            found[name].append(position)
    if unknown := [name for name, positions in found.items() if not positions]:
        raise ValueError(
            f"top names no effect with {show(unknown)}. Pass a number, or labels from "
            "the index of summary()."
        )
    return np.fromiter(chain(*found.values()), np.intp)


class ForestDisplay(IntervalDisplay):
    """The strongest effects, raw and corrected, with intervals.

    Use :meth:`from_estimator` to make one. For a linear model it shows coefficients.

    Parameters
    ----------
    names : array-like of shape (n_rows,)
        The effects' names, from the top row down.
    estimates : array-like of shape (n_rows,)
        The raw estimates.
    corrected : array-like of shape (n_rows,)
        The corrected ones.
    intervals : array-like of shape (n_rows, 2)
        Their intervals.
    label : str, default="estimate"
        What the estimates are, for the axis.

    Attributes
    ----------
    points_ : matplotlib Line2D
        The corrected estimates.
    intervals_ : matplotlib LineCollection
        The intervals.
    ax_ : matplotlib Axes
        The axes drawn on.
    figure_ : matplotlib Figure
        Their figure.
    """

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        top: int | DataLike = 15,
        level: float = 0.95,
        ax: "Axes | None" = None,
        **kwargs: Any,
    ) -> Self:
        """Plot a fitted corrector.

        Parameters
        ----------
        estimator : SelectionBiasCorrector, Pipeline or CorrectedEstimates
            The fitted corrector, a pipeline with one, or corrected summary statistics.
        top : int or array-like, default=15
            How many of the strongest effects to show. Or which effects, in order, by
            their labels in the index of ``summary()``.
        level : float, default=0.95
            The nominal coverage of the intervals.
        ax : matplotlib Axes, default=None
            Where to draw. By default, in a new figure.
        **kwargs
            Matplotlib's line properties, for the corrected points.

        Returns
        -------
        display : ForestDisplay
            The display.
        """
        effects, name = read(estimator)
        rows = _chosen_rows(effects, top)
        result, centre = effects.result, effects.result.centre
        scale = effects.to_coefficient
        label = axis_label(name if scale is None else "coefficient", effects)
        scale = np.ones(len(rows)) if scale is None else scale[rows]
        if result.uncertainty is None:  # A baseline method gives no intervals.
            intervals = np.full((len(rows), 2), np.nan)
        else:
            intervals = confidence_limits(result, level)[rows]
            label += f", with {100 * level:g}% intervals"
        with np.errstate(invalid="ignore"):
            estimates = result.estimates[rows] * scale
            corrected = result.corrected[rows] * scale
            intervals = intervals * scale[:, None]
        display = cls(
            rows if effects.names is None else effects.names[rows],
            estimates,
            corrected,
            intervals,
            label=label,
        )
        display._centre = centre if np.ndim(centre) == 0 else np.asarray(centre)[rows]
        return display.plot(ax, **kwargs)
