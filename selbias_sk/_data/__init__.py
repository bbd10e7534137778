"""From users' input to a `Sample`: checks, labels and centred moments."""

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
from ._sample import Sample, Target, check_sample, check_target

__all__ = [
    "Sample",
    "Target",
    "check_alignment",
    "check_estimates",
    "check_groups",
    "check_matrix",
    "check_sample",
    "check_target",
    "check_vector",
    "column_names",
    "encode_classes",
    "holds_classes",
    "name_columns",
    "spelling_clashes",
]
