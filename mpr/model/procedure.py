"""How a result is made from a cohort. Fitting, refitting, the bootstrap and validation all come through here."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from mpr.errors import ConvergenceError, DataError, listing
from mpr.model.cohort import Cohort
from mpr.selection import stepwise
from mpr.selection.estimate import Estimate
from mpr.selection.penalised import Penalised
from mpr.selection.tuner import tune
from mpr.selection.unpenalised import NoMaximumError, unpenalised_estimate

OnFits = Callable[[int], object]
Names = tuple[str, ...]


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

    def run(self, cohort: Cohort, on_fits: OnFits = lambda fits: None) -> "Run":
        """It raises `ConvergenceError` or `DataError` if there is no fit, and never warns."""
        self.check_repeatable()
        cohort = cohort.with_family(self.family)
        with _explaining_failure(cohort):
            run = Run(cohort, self._estimate(cohort, on_fits), self)
        return run.refitted() if self.refit else run

    def check_repeatable(self) -> None:
        if self.kind == "unknown":
            raise DataError(
                "This refit was saved by an earlier version of mpr, which did not record how its columns were "
                "selected. Run the selection and the refit again."
            )

    def criterion_for(self, cohort: Cohort) -> str:
        """Plain BIC keeps too much where coefficients outnumber events."""
        return self.criterion or ("ebic" if len(cohort.labels) > max(2, cohort.observed.n_events) else "bic")

    def penalised(self, cohort: Cohort) -> Penalised:
        """The penalised fits that this procedure chooses among."""
        assert self.penalty
        return Penalised(cohort.problem, self.penalty)

    def _estimate(self, cohort: Cohort, on_fits: OnFits) -> Estimate:
        if self.kind == "select":
            return tune(self.penalised(cohort), self.tuning == "separate", self.seed, on_fits)
        if self.kind == "stepwise":
            return _stepwise(cohort)
        return self.penalised(cohort).estimate(self.lam) if self.penalty else unpenalised_estimate(cohort.problem)


class Run(NamedTuple):
    """What a `Result` is made of, in the order of its fields. The cohort has the family that was chosen."""

    cohort: Cohort
    estimate: Estimate
    procedure: Procedure
    families: tuple[Tried, ...] = ()

    def refitted(self) -> "Run":
        with _explaining_failure(self.cohort):
            estimate = unpenalised_estimate(self.cohort.problem, self.estimate.selected, self.estimate.theta)
        return self._replace(estimate=estimate, procedure=self.procedure._replace(refit=True))


def _stepwise(cohort: Cohort) -> Estimate:
    contains = [
        [j for j, (part, other) in enumerate(cohort.terms) if part == own and set(other.factors) < set(term.factors)]
        for own, term in cohort.terms
    ]
    return stepwise.stepwise(cohort.problem, [term.columns for _, term in cohort.terms], contains)


@contextmanager
def _explaining_failure(cohort: Cohort) -> Iterator[None]:
    try:
        yield
    except NoMaximumError as error:
        # A smaller model than the cohort's may be the one that failed, and then its coefficients have other positions.
        marked = zip(cohort.labels, error.runaway, strict=True) if len(error.runaway) == len(cohort.labels) else ()
        suspects = listing(f"{name} ({component})" for (component, name), runaway in marked if runaway)
        cause = f"the estimates for {suspects} keep growing" if suspects else "the estimates do not settle"
        raise ConvergenceError(
            f"The likelihood has no maximum that could be found: {cause}. {_likely_reason(cohort)}"
        ) from None


def _likely_reason(cohort: Cohort) -> str:
    if cohort.time.max() < 1.1 * cohort.time.min():
        return "The times hardly differ. If they are dates, subtract the date on which each row's follow-up began."
    units = "" if cohort.standardize else " So can very large or small units, with standardize=False."
    return (
        f"Too few events, or a covariate that separates them from the censored times, does this.{units} "
        "Use fewer terms, in the shape first, or merge levels."
    )
