"""One cohort as arrays, and the calls into the kernel."""

import threading
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from mpr.kernel import rows, solver
from mpr.kernel.families import Family
from mpr.kernel.jit import PENALTY, Array, Indices, Mask, pointer
from mpr.kernel.penalties import PENALTIES, ZERO, Penalty
from mpr.kernel.state import Data, Fits, Precision, Scratch, aligned, scratch, unevaluated
from mpr.limits import MAX_UNPENALISED
from mpr.selection import threads
from mpr.selection.fits import take
from mpr.selection.observations import Observations

EXACT = Precision()
BATCH_ELEMENTS = 2**22  # the fits of one kernel call take at most 32 MB
#: No matrix of more coefficients than this, by as many, is formed.
MOST_WORKING = MAX_UNPENALISED
#: Making the kernel's space is a fair part of a small call, so spaces of up to about this many numbers are used again.
SMALL_SPACE = 2**14


@dataclass(frozen=True, eq=False)
class Problem:
    """A family and its data. `X` and `Z` have a row for each coefficient, the intercept's first."""

    family: Family
    X: Array
    Z: Array
    observed: Observations
    reference_time: float = 1.0  # the kernel sees times divided by this, if the family's `unit_matters`
    term: np.ndarray | None = None  # for each coefficient, a label that it shares with the neighbours in its group
    kept: Mask | None = None  # the user's `keep`: never penalised or dropped. What a fit keeps is `survivors`
    needs: Indices | None = None  # in each row, a coefficient and another without which it may not be kept

    @property
    def n(self) -> int:
        return self.observed.n

    @property
    def k(self) -> int:
        return len(self.X) + len(self.Z)

    @property
    def is_wide(self) -> bool:
        """Whether there are too many coefficients to try fitting them all at once."""
        return self.k > min(self.observed.n_events, MOST_WORKING)

    @cached_property
    def component(self) -> Indices:
        """For each coefficient, 0 in the scale and 1 in the shape."""
        return (np.arange(self.k) >= len(self.X)).astype(np.int64)

    @cached_property
    def is_slope(self) -> Mask:
        return np.concatenate([np.arange(len(self.X)), np.arange(len(self.Z))]) > 0

    @cached_property
    def is_penalised(self) -> Mask:
        return self.is_slope if self.kept is None else self.is_slope & ~self.kept

    @cached_property
    def group(self) -> Indices:
        """For each coefficient, the number of the group that it is penalised with. Most are alone."""
        if self.term is None:
            return np.arange(self.k)
        joined = (self.term[1:] == self.term[:-1]) & self.is_penalised[1:] & self.is_penalised[:-1]
        return np.append(0, np.cumsum(~joined))

    @cached_property
    def _group_starts(self) -> Indices:
        return np.flatnonzero(np.diff(self.group, prepend=-1))

    @cached_property
    def group_size(self) -> Array:
        """For each coefficient, how many are in its group."""
        return self.group_sum(np.ones(self.k))

    def group_sum(self, values: Array) -> Array:
        """For each coefficient, along the last axis, the sum of `values` over its group."""
        return values if self.term is None else np.add.reduceat(values, self._group_starts, axis=-1)[..., self.group]

    def group_norm(self, values: Array) -> Array:
        return np.abs(values) if self.term is None else np.sqrt(self.group_sum(values**2))

    def survivors(self, theta: Array) -> Mask:
        """The penalised coefficients that are not at zero, along the last axis. A group stays or goes as a whole."""
        return (self.group_norm(theta) >= ZERO) & self.is_penalised

    def missing_parts(self, kept: Mask) -> Mask:
        """The coefficients that a model needs but lacks, along the last axis. `kept` marks those that it has."""
        needed = np.zeros_like(kept)
        if self.needs is not None:
            whole, part = self.needs.T
            *fit, pair = np.nonzero(kept[..., whole])
            needed[*fit, part[pair]] = True
        return needed & ~kept

    def column(self, j: int) -> Array:
        """The covariate that coefficient j multiplies."""
        return self.X[j] if j < len(self.X) else self.Z[j - len(self.X)]

    @property
    def _unit(self) -> float:
        return self.reference_time if self.family.unit_matters else 1.0

    @cached_property
    def curves(self) -> Family:
        """The family with its curves in the data's unit of time."""
        family, unit = self.family, self._unit
        if unit == 1:
            return family
        return replace(
            family,
            log_hazard=lambda t, *eta: family.log_hazard(t / unit, *eta) - np.log(unit),
            log_cumulative_hazard=lambda t, *eta: family.log_cumulative_hazard(t / unit, *eta),
            time_at=lambda H, *eta: family.time_at(H, *eta) * unit,
        )

    @cached_property
    def loglik_offset(self) -> float:
        """What takes the kernel's log-likelihood, of times over the reference time, to the data's unit."""
        if self._unit == 1:
            return 0.0
        exact_events = (self.observed.multiplier * self.observed.event).sum()
        return -np.log(self._unit) * exact_events

    @cached_property
    def _observed(self) -> Array:
        """The table that `kernel.rows` reads. Each time is followed by its logarithm."""
        seen = self.observed
        times = {rows.TIME: seen.time}
        if seen.entry is not None or seen.upper is not None:
            times[rows.ENTRY] = np.zeros(len(seen)) if seen.entry is None else seen.entry
            times[rows.UPPER] = np.full(len(seen), np.inf) if seen.upper is None else seen.upper
        table = np.empty((rows.LOG_UPPER + 1 if rows.UPPER in times else rows.ENTRY, len(seen)))
        table[rows.EVENT] = seen.event
        table[rows.MULTIPLIER] = seen.multiplier
        with np.errstate(divide="ignore"):
            for row, values in times.items():
                np.divide(values, self._unit, out=table[row])
                np.log(table[row], out=table[row + 1])
        return table

    @cached_property
    def data(self) -> Data:
        """The columns as the kernel reads them. Where the components have the same ones, they are stored once."""
        p = len(self.X)
        count = len(self.observed)
        shared = self.X is self.Z or np.array_equal(self.X, self.Z)
        columns = aligned(p if shared else self.k, count)
        columns[:p, :count] = self.X
        if not shared:
            columns[p:, :count] = self.Z
        column = np.arange(self.k) % len(columns)
        filled = columns[:, :count]
        mean_square = np.einsum("ji,ji,i->j", filled, filled, self.observed.share)[column] / self.n
        end = np.searchsorted(self.group, self.group, "right")
        return Data(columns, column, mean_square, end, p, self._observed, float(self.n))

    def solve(
        self, fits: Fits, penalty: Penalty = PENALTIES["lasso"], lam: Array | None = None, precision: Precision = EXACT
    ) -> Fits:
        """Move `fits`, in place, to the maxima for the rows of `lam`: one value for each coefficient, 0 by default."""
        lam = np.zeros(fits.theta.shape) if lam is None else np.ascontiguousarray(lam, float)
        # Whatever is compiled or cached is fetched here, before any thread could race for it.
        maximise = solver.compiled()
        family = self._rows
        derivatives = pointer(penalty.derivatives, PENALTY)
        data = self.data
        count, k = lam.shape
        length = len(self.observed)
        capacity = fits.I0.shape[1]

        def work(part: slice, stop: Array) -> None:
            some = fits if part == slice(0, count) else take(fits, part)
            maximise(family, derivatives, data, lam[part], precision, some, _space(length, k, capacity, stop))

        size = int(np.count_nonzero(fits.working)) // count
        threads.share(work, count, count * _multiplications(length, k, size))
        return fits

    @cached_property
    def _rows(self) -> object:
        return rows.compiled(self.family, len(self._observed) > rows.ENTRY)

    def batch_size(self, capacity: int) -> int:
        vectors = 6  # beside its information, a fit has this many values for each coefficient
        return max(1, BATCH_ELEMENTS // (capacity**2 + vectors * self.k))

    def batches(self, wanted: np.ndarray, capacity: int) -> list[np.ndarray]:
        """`wanted`, which has a row for each fit, in pieces that are small enough to fit together."""
        size = self.batch_size(capacity)
        return [wanted[first : first + size] for first in range(0, len(wanted), size)]

    def evaluate(self, theta: Array) -> Fits:
        """The log-likelihood, score and information at each row of `theta`."""
        return self.solve(unevaluated(theta), precision=Precision(steps=0))

    def by_row(self, theta: Array) -> tuple[float, Array]:
        """The log-likelihood, and each row's scores U in the two predictors. No information is formed."""
        predictors = np.zeros((2, len(self.observed)))
        for j in np.flatnonzero(theta).tolist():
            predictors[self.component[j]] += theta[j] * self.column(j)
        return self.at_predictors(predictors)

    def at_predictors(self, predictors: Array) -> tuple[float, Array]:
        """The same, from every row's x'beta and z'alpha."""
        length = len(self.observed)
        # The kernel is shown a model whose two columns are the predictors, each with a coefficient of 1.
        data = Data(predictors, np.arange(2), np.ones(2), np.arange(1, 3), 1, self._observed, 1.0)
        fit = unevaluated(np.ones((1, 2)))
        space = _space(length, 2, 2, np.zeros(1))
        no_penalty = pointer(PENALTIES["lasso"].derivatives, PENALTY)
        solver.compiled()(self._rows, no_penalty, data, np.zeros((1, 2)), Precision(steps=0), fit, space)
        return fit.loglik[0], space.U[:, :length].copy()

    def fit_subset(self, keep: Mask, start: Array) -> Array:
        """The unpenalised maximum over the coefficients in `keep`, or as near as was reached, with zeros elsewhere."""
        fit = unevaluated(np.where(keep, start, 0.0)[None], keep, int(keep.sum()))
        return self.solve(fit).theta[0]

    @cached_property
    def exponential(self) -> Array:
        """The coefficients of about a constant hazard, from which every search for an MLE starts."""
        seen = self.observed
        events = (seen.multiplier * seen.failed).sum()
        exposure = (seen.multiplier * seen.at_risk).sum()
        log_rate = np.log(self._unit * events / exposure)
        theta = np.zeros(self.k)
        theta[0] = -log_rate if self.family.accelerated else log_rate
        return theta


def _multiplications(length: int, k: int, working: int) -> int:
    """Roughly, the work in one Newton step of one fit to this many rows."""
    information = length * working**2
    solving = 10 * working**3
    scores = length * k
    hazards = length * 100
    return information + solving + scores + hazards


def _space(length: int, k: int, capacity: int, stop: Array) -> Scratch:
    """Space for one call of the kernel. This thread's next call may write over it."""
    if length + k + capacity**2 > SMALL_SPACE:
        return scratch(length, k, capacity, stop)
    return _small_space(threading.get_ident(), length, k, capacity)._replace(stop=stop)


@lru_cache(maxsize=16)
def _small_space(thread: int, length: int, k: int, capacity: int) -> Scratch:
    return scratch(length, k, capacity, np.zeros(1))
