"""The best models, or their gains over a baseline."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._data import as_floats
from .._formats import upgrade_leaderboard_display
from .._utils import Array, DataLike, check_integer, show
from ..model_selection import Scoreboard, correct_cv_results, leaderboard
from ._base import (
    AT_THE_EDGE,
    BLUE,
)
from ._intervals import MAX_NAMED_ROWS, IntervalDisplay
from ._names import shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A leaderboard's axis extends at most _MAX_STRETCH times a reference width from the
# leader. That width is the leader's lead over the runner-up, but at least the width of
# its interval and at most _MAX_LEAD times that.
_MAX_STRETCH = 20
_MAX_LEAD = 100
_GAINS = ["gain", "gain_corrected", "gain_lower", "gain_upper"]


class LeaderboardDisplay(IntervalDisplay):
    """The best models' scores, raw and corrected, with intervals.

    Use :meth:`from_table`, :meth:`from_predictions` or :meth:`from_estimator` to make
    one. A model so far behind that it would flatten the others is left off the axis,
    with its score beside its name. The attributes are those of :class:`ForestDisplay`,
    as are the parameters, with these.

    Parameters
    ----------
    ranks : array-like of shape (n_rows, 2), default=None
        Each model's best and worst plausible rank, shown on the right.
    could_be_best : array-like of bool, default=None
        The rows to shade.
    """

    def __init__(
        self,
        names: DataLike,
        estimates: DataLike,
        corrected: DataLike,
        intervals: DataLike,
        *,
        label: str = "estimate",
        ranks: DataLike = None,
        could_be_best: DataLike = None,
    ) -> None:
        super().__init__(names, estimates, corrected, intervals, label=label)
        self.ranks = ranks
        self.could_be_best = could_be_best

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(upgrade_leaderboard_display(state))

    def _limit_axis(self, ax: "Axes") -> Array:
        shown = super()._limit_axis(ax)
        scores = np.asarray(self.estimates, dtype=float)
        values = np.column_stack(
            [scores, self.corrected, np.reshape(self.intervals, (-1, 2))]
        )
        if shown.sum() < 2:
            return shown
        (leader, runner_up), _, lower, upper = values[shown][:2].T
        # A baseline that leads has no interval.
        width = (upper - lower)[0] or (upper - lower)[1] or abs(leader - runner_up)
        reference_width = np.clip(abs(leader - runner_up), width, _MAX_LEAD * width)
        near = np.abs(values - leader) <= _MAX_STRETCH * reference_width
        near[(values == 0).all(axis=1)] = True  # A baseline stays in view.
        if not reference_width > 0 or near[shown].all():
            return shown

        in_view = values[near & near[:, :1]]
        margin = np.ptp(in_view) / 20 or reference_width
        left, right = in_view.min() - margin, in_view.max() + margin
        for beyond, edge, marker in [
            (scores < left, left, "<"),
            (scores > right, right, ">"),
        ]:
            rows = np.flatnonzero(beyond)
            ax.plot([edge] * len(rows), rows, marker, **AT_THE_EDGE)
        ax.set_xlim(left, right)
        return near[:, 0]

    def _annotate(self, ax: "Axes") -> None:
        if self.could_be_best is not None:
            for number, row in enumerate(np.flatnonzero(self.could_be_best)):
                name = None if number else "Could be best"
                ax.axhspan(
                    row - 0.5, row + 0.5, color=BLUE, alpha=0.1, lw=0, label=name
                )
        if self.ranks is not None and len(self.ranks) <= MAX_NAMED_ROWS:
            spans = [
                f"{a:.0f}" if a == b else f"{a:.0f} to {b:.0f}" for a, b in self.ranks
            ]
            for height, text in [(-1.1, "True rank"), *enumerate(spans)]:
                ax.annotate(
                    text,
                    (1, height),
                    (6, 0),
                    xycoords=("axes fraction", "data"),
                    textcoords="offset points",
                    va="center",
                    annotation_clip=False,
                )

    @classmethod
    def from_table(
        cls,
        table: Any,
        *,
        top: int = 15,
        label: str = "Score",
        ax: "Axes | None" = None,
        **kwargs: Any,
    ) -> Self:
        """Plot a table of models.

        Parameters
        ----------
        table : DataFrame or Scoreboard
            From :func:`~selbias_sk.model_selection.leaderboard`, or any table of
            its form. If it was made with a ``baseline``, the gains are drawn, and the
            baseline is always among the rows.
        top : int, default=15
            How many models to show.
        label : str, default="Score"
            The metric's name, for the axis.
        ax : matplotlib Axes, default=None
            Where to draw. By default, in a new figure.
        **kwargs
            Matplotlib's line properties, for the corrected points.

        Returns
        -------
        display : LeaderboardDisplay
            The display.
        """
        check_integer("top", top, 1)
        table = table.summary() if isinstance(table, Scoreboard) else table
        needed = ["score", "corrected", "lower", "upper"]
        if not set(needed) <= set(getattr(table, "columns", ())):
            raise ValueError(
                f"table needs the columns {show(needed)}, as leaderboard returns them."
            )
        rows = table.dropna(subset=needed)
        shown, has_gains = np.arange(len(rows)) < top, set(_GAINS) <= set(rows.columns)
        if has_gains:
            needed, is_baseline = _GAINS, (as_floats(rows[_GAINS]) == 0).all(axis=1)
            name = "the baseline"
            if is_baseline.sum() == 1:  # In a rounded table, others may look like it.
                shown, (name,) = shown | is_baseline, shorten(rows.index[is_baseline])
            label = f"{label}: gain over {name}"
        rows = rows[shown]
        score, corrected, *limits = as_floats(rows[needed]).T
        display = cls(rows.index, score, corrected, np.transpose(limits), label=label)
        if {"best_rank", "worst_rank", "could_be_best"} <= set(rows.columns):
            display.ranks = as_floats(rows[["best_rank", "worst_rank"]])
            display.could_be_best = as_floats(rows["could_be_best"]) == 1
        return display.plot(ax, **kwargs)

    @classmethod
    def from_predictions(
        cls,
        y_true: DataLike,
        predictions: DataLike,
        scoring: Any = None,
        *,
        top: int = 15,
        ax: "Axes | None" = None,
        **options: Any,
    ) -> Self:
        """Rank models on one test set, and plot them.

        Parameters
        ----------
        y_true, predictions, scoring : object
            As in :func:`~selbias_sk.model_selection.leaderboard`.
        top : int, default=15
            How many models to show.
        ax : matplotlib Axes, default=None
            Where to draw. By default, in a new figure.
        **options
            Further arguments of ``leaderboard``.

        Returns
        -------
        display : LeaderboardDisplay
            The display.
        """
        table = leaderboard(y_true, predictions, scoring, **options)
        return cls.from_table(table, top=top, label=_score_label(scoring), ax=ax)

    @classmethod
    def from_estimator(
        cls,
        search: Any,
        *,
        top: int = 15,
        level: float = 0.95,
        baseline: Any = None,
        ax: "Axes | None" = None,
        **kwargs: Any,
    ) -> Self:
        """Plot the candidates of a fitted search.

        Parameters
        ----------
        search : fitted search or Scoreboard
            A corrected search, a scoreboard, or any other search that
            :func:`~selbias_sk.model_selection.correct_cv_results` takes, which is then
            corrected from its fold scores.
        top : int, default=15
            How many candidates to show.
        level : float, default=0.95
            The nominal coverage of the intervals.
        baseline : str or dict, default=None
            A candidate's name or parameters. The gains over it are then drawn.
        ax : matplotlib Axes, default=None
            Where to draw. By default, in a new figure.
        **kwargs
            Matplotlib's line properties, for the corrected points.

        Returns
        -------
        display : LeaderboardDisplay
            The display.
        """
        if hasattr(search, "summary"):
            table = search.summary(level, baseline=baseline)
        else:
            table = correct_cv_results(
                search, baseline=baseline, level=level, random_state=0
            )
        has_several = getattr(search, "multimetric_", False)
        label = _score_label(
            getattr(search, "refit" if has_several else "scoring", None)
        )
        return cls.from_table(table, top=top, label=label, ax=ax, **kwargs)


def _score_label(scoring: Any) -> str:
    return scoring if isinstance(scoring, str) else "Score"
