"""Bring the state of a corrector that an earlier release saved up to date."""

from typing import Any

import numpy as np


def to_present_format(state: dict[str, Any]) -> dict[str, Any]:
    """From formats 1 to 3. Format 4 is returned as it is."""
    is_fitted = "corrected_" in state
    # Format 1 had only the paper's method.
    if "correction" not in state and "correction_" not in state:
        state = state | {"correction": "paper"}
        if is_fitted:
            state |= {"correction_": "paper", "_df": np.inf, "_to_coefficient": None}
    if not is_fitted or "_error_scale" in state:
        return state

    # Format 3 added the first of these, and format 4 the others.
    state = {"_skewness": 0.0, "_one_sided_sd": 0.0, "_se": None} | state
    # Formats 2 and 3 kept the k of the arcsinh, where zero stood for Fisher's scale.
    if (k := state.pop("_knees", None)) is None:
        return state | {"_error_scale": None}
    return state | {"_error_scale": {"c": 1.0} if (k == 0).all() else {"k": k}}
