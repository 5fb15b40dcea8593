"""The lines above a result's table. An ordinary fit gets few, and each option adds its own.

To add a line, write a function from a `Run` to its text, or to None where it has nothing to say, and list it in
`WRITERS` with its kind. Other outputs choose lines by their kind, so any line can be reworded.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpr.cohort.cohort import COMPONENTS, Cohort
from mpr.kernel.families import FAMILIES
from mpr.kernel.penalties import PENALTIES
from mpr.model.inference import ratios
from mpr.model.inference.soundness import Soundness
from mpr.model.inference.wald import critical_value, support
from mpr.model.predictions.predictor import Predictor
from mpr.model.printout import handling
from mpr.model.printout.sentences import MOST_LISTED, counted, some
from mpr.model.procedure.procedure import Run
from mpr.selection.criteria import CRITERIA
from mpr.selection.penalised import EMPTY


class Kind(Enum):
    TITLE = auto()
    DETAIL = auto()
    PREMISE = auto()  # a table of coefficients is misread without it, so the notes to CSV and JSON repeat it
    LOGARITHMS = auto()  # it stands only above coefficients
    RATIOS = auto()  # it stands only above their exponentials
    CAUTION = auto()  # it is among `Result.notes`
    OWN_INTERVALS = auto()  # a caution that a bootstrap's intervals do not need


CAUTIONS = (Kind.CAUTION, Kind.OWN_INTERVALS)


class Line(NamedTuple):
    kind: Kind
    text: str


def lines(run: Run, *kinds: Kind) -> list[Line]:
    """The lines of these kinds, or of every kind, in the order of the printout."""
    found = [Line(kind, write(run) or "") for kind, write in WRITERS if not kinds or kind in kinds]
    return [line for line in found if line.text]


def heading(run: Run) -> list[str]:
    return [line.text for line in lines(run) if line.kind is not Kind.RATIOS]


def cautions(run: Run) -> list[str]:
    return [line.text for line in lines(run, *CAUTIONS)]


# The model and its fit


def _title(run: Run) -> str:
    return f"{run.cohort.problem.family.title} model, {_method(run)}"


def _method(run: Run) -> str:
    how = run.procedure
    criterion = CRITERIA[how.criterion_for(run.cohort)]
    if how.aim == "explain":
        return f"the best unpenalised fit by {criterion}"
    if how.refit:
        return "refitted without the penalty"
    if not how.penalty:
        return f"stepwise by {criterion}" if how.kind == "stepwise" else "no penalty"

    penalty = PENALTIES[how.penalty].title
    if how.grouped:
        penalty = f"grouped {penalty}"
    scale, shape = run.estimate.lam
    lam = f"{scale:.3g}" if scale == shape else f"{scale:.3g} (scale), {shape:.3g} (shape)"
    if how.kind != "select":
        return f"{penalty}, lambda = {lam}"
    if max(scale, shape) >= EMPTY:
        return f"{penalty}, with every penalised term dropped, chosen by {criterion}"
    return f"{penalty}, lambda = {lam}, chosen by {criterion}"


def _fit(run: Run) -> str:
    criterion = run.procedure.criterion_for(run.cohort)
    shown = ["bic"] if run.procedure.kind == "fit" or criterion == "bic" else [criterion, "bic"]
    values = ", ".join(f"{CRITERIA[name]} {run.value(name):.2f}" for name in shown)
    return f"Log-likelihood {run.estimate.loglik:.2f}, {values}, degrees of freedom {sum(run.estimate.edf):.1f}"


# The rows: how they were collected, and what was done to read them


def _rows(run: Run) -> str:
    cohort = run.cohort
    lost = {
        "dropped for missing values": cohort.n_dropped,
        "dropped for a count or weight of 0": cohort.source.n_weightless,
    }
    rows = f"{len(cohort.observed)} rows"
    if any(lost.values()):
        reasons = ", ".join(f"{count} {reason}" for reason, count in lost.items() if count)
        rows += f" ({reasons})"
    return f"{rows}, {counted(cohort.observed.n_events, 'event')}; times from {cohort.time_name}"


def _no_censoring(run: Run) -> str | None:
    return "No event column was given, so nothing is censored." if run.cohort.source.all_events else None


def _kinds_of_time(run: Run) -> str | None:
    observed = run.cohort.observed
    if observed.upper is None:
        return None
    bounded = np.isfinite(observed.upper)
    from_the_start = observed.time == (0 if observed.entry is None else observed.entry)
    kinds = {
        "exact": observed.event == 1,
        "left-censored": bounded & from_the_start,
        "interval-censored": bounded & ~from_the_start,
        "right-censored": ~observed.failed,
    }
    totals = {kind: observed.copies @ rows for kind, rows in kinds.items()}
    return "Times: " + ", ".join(f"{total:.0f} {kind}" for kind, total in totals.items() if total)


def _design(run: Run) -> str | None:
    observed, source = run.cohort.observed, run.cohort.source
    clusters = 0 if observed.cluster is None else len(np.unique(observed.cluster))
    roles = {
        "delayed entry": source.entry,
        "counts": source.counts,
        "weights": source.weights,
        f"{clusters} clusters": source.cluster,
    }
    uses = "; ".join(f"{role} from {name}" for role, name in roles.items() if name)
    if not uses:
        return None
    line = f"{uses[0].upper()}{uses[1:]}."
    return f"{line} Standard errors are robust." if observed.needs_robust_covariance else line


def _sample_size(run: Run) -> str | None:
    if not _design(run):
        return None
    observed = run.cohort.observed
    meaning = "the number of rows" if observed.counts is None else "the sum of the counts"
    if (observed.previous >= 0).any():
        meaning += ", where rows of a cluster that follow on in time count once"
    return f"In the penalty and in BIC, n = {observed.n}: {meaning}."


def _zero_times(run: Run) -> str | None:
    source = run.cohort.source
    if not source.n_zero_times:
        return None
    return f"Times of 0 ({source.n_zero_times}) were set to {source.zero_time:.4g}, half the least positive time."


def _columns_left_out(run: Run) -> str | None:
    left_out = [f"{column} ({reason})" for column, reason in run.cohort.source.left_out]
    return f"Columns left out: {some(left_out)}" if left_out else None


# The choices that were made


def _aim(run: Run) -> str | None:
    """The settings that an aim stood for, with any that were given in their place."""
    how, cohort = run.procedure, run.cohort
    if how.aim is None:
        return None
    used = {
        "penalty": how.penalty,
        "grouped": how.grouped,
        "criterion": how.criterion,
        "tuning": how.tuning,
        "family": how.family,
        "reference_time": cohort.reference,
        "curves": cohort.handling.curves,
        "incomplete": cohort.handling.incomplete,
    }
    return f"Aim: {how.aim}, with " + ", ".join(f"{name}={value}" for name, value in used.items())


def _sharing(run: Run, component: str) -> list[str]:
    return [name for each in run.held.shared if each.component == component for name in each.names]


def _shared_shape(run: Run) -> str | None:
    named_next = set(_sharing(run, "scale"))
    levels = [name for name in _sharing(run, "shape") if name not in named_next]
    if not levels:
        return None
    return f"Too few events for a shape of their own, so they take the one that the others share: {some(levels)}"


def _shared_scale(run: Run) -> str | None:
    levels = _sharing(run, "scale")
    if not levels:
        return None
    return f"No events, and so no finite effect; they take the scale and shape that the others share: {some(levels)}"


def _spiked_terms(run: Run) -> str | None:
    terms = [each.term for each in run.held.shared if not each.cells]
    return f"Left out of the shape, where they collapsed some rows' distribution: {some(terms)}" if terms else None


def _repeats(run: Run) -> str | None:
    pairs = dict.fromkeys(f"{repeat.column} (repeats {repeat.original})" for repeat in run.held.repeats)
    return f"Left out for repeating another column: {some(list(pairs))}" if pairs else None


def _families_tried(run: Run) -> str | None:
    if not run.families:
        return None
    tried = []
    for each in sorted(run.families, key=lambda each: np.inf if each.value is None else each.value):
        outcome = "failed" if each.value is None else f"{each.value:.2f}"
        if each.value is not None and each.failure:
            outcome += f" ({each.failure})"
        tried.append(f"{FAMILIES[each.family].title} {outcome}")
    return f"Families tried, by {CRITERIA[run.procedure.criterion_for(run.cohort)]}: {', '.join(tried)}"


def _why_extended_bic(run: Run) -> str | None:
    how = run.procedure
    if how.kind == "fit" or how.criterion is not None or how.criterion_for(run.cohort) != "ebic":
        return None
    return "The extended BIC was used because the coefficients outnumber the events."


def _never_dropped(run: Run) -> str | None:
    kept = [f"{some(terms)} ({part})" for part, terms in zip(COMPONENTS, run.procedure.keep, strict=True) if terms]
    return f"Never penalised or dropped: {'; '.join(kept)}" if kept else None


def _start_without_mle(run: Run) -> str | None:
    how = run.procedure
    if not how.penalty or how.refit or run.estimate.from_mle or not how.seeks_mle:
        return None
    penalty = PENALTIES[how.penalty]
    start = "the empty model" if penalty.convex else "the LASSO"
    if penalty.adaptive:
        start += ", with weights from a ridge fit"
    return f"There is no unpenalised fit to start from, so this one started from {start}."


# How to read the table


def _reference_levels(run: Run) -> str | None:
    pairs = []
    for factor, levels in _references(run.cohort, run.estimate.selected).items():
        for level, component in levels.items():
            pairs.append(f"{factor} = {level}" if len(levels) == 1 else f"{factor} = {level} ({component})")
    if not pairs:
        return None
    return f"Reference {'level' if len(pairs) == 1 else 'levels'}: {'; '.join(pairs)}"


def _references(cohort: Cohort, selected: np.ndarray) -> dict[str, dict[str, str]]:
    """Each factor's reference levels, with the first component that uses each. Of many factors, only those kept."""
    factors = {
        variable.column: column.categories
        for variable, column in cohort.columns.items()
        if isinstance(column, pd.Categorical)
    }
    found: dict[str, dict[str, str]] = {}
    for component, term in cohort.terms if factors else ():
        if term.name in factors and (len(factors) <= MOST_LISTED or selected[term.columns].any()):
            names = {cohort.labels[column][1] for column in term.columns}
            absent = [level for level in factors[term.name] if f"{term.name}[T.{level}]" not in names]
            if len(absent) == 1:  # otherwise its contrasts have no reference
                found.setdefault(term.name, {}).setdefault(str(absent[0]), component)
    return found


