"""One pass over the data, against the fastest arithmetic that a core can do."""

import numpy as np

from benchmarks.timing import side_by_side
from mpr.cohort.prepare import prepare
from mpr.kernel.state import Precision
from mpr.paper.simulation.design import example
from mpr.selection.fits import take
from mpr.selection.unpenalised import maximum_likelihood

PASSES = 200  # in one call of the kernel, so that the call's own cost does not count
SIDE = 1000  # of the matrices that are multiplied


def rates() -> dict[str, float]:
    """A pass's `seconds`, and floating-point operations a second in a `pass` and in a matrix `product`."""
    problem = prepare(example(), "time", "event").problem
    points = take(maximum_likelihood(problem), np.zeros(PASSES, int))
    a, b, out = np.random.default_rng(0).random((3, SIDE, SIDE))

    def passes() -> None:
        points.loglik[:] = np.nan  # marks each point as one to evaluate
        problem.solve(points, precision=Precision(steps=0))

    seconds = side_by_side({"pass": passes, "product": lambda: np.matmul(a, b, out=out)}, rounds=21)
    # With the same p columns in both components, each of the three blocks of the information is symmetric. The
    # predictors, the score and the exponentials are timed but not counted.
    p = len(problem.X)
    operations = 2 * problem.n * 3 * p * (p + 1) // 2
    each = seconds["pass"] / PASSES
    return {"seconds": each, "pass": operations / each, "product": 2 * SIDE**3 / seconds["product"]}
