"""What a distribution must supply."""

from collections.abc import Callable
from dataclasses import dataclass

from mpr.kernel.jets import Jet
from mpr.kernel.jit import Array

Curve = Callable[[Array, Array, Array], Array]


@dataclass(frozen=True)
class Family:
    """A survival distribution with two linear predictors, x'beta for the scale and z'alpha for the shape."""

    title: str
    #: (t, log t, eta_beta, eta_alpha) -> log h(t) and H(t), each with its derivatives. Compiled by numba.
    hazards: Callable[[float, float, float, float], tuple[Jet, Jet]]
    #: (t, eta_beta, eta_alpha) -> log h(t), in NumPy like the next two.
    log_hazard: Curve
    #: (t, eta_beta, eta_alpha) -> log H(t)
    log_cumulative_hazard: Curve
    #: (H, eta_beta, eta_alpha) -> the time at which the cumulative hazard reaches H, or infinity
    time_at: Curve
    #: The shape's predictor is in units of time to this power.
    shape_dimension: int = 0
    #: Whether the scale's predictor is the logarithm of a time, not of a rate.
    accelerated: bool = False
    #: Whether the scale's coefficients describe the hazard at t = 1, and so change with the unit of time.
    unit_matters: bool = False
