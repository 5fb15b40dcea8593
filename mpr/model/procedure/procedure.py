"""How a result is made from a cohort. Fitting, refitting, the bootstrap and validation all come through here."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mpr.cohort.cohort import COMPONENTS, Cohort
from mpr.errors import ConvergenceError, DataError
from mpr.kernel.families import FAMILIES
from mpr.kernel.jit import Mask
from mpr.model.procedure import failure
from mpr.model.procedure.basis import Basis, basis
from mpr.selection import criteria
from mpr.selection.estimate import Estimate
from mpr.selection.penalised import Penalised
from mpr.selection.stepwise import stepwise
from mpr.selection.tuner import planned_fits, tune
from mpr.selection.unpenalised import NoMaximumError, unpenalised_estimate

#: It is told how many fits have been made, and how many there will be.
OnFits = Callable[[int, int], object]
Names = tuple[str, ...]
#: Two families that are one model, as the Weibulls are with a constant shape, differ by less than this.
TIE = 1e-6


class Tried(NamedTuple):
    """One of the families that ``family="auto"`` tried."""

    family: str
    value: float | None  # of the criterion, or None if the family failed
    failure: str | None = None


class Procedure(NamedTuple):
    """Plain data. What is learnt from the rows, such as the median time and the standardising, is the cohort's."""

    kind: str  # "fit", "select", "stepwise", or "unknown" for a refit that format 1 stored without its selection
    family: str  # or "auto"
    penalty: str | None = None
    lam: tuple[float, float] = (0.0, 0.0)  # of a "fit"
    tuning: str | None = None  # of a "select"
    seed: int = 0
    criterion: str | None = None  # None leaves it to `criterion_for`
    grouped: bool = False
    keep: tuple[Names, Names] = ((), ())  # the terms never penalised or dropped, in the scale and in the shape
    refit: bool = False  # whether the selected columns are then fitted without the penalty

    def run(self, cohort: Cohort, on_fits: OnFits = lambda done, total: None) -> "Run":
        """It raises `ConvergenceError` or `DataError` if there is no fit, and never warns."""
        self.check_repeatable()
        run = self._best_family(cohort, on_fits) if self.family == "auto" else self._run(cohort, self.family, on_fits)
        return run.refitted() if self.refit else run

    def check_repeatable(self) -> None:
        if self.kind == "unknown":
            raise DataError(
                "This refit was saved by an earlier version of mpr, which did not record how its columns were "
                "selected. Run the selection and the refit again."
            )

    def criterion_for(self, cohort: Cohort) -> str:
        """Plain BIC keeps too much where coefficients outnumber events."""
        return self.criterion or ("ebic" if cohort.problem.k > max(2, cohort.observed.n_events) else "bic")

    def kept(self, cohort: Cohort) -> Mask | None:
        """The cohort's coefficients that `keep` names."""
        if not any(self.keep):
            return None
        kept, names = np.zeros(cohort.problem.k, bool), dict(zip(COMPONENTS, map(set, self.keep), strict=True))
        kept[[at for component, term in cohort.terms if term.name in names[component] for at in term.columns]] = True
        return kept

    def basis(self, cohort: Cohort) -> Basis:
        return basis(cohort, self.grouped, self.kept(cohort))

    def penalised(self, cohort: Cohort) -> Penalised:
        """The penalised fits that this procedure chooses among, with their coefficients in its `basis`."""
        return Penalised(self.basis(cohort).problem, str(self.penalty), self.criterion_for(cohort))

    def _best_family(self, cohort: Cohort, on_fits: OnFits) -> "Run":
        best, least, tried = None, np.inf, list[Tried]()
        for family in FAMILIES:
            try:
                run = self._run(cohort, family, lambda done, of: on_fits(len(tried) * of + done, len(FAMILIES) * of))
                tried.append(Tried(family, value := run.value()))
                best, least = (run, value) if value < least - TIE else (best, least)
            except ConvergenceError as error:
                tried.append(Tried(family, None, str(error)))
        if best is None:
            raise ConvergenceError(f"No family could be fitted. For the Weibull: {tried[0].failure}")
        return best._replace(families=tuple(tried))

    def _run(self, cohort: Cohort, family: str, on_fits: OnFits) -> "Run":
        cohort = cohort.with_family(family)
        everything_free = self.kind == "fit" and not self.penalty
        working = Basis(cohort.problem) if everything_free else self.basis(cohort)
        try:
            estimate = working.estimate(self._estimate(cohort, working, on_fits))
        except NoMaximumError as error:
            runaway = working.to_standard(error.runaway.astype(float)) != 0
            remedy = failure.PENALISE if everything_free else failure.KEEP_LESS * any(self.keep)
            raise failure.no_maximum(cohort, runaway, remedy) from None
        if fault := failure.fault(cohort, estimate):
            raise ConvergenceError(fault)
        return Run(cohort, estimate, self)

    def _estimate(self, cohort: Cohort, working: Basis, on_fits: OnFits) -> Estimate:
        if self.kind == "stepwise":
            return stepwise(working.problem, *_steps(cohort, working), self.criterion_for(cohort))
        if not self.penalty:
            return unpenalised_estimate(working.problem)
        penalised = Penalised(working.problem, self.penalty, self.criterion_for(cohort))
        if self.kind == "fit":
            return penalised.estimate(self.lam)
        separate, done = self.tuning == "separate", 0
        total = planned_fits(penalised, separate)

        def count(fits: int) -> None:
            nonlocal done
            on_fits(done := done + fits, total)

        return tune(penalised, separate, self.seed, count, lambda e: not failure.fault(cohort, working.estimate(e)))


class Run(NamedTuple):
    """What a `Result` is made of, in the order of its fields. The cohort has the family that was chosen."""

    cohort: Cohort
    estimate: Estimate
    procedure: Procedure
    families: tuple[Tried, ...] = ()

    def value(self, criterion: str | None = None) -> float:
        """The value of a criterion: by default, the procedure's own."""
        name = criterion or self.procedure.criterion_for(self.cohort)
        # Only the extended BIC depends on how many coefficients there were to choose from.
        problem = self.procedure.basis(self.cohort).problem if name == "ebic" else self.cohort.problem
        return criteria.value(name, problem, self.estimate)

    def refitted(self) -> "Run":
        cohort, selected = self.cohort, self.estimate.selected
        try:
            estimate = unpenalised_estimate(cohort.problem, selected, self.estimate.theta)
        except NoMaximumError as error:
            raise failure.no_refit(cohort, selected, error.runaway) from None
        if fault := failure.fault(cohort, estimate):
            raise ConvergenceError(fault)
        return self._replace(estimate=estimate, procedure=self.procedure._replace(refit=True))


def _steps(cohort: Cohort, working: Basis) -> tuple[list[list[int]], list[list[int]]]:
    """Each term's working coefficients, and the terms that it contains."""
    columns = [term.columns for _, term in cohort.terms]
    if working.term is not None:
        columns = [np.flatnonzero(working.term == index).tolist() for index in range(len(columns))]
    terms = [(component, term.factors) for (component, term), own in zip(cohort.terms, columns, strict=True) if own]
    place = {(component, frozenset(factors)): index for index, (component, factors) in enumerate(terms)}
    contains = [
        [
            place[component, part]
            for size in range(1, len(factors))
            for part in map(frozenset, combinations(factors, size))
            if (component, part) in place
        ]
        for component, factors in terms
    ]
    return [own for own in columns if own], contains
