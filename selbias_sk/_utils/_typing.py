"""Type aliases shared by the package."""

from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
FloatArray: TypeAlias = NDArray[np.float64]
IndexArray: TypeAlias = NDArray[np.intp]

#: A two-dimensional ndarray or SciPy sparse array.
Matrix: TypeAlias = Any
#: Whatever a user may pass as data: an array, a list, a frame, a sparse matrix.
DataLike: TypeAlias = Any

RandomStateLike: TypeAlias = int | np.random.Generator | np.random.RandomState | None
Tail: TypeAlias = Literal["both", "upper", "lower"]
Bounds: TypeAlias = tuple[float, float]
UNBOUNDED: Bounds = (-np.inf, np.inf)

#: Maps how often each row is drawn, (replicates, rows), to (replicates, effects).
Kernel: TypeAlias = Callable[[FloatArray], FloatArray]

#: In a union, marks a field that is ``None`` only where its readers expect that. Unlike
#: ``None`` itself, it asks for no check elsewhere. The idiom is that of typeshed.
MaybeNone: TypeAlias = Any
