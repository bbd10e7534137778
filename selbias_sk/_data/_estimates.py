"""Check estimates, their standard errors and their degrees of freedom."""

import numpy as np

from .._utils import DataLike, FloatArray, show
from ._containers import as_floats, as_values, column_names
from ._labels import check_alignment

# With this many degrees of freedom, Student's quantiles are normal to seven digits.
_NORMAL_DF = 1e8
_LEAVE_OUT = "Where it is unknown, set the estimate to NaN to leave it out."


def check_estimates(values: DataLike, name: str, finite: bool = True) -> FloatArray:
    """Return a float copy of a vector, with NaN for whatever is missing."""
    try:
        array = as_floats(values)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must hold numbers, with NaN for missing ones: {error}"
        ) from error
    if array.ndim == 2 and array.shape[1] == 1 and column_names(values) is not None:
        array = array[:, 0]
    if array.ndim != 1 or array.size == 0:
        raise ValueError(
            f"{name} must be one-dimensional and not empty; got shape {array.shape}."
        )
    if finite and np.isinf(array).any():
        raise ValueError(
            f"{name} is infinite at positions {show(np.flatnonzero(np.isinf(array)))}. "
            "If they come from p-values that underflowed to 0, they are the strongest "
            "effects: use np.maximum(p, 1e-300), or better the test statistics. If "
            "they are logarithms of ratios with a zero count, add 0.5 to the counts."
        )
    return array


def check_errors(
    se: DataLike, df: DataLike, values: FloatArray, estimates: DataLike
) -> tuple[FloatArray, FloatArray | None]:
    """Return the standard error and the degrees of freedom of each of ``values``.

    The degrees of freedom are finite, or else ``None`` for normal errors.
    """

    def for_each(given: DataLike, name: str) -> FloatArray:
        array = one_for_each(given, name, len(values), estimates)
        is_valid = (array > 0) & (np.isfinite(array) | (name == "df"))
        if len(bad := np.flatnonzero(~is_valid & ~np.isnan(values))):
            remedy = _remedy_for_se(array[bad]) if name == "se" else _LEAVE_OUT
            raise ValueError(
                f"{name} must be positive, but is {show(array[bad], 3)} at "
                f"positions {show(bad)}. {remedy}"
            )
        return array

    errors = for_each(1.0 if se is None else se, "se")
    if df is None or np.isinf(dof := for_each(df, "df"))[~np.isnan(values)].all():
        return errors, None
    return errors, np.fmin(dof, _NORMAL_DF)


def check_centre(
    center: DataLike, values: FloatArray, estimates: DataLike
) -> FloatArray | float | None:
    """Return one centre, one for each of ``values``, or ``None`` for ``"auto"``."""
    if center is None or isinstance(center, str | bool):
        if center == "auto":
            return None
        raise ValueError(
            "center must be 'auto', a number, or a number for each estimate; got "
            f"{center!r}. For effects that scatter about zero, pass center=0."
        )
    array = check_for_each(center, "center", values, estimates)
    return array if as_values(center).ndim else float(array[0])


def check_for_each(
    given: DataLike, name: str, values: FloatArray, estimates: DataLike
) -> FloatArray:
    """Return ``given`` with a finite number for each of ``values`` that is not NaN."""
    array = one_for_each(given, name, len(values), estimates)
    if len(bad := np.flatnonzero(~np.isfinite(array) & ~np.isnan(values))):
        raise ValueError(
            f"{name} must be finite, but is {show(array[bad], 3)} at positions "
            f"{show(bad)}. Give each row a number, or leave those rows out."
        )
    array[np.isinf(array)] = np.nan
    return array


def one_for_each(
    given: DataLike, name: str, size: int, others: DataLike, of: str = "estimates"
) -> FloatArray:
    """Return a float for each of the ``others``, which messages call ``of``."""
    check_alignment({of: others, name: given})
    if as_values(given).ndim == 0:
        given = np.full(size, given)
    array = check_estimates(given, name, finite=False)
    if len(array) != size:
        raise ValueError(
            f"{name} has {len(array)} values for {size} {of}. Give one for each, "
            "or a single number for all."
        )
    return array


def _remedy_for_se(wrong: FloatArray) -> str:
    remedies = {
        "If estimate / z has kept its sign, pass abs(se).": wrong < 0,
        "A zero can come from a p-value that underflowed to 0, and so marks the "
        "strongest effects: use np.maximum(p, 1e-300). For rates, pass their counts "
        "to correct_rates.": wrong == 0,
        "For means of groups, of which some have one member or equal values, pool the "
        "variance within all groups: se = pooled_sd / np.sqrt(count).": (wrong == 0)
        | np.isnan(wrong),
        _LEAVE_OUT: ~np.isfinite(wrong),
    }
    return " ".join(remedy for remedy, applies in remedies.items() if applies.any())
