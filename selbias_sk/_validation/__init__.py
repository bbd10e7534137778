"""Checks of parameters and data, kept apart from the mathematics."""

from ._estimates import check_estimates
from ._labels import (
    check_alignment,
    check_groups,
    check_vector,
    encode_classes,
    holds_classes,
    spelling_clashes,
)
from ._matrix import check_matrix, column_names, name_columns
from ._parameters import (
    check_choice,
    check_fraction,
    check_integer,
    check_real,
    draw_seed,
)

__all__ = [
    "check_alignment",
    "check_choice",
    "check_estimates",
    "check_fraction",
    "check_groups",
    "check_integer",
    "check_matrix",
    "check_real",
    "check_vector",
    "column_names",
    "draw_seed",
    "encode_classes",
    "holds_classes",
    "name_columns",
    "spelling_clashes",
]
