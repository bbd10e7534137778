"""What a console or a notebook shows of a result."""

from contextlib import suppress
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

from ._messages import muted_warnings

if TYPE_CHECKING:
    from collections.abc import Callable

    import pandas as pd

#: The rows of a preview: as many as DataFrame.head shows.
N_SHOWN = 5


@dataclass(frozen=True)
class Preview:
    """A line on the method, the top rows if pandas is installed, and a line on them."""

    heading: str
    table: "pd.DataFrame | None"
    footer: str

    def text(self) -> str:
        rows = [] if self.table is None else [self.table.to_string()]
        return "\n".join([self.heading, *rows, self.footer])

    def html(self) -> str:
        rows = "" if self.table is None else self.table.to_html()
        return f"<p>{escape(self.heading)}</p>{rows}<p>{escape(self.footer)}</p>"


class PreviewMixin:
    """Shows a fitted estimator's `_preview` under scikit-learn's own box.

    These two methods are Jupyter's hooks. The diagram of a pipeline calls neither.
    """

    def _preview(self) -> Preview:
        raise NotImplementedError

    def _with_preview(self, box: str) -> str:
        # Unfitted, or without pandas, there is no table. Nor may a display ever fail.
        with suppress(Exception), muted_warnings():
            return box + self._preview().html()
        return box

    @property
    def _repr_html_(self) -> "Callable[[], str]":
        box = super()._repr_html_  # type: ignore[misc]
        return lambda: self._with_preview(box())

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, str]:
        bundle = super()._repr_mimebundle_(**kwargs)  # type: ignore[misc]
        if "text/html" in bundle:
            bundle["text/html"] = self._with_preview(bundle["text/html"])
        return bundle
