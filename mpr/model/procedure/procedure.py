"""How a result is made from a cohort. Fitting, refitting, the bootstrap and validation all come through here."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpr.cohort.cohort import COMPONENTS, Cohort
from mpr.errors import ConvergenceError, DataError
from mpr.kernel.families import FAMILIES
from mpr.kernel.jit import Mask
from mpr.model.procedure import collinear, failure, rare_levels, spikes, wary
from mpr.model.procedure.basis import Basis, basis, parts
from mpr.model.procedure.held import Held
from mpr.selection import best_subset, criteria, steady, tuner
from mpr.selection.design_effects import design_effects
from mpr.selection.estimate import Estimate
from mpr.selection.penalised import Penalised
from mpr.selection.stepwise import stepwise
from mpr.selection.terms import Terms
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
    failure: str | None = None  # or, beside a value, why the family was passed over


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
    refit: bool = False  # whether the selected columns end up fitted without the penalty
    aim: str | None = None
    shape_events: int = rare_levels.LEAST_EVENTS  # the events that a level needs for a shape of its own

    @property
    def is_plain_fit(self) -> bool:
        return self.kind == "fit" and not self.penalty

    @property
    def is_subset_search(self) -> bool:
        """Whether models are compared by their unpenalised fits."""
        return self.kind == "stepwise" or self.aim == "explain"

    @property
    def seeks_mle(self) -> bool:
        """A steady LASSO descends from the empty model, and looking for an MLE that does not exist is slow."""
        return not (self.tuning == "steady" and self.penalty == "lasso")

    def run(self, cohort: Cohort, on_fits: OnFits = lambda done, total: None) -> "Run":
        """It raises `ConvergenceError` or `DataError` if there is no fit, and never warns."""
        self.check_repeatable()
        held = self._held(cohort)
        if self.family == "auto":
            run = self._best_family(cohort, held, on_fits)
        else:
            run = self._run(cohort.with_family(self.family), held, on_fits)
        return run.refitted() if self.refit and not self.is_subset_search else run

    def check_repeatable(self) -> None:
        if self.kind == "unknown":
            raise DataError(
                "This refit was saved by an earlier version of mpr, which did not record how its columns were "
                "selected. Run the selection and the refit again."
            )

    def criterion_for(self, cohort: Cohort) -> str:
        """Plain BIC keeps too much where coefficients outnumber events."""
        if self.criterion:
            return self.criterion
        return "ebic" if cohort.problem.k > max(len(COMPONENTS), cohort.observed.n_events) else "bic"

    def kept(self, cohort: Cohort) -> Mask | None:
        """The cohort's coefficients that `keep` names."""
        if not any(self.keep):
            return None
        names = dict(zip(COMPONENTS, map(set, self.keep), strict=True))
        kept = np.zeros(cohort.problem.k, bool)
        for component, term in cohort.terms:
            kept[term.columns] = term.name in names[component]
        return kept

    def basis(self, cohort: Cohort, held: Held) -> Basis:
        working = basis(cohort, self.grouped, self.kept(cohort), held)
        return wary.shrunk_harder(working, cohort) if self.aim == "predict" and cohort.standardize else working

    def _held(self, cohort: Cohort) -> Held:
        """What these rows cannot estimate, as far as that can be seen before any fit."""
        if self.is_plain_fit:  # the model was asked for as it stands, so it loses only what plainly has no maximum
            return Held(tuple(rare_levels.in_shape(cohort, 1)))
        shared = rare_levels.in_shape(cohort, self.shape_events)
        if self.aim == "explain":
            shared += rare_levels.without_events(cohort)
        repeats = collinear.repeats(cohort, self.kept(cohort), self.grouped or self.kind == "stepwise")
        return Held(tuple(shared), tuple(repeats))

    def _best_family(self, cohort: Cohort, held: Held, on_fits: OnFits) -> "Run":
        """The run with the least criterion, but for `wary`'s doubts. A tie goes to the earlier in `FAMILIES`."""
        tried: list[Tried] = []

        def on_fits_of_all(done: int, total: int) -> None:
            on_fits(len(tried) * total + done, len(FAMILIES) * total)

        best = None
        least = np.inf
        for family in FAMILIES:
            try:
                run = self._run(cohort.with_family(family), held, on_fits_of_all)
            except ConvergenceError as error:
                tried.append(Tried(family, None, str(error)))
                continue
            value = run.value()
            doubt = wary.doubt_about_family(run.cohort, run.estimate) if self.aim == "predict" else None
            tried.append(Tried(family, value, doubt))
            if best is None or (value < least - TIE and not doubt):
                best = run
                least = value
        if best is None:
            raise ConvergenceError(f"No family could be fitted. For the Weibull: {tried[0].failure}")
        return best._replace(families=tuple(tried))

    def _run(self, cohort: Cohort, held: Held, on_fits: OnFits) -> "Run":
        """The run in the cohort's family. It begins again, with less in the shape, for as long as it gives a spike."""
        while True:
            working = self.basis(cohort, held)
            try:
                estimate = working.estimate(self._estimate(cohort, held, working, on_fits))
            except NoMaximumError as error:
                # A plain fit first lets rare levels have their own shapes. The other kinds have shared these already.
                more = held.lacks(rare_levels.in_shape(cohort, self.shape_events))
                if not more:
                    raise failure.no_maximum(cohort, working.marks(error.runaway), self._remedy) from None
            else:
                failure.check(cohort, estimate)
                more = spikes.to_share(cohort, estimate, held)
                if not more:
                    return Run(cohort, estimate, self, held=held)
            held = held.sharing(more)

    @property
    def _remedy(self) -> str:
        """What else the user can do about a likelihood with no maximum."""
        if self.is_plain_fit:
            return failure.PENALISE
        return failure.KEEP_LESS if any(self.keep) else ""

    def _estimate(self, cohort: Cohort, held: Held, working: Basis, on_fits: OnFits) -> Estimate:
        """The fit, with its coefficients in the `working` basis."""
        criterion = self.criterion_for(cohort)
        separate = self.tuning == "separate"
        if self.kind == "stepwise":
            return stepwise(self._terms(cohort, held, working))
        if not self.penalty:
            return unpenalised_estimate(working.problem)
        if self.aim == "explain":
            # The criterion is for unpenalised fits. The penalised ones only propose, and BIC is enough to rank them.
            proposer = Penalised(working.problem, self.penalty, "bic" if criterion == "abic" else criterion)
            count = _counter(on_fits, best_subset.planned_fits(proposer, separate))
            return best_subset.best_subset(self._terms(cohort, held, working), proposer, separate, self.seed, count)

        penalised = Penalised(working.problem, self.penalty, criterion, self.seeks_mle)
        if self.kind == "fit":
            return penalised.estimate(self.lam)

        def usable(estimate: Estimate) -> bool:
            return failure.fault(cohort, working.estimate(estimate)) is None

        if self.tuning == "steady":
            return steady.tune(penalised, _counter(on_fits, steady.planned_fits(penalised)), usable)
        count = _counter(on_fits, tuner.planned_fits(penalised, separate))
        return tuner.tune(penalised, separate, self.seed, count, usable)

    def _terms(self, cohort: Cohort, held: Held, working: Basis) -> Terms:
        """What a search among unpenalised fits adds and drops, and what it charges."""
        is_stepwise = self.kind == "stepwise"
        terms = working.terms(self.grouped or is_stepwise, parts(cohort, of_powers=not is_stepwise))
        terms = replace(terms, criterion=self.criterion_for(cohort))
        if terms.criterion != "abic" or not cohort.observed.needs_robust_covariance:
            return terms
        # Families can be compared only at the same prices, so the first sets them for all.
        if self.family == "auto":
            working = self.basis(cohort.with_family(next(iter(FAMILIES))), held)
        return replace(terms, design_effects=design_effects(working.problem, terms.of))


