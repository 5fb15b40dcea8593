"""The lines above a result's table. An ordinary fit gets few, and each option adds its own."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mpr.cohort.cohort import COMPONENTS, Cohort
from mpr.kernel.families import FAMILIES
from mpr.kernel.penalties import PENALTIES
from mpr.model.inference.wald import critical_value, support
from mpr.model.predictions.predictor import Predictor
from mpr.model.printout.sentences import MOST_LISTED, some
from mpr.model.procedure.procedure import Run
from mpr.selection.criteria import CRITERIA
from mpr.selection.penalised import EMPTY


def heading(run: Run) -> list[str]:
    cohort, selected = run.cohort, run.estimate.selected
    return [
        f"{cohort.problem.family.title} model, {_method(run)}",
        *_rows(cohort),
        _fit(run),
        *_design(cohort),
        *_choices(run),
        *_reference_levels(cohort, selected),
        *_coefficients(run),
        *cautions(run),
    ]


def cautions(run: Run) -> Iterator[str]:
    estimate = run.estimate
    if estimate.cap is not None:
        yield f"The cap of {estimate.cap} penalised coefficients was reached: a larger model might fit better."
    if estimate.n_failed:
        yield f"Fits passed over for not converging: {estimate.n_failed} of {estimate.n_tried}."
    if run.procedure.kind != "fit" or run.procedure.penalty:
        yield "Intervals and p-values ignore the selection, so they overstate certainty."


def _method(run: Run) -> str:
    how, criterion = run.procedure, CRITERIA[run.procedure.criterion_for(run.cohort)]
    if how.refit:
        return "refitted without the penalty"
    if not how.penalty:
        return f"stepwise by {criterion}" if how.kind == "stepwise" else "no penalty"
    penalty, (scale, shape) = "grouped " * how.grouped + PENALTIES[how.penalty].title, run.estimate.lam
    if how.kind == "select" and max(scale, shape) >= EMPTY:
        return f"{penalty}, with every penalised term dropped, chosen by {criterion}"
    lam = f"{scale:.3g}" if scale == shape else f"{scale:.3g} (scale), {shape:.3g} (shape)"
    return f"{penalty}, lambda = {lam}" + f", chosen by {criterion}" * (how.kind == "select")


def _rows(cohort: Cohort) -> Iterator[str]:
    observed, source = cohort.observed, cohort.source
    lost = {"dropped for missing values": cohort.n_dropped, "dropped for a count or weight of 0": source.n_weightless}
    reasons = ", ".join(f"{count} {reason}" for reason, count in lost.items() if count)
    rows = f"{len(observed)} rows" + f" ({reasons})" * bool(reasons)
    yield f"{rows}, {observed.n_events} event{'s' * (observed.n_events != 1)}; times from {cohort.time_name}"
    if source.all_events:
        yield "No event column was given, so nothing is censored."
    if observed.upper is not None:
        bounded = np.isfinite(observed.upper)
        left = bounded & (observed.time == (0 if observed.entry is None else observed.entry))
        kinds = {"exact": observed.event == 1, "left-censored": left, "interval-censored": bounded & ~left}
        totals = {kind: observed.copies @ rows for kind, rows in (kinds | {"right-censored": ~observed.failed}).items()}
        yield "Times: " + ", ".join(f"{total:.0f} {kind}" for kind, total in totals.items() if total)


def _design(cohort: Cohort) -> Iterator[str]:
    """How the rows were collected, and what was done to read them."""
    observed, source = cohort.observed, cohort.source
    clusters = 0 if observed.cluster is None else len(np.unique(observed.cluster))
    roles = {
        "delayed entry": source.entry,
        "counts": source.counts,
        "weights": source.weights,
        f"{clusters} clusters": source.cluster,
    }
    if uses := "; ".join(f"{role} from {name}" for role, name in roles.items() if name):
        yield f"{uses[0].upper()}{uses[1:]}." + " Standard errors are robust." * observed.needs_robust_covariance
        counted = "the number of rows" if observed.counts is None else "the sum of the counts"
        joined = ", where rows of a cluster that follow on in time count once" * bool((observed.previous >= 0).any())
        yield f"In the penalty and in BIC, n = {observed.n}: {counted}{joined}."
    if source.n_zero_times:
        yield f"Times of 0 ({source.n_zero_times}) were set to {source.zero_time:.4g}, half the least positive time."
    if source.left_out:
        yield "Columns left out: " + some([f"{column} ({reason})" for column, reason in source.left_out])


def _fit(run: Run) -> str:
    name, estimate = run.procedure.criterion_for(run.cohort), run.estimate
    shown = dict.fromkeys([name, "bic"] if run.procedure.kind != "fit" else ["bic"])
    values = (f"{CRITERIA[each]} {run.value(each):.2f}" for each in shown)
    return f"Log-likelihood {estimate.loglik:.2f}, {', '.join(values)}, degrees of freedom {sum(estimate.edf):.1f}"


def _choices(run: Run) -> Iterator[str]:
    how, estimate, criterion = run.procedure, run.estimate, run.procedure.criterion_for(run.cohort)
    if run.families:
        tried = (
            f"{FAMILIES[each.family].title} {'failed' if each.value is None else f'{each.value:.2f}'}"
            for each in sorted(run.families, key=lambda each: np.inf if each.value is None else each.value)
        )
        yield f"Families tried, by {CRITERIA[criterion]}: {', '.join(tried)}"
    if criterion == "ebic" and how.criterion is None and how.kind != "fit":
        yield "The extended BIC was used because the coefficients outnumber the events."
    if any(how.keep):
        kept = [f"{some(terms)} ({part})" for part, terms in zip(COMPONENTS, how.keep, strict=True) if terms]
        yield f"Never penalised or dropped: {'; '.join(kept)}"
    if how.penalty and not how.refit and not estimate.from_mle:
        penalty = PENALTIES[how.penalty]
        start = "the empty model" if penalty.convex else "the LASSO"
        weights = ", with weights from a ridge fit" * penalty.adaptive
        yield f"There is no unpenalised fit to start from, so this one started from {start}{weights}."


def _reference_levels(cohort: Cohort, selected: np.ndarray) -> Iterator[str]:
    """The level with which each factor's others are compared. Of many factors, only those kept."""
    factors = {
        v.column: column.categories for v, column in cohort.columns.items() if isinstance(column, pd.Categorical)
    }
    found: dict[str, dict[str, list[str]]] = {}
    for component, term in cohort.terms if factors else ():
        if term.name in factors and (len(factors) <= MOST_LISTED or selected[term.columns].any()):
            names = {cohort.labels[column][1] for column in term.columns}
            absent = [level for level in factors[term.name] if f"{term.name}[T.{level}]" not in names]
            if len(absent) == 1:  # otherwise its contrasts have no reference
                found.setdefault(term.name, {}).setdefault(str(absent[0]), []).append(component)
    pairs = [
        f"{name} = {level}" + f" ({components[0]})" * (len(levels) > 1)
        for name, levels in found.items()
        for level, components in levels.items()
    ]
    if pairs:
        yield f"Reference level{'s' * (len(pairs) > 1)}: {'; '.join(pairs)}"


