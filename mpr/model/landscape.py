"""BIC and the coefficients over a range of tuning parameters, around a penalised result."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter

from mpr.errors import DataError
from mpr.kernel.jit import Array
from mpr.model.result import Result
from mpr.selection.penalised import EMPTY, Penalised
from mpr.selection.span import span

CURVE_POINTS, SURFACE_POINTS, PATH_POINTS = 400, 60, 150


class Landscape(NamedTuple):
    axes: list[Array]  # the values of the one tuning parameter, or of the scale's and the shape's
    bic: Array  # one dimension for each; infinite where the fit failed

    @property
    def minima(self) -> np.ndarray:
        """The positions of the points lower than all their neighbours. A flat stretch has none."""
        neighbours = np.ones((3,) * self.bic.ndim, bool)
        neighbours[(1,) * self.bic.ndim] = False
        return np.argwhere(self.bic < minimum_filter(self.bic, footprint=neighbours, mode="nearest") - 1e-3)


def bic_landscape(result: Result) -> Landscape:
    """A log grid over the tuner's range: a surface if the result has two tuning parameters, else a curve."""
    penalised = _penalised(result)
    if result.lam[0] != result.lam[1] and all(result.lam):
        axes = [_span(limits, lam, SURFACE_POINTS) for limits, lam in zip(_limits(penalised), result.lam, strict=True)]
        pairs = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)
        return Landscape(axes, penalised.scan(pairs)[0].reshape(SURFACE_POINTS, -1))
    lam = _span(_limits(penalised), max(result.lam), CURVE_POINTS)
    return Landscape([lam], penalised.scan(np.outer(lam, _direction(result)))[0])


def coefficient_paths(result: Result, component: int) -> tuple[Array, Array]:
    """One component's tuning parameter and its standardised slopes, with the other's held in the result's ratio."""
    penalised, direction = _penalised(result), _direction(result)
    lam = _span(_limits(penalised)[component], result.lam[component], PATH_POINTS)
    pairs = np.outer(lam, direction / direction[component] if direction[component] else np.ones(2))
    problem = penalised.problem
    return lam, penalised.scan(pairs)[1][:, problem.is_slope & (problem.component == component)]


def _penalised(result: Result) -> Penalised:
    if result.penalty is None or not result._cohort.problem.is_slope.any():
        raise DataError("This needs a penalised result with covariates, such as one from `select`.")
    return Penalised(result._cohort.problem, result.penalty)


def _direction(result: Result) -> Array:
    return np.array(result.lam) / max(result.lam) if any(result.lam) else np.ones(2)


def _limits(penalised: Penalised) -> Array:
    least, _, greatest = span(penalised)
    return np.column_stack([least, greatest])


def _span(limits: Array, chosen: float, points: int) -> Array:
    chosen = 0.0 if chosen >= EMPTY else chosen
    return np.geomspace(min(limits.min(), chosen or np.inf), max(limits.max(), chosen), points)
