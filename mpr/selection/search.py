"""The criterion as a function on the unit interval or square, evaluated a generation at a time."""

from collections.abc import Callable

import numpy as np

from mpr.kernel.jit import Array
from mpr.selection.candidates import Candidates
from mpr.selection.penalised import Penalised
from mpr.selection.span import span


def acting(penalised: Penalised, separate: bool) -> np.ndarray:
    """Which lambdas are tuned. A separate one for a component with nothing to penalise is reported as 0."""
    problem = penalised.problem
    return (np.bincount(problem.component, problem.is_penalised) > 0) | (not separate)


def dimension(penalised: Penalised, separate: bool) -> int:
    return 2 if separate and acting(penalised, separate).all() else 1


class Search:
    """It remembers what it has fitted: `points`, `lams` and `values` gain an array with each generation."""

    def __init__(self, penalised: Penalised, separate: bool, on_fits: Callable[[int], object]) -> None:
        self.candidates, self.on_fits = Candidates(penalised), on_fits
        self.acts, self.dimension = acting(penalised, separate), dimension(penalised, separate)

        # Log lambda is piecewise linear in each coordinate. Minima lie where coefficients that could be noise
        # drop out, so that stretch gets four fifths of the interval.
        least, noise, greatest = span(penalised)
        knots = np.log([least, noise / 2, np.minimum(8 * noise, greatest / 1.5), greatest])
        if not separate:
            knots = np.repeat(np.concatenate([knots[:2].min(axis=1), knots[2:].max(axis=1)])[:, None], 2, axis=1)
        self._knots, self._places = knots.T.copy(), np.array([0, 0.1, 0.9, 1])

        self.points: list[Array] = []
        self.lams: list[Array] = []
        self.values: list[Array] = []
        self._models: list[np.ndarray] = []  # the coefficients kept, as bits

    def __call__(self, points: Array) -> Array:
        """`points` has a row for each member of a generation."""
        log_lam = np.array([np.interp(points[:, -c], self._places, self._knots[c]) for c in (0, 1)])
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

    def best_models(self, count: int) -> Array:
        """The best point of each of the best few models, where a model is a set of coefficients kept."""
        models = np.concatenate(self._models)
        names = models.view(f"V{models.shape[1]}").ravel().tolist()
        best: dict[bytes, int] = {}
        for index in np.argsort(np.concatenate(self.values), kind="stable").tolist():
            best.setdefault(names[index], index)
            if len(best) == count:
                break
        return np.concatenate(self.points)[list(best.values())]
