"""The criterion as a function on the unit interval or square, evaluated a generation at a time."""

from collections.abc import Callable
from itertools import islice

import numpy as np

from mpr.kernel.jit import Array, Mask
from mpr.selection.candidates import Candidates
from mpr.selection.penalised import Penalised
from mpr.selection.span import span

#: Log lambda is piecewise linear in each coordinate, with knots at these places. Minima lie where coefficients that
#: could be noise drop out, so that stretch gets the middle four fifths.
PLACES = np.array([0, 0.1, 0.9, 1])
#: The stretch begins this many times below the lambda of noise, and ends this many times above it.
BELOW_NOISE = 2
ABOVE_NOISE = 8
#: It ends at least this many times below the greatest lambda, so that the last tenth has some length.
BELOW_GREATEST = 1.5


def acting(penalised: Penalised, separate: bool) -> Mask:
    """Which lambdas are tuned. A separate one for a component with nothing to penalise is reported as 0."""
    if not separate:
        return np.ones(2, bool)
    problem = penalised.problem
    return np.bincount(problem.component, problem.is_penalised) > 0


def dimension(penalised: Penalised, separate: bool) -> int:
    return 2 if separate and acting(penalised, separate).all() else 1


def _knots(penalised: Penalised, separate: bool) -> Array:
    """Log lambda at each of `PLACES`, with a row for each component."""
    least, noise, greatest = span(penalised)
    stretch_end = np.minimum(ABOVE_NOISE * noise, greatest / BELOW_GREATEST)
    knots = np.log([least, noise / BELOW_NOISE, stretch_end, greatest])
    if separate:
        return knots.T.copy()
    covering_both = np.concatenate([knots[:2].min(axis=1), knots[2:].max(axis=1)])
    return np.array([covering_both, covering_both])


class Search:
    """It remembers what it has fitted: `points`, `lams` and `values` gain an array with each generation."""

    def __init__(self, penalised: Penalised, separate: bool, on_fits: Callable[[int], object]) -> None:
        self.candidates = Candidates(penalised)
        self.on_fits = on_fits
        self.acts = acting(penalised, separate)
        self.dimension = dimension(penalised, separate)
        self._knots = _knots(penalised, separate)

        self.points: list[Array] = []
        self.lams: list[Array] = []
        self.values: list[Array] = []
        self._models: list[np.ndarray] = []  # the penalised coefficients kept, as bits

    def __call__(self, points: Array) -> Array:
        """`points` has a row for each member of a generation. With one column, that serves both components."""
        log_scale = np.interp(points[:, 0], PLACES, self._knots[0])
        log_shape = np.interp(points[:, -1], PLACES, self._knots[1])
        log_lam = np.array([log_scale, log_shape])
        lam = np.exp(log_lam.T) * self.acts
        values, kept = self.candidates(lam, log_lam)

        self._models.append(np.packbits(kept, axis=1))
        self.points.append(points.copy())
        self.lams.append(lam)
        self.values.append(values)
        self.on_fits(len(lam))
        return values.copy()

    def best_points(self, count: int) -> tuple[Array, Array]:
        """The best few points, and the criterion at each."""
        values = np.concatenate(self.values)
        order = np.argsort(values, kind="stable")[:count]
        return np.concatenate(self.points)[order], values[order]

    def points_of_best_models(self, count: int) -> Array:
        """The best point of each of the best few models, where a model is a set of coefficients kept."""
        return np.concatenate(self.points)[self._best_of_each_model(count)]

    def best_models(self, count: int) -> Mask:
        """The penalised coefficients that each of the best few models keeps. Failed fits give none."""
        values = np.concatenate(self.values)
        fitted = [index for index in self._best_of_each_model(count) if np.isfinite(values[index])]
        bits = np.concatenate(self._models)[fitted]
        return np.unpackbits(bits, axis=1, count=self.candidates.problem.k).astype(bool)

    def _best_of_each_model(self, count: int) -> list[int]:
        order = np.argsort(np.concatenate(self.values), kind="stable")
        models = np.concatenate(self._models)[order]
        as_bytes = models.view(f"V{models.shape[1]}").ravel().tolist()
        best = islice(dict.fromkeys(as_bytes), count)  # a dict keeps the order in which they first occur
        return order[[as_bytes.index(model) for model in best]].tolist()
