"""Standard normal vectors with a given correlation: dense, sparse or in blocks."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import compress
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph

from .._corrections import Dependence
from .._data import check_labels, load, row_labels
from .._utils import (
    Array,
    DataLike,
    FloatArray,
    IndexArray,
    Matrix,
    require_memory,
    symmetric_root,
)

# A connected part of a sparse matrix larger than this, which is 8 MB when dense, is
# factored as a band.
_MAX_DENSE_PART = 1000


class CorrelatedNoise:
    """Draws (size, n_estimates), with zeros for the estimates that are missing.

    ``single`` takes single precision and triangular roots, which are much faster.
    """

    def __init__(
        self, present: Array, corr: DataLike, labels: Any = None, single: bool = False
    ) -> None:
        self._present, self._dtype = present, np.float32 if single else np.float64
        #: Pairs of positions and a root R of their correlation, ``R.T @ R``.
        self._roots: list[tuple[IndexArray | slice, Matrix]] = []
        self.dependence, self.is_independent = Dependence(), corr is None
        if corr is None:
            return
        start, sums = 0, np.zeros(2)
        for block, name in _blocks(corr, present, labels, single):
            for positions, root in _roots(block, name, start, single):
                self._roots.append((positions, root.astype(self._dtype, copy=False)))
            entries = block.data if sparse.issparse(block) else block
            sums += entries.sum(), np.vdot(entries, entries)
            start += block.shape[0]
        if start > 1:
            of_errors, of_squares = np.clip(sums / start, 1, start)
            self.dependence = Dependence(
                of_errors, np.sqrt((of_squares - 1) / (start - 1))
            )

    def __call__(self, rng: np.random.Generator, size: int) -> Array:
        # A missing estimate takes no random numbers, and so changes no other.
        noise = rng.standard_normal(
            (size, np.count_nonzero(self._present)), self._dtype
        )
        for positions, root in self._roots:
            noise[:, positions] = noise[:, positions] @ root
        if noise.shape[1] == len(self._present):
            return noise
        full = np.zeros((size, len(self._present)), self._dtype)
        full[:, self._present] = noise
        return full


def _blocks(
    corr: DataLike, present: Array, labels: Any, single: bool
) -> Iterator[tuple[Matrix, str]]:
    """Yield the checked blocks of the estimates that are present, with their names."""
    blocks = _as_blocks(corr)
    sizes = [block.shape[0] for block in blocks]
    if sum(sizes) != len(present):
        raise ValueError(
            f"corr covers {sum(sizes)} estimates, but there are {len(present)}. It "
            "needs a row and a column for each estimate, missing ones too, in order."
        )
    _check_labels(blocks, labels)
    dense = [block.shape[0] ** 2 for block in blocks if not sparse.issparse(block)]
    require_memory(
        (4 if single else 8) * sum(dense) + 40 * max(dense, default=0),
        f"Decomposing a dense correlation of {max(sizes):,} estimates",
        "Pass it as a list of smaller blocks or as a sparse matrix.",
    )
    masks = np.split(present, np.cumsum(sizes)[:-1])
    for number, (block, mask) in enumerate(zip(blocks, masks, strict=True)):
        name = "corr" if len(blocks) == 1 else f"Block {number} of corr"
        kept = np.flatnonzero(mask)
        if len(kept) == 0:
            continue
        block = (
            sparse.csr_array(block, dtype=float)
            if sparse.issparse(block)
            else np.asarray(block, dtype=float)
        )
        if len(kept) < len(mask):
            block = block[kept][:, kept]
        _check_entries(block, name)
        yield block, name


def _roots(
    block: Matrix, name: str, start: int, single: bool
) -> Iterator[tuple[IndexArray | slice, Matrix]]:
    """Yield a block's roots, with their positions if the block's first is ``start``."""
    if not sparse.issparse(block):
        yield slice(start, start + len(block)), _dense_root(block, name, single)
        return
    for positions, root in _sparse_roots(block, name, single):
        run = slice(start + positions[0], start + positions[-1] + 1)
        yield run if (np.diff(positions) == 1).all() else start + positions, root


def _as_blocks(corr: DataLike) -> list[Any]:
    """The blocks as they came, since a conversion may already be too large."""
    is_list = isinstance(corr, list | tuple) and all(
        len(b.shape if hasattr(b, "shape") else np.shape(b)) == 2 for b in corr
    )
    blocks = [
        b if hasattr(b, "shape") else np.asarray(b)
        for b in map(load, corr if is_list else [corr])
    ]
    for block in blocks:
        if len(block.shape) != 2 or block.shape[0] != block.shape[1]:
            raise ValueError(
                "corr must be a square matrix or a list of square blocks; got shape "
                f"{block.shape}."
            )
    return blocks


def _check_labels(blocks: list[Any], labels: Any) -> None:
    """Check the blocks that are frames against the estimates, and their two axes."""
    frames = [row_labels(block) is not None for block in blocks]
    if not any(frames):
        return
    rows, columns = (
        first.append(rest)
        for first, *rest in zip(
            *(block.axes for block in compress(blocks, frames)), strict=True
        )
    )
    check_labels(columns, "corr's columns", rows, "corr")
    if labels is not None:
        covered = np.repeat(frames, [block.shape[0] for block in blocks])
        check_labels(rows, "corr", labels[covered], "estimates")
        if rows.dtype.kind == "i" and columns.dtype.kind != "i":  # Only a header.
            check_labels(columns, "corr's columns", labels[covered], "estimates")


def _check_entries(block: Matrix, name: str) -> None:
    if not np.isfinite(block.data if sparse.issparse(block) else block).all():
        raise ValueError(
            f"{name} holds NaN or infinity. Set unknown correlations to 0, or set the "
            "estimates concerned to NaN."
        )
    if (asymmetry := abs(block - block.T).max()) > 1e-3:
        raise ValueError(
            f"{name} is not symmetric: it differs from its transpose by up to "
            f"{asymmetry:.3g}. If it holds one triangle, fill in the other."
        )
    diagonal = block.diagonal()
    if np.abs(diagonal - 1).max() > 1e-3:
        raise ValueError(
            f"{name} must have ones on its diagonal, but has values from "
            f"{diagonal.min():.3g} to {diagonal.max():.3g}. Divide a covariance by "
            "the outer product of its standard deviations."
        )


def _rounding_allowance(entries: FloatArray, width: int) -> float:
    """How far below zero rounding the entries can push an eigenvalue.

    Errors of up to e in a row of this width move it by about ``e * sqrt(width)``.
    Three decimals are assumed, unless the entries show only two.
    """
    error = 0.005 if np.allclose(entries, entries.round(2), 0, 1e-6) else 0.0005
    return min(2 * error * np.sqrt(width), 0.3)


def _indefinite(name: str, evidence: str) -> ValueError:
    return ValueError(
        f"{name} is not positive semi-definite: {evidence}, more than rounding can "
        "explain. Compute it from one set of complete rows, or shrink it toward the "
        "identity. Cutting a matrix to a band also does this: pass whole blocks."
    )


def _dense_root(block: FloatArray, name: str, single: bool) -> Array:
    if single:
        with suppress(np.linalg.LinAlgError):
            # The ridge admits a singular matrix, and is far below float32's rounding.
            return np.linalg.cholesky(block + 1e-9 * np.eye(len(block))).T
    root, smallest = symmetric_root((block + block.T) / 2)
    if smallest < -_rounding_allowance(block, len(block)):
        raise _indefinite(name, f"its smallest eigenvalue is {smallest:.3g}")
    return root / np.linalg.norm(root, axis=0)


def _sparse_roots(
    block: Matrix, name: str, single: bool
) -> Iterator[tuple[IndexArray, Matrix]]:
    block = (block + block.T) / 2
    block.eliminate_zeros()
    _, labels = csgraph.connected_components(block, directed=False)
    order = np.argsort(labels, kind="stable")
    block = block[order][:, order]
    sizes = np.bincount(labels)
    for end, size in zip(np.cumsum(sizes)[sizes > 1], sizes[sizes > 1], strict=True):
        span = slice(end - size, end)
        part, positions = block[span, span], order[span]
        if size <= _MAX_DENSE_PART:
            yield positions, _dense_root(part.toarray(), name, single)
        else:
            narrow = csgraph.reverse_cuthill_mckee(sparse.csr_matrix(part), True)
            yield positions[narrow], _banded_root(part[narrow][:, narrow], name)


def _banded_root(part: Matrix, name: str) -> Matrix:
    """A Cholesky factor, with the smallest ridge that a singular matrix needs."""
    upper = sparse.triu(part, format="coo")
    offsets, size = upper.col - upper.row, part.shape[0]
    width = int(offsets.max()) + 1
    require_memory(
        5 * 8 * width * size,
        f"Factoring {size:,} connected estimates in a band {width:,} wide",
        "Split the correlation into blocks that are nearly independent.",
    )
    band = np.zeros((width, size))
    band[width - 1 - offsets, upper.col] = upper.data
    allowance = _rounding_allowance(upper.data, 2 * width)
    for ridge in np.geomspace(1e-10, allowance, 10):
        band[-1] = 1 + ridge
        try:
            factor = linalg.cholesky_banded(band) / np.sqrt(1 + ridge)
        except linalg.LinAlgError:
            continue
        diagonals = np.arange(width)[::-1]
        return sparse.dia_array((factor, diagonals), shape=part.shape).tocsc()
    raise _indefinite(name, f"it has an eigenvalue below {-allowance:.3g}")
