"""What the solver is given, what it changes, and the space that it works in."""

from typing import NamedTuple

import numpy as np

from mpr.kernel.jit import Array, Indices, Mask

#: A pass takes this many rows at a time, so that a block's columns stay in the processor's cache.
BLOCK = 1024
#: The processor loads memory in lines of this many numbers.
LINE = 8

# How a fit ended.
FAILED = 0
CONVERGED = 1  # the penalised score vanishes, and I_lambda is positive definite
TOO_LARGE = 2  # it kept more than `Precision.most`, or needed more working coefficients than it had room for

# The rows of `Scratch.block`: the two predictors, and then what `rows.contributions` makes of them.
BLOCK_ROWS = 8
ETA_BETA, ETA_ALPHA, LOGLIK, U_BETA, U_ALPHA, W_BETA, W_ALPHA_BETA, W_ALPHA = range(BLOCK_ROWS)
# The rows of `Model.P`, which `penalties.smoothed` fills and describes.
PENALTY_ROWS = 7
VALUE, SLOPE, BEND, N_V, N_SIGMA, N_OUTER, SIZE = range(PENALTY_ROWS)


class Data(NamedTuple):
    """A cohort. Its coefficients are in one order everywhere: the scale's `p`, and then the shape's."""

    columns: Array  # those of X and Z, each a contiguous row of this array. One that both use may be there once
    column: Indices  # for each coefficient, which of these it multiplies
    mean_square: Array  # for each coefficient, the mean square of that column
    end: Indices  # for each coefficient, one past the last of its term. A single column is a term of one
    p: int
    observed: Array  # each row's times, event and multiplier, as `rows` lays them out
    n: float  # the number of people, which multiplies the penalty


class Precision(NamedTuple):
    """How closely a maximum is pursued. Lengths are in standard errors."""

    tolerance: float = 1e-7  # for each element of the penalised score
    steps: int = 1000  # a fit fails after this many. With 0, it is only evaluated
    drift: float = 0.0  # up to this far, the quadratic model stands in for a pass over the data
    price: float = 0.0  # of a coefficient, in the criterion by which a search compares fits
    best: float = np.inf  # the least criterion so far. The further behind it a fit is, the further it may drift
    hold: float = 0.0  # a dropped term is held at zero while its pull is below this. With 0, the working set is fixed
    most: int = 2**31  # a fit that keeps more penalised coefficients than this is abandoned


class Fits(NamedTuple):
    """Points in the parameter space, one a row, with what is known at each.

    The last five are filled in only when a fit converges.
    """

    theta: Array  # the coefficients
    working: Mask  # those that may move. The others are held at zero
    loglik: Array  # NaN asks for it, the score and the information to be computed first
    score: Array  # the gradient of the log-likelihood
    I0: Array  # the information among the working coefficients, in the top left corner
    drift: Array  # how far theta has moved since the data were last read
    status: Indices  # FAILED, CONVERGED or TOO_LARGE
    n_sigma: Array  # n Sigma is diag(n_sigma) ...
    n_outer: Array  # ... plus n_outer theta theta' within each term
    variance: Array  # the diagonal of the inverse of I_lambda
    df: Array  # the diagonal of I_lambda^-1 I_0. For a held coefficient, an estimate of what it would be
    held_gain: Array  # an estimate of what the held coefficients would add to the log-likelihood


class Working(NamedTuple):
    """One fit's working set. Each array has an element for each working coefficient, and so gives their number."""

    members: Indices  # its place among all the coefficients
    column: Indices  # which of `Data.columns` it multiplies
    end: Indices  # one past the last of its term, counting within the set
    lam: Array  # its lambda, which is 0 if it is not penalised
    p: int  # how many of them are the scale's


class Point(NamedTuple):
    """Values of the working coefficients, and the derivatives there. The arrays may be longer than the set."""

    theta: Array
    score: Array  # the gradient of the log-likelihood, or of its quadratic model
    I0: Array  # minus the second derivatives of the same


class Model(NamedTuple):
    """The space in which `step` maximises the quadratic model of the log-likelihood, less the penalty."""

    target: Point  # the best point so far, and in the end the maximum
    trial: Point  # a point that may be better
    direction: Array  # of a Newton step
    P: Array  # the penalty and its derivatives, at the point last given to `penalties.smoothed`
    L: Array  # I_lambda, and then its Cholesky factor


class Scratch(NamedTuple):
    """One thread's space.

    A function is given only the parts that it needs, because numba's time to compile grows with the arrays in reach.
    """

    stop: Array  # another thread sets its one element to end the work early
    block: Array  # the predictors and contributions of a block of rows
    U: Array  # U_beta and U_alpha of (4) for every row, from the last pass
    pull: Array  # for each term, at its first coefficient: see `working`
    room: Working  # for the largest working set allowed
    theta: Array  # the working coefficients of the fit in hand
    score: Array  # and their score
    model: Model


def unevaluated(theta: Array, working: Mask | None = None, capacity: int | None = None) -> Fits:
    """Starting points, one a row of `theta`, with room for `capacity` working coefficients. By default, all work."""
    count, k = theta.shape
    capacity = capacity or k
    return Fits(
        theta=theta.copy(),
        working=np.full((count, k), True if working is None else working, bool),
        loglik=np.full(count, np.nan),
        score=np.zeros((count, k)),
        I0=np.zeros((count, capacity, capacity)),
        drift=np.zeros(count),
        status=np.full(count, FAILED, np.int64),
        n_sigma=np.zeros((count, k)),
        n_outer=np.zeros((count, k)),
        variance=np.zeros((count, k)),
        df=np.zeros((count, k)),
        held_gain=np.zeros(count),
    )


def scratch(rows: int, k: int, capacity: int, stop: Array) -> Scratch:
    """For fits of `k` coefficients to this many rows, with at most `capacity` coefficients working."""
    square = (capacity, capacity)
    room = Working(
        members=np.empty(capacity, np.int64),
        column=np.empty(capacity, np.int64),
        end=np.empty(capacity, np.int64),
        lam=np.empty(capacity),
        p=0,
    )
    model = Model(
        target=Point(np.empty(capacity), np.empty(capacity), np.empty(square)),
        trial=Point(np.empty(capacity), np.empty(capacity), np.empty(square)),
        direction=np.empty(capacity),
        P=np.empty((PENALTY_ROWS, capacity)),
        L=np.empty(square),
    )
    return Scratch(
        stop=stop,
        block=aligned(BLOCK_ROWS, BLOCK + LINE),  # rows a power of two apart would compete for one place in the cache
        U=aligned(2, rows),
        pull=np.empty(k),
        room=room,
        theta=np.empty(capacity),
        score=np.empty(capacity),
        model=model,
    )


def aligned(count: int, length: int) -> Array:
    """Space for `count` vectors, padded so that each starts a cache line. No load then straddles two."""
    width = length + -length % LINE  # the next multiple of a line
    memory = np.empty(count * width + LINE)
    start = (-memory.ctypes.data // memory.itemsize) % LINE
    return memory[start : start + count * width].reshape(count, width)
