"""The criterion and the coefficients over a grid of tuning parameters, around a penalised result."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import minimum_filter

from mpr.cohort.cohort import COMPONENTS
from mpr.kernel.jit import Array
from mpr.model.result import Result
from mpr.selection.penalised import EMPTY

CURVE_POINTS, SURFACE_POINTS, PATH_POINTS = 400, 60, 150
#: With more coefficients than this, fits are slow enough that a grid has a quarter of the points along each axis.
MANY_COEFFICIENTS = 100
#: A local minimum is at least this far below its neighbours, which is more than the solver's own error.
LEAST_DEPTH = 1e-3


class Landscape(NamedTuple):
    axes: list[Array]  # the values of the one tuning parameter, or of the scale's and the shape's
    bic: Array  # or the result's other criterion, with one dimension for each; infinite where the fit failed

    @property
    def minima(self) -> np.ndarray:
        """The positions of the points lower than all their neighbours. A flat stretch has none."""
        neighbours = np.ones((3,) * self.bic.ndim, bool)
        neighbours[(1,) * self.bic.ndim] = False
        return np.argwhere(self.bic < minimum_filter(self.bic, footprint=neighbours, mode="nearest") - LEAST_DEPTH)


def bic_landscape(result: Result) -> Landscape:
    """A log grid over the tuner's range: a surface if the result has two tuning parameters, else a curve."""
    if result.lam[0] != result.lam[1] and all(result.lam):
        axes = [_grid(result, [part], SURFACE_POINTS) for part in (0, 1)]
        pairs = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)
        return Landscape(axes, result.scan(pairs)[0].to_numpy().reshape(len(axes[0]), -1))
    lam = _grid(result, [0, 1], CURVE_POINTS)
    return Landscape([lam], result.scan(np.outer(lam, _direction(result)))[0].to_numpy())


def coefficient_paths(result: Result, part: int) -> pd.DataFrame:
    """One component's standardised slopes by its tuning parameter, with the other's held in the result's ratio."""
    lam = _grid(result, [part], PATH_POINTS)
    direction = _direction(result)
    ratio = direction / direction[part] if direction[part] else np.ones(2)
    _, slopes = result.scan(np.outer(lam, ratio))
    own = slopes.columns.get_level_values("component") == COMPONENTS[part]
    return slopes.loc[:, own].droplevel("component", axis=1).set_axis(lam)


def stands_for_empty(lam: float) -> bool:
    """Such a tuning parameter is far beyond any that is worth drawing."""
    return lam >= EMPTY


def _direction(result: Result) -> Array:
    return np.array(result.lam) / max(result.lam) if any(result.lam) else np.ones(2)


def _grid(result: Result, parts: list[int], points: int) -> Array:
    chosen = max(result.lam[part] for part in parts)
    ends = result.lam_range.iloc[parts].to_numpy().ravel()
    if chosen and not stands_for_empty(chosen):
        ends = np.append(ends, chosen)
    if len(result.coef) > MANY_COEFFICIENTS:
        points //= 4
    return np.geomspace(ends.min(), ends.max(), points)
