"""The penalties J of Section 2.2, and the smoothed absolute value that they are applied to."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from mpr.kernel.jit import Array, Function, inner
from mpr.kernel.state import Working

EPSILON = 1e-4
#: The smoothed penalty gives no exact zeros. A penalised term smaller than this counts as dropped.
ZERO = 1e-3
SCAD_A = 3.7


def lasso(u: Array, lam: Array, J: Array) -> None:
    for j in range(len(u)):
        J[0, j], J[1, j], J[2, j] = lam[j] * u[j], lam[j], 0.0


def scad(u: Array, lam: Array, J: Array) -> None:
    a = SCAD_A
    for j in range(len(u)):
        if u[j] <= lam[j]:
            J[0, j], J[1, j], J[2, j] = lam[j] * u[j], lam[j], 0.0
        elif u[j] < a * lam[j]:
            J[0, j] = (2 * a * lam[j] * u[j] - u[j] ** 2 - lam[j] ** 2) / (2 * (a - 1))
            J[1, j], J[2, j] = (a * lam[j] - u[j]) / (a - 1), -1 / (a - 1)
        else:
            J[0, j], J[1, j], J[2, j] = lam[j] ** 2 * (a + 1) / 2, 0.0, 0.0


@dataclass(frozen=True)
class Penalty:
    title: str
    #: (u, lam, J): fills the three rows of J with J, J' and J'' at each u >= 0. Compiled by numba.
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

# The rows of the array that `smoothed` fills. The first three are n J, n J' and n J'' at the size a of a term.
VALUE, SLOPE, BEND, N_V, N_SIGMA, N_OUTER, SIZE = range(7)


@inner
def smoothed(penalty: Function, w: Working, theta: Array, n: float, P: Array) -> float:
    """The penalty in (2). Fills P with its derivatives: n V of (4), and n Sigma of (5) in two parts.

    Within a term, n Sigma is N_SIGMA times the identity, plus N_OUTER times theta theta'.
    """
    k, first, squares = len(w.lam), 0, 0.0
    for j in range(k):
        squares += theta[j] ** 2
        if w.end[j] == j + 1:
            for m in range(first, j + 1):
                P[SIZE, m] = squares
            first, squares = j + 1, 0.0
    for j in range(k):
        P[SIZE, j] /= math.sqrt(P[SIZE, j] + EPSILON**2) + EPSILON  # a(theta), written so that nothing cancels
    penalty(P[SIZE][:k], w.lam, P)
    total = 0.0
    for j in range(k):
        P[VALUE, j], P[SLOPE, j], P[BEND, j] = n * P[VALUE, j], n * P[SLOPE, j], n * P[BEND, j]
        over_root = 1 / (P[SIZE, j] + EPSILON)
        P[N_SIGMA, j] = P[SLOPE, j] * over_root
        P[N_V, j] = P[N_SIGMA, j] * theta[j]
        P[N_OUTER, j] = (P[BEND, j] - P[N_SIGMA, j]) * over_root**2
        total += P[VALUE, j] if w.end[j] == j + 1 else 0.0
    return total


@inner
def add_curvature(I0: Array, w: Working, theta: Array, P: Array, out: Array) -> None:
    """The lower triangle of I_lambda = I_0 + n Sigma."""
    for j in range(len(w.lam)):
        for m in range(j + 1):
            out[j, m] = I0[j, m]
    for j in range(len(w.lam)):
        out[j, j] += P[N_SIGMA, j]
        for m in range(j, w.end[j]):
            out[m, j] += P[N_OUTER, j] * theta[j] * theta[m]
