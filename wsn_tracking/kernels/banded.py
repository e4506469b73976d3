"""Symmetric banded matrices. Row i of a band holds the entries (i, i), (i, i + 1), and so on.

A Jacobian comes in compressed rows: the `starts` of the rows, and each entry's column and value.
Its columns past the band's length are the border.
"""

import cython

Vector = cython.typedef(cython.double[::1])
Matrix = cython.typedef(cython.double[:, ::1])
Numbers = cython.typedef(cython.int[::1])


def accumulate(
    starts: Numbers,
    columns: Numbers,
    values: Vector,
    weights: Vector,
    band: Matrix,
    border: Matrix,
) -> None:
    """Add J' diag(weights) J to the `band` and to the full columns of the `border`."""
    row: cython.int
    a: cython.int
    b: cython.int
    size: cython.int = band.shape[0]
    for row in range(weights.shape[0]):
        for a in range(starts[row], starts[row + 1]):
            i: cython.int = columns[a]
            weighted: cython.double = weights[row] * values[a]
            if weighted == 0:
                continue
            for b in range(starts[row], starts[row + 1]):
                j: cython.int = columns[b]
                if j >= size:
                    border[i, j - size] += weighted * values[b]
                elif 0 <= j - i < band.shape[1]:
                    band[i, j - i] += weighted * values[b]


def invert(factor: Matrix, inverse: Matrix) -> None:
    """From a Cholesky `factor`, the band of the inverse, into zeros.

    Takahashi, Fagan and Chin, "Formation of a sparse bus impedance matrix and its application to
    short circuit study".
    """
    j: cython.int
    k: cython.int
    m: cython.int
    for j in range(factor.shape[0] - 1, -1, -1):
        width: cython.int = min(factor.shape[1], factor.shape[0] - j)
        column: cython.p_double = cython.address(factor[j, 0])
        result: cython.p_double = cython.address(inverse[j, 0])
        for k in range(1, width):
            known: cython.p_double = cython.address(inverse[j + k, 0])
            total: cython.double = known[0] * column[k]
            for m in range(1, width - k):
                total += known[m] * column[k + m]
                result[k + m] += known[m] * column[k]
            result[k] += total
        result[0] = 1 / column[0]
        for k in range(1, width):
            result[k] /= -column[0]
            result[0] -= column[k] * result[k]
        result[0] /= column[0]


def products(
    starts: Numbers,
    columns: Numbers,
    values: Vector,
    band: Matrix,
    wanted: Matrix,
    wanted_columns: cython.int[:, ::1],
) -> None:
    """Set `wanted` to the entries of J band in each row's `wanted_columns`, without the border."""
    row: cython.int
    a: cython.int
    b: cython.int
    for row in range(wanted.shape[0]):
        for a in range(wanted.shape[1]):
            wanted[row, a] = 0.0
            for b in range(starts[row], starts[row + 1]):
                wanted[row, a] += values[b] * _entry(band, wanted_columns[row, a], columns[b])


def add_quadratics(
    starts: Numbers, columns: Numbers, values: Vector, band: Matrix, sums: Vector
) -> None:
    """Add the diagonal of J band J' to `sums`, without the border."""
    row: cython.int
    a: cython.int
    b: cython.int
    for row in range(sums.shape[0]):
        for a in range(starts[row], starts[row + 1]):
            if columns[a] < band.shape[0]:
                total: cython.double = values[a] * band[columns[a], 0]
                for b in range(starts[row], a):
                    total += 2 * values[b] * _entry(band, columns[a], columns[b])
                sums[row] += values[a] * total


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _entry(band: Matrix, i: cython.int, j: cython.int) -> cython.double:
    if i > j:
        i, j = j, i
    return band[i, j - i] if j < band.shape[0] and j - i < band.shape[1] else 0.0