def _coefficients(run: Run) -> Iterator[str]:
    cohort, family = run.cohort, run.cohort.problem.family
    if cohort.reference is not None and family.unit_matters:
        median = ", the median" * (cohort.reference == "median")
        yield f"The scale is measured at the reference time, {cohort.reference_time:.4g}{median}."
    elif cohort.reference is not None:
        yield "The reference time has no effect on this family."
    line = "Coefficients are logarithms."
    if family.shape_dimension:
        line = "Scale coefficients are logarithms, and shape coefficients are rates per unit of time."
    if run.estimate.selected[cohort.shape_start + 1 :].any():
        line += " The effect of a covariate that is in the shape changes with time."
    yield line
    if cohort.family in ("weibull", "weibull_aft") and run.estimate.selected.sum() == 2:
        yield _weibull(run)


def _weibull(run: Run) -> str:
    """The two numbers by which an engineer knows a Weibull."""
    life = Predictor(run.cohort, run.estimate, 0.95).quantile(pd.DataFrame(index=[0]), -np.expm1(-1))
    at = run.cohort.shape_start
    place = support(run.estimate).searchsorted(at)
    margin = critical_value(0.95) * np.sqrt(run.estimate.covariance[place, place])
    shape = [_plain(value, 3) for value in np.exp(run.estimate.theta[at] + np.array([0, -margin, margin]))]
    lives = [_plain(life[name][0], 4) for name in ("estimate", "lower", "upper")]
    return "Shape {} (95% interval {} to {}), characteristic life {} ({} to {})".format(*shape, *lives)


def _plain(value: float, digits: int) -> str:
    return f"{value:.0f}" if 10 ** (digits - 1) <= value < 1e9 else f"{value:#.{digits}g}"