def _reference_time(run: Run) -> str | None:
    cohort = run.cohort
    if cohort.reference is None or not cohort.problem.family.unit_matters:
        return None
    median = ", the median" if cohort.reference == "median" else ""
    return f"The scale is measured at the reference time, {cohort.reference_time:.4g}{median}."


def _idle_reference_time(run: Run) -> str | None:
    if run.cohort.reference is None or run.cohort.problem.family.unit_matters:
        return None
    return "The reference time has no effect on this family."


def _about_logarithms(run: Run) -> str:
    if run.cohort.problem.family.shape_dimension:
        return _about_ratios(run)
    return f"Coefficients are logarithms. {_about_ratios(run)}".strip()


def _about_ratios(run: Run) -> str:
    said = []
    if run.cohort.problem.family.shape_dimension:
        said.append("Scale coefficients are logarithms, and shape coefficients are rates per unit of time.")
    if run.estimate.selected[run.cohort.shape_start + 1 :].any():
        said.append("The effect of a covariate that is in the shape changes with time.")
    return " ".join(said)


def _weibull_life(run: Run) -> str | None:
    """The two numbers by which an engineer knows a Weibull that has no covariates."""
    cohort, estimate = run.cohort, run.estimate
    if cohort.family not in ("weibull", "weibull_aft") or estimate.selected.sum() != len(COMPONENTS):
        return None
    if Soundness(cohort, estimate).fragile_coefficients.any():
        return None
    place = support(estimate).searchsorted(cohort.shape_start)
    margin = critical_value(0.95) * np.sqrt(estimate.covariance[place, place])
    log_shape = estimate.theta[cohort.shape_start]
    shapes = [_plain(np.exp(log_shape + step), 3) for step in (0, -margin, margin)]

    failed_by_then = -np.expm1(-1)  # 63%
    life = Predictor(cohort, estimate, 0.95).quantile(pd.DataFrame(index=[0]), failed_by_then)
    lives = [_plain(life[name][0], 4) for name in ("estimate", "lower", "upper")]
    return "Shape {} (95% interval {} to {}), characteristic life {} ({} to {})".format(*shapes, *lives)


