"""What all displays share: colours, axes and labels."""

from collections.abc import Sequence
from textwrap import fill
from typing import TYPE_CHECKING, Any

from sklearn.pipeline import Pipeline

from .._corrections import EffectTable
from .._corrector import SelectionBiasCorrector
from .._estimates import CorrectedEstimates
from .._utils import import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# From Okabe and Ito's palette, which all kinds of colour vision can tell apart.
BLUE = "#0072B2"
ORANGE = "#D55E00"
GREY = "#777777"
# A choice of layout: the characters in a line under the axes.
_NOTE_WIDTH = 72


class Display:
    """Sets ``ax_`` and ``figure_``."""

    def _use_axes(
        self, ax: "Axes | None", height: float = 4.8, width: float = 6.4
    ) -> "Axes":
        if ax is None:
            pyplot = import_extra("matplotlib.pyplot", "plot", type(self).__name__)
            ax = pyplot.subplots(figsize=(width, height), layout="constrained")[1]
        self.ax_, self.figure_ = ax, ax.figure
        return ax


def legend_below(ax: "Axes", ncols: int, notes: Sequence[str] = ()) -> None:
    """It goes under the axes, so as to leave room for a title. Notes go under it."""
    transforms = import_extra("matplotlib.transforms", "plot", "Plotting")

    def below(inches: float) -> Any:
        shift = transforms.ScaledTranslation(0, -inches, ax.figure.dpi_scale_trans)
        return ax.transAxes + shift

    ax.legend(
        loc="upper right",
        bbox_to_anchor=(1, 0),
        bbox_transform=below(0.45),
        ncols=ncols,
        frameon=False,
        fontsize="small",
        handletextpad=0.2,
        columnspacing=1,
    )
    if notes:
        text = "\n".join(fill(note, _NOTE_WIDTH) for note in notes)
        look: dict[str, Any] = {"ha": "right", "va": "top", "fontsize": "small"} | PLAIN
        ax.text(1, 0, text, transform=below(0.8), **look)


#: The style of a marker at the edge of the axes, which stands for a value beyond it. An
#: unclipped line would otherwise count in the layout, and with no points it would
#: extend to the figure's corner.
AT_THE_EDGE: dict[str, Any] = {"color": ORANGE, "clip_on": False, "in_layout": False}


def read(estimator: Any) -> tuple[EffectTable, str]:
    """Return the effects, and what their statistic is called."""
    if isinstance(estimator, CorrectedEstimates):
        effects = estimator._table()
        return effects, "rate" if effects.result.rates else "estimate"
    if isinstance(estimator, Pipeline):
        steps = [step for _, step in estimator.steps]
        found = [step for step in steps if isinstance(step, SelectionBiasCorrector)]
        estimator = found[0] if len(found) == 1 else estimator
    if not isinstance(estimator, SelectionBiasCorrector):
        raise TypeError(
            "estimator must be a fitted SelectionBiasCorrector, a pipeline with "
            f"one, or a result of correct_estimates or correct_rates; got "
            f"{type(estimator).__name__}."
        )
    return estimator._table(), estimator.statistic_.__selbias_traits__().label


def axis_label(name: str, effects: EffectTable) -> str:
    return f"{name} ({effects.comparison})" if effects.comparison else name


#: Text properties that keep ``$`` and ``_`` from being read as mathematics.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def style(defaults: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """Merge line properties, which Matplotlib also knows by short names."""
    cbook = import_extra("matplotlib.cbook", "plot", "Plotting")
    line = import_extra("matplotlib.lines", "plot", "Plotting").Line2D
    return defaults | cbook.normalize_kwargs(overrides, line)
