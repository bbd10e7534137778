"""Named rows with an unadjusted value, a corrected one and its interval."""

from itertools import chain
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._corrections import Effects
from .._utils import Array, DataLike, check_integer, import_extra, show
from ..model_selection import correct_cv_results, leaderboard
from ._base import (
    AT_THE_EDGE,
    BLUE,
    GREY,
    ORANGE,
    PLAIN,
    Display,
    axis_label,
    read,
    style,
)
from ._names import shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A choice of layout, for rows of a quarter inch.
_MAX_NAMED_ROWS = 100
# A leaderboard's axis reaches at most this many times as far as the contest for first
# place, which spans the leader's interval, or its lead up to 100 such intervals.
_MAX_STRETCH = 20
_MAX_LEAD = 100
_GAINS = ["gain", "gain_corrected", "gain_lower", "gain_upper"]


class _IntervalDisplay(Display):
    _raw_name = "Unadjusted"
    #: Where the line of no effect is drawn: one value, or one for each row.
    _centre: DataLike = 0.0

    def __init__(
        self,
        names: DataLike,
        estimates: DataLike,
        corrected: DataLike,
        intervals: DataLike,
        *,
        label: str = "estimate",
    ) -> None:
        self.names = names
        self.estimates = estimates
        self.corrected = corrected
        self.intervals = intervals
        self.label = label

    def plot(self, ax: "Axes | None" = None, **kwargs: Any) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw. By default, in a new figure with room for every name.
        **kwargs
            Matplotlib's line properties, for the corrected points.

        Returns
        -------
        display : object
            The display.
        """
        rows = np.arange(len(self.names))
        ax = self._use_axes(ax, height=1.5 + 0.25 * min(len(rows), _MAX_NAMED_ROWS))
        defaults = {"color": BLUE, "marker": "o", "linestyle": "none", "zorder": 3}
        lower, upper = np.reshape(self.intervals, (-1, 2)).T
        name = "Corrected" if np.isnan(lower).all() else "Corrected, with interval"
        look = style(defaults | {"label": name}, kwargs)
        ax.plot(self.estimates, rows, "x", color=ORANGE, label=self._raw_name, zorder=4)
        (self.points_,) = ax.plot(self.corrected, rows, **look)
        self.intervals_ = ax.hlines(rows, lower, upper, color=look["color"], alpha=0.6)
        shown = self._limit_axis(ax)
        self._draw_centre(ax)

        named = rows[:: len(rows) // (_MAX_NAMED_ROWS + 1) + 1]
        names = [
            name + ("" if is_shown else f" ({value:.3g})")
            for name, value, is_shown in zip(
                shorten(self.names), self.estimates, shown, strict=True
            )
        ]
        ax.set_yticks(named)
        ticks = import_extra(f"{__package__}._ticks", "plot", "Plotting")
        ax.yaxis.set_major_formatter(ticks.PlainNames(names))
        ax.set_ylim(max(len(rows), 1) - 0.4, -0.6)
        ax.set_xlabel(self.label, **PLAIN)
        self._annotate(ax)
        ax.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=3,
            frameon=False,
            fontsize="small",
            handletextpad=0.2,
            columnspacing=1,
        )
        return self

    def _draw_centre(self, ax: "Axes") -> None:
        """Zero is marked only if it is in view."""
        look: dict[str, Any] = {"color": GREY, "linewidth": 1, "linestyle": "--"}
        left, right = ax.get_xlim()
        if np.ndim(self._centre):
            rows = np.arange(len(self.names))
            ax.vlines(self._centre, rows - 0.4, rows + 0.4, label="Centre", **look)
        elif self._centre:
            ax.axvline(self._centre, label="Centre", **look)
        elif left < 0 < right:
            ax.axvline(0, **look)

    def _limit_axis(self, ax: "Axes") -> Array:
        """Mark the rows that are in view. The others' values join their names."""
        return np.isfinite(np.asarray(self.estimates, dtype=float))

    def _annotate(self, ax: "Axes") -> None:
        """Add what a subclass knows of each row."""


