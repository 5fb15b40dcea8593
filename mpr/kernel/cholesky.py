"""Cholesky factors of the k x k corner of a matrix.

numba's binding to LAPACK allocates, raises where we need an answer, and may start threads.
"""

import math

from mpr.kernel.jit import Array, inner

#: A pivot below this share of its diagonal element is no more than rounding, and the matrix counts as singular.
LEAST_PIVOT = 1e-14


@inner
def factorise(L: Array, k: int) -> bool:
    """Replace a lower triangle by its factor, with reciprocals on the diagonal. False unless positive definite."""
    for j in range(k):
        pivot = L[j, j]
        for m in range(j):
            pivot -= L[j, m] ** 2
        if not LEAST_PIVOT * abs(L[j, j]) < pivot < math.inf:  # so written that NaN fails
            return False
        reciprocal = 1 / math.sqrt(pivot)
        L[j, j] = reciprocal
        for i in range(j + 1, k):
            total = L[i, j]
            for m in range(j):
                total -= L[i, m] * L[j, m]
            L[i, j] = total * reciprocal
    return True


@inner
def solve(L: Array, k: int, x: Array) -> None:
    """Replace x by (L L')^-1 x."""
    for j in range(k):  # forwards through L
        total = x[j]
        for m in range(j):
            total -= L[j, m] * x[m]
        x[j] = total * L[j, j]
    for j in range(k - 1, -1, -1):  # and back through L'
        value = x[j] * L[j, j]
        x[j] = value
        for m in range(j):
            x[m] -= L[j, m] * value


@inner
def invert(L: Array, k: int) -> None:
    """Build the transpose of L's inverse in its upper triangle, for `inverse_element`."""
    for i in range(k):
        for j in range(i):
            factor_row = L[i][j:i]
            inverse_column = L[j][j:i]  # as far as it has been built
            total = 0.0
            for m in range(i - j):
                total -= factor_row[m] * inverse_column[m]
            L[j, i] = total * L[i, i]


@inner
def inverse_element(L: Array, k: int, i: int, j: int) -> float:
    """Element (i, j) of (L L')^-1, after `invert`."""
    total = 0.0
    for m in range(max(i, j), k):
        total += L[i, m] * L[j, m]
    return total
