"""Raw against corrected estimates."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._utils import DataLike
from ._base import BLUE, GREY, ORANGE, PLAIN, Display, axis_label, read, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class CorrectionDisplay(Display):
    """Each effect's corrected estimate against its raw one.

    Use :meth:`from_estimator` to make one. Estimates that are not finite are left out.

    Parameters
    ----------
    estimates : array-like of shape (n_effects,)
        The raw estimates.
    corrected : array-like of shape (n_effects,)
        The corrected ones.
    selected : array-like of bool, default=None
        Which effects to mark.
    label : str, default="estimate"
        What the estimates are, for the axes.

    Attributes
    ----------
    points_ : matplotlib Line2D
        The effects.
    ax_ : matplotlib Axes
        The axes drawn on.
    figure_ : matplotlib Figure
        Their figure.
    """

    def __init__(
        self,
        estimates: DataLike,
        corrected: DataLike,
        *,
        selected: DataLike = None,
        label: str = "estimate",
    ) -> None:
        self.estimates = estimates
        self.corrected = corrected
        self.selected = selected
        self.label = label

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, ax: "Axes | None" = None, **kwargs: Any
    ) -> Self:
        """Plot a fitted corrector.

        Parameters
        ----------
        estimator : SelectionBiasCorrector, Pipeline or CorrectedEstimates
            The fitted corrector, a pipeline with one, or corrected summary statistics.
        ax : matplotlib Axes, default=None
            Where to draw. By default, in a new figure.
        **kwargs
            Matplotlib's line properties, for the points.

        Returns
        -------
        display : CorrectionDisplay
            The display.
        """
        effects, name = read(estimator)
        label = axis_label(name, effects)
        result, selected = effects.result, effects.selected
        display = cls(
            result.estimates, result.corrected, selected=selected, label=label
        )
        return display.plot(ax, **kwargs)

    def plot(self, ax: "Axes | None" = None, **kwargs: Any) -> Self:
        """Draw the display; the arguments are those of :meth:`from_estimator`."""
        ax = self._use_axes(ax)
        x, y = np.asarray(self.estimates, float), np.asarray(self.corrected, float)
        finite = np.isfinite(x) & np.isfinite(y)
        defaults: dict[str, Any] = {
            "color": BLUE,
            "marker": "o",
            "linestyle": "none",
            "markersize": 6 if len(x) <= 100 else 3,
            "markeredgewidth": 0,
            "rasterized": len(x) > 5000,
            "label": "Effects",
        }
        (self.points_,) = ax.plot(x[finite], y[finite], **style(defaults, kwargs))
        marked = finite & np.asarray(False if self.selected is None else self.selected)
        if 0 < marked.sum() < finite.sum():
            look = {"color": ORANGE, "marker": "D", "ms": 6, "label": "Selected"}
            ax.plot(x[marked], y[marked], **style(defaults, look))
        if finite.any():
            ends = [x[finite].min(), x[finite].max()]
            ax.plot(ends, ends, "--", color=GREY, linewidth=1, label="No correction")
        ax.set_xlabel(f"Raw {self.label}", **PLAIN)
        ax.set_ylabel(f"Corrected {self.label}", **PLAIN)
        ax.legend(loc="upper left")
        return self
