"""The penalties J of Section 2.2, and the smoothed absolute value that they are applied to."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from mpr.kernel.jit import Array, Function, inner
from mpr.kernel.state import BEND, N_OUTER, N_SIGMA, N_V, SIZE, SLOPE, VALUE, Point, Working

#: The half-width of the rounded corner, as in the paper.
EPSILON = 1e-4
#: The smoothed penalty gives no exact zeros. A penalised term smaller than this counts as dropped.
ZERO = 1e-3
#: SCAD is flat beyond this multiple of lambda. The value is Fan and Li's, and the paper's.
SCAD_A = 3.7


def lasso(u: Array, lam: Array, J: Array) -> None:
    for j in range(len(u)):
        J[VALUE, j] = lam[j] * u[j]
        J[SLOPE, j] = lam[j]
        J[BEND, j] = 0.0


def scad(u: Array, lam: Array, J: Array) -> None:
    a = SCAD_A
    for j in range(len(u)):
        if u[j] <= lam[j]:  # the LASSO
            J[VALUE, j] = lam[j] * u[j]
            J[SLOPE, j] = lam[j]
            J[BEND, j] = 0.0
        elif u[j] < a * lam[j]:  # levelling off
            J[VALUE, j] = (2 * a * lam[j] * u[j] - u[j] ** 2 - lam[j] ** 2) / (2 * (a - 1))
            J[SLOPE, j] = (a * lam[j] - u[j]) / (a - 1)
            J[BEND, j] = -1 / (a - 1)
        else:  # flat
            J[VALUE, j] = lam[j] ** 2 * (a + 1) / 2
            J[SLOPE, j] = 0.0
            J[BEND, j] = 0.0


@dataclass(frozen=True)
class Penalty:
    """What a penalty must supply."""

    title: str
    #: (u, lam, J): fills J's rows VALUE, SLOPE and BEND with J, J' and J'' at each u >= 0. Compiled by numba.
    derivatives: Callable[[Array, Array, Array], None]
    #: Whether each coefficient's lambda is divided by the size of its unpenalised estimate.
    adaptive: bool = False
    #: A penalty that is not convex has local maxima, so its fits must all start from the MLE.
    convex: bool = True


PENALTIES = {
    "lasso": Penalty("LASSO", lasso),
    "scad": Penalty("SCAD", scad, convex=False),
    "alasso": Penalty("ALASSO", lasso, adaptive=True),
}


@inner
def smoothed(penalty: Function, w: Working, theta: Array, n: float, P: Array) -> float:
    """The penalty in (2). Fills these rows of P, for each working coefficient:

    SIZE: the smoothed length of its term, sqrt(|theta|^2 + epsilon^2) - epsilon.
    VALUE, SLOPE, BEND: n J, n J' and n J'' at that size.
    N_V: its element of n V in (4).
    N_SIGMA, N_OUTER: within a term, n Sigma of (5) is N_SIGMA times the identity, plus N_OUTER times theta theta'.
    """
    k = len(w.lam)
    first = 0  # of the term that j is in
    squares = 0.0
    for j in range(k):
        squares += theta[j] ** 2
        if w.end[j] == j + 1:
            for m in range(first, j + 1):
                P[SIZE, m] = squares
            first = j + 1
            squares = 0.0
    for j in range(k):
        P[SIZE, j] /= math.sqrt(P[SIZE, j] + EPSILON**2) + EPSILON  # from squares to size, so that nothing cancels

    penalty(P[SIZE][:k], w.lam, P)

    total = 0.0
    for j in range(k):
        P[VALUE, j] *= n
        P[SLOPE, j] *= n
        P[BEND, j] *= n
        over_root = 1 / (P[SIZE, j] + EPSILON)
        P[N_SIGMA, j] = P[SLOPE, j] * over_root
        P[N_V, j] = P[N_SIGMA, j] * theta[j]
        P[N_OUTER, j] = (P[BEND, j] - P[N_SIGMA, j]) * over_root**2
        total += P[VALUE, j] if w.end[j] == j + 1 else 0.0  # a term pays once
    return total


@inner
def add_curvature(w: Working, point: Point, P: Array, out: Array) -> None:
    """Fill the lower triangle of `out` with I_lambda = I_0 + n Sigma."""
    theta, _, I0 = point
    k = len(w.lam)
    for j in range(k):
        for m in range(j + 1):
            out[j, m] = I0[j, m]
    for j in range(k):
        out[j, j] += P[N_SIGMA, j]
        for m in range(j, w.end[j]):
            out[m, j] += P[N_OUTER, j] * theta[j] * theta[m]
