"""The bias at each rank."""

from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy import special

from .._estimates import CorrectedEstimates
from .._utils import DataLike
from ._base import BLUE, GREY, PLAIN, Display, axis_label, read, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With more ranks, the outermost ones cannot be told apart on a linear axis.
_MAX_LINEAR_RANKS = 100


class RankBiasDisplay(Display):
    """The bias of the k-th smallest estimate, for every rank k.

    Use :meth:`from_estimator` to make one. Above 100 ranks the axis is stretched at
    both ends, where the bias is.

    Parameters
    ----------
    rank_bias : array-like of shape (n_ranks,)
        The bias by ascending rank.
    label : str, default="estimate"
        What the estimates are, for the axis.

    Attributes
    ----------
    line_ : matplotlib Line2D
        The bias.
    ax_ : matplotlib Axes
        The axes drawn on.
    figure_ : matplotlib Figure
        Their figure.
    """

    def __init__(self, rank_bias: DataLike, *, label: str = "estimate") -> None:
        self.rank_bias = rank_bias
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
            Matplotlib's line properties.

        Returns
        -------
        display : RankBiasDisplay
            The display.
        """
        effects, name = read(estimator)
        result = effects.result
        if (rank_bias := result.rank_bias) is None:
            # A baseline method has no bias by rank, so plot what it subtracted.
            z, bias = result.standardize(result.estimates), result.bias / result.se
            rank_bias = bias[np.argsort(z)[: np.count_nonzero(~np.isnan(z))]]
        is_z = isinstance(estimator, CorrectedEstimates)
        label = "z" if is_z else axis_label(name, effects)
        return cls(rank_bias, label=label).plot(ax, **kwargs)

    def plot(self, ax: "Axes | None" = None, **kwargs: Any) -> Self:
        """Draw the display; the arguments are those of :meth:`from_estimator`."""
        ax = self._use_axes(ax)
        n = len(self.rank_bias)
        defaults = {"color": BLUE, "marker": "o" if n <= 50 else "none"}
        ranks = np.arange(1, n + 1)
        (self.line_,) = ax.plot(ranks, self.rank_bias, **style(defaults, kwargs))
        ax.axhline(0, color=GREY, linewidth=1, linestyle="--")
        if n > _MAX_LINEAR_RANKS:
            _stretch_both_ends(ax, n)
            ax.set_xlabel("Rank, counted from the nearer end")
        else:
            ax.locator_params(axis="x", integer=True)
            ax.set_xlabel("Rank, from the smallest estimate up")
        ax.set_ylabel(f"Bias of {self.label}", **PLAIN)
        return self


def _position(n: int, rank: Any) -> Any:
    return special.logit(np.clip(rank, 0.1, n + 0.9) / (n + 1))


def _rank(n: int, position: Any) -> Any:
    return special.expit(position) * (n + 1)


def _stretch_both_ends(ax: "Axes", n: int) -> None:
    # Unlike closures, these can be pickled with the figure.
    ax.set_xscale("function", functions=(partial(_position, n), partial(_rank, n)))
    step = 1 if n < 50_000 else 2
    counts = [10**power for power in range(0, 10, step) if 10**power <= n / 8**step]
    names = [f"{count:,}" for count in counts[1:]]
    ax.set_xticks(
        [*counts, (n + 1) / 2, *(n + 1 - count for count in reversed(counts))],
        ["smallest", *names, "median", *reversed(names), "largest"],
    )
    ax.set_xlim(0.7, n + 0.3)
