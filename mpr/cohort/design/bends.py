"""A numeric covariate's bend: the part of a natural cubic spline that its straight line does not give.

A bend is uncorrelated with its line, so the line's coefficient is the average slope whether or not the bend is kept.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mpr.cohort.design.filling import Distribution
from mpr.cohort.table.columns import Column
from mpr.cohort.table.variable import Variable
from mpr.kernel.jit import Array
from mpr.selection.observations import Observations

#: What the name of a bend's coefficient looks like.
BEND_COLUMN = re.compile(r"bend\(.+\)\[\d\]", re.DOTALL)
#: The quantiles at which the knots stand. Three knots give one column, and four give two.
THREE_KNOTS = [0.1, 0.5, 0.9]
FOUR_KNOTS = [0.05, 0.35, 0.65, 0.95]
#: There are four knots if there are more events than this, and the covariate has enough different values.
EVENTS_FOR_FOUR = 150
VALUES_FOR_FOUR = 10
#: Knots that are nearer than this share of their whole span are taken to coincide.
NEAREST_KNOTS = 1e-6
#: A direction with less than this share of the spline's variance is rounding error.
NEGLIGIBLE = 1e-10


class Bend(NamedTuple):
    variable: Variable
    knots: Array
    weights: Array  # on the rows of `_spline`, for each column

    @property
    def name(self) -> str:
        return f"bend({self.variable.column})"

    def matrix(self, filled: Mapping[Variable, Column]) -> Array:
        """Each column is 0 at the first knot."""
        return self.weights @ _spline(np.asarray(filled[self.variable]), self.knots)


def learn(variable: Variable, filled: Array, seen: Distribution, observed: Observations) -> Bend | None:
    """None if the covariate has too few values to bend. `seen` are the values that were not missing."""
    if len(seen.values) < len(THREE_KNOTS):
        return None
    plentiful = observed.n_events > EVENTS_FOR_FOUR and len(seen.values) >= VALUES_FOR_FOUR
    knots = seen.quantiles(FOUR_KNOTS if plentiful else THREE_KNOTS)
    if not _are_apart(knots):  # as when most of the values are 0
        knots = seen.quantiles(THREE_KNOTS)
    if not _are_apart(knots):
        return None

    spline = _spline(filled, knots)
    covariance = np.cov(spline, aweights=observed.share, bias=True)
    # Take the line, which is the spline's first row, out of the others. Then give what is left unit variance.
    weights = np.column_stack([-covariance[1:, 0] / covariance[0, 0], np.eye(len(spline) - 1)])
    variances, directions = np.linalg.eigh(weights @ covariance @ weights.T)
    if variances[0] < NEGLIGIBLE * np.trace(covariance):
        return None
    weights = (directions / np.sqrt(variances)).T @ weights
    return Bend(variable, knots, _smoothest_first(weights, knots))


def _are_apart(knots: Array) -> bool:
    return bool(np.diff(knots).min() > NEAREST_KNOTS * np.ptp(knots))


def _spline(values: Array, knots: Array) -> Array:
    """A straight line, and then the curved rows of a cubic spline that is straight beyond its outer knots."""
    position = (values - knots[0]) / np.ptp(knots)
    starts = ((knots[:-1] - knots[0]) / np.ptp(knots))[:, None]
    # Each cubic is carried on along its tangent from the last knot. Cancelling cubes there would lose precision.
    inside = np.minimum(position, 1.0)
    cubics = np.maximum(inside - starts, 0) ** 3 / (1 - starts)
    cubics += 3 * (1 - starts) * (position - inside)
    return np.vstack([position, cubics[:-1] - cubics[-1]])


def _smoothest_first(weights: Array, knots: Array) -> Array:
    """The same bend, as columns that do not depend on the covariate's sign. A penalty may act on each by itself."""
    on_grid = weights @ _spline(np.linspace(knots[0], knots[-1], 65), knots)
    curvature = np.diff(on_grid, 2)
    turn = np.linalg.eigh(curvature @ curvature.T)[1].T
    # An eigenvector's sign is the library's whim, and a stored result must find the same columns everywhere.
    signs = np.where((turn @ curvature)[:, -1] < 0, -1.0, 1.0)
    return signs[:, None] * turn @ weights
