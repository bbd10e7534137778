"""Checks of scalar parameters."""

import math
from collections.abc import Collection
from copy import deepcopy
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from ._messages import show
from ._typing import Bounds, RandomStateLike


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    if not isinstance(value, str | bool | np.bool_ | None) or value not in choices:
        raise ValueError(f"{name} must be one of {show(choices, 100)}; got {value!r}.")


def check_integer(
    name: str, value: Any, minimum: int, also: str = "", maximum: float = math.inf
) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < minimum:
        raise ValueError(
            f"{name} must be an integer of at least {minimum}{also}; got {value!r}."
        )
    if float(value) > maximum:
        raise ValueError(f"{name} must be at most {maximum:,}; got {value:,}.")


def check_real(
    name: str, value: Any, above: float = -math.inf, below: float = math.inf
) -> None:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and above < value < below):
        raise ValueError(
            f"{name} must be a number in the range ({above}, {below}); got {value!r}."
        )


def check_fraction(name: str, value: Any) -> None:
    check_real(name, value, 0, 1)


def check_bounds(bounds: Any) -> Bounds:
    """Return ``(low, high)``. ``None`` means no limit, on one side or on both."""
    try:
        low, high = (None, None) if bounds is None else bounds
        low, high = (
            -math.inf if low is None else low,
            math.inf if high is None else high,
        )
        if -math.inf <= low < high:
            return low, high
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"bounds must be (low, high), where None is no limit; got {bounds!r}."
    )


def draw_seed(random_state: RandomStateLike) -> int:
    """Reduce a ``random_state`` to the integer from which all streams derive."""
    if isinstance(random_state, np.random.Generator):
        return int.from_bytes(random_state.bytes(16))
    if random_state is None or isinstance(random_state, np.random.RandomState):
        return int.from_bytes(check_random_state(random_state).bytes(16))
    check_integer(
        "random_state", random_state, 0, ", a Generator, a RandomState or None"
    )
    return int(random_state)


def draw_seed_from_copy(random_state: RandomStateLike) -> int:
    """Leave a shared state untouched, since the user's models may draw from it."""
    if isinstance(random_state, np.random.RandomState | None):
        random_state = deepcopy(check_random_state(random_state))
    return draw_seed(random_state)
