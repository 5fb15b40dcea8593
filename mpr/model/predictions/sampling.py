"""Drawing survival times from a family, for simulations."""

import numpy as np

from mpr.kernel.families import FAMILIES
from mpr.kernel.jit import Array


def draw_times(family: str, scale: Array, shape: Array, rng: np.random.Generator) -> Array:
    """One time for each pair of linear predictors; infinite for the cured. H(T) is standard exponential."""
    with np.errstate(all="ignore"):
        return FAMILIES[family].time_at(rng.standard_exponential(len(scale)), scale, shape)