class Run(NamedTuple):
    """What a `Result` is made of, in the order of its fields. The cohort has the family that was chosen."""

    cohort: Cohort
    estimate: Estimate
    procedure: Procedure
    families: tuple[Tried, ...] = ()
    held: Held = Held()

    @property
    def basis(self) -> Basis:
        return self.procedure.basis(self.cohort, self.held)

    def value(self, criterion: str | None = None) -> float:
        """The value of a criterion: by default, the procedure's own."""
        name = criterion or self.procedure.criterion_for(self.cohort)
        if name == "abic":
            return np.nan if self.estimate.abic is None else self.estimate.abic
        # Of the others, only the extended BIC depends on how many coefficients there were to choose from.
        problem = self.basis.problem if name == "ebic" else self.cohort.problem
        return criteria.value(name, problem, self.estimate)

    def refitted(self) -> "Run":
        """The selected columns without the penalty, which may have been all that held off a spike."""
        cohort, held = self.cohort, self.held
        while True:
            estimate = self._refit(held)
            failure.check(cohort, estimate)
            more = spikes.to_share(cohort, estimate, held)
            if not more:
                return self._replace(estimate=estimate, procedure=self.procedure._replace(refit=True), held=held)
            held = held.sharing(more)

    def _refit(self, held: Held) -> Estimate:
        cohort, selected, theta = self.cohort, self.estimate.selected, self.estimate.theta
        # Unless some levels share, the cohort's own columns serve.
        working = basis(cohort, False, None, Held(held.shared))
        try:
            free = working.within(selected, theta, self.procedure.grouped)
            return working.estimate(unpenalised_estimate(working.problem, free, working.from_standard(theta)))
        except NoMaximumError as error:
            raise failure.no_refit(cohort, selected, working.marks(error.runaway)) from None


def _counter(on_fits: OnFits, total: int) -> Callable[[int], None]:
    """A function that is told of each batch of fits, and passes on the running total."""
    done = 0

    def count(fits: int) -> None:
        nonlocal done
        done += fits
        on_fits(done, total)

    return count
