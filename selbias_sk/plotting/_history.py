"""The trials of a search in the order tried, and the best so far."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._utils import DataLike, FloatArray, import_extra, show
from ._base import AT_THE_EDGE, BLUE, GREY, ORANGE, PLAIN, Display, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A choice of layout. The axis reaches this many times as far below the best score as
# the best quarter of the trials do, or as its correction does.
_MAX_STRETCH = 10


class HistoryDisplay(Display):
    """Each trial's raw and corrected score in order, and the best so far of each.

    While the corrected line still climbs, the search is finding better models. Where
    only the raw one does, it is fitting noise. Use :meth:`from_table` to make one.
    Trials so far behind that they would flatten the others are marked at the edge.

    Parameters
    ----------
    trials : array-like of shape (n_trials,)
        The trials' positions, in ascending order.
    estimates : array-like of shape (n_trials,)
        Their raw scores.
    corrected : array-like of shape (n_trials,)
        The corrected ones.
    greater_is_better : bool, default=True
        ``False`` for a loss.
    label : str, default="Score"
        The metric's name, for the axis.

    Attributes
    ----------
    points_ : matplotlib Line2D
        The corrected scores.
    raw_line_, line_ : matplotlib Line2D
        The best raw score so far, and the best corrected one.
    ax_ : matplotlib Axes
        The axes drawn on.
    figure_ : matplotlib Figure
        Their figure.
    """

    #: For each trial that stopped early, the raw score on all items that it is
    #: credited with; NaN for the others.
    _credit: DataLike = np.nan

    def __init__(
        self,
        trials: DataLike,
        estimates: DataLike,
        corrected: DataLike,
        *,
        greater_is_better: bool = True,
        label: str = "Score",
    ) -> None:
        self.trials = trials
        self.estimates = estimates
        self.corrected = corrected
        self.greater_is_better = greater_is_better
        self.label = label

    def plot(self, ax: "Axes | None" = None, **kwargs: Any) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw. By default, in a new figure.
        **kwargs
            Matplotlib's line properties, for the corrected points.

        Returns
        -------
        display : HistoryDisplay
            The display.
        """
        ax = self._use_axes(ax, height=4)
        trials, raw, corrected = np.array(
            [self.trials, self.estimates, self.corrected], dtype=float
        )
        stopped = np.broadcast_to(~np.isnan(self._credit), len(raw))
        # The mean of a few items sets no record.
        comparable = np.asarray(np.where(stopped, self._credit, raw), dtype=float)

        dots = {"linestyle": "none", "markersize": 4, "alpha": 0.5}
        look = style(
            dots | {"color": BLUE, "marker": "o", "label": "Corrected"}, kwargs
        )
        ax.plot(
            trials[~stopped],
            raw[~stopped],
            "x",
            **style(dots, {"color": ORANGE, "label": "Raw"}),
        )
        self.raw_line_ = self._draw_best(ax, comparable, ORANGE, "Best raw so far")
        (self.points_,) = ax.plot(trials, corrected, **look)
        self.line_ = self._draw_best(
            ax, corrected, look["color"], "Best corrected so far"
        )
        if stopped.any():
            grey = style(dots, {"color": GREY, "label": "Raw, stopped early"})
            ax.plot(trials[stopped], raw[stopped], "x", zorder=1, **grey)
        self._limit_axis(ax, comparable, corrected)

        ticker = import_extra("matplotlib.ticker", "plot", "Plotting")
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
        ax.set_xlabel("Trial")
        ax.set_ylabel(self.label, **PLAIN)
        ax.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=2 + stopped.any(),
            frameon=False,
            fontsize="small",
        )
        return self

    def _draw_best(self, ax: "Axes", scores: FloatArray, color: Any, name: str) -> Any:
        best = (np.fmax if self.greater_is_better else np.fmin).accumulate(scores)
        return ax.step(self.trials, best, where="post", color=color, label=name)[0]

    def _limit_axis(self, ax: "Axes", raw: FloatArray, corrected: FloatArray) -> None:
        sign = 1 if self.greater_is_better else -1
        merits = sign * np.array([raw, corrected])
        known = np.isfinite(raw) & np.isfinite(corrected)
        if not known.any():
            return
        best = merits[:, known].max()
        reach = best - np.quantile(merits[:, known], 0.75, axis=1, method="lower").min()
        if not reach > 0:
            return
        in_view = known & (best - merits[0] <= _MAX_STRETCH * reach)
        worst = merits[:, in_view].min()
        margin = (best - worst) / 20
        edge = sign * (worst - margin)
        ax.set_ylim(*sorted([edge, sign * (best + margin)]))
        beyond = np.asarray(self.trials)[merits[0] < worst]
        marker = "v" if self.greater_is_better else "^"
        ax.plot(beyond, [edge] * len(beyond), marker, **AT_THE_EDGE)

    @classmethod
    def from_table(
        cls,
        table: Any,
        *,
        label: str = "Score",
        ax: "Axes | None" = None,
        **kwargs: Any,
    ) -> Self:
        """Plot the history of a search.

        Parameters
        ----------
        table : DataFrame
            From any of the leaderboards, with ``sequential=True``.
        label : str, default="Score"
            The metric's name, for the axis.
        ax : matplotlib Axes, default=None
            Where to draw. By default, in a new figure.
        **kwargs
            Matplotlib's line properties, for the corrected points.

        Returns
        -------
        display : HistoryDisplay
            The display.
        """
        needed = ["trial", "score", "corrected", "optimism"]
        if not set(needed) <= set(getattr(table, "columns", ())):
            raise ValueError(
                f"table needs the columns {show(needed)}. Make it with "
                "sequential=True, from the trials in the order tried."
            )
        rows = table.iloc[np.argsort(table["trial"].to_numpy(), kind="stable")]
        trials, score, corrected, optimism = (rows[name].to_numpy() for name in needed)
        with np.errstate(invalid="ignore"):
            # Optimism is positive for too good a score, whichever way is better.
            agreement = np.nansum(np.sign(score - corrected) * np.sign(optimism))
            # If nothing was corrected, the order of the rows tells.
            agreement = agreement or -np.nansum(np.sign(np.diff(table["score"])))
        display = cls(
            trials, score, corrected, greater_is_better=not agreement < 0, label=label
        )
        if (credit := table.attrs.get("_credit_of_unfinished")) is not None:
            display._credit = np.array(credit, dtype=float)[trials]
        return display.plot(ax, **kwargs)
