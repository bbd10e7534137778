"""Check a vector of estimates."""

import numpy as np

from .._utils import DataLike, FloatArray, is_instance, show


def check_estimates(values: DataLike, name: str) -> FloatArray:
    """Return a float copy of a vector, with NaN for whatever is missing."""
    try:
        if is_instance(values, "pandas", "Series"):
            values = values.to_numpy(dtype=float, na_value=np.nan)
        array: FloatArray = np.ma.array(values, dtype=float, copy=True).filled(np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must hold numbers, with NaN for missing ones: {error}"
        ) from error
    if array.ndim != 1 or array.size == 0:
        raise ValueError(
            f"{name} must be one-dimensional and not empty; got shape {array.shape}."
        )
    if np.isinf(array).any():
        raise ValueError(
            f"{name} is infinite at positions {show(np.flatnonzero(np.isinf(array)))}. "
            "Set these to NaN to leave them out."
        )
    return array