def _chosen_rows(effects: Effects, top: Any) -> Array:
    """The positions of the ``top`` strongest effects, or of those that it names."""
    if not np.iterable(top) or isinstance(top, str):
        check_integer("top", top, 1)
        order = effects.order
        return order[~np.isnan(effects.estimates[order])][:top]
    found: dict[Any, list[int]] = {name: [] for name in top}
    # True and False would pass for the labels 1 and 0.
    if all(isinstance(name, bool | np.bool_) for name in found):
        raise ValueError(
            "top must be a number, or at least one label. For the rows of "
            "summary() that a mask picks, pass table.index[mask]."
        )
    names = range(len(effects.estimates)) if effects.names is None else effects.names
    for position, name in enumerate(names):
        if name in found:
            found[name].append(position)
    if unknown := [name for name, positions in found.items() if not positions]:
        raise ValueError(
            f"top names no effect with {show(unknown)}. Pass a number, or labels from "
            "the index of summary()."
        )
    return np.fromiter(chain(*found.values()), np.intp)


class ForestDisplay(_IntervalDisplay):
    """The strongest effects, unadjusted and corrected, with intervals.

    Use :meth:`from_estimator` to make one. For a linear model it shows coefficients.

    Parameters
    ----------
    names : array-like of shape (n_rows,)
        The effects' names, from the top row down.
    estimates : array-like of shape (n_rows,)
        The unadjusted estimates.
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
        unit, centre = effects.to_coefficient, effects.centre
        label = axis_label(name if unit is None else "coefficient", effects)
        unit = np.ones(len(rows)) if unit is None else unit[rows]
        if effects.error_sd is None:  # A baseline's.
            intervals = np.full((len(rows), 2), np.nan)
        else:
            intervals = effects.interval(level)[rows]
            label += f", with {100 * level:g}% intervals"
        with np.errstate(invalid="ignore"):
            estimates = effects.estimates[rows] * unit
            corrected = effects.corrected[rows] * unit
            intervals = intervals * unit[:, None]
        display = cls(
            rows if effects.names is None else effects.names[rows],
            estimates,
            corrected,
            intervals,
            label=label,
        )
        display._centre = centre if np.ndim(centre) == 0 else np.asarray(centre)[rows]
        return display.plot(ax, **kwargs)


class LeaderboardDisplay(_IntervalDisplay):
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

    _raw_name = "Raw"
    ranks: DataLike = None
    could_be_best: DataLike = None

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
        contest = np.clip(abs(leader - runner_up), width, _MAX_LEAD * width)
        near = np.abs(values - leader) <= _MAX_STRETCH * contest
        near[(values == 0).all(axis=1)] = True  # A baseline stays in view.
        if not contest > 0 or near[shown].all():
            return shown

        in_view = values[near & near[:, :1]]
        margin = np.ptp(in_view) / 20 or contest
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
        if self.ranks is not None and len(self.ranks) <= _MAX_NAMED_ROWS:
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
        table : DataFrame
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
        needed = ["score", "corrected", "lower", "upper"]
        if not set(needed) <= set(getattr(table, "columns", ())):
            raise ValueError(
                f"table needs the columns {show(needed)}, as leaderboard returns them."
            )
        rows = table.dropna(subset=needed)
        shown, has_gains = np.arange(len(rows)) < top, set(_GAINS) <= set(rows.columns)
        if has_gains:
            needed, is_baseline = _GAINS, (rows[_GAINS] == 0).all(axis=1).to_numpy()
            name = "the baseline"
            if is_baseline.sum() == 1:  # In a rounded table, others may look like it.
                shown, (name,) = shown | is_baseline, shorten(rows.index[is_baseline])
            label = f"{label}: gain over {name}"
        rows = rows[shown]
        score, corrected, *limits = rows[needed].to_numpy().T
        display = cls(rows.index, score, corrected, np.transpose(limits), label=label)
        if {"best_rank", "worst_rank", "could_be_best"} <= set(rows.columns):
            display.ranks = rows[["best_rank", "worst_rank"]].to_numpy()
            display.could_be_best = rows["could_be_best"].to_numpy()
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
        search : fitted search
            A corrected search, or any other that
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
            # A subclass's own summary may be older than that argument.
            options = {} if baseline is None else {"baseline": baseline}
            table = search.summary(level, **options)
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