def _plain(value: float, digits: int) -> str:
    """With no exponent, unless it is huge."""
    return f"{value:.0f}" if 10 ** (digits - 1) <= value < 1e9 else f"{value:#.{digits}g}"


# Cautions


def _near_the_cap(run: Run) -> str | None:
    cap = run.estimate.cap
    if cap is None:
        return None
    return (
        f"The cap of {cap} on the number of penalised coefficients held the search back: a larger model might fit "
        "better."
    )


def _failed_fits(run: Run) -> str | None:
    estimate = run.estimate
    if not estimate.n_failed:
        return None
    return f"Fits passed over for not converging: {estimate.n_failed} of {estimate.n_tried}."


def _selection_ignored(run: Run) -> str | None:
    if run.procedure.kind == "fit" and not run.procedure.penalty:
        return None
    return "Intervals and p-values ignore the selection, so they overstate certainty."


def _design_ignored(run: Run) -> str | None:
    how, observed = run.procedure, run.cohort.observed
    if how.kind == "fit" or how.aim == "predict" or how.criterion == "abic" or not observed.needs_robust_covariance:
        return None
    criterion = CRITERIA[how.criterion_for(run.cohort)]
    advice = "The adjusted BIC does" if how.aim else 'The criterion of aim="explain" does'
    return f"The {criterion} does not allow for weights or clusters, so it may have kept noise. {advice}."


