"""Types, messages, optional imports and limits. They know nothing of the method."""

from ._arrays import slices
from ._memory import require_memory
from ._messages import collected_warnings, show, warn
from ._optional import import_extra, is_instance
from ._parameters import (
    check_choice,
    check_fraction,
    check_integer,
    check_real,
    draw_seed,
)
from ._typing import (
    Array,
    DataLike,
    FloatArray,
    IndexArray,
    Matrix,
    RandomStateLike,
    Tail,
)

__all__ = [
    "Array",
    "DataLike",
    "FloatArray",
    "IndexArray",
    "Matrix",
    "RandomStateLike",
    "Tail",
    "check_choice",
    "check_fraction",
    "check_integer",
    "check_real",
    "collected_warnings",
    "draw_seed",
    "import_extra",
    "is_instance",
    "require_memory",
    "show",
    "slices",
    "warn",
]
