"""Normal equations that are banded in the track, with a dense border for what is constant."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve, cholesky, cholesky_banded, solve_triangular
from scipy.linalg.lapack import dtbtrs
from scipy.sparse import csr_array

from ....core.arrays import Floats, Indices
from ....kernels import banded


def sparse_rows(columns: Indices, values: Floats, width: int) -> csr_array:
    """The matrix whose rows have these `values` (n, k) in these `columns` (n, k)."""
    starts = np.arange(len(columns) + 1, dtype=np.int32) * columns.shape[1]
    parts = (np.ravel(values), columns.astype(np.int32).ravel(), starts)
    return csr_array(parts, shape=(len(columns), width))


def _parts(J: csr_array) -> tuple[np.ndarray, np.ndarray, Floats]:
    return J.indptr.astype(np.int32, copy=False), J.indices.astype(np.int32, copy=False), J.data


class NormalEquations:
    """The factors of the sum of J' diag(weights) J, whose inverse is the covariance.

    The first `size` of the `total` unknowns are banded: no row joins two that are `width` apart.
    The others are eliminated by their Schur complement.
    """

    def __init__(
        self, weighted: Iterable[tuple[csr_array, Floats]], size: int, width: int, total: int
    ) -> None:
        band, border = np.zeros((size, width)), np.zeros((total, total - size))
        for J, weights in weighted:
            banded.accumulate(*_parts(J), weights, band, border)
        self._size = size
        self._factor = cholesky_banded(band.T, lower=True, overwrite_ab=True, check_finite=False)
        self._coupling = self._substitute(border[:size], "N")
        complement = border[size:] - self._coupling.T @ self._coupling
        self._corner = cholesky(complement, lower=True, check_finite=False)

    def _substitute(self, right: Floats, transposed: str) -> Floats:
        solution: Floats = dtbtrs(self._factor, right, uplo="L", trans=transposed)[0]
        return solution

    def solve(self, right: Floats) -> Floats:
        """The covariance times `right`."""
        half = self._substitute(right[: self._size], "N")
        left = right[self._size :] - self._coupling.T @ half
        border = cho_solve((self._corner, True), left, check_finite=False)
        return np.concatenate([self._substitute(half - self._coupling @ border, "T"), border])

    @cached_property
    def _inverse(self) -> tuple[Floats, Floats]:
        """The covariance is the first, of which only the band is kept, plus Y Y' of the second."""
        factor = np.ascontiguousarray(self._factor.T)
        band = np.zeros_like(factor)
        banded.invert(factor, band)
        root = solve_triangular(self._corner, np.eye(len(self._corner)), lower=True).T
        return band, np.vstack([self._substitute(self._coupling, "T") @ -root, root])

    def invert(self) -> None:
        """Do now the work that the first covariance would."""
        _ = self._inverse

    def variances(self, J: csr_array) -> Floats:
        """Those of J x."""
        band, Y = self._inverse
        shared = J @ Y
        sums: Floats = np.einsum("ij,ij->i", shared, shared)
        banded.add_quadratics(*_parts(J), band, sums)
        return sums

    def links(self, J: csr_array, columns: Indices) -> Floats:
        """Given the border, the covariances (n, k) of J x with banded unknowns near each row."""
        found = np.empty(columns.shape)
        banded.products(*_parts(J), self._inverse[0], found, columns.astype(np.int32))
        return found

    def covariances(self, columns: Indices) -> Floats:
        """The marginals (n, k, k) of sets (n, k) of unknowns, all in the band or all outside."""
        band, Y = self._inverse
        found: Floats = Y[columns] @ Y[columns].transpose(0, 2, 1)
        if columns.max(initial=0) < self._size:
            i, j = columns[:, :, None], columns[:, None]
            found += band[np.minimum(i, j), np.abs(i - j)]
        return found