def _no_events(run: Run) -> str | None:
    return Soundness(run.cohort, run.estimate).about_no_events()


def _few_clusters(run: Run) -> str | None:
    return Soundness(run.cohort, run.estimate).about_fragile()


def _changing_covariates(run: Run) -> str | None:
    if not ratios.loses_its_name(run.cohort, run.estimate.selected):
        return None
    return (
        "Some people have several rows. When a covariate changes, the model swaps one hazard for another and carries "
        "no ageing over, so the scale's coefficients compare only people whose covariates never change."
    )


#: In the order of the printout, which ends with the cautions.
WRITERS: list[tuple[Kind, Callable[[Run], str | None]]] = [
    (Kind.TITLE, _title),
    (Kind.DETAIL, _rows),
    (Kind.PREMISE, _no_censoring),
    (Kind.DETAIL, _kinds_of_time),
    (Kind.DETAIL, _fit),
    (Kind.DETAIL, _design),
    (Kind.DETAIL, _sample_size),
    (Kind.DETAIL, _zero_times),
    (Kind.PREMISE, handling.incomplete_rows),
    (Kind.PREMISE, handling.clipping),
    (Kind.DETAIL, _columns_left_out),
    (Kind.DETAIL, _repeats),
    (Kind.DETAIL, _aim),
    (Kind.DETAIL, _families_tried),
    (Kind.DETAIL, _why_extended_bic),
    (Kind.DETAIL, _never_dropped),
    (Kind.DETAIL, _start_without_mle),
    (Kind.PREMISE, handling.curves_kept),
    (Kind.DETAIL, handling.no_curves),
    (Kind.DETAIL, _reference_levels),
    (Kind.PREMISE, _reference_time),
    (Kind.DETAIL, _idle_reference_time),
    (Kind.LOGARITHMS, _about_logarithms),
    (Kind.RATIOS, _about_ratios),
    (Kind.DETAIL, _weibull_life),
    (Kind.CAUTION, handling.filling_caution),
    (Kind.CAUTION, _shared_shape),
    (Kind.CAUTION, _shared_scale),
    (Kind.CAUTION, _spiked_terms),
    (Kind.CAUTION, _design_ignored),
    (Kind.CAUTION, _near_the_cap),
    (Kind.CAUTION, _failed_fits),
    (Kind.CAUTION, _no_events),
    (Kind.CAUTION, _few_clusters),
    (Kind.CAUTION, _changing_covariates),
    (Kind.OWN_INTERVALS, _selection_ignored),
]
