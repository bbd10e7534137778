"""What all displays share: colours, axes and labels."""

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


class Display:
    """Sets ``ax_`` and ``figure_``."""

    def _use_axes(self, ax: "Axes | None", height: float = 4.8) -> "Axes":
        if ax is None:
            pyplot = import_extra("matplotlib.pyplot", "plot", type(self).__name__)
            ax = pyplot.subplots(figsize=(6.4, height), layout="constrained")[1]
        self.ax_, self.figure_ = ax, ax.figure
        return ax


#: The style of a marker at the edge of the axes, which stands for a value beyond it. An
#: unclipped line would otherwise count in the layout, and with no points it would
#: extend to the figure's corner.
AT_THE_EDGE: dict[str, Any] = {"color": ORANGE, "clip_on": False, "in_layout": False}


def read(estimator: Any) -> tuple[EffectTable, str]:
    """Return the effects, and what their statistic is called."""
    if isinstance(estimator, CorrectedEstimates):
        return estimator._table(), "estimate"
    if isinstance(estimator, Pipeline):
        steps = [step for _, step in estimator.steps]
        found = [step for step in steps if isinstance(step, SelectionBiasCorrector)]
        estimator = found[0] if len(found) == 1 else estimator
    if not isinstance(estimator, SelectionBiasCorrector):
        raise TypeError(
            "estimator must be a fitted SelectionBiasCorrector, a pipeline with "
            f"one, or a result of correct_estimates; got {type(estimator).__name__}."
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
