"""Tick labels that stay plain text. Importing this module needs Matplotlib."""

from typing import Any

from matplotlib.ticker import Formatter

from ._base import PLAIN


class PlainNames(Formatter):
    """A formatter of tick labels that are never parsed as mathematics.

    Matplotlib makes ticks anew when axes are moved or shared, and the new ones have
    lost their text properties. So these are set whenever the labels are drawn.
    """

    def __init__(self, names: list[str]) -> None:
        self._names = names

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self._names[int(x)] if x % 1 == 0 and 0 <= x < len(self._names) else ""

    def format_ticks(self, values: list[float]) -> list[str]:
        axis: Any = self.axis
        for axes in axis.axes.get_shared_y_axes().get_siblings(axis.axes):
            for tick in axes.yaxis.get_major_ticks(len(values)):
                tick.label1.set(**PLAIN)
                tick.label2.set(**PLAIN)
        return super().format_ticks(values)
